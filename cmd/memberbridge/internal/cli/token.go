package cli

import (
	"errors"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

func init() {
	noun("token", "Manage API tokens for admins, reviewers and gateways")
	define("token list", "List API tokens", func(c *command) action {
		return func([]string) error {
			return show(c, get("tokens"), func(all api.List[access.Token]) {
				table(c, "NAME ROLE CREATED OWN-LOGIN EXPIRES LAST-USED", all.Items, func(t access.Token) row { return row{t.Name, t.Role, t.Created, t.OwnLogin, t.Expires, t.LastUsed} })
			})
		}
	})
	define("token add NAME", "Make an API token, and print it once", func(c *command) action {
		var in access.NewToken
		c.flags(&in, "name")
		return func(args []string) error {
			if in.Name = args[0]; in.Role == "" {
				return errors.New("say what it may do: --role admin, reviewer or gateway")
			}
			return show(c, post(in, "tokens"), func(t api.IssuedToken) {
				c.say("%s", t.Token)
				c.note("This %s token is not shown again.", t.Role)
			})
		}
	})
	define("token revoke NAME", "Revoke an API token", func(c *command) action {
		return func(args []string) error {
			return show(c, remove("tokens", args[0]), func(nothing) { c.say("Revoked %s.", args[0]) })
		}
	})
	define("whoami", "Show which server the commands go to, and with what role", func(c *command) action {
		return func([]string) error {
			return show(c, get("whoami"), func(me api.Caller) {
				c.details("Server", c.server.url, "Token from", c.server.tokenSource, "Actor", me.Actor, "Role", me.Role)
			})
		}
	})
}
