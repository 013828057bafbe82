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
