package cli

import (
	"cmp"
	"net/http"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func init() {
	noun("committee", "Manage committees and their seats. USER is an id, a username or an address")
	define("committee list", "List committees",
		listing[committees.Filter]("committees", 0, "SLUG NAME MEMBERS CHAIRS CLOSED", func(co api.Committee) row {
			return row{co.Slug, co.Name, co.Members, len(co.Chairs), co.Closed}
		}))
	define("committee show SLUG", "Show a committee", func(c *command) action {
		return func(args []string) error { return show(c, get("committees", args[0]), c.committee) }
	})
	define("committee add SLUG", "Add a committee\nIn place of SLUG, give a name such as \"Technical Board\" to have the slug made from it.", func(c *command) action {
		var in committees.NewCommittee
		sources := c.committeeFlags(&in.Settings)
		return func(args []string) error {
			sources()
			slug, name := c.slugOrName(args[0])
			if in.Slug = slug; name != "" {
				in.Name = &name
			}
			return show(c, post(in, "committees"), c.committee)
		}
	})
	define("committee set SLUG", "Change a committee's name, or whom it takes in", func(c *command) action {
		var in committees.Change
		sources := c.committeeFlags(&in.Settings)
		return func(args []string) error {
			sources()
			return show(c, patch(in, "committees", args[0]), c.committee)
		}
	})
	define("committee close SLUG", "End everyone's access by a committee, and keep its seats and its history", setClosed(true))
	define("committee reopen SLUG", "Have a closed committee's seats count again", setClosed(false))
	define("committee members SLUG", "List who sits on a committee, or did on a date", func(c *command) action {
		var q committees.MemberFilter
		c.flags(&q)
		list := lister(c, 0, "USER EMAIL NAME COMPANY ROLE BY FROM UNTIL", func(s api.Sitting) row {
			return row{s.User, s.Email, s.Name, s.Company, s.Role, s.By, s.From, s.Until}
		})
		return func(args []string) error { return list(get("committees", args[0], "members").where(&q)) }
	})
	define("committee seats SLUG", "List the seats that were given, whether or not they count", func(c *command) action {
		var q committees.SeatFilter
		c.flags(&q)
		list := lister(c, 0, "USER EMAIL NAME COMPANY ROLE STATE", func(s api.Seat) row { return row{s.User, s.Email, s.Name, s.Company, s.Role, s.State} })
		return func(args []string) error { return list(get("committees", args[0], "seats").where(&q)) }
	})
	define("committee seat SLUG USER...", "Seat users, for the company that each is of now"+severalHelp, func(c *command) action {
		var in committees.Seating
		c.flags(&in)
		c.dryRun()
		return func(args []string) error {
			return eachUser(c, args[1:], userVerb[api.Seat]{
				request: func(id string) request {
					return request{method: http.MethodPut, path: []string{"committees", args[0], "members", id}, body: in}
				},
				render: func(_ string, s api.Seat) {
					c.say("%s has a seat on %s as %s. It %s.", cmp.Or(string(s.Email), s.User), s.Committee, s.Role, seatStates[s.State])
				},
			})
		}
	})
	define("committee unseat SLUG USER...", "End users' seats"+severalHelp, func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			return eachUser(c, args[1:], userVerb[nothing]{
				request: func(id string) request { return remove("committees", args[0], "members", id) },
				render:  func(id string, _ nothing) { c.say("Ended the seat of %s.", id) },
			})
		}
	})
	define("committee export", "Print committees and their seats as CSV that imports again", exporter[api.FileExport]("committees"))
}

var seatStates = map[query.SeatState]string{
	query.SeatCounts: "counts now", query.SeatDormant: "counts once they are a member",
	query.SeatAwaitsChair: "waits for a chair", query.SeatAwaitsContact: "waits for their company's contact",
}

// committeeFlags declares those of a committee's settings, and returns a function that reads the lists. A group's name may have a comma.
func (c *command) committeeFlags(in *committees.Settings) (read func()) {
	c.flags(in, "groups", "tiers")
	c.dryRun()
	groups := c.Flags().StringArray("group", nil, "an IdP's group whose members sit on it, as `connection:name`; give one for each, or \"\" for none")
	tiers := c.Flags().StringArray("tier", nil, "a `tier` whose companies' representatives sit on it; give one for each, or \"\" for none")
	return func() {
		if c.Flags().Changed("group") {
			in.Groups = groups
		}
		if c.Flags().Changed("tier") {
			in.Tiers = tiers
		}
	}
}

func setClosed(closed bool) func(*command) action {
	return func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			return show(c, patch(committees.Change{Closed: &closed}, "committees", args[0]), c.committee)
		}
	}
}

func (c *command) committee(co api.Committee) {
	c.details("Slug", co.Slug, "Name", co.Name, "Closed", co.Closed, "Members", co.Members, "Chairs", co.Chairs,
		"Groups", co.Groups, "Groups that are gone", co.MissingGroups, "Tiers", co.Tiers, "Contacts approve", co.ContactApproval)
}
