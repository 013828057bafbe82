package provision

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// maxGroupName is the size of a group's `displayName`. Past it: 400 `invalidValue`.
//
// It bounds what gateways are told of each of a member's groups.
const maxGroupName = 4 << 10

// GroupChange is one change of a group. Members are user ids, and one
// that the connection doesn't have is passed over in silence.
type GroupChange struct {
	// Name and ExternalID stay as they are if they are nil.
	Name, ExternalID *string
	// Clear removes everyone who is not in Add.
	Clear bool
	// Add wins over Remove for a user who is in both.
	Add, Remove []string
}

// CreateGroup adds a group, or adopts the one of that name which a predecessor of the connection released.
func (c *IdP) CreateGroup(ctx context.Context, change GroupChange) (*model.Group, error) {
	fresh := model.Group{ID: rules.NewID(), Connection: c.name}
	query.Assign(&fresh.Name, change.Name)
	change.Clear = true
	pick := func(v query.View) (g model.Group, action string) {
		if found := v.GroupNamed(c.name, fresh.Name); found != nil && found.Released {
			g = *found
			g.Released, g.ExternalID = false, ""
			return g, "group.adopt"
		}
		return fresh, "group.create"
	}
	seen, _ := pick(c.View)
	return c.writeGroup(ctx, &seen, change, func(tx *rules.Tx) (model.Group, string, error) {
		g, action := pick(tx.View)
		g.Created = cmp.Or(g.Created, tx.Draft.Now)
		return g, action, nil
	})
}

// ChangeGroup applies a change. Its cost doesn't depend on the group's size, unless it clears it.
func (c *IdP) ChangeGroup(ctx context.Context, id string, version int64, change GroupChange) (*model.Group, error) {
	seen, err := c.managedGroup(c.View, id, AnyVersion)
	if err != nil {
		return nil, err
	}
	return c.writeGroup(ctx, seen, change, func(tx *rules.Tx) (model.Group, string, error) {
		stored, err := c.managedGroup(tx.View, id, version)
		if err != nil {
			return model.Group{}, "", err
		}
		return *stored, "group.update", nil
	})
}

// IsLarge reports whether a change to the group with an id is made in several commits. The
// caller keeps such a change apart from others of that group, and refreshes the handle before it.
func (c *IdP) IsLarge(id string, change GroupChange) bool {
	part := c.Roster.Options.Part
	return len(change.Add)+len(change.Remove) > part || change.Clear && model.MembersOf(c.View, id).Exceeds(part)
}

// writeGroup makes a change to the group that subject picks, which is as the handle has seen it unless another write came between.
// The first commit of a large change has all that can be refused, and the first part of its members: those who leave come first.
func (c *IdP) writeGroup(ctx context.Context, seen *model.Group, change GroupChange, subject func(*rules.Tx) (model.Group, string, error)) (*model.Group, error) {
	limits, adding := c.Roster.Options.Limits, !change.Clear
	parts := []GroupChange{change}
	commit := func(f func(*rules.Tx) error) error { return c.Commit(ctx, len(change.Remove) > 0, f) }
	var laterAdded, laterRemoved int
	if c.IsLarge(seen.ID, change) {
		leave, join := seatChanges(c.View, seen, change)
		usage := model.UsageOf(c.View, c.name)
		if err := cmp.Or(checkUsage(usage, usage.WithSeats(len(join)-len(leave)), limits), checkJoining(c.View, join, limits)); err != nil {
			return nil, c.tell(ctx, err)
		}
		parts = inParts(change, leave, join, c.Roster.Options.Part)
		laterAdded, laterRemoved = len(join)-len(parts[0].Add), len(leave)-len(parts[0].Remove)
		commit = func(f func(*rules.Tx) error) error { return c.CommitHeavy(ctx, true, f) }
	}
	var last *model.Group
	for i, part := range parts {
		var g model.Group // one for each part, as the index keeps it and others read it there
		err := commit(c.withinLimits(func(tx *rules.Tx) (err error) {
			var action string
			if g, action, err = subject(tx); err != nil {
				return err
			}
			// A group is adopted with the last of those who leave it, so that a crash keeps none of them in for good.
			if action == "group.adopt" && i+1 < len(parts) && parts[i+1].Remove != nil {
				g.Released, action = true, "group.update"
			}
			added, removed, err := changeGroup(tx, &g, part, adding, limits)
			// The trail has the whole change with its first part.
			if err == nil && model.Groups.Touched(tx.Draft, g.ID) && (i == 0 || action != "group.update") {
				if i == 0 {
					added, removed = added+laterAdded, removed+laterRemoved
				}
				tx.AuditGroup(action, &g, fmt.Sprintf(": %d added, %d removed", added, removed))
			}
			return err
		}))
		if err != nil {
			return nil, c.tell(ctx, err)
		}
		if last = &g; !g.Released {
			subject = func(tx *rules.Tx) (model.Group, string, error) {
				stored, err := c.managedGroup(tx.View, g.ID, AnyVersion)
				return *cmp.Or(stored, &g), "group.update", err
			}
		}
	}
	return last, nil
}

// inParts returns changes that together make one, given who leaves and who joins.
func inParts(whole GroupChange, leave, join []string, size int) []GroupChange {
	var parts []GroupChange
	for some := range slices.Chunk(leave, size) {
		parts = append(parts, GroupChange{Remove: some})
	}
	for some := range slices.Chunk(join, size) {
		parts = append(parts, GroupChange{Add: some})
	}
	if parts == nil {
		parts = make([]GroupChange, 1)
	}
	for i := range parts {
		parts[i].Name, parts[i].ExternalID = whole.Name, whole.ExternalID
	}
	return parts
}

// DeleteGroup removes a group.
func (c *IdP) DeleteGroup(ctx context.Context, id string, version int64) error {
	return c.Commit(ctx, true, func(tx *rules.Tx) error {
		g, err := c.managedGroup(tx.View, id, version)
		if err == nil {
			tx.RemoveGroup(g)
		}
		return err
	})
}

func (c *IdP) managedGroup(v query.View, id string, version int64) (*model.Group, error) {
	g := c.own(model.Groups.Get(v, id))
	if g == nil {
		return nil, query.Fail(query.ErrNotFound, "there is no group %.80q", id)
	}
	return g, checkVersion(version, g.Version)
}

// changeGroup is told by adding that the IdP adds those in the change, and doesn't merely list them among all.
func changeGroup(tx *rules.Tx, g *model.Group, change GroupChange, adding bool, limits model.Limits) (added, removed int, err error) {
	query.Assign(&g.Name, change.Name)
	query.Assign(&g.ExternalID, change.ExternalID)
	if strings.TrimSpace(g.Name) == "" {
		return 0, 0, query.Fail(query.ErrInvalid, "displayName is required")
	}
	if stored := model.Groups.Get(tx, g.ID); len(g.Name) > maxGroupName && (stored == nil || stored.Name != g.Name) {
		return 0, 0, query.Fail(query.ErrInvalid, "displayName is longer than the limit of %d bytes", maxGroupName)
	}
	switch other := tx.GroupNamed(g.Connection, g.Name); {
	case other == nil || other.ID == g.ID:
	case other.Released:
		tx.RemoveGroup(other)
	default:
		return 0, 0, query.Fail(query.ErrConflict, "a group with the displayName %.200q exists already", g.Name)
	}
	leave, join := seatChanges(tx.View, g, change)
	if err := checkJoining(tx.View, join, limits); err != nil {
		return 0, 0, err
	}
	removed = len(leave)
	for _, account := range leave {
		model.GroupMembers.Delete(tx.Draft, model.GroupMemberKey(g.ID, account))
	}
	for _, account := range join {
		if adding {
			tx.NoteGrouped(model.Accounts.Get(tx, account), g)
		}
		if seat := g.Member(account); model.GroupMembers.Get(tx, seat.Key()) == nil {
			model.GroupMembers.Put(tx.Draft, seat)
			added++
		}
	}
	if stored := model.Groups.Get(tx, g.ID); stored == nil || *stored != *g || added+removed > 0 {
		tx.TouchGroup(g)
	}
	return added, removed, nil
}

// seatChanges returns the accounts that a change takes out of a group, and those that it puts in. Those include
// any that is in already, if it may have passed to somebody else: the seat is then known to be the newcomer's.
func seatChanges(v query.View, g *model.Group, change GroupChange) (leave, join []string) {
	isSeated := func(account string) bool {
		return model.GroupMembers.Get(v, model.GroupMemberKey(g.ID, account)) != nil
	}
	stays := make(map[string]bool, min(len(change.Add), 1024))
	for _, account := range change.Add {
		if u := userOf(v, g.Connection, account); u != nil && !stays[account] {
			if stays[account] = true; !isSeated(account) || !change.Clear && rules.MayBeAnother(v, u) {
				join = append(join, u.SCIMID)
			}
		}
	}
	candidates := slices.Clone(change.Remove)
	if change.Clear {
		for seat := range model.MembersOf(v, g.ID).All() {
			candidates = append(candidates, seat.Account)
		}
	}
	// A released user whom the connection has yet to adopt is not its to remove. One whom another has adopted doesn't stay.
	leave = slices.DeleteFunc(candidates, func(account string) bool {
		if stays[account] {
			return true
		}
		u := model.Accounts.Get(v, account)
		return u == nil || u.Connection == "" || !isSeated(account)
	})
	slices.Sort(leave)
	return slices.Compact(leave), join
}

func checkJoining(v query.View, accounts []string, l model.Limits) error {
	for _, account := range accounts {
		if model.GroupMembersByAccount.Equal(v, account).Exceeds(l.Values - 1) {
			return pastLimit(0, math.MaxInt, l.Values, "values", "groups for a user")
		}
	}
	return nil
}
