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
}
