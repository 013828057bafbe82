package rules

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// A restore undoes departures. Whoever the directory shows to have left waits for an admin, or until they are deactivated again.

var leftSinceBackup = policy.Outcome{Verdict: policy.Hold, Reason: policy.LeftSinceBackup}

// HoldLeftSinceBackup takes the admission of a user whom the directory has as a leaver.
func (tx *Tx) HoldLeftSinceBackup(u *model.Account) {
	tx.keepTwinWaiting(u)
	tx.setLeftSinceBackup(u, true)
	tx.Wake(u)
}

func (tx *Tx) setLeftSinceBackup(u *model.Account, left bool) {
	if user := model.UserOf(tx, u.UserID); user.LeftSinceBackup != left {
		user.LeftSinceBackup = left
		model.PutUser(tx.Draft, user)
		tx.wakeBehind(u.UserID)
		tx.mayHaveEnded(u.UserID, false)
	}
}
