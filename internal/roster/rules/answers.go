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
		b.Everywhere, b.From = b.Everywhere || tx.OwnsAlone(u.Company, b.Address), time.Time{}
		tx.AddPast(b, model.EndRejected)
	}
	tx.wakeBehind(u.UserID)
	tx.WakeAt(rejected)
}

// Reopen withdraws the decision of a review, if it still stands. What is in effect stays until the next one.
func (tx *Tx) Reopen(id string) error {
	closed, err := query.Find(tx.View, model.Reviews, "review", id)
	if err != nil {
		return err
	}
	r, stored := *closed, model.AccountOf(tx, closed.User)
	switch {
	case r.State == model.Open:
		return query.Fail(query.ErrConflict, "this review is open")
	case stored == nil:
		return query.Fail(query.ErrConflict, "the user of this review was deleted")
	case r.Reason == policy.OtherPerson:
		return query.Fail(query.ErrConflict, "whether two are one person is decided once. If a new hire got a leaver's identity, have the IdP delete the user, erase them here, and have the IdP create them again")
	case tx.IsDormant(stored):
		return query.Fail(query.ErrConflict, "the user is not active, so there is nothing to decide now")
	case tx.ReviewOf(stored) != nil:
		return query.Fail(query.ErrConflict, "the user has a newer review open, %s: decide that one", tx.ReviewOf(stored).ID)
	case r.Address != stored.Wanted && r.Address != stored.Address, !query.DecidedBy(stored, id):
		return query.Fail(query.ErrConflict, "no decision of this review still stands: it closed by itself, or the user's address, company or reason has changed since")
	}
	u := *stored
	ForgetDecision(&u, r.Address)
	if r.State == model.Approved {
		if r.Verdict = policy.Flag; r.Reason == policy.UnlistedDomain && !tx.Facts(&u, r.Address).Shows(r.Reason) {
			r.Reason = policy.Moderated // or the domain that was added meanwhile would answer it at once
		}
		if r.Signup || tx.Successor(r.Company) != u.Company {
			u.Admission = model.Provisional
		}
	} else {
		r.Verdict = policy.Hold
		tx.wakeBehind(u.UserID)
		for b := range model.RejectedByUser.Equal(tx, u.UserID).All() {
			if b.Address == r.Address || !b.Until.Before(closed.Closed) {
				model.PastAddresses.Delete(tx.Draft, b.ID)
			}
		}
	}
	r.Company, r.State, r.Reopened, r.Closed, r.ClosedBy = u.Company, model.Open, true, time.Time{}, ""
	model.Reviews.Put(tx.Draft, &r)
	tx.SaveAccount(&u)
	tx.Wake(&u)
	tx.AuditUser("review.reopen", &u, policy.Outcome{Reason: r.Reason}, "review "+id)
	return nil
}
