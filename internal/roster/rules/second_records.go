package rules

import (
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// A member whom no IdP manages may be the second record of someone who has left. Nothing else would end their access, so an admin is
// asked whenever a command makes that possible where it was not before. It doesn't matter which command does it, or how.

// mayHaveEnded notes a user about whom the command has said something. What only follows from a command evicts nobody.
func (tx *Tx) mayHaveEnded(user string, suspends bool) {
	if tx.ended == nil {
		tx.ended = map[string]bool{}
	}
	if !tx.settling {
		tx.ended[user] = tx.ended[user] || suspends
	}
}

// holdSecondRecords compares such users, as they were and as they are, with all whom no IdP manages.
func (tx *Tx) holdSecondRecords() {
	base := query.View{Reader: tx.Draft.Base}
	for _, user := range slices.Sorted(maps.Keys(tx.ended)) {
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
	// evicts is set if it counts against members, and evicted if it did before.
	evicts, evicted bool
	// isManaged is set if their account has an IdP, or had one until now.
	isManaged bool
}

func (tx *Tx) departureOf(user string) (d departure) {
	if d.bearers = goneBy(tx.View, user); d.bearers == nil {
		return d
	}
	base := query.View{Reader: tx.Draft.Base}
	u, was := model.AccountOf(tx, user), model.AccountOf(base, user)
	d.earlier, d.evicted = base.HistoryOf(user), base.IsNotable(user)
	deactivates := was != nil && was.Active && (u == nil || !u.Active)
	// A deleted account no longer says who sent it. And to retire a former company's IdP is to tidy up.
	tidiesUp := deactivates && u != nil && u.Connection == "" && was.Connection != "" && base.IsDormant(was)
	d.evicts, d.suspends = (d.evicted || tx.IsNotable(user)) && !tidiesUp, tx.ended[user] && tx.IsSuspended(user)
	d.isManaged = was != nil && was.Connection != "" || u != nil && u.Connection != ""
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

// holds reports whether the departure is a reason to ask about an account, and was none before. An end is
// always one, unless an admin has answered for it.
func (d departure) holds(v, base query.View, u, was *model.Account) bool {
	isIn := was.Address != "" || base.IsIn(was)
	if isIn && !d.evicts {
		return false
	}
	var known []string
	for l := range base.Leavers(was, slices.Values(d.earlier)) {
		if base.Reaches(was, l, d.suspends) && (!d.ends && (d.evicted || !isIn) || base.WasAnswered(l)) {
			known = append(known, model.AtAnyDomain(l.Own.Address))
		}
	}
	for _, b := range d.earlier { // an account that is deleted or transferred no longer says who released it
		if !d.isManaged && !b.Other && base.WasSentBeside(was, b) {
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
			if (!skipsTheirs || own.Connection != theirs.Connection || own.Ending == model.EndMoved) && (!own.Other || !theirs.Other) {
				users = append(users, own.User)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(users)))
}

var leftBefore = policy.Outcome{Verdict: policy.Hold, Reason: policy.LeftBefore}

// holdAsLeaver makes u a signup who waits until an admin answers, though the review be closed.
func (tx *Tx) holdAsLeaver(u model.Account, leaver string) {
	ForgetDecision(&u, u.Wanted) // or the rejection of a change would answer for all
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
