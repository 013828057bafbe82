package cli

import (
	"fmt"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// flagRemedies has the remedies that are flags, in the words of a command that has that flag.
var flagRemedies = map[query.Remedy]string{
	query.RemedyAllowShared: ", or set --allow-shared to accept it all the same",
	query.RemedyAddDomain:   ", or use --add-domain.",
	query.RemedyTakeAddress: " Set --take-address to move it to this one.",
	query.RemedyDateOrder:   ", or set --date-order to dmy or mdy for the whole file",
	query.RemedyAllowShort:  ", or set --allow-short if so many have left",
}

// advise returns a refusal's text in this command's terms.
func (c *command) advise(text string, a api.Advice) string {
	switch words, isFlag := flagRemedies[a.Remedy]; {
	case a.Remedy == query.RemedyChooseAccount:
		return a.Cause + ". Set --account to the id of the one that shall count."
	case !isFlag:
		return text
	case c.Flags().Lookup(flagName(string(a.Remedy))) == nil:
		return a.Cause
	default:
		return a.Cause + words
	}
}

// explain adds what to try next to a problem.
func (c *command) explain(p *api.Problem) error {
	p.Detail = c.advise(p.Detail, p.Advice)
	list, _, _ := c.Root().Find([]string{p.Field, "list"}) // without a match, it is the root
	switch {
	case p.Code == query.ErrUnauthenticated:
		return fmt.Errorf("%w; check %s", p, c.server.tokenSource)
	case p.Field != "" && p.Code != query.ErrRefused && list.Name() == "list":
		return fmt.Errorf("%w; see %q", p, list.CommandPath())
	case c.Flags().Changed(flagName(p.Field)):
		return fmt.Errorf("--%s: %w", flagName(p.Field), p)
	}
	return p
}
