package reports

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Story is a user's life with the association, as far as it is still on record.
type Story struct {
	User query.Known `json:"-"`
	// MemberSince is zero for anyone who is not a member now.
	MemberSince time.Time `json:"member_since,omitzero" doc:"since when they have been a member without a break; missing if they aren't one"`
	Lines       []Line    `json:"lines" doc:"oldest first"`
}

// Line is one thing that happened.
type Line struct {
	At   time.Time `json:"at"`
	Text string    `json:"text"`
}

// storyEvents bounds those that a story is told from. An IdP may send a change every day.
const storyEvents = 1000

// StoryOf tells that of a user, who may have been deleted.
func StoryOf(ctx context.Context, s *access.Session, id string) (Story, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return Story{}, err
	}
	v, id := s.View, s.View.UserMeant(id)
	if _, err := v.FindUser(id); err != nil && model.UserOf(v, id).Deleted.IsZero() {
		return Story{}, err
	}
	tenures, err := tenuresOf(ctx, s, id)
	if err != nil {
		return Story{}, err
	}
	events, err := Audit(ctx, s, model.EventQuery{User: id}, query.Paging{Limit: storyEvents})
	if err != nil {
		return Story{}, err
	}
	t := teller{v: v, lines: []Line{}}
	for _, e := range slices.Backward(events.Items) {
		t.event(e)
	}
	if err := t.companies(ctx, s, tenures); err != nil {
		return Story{}, err
	}
	t.tenures(tenures)
	t.addresses(id)
	t.sittings(id)
	if c := model.ConfirmedUsers.Get(v, id); c != nil {
		t.say(c.At, "%s confirmed that they are still there.", t.company(c.Company))
	}
	slices.SortStableFunc(t.lines, func(a, b Line) int { return a.At.Compare(b.At) })
	return Story{v.Known(id), memberSince(v, id, tenures), t.lines}, nil
}

// MemberSince returns since when a user has been a member without a break, or the zero time.
func MemberSince(ctx context.Context, s *access.Session, id string) (time.Time, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return time.Time{}, err
	}
	tenures, err := tenuresOf(ctx, s, id)
	return memberSince(s.View, id, tenures), err
}

// tenuresOf returns a user's, with those of the users who were merged into them, in the order in which they began.
func tenuresOf(ctx context.Context, s *access.Session, user string) (all []model.Tenure, _ error) {
	for _, id := range s.View.IdsOf(user) {
		tenures, err := s.Roster.Store.TenuresOf(ctx, id, "")
		if err != nil {
			return nil, query.Unavailable(err)
		}
		all = append(all, tenures...)
	}
	slices.SortStableFunc(all, func(a, b model.Tenure) int { return a.Began.Compare(b.Began) })
	return all, nil
}

// lastsPast reports whether a tenure has not ended before a time.
func lastsPast(t model.Tenure, at time.Time) bool { return t.Ended.IsZero() || !t.Ended.Before(at) }

func memberSince(v query.View, id string, tenures []model.Tenure) (since time.Time) {
	u := model.AccountOf(v, id)
	if !v.IsMember(u) {
		return since
	}
	since = query.Lasting
	for _, t := range slices.Backward(tenures) {
		if lastsPast(t, since) {
			since = t.Began
		}
	}
	if !since.Equal(query.Lasting) {
		return since
	}
	// Someone who represents no company may have no tenure on record. They have been a member while they have had an address.
	since = *cmp.Or(u.Since, &u.Created)
	for _, b := range v.PastOf(id) {
		if !b.Until.Before(since) && b.From.Before(since) {
			since = b.From
		}
	}
	return since
}
