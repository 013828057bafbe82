package cli

import (
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func init() {
	define("check ADDRESS", "Explain the verdict that an address would get", func(c *command) action {
		var q people.Question
		c.flags(&q, "email")
		return func(args []string) error {
			q.Email = args[0]
			return show(c, get("check").where(&q), func(e api.Explanation) {
				pairs := []any{"Address", e.Address, "Verdict", verdict(e.Verdict, e.Reason), "Why", e.Why, "Hint", hints(e.Hints), "Company", e.Company, "Policy", e.Policy}
				for _, d := range e.Domains {
					pairs = append(pairs, "Domain", accepts(d))
				}
				c.details(append(pairs, "In effect for", e.Holder, "Would adopt", e.Adopts,
					"As a user's change", verdict(e.Change.Verdict, e.Change.Reason), "As an admin's edit", verdict(e.Admin.Verdict, e.Admin.Reason))...)
			})
		}
	})
}

func hints(all []api.Hint) string {
	texts := make([]string, len(all))
	for i, h := range all {
		texts[i] = h.Text
	}
	return strings.Join(texts, " ")
}
