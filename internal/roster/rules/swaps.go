package rules

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/memdb"
	"github.com/memberbridge/memberbridge/policy"
)

// resolveSwap looks at the next user who may be in a swap. If they and others wait only for each other, all get their new addresses.
func (tx *Tx) resolveSwap() {
	circle := circleOf(tx.View, model.Accounts.Get(tx, tx.swapping[0]))
	tx.swapping = tx.swapping[1:]
	if slices.ContainsFunc(circle, func(u *model.Account) bool { return !tx.wouldGetIfFree(*u) }) {
		return
	}
	// All at once, so that nobody else who waits for one of the addresses gets it in between.
	for _, stored := range circle {
		u := *stored
		u.Address = ""
		tx.SaveAccount(&u)
	}
	for _, u := range circle {
		tx.judgeAgain(u.SCIMID)
	}
}

// holdSwaps leaves to an admin the swaps that are complete, and that the old policy did not let through.
func (tx *Tx) holdSwaps(waiting memdb.Range[model.Account]) {
	for u := range waiting.All() {
		for _, other := range circleOf(tx.View, u) {
			tx.insist(tx.ReviewOf(other))
		}
	}
}

// waitsForHolder reports whether a user has one address in effect, and is held because another user has their new one.
func waitsForHolder(v query.View, u *model.Account) bool {
	if u == nil || u.Address == "" || u.Address == u.Wanted {
		return false
	}
	r := v.ReviewOf(u)
	return r != nil && r.Reason == policy.AddressTaken && !r.Reopened
}

// circleOf returns the users of whom each waits for the next one's address, and the last for start's, or nil.
func circleOf(v query.View, start *model.Account) (circle []*model.Account) {
	seen := map[string]bool{}
	for u := start; waitsForHolder(v, u) && !seen[u.UserID]; u = model.AccountByAddress.Get(v, string(u.Wanted)) {
		if circle, seen[u.UserID] = append(circle, u), true; u.Wanted == start.Address {
			return circle
		}
	}
	return nil
}

// wouldGetIfFree reports whether judging u would put their asserted address in effect if nobody had it.
func (tx *Tx) wouldGetIfFree(u model.Account) bool {
	f := tx.FactsInDoubt(&u, u.Wanted)
	f.Taken = f.Doubt != ""
	out, _ := tx.verdict(&u, f, ByCircumstance)
	return out.Verdict != policy.Hold
}
