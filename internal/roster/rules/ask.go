package rules

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// AskAdmin has a review open about an account's wanted address that only an admin answers. One with this outcome stays.
func (tx *Tx) AskAdmin(u *model.Account, out policy.Outcome) {
	tx.openReview(u, u.Wanted, out)
	tx.insist(tx.ReviewOf(u))
}

// keepTwinWaiting is for an account that is about to lose its address. That must not let the same person back in by another account.
func (tx *Tx) keepTwinWaiting(stored *model.Account) {
	if twin := TwinOf(tx.View, stored, false); twin != nil && tx.ReviewOf(twin) != nil {
		tx.insist(tx.ReviewOf(twin))
	}
	tx.KeepSignupsWaiting(stored.Address, func(u *model.Account) bool {
		return u.Connection != "" && u.Connection == stored.Connection && !IsAnother(&model.Leaver{Profile: stored.Profile, Email: stored.Email}, u)
	})
}

// KeepSignupsWaiting leaves to an admin some of the signups that wait for an address, which its holder is about to give up.
func (tx *Tx) KeepSignupsWaiting(a policy.Address, which func(*model.Account) bool) {
	for u := range tx.AccountsAt(a, "") {
		if r := tx.ReviewAbout(u, a); r != nil && r.Reason == policy.AddressTaken && u.Admission == model.Pending && which(u) {
			tx.insist(r)
		}
	}
}
