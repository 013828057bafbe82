package feed

import (
	"context"
	"iter"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Target is what the sync of one SCIM server needs. It follows the log of changes, and fills its own queue from that.
type Target struct {
	*Queue
	name string
}

// NewTarget returns the handle for the target with a name.
func NewTarget(r *access.Roster, name string) *Target {
	return &Target{newQueue(r, name, "target:"+name), name}
}

func (t *Target) handle(ctx context.Context) (*access.Handle, error) {
	h := &access.Handle{Roster: t.roster}
	return h, h.Refresh(ctx)
}

// Present returns the cursor for this moment.
func (t *Target) Present(ctx context.Context) (string, error) {
	h, err := t.handle(ctx)
	if err != nil {
		return "", err
	}
	return Present(ctx, h)
}

// Changes reads on from a cursor. Latest has all that it returns.
func (t *Target) Changes(ctx context.Context, from string) (ChangeList, error) {
	h, err := t.handle(ctx)
	if err != nil {
		return ChangeList{}, err
	}
	return ReadChanges(ctx, h, from, query.MaxPageSize)
}

// Mark adds entries to the queue. A loss that is in bulk waits for those that aren't.
func (t *Target) Mark(ctx context.Context, entries map[model.Entry]model.Priority, inBulk map[model.Entry]bool) error {
	if len(entries) == 0 {
		return nil
	}
	return query.Unavailable(t.stored.Mark(ctx, t.roster.Latest().Revision, entries, inBulk))
}

// Remotes returns what SaveRemotes stored.
func (t *Target) Remotes(ctx context.Context) ([]model.Remote, error) {
	all, err := t.roster.Store.Remotes(ctx, t.name)
	return all, query.Unavailable(err)
}

// SaveRemotes stores what the target calls some users and groups, and forgets others.
func (t *Target) SaveRemotes(ctx context.Context, remotes []model.Remote, gone []model.Entry) error {
	return query.Unavailable(t.roster.Store.SaveRemotes(ctx, t.name, remotes, gone))
}

// Provision is what a target should have of one user.
type Provision struct {
	User string
	// Account is nil unless they are to have an active account there. Username and Groups are set with it.
	Account  *model.Account
	Username string
	// Groups has the ids of their groups and committees, which are all groups to a target.
	Groups []string
	// KnownAt is the address by which an account that was there before us is theirs, or "". It is none that
	// only a company's IdP vouches for outside its domains, or that company could take over anyone's account.
	// Nor is it a member's that another user has had.
	KnownAt policy.Address
}

// Provision returns that for a user's id, and a target that takes those who pass a gate.
func (c Snapshot) Provision(id string, g query.Gate) Provision {
	p, u := Provision{User: id}, model.AccountOf(c.v, id)
	switch member := c.v.IsMember(u); {
	case member && c.v.Passes(u, g):
		p.Account, p.Username = u, model.UserOf(c.v, id).Username()
		for _, group := range c.v.GroupsOf(u) {
			p.Groups = append(p.Groups, group.ID)
		}
		for _, slug := range c.v.CommitteesOf(u) {
			p.Groups = append(p.Groups, c.Committee(slug).ID)
		}
		hadBefore := func(b model.PastAddress) bool { return b.User != id && b.WasInEffect() }
		if c.isVouchedFor(u, u.Address) && !query.Exists(query.Where(c.v.Bearers(u.Address), hadBefore)) {
			p.KnownAt = u.Address
		}
	case !member: // they may have left before the target ever heard of them
		past := slices.DeleteFunc(c.v.PastOf(id), func(b *model.PastAddress) bool { return b.Kind == model.Nonmember })
		if (u == nil || u.Kind == model.Nonmember) && len(past) > 0 {
			u = &model.Account{Company: c.v.Successor(past[0].Company), Kind: past[0].Kind}
		}
		if a := c.LastAddress(id); u != nil && u.Kind != model.Nonmember && c.v.Passes(u, g) && c.isVouchedFor(u, a) {
			p.KnownAt = a
		}
	}
	return p
}

// ProvisionAt is Provision for whoever is known at an address, member or not. It is empty if that is nobody.
func (c Snapshot) ProvisionAt(email string, g query.Gate) Provision {
	a, _ := policy.ParseAddress(email) // nobody has an invalid one
	for b := range c.v.Bearers(a) {
		if p := c.Provision(b.User, g); p.KnownAt == a && a != "" {
			return p
		}
	}
	return Provision{}
}

func (c Snapshot) isVouchedFor(u *model.Account, a policy.Address) bool {
	d := query.DecisionOn(u, a)
	return a != "" && (u.Kind != model.Representative || c.v.OwnsAlone(u.Company, a) || d != nil && d.Approved)
}

// Provisioned yields the ids of those who are to have an account at a target.
func (c Snapshot) Provisioned(g query.Gate) iter.Seq[string] {
	return func(yield func(string) bool) {
		for u := range c.People() {
			if c.v.Passes(u, g) && !yield(u.UserID) {
				return
			}
		}
	}
}

// GroupName returns what a target calls one of a Provision's Groups, or "" once it is gone. A group's label has a colon, and a committee's slug has none.
func (c Snapshot) GroupName(id string) string {
	if g := c.Group(id); g != nil {
		return g.Label()
	}
	if committee := model.CommitteeByID.Get(c.v, id); committee != nil && !committee.Closed {
		return committee.Slug
	}
	return ""
}

// HasGroup reports whether there is one with a label.
func (c Snapshot) HasGroup(label string) bool {
	return len(c.v.GroupsLabelled(label)) > 0
}

// IsUser reports whether an id is or was that of a user.
func (c Snapshot) IsUser(id string) bool {
	return model.AccountOf(c.v, id) != nil || model.Users.Get(c.v, id) != nil || c.Erased(id)
}
