package rules

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// AskAdmin has a review open about an account's wanted address that only an admin answers. One with this outcome stays.
func (tx *Tx) AskAdmin(u *model.Account, out policy.Outcome) {
	tx.openReview(u, u.Wanted, out)
	tx.insist(tx.ReviewOf(u))
}

// askAgain renews a hold that only an admin answers, if its review closed without that, as when the account was dormant.
// Only an IdP's own request is a new word on its account, and that lifts no bar.
func (tx *Tx) askAgain(u *model.Account, why Cause) {
	if u.Admission != model.Pending || tx.ReviewOf(u) != nil || query.IsDeclined(u) {
		return
	}
	last := tx.LastReview(u.UserID)
	if last == nil || !last.Reopened || last.State != model.Settled || last.Verdict != policy.Hold || why == ByRequest && u.Connection != "" && last.Reason != policy.Barred ||
		last.Address != u.Wanted || tx.Successor(last.Company) != u.Company || last.Connection != query.Sender(u) && last.Connection != u.Connection {
		return
	}
	if past := tx.PastOf(u.UserID); past != nil && past[0].Until.After(last.Closed) { // they have been let in since
		return
	}
	tx.AskAdmin(u, last.Outcome)
	r := *tx.ReviewOf(u)
	r.Earlier, r.Suspects = last.Earlier, last.Suspects
	model.Reviews.Put(tx.Draft, &r)
}

// keepWaitingBehindNonmember has only an admin give a nonmember's address to whoever waits for it, who may be that person.
// After a deletion u is nil.
func (tx *Tx) keepWaitingBehindNonmember(stored, u *model.Account) {
	if stored.Kind == model.Nonmember && stored.Address != "" && stored.Connection == "" && (u == nil || !u.Active || u.Wanted != stored.Wanted && u.Wanted != stored.Address) {
		tx.keepSignupsWaiting(stored.Address, func(*model.Account) bool { return true })
	}
}

// keepTwinWaiting is for an account that is about to lose its address. That must not let the same person back in by another account.
func (tx *Tx) keepTwinWaiting(stored *model.Account) {
	if twin := TwinOf(tx.View, stored, false); twin != nil && tx.ReviewOf(twin) != nil {
		tx.insist(tx.ReviewOf(twin))
	}
	tx.keepSignupsWaiting(stored.Address, func(u *model.Account) bool {
		return u.Connection != "" && u.Connection == stored.Connection && !IsAnother(&model.Leaver{Profile: stored.Profile, Email: stored.Email}, u)
	})
}

// keepSignupsWaiting leaves to an admin some of the signups that wait for an address, which its holder is about to give up.
func (tx *Tx) keepSignupsWaiting(a policy.Address, which func(*model.Account) bool) {
	for u := range tx.AccountsAt(a, "") {
		if r := tx.ReviewAbout(u, a); r != nil && r.Reason == policy.AddressTaken && u.Admission == model.Pending && which(u) {
			tx.insist(r)
		}
	}
}
