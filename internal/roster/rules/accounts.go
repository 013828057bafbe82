package rules

import (
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Every account is written here, so that its history is kept and whoever it affects is judged again.

// NewAccount returns the first account of a new user. It is not stored yet.
func (tx *Tx) NewAccount(kind model.Kind, company string) model.Account {
	id := NewID()
	return model.Account{SCIMID: id, UserID: id, Kind: kind, Company: company, Active: true, Created: tx.Draft.Now, Modified: tx.Draft.Now}
}

// Touch notes that what SCIM returns for an account has changed.
func (tx *Tx) Touch(u *model.Account) { u.Version, u.Modified = u.Version+1, tx.Draft.Now }

// SaveAccount stores an account that has been judged.
func (tx *Tx) SaveAccount(u *model.Account) {
	stored := model.Accounts.Get(tx, u.SCIMID)
	if stored == nil {
		if u.SCIMID == u.UserID {
			tx.giveUsername(u)
		}
		// Whoever is first known as a leaver stays one at that address, whatever becomes of the company.
		if b := tx.Bearing(u, u.Wanted); !u.Active && tx.HasOwned(u.Company, u.Wanted) {
			b.Everywhere = true
			tx.AddPast(b, model.EndPaused)
		}
		stored = &model.Account{Kind: u.Kind, Company: u.Company, Active: true}
	} else if stored.UserID == u.UserID {
		tx.remember(stored, u)
		tx.noteReturn(stored, u)
		tx.keepWaitingBehindNonmember(stored, u)
	}
	u.Demoted = u.Kind == model.Nonmember && (stored.Demoted || stored.Kind != u.Kind)
	moved := tx.Successor(stored.Company) != u.Company
	if u.Address != stored.Address || moved {
		if u.Since = nil; u.Address != "" && !u.Created.Equal(tx.Draft.Now) {
			u.Since = new(tx.Draft.Now)
		}
	}
	if tx.putTidied(u); tx.suspendedIn != nil && tx.IsSuspended(u.UserID) {
		tx.suspendedIn = nil
	}

	listsOthers := !slices.Equal(u.OtherAddresses(), stored.OtherAddresses())
	if moved || u.Address != stored.Address || u.Active != stored.Active || u.Kind != stored.Kind || u.Spare != stored.Spare ||
		u.Wanted != stored.Wanted || u.Admission != stored.Admission || listsOthers || u.Connection != "" && stored.Connection == "" {
		if tx.wakeBehind(u.UserID); !u.Active || !u.Spare && (moved || u.Kind != stored.Kind || tx.IsSuspended(u.UserID)) {
			tx.mayHaveEnded(u.UserID, false)
		}
	}
	if stored.Active && !u.Active && !u.Spare {
		tx.setLeftSinceBackup(u, false)
	}
	if u.Connection != "" && (moved || stored.Connection == "") {
		tx.wakeAll(model.WaitingSignups.Equal(tx, u.Company).All())
	}
	if waitsForHolder(tx.View, u) {
		tx.swapping = append(tx.swapping, u.SCIMID)
	}
	if stored.Admission != model.Pending && (moved || !countsTowardCap(tx.View, u)) {
		tx.offerRoom(tx.Successor(stored.Company))
	}
}

// putTidied stores an account without what no longer applies to it.
func (tx *Tx) putTidied(u *model.Account) {
	if u.ReleasedBy == "" {
		u.Kept, u.Run = false, nil
	}
	if !query.AwaitsAdoption(u) {
		u.Handover = ""
	}
	dropUnusedDecisions(tx.View, u)
	model.Accounts.Put(tx.Draft, u)
}

// RemoveAccount deletes an account. Its user's history, suspension and closed reviews stay.
func (tx *Tx) RemoveAccount(stored *model.Account) {
	tx.CloseReview(stored, model.Settled, "The user was deleted.")
	tx.keepWaitingBehindNonmember(stored, nil)
	tx.Drop(stored)
	tx.mayHaveEnded(stored.UserID, false)
	if stored.Spare {
		return
	}
	if user := model.UserOf(tx, stored.UserID); model.AccountsOf(tx, user.ID) == nil {
		user.Deleted, user.LastName, user.Left = tx.Draft.Now, strings.Clone(stored.Profile.Name), deletedLeaver(tx.View, stored)
		if externalID(stored) == "" && user.IsSuspended() && !MayBeAnother(tx.View, stored) { // lookalikes are compared with it
			user.Left = &model.Leaver{Profile: stored.Profile}
		}
		model.PutUser(tx.Draft, user)
	} else {
		// An older account must not take over, and admins must still find the user.
		left := *stored
		left.SCIMID, left.Connection, left.Asserted, left.Active, left.Address = NewID(), "", nil, false, ""
		tx.putTidied(&left)
	}
	tx.offerRoom(stored.Company)
	tx.AuditUser("user.delete", stored, policy.Outcome{}, "")
}

// Drop takes an account out of its groups and out of the roster.
func (tx *Tx) Drop(stored *model.Account) {
	tx.remember(stored, nil)
	tx.wakeBehind(stored.UserID)
	tx.Ungroup(stored, func(*model.Group) bool { return true })
	model.Accounts.Delete(tx.Draft, stored.SCIMID)
}

// Suspend shuts a user out, or ends that. Their account is stored.
func (tx *Tx) Suspend(u *model.Account, suspended bool) {
	user := model.UserOf(tx, u.UserID)
	if user.IsSuspended() == suspended {
		return
	}
	if user.Suspended = (time.Time{}); suspended {
		user.Suspended = tx.Draft.Instant
	}
	model.PutUser(tx.Draft, user)
	if suspended {
		tx.barSuspended(u)
	} else {
		tx.releaseLookalikes(u.UserID)
	}
	tx.wakeBehind(u.UserID)
	tx.offerRoom(u.Company)
}

// barSuspended fixes how far a suspended user's addresses are barred. Members who have no address, and wait for one
// of those, lose their admission: they may be that person.
func (tx *Tx) barSuspended(u *model.Account) {
	tx.mayHaveEnded(u.UserID, true)
	for _, b := range tx.HistoryOf(u.UserID) {
		if b.Everywhere = b.Everywhere || tx.HasOwned(b.Company, b.Address); b.Everywhere && b.Until.Equal(query.Lasting) && !b.WasInEffect() { // it stays so once a company has the domain
			tx.AddPast(b, model.EndWithdrawn)
		}
		for stored := range model.WaitingByMailbox.Equal(tx, string(model.Mailbox(b.Address))).All() {
			if other := *stored; other.Address == "" && tx.IsIn(stored) && tx.IsBarred(stored, other.Wanted) {
				Unadmit(&other)
				tx.SaveAccount(&other)
				tx.AuditUser("user.judge", &other, policy.Outcome{Verdict: policy.Hold, Reason: policy.Barred}, "")
			}
		}
	}
}
