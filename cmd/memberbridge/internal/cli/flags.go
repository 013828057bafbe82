package cli

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/memberbridge/memberbridge/internal/api"
)

// flags declares a flag for each field of the wire type that v points to, but
// for those named. A pointer stays nil unless its flag is given.
func (c *command) flags(v any, except ...string) {
	for _, f := range api.Fields(v) {
		if slices.Contains(except, f.Name) {
			continue
		}
		name := flagName(f.Name)
		flag := c.Flags().VarPF(&fieldFlag{Field: f}, name, "", f.Doc)
		if f.Type().Kind() == reflect.Bool {
			flag.NoOptDefVal = "true"
		}
		var values []string
		for _, value := range f.Values() {
			values = append(values, fmt.Sprint(value))
		}
		_ = c.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)) // the flag is new
	}
}

func flagName(field string) string { return strings.ReplaceAll(field, "_", "-") }

// dryRun declares --dry-run and --seal, which show obeys.
func (c *command) dryRun() {
	c.Flags().BoolVar(&c.dry, "dry-run", false, "change nothing, and show who would be affected")
	seal := api.Field{Value: reflect.ValueOf(&c.seal).Elem()}
	c.Flags().Var(&fieldFlag{Field: seal}, "seal", "do exactly what the dry run that gave this seal showed, or nothing")
}

type fieldFlag struct {
	api.Field
	given bool
}

func (f *fieldFlag) String() string { return "" }

func (f *fieldFlag) Set(text string) error {
	list := f.Field.Type().Kind() == reflect.Slice
	switch {
	case text == "" && f.Value.Kind() != reflect.Pointer:
		// A script's unset variable would otherwise select everything, or make a connection shared.
		return errors.New("it is empty")
	case f.given && !list:
		return errors.New("it is given more than once")
	}
	f.given = true
	if !list {
		return f.Field.Set(text)
	}
	for element := range strings.SplitSeq(text, ",") {
		if err := f.Field.Set(strings.TrimSpace(element)); err != nil {
			return err
		}
	}
	return nil
}

func (f *fieldFlag) Type() string {
	switch t := f.Field.Type(); {
	case t == reflect.TypeFor[time.Time]():
		return "date"
	case t.Kind() == reflect.Slice:
		return "list"
	default:
		return t.Kind().String()
	}
}
