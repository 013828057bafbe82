package scimout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/scimout/internal/client"
)

// A user's seats follow from what we have sent, and not from what the target shows: some servers show no members.

// lostSeats returns the groups that a user may be in there, and shouldn't.
func lostSeats(link model.Remote, p feed.Provision) (groups []string) {
	for id := range link.Seats {
		if !slices.Contains(p.Groups, id) {
			groups = append(groups, id)
		}
	}
	return groups
}

// syncSeats takes some users out of groups, and then puts them into others, with few changes of each group.
func (b *batch) syncSeats(ctx context.Context, people []feed.Provision) {
	leave, join := map[string][]model.Remote{}, map[string][]model.Remote{}
	for _, p := range people {
		link, _ := b.links.get(person(p.User))
		if link.ID == "" {
			continue
		}
		for _, id := range lostSeats(link, p) { // even if the account could not be changed
			leave[id] = append(leave[id], link)
		}
		for _, id := range p.Groups {
			if confirmed, noted := link.Seats[id]; noted && !confirmed {
				join[id] = append(join[id], link)
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(leave)) {
		b.moveSeats(ctx, id, leave[id], false)
	}
	for _, id := range slices.Sorted(maps.Keys(join)) {
		b.moveSeats(ctx, id, join[id], true)
	}
}

// moveSeats has some users join or leave a group. One refused member fails a whole change, so that is tried again in halves.
func (b *batch) moveSeats(ctx context.Context, id string, users []model.Remote, in bool) {
	err := errPutOff
	if !b.isDown(ctx) {
		err = b.editSeats(ctx, id, users, in)
	}
	_, refused := errors.AsType[*client.Refusal](err)
	_, throttled := client.Throttled(err)
	if half := len(users) / 2; half > 0 && refused && !throttled && !errors.Is(err, errWholeGroup) && !client.Is(err, http.StatusUnauthorized, http.StatusForbidden) {
		b.moveSeats(ctx, id, users[:half], in)
		b.moveSeats(ctx, id, users[half:], in)
		return
	}
	for _, u := range users {
		if b.note(u.Entry, err); err != nil {
			continue
		}
		b.links.change(u.Entry, func(r *model.Remote) {
			if r.Seats[id] = true; !in {
				delete(r.Seats, id)
			}
		})
	}
}

// errWholeGroup marks a failure that is no one member's.
var errWholeGroup = errors.New("their group can't be made or read")

// rebuild makes a group, with all who belong in it.
func (b *batch) rebuild(ctx context.Context, id string) error {
	err := b.syncGroup(ctx, id)
	if link, _ := b.links.get(group(id)); err != nil && link.ID == "" {
		return fmt.Errorf("%w: %w", errWholeGroup, err)
	}
	return err
}

func (b *batch) editSeats(ctx context.Context, id string, users []model.Remote, in bool) error {
	edit := client.GroupEdit{All: func() []string { return b.links.seated(id) }}
	for _, u := range users {
		edit.Remove = append(edit.Remove, u.ID)
	}
	if in {
		edit.Add, edit.Remove = edit.Remove, nil
	}
	link, linked := b.links.get(group(id))
	switch {
	case link.ID == "" && !in && !linked:
		return nil
	case link.ID == "":
		if err := b.rebuild(ctx, id); err != nil || in {
			return err
		}
		if link, _ = b.links.get(group(id)); link.ID == "" {
			return nil
		}
	}
	err := b.client.EditGroup(ctx, link.ID, edit)
	if !client.Is(err, http.StatusNotFound) {
		return err
	}
	// Either the group is gone, and is made again with all who belong in it, or the member is.
	have, unread := b.client.Group(ctx, link.ID)
	switch {
	case unread != nil:
		return unread
	case have == nil:
		return b.rebuild(ctx, id)
	case !in && len(users) == 1 && !slices.Contains(have.MemberIDs(), users[0].ID):
		return nil
	}
	return err
}

// belong returns the target's ids of the users whom we have seated in a group, and who still belong there.
func (t *Target) belong(now feed.Snapshot, l *links, id string) map[string]bool {
	ids := map[string]bool{}
	for _, remote := range l.seated(id) {
		if p := now.Provision(l.owner(model.PersonEntry, remote), t.gate); slices.Contains(p.Groups, id) {
			ids[remote] = true
		}
	}
	return ids
}

// groupEdit returns what makes a group there as ours, which has no name once it is gone. It leaves the members alone who are no user's.
func groupEdit(l *links, have *client.Group, name string, belong map[string]bool) client.GroupEdit {
	edit := client.GroupEdit{All: func() []string { return slices.Collect(maps.Keys(belong)) }}
	if have.DisplayName != name {
		edit.Name = name
	}
	missing := maps.Clone(belong)
	for _, id := range have.MemberIDs() {
		if delete(missing, id); !belong[id] && l.owner(model.PersonEntry, id) != "" {
			edit.Remove = append(edit.Remove, id)
		}
	}
	edit.Add = slices.Sorted(maps.Keys(missing))
	return edit
}

// syncGroup makes one group right. It is made when its first member is sent, and deleted with ours unless it was there before.
func (b *batch) syncGroup(ctx context.Context, id string) error {
	e, name, belong := group(id), b.now.GroupName(id), b.belong(b.now, b.links, id)
	have, err := b.groupOf(ctx, id, len(belong) > 0)
	link, _ := b.links.get(e)
	switch {
	case err != nil:
		return err
	case have == nil:
		b.links.drop(e)
		return nil
	case name == "" && !link.Adopted:
		if err = b.client.DeleteGroup(ctx, have.ID); err == nil {
			b.links.drop(e)
		}
		return err
	}
	edit, size := groupEdit(b.links, have, name, belong), b.client.PartSize()
	var parts []client.GroupEdit
	for some := range slices.Chunk(edit.Remove, size) {
		parts = append(parts, client.GroupEdit{Remove: some, All: edit.All})
	}
	parts = append(parts, client.GroupEdit{Name: edit.Name, All: edit.All})
	for some := range slices.Chunk(edit.Add, size) {
		parts = append(parts, client.GroupEdit{Add: some, All: edit.All})
	}
	for _, part := range parts {
		refused := b.client.EditGroup(ctx, have.ID, part)
		if client.MayBeOutage(refused) {
			return refused
		}
		err = cmp.Or(err, refused)
	}
	return err
}

// groupOf returns what stands for a group there, which it makes if it is needed, or nil.
func (b *batch) groupOf(ctx context.Context, id string, needed bool) (*client.Group, error) {
	e, name := group(id), cmp.Or(b.now.GroupName(id), id)
	link, linked := b.links.get(e)
	if link.ID != "" {
		if have, err := b.client.Group(ctx, link.ID); have != nil || err != nil {
			return have, err
		}
	}
	if !linked && !needed {
		return nil, nil
	}
	found, err := b.client.GroupsLike(ctx, id, name)
	if err != nil {
		return nil, err
	}
	for _, g := range found {
		if b.links.tie(e, g.ID, g.ExternalID != id) {
			return b.client.Group(ctx, g.ID) // a list may leave out the members
		}
	}
	if !needed {
		return nil, nil
	}
	b.links.tie(e, "", false)
	if err := b.links.save(ctx); err != nil {
		return nil, err
	}
	made, err := b.client.CreateGroup(ctx, id, name)
	if err == nil && !b.links.tie(e, made, false) {
		err = errors.New("the target answered a create with another of our groups")
	}
	return &client.Group{ID: made, DisplayName: name}, err
}
