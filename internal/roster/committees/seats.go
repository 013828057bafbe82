package committees

import (
	"cmp"
	"context"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Seat is one with its holder.
type Seat struct {
	*model.Seat
	State  query.SeatState
	Holder query.Known
}

// DescribeSeat checks no permission.
func DescribeSeat(v query.View, s *model.Seat) Seat {
	return Seat{s, v.StateOfSeat(s), v.Known(s.User)}
}

// SeatFilter selects seats. Empty fields select all.
type SeatFilter struct {
	State  query.SeatState `json:"state,omitempty" doc:"only those that are counts, dormant, awaits_chair or awaits_contact"`
	Search string          `json:"search,omitempty" doc:"a part of the holder's name or address, or of their company's name"`
}

// Seats lists those that were given on a committee, whether or not they count.
func Seats(s *access.Session, slug string, f SeatFilter, paging query.Paging) (query.Page[Seat], error) {
	_, err := Get(s, slug)
	if err == nil && f.State != "" {
		err = query.CheckOneOf("state", f.State, query.SeatCounts, query.SeatDormant, query.SeatAwaitsChair, query.SeatAwaitsContact)
	}
	if err != nil {
		return query.Page[Seat]{}, err
	}
	return SeatsIn(s.View, slug, f, paging), nil
}

// SeatsIn is Seats with no check.
func SeatsIn(v query.View, slug string, f SeatFilter, paging query.Paging) query.Page[Seat] {
	has := query.Searcher(f.Search)
	found := func(yield func(Seat) bool) {
		for stored := range model.Seats.After(v, model.SeatKey(slug, paging.After)) {
			if stored.Committee != slug {
				return
			}
			if s := DescribeSeat(v, stored); query.Matches(f.State, s.State) && has(s.Holder.Name, string(s.Holder.Email), v.CompanyName(s.Company)) && !yield(s) {
				return
			}
		}
	}
	return query.PageOf(paging, found, func(s Seat) string { return s.User }, query.Itself)
}

// SeatsOf returns a user's.
func SeatsOf(v query.View, user string) (seats []Seat) {
	for s := range model.SeatsByUser.Equal(v, user).All() {
		seats = append(seats, DescribeSeat(v, s))
	}
	return seats
}

// Seating says how to seat someone.
type Seating struct {
	Role model.SeatRole `json:"role,omitempty" doc:"member or chair; by default the one that they have, or member"`
}

// Give seats a user for the company that they are of now. An admin's word needs no chair's and no contact's.
func Give(ctx context.Context, s *access.Session, slug, user string, how Seating) (seat Seat, err error) {
	err = s.Do(ctx, access.ManageCommittees, func(tx *rules.Tx) error {
		u, err := tx.FindUser(user)
		if err != nil {
			return err
		}
		user = u.UserID
		return GiveTx(tx, model.Seat{Committee: slug, User: user, Company: u.Company, Role: how.Role})
	})
	if err != nil {
		return seat, err
	}
	return DescribeSeat(s.View, model.Seats.Get(s.View, model.SeatKey(slug, user))), nil
}

// GiveTx stores a seat in place of its user's present one, whose role it keeps if it has none. The same again changes nothing.
func GiveTx(tx *rules.Tx, seat model.Seat) error {
	c, err := query.Find(tx.View, model.Committees, "committee", seat.Committee)
	if err != nil {
		return err
	}
	old := cmp.Or(model.Seats.Get(tx, model.SeatKey(seat.Committee, seat.User)), &model.Seat{})
	seat.Role, seat.By, seat.Given = cmp.Or(seat.Role, old.Role, model.AsMember), tx.Actor, tx.Draft.Now
	switch err := query.CheckOneOf("role", seat.Role, model.AsMember, model.AsChair); {
	case err != nil:
		return err
	case old.Role == seat.Role && tx.Successor(old.Company) == seat.Company && old.Unapproved == seat.Unapproved:
		return nil
	case c.Closed:
		return query.Fail(query.ErrConflict, "the committee %s is closed: reopen it first", c.Slug)
	}
	model.Seats.Put(tx.Draft, &seat)
	detail := "as " + string(seat.Role)
	if seat.Unapproved {
		detail += ", once the company's contact agrees"
	}
	auditSeat(tx, "committee.seat", &seat, detail)
	return nil
}

// Approve is a contact's word for a seat that waits for it.
func Approve(tx *rules.Tx, stored *model.Seat) {
	seat := *stored
	seat.Unapproved = false
	model.Seats.Put(tx.Draft, &seat)
	auditSeat(tx, "committee.approve", &seat, "as "+string(seat.Role))
}

// Take ends a user's seat. They may have been deleted.
func Take(ctx context.Context, s *access.Session, slug, user string) error {
	return s.Do(ctx, access.ManageCommittees, func(tx *rules.Tx) error { return TakeTx(tx, slug, tx.UserMeant(user)) })
}

// TakeTx is Take within a command.
func TakeTx(tx *rules.Tx, slug, user string) error {
	if _, err := query.Find(tx.View, model.Committees, "committee", slug); err != nil {
		return err
	}
	if seat := model.Seats.Get(tx, model.SeatKey(slug, user)); seat != nil {
		model.Seats.Delete(tx.Draft, model.Seats.Key(seat))
		auditSeat(tx, "committee.unseat", seat, "as "+string(seat.Role))
		return nil
	}
	for _, p := range tx.PlacesOf(model.AccountOf(tx, user)) {
		if p.Committee == slug {
			return query.Fail(query.ErrConflict, "this user has no seat of their own, and sits on %s by the %s: take them out of that, or that out of the committee", slug, strings.Replace(p.By, ":", " ", 1))
		}
	}
	return query.InField("user", query.Fail(query.ErrNotFound, "the user %.80q has no seat on %s", user, slug))
}

func auditSeat(tx *rules.Tx, action string, s *model.Seat, detail string) {
	tx.Audit(model.Event{Action: action, User: s.User, Company: tx.Successor(s.Company), Detail: s.Committee + ": " + detail})
}
