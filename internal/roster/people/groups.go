package people

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// GroupInfo is a group with its size.
type GroupInfo struct {
	*model.Group
	// Users counts the people in it, whether or not they are members.
	Users int
}

// Groups lists the groups of one connection, or with "" of all, oldest first.
func Groups(s *access.Session, connection string, paging query.Paging) (query.Page[GroupInfo], error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return query.Page[GroupInfo]{}, err
	}
	found := query.Where(model.Groups.After(s.View, paging.After), func(g *model.Group) bool { return query.Matches(connection, g.Connection) })
	return query.PageOf(paging, found, func(g *model.Group) string { return g.ID }, func(g *model.Group) GroupInfo {
		return GroupInfo{g, model.MembersOf(s.View, g.ID).Len()}
	}), nil
}

// DeleteGroup removes a group that a retired connection released and no successor adopted.
func DeleteGroup(ctx context.Context, s *access.Session, id string) error {
	var seated []string
	for seat := range model.MembersOf(s.View, id).All() {
		if u := model.Accounts.Get(s.View, seat.Account); u != nil && s.Previewed != nil {
			seated = append(seated, query.Called(u))
		}
	}
	if seated != nil {
		s.Disclose("These users lose what the group gives: %s.", query.SomeOf(seated))
	}
	return s.Do(ctx, access.ManageConnections, func(tx *rules.Tx) error {
		g, err := query.Find(tx.View, model.Groups, "group", id)
		if err != nil {
			return err
		}
		if !g.Released {
			return query.Fail(query.ErrConflict, "the connection %s manages this group: delete it in that identity provider", g.Connection)
		}
		tx.RemoveGroup(g)
		return nil
	})
}
