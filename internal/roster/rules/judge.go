package rules

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// This file has the rules of docs/decisions.md. It gathers an account's facts, asks [policy.Policy.Judge] for the verdict, and
// keeps the account's one review in step: that is open until an admin decides or its reason lapses. The reasons are in policy/reason.go.
// Judging is repeatable: on an account that has been judged, it changes nothing.

// Cause is why an account is judged.
type Cause bool

const (
	// ByRequest is a request that changed the account's address or active. It can be refused.
	ByRequest Cause = true
	// ByCircumstance is a change around the account. It evicts nobody, and has no request to refuse.
	ByCircumstance Cause = false
)

// Judge brings what is in effect for u, and u's review, in line with what u wants.
// The caller saves u, or after a Reject drops the whole plan.
//
// It keeps this true: an account that is not dormant has what it wants, or an open review, or a rejection.
func (tx *Tx) Judge(u *model.Account, why Cause) policy.Outcome {
	tx.matchCompany(u, why)
	out := tx.judgeInCompany(u, why)
	if out.Verdict == policy.Reject {
		return out
	}
	company := u.Company
	if tx.matchCompany(u, ByCircumstance); u.Company != company { // what kept it in its company has just lapsed
		return tx.Judge(u, ByCircumstance)
	}
	return out
}

func (tx *Tx) judgeInCompany(u *model.Account, why Cause) policy.Outcome {
	base := query.View{Reader: tx.Draft.Base}
	in := u.Admission != model.Pending && (u.Address != "" || base.IsIn(model.Accounts.Get(base, u.SCIMID)))
	switch {
	case tx.IsDormant(u):
		u.Address = ""
		tx.CloseReview(u, model.Settled, "The user is no longer active.")
		return query.Accepted
	case MayBeAnother(tx.View, u):
		Unadmit(u)
		tx.openReview(u, u.Wanted, otherPerson)
		return otherPerson
	case model.UserOf(tx, u.UserID).LeftSinceBackup:
		Unadmit(u)
		tx.openReview(u, u.Wanted, leftSinceBackup)
		return leftSinceBackup
	case tx.HasDroppedBarred(u):
		tx.AskAdmin(u, barred)
		return barred
	case in && u.Address == u.Wanted && (u.Wanted != "" || why == ByCircumstance):
		return tx.recheck(u)
	}

	tx.askAgain(u, why)
	if !in && u.Admission != model.Pending && tx.MayHaveLeft(u) {
		Unadmit(u)
	}
	f := tx.FactsInDoubt(u, u.Wanted)
	f.Full = u.Admission != model.Admitted && !in && tx.isFull(u)
	out, decided := tx.verdict(u, f, why)
	switch out.Verdict {
	case policy.Reject:
		return out
	case policy.Hold:
		wasAdmitted := u.Admission != model.Pending
		// A member without an address who asks for a barred one may be that person, on an older account.
		tx.withhold(u, in && (u.Address != "" || why == ByCircumstance || !f.Barred), f)
		if wasAdmitted && u.Admission == model.Pending {
			return tx.Judge(u, ByCircumstance) // as the signup that it is now
		}
		if in && u.Address == u.Wanted && !decided {
			return tx.recheck(u) // it asks for no address, and has none to keep
		}
	default:
		u.Address, u.Admission = u.Wanted, cmp.Or(u.Admission, model.Provisional)
	}
	if decided {
		// A rejected change becomes a rejected signup when the user loses the address that they had kept.
		rejected := func(b *model.PastAddress) bool { return b.Address == u.Wanted }
		if u.Admission == model.Pending && u.Wanted != "" && !query.Exists(query.Where(model.RejectedByUser.Equal(tx, u.UserID).All(), rejected)) {
			tx.barRejected(u, u.Wanted)
		}
		tx.recheck(u)
		return out
	}
	return tx.conclude(u, u.Wanted, out)
}

var barred = policy.Outcome{Verdict: policy.Hold, Reason: policy.Barred}

// verdict is the answer to an account that wants an address which is not in effect. It is decided if that is an admin's rejection.
func (tx *Tx) verdict(u *model.Account, f policy.Facts, why Cause) (out policy.Outcome, decided bool) {
	switch d := standingDecision(tx.View, u, u.Wanted, f); {
	case d != nil && !d.Approved:
		return policy.Outcome{Verdict: policy.Hold, Reason: d.Reason}, true
	case d != nil:
		f = f.Approved()
	}
	rules := tx.PolicyFor(u.Company)
	if why == ByCircumstance && rules.OnMismatch == policy.Reject {
		rules.OnMismatch = policy.Hold
	}
	out = rules.Judge(MomentOf(u), f)
	if r := tx.ReviewAbout(u, u.Wanted); r != nil && r.Verdict == policy.Hold && stands(r, f, out) {
		return r.Outcome, false
	}
	return out, false
}

// stands reports whether an open review is still the question, given what policy says now. A hold lasts
// as long as its ground, whatever becomes of the policy, and gives way only to a graver one.
func stands(r *model.Review, f policy.Facts, now policy.Outcome) bool {
	switch {
	case r.Reopened: // it is the admin's to decide, unless a domain answers it
		return r.Reason != policy.UnlistedDomain || f.Shows(r.Reason)
	case r.Verdict != policy.Hold, r.Reason == policy.OverCap, r.Reason == policy.OtherPerson, r.Reason == policy.LeftSinceBackup:
		return false
	}
	return f.Shows(r.Reason) && (now.Verdict != policy.Hold || !now.Reason.Outweighs(r.Reason))
}

// withhold keeps u's wanted address from taking effect. An account that is in stays as it is.
// One that is coming back gets the last address that it may still have, or else is pending.
func (tx *Tx) withhold(u *model.Account, in bool, wanted policy.Facts) {
	if in {
		return
	}
	if a, ok := fallback(tx.View, u, u.Wanted); ok && a != "" && !wanted.Barred {
		u.Address = a
	} else {
		Unadmit(u)
	}
}

// fallback returns the latest of u's fallbacks that policy would accept now, other than one.
func fallback(v query.View, u *model.Account, other policy.Address) (policy.Address, bool) {
	for _, a := range v.Fallbacks(u) {
		f := v.FactsInDoubt(u, a)
		if d := standingDecision(v, u, a, f); d != nil && d.Approved {
			f = f.Approved()
		}
		if a != other && v.PolicyFor(u.Company).Judge(policy.AtChange, f).Verdict == policy.Accept {
			return a, true
		}
	}
	return "", false
}

// KeptAfterRejection returns the address with which u stays admitted if an admin rejects another, and whether there is one.
func KeptAfterRejection(v query.View, u model.Account, rejected policy.Address) (policy.Address, bool) {
	if a, ok := fallback(v, &u, rejected); ok {
		return a, true
	}
	return u.Address, u.Admission == model.Admitted && u.Address != "" && u.Address != rejected // and is flagged next
}

// recheck flags the address that u has in effect, or lifts its flag. It evicts nobody.
func (tx *Tx) recheck(u *model.Account) policy.Outcome {
	if u.Admission == model.Pending || u.Address == "" && u.Wanted != "" {
		tx.CloseReview(u, model.Settled, "An earlier decision covers the email.")
		return query.Accepted
	}
	f, out := tx.Facts(u, u.Address), query.Accepted
	if r := tx.ReviewAbout(u, u.Address); r != nil && r.Reopened && r.Verdict == policy.Flag && stands(r, f, out) {
		return r.Outcome
	}
	if d := standingDecision(tx.View, u, u.Address, f); d == nil || !d.Approved {
		out = tx.PolicyFor(u.Company).Recheck(MomentOf(u), f)
	}
	return tx.conclude(u, u.Address, out)
}

// conclude records the verdict on one of u's addresses, and returns the one that stands.
func (tx *Tx) conclude(u *model.Account, a policy.Address, out policy.Outcome) policy.Outcome {
	if out.Verdict != policy.Accept {
		tx.openReview(u, a, out)
		return out
	}
	if r := withdrawnApproval(tx.View, u); r != nil {
		tx.openReview(u, a, r.Outcome)
		tx.insist(tx.ReviewOf(u))
		return r.Outcome
	}
	u.Admission = model.Admitted
	tx.CloseReview(u, model.Settled, "The user's email is now accepted.")
	return out
}

// MomentOf returns the column of the policy in which an account's next address is judged.
func MomentOf(u *model.Account) policy.Moment {
	if u.Admission == model.Admitted {
		return policy.AtChange
	}
	return policy.AtSignup
}

// Unadmit makes u a signup again.
func Unadmit(u *model.Account) { u.Admission, u.Address = model.Pending, "" }

// matchCompany moves an account whose company follows its address. It is a signup in the new one.
func (tx *Tx) matchCompany(u *model.Account, why Cause) {
	if !tx.MatchedByDomain(u) || u.Spare || !u.Active && query.Sender(u) == "" {
		return
	}
	// An admin's word on the address, given or reopened, is about this company.
	if r := tx.ReviewAbout(u, u.Wanted); u.Company != "" && (query.DecisionOn(u, u.Wanted) != nil || r != nil && r.Reopened) {
		return
	}
	owners, former, admitted := tx.Owners(u.Wanted.Domain()), tx.OfFormerCompany(u), u.Admission != model.Pending
	switch {
	case query.ListedBy(owners, u.Company):
		return
	case (admitted || former) && owners == nil:
		return
	case admitted && !former && (why == ByCircumstance || !u.Active || u.Address == u.Wanted):
		return
	}
	if to := tx.PickOwner(owners, model.Connections.Get(tx, query.Sender(u))); to != u.Company {
		u.Company = to
		Unadmit(u)
	}
}
