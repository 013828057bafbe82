package feed

import (
	"cmp"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// RecordSittings brings the history of committees in line with who sits on them now. What goes out follows
// from that. Where a change affects many, gateways see it at once, and this is done by sweeps.
func RecordSittings(tx *rules.Tx) {
	users, bulk := slices.Concat(rules.SeatedSingly(tx.Draft), sweptSeats(tx.Draft)), rules.SeatedInBulk(tx.Draft)
	if tx.Part > 0 && len(bulk) > tx.Part {
		tx.ReportSeatsLater(bulk)
		bulk = nil
	}
	for _, user := range append(users, bulk...) {
		recordSittings(tx, user)
	}
}

func recordSittings(tx *rules.Tx, user string) {
	u := model.AccountOf(tx, user)
	places := tx.PlacesOf(u)
	for stored := range query.Where(model.SittingsByUser.Equal(tx, user).All(), func(s *model.Sitting) bool { return s.Until.IsZero() }) {
		i := slices.IndexFunc(places, func(p query.Place) bool { return p.Committee == stored.Committee && p.Role == stored.Role })
		if i >= 0 && u.Company == stored.Company {
			places = slices.Delete(places, i, i+1)
			continue
		}
		ended := *stored
		ended.Until = tx.Draft.Now
		model.Sittings.Put(tx.Draft, &ended)
	}
	for _, p := range places {
		model.Sittings.Put(tx.Draft, &model.Sitting{ID: rules.NewID(), Committee: p.Committee, User: user, Company: u.Company, Role: p.Role, By: p.By, From: tx.Draft.Now})
	}
}

// sweptSeats returns the users of the sweeps that a draft has done. Whoever follows may have seen a place of
// theirs that has been undone since, so they count as changed even if their history isn't.
func sweptSeats(d *model.Draft) (users []string) {
	for before, after := range model.Sweeps.Changed(d) {
		if before != nil && after == nil {
			users = append(users, before.Seated...)
		}
	}
	return users
}

// A move is a user's joining or leaving a committee.
type move struct {
	committee, user string
	joins           bool
}

// movesIn returns a draft's moves, by committee and user. A change of role or company is none.
func movesIn(d *model.Draft) (moves []move) {
	var balance map[move]int
	for before, after := range model.Sittings.Changed(d) {
		if balance == nil {
			balance = map[move]int{}
		}
		if before != nil && before.Until.IsZero() {
			balance[move{committee: before.Committee, user: before.User}]--
		}
		if after != nil && after.Until.IsZero() {
			balance[move{committee: after.Committee, user: after.User}]++
		}
	}
	for m, n := range balance {
		if m.joins = n > 0; n != 0 {
			moves = append(moves, m)
		}
	}
	slices.SortFunc(moves, func(a, b move) int { return cmp.Or(cmp.Compare(a.committee, b.committee), cmp.Compare(a.user, b.user)) })
	return moves
}
