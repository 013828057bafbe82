package rules

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// A member whom no IdP manages may be the second record of someone who has left. Nothing else would end their access, so an admin is
// asked whenever a command makes that possible where it was not before. It doesn't matter which command does it, or how.

// mayHaveEnded notes a user about whom the command has said something. What only follows from a command evicts nobody.
func (tx *Tx) mayHaveEnded(user string) {
	if !tx.settling {
		tx.ended = append(tx.ended, user)
	}
}

// holdSecondRecords compares such users, as they were and as they are, with all whom no IdP manages.
func (tx *Tx) holdSecondRecords() {
	base := query.View{Reader: tx.Draft.Base}
	for _, user := range slices.Compact(slices.Sorted(slices.Values(tx.ended))) {
		if u, was := model.AccountOf(tx, user), model.AccountOf(base, user); tx.isExposed(u, was) && tx.WasEndedElsewhere(u) && !base.WasEndedElsewhere(was) {
			tx.holdAsLeaver(*u, user)
		}
		d := tx.departureOf(user)
		for _, other := range unmanagedNamesakes(tx.View, d.bearers, d.suspends) {
			if u, was := model.AccountOf(tx, other), model.AccountOf(base, other); tx.isExposed(u, was) && d.holds(tx.View, base, u, was) {
				tx.holdAsLeaver(*u, user)
			}
		}
	}
	tx.ended = nil
}

// isExposed reports whether an account has an admission that no IdP stands behind, and that this command has not just given it.
func (tx *Tx) isExposed(u, was *model.Account) bool {
	return u != nil && was != nil && u.Connection == "" && was.Connection == "" && u.Admission != model.Pending && was.Admission != model.Pending && (was.Active || !u.Active)
}

// A departure is what a command has made of a user who is gone.
type departure struct {
	// bearers has the addresses by which they are gone, and earlier all that they had before.
	bearers, earlier []model.PastAddress
	// ends is set if the command is their end, and suspends if that is an admin's suspension.
	ends, suspends bool
	// evicts is set if an IdP sent them, or they are suspended. Any other was most likely put away as a duplicate, which says nothing of a member.
	evicts, evicted bool
}

func (tx *Tx) departureOf(user string) (d departure) {
	if d.bearers = goneBy(tx.View, user); d.bearers == nil {
		return d
	}
	base := query.View{Reader: tx.Draft.Base}
	u, was := model.AccountOf(tx, user), model.AccountOf(base, user)
	d.earlier, d.evicted = base.HistoryOf(user), speaksAgainstMembers(base, user)
	d.evicts = d.evicted || speaksAgainstMembers(tx.View, user) // a deleted account no longer says who sent it
	d.suspends = model.UserOf(tx, user).Suspended.After(model.UserOf(base, user).Suspended)
	deactivates := was != nil && was.Active && (u == nil || !u.Active)
	d.ends = d.suspends || deactivates || was != nil && u != nil && !u.Active && was.Connection == "" && u.Connection != ""
	for i, b := range d.bearers {
		if deactivates && !b.Until.Before(tx.Draft.Instant) { // they had or wanted it until now
			d.bearers[i].Until, d.bearers[i].Ending = tx.Draft.Instant, ""
		}
	}
	return d
}

func goneBy(v query.View, user string) []model.PastAddress {
	return slices.Collect(query.Where(slices.Values(v.HistoryOf(user)), v.IsGone))
}

func speaksAgainstMembers(v query.View, user string) bool {
	u := model.AccountOf(v, user)
	return v.IsSuspended(user) || u != nil && query.Sender(u) != "" || slices.ContainsFunc(v.HistoryOf(user), func(b model.PastAddress) bool { return b.Connection != "" })
}

// holds reports whether the departure is a reason to ask about an account, and was none before. An end is
// always one, unless an admin has answered for it.
func (d departure) holds(v, base query.View, u, was *model.Account) bool {
	isIn := was.Address != "" || base.IsIn(was)
	if isIn && !d.evicts {
		return false
	}
	var known []string
	for l := range base.Leavers(was, slices.Values(d.earlier)) {
		if base.Reaches(was, l, d.suspends) && (!d.ends && (d.evicted || !isIn) || base.WasAnswered(was.UserID, l.Theirs)) {
			known = append(known, model.AtAnyDomain(l.Own.Address))
		}
	}
	for _, b := range d.earlier { // an account that is deleted or transferred no longer says who released it
		if !b.Other && base.WasSentBeside(was, b) {
			known = append(known, model.AtAnyDomain(b.Address))
		}
	}
	return query.Exists(query.Where(v.Leavers(u, slices.Values(d.bearers)), func(l query.Likeness) bool {
		return v.Reaches(u, l, d.suspends) && !slices.Contains(known, model.AtAnyDomain(l.Own.Address))
	}))
}

// wakeSecondRecords wakes those who wait without an IdP, and have ever had a name by which a user is gone.
func (tx *Tx) wakeSecondRecords(user string) {
	for _, other := range unmanagedNamesakes(tx.View, goneBy(tx.View, user), tx.IsSuspended(user)) {
		if u := model.AccountOf(tx, other); u != nil && u.Connection == "" && u.Admission == model.Pending {
			tx.Wake(u)
		}
	}
}

// unmanagedNamesakes returns at least the users whom no IdP manages, and who have, want or had a name in someone's history.
// Their IdP may have a crowd of namesakes. Unless all is set, none of those is read if it has released nobody.
func unmanagedNamesakes(v query.View, history []model.PastAddress, all bool) (users []string) {
	for _, theirs := range history {
		name, past := model.AtAnyDomain(theirs.Address), model.PastByMailbox
		for u := range model.UnmanagedByMailbox.Prefix(v, name).All() {
			users = append(users, u.UserID)
		}
		if theirs.Other {
			past = model.TellingByMailbox
		}
		skipsTheirs := !all && theirs.Connection != "" && !model.ReleasedAccounts.Equal(v, theirs.Connection).Exceeds(0)
		for own := range past.Prefix(v, name).All() {
			if (!skipsTheirs || own.Connection != theirs.Connection) && (!own.Other || !theirs.Other) {
				users = append(users, own.User)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(users)))
}

var leftBefore = policy.Outcome{Verdict: policy.Hold, Reason: policy.LeftBefore}

// holdAsLeaver makes u a signup who waits until an admin answers, though the review be closed.
func (tx *Tx) holdAsLeaver(u model.Account, leaver string) {
	if kept := tx.LastAddress(u.UserID); query.IsDeclined(&u) && kept != "" { // or the rejection of their change would answer for all
		u.Wanted, u.Email = kept, string(kept)
	}
	Unadmit(&u)
	tx.openReview(&u, u.Wanted, leftBefore)
	r := *tx.ReviewOf(&u)
	r.Doubt = policy.LeftBefore
	model.Reviews.Put(tx.Draft, &r)
	tx.SaveAccount(&u)
	tx.Wake(&u)
	detail := "may be a user who has left"
	if leaver != "" {
		detail = "may be the user " + leaver + ", who has left"
	}
	tx.AuditUser("user.judge", &u, leftBefore, detail)
}
