package cli

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// slugFlags are the flags that take a company that exists, on whichever command has them.
var slugFlags = []string{"company", "companies", "into"}

// slugArgs returns the arguments in a usage that stand for a company or a committee that exists.
func slugArgs(usage string) map[string]slugKind {
	switch {
	case strings.HasPrefix(usage, "company add "), strings.HasPrefix(usage, "committee add "):
		return nil
	case strings.HasPrefix(usage, "company "):
		return map[string]slugKind{"COMPANY": companyKind, "SLUG": companyKind, "ABSORBED": companyKind, "INTO": companyKind}
	case strings.HasPrefix(usage, "committee "):
		return map[string]slugKind{"COMPANY": companyKind, "SLUG": committeeKind}
	}
	return map[string]slugKind{"COMPANY": companyKind}
}

// withSlugs has a command take names wherever it takes slugs, and says so in its help. The action sees slugs.
func (c *command) withSlugs(usage string, run action) action {
	names, kinds := strings.Fields(c.Use)[1:], slugArgs(usage)
	describeSlugs(c.Command, names, kinds)
	return func(args []string) error {
		args = slices.Clone(args)
		for i := range args {
			if kind, ok := kinds[argName(names, len(args), i)]; ok {
				if err := c.resolveSlug(kind, &args[i]); err != nil {
					return err
				}
			}
		}
		for _, name := range slugFlags {
			if err := c.resolveFlag(name); err != nil {
				return fmt.Errorf("--%s: %w", name, err)
			}
		}
		return c.suggest(run(args))
	}
}

func describeSlugs(cmd *cobra.Command, names []string, kinds map[string]slugKind) {
	described := false
	for i := range names {
		name := argName(names, len(names), i)
		if kind, ok := kinds[name]; ok {
			cmd.Long += fmt.Sprintf("\n%s is a %s's slug, or its whole name in any letter case.", name, kind.noun)
			described = true
		}
	}
	if described {
		cmd.Long += " A slug wins over a name, and a name that several have is refused."
	}
	for _, name := range slugFlags {
		if flag := cmd.Flags().Lookup(name); flag != nil {
			flag.Usage += " (by slug or name)"
		}
	}
}

func (c *command) resolveSlug(kind slugKind, text *string) error {
	slugs, err := c.slugsOf(kind, []string{*text})
	if err == nil {
		*text = slugs[0]
	}
	return err
}

func (c *command) resolveFlag(name string) (err error) {
	if !c.Flags().Changed(name) {
		return nil
	}
	value := c.Flags().Lookup(name).Value
	field, ok := value.(*fieldFlag)
	if !ok {
		text := value.String()
		if err := c.resolveSlug(companyKind, &text); err != nil {
			return err
		}
		return value.Set(text)
	}
	switch to := reflect.Indirect(field.Value).Addr().Interface().(type) {
	case *string:
		err = c.resolveSlug(companyKind, to)
	case *[]string:
		*to, err = c.slugsOf(companyKind, *to)
	}
	return err
}
