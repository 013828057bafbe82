package simulation

import (
	"fmt"
	"maps"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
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
