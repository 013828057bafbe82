package committees

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Follow has seats follow a merge of their users, and a committee's groups their new names.
func Follow(tx *rules.Tx) {
	if !model.HasCommittees(tx) {
		return
	}
	for _, user := range model.Users.Changed(tx.Draft) {
		if user != nil && user.MergedInto != "" {
			moveSeats(tx, user.ID, user.MergedInto)
		}
	}
	for before, after := range model.Groups.Changed(tx.Draft) {
		if before != nil && after != nil && before.Label() != after.Label() {
			renameGroup(tx, before.Label(), after.Label())
		}
	}
}

// moveSeats keeps, of two seats on one committee, that which is nearer to counting, and then a chair's.
func moveSeats(tx *rules.Tx, from, into string) {
	company := cmp.Or(model.AccountOf(tx, into), &model.Account{}).Company
	rank := func(s *model.Seat) int {
		here := tx.Successor(s.Company) == company
		return slices.Index([]bool{here && !s.Unapproved && s.Role == model.AsChair, here && !s.Unapproved, here, true}, true)
	}
	for _, stored := range slices.Collect(model.SeatsByUser.Equal(tx, from).All()) {
		model.Seats.Delete(tx.Draft, model.Seats.Key(stored))
		seat := *stored
		seat.User = into
		if own := model.Seats.Get(tx, model.Seats.Key(&seat)); own == nil || rank(&seat) < rank(own) {
			model.Seats.Put(tx.Draft, &seat)
		}
	}
}

func renameGroup(tx *rules.Tx, from, to string) {
	for stored := range model.Committees.All(tx) {
		if i := slices.IndexFunc(stored.Groups, func(label string) bool { return model.Fold(label) == model.Fold(from) }); i >= 0 {
			c := *stored
			c.Groups = slices.Clone(c.Groups)
			c.Groups[i] = to
			c.Groups = inOrder(c.Groups)
			model.Committees.Put(tx.Draft, &c)
			audit(tx, "committee.update", &c, fmt.Sprintf("the group %.200q is now called %.200q", from, to))
		}
	}
}

// Forget deletes what committees have of a user who is erased, but for their id in the history. It reports whether there was anything.
func Forget(tx *rules.Tx, user string) (found bool) {
	for _, s := range slices.Collect(model.SeatsByUser.Equal(tx, user).All()) {
		model.Seats.Delete(tx.Draft, model.Seats.Key(s))
		found = true
	}
	return found
}
