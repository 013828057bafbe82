package simulation

import (
	"fmt"
	"maps"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// A lister is a script that keeps a list of the members, and looks again only at those whom the log of changes names.
type lister struct {
	list   map[string]string
	cursor string
}

func answers(s *model.State) map[string]string {
	all, v := map[string]string{}, query.View{Reader: s}
	for u := range model.CountingAccounts(s) {
		if isMember(s, u) {
			all[u.UserID] = fmt.Sprintln(model.UserOf(s, u.UserID).Username(), u.Profile.Name, u.Address, u.Kind, u.Company, v.GroupLabels(u), committeesOf(s, u))
		}
	}
	return all
}

func (s *lister) follow(g *game, memory *rostertest.Memory) {
	now := answers(g.State())
	g.checkTarget()
	for _, id := range s.changed(g, memory) {
		if s.list != nil {
			if s.list[id] = now[id]; now[id] == "" {
				delete(s.list, id)
			}
		}
	}
	if s.list == nil {
		s.list = now
	} else if !maps.Equal(s.list, now) {
		g.t.Fatalf("a script would miss a change: it has\n%v\nand should have\n%v", s.list, now)
	}
}

func (s *lister) changed(g *game, memory *rostertest.Memory) (users []string) {
	if memory != nil {
		for _, e := range memory.TakeChanges() {
			users = append(users, e.Key)
			for seat := range model.MembersOf(g.State(), e.Key).All() {
				users = append(users, model.Accounts.Get(g.State(), seat.Account).UserID)
			}
		}
		return users
	}
	if s.cursor == "" {
		_, cursor, err := people.AllMembers(ctx, g.Admin(), query.Paging{})
		g.must(err)
		s.cursor = cursor
	}
	for more := true; more; {
		_, list, err := people.Changes(ctx, g.Admin(), query.Paging{After: s.cursor, Limit: 2})
		g.must(err)
		users, s.cursor, more = append(users, list.Users...), list.Next, list.More
	}
	return users
}

// checkTarget checks whom a SCIM target is sent, and that no member takes over an account by an address that another user has had.
func (g *game) checkTarget() {
	s, target := g.State(), feed.NewTarget(g.Roster, "wiki").Latest()
	for u := range model.CountingAccounts(s) {
		p := target.Provision(u.UserID, query.Gate{})
		if (p.Account != nil) != isMember(s, u) {
			g.t.Fatalf("a target is told wrongly: %s", describe(s, u))
		}
		for _, sp := range g.spells {
			if p.Account != nil && sp.Address == p.KnownAt && survivor(s, sp.User) != u.UserID {
				g.t.Fatalf("a member would get another's account at a target: %s\nafter %s", describe(s, u), show(sp))
			}
		}
	}
}
