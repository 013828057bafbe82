package cli

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	noun("company", "Manage member companies")
	define("company list", "List companies",
		listing[companies.Filter]("companies", 0, "SLUG NAME STATUS USERS DOMAINS", func(co api.Company) row {
			return row{co.Slug, co.Name, co.Status, co.Users, co.Domains}
		}))
	define("company show SLUG", "Show a company", func(c *command) action {
		return func(args []string) error { return show(c, get("companies", args[0]), c.company) }
	})
	define("company add SLUG [DOMAIN...]", "Add a company with its accepted domains\nIn place of SLUG, give a name such as \"Acme Corp\" to have the slug made from it.", func(c *command) action {
		var in api.NewCompany
		c.flags(&in, "slug", "domains", "contacts", "policy")
		contacts := c.contactFlag()
		c.dryRun()
		return func(args []string) error {
			slug, name := c.slugOrName(args[0])
			in.Slug, in.Name, in.Domains, in.Contacts = slug, cmp.Or(name, in.Name), args[1:], contacts()
			return show(c, post(in, "companies"), func(co api.Company) {
				c.company(co)
				c.note("Next, connect its IdP: memberbridge connection add %s --company %[1]s", co.Slug)
			})
		}
	})
	define("company set SLUG", "Change a company's name, status, term, tier, cap or contacts", func(c *command) action {
		var in companies.Change
		c.flags(&in, "contacts", "policy")
		contacts := c.contactFlag()
		noContacts := c.Flags().Bool("no-contacts", false, "remove all its contacts")
		c.MarkFlagsMutuallyExclusive("contact", "no-contacts")
		c.dryRun()
		return func(args []string) error {
			if given := contacts(); len(given) > 0 || *noContacts {
				in.Contacts = &given
			}
			return show(c, patch(in, "companies", args[0]), c.company)
		}
	})
	define("company policy SLUG", "Give a company a policy of its own\nThis replaces the one that it has. What no flag gives is as the association has it.", func(c *command) action {
		var own policy.Override
		c.flags(&own)
		reset := c.Flags().Bool("reset", false, "have it follow the association's policy in everything")
		c.dryRun()
		return func(args []string) error {
			if own.IsZero() != *reset {
				return errors.New("give --level, --on-mismatch or --moderate-signups, or else --reset")
			}
			return show(c, patch(companies.Change{Terms: companies.Terms{Policy: &own}}, "companies", args[0]), c.company)
		}
	})
	define("company suspend SLUG", "End its users' access, and keep its domains", setStatus(model.Suspended))
	define("company reinstate SLUG", "Make a company active again", setStatus(model.Active))
	define("company delete SLUG", "Delete a company that never had a member\nIts domains and connections go with it, and its slug becomes free.", func(c *command) action {
		sure := c.forGood()
		return func(args []string) error {
			if err := sure("Deleting " + args[0]); err != nil {
				return err
			}
			return show(c, remove("companies", args[0]), func(d retention.Deleted) {
				c.say("Deleted %s, with %s, %s and %s.", args[0], count(d.Domains, "domain"), count(d.Connections, "connection"), count(d.Users, "user"))
				if d.Unplaced > 0 {
					c.say("Judged again without it: %s.", count(d.Unplaced, "user"))
				}
			})
		}
	})
	define("company members SLUG", "List a company's members", func(c *command) action {
		list := lister(c, 0, "USER EMAIL KIND GROUPS", func(m api.Member) row { return row{m.User, m.Email, m.Kind, m.Groups} })
		return func(args []string) error { return list(get("companies", args[0], "members")) }
	})
	define("company representatives SLUG", "List who represented a company on a date", func(c *command) action {
		var q api.OnDate
		c.flags(&q)
		return func(args []string) error {
			return show(c, get("companies", args[0], "representatives").where(&q), func(tenures api.List[api.Tenure]) {
				table(c, "USER EMAIL NAME COMPANY FROM UNTIL", tenures.Items, func(t api.Tenure) row {
					return row{t.User, t.Email, t.Name, t.Company, t.Began, t.Ended}
				})
			})
		}
	})
	explain("company delete", `
Only the audit trail remembers it. Its proofs, contacts, invitations, reviews, refusals, alerts,
groups and directory entry are deleted too, and whoever waits for an answer to an application is
mailed that it was declined. Users who signed up or came by a shared connection are judged again
by their addresses. Its other users are deleted.

It is refused for a company that has had a member, or was part of a merger: rename it, merge it,
or make it former. First retire a shared connection that serves no other company, and transfer a
held user who has a history elsewhere.`)
	explain("company representatives", `
It lists everyone who was a member, as its representative, at any time on that day, also for the
companies that it has absorbed. A tenure that has ended keeps the name and address that the
person had then.`)
	explain("company set", `
member_until is the last day of its term, in UTC. After grace_days more it is suspended as
lapsed, and a later date reinstates it with all its seats. A date never lifts a suspension that
an admin made, and suspending a lapsed company makes it such a one. After a downtime only the
latest step is taken.

A contact is named by their address, which adds no user. Once a user of that company, or of
none, has or last had that address, the contact is that person:
- They follow the user to a new address or through a merge, and go at an erasure.
- They lose the portal, their mail and their open invitations while the user is deactivated,
  suspended, deleted, transferred or without an address. A representative must return as one.
- A user who is made a nonmember stays a contact while they keep that address. To keep a contact
  whom an IdP has removed, add a nonmember with their address.
- A new hire with a leaver's address gets no portal until you remove the contact and add the
  address again. An earlier address still means the same contact.

A contact who is only an address stays until you remove them. They lose the portal while a user
with that address is suspended or rejected, or if a leaver had it as an alias or at another of
the company's domains. To open it again, add a nonmember with the address.`)
}

func setStatus(status model.Status) func(*command) action {
	return func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			return show(c, patch(companies.Change{Status: &status}, "companies", args[0]), c.company)
		}
	}
}

// contactFlag declares --contact, and returns a function that reads it.
func (c *command) contactFlag() func() []companies.ContactInput {
	given := c.Flags().StringArray("contact", nil, "an `address`, or \"Name <address>\"; give one for each of its contacts, the primary first")
	return func() []companies.ContactInput {
		contacts := []companies.ContactInput{}
		for _, s := range *given {
			contact := companies.ContactInput{Email: s}
			if i := strings.LastIndexByte(s, '<'); i >= 0 && strings.HasSuffix(s, ">") {
				contact = companies.ContactInput{Name: strings.Trim(s[:i], ` "`), Email: s[i+1 : len(s)-1]}
			}
			contacts = append(contacts, contact)
		}
		return contacts
	}
}

func (c *command) company(co api.Company) {
	pairs := []any{"Slug", co.Slug, "Name", co.Name, "Status", co.Status, "Domains", co.Domains, "Users", co.Users, "Merged into", co.MergedInto, "Absorbed", co.Absorbed}
	if co.Cap > 0 {
		pairs = append(pairs, "Cap", co.Cap)
	}
	pairs = append(pairs, "Member until", co.MemberUntil, "Grace ends", co.LapsesAt, "Tier", co.Tier, "External id", co.ExternalID,
		"Own level", co.Policy.Level, "Own on-mismatch", co.Policy.OnMismatch)
	if co.Lapsed {
		pairs = append(pairs, "Lapsed", "yes: a later --member-until reinstates it")
	}
	if moderates := co.Policy.ModerateSignups; moderates != nil {
		pairs = append(pairs, "Own moderate-signups", *moderates)
	}
	for _, contact := range co.Contacts {
		label := "Contact"
		if contact.Primary {
			label = "Primary contact"
		}
		if slices.Contains(co.ContactsLeft, policy.Address(contact.Email)) {
			label += ", has left"
		}
		pairs = append(pairs, label, strings.TrimSpace(contact.Name+" <"+contact.Email+">"))
	}
	c.details(pairs...)
}
