package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

func init() {
	noun("user", "Manage users. USER is an id, a username or an address")
	define("user list", "List users, oldest first", listing[people.Filter]("users", 0, userHeading, userRow))
	define("user show USER", "Show what was asserted about a user, and what is in effect", func(c *command) action {
		return c.withUser(func(id string, _ []string) error { return show(c, get("users", id), c.userRecord) })
	})
	define("user story USER", "Tell a user's history in sentences", func(c *command) action {
		return c.withUser(func(id string, _ []string) error {
			return show(c, get("users", id, "story"), func(s reports.Story) {
				table(c, "WHEN WHAT", s.Lines, func(l reports.Line) row { return row{l.At, l.Text} })
				c.details("Member since", s.MemberSince)
			})
		})
	})
	define("user add ADDRESS", "Add a user whom no IdP manages", func(c *command) action {
		var in people.Change
		c.flags(&in, "email")
		c.dryRun()
		return func(args []string) error {
			in.Email = &args[0]
			return show(c, post(in, "users"), c.user)
		}
	})
	define("user set USER...", "Change users\n--email, --name and --take-address are for one user."+severalHelp, func(c *command) action {
		var in people.Change
		c.flags(&in)
		c.dryRun()
		return func(args []string) error {
			return c.changeUsers(args, func(id string) request { return patch(in, "users", id) })
		}
	})
	define("user suspend USER...", "End users' access, whatever their IdP says"+severalHelp, setSuspended(true))
	define("user reinstate USER...", "Lift users' suspension"+severalHelp, setSuspended(false))
	define("user delete USER...", "Delete users whom no IdP manages"+severalHelp, func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			return eachUser(c, args, userVerb[nothing]{
				request: func(id string) request { return remove("users", id) },
				render:  func(id string, _ nothing) { c.say("Deleted the user %s.", id) },
			})
		}
	})
	define("membership USER", "Ask what a gateway would be told of an id or an address", func(c *command) action {
		var q people.Who
		c.flags(&q, "email", "user", "external_id")
		return func(args []string) error {
			if q.User = args[0]; isAddress(args[0]) {
				q.User, q.Email = "", args[0]
			}
			return show(c, get("membership").where(&q), func(m api.Member) {
				c.details("Member", m.Member, "User", m.User, "Username", m.Username, "Email", m.Email, "Kind", m.Kind, "Company", m.Company, "Groups", m.Groups, "Committees", m.Committees)
			})
		}
	})
	explain("user set", `
An admin's edit of an address, company or kind, or a reactivation, is never flagged or held. It
admits the user, or at the level admin is refused until the domain is added. Such an exception
is flagged if the level later becomes admin, while an approved review is not. Without --email,
an edit is refused if it would admit an address that was rejected, is barred, is another
company's, was lost to another user or may be a leaver's.

If an IdP manages the user, your address stands until it sends a different one, your name until
it sends any change, and --active until it next sends active. To keep someone out whatever their
IdP says, suspend them.`)
}

func setSuspended(suspended bool) func(*command) action {
	return func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			return c.changeUsers(args, func(id string) request { return patch(people.Change{Suspended: &suspended}, "users", id) })
		}
	}
}

// changeUsers is eachUser for a request that is answered with the user. Several are printed as a table.
func (c *command) changeUsers(args []string, change func(id string) request) error {
	return eachUser(c, args, userVerb[api.User]{
		request:   change,
		render:    func(_ string, u api.User) { c.user(u) },
		renderAll: func(users []api.User) { table(c, userHeading, users, userRow) },
	})
}

const userHeading = "ID EMAIL NAME COMPANY KIND STATE"

func userRow(u api.User) row { return row{u.ID, u.Email, u.Name, u.Company, u.Kind, u.State} }

func isAddress(arg string) bool { return strings.Contains(arg, "@") }

// withUser resolves the first argument to a user's id, and passes on the others.
func (c *command) withUser(do func(id string, rest []string) error) action {
	return func(args []string) error {
		id := args[0]
		if err := c.resolveUser(&id); err != nil {
			return err
		}
		return do(id, args[1:])
	}
}

// usersAt returns the users who have an address, asserted or in effect: at least one.
func (c *command) usersAt(address string) ([]api.User, error) {
	found, err := pages[api.User](c, get("users").where(&people.Filter{Email: address}), 0)
	if err == nil && len(found.Items) == 0 {
		err = fmt.Errorf(`no user has the address %s; try "memberbridge user list --search TEXT"`, address)
	}
	return found.Items, err
}

// resolveUser replaces an address with its user's id. It never guesses between two people.
func (c *command) resolveUser(user *string) error {
	if !isAddress(*user) {
		return nil
	}
	users, err := c.usersAt(*user)
	if err != nil {
		return err
	}
	if len(users) > 1 {
		return ambiguous(count(len(users), "user")+" have the address "+*user, users, func(u api.User) string {
			return fmt.Sprintf("%s  %s, %s, company %s, connection %s", u.ID, cmp.Or(u.Name, "no name"), u.State, cmp.Or(u.Company, "none"), cmp.Or(u.Connection, "none"))
		})
	}
	*user = users[0].ID
	return nil
}

func ambiguous[T any](what string, candidates []T, describe func(T) string) error {
	return listed(what+"; give one of these ids instead", candidates, describe)
}

func (c *command) user(u api.User) {
	pairs := []any{
		"Id", u.ID, "Username", u.Username, "Name", u.Name, "State", u.State, "Email", u.Email, "In effect", cmp.Or(string(u.Address), "no address"),
		"Company", u.Company, "Kind", u.Kind, "Active", u.Active, "Suspended", u.Suspended, "Groups", u.Groups,
		"Connection", u.Connection, "Released by", u.ReleasedBy, "Committees", u.Committees, "Last confirmed", u.Confirmed,
	}
	if u.ReleasedBy != "" {
		pairs = append(pairs, "Adopt by", u.AdoptBy, "Kept", u.Kept)
	}
	if a := u.Asserted; a != nil {
		pairs = append(pairs, "IdP's userName", a.UserName, "IdP's externalId", a.ExternalID, "IdP's email", a.Email)
	}
	if r := u.Review; r != nil {
		pairs = append(pairs, "Open review", r.ID+", "+verdict(r.Verdict, r.Reason))
	}
	c.details(pairs...)
}

func (c *command) userRecord(r api.UserRecord) {
	c.user(r.User)
	if len(r.Accounts) > 1 {
		c.say("")
		table(c, "ACCOUNT COUNTS CONNECTION COMPANY EMAIL ACTIVE", r.Accounts, func(a api.Account) row {
			return row{a.ID, a.Counts, a.Connection, a.Company, a.Email, a.Active}
		})
	}
	if len(r.Addresses) > 0 {
		c.say("")
		table(c, "ADDRESS COMPANY FROM UNTIL", r.Addresses, func(a api.UserAddress) row { return row{a.Address, a.Company, a.From, a.Until} })
	}
}
