package scimout

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/scimout/internal/client"
)

// intend notes the account and the seats that a member is about to get.
func (b *batch) intend(p feed.Provision) {
	if p.Account == nil {
		return
	}
	b.links.change(person(p.User), func(r *model.Remote) {
		for _, id := range p.Groups {
			if _, noted := r.Seats[id]; !noted && b.client.HasGroups() {
				r.Seats[id] = false
			}
		}
	})
}

// wanted returns what a user's account should have. One that was there before us keeps the name that they log in with.
func (t *Target) wanted(p feed.Provision, adopted bool) client.Person {
	u := p.Account
	if u == nil {
		return client.Person{ExternalID: p.User}
	}
	want := client.Person{
		ExternalID: p.User, UserName: p.Username, Email: string(u.Address), Organization: u.Company,
		DisplayName: u.Profile.Name, GivenName: u.Profile.GivenName, FamilyName: u.Profile.FamilyName,
	}
	if t.ByEmail {
		want.UserName = cmp.Or(want.Email, want.UserName)
	} else if adopted {
		want.UserName = ""
	}
	return want
}

// syncUser gives a member an active account, and deactivates that of anyone else.
func (b *batch) syncUser(ctx context.Context, p feed.Provision) error {
	e := person(p.User)
	have, err := b.accountOf(ctx, p)
	switch link, _ := b.links.get(e); {
	case err != nil:
		return err
	case p.Account == nil && have == nil:
		b.links.drop(e)
		return nil
	case p.Account == nil && have.IsActive():
		return b.client.Deactivate(ctx, have.ID)
	case p.Account == nil:
		return nil
	case have != nil:
		return b.client.EditUser(ctx, have.ID, b.client.Edits(*have, b.wanted(p, link.Adopted)))
	}
	id, err := b.client.CreateUser(ctx, b.wanted(p, false))
	if err == nil && !b.links.tie(e, id, false) {
		return fmt.Errorf("the target answered a create with the account of the user %s", b.links.owner(model.PersonEntry, id))
	}
	return err
}

// accountOf returns a user's account, or nil. It links one that it finds. It doesn't look for that of
// someone who was never sent, unless they were queued as a loss, as by a reconcile that found one.
func (b *batch) accountOf(ctx context.Context, p feed.Provision) (*client.User, error) {
	e := person(p.User)
	link, linked := b.links.get(e)
	if link.ID != "" {
		// After its own restore, a server may have given the id to somebody else.
		have, err := b.client.User(ctx, link.ID)
		if err != nil || have != nil && !b.isAnothers(*have, p.User) {
			return have, err
		}
		b.links.tie(e, "", false)
	}
	if !linked && p.KnownAt == "" && !b.losses {
		return nil, nil
	}
	found, err := b.client.UsersMadeFor(ctx, b.wanted(p, false))
	if len(found) == 0 && err == nil && p.KnownAt != "" {
		found, err = b.accountsAt(ctx, p)
	}
	found = slices.DeleteFunc(found, func(u client.User) bool {
		return b.isAnothers(u, p.User) || b.links.owner(model.PersonEntry, u.ID) != ""
	})
	switch {
	case err != nil || len(found) == 0:
		return nil, err
	case len(found) > 1:
		return nil, fmt.Errorf("the target has several accounts that may be theirs, %.80q and %.80q: give one alone the externalId %s", found[0].UserName, found[1].UserName, p.User)
	}
	ours := model.Fold(found[0].UserName) == model.Fold(p.Username) || found[0].UserName == p.User
	if !b.links.tie(e, found[0].ID, !ours) {
		return nil, nil
	}
	return &found[0], nil
}

// accountsAt returns the accounts at a user's address. Many servers can't search by email, and then only a reconcile has seen them.
func (b *batch) accountsAt(ctx context.Context, p feed.Provision) ([]client.User, error) {
	found, err := b.client.UsersAt(ctx, string(p.KnownAt))
	id := b.sightedAccount(p.User)
	if len(found) > 0 || err != nil || id == "" {
		return found, err
	}
	have, err := b.client.User(ctx, id)
	if err != nil || have == nil || !have.IsAt(string(p.KnownAt)) {
		return nil, err
	}
	return []client.User{*have}, nil
}

func (t *Target) sightedAccount(user string) string {
	if sighted := t.sighted.Load(); sighted != nil {
		return (*sighted)[user]
	}
	return ""
}

// isAnothers reports whether an account is marked as that of another of our users. An address passes on, and an account must not.
func (b *batch) isAnothers(u client.User, user string) bool {
	return u.Mark() != user && model.IsID(u.Mark()) && b.now.IsUser(u.Mark())
}
