package scimout

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// A place is how far the queue has been filled from the log of changes, and for which server.
type place struct {
	URL    string `json:"url"`
	Cursor string `json:"cursor"`
}

// A follower fills the queue, whether or not the target is up.
type follower struct {
	*Target
	links *links
	place
	// lacksGroup is as the alert has it, once that is known.
	lacksGroup *bool
}

// startFollowing returns once the queue has all changes so far.
func (t *Target) startFollowing(ctx context.Context) (f *follower, err error) {
	f = &follower{Target: t}
	if f.links, err = loadLinks(ctx, t.queue); err != nil {
		return nil, err
	}
	if err := t.queue.ReadNote(ctx, placeNote, &f.place); err != nil {
		return nil, err
	}
	// Another server's ids may be those of other people. If it is the same one, the accounts and groups are found again by their externalId.
	if f.place.URL != t.Options.URL {
		groups := map[model.Entry]model.Priority{}
		for e := range f.links.all() {
			if f.links.tie(e, "", false); e.Kind == model.GroupEntry {
				groups[e] = model.Container
			}
		}
		if err := errors.Join(f.links.save(ctx), f.mark(ctx, groups, nil)); err != nil {
			return nil, err
		}
		f.place = place{URL: t.Options.URL}
	}
	return f, f.catchUp(ctx)
}

// betweenLooks keeps a flood of commits from costing a transaction each.
const betweenLooks = 20 * time.Millisecond

func (f *follower) run(ctx context.Context) {
	for pause(ctx, betweenLooks) {
		changed := f.queue.Changed()
		if !f.stored(ctx, f.catchUp(ctx)) {
			pause(ctx, f.timing.reconnect)
			continue
		}
		f.watchGroup(ctx)
		select {
		case <-ctx.Done():
		case <-changed:
		case <-time.After(f.timing.poll):
		}
	}
}

// watchGroup tells the admins when the target's committee or group is gone, as a group is once its IdP renames it.
func (f *follower) watchGroup(ctx context.Context) {
	var message string
	switch now := f.queue.Latest(); {
	case f.Group != "" && !now.HasGroup(f.Group):
		message = fmt.Sprintf("The target %s is for the group %s, and there is none of that name, so nobody has access there. If it was renamed, correct the settings and restart.", f.Name(), f.Group)
	case f.Committee != "" && now.Committee(f.Committee) == nil:
		message = fmt.Sprintf("The target %s is for the committee %s, and no open one has that slug, so nobody has access there.", f.Name(), f.Committee)
	}
	lacks := message != ""
	if (f.lacksGroup == nil || *f.lacksGroup != lacks) && f.alert(ctx, dirreport.AlertTargetGroupMissing, message) {
		f.lacksGroup = &lacks
	}
}

func (f *follower) catchUp(ctx context.Context) error {
	for {
		list, err := feed.ChangeList{}, error(query.ErrExpired)
		if f.Cursor != "" {
			list, err = f.queue.Changes(ctx, f.Cursor)
		}
		if errors.Is(err, query.ErrExpired) {
			list, err = f.everyone(ctx)
		}
		if err != nil || list.Next == f.Cursor {
			return err
		}
		for users := range slices.Chunk(list.Users, query.MaxPageSize) {
			err = errors.Join(err, f.enqueue(ctx, users, nil))
		}
		if err := errors.Join(err, f.enqueue(ctx, nil, list.Groups)); err != nil {
			return err
		}
		if err := f.queue.SaveNote(ctx, placeNote, place{f.place.URL, list.Next}); err != nil {
			return err
		}
		if f.Cursor = list.Next; !list.More {
			return nil
		}
	}
}

// everyone is for a target that has no place in the log. Whoever is there and shouldn't be is left to the reconcile, which has a guard.
func (f *follower) everyone(ctx context.Context) (feed.ChangeList, error) {
	now, err := f.queue.Present(ctx)
	return feed.ChangeList{Users: slices.Collect(f.queue.Latest().Provisioned(f.gate)), Next: now}, err
}

// fewLeavers is how many can leave at once, and still go before larger lots and those who only lose a group.
const fewLeavers = 50

func (f *follower) enqueue(ctx context.Context, users, groups []string) error {
	now, marks, inBulk := f.queue.Latest(), map[model.Entry]model.Priority{}, map[model.Entry]bool{}
	var leavers []model.Entry
	for _, id := range users {
		e, p := person(id), now.Provision(id, f.gate)
		switch link, linked := f.links.get(e); {
		case p.Account == nil && !linked && p.KnownAt == "":
			marks[e] = model.Routine // likely nothing to do, unless the worker is about to link them
		case p.Account == nil:
			marks[e], leavers = model.Loss, append(leavers, e)
		case len(lostSeats(link, p)) > 0:
			marks[e], inBulk[e] = model.Loss, true
		default:
			marks[e] = model.Routine
		}
	}
	for _, e := range leavers {
		inBulk[e] = len(leavers) > fewLeavers
	}
	for _, id := range groups {
		marks[group(id)] = model.Loss
	}
	return f.mark(ctx, marks, inBulk)
}

func (t *Target) mark(ctx context.Context, marks map[model.Entry]model.Priority, inBulk map[model.Entry]bool) error {
	if err := t.queue.Mark(ctx, marks, inBulk); err != nil || len(marks) == 0 {
		return err
	}
	for _, priority := range marks {
		if priority == model.Loss {
			t.lossWaits.Store(true)
		}
	}
	t.wake()
	return nil
}
