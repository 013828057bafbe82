// Package cli holds the commands that administer a running server through its API.
//
// Each subject is one file, whose init passes its commands to define. Flags come
// from the API's wire types. All that is printed goes through printable, since
// much of it was written by an IdP or its users.
package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// A definition's setup declares the flags, and returns what the command does.
type definition struct {
	usage, summary string
	setup          func(*command) action
}

type action func(args []string) error

// These are filled by init functions, and only read afterwards.
var (
	definitions []definition
	nouns       = map[string]string{}
	// explanations are by a command's words, such as "domain add".
	explanations = map[string]string{}
)

// noun describes the first word of some commands.
func noun(name, summary string) { nouns[name] = summary }

// define adds a command. Its usage, such as "domain add COMPANY DOMAIN" or
// "company add SLUG [DOMAIN...]", also says how many arguments it takes. A
// summary's further lines are shown by --help alone.
func define(usage, summary string, setup func(*command) action) {
	definitions = append(definitions, definition{usage, summary, setup})
}

// explain gives a command's details, for --help and the reference. The text starts with a line break.
func explain(words, text string) { explanations[words] = "\n" + text }

// command is one run of one command.
type command struct {
	*cobra.Command
	json, dry bool
	// seal is that of a dry run, and ask the warning with which a terminal is asked after one.
	seal, ask string
	server    *server
	// unmatched has what was given for a company or a committee, and is none's slug or name.
	unmatched []unmatched
}

// Commands returns new commands to add to the root.
func Commands() (top []*cobra.Command) {
	parents := map[string]*cobra.Command{}
	for name, summary := range nouns {
		parents[name] = &cobra.Command{Use: name, Short: summary, RunE: needVerb, SuggestionsMinimumDistance: 2}
		parents[name].FParseErrWhitelist.UnknownFlags = true // a mistyped verb matters more than its flags
		top = append(top, parents[name])
	}
	for _, d := range definitions {
		if first, rest, _ := strings.Cut(d.usage, " "); parents[first] != nil {
			parents[first].AddCommand(d.build(rest))
		} else {
			top = append(top, d.build(d.usage))
		}
	}
	return top
}

func needVerb(cmd *cobra.Command, args []string) error {
	var verbs []string
	for _, verb := range cmd.Commands() {
		verbs = append(verbs, verb.Name())
	}
	if len(args) == 0 {
		return fmt.Errorf("%q needs one of: %s", cmd.CommandPath(), strings.Join(verbs, ", "))
	}
	return fmt.Errorf("%q has no command %q: use one of %s", cmd.CommandPath(), args[0], strings.Join(verbs, ", "))
}

func (d definition) build(use string) *cobra.Command {
	short, _, _ := strings.Cut(d.summary, "\n")
	words := slices.DeleteFunc(strings.Fields(d.usage), func(word string) bool { return word != strings.ToLower(word) })
	long := d.summary + explanations[strings.Join(words, " ")]
	c := &command{Command: &cobra.Command{Use: use, Short: short, Long: long, Args: checkArgs(strings.Fields(use)[1:])}}
	c.Flags().BoolVar(&c.json, "json", false, "print the API's answer as JSON")
	run := c.withSlugs(d.usage, d.setup(c))
	c.RunE = func(_ *cobra.Command, args []string) (err error) {
		if c.server, err = findServer(); err == nil {
			err = run(args)
		}
		if err != nil {
			return errors.New(printableLines(err.Error()))
		}
		return nil
	}
	return c.Command
}

func repeats(name string) bool { return strings.Contains(name, "...") }

// argName returns what a usage calls the ith of n arguments. The name that repeats need not be the last.
func argName(names []string, n, i int) string {
	if r := slices.IndexFunc(names, repeats); r >= 0 && i > r {
		i = max(r, i-(n-len(names)))
	}
	return strings.Trim(names[i], "[.]")
}

func checkArgs(names []string) cobra.PositionalArgs {
	least := len(slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name[0] == '[' }))
	open := slices.ContainsFunc(names, repeats)
	return func(cmd *cobra.Command, args []string) error {
		switch blank := slices.Index(args, ""); {
		case len(args) < least:
			return fmt.Errorf("%s is missing; usage: %s", strings.TrimRight(names[len(args)], "."), cmd.UseLine())
		case len(args) > len(names) && !open:
			return fmt.Errorf("%q is one argument too many; usage: %s", args[len(names)], cmd.UseLine())
		case blank >= 0:
			return fmt.Errorf("%s is empty; usage: %s", argName(names, len(args), blank), cmd.UseLine())
		}
		return nil
	}
}
