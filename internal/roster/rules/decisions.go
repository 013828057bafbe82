package rules

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// standingDecision returns the decision about an address if its reason still
// holds. One that has lapsed is forgotten, so that it can't come back.
func standingDecision(v query.View, u *model.Account, a policy.Address, f policy.Facts) *model.Decision {
	d := query.DecisionOn(u, a)
	if d == nil {
		return nil
	}
	// A duplicate stays one when the other user leaves, and a signup stays rejected when the IdP goes.
	stands := f.Shows(d.Reason) || u.Connection == "" && (d.Reason == policy.AddressTaken || d.Reason == policy.HasIdP)
	if d.Approved {
		// An admin's own edit was an exception only while such edits went unchecked.
		stands = d.Reason == f.Mismatch && (d.Review != "" || f.Exempt || !v.PolicyFor(u.Company).Level.Checks(policy.AtAdmin))
	}
	if !stands {
		ForgetDecision(u, a)
		return nil
	}
	return d
}

// RecordDecision puts a decision in place of any other about its address.
func RecordDecision(u *model.Account, d model.Decision) {
	ForgetDecision(u, d.Address)
	u.Decisions = append(slices.Clip(u.Decisions), d)
}

// ForgetDecision drops u's decision about an address.
func ForgetDecision(u *model.Account, a policy.Address) {
	keepDecisions(u, func(d model.Decision) bool { return d.Address != a })
}

// dropUnusedDecisions forgets those about a company or an address that u has left.
func dropUnusedDecisions(v query.View, u *model.Account) {
	keepDecisions(u, func(d model.Decision) bool {
		return d.Company == u.Company && (d.Address == u.Wanted || d.Approved && !u.Spare && (d.Address == u.Address && v.IsIn(u) || slices.Contains(v.Fallbacks(u), d.Address)))
	})
}

func keepDecisions(u *model.Account, keep func(model.Decision) bool) {
	u.Decisions = slices.Collect(query.Where(slices.Values(u.Decisions), keep))
}

// openReview opens a review about an address of u, unless that very question is open.
// A different question gets a new id, so an admin never answers one that they didn't see.
func (tx *Tx) openReview(u *model.Account, a policy.Address, out policy.Outcome) {
	r := model.Review{
		ID: NewID(), User: u.UserID, Company: u.Company, Connection: u.Connection, Email: string(a), Address: a,
		Outcome: out, Policy: tx.AppliedTo(u.Company), Signup: u.Admission != model.Admitted, Opened: tx.Draft.Now, State: model.Open,
	}
	if a == u.Wanted {
		r.Email = u.Email
	}
	doubt := tx.Doubt(u, a) // while the earlier review, which may pass one on, is open
	known := tx.HeldAs(u.UserID)
	if open := tx.ReviewAbout(u, a); open != nil && open.Outcome == out {
		r = *open
		r.Signup = u.Admission != model.Admitted // a merge may have admitted them
	} else if earlier := tx.ReviewOf(u); earlier != nil {
		r.OwesMail = earlier.OwesMail
		tx.CloseReview(u, model.Settled, "The facts changed, and a newer review took its place.")
	}
	if out.Verdict == policy.Hold {
		r.Doubt = doubt
	}
	model.Reviews.Put(tx.Draft, &r)
	if tx.HeldAs(u.UserID) != known {
		tx.WakeAt(a)
		tx.wakeBehind(u.UserID)
	}
}

// CloseReview closes the open review about an account, if there is one.
func (tx *Tx) CloseReview(u *model.Account, state model.ReviewState, note string) {
	open := tx.ReviewOf(u)
	if open == nil {
		return
	}
	r := *open
	r.State, r.Closed, r.ClosedBy, r.Note = state, tx.Draft.Now, tx.Actor, note
	model.Reviews.Put(tx.Draft, &r)
	if r.Reason == policy.OverCap {
		tx.offerRoom(r.Company)
	}
}

// insist has an open review stay so, as a reopened one does, whatever becomes of its ground.
func (tx *Tx) insist(open *model.Review) {
	r := *open
	r.Reopened = true
	model.Reviews.Put(tx.Draft, &r)
}
