package cli

import (
	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
)

func init() {
	noun("confirmation", "Have companies confirm their users whom no IdP manages")
	define("confirmation list", "List the requests, oldest first",
		listing[confirmations.Filter]("confirmations", 0, "COMPANY STATE DUE OVERDUE CONFIRMED LEFT UNCONFIRMED ANSWERED-BY", func(r api.Confirmation) row {
			return row{r.Company, r.State, r.Due, r.Overdue, r.Confirmed, r.Left, r.Unconfirmed, r.AnsweredBy}
		}))
	define("confirmation ask COMPANY", "Mail a company's contacts the link to its list\nIf a request is open, this mails it again, and keeps its answers.", func(c *command) action {
		var in confirmations.Request
		c.flags(&in)
		c.dryRun()
		return func(args []string) error {
			return show(c, post(in, "companies", args[0], "confirmations"), func(r api.Confirmation) {
				c.say("The contacts of %s are asked about %s, by %s.", r.Company, count(r.Unconfirmed, "user"), r.Due)
			})
		}
	})
	define("confirmation withdraw COMPANY", "Close the open request, and change nobody", func(c *command) action {
		return func(args []string) error {
			return show(c, post(nil, "companies", args[0], "confirmations", "withdraw"), func(nothing) { c.say("Withdrew the request to %s.", args[0]) })
		}
	})
	define("confirmation enforce COMPANY", "Deactivate those who are unconfirmed, and close the request", func(c *command) action {
		sure := c.forGood()
		return func(args []string) error {
			if err := sure("Closing the request to " + args[0]); err != nil {
				return err
			}
			return show(c, post(nil, "companies", args[0], "confirmations", "enforce"), func(e confirmations.Enforcement) {
				c.say("Deactivated %s.", count(e.Deactivated, "user"))
			})
		}
	})
	explain("confirmation ask", `
Contacts are reminded every week and on the last day. Their answers are kept from page to page.
The link works once, within 7 days, and /confirm mails another.`)
}
