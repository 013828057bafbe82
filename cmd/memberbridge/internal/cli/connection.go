package cli

import (
	"errors"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func init() {
	noun("connection", "Manage the IdPs that push users over SCIM")
	define("connection list", "List connections",
		listing[api.ConnectionQuery]("connections", 0, "NAME SERVES STATE USERS GROUPS LAST-SUCCESS HEALTH", func(n api.Connection) row {
			return row{n.Name, serves(n), connectionState(n), n.Users, n.Groups, n.LastSuccess, n.Health}
		}))
	define("connection show NAME", "Show a connection", func(c *command) action {
		return func(args []string) error {
			return show(c, get("connections", args[0]), func(n api.Connection) {
				pairs := []any{"Name", n.Name, "Serves", serves(n), "State", connectionState(n), "Health", n.Health, "Kind of user", n.Kind, "Users", n.Users, "Groups", n.Groups,
					"Client id", n.ClientID, "Secrets made", n.Secrets, "Last success", n.LastSuccess, "Last failure", n.LastFailure, "Retired", n.Retired}
				pairs = append(pairs, "Issuer", n.Issuer, "Proposed issuer", n.ProposedIssuer)
				if n.Unadopted > 0 {
					pairs = append(pairs, "Yet to adopt", n.Unadopted, "Adopt by", n.AdoptBy)
				}
				c.details(pairs...)
			})
		}
	})
	define("connection add NAME", "Add a connection, and show its secrets once", func(c *command) action {
		var in provision.ConnectionInput
		c.flags(&in, "name")
		return func(args []string) error {
			in.Name = args[0]
			return show(c, post(in, "connections"), c.secrets)
		}
	})
	define("connection set NAME", "Set a connection's issuer, or the companies that a shared one serves", func(c *command) action {
		var in provision.ConnectionChange
		c.flags(&in)
		c.dryRun()
		return func(args []string) error {
			if in == (provision.ConnectionChange{}) {
				return errors.New("say what to change: --issuer or --companies")
			}
			n, err := showAndReturn(c, patch(in, "connections", args[0]), func(n api.EditedConnection) {
				c.details("Name", n.Name, "Serves", serves(n.Connection), "Issuer", n.Issuer)
			})
			if n.AffectedTokens != nil {
				c.note("With this first issuer, forward auth refuses everyone at a gateway that sends none. That concerns these tokens: %s.", text(n.AffectedTokens))
				c.note(`Have each send X-Auth-Request-Issuer. If one logs people in itself, give it a token from "token add --own-login".`)
			}
			return err
		}
	})
	define("connection rotate NAME", "Make new secrets, which work beside the old until --finish", func(c *command) action {
		finish := c.Flags().Bool("finish", false, "revoke the older secrets, now that the IdP uses the new")
		again := c.Flags().Bool("again", false, "replace the newer secrets, which were lost")
		c.MarkFlagsMutuallyExclusive("finish", "again")
		return func(args []string) error {
			step := "rotate"
			if *again {
				step = "redo-rotation"
			}
			if *finish {
				return show(c, post(nil, "connections", args[0], "finish-rotation"), func(nothing) { c.say("The older secrets of %s no longer work.", args[0]) })
			}
			return show(c, post(nil, "connections", args[0], step), func(s api.Secrets) {
				c.secrets(s)
				c.note("The old ones work until: memberbridge connection rotate %s --finish", s.Name)
			})
		}
	})
	define("connection retire NAME", "Revoke a connection's secrets, and release or deactivate its users", func(c *command) action {
		var in api.Retirement
		c.flags(&in)
		c.dryRun()
		return func(args []string) error {
			if in.Users == "" {
				return errors.New("say what becomes of its users: --users release keeps their access, and --users deactivate ends it")
			}
			return show(c, post(in, "connections", args[0], "retire"), func(r api.Retired) {
				c.say("Retired %s, and %sd %s.", r.Name, in.Users, count(r.Users, "user"))
			})
		}
	})
	define("connection log NAME", "List a connection's latest requests, newest first\nWith --json, each has its body too.", func(c *command) action {
		return func(args []string) error {
			return show(c, get("connections", args[0], "requests"), func(log api.List[api.Request]) {
				table(c, "AT METHOD PATH STATUS VERDICT DETAIL", log.Items, func(r api.Request) row {
					return row{r.At, r.Method, r.Path, r.Status, verdict(r.Verdict, r.Reason), r.Detail}
				})
			})
		}
	})
	explain("connection add", `
A company's connection sends that company's users: the credential decides, and the domain
confirms. A shared one finds the company by domain, and a user who moves to another company's
domain leaves the old company at once and is a signup in the new one. Nothing that an IdP sends
changes a user's kind, company or rights.

A create adopts a user of the same company and kind whom no connection manages, with their id,
admission and suspension. It finds them by their address, also without its +tag, or by one that
they had before changing only its domain or tag. An inactive user is adopted unasked only if
they look like the same person. A successor adopts its predecessor's users whatever their kind.`)
	explain("connection set", `
Issuers are compared exactly, so a slash at the end counts. One that all of a provider's
customers share is refused, such as Google's or Entra's common, though only the larger providers
are known. Use the tenant's own, or have the gateway check a claim and name it:
https://accounts.google.com#hd=acme.example

A company's issuer logs in its representatives, and whomever its connection manages. Staff whom
you added there use your own login. A shared connection speaks for all companies unless
--companies limits it. A retired connection's issuer goes on working for users whom no other
connection manages, until all whom it released are adopted. A successor of the same name and
company starts with it.`)
	explain("connection retire", `
Released users keep their access and their groups. A successor adopts each user by their
address, and if it has this connection's name each group by its name. Expect a short gap between
its creating a group and filling it. With deactivate the groups are deleted, and a successor can
still adopt the users.

A successor is any connection that has sent a user of the same company, and can adopt a released
user or sends representatives. From its first push, or from the retirement if that is later, it
has 30 days, shown as adopt_by. Then whom it hasn't sent is deactivated, unless they are kept,
and its users leave the groups that it hasn't adopted. Those groups stay until "group delete". A
later push brings a user back with their id. Notice always comes a week ahead, so downtime can
put the day off. Retiring the successor stops the count, and a restore or a reactivation starts
it again.

If the new IdP has sent a user already, the two accounts become one user, with the old id and
directory entry. That also happens when the old IdP deactivates or deletes them. A suspension of
either holds, and whom the new IdP has deactivated is out. They stay two if they are in
different companies, or if the new account has another given name or employee number or was
rejected. After a release, only an inactive new account with such a difference stays apart.
Someone whom the old IdP deactivated before the new one sent them is a second user, until you
merge the two.`)
	explain("connection log", `
A request of which only the loss of access was applied counts as a failure. A body keeps its
shape, and only the text that explains a verdict: ids, userName, displayName, emails, members,
active, operations and paths. All else is ***. A revoked or expired token, or a wrong client
secret, gets a line once a minute at most. Any other bad token is only in the server's log.`)
}

func serves(n api.Connection) string {
	switch {
	case n.Company != "":
		return n.Company
	case n.Kind != model.Representative:
		return "kind " + string(n.Kind)
	case len(n.Companies) > 0:
		return "shared: " + text(n.Companies)
	}
	return "shared"
}

func connectionState(n api.Connection) string {
	switch {
	case !n.Retired.IsZero():
		return "retired"
	case len(n.Secrets) > 1:
		return "rotating"
	}
	return "live"
}

func (c *command) secrets(s api.Secrets) {
	c.details("SCIM URL", s.SCIMURL, "Bearer token", s.Token, "OAuth token URL", s.TokenURL, "Client id", s.ClientID, "Client secret", s.ClientSecret)
	c.note("Give the IdP the bearer token, or the client id and secret. They are not shown again.")
}
