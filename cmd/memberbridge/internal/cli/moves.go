package cli

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func init() {
	define("domain rename COMPANY OLD NEW", "Replace a domain, and rewrite the addresses that no IdP manages", func(c *command) action {
		var in people.DomainRename
		c.flags(&in, "to")
		c.dryRun()
		return func(args []string) error {
			in.To = args[2]
			r, err := showAndReturn(c, post(in, "companies", args[0], "domains", args[1], "rename"), func(r api.Renamed) {
				c.say("%s accepts %s. Rewrote %s; %d must come from an IdP.", args[0], in.To, count(r.Rewritten, "address"), r.Managed)
			})
			return cmp.Or(err, c.leftOut("user", r.Skipped))
		}
	})
	define("company merge ABSORBED INTO", "Move a company's domains, users and connections to another\nBarred addresses move too, and the absorbed slug goes on working for gateways.", func(c *command) action {
		sure := c.forGood()
		return func(args []string) error {
			if err := sure("Merging " + args[0] + " into " + args[1]); err != nil {
				return err
			}
			return show(c, post(api.Merger{Into: args[1]}, "companies", args[0], "merge"), func(m companies.Merged) {
				c.say("Merged %s into %s, with %s, %s and %s.", args[0], args[1], count(m.Domains, "domain"), count(m.Users, "user"), count(m.Connections, "connection"))
			})
		}
	})
	define("user transfer USER... COMPANY", "Move users to another company, under the same ids\n--email and --take-address are for one user."+severalHelp, func(c *command) action {
		var in api.Transfer
		c.flags(&in, "company")
		c.dryRun()
		return func(args []string) error {
			last := len(args) - 1
			in.Company = args[last]
			return c.changeUsers(args[:last], func(id string) request { return post(in, "users", id, "transfer") })
		}
	})
	explain("company merge", `
It also moves contacts, open reviews, decisions, invitations and requests for domains. It is one
write, and can't be undone. Both companies must have the same status, so nobody loses access.
Their caps are added, unless the survivor has none. The survivor's term, tier and policy hold
for all its users.

Afterwards company=ABSORBED at a gateway, and the absorbed slug's LDAP group, admit all of the
survivor's members. The contacts of both open the survivor's portal, except one who had left one
company for the other.`)
	explain("domain rename", `
It rewrites subdomains and contacts too. It passes over, and lists, a user who is held, flagged
or rejected, or whose new address is taken, barred or that of an IdP's user: delete the listed
one if they are the same person. Barred addresses are barred at the new domain too.

Users whom an IdP manages keep their address until it sends the new one. At the levels user and
admin they are flagged meanwhile, unless you give --keep-old.`)
	explain("user transfer", `
If their connection doesn't serve the new company, it loses them and they leave its groups. The
new company's IdP adopts them when it creates their address.`)
}
