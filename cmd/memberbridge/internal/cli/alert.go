package cli

import "github.com/memberbridge/memberbridge/internal/api"

func init() {
	noun("alert", "Show what needs an admin's attention")
	define("alert list", "List the open alerts", func(c *command) action {
		list := lister(c, 0, "ID KIND LAST MESSAGE", func(a api.Alert) row { return row{a.ID, a.Kind, a.Last, a.Message} })
		return func([]string) error { return list(get("alerts")) }
	})
	define("alert dismiss ID", "Dismiss an alert, until its cause comes back", func(c *command) action {
		return func(args []string) error {
			return show(c, remove("alerts", args[0]), func(nothing) { c.say("Dismissed the alert %s.", args[0]) })
		}
	})
	define("bounce ADDRESS", "Report that mail to an address bounced\nSeveral at one domain raise an alert. Nobody loses access.", func(c *command) action {
		return func(args []string) error {
			return show(c, post(api.Bounce{Email: args[0]}, "bounces"), func(nothing) { c.say("Reported.") })
		}
	})
	explain("bounce", `
An address that is neither a user's nor at an accepted domain is ignored.`)
}
