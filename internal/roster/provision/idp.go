package provision

import (
	"context"
	"iter"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/memdb"
)

// IdP is one connection's handle, for one request. It sees only the users and
// groups that the connection manages, as they were when it connected or last
// wrote. It takes users by their SCIMID. It is not safe for concurrent use.
type IdP struct {
	access.Handle
	name string
	// gathered is set during Gather.
	gathered map[query.Miss]*access.PendingMiss
}

// Connect returns the handle of the connection that has this bearer or access token.
func Connect(ctx context.Context, r *access.Roster, token string) (*IdP, error) {
	return connect(ctx, r, token, model.BearerToken, model.AccessToken)
}

func connect(ctx context.Context, r *access.Roster, secret string, purposes ...model.Purpose) (*IdP, error) {
	c := &IdP{Handle: access.Handle{Roster: r, Hash: access.HashSecret(secret)}}
	if err := c.Refresh(ctx); err != nil {
		return nil, err
	}
	credential := access.Credential(c.View, c.Hash, r.Now(), purposes...)
	if credential == nil {
		return nil, access.ErrBadToken
	}
	c.name, c.Holder = credential.Owner, "connection:"+credential.Owner
	return c, nil
}

// Name returns the connection's name.
func (c *IdP) Name() string { return c.name }

// User returns the connection's user with this id, or nil. SCIM shows its
// Asserted and its Active, and nothing of what is in effect.
func (c *IdP) User(id string) *model.Account { return userOf(c.View, c.name, id) }

// OwnID returns the id that the rest of memberbridge has for the user with a SCIM id, or that id if there is no such user.
func (c *IdP) OwnID(id string) string {
	if u := model.Accounts.Get(c.View, id); u != nil {
		return u.UserID
	}
	return id
}

// userOf returns the connection's user with a SCIM id, or nil.
func userOf(v query.View, connection, id string) *model.Account {
	if u := model.Accounts.Get(v, id); u != nil && u.Connection == connection {
		return u
	}
	return nil
}

// UserByName returns the user with this userName, whatever its case, or nil.
func (c *IdP) UserByName(name string) *model.Account {
	return c.View.UserNamed(c.name, name)
}

// UsersByExternalID returns the users with exactly this externalId, in the order of their ids.
func (c *IdP) UsersByExternalID(id string) []*model.Account {
	return model.AccountsByExternalID.Equal(c.View, model.Scoped(c.name, id))
}

// UsersByEmail returns the users who have this value in any of their emails, whatever its case.
func (c *IdP) UsersByEmail(value string) []*model.Account {
	all := slices.Values(c.View.UsersWithEmail(model.Fold(value)))
	return slices.Collect(query.Where(all, func(u *model.Account) bool { return u.Connection == c.name }))
}

// Users returns all the connection's users, in the order of their ids, which is that of creation.
func (c *IdP) Users() memdb.Range[model.Account] {
	return model.AccountsByConnection.Equal(c.View, c.name)
}

// Group returns the connection's group with this id, or nil.
func (c *IdP) Group(id string) *model.Group { return c.own(model.Groups.Get(c.View, id)) }

// GroupByName returns the group with this displayName, whatever its case, or nil.
func (c *IdP) GroupByName(name string) *model.Group {
	return c.own(c.View.GroupNamed(c.name, name))
}

// GroupsByExternalID returns the groups with exactly this externalId.
func (c *IdP) GroupsByExternalID(id string) []*model.Group {
	return c.ownAll(model.GroupsByExternalID.Equal(c.View, model.Scoped(c.name, id)).All())
}

// Groups returns all the connection's groups, in the order of their ids.
func (c *IdP) Groups() memdb.Range[model.Group] {
	return model.GroupsByConnection.Equal(c.View, c.name)
}

// GroupsOf returns the groups that one of the connection's users is in. It takes nil.
func (c *IdP) GroupsOf(u *model.Account) []*model.Group {
	if u == nil {
		return nil
	}
	return slices.DeleteFunc(c.View.GroupsOf(u), func(g *model.Group) bool { return c.own(g) == nil })
}

// Members yields the users in a group, held ones too, in the order of their ids.
func (c *IdP) Members(g *model.Group) iter.Seq[*model.Account] {
	return query.Where(c.View.UsersIn(g.ID), func(u *model.Account) bool { return u.Connection == c.name })
}

// Seats returns about how many members a group has.
func (c *IdP) Seats(g *model.Group) int { return model.MembersOf(c.View, g.ID).Len() }

// GroupCount returns about how many groups a user is in.
func (c *IdP) GroupCount(u *model.Account) int {
	return model.GroupMembersByAccount.Equal(c.View, u.SCIMID).Len()
}

// HasMember reports whether a user is in a group.
func (c *IdP) HasMember(g *model.Group, user string) bool {
	u := c.User(user)
	return u != nil && model.GroupMembers.Get(c.View, model.GroupMemberKey(g.ID, u.SCIMID)) != nil
}

func (c *IdP) own(g *model.Group) *model.Group {
	if g == nil || g.Connection != c.name || g.Released {
		return nil
	}
	return g
}

func (c *IdP) ownAll(groups iter.Seq[*model.Group]) []*model.Group {
	return slices.Collect(query.Where(groups, func(g *model.Group) bool { return c.own(g) != nil }))
}

// AnyVersion in place of a version makes a write unconditional.
const AnyVersion int64 = 0

func checkVersion(want, have int64) error {
	if want != AnyVersion && want != have {
		return query.Fail(query.ErrStale, "the resource has changed since that version was read")
	}
	return nil
}
