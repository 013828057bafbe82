package cli

import "github.com/memberbridge/memberbridge/internal/api"

func init() {
	noun("group", "Show the groups that IdPs pushed")
	define("group list", "List groups, by the names that gateways use",
		listing[api.ByConnection]("groups", 0, "ID GROUP USERS RELEASED", func(g api.Group) row { return row{g.ID, g.Label, g.Users, g.Released} }))
	define("group delete ID", "Delete a group that a retired connection left behind", func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			return show(c, remove("groups", args[0]), func(nothing) { c.say("Deleted the group %s.", args[0]) })
		}
	})
}
