package rules

import (
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// UndoWithin is how long a decision can be undone. After that it can only be reopened.
const UndoWithin = time.Hour

// maxWithdrawn is how many of its earlier decisions a review keeps.
const maxWithdrawn = 20

// Reopen withdraws the decision of a review, if it still stands. What is in effect stays until the next one.
func (tx *Tx) Reopen(id string) error {
	r, u, err := tx.standingReview(id)
	if err != nil {
		return err
	}
	ForgetDecision(u, r.Address)
	if r.State == model.Approved {
		r.Verdict = policy.Flag
		if r.Signup || tx.Successor(r.Company) != u.Company {
			u.Admission = model.Provisional
		}
	} else {
		r.Verdict = policy.Hold
	}
	tx.withdraw("review.reopen", r, u)
	return nil
}

// withdrawnApproval returns the reopened review of a provisional user who may be a leaver, if it has closed without an admin's word.
func withdrawnApproval(v query.View, u *model.Account) *model.Review {
	if u.Admission != model.Provisional {
		return nil
	}
	return query.First(query.Where(model.ReviewsByUser.Equal(v, u.UserID).All(), func(r *model.Review) bool {
		return r.Reopened && r.State == model.Settled && r.Verdict == policy.Flag && r.Address == u.Address && r.Company == u.Company &&
			(r.Doubt != "" || r.Reason == policy.Barred)
	}))
}

// AllowUndo notes with a review that was just decided what its user's account was before.
func (tx *Tx) AllowUndo(id, batch string, before *model.Account) {
	r := *model.Reviews.Get(tx, id)
	// These answers do more than change the account.
	if r.Reason == policy.OtherPerson || r.Reason == policy.LeftSinceBackup || before.ReleasedBy != model.AccountOf(tx, r.User).ReleasedBy {
		return
	}
	r.Prior = &model.Prior{Batch: batch, Company: before.Company, Admission: before.Admission, Address: before.Address, Decisions: before.Decisions}
	model.Reviews.Put(tx.Draft, &r)
}

// CanUndo reports whether a review's decision is of a kind, and recent enough, to be undone.
func CanUndo(r *model.Review, now time.Time) bool {
	return r.Prior != nil && now.Sub(r.Closed) <= UndoWithin
}

// ErrNoUndo refuses what CanUndo rules out.
var ErrNoUndo = query.Fail(query.ErrConflict, "there is no decision to undo: that works once, within an hour, and not if it added a domain or took an email. A closed review may still be reopened")

// Undo is Reopen, and also puts back what was in effect before the decision. It changes nothing if it refuses.
func (tx *Tx) Undo(id string) error {
	r, u, err := tx.standingReview(id)
	if err != nil {
		return err
	}
	if !CanUndo(r, tx.Draft.Now) {
		return ErrNoUndo
	}
	was, others := r.Prior, func(b model.PastAddress) bool { return b.User != u.UserID }
	if was.Address != "" && was.Address != u.Address && (tx.IsTaken(u, was.Address) || query.Exists(query.Where(tx.Bars(u, was.Address), others))) {
		return query.Fail(query.ErrConflict, "%s has passed to another user, or was barred, since the decision: reopen the review instead", was.Address)
	}
	later := func(other *model.Review) bool { return other.ID > r.ID && !other.Closed.Before(r.Closed) }
	if was.Admission != model.Pending && u.Admission == model.Pending && query.Exists(query.Where(model.ReviewsByUser.Equal(tx, u.UserID).All(), later)) {
		return query.Fail(query.ErrConflict, "a later review has left the user without access: reopen this one instead")
	}
	decided, mayHaveLeft := r.Closed, u.Admission == model.Pending && tx.MayHaveLeft(u) // another record of theirs may have ended meanwhile
	movesBack := tx.Successor(was.Company) != u.Company
	contested := r.State == model.Approved && r.Address != was.Address && (r.Reason == policy.Barred || r.Doubt != "")
	u.Company, u.Admission, u.Address, u.Decisions = tx.Successor(was.Company), was.Admission, was.Address, was.Decisions
	tx.withdraw("review.undo", r, u)
	if contested {
		tx.onlyWanted(u.UserID, r.Address, decided)
	}
	if mayHaveLeft = mayHaveLeft || movesBack && u.Connection == "" && tx.LeaverBehindIdP(u) != ""; mayHaveLeft && u.Admission != model.Pending {
		tx.holdAsLeaver(*u, "")
	}
	return nil
}

// onlyWanted has a user's history say that an address was not theirs since some time. Having had it would lift a bar or a doubt.
func (tx *Tx) onlyWanted(user string, a policy.Address, since time.Time) {
	for _, stored := range tx.PastOf(user) {
		if b := *stored; b.Address == a && !b.From.Before(since) {
			b.From = time.Time{}
			model.PastAddresses.Put(tx.Draft, &b)
		}
	}
}

// standingReview returns copies of a review whose decision still stands, and of its user's account.
func (tx *Tx) standingReview(id string) (*model.Review, *model.Account, error) {
	r, err := query.Find(tx.View, model.Reviews, "review", id)
	if err != nil {
		return nil, nil, err
	}
	switch u := model.AccountOf(tx, r.User); {
	case r.State == model.Open:
		err = query.Fail(query.ErrConflict, "this review is open")
	case u == nil:
		err = query.Fail(query.ErrConflict, "the user of this review was deleted")
	case r.Reason == policy.OtherPerson:
		err = query.Fail(query.ErrConflict, "whether two are one person is decided once. If a new hire got a leaver's identity, have the IdP delete the user, erase them here, and have the IdP create them again")
	case tx.IsDormant(u):
		err = query.Fail(query.ErrConflict, "the user is not active, so there is nothing to decide now")
	case tx.ReviewOf(u) != nil:
		err = query.Fail(query.ErrConflict, "the user has a newer review open, %s: decide that one", tx.ReviewOf(u).ID)
	case r.Address != u.Wanted && r.Address != u.Address, !query.DecidedBy(u, id):
		err = query.Fail(query.ErrConflict, "no decision of this review still stands: it closed by itself, or the user's email, company or reason has changed since")
	default:
		return new(*r), new(*u), nil
	}
	return nil, nil, err
}

// withdraw opens a decided review again, lifts the bars of a rejection, and saves the review and the account.
func (tx *Tx) withdraw(action string, r *model.Review, u *model.Account) {
	tx.wakeBehind(u.UserID)
	if r.State == model.Rejected {
		if r.Reason == policy.LeftSinceBackup { // the rejection took the place of this mark
			tx.setLeftSinceBackup(u, true)
		}
		tx.forgetPast(u.UserID, func(b model.PastAddress) bool {
			return b.Ending == model.EndRejected && (b.Address == r.Address || !b.Until.Before(r.Closed))
		})
	} else if r.Reason == policy.UnlistedDomain && !tx.Facts(u, r.Address).Shows(r.Reason) {
		r.Reason = policy.Moderated // or the domain that was added meanwhile would answer it at once
	}
	r.Earlier = append(slices.Clip(r.Earlier[max(len(r.Earlier)+1-maxWithdrawn, 0):]), model.EarlierDecision{State: r.State, Closed: r.Closed, ClosedBy: r.ClosedBy, Note: r.Note})
	r.Company, r.State, r.Reopened, r.Closed, r.ClosedBy, r.Prior, r.Suspects = u.Company, model.Open, true, time.Time{}, "", nil, nil
	model.Reviews.Put(tx.Draft, r)
	tx.SaveAccount(u)
	tx.Wake(u)
	tx.AuditUser(action, u, policy.Outcome{Reason: r.Reason}, "review "+r.ID)
}
