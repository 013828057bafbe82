package cli

import (
	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/model"
)

func init() {
	noun("audit", "Search and export the audit trail")
	define("audit list", "List events, newest first", func(c *command) action {
		var q model.EventQuery
		c.flags(&q)
		list := lister(c, 100, "AT ACTOR ACTION USER NAME EMAIL COMPANY VERDICT DETAIL", func(e api.Event) row {
			return row{e.At, e.Actor, e.Action, e.User, e.UserName, e.UserEmail, e.Company, verdict(e.Verdict, e.Reason), e.Detail}
		})
		return func([]string) error {
			if err := c.resolveUser(&q.User); err != nil {
				return err
			}
			return list(get("audit").where(&q))
		}
	})
	define("audit export", "Write events as CSV, newest first", func(c *command) action {
		var q model.EventQuery
		c.flags(&q)
		return c.asCSV(func([]string) error {
			if err := c.resolveUser(&q.User); err != nil {
				return err
			}
			return c.download(get("export", "audit").where(&q))
		})
	})
	explain("audit list", `
An event names its user by id alone. Names and emails are looked up as it is read, so an erased
user has none. A user's events include those of the users who were merged into them, and a
deleted user is found by username or id. A push that is refused again and again is recorded
once. Only a search by user has an index.

An action is such as user.deactivate, user.password or review.approve. The actors:
- token:NAME is an API token, or a console login made with it
- token:(configured) is MEMBERBRIDGE_ADMIN_TOKEN
- sso:ADDRESS is a console login by single sign-on, with the subject if the address is unverified
- connection:NAME is an IdP
- form, user:ID, chair:ID and contact:SLUG are on the self-service pages
- system is the server itself`)
}
