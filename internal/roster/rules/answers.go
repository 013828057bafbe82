package rules

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// An admin's answers to reviews. Each takes a copy of the account, and saves it.

// Approve puts an open review's address in effect, in the company that u names. It changes nothing if it refuses.
func (tx *Tx) Approve(u *model.Account, r *model.Review, take bool, note string) error {
	// To say who a user is doesn't answer what speaks against their address, which is judged next.
	if f := tx.Facts(u, r.Address); r.Reason != policy.OtherPerson || u.Company != r.Company || f.Mismatch == "" && !f.Barred {
		if err := tx.admit(u, grant{address: r.Address, take: take, review: r.ID}); err != nil {
			return err
		}
	}
	if c := model.Connections.Get(tx, u.ReleasedBy); c != nil && u.Company != r.Company && !query.Serves(c, u.Company) {
		tx.detach(u)
	}
	if r.Reason == policy.OtherPerson {
		tx.PutLeaver(u.UserID, nil)
	}
	tx.setLeftSinceBackup(u, false)
	tx.CloseReview(u, model.Approved, note)
	tx.SaveAccount(u)
	tx.Wake(u) // the wanted address may be another, whose rejection was in the old company
	tx.AuditUser("review.approve", u, policy.Outcome{Reason: r.Reason}, "review "+r.ID)
	return nil
}

// Reject answers an open review with no. If it asks whether an account is still its user's, that makes a new user of who has it.
func (tx *Tx) Reject(u *model.Account, r *model.Review, note string) {
	tx.CloseReview(u, model.Rejected, note)
	if r.Reason == policy.OtherPerson {
		tx.separate(u)
	} else {
		tx.setLeftSinceBackup(u, false)
		tx.decline(u, r)
	}
	tx.AuditUser("review.reject", u, policy.Outcome{Reason: r.Reason}, "review "+r.ID)
}

// decline keeps the address of a rejected review from being u's, and saves u.
func (tx *Tx) decline(u *model.Account, r *model.Review) {
	if a, stays := KeptAfterRejection(tx.View, *u, r.Address); stays {
		u.Address = a
	} else {
		tx.barRejected(u, r.Address)
		Unadmit(u)
	}
	// A reopened review may have outlived its reason. The rejection then rests on the admin's word alone, which never lapses.
	d := model.Decision{Address: r.Address, Company: u.Company, Reason: r.Reason, Review: r.ID}
	if !tx.FactsInDoubt(u, r.Address).Shows(d.Reason) {
		d.Reason = policy.Moderated
	}
	RecordDecision(u, d)
	tx.Judge(u, ByCircumstance)
	tx.SaveAccount(u)
}

// barRejected bars the addresses that a rejected user has given in their company, or before they had one.
func (tx *Tx) barRejected(u *model.Account, rejected policy.Address) {
	for _, b := range tx.HistoryOf(u.UserID) {
		// An earlier rejection stands by itself, and a colleague's address may have been sent by mistake.
		spares := func(o model.PastAddress) bool {
			if o.User == u.UserID {
				return o.Ending == model.EndRejected && o.Company == b.Company
			}
			return o.WasInEffect() && !b.WasInEffect()
		}
		present := b.Address == rejected || b.Address == u.Wanted
		if !b.Everywhere && tx.Successor(b.Company) != u.Company || !present && query.Exists(query.Where(tx.Bearers(b.Address), spares)) {
			continue
		}
		b.Everywhere, b.From, b.Asked = b.Everywhere || tx.HasOwned(u.Company, b.Address), time.Time{}, false
		tx.AddPast(b, model.EndRejected)
	}
	tx.wakeBehind(u.UserID)
	tx.WakeAt(rejected)
}
