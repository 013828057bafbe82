package rules

import (
	"cmp"
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// A member whom no IdP manages may be the second record of someone who has left. Nothing else would end their access, so an admin is
// asked when a command makes that possible where it was not before. Whatever may end a user must call mayHaveEnded.

// mayHaveEnded notes a user about whom the command has said something. What only follows from a command evicts nobody.
func (tx *Tx) mayHaveEnded(user string, suspends bool) {
	if tx.settling {
		return
	}
	if tx.ended == nil {
		tx.ended = map[string]bool{}
	}
	tx.ended[user] = tx.ended[user] || suspends
}

// holdSecondRecords compares such users, as they were and as they are, with all whom no IdP manages.
func (tx *Tx) holdSecondRecords() {
	base := query.View{Reader: tx.Draft.Base}
	var suspended []string
	for _, user := range slices.Sorted(maps.Keys(tx.ended)) {
		if u, was := model.AccountOf(tx, user), model.AccountOf(base, user); isExposed(u, was) && tx.WasEndedElsewhere(u) && !base.WasEndedElsewhere(was) {
			tx.holdAsLeaver(*u, user)
		}
		d := tx.departureOf(user)
		if d.suspends {
			suspended = append(suspended, user)
		}
		for _, other := range unmanagedNamesakes(tx.View, d.bearers, d.suspends) {
			if u, was := model.AccountOf(tx, other), model.AccountOf(base, other); isExposed(u, was) && d.holds(tx.View, base, u, was) {
				tx.holdAsLeaver(*u, user)
			}
		}
	}
	tx.holdLookalikes(suspended)
	tx.ended = nil
}

// isExposed reports whether an account has an admission that no IdP stands behind, and that this command has not just given it.
func isExposed(u, was *model.Account) bool {
	return u != nil && was != nil && u.Connection == "" && was.Connection == "" && u.Admission != model.Pending && was.Admission != model.Pending && (was.Active || !u.Active)
}

// A departure is what a command has made of a user who is gone.
type departure struct {
	user string
	// bearers has the addresses by which they are gone, and earlier all that they had before.
	bearers, earlier []model.PastAddress
	// ends is set if the command is their end, and suspends if that is an admin's suspension.
	ends, suspends bool
	// tidiesUp is set if it only retires a former company's IdP, which says nothing of those who are in under a new slug.
	tidiesUp bool
	// isManaged is set if their account has an IdP, or had one until now.
	isManaged bool
}

func (tx *Tx) departureOf(user string) departure {
	d := departure{user: user, bearers: goneBy(tx.View, user)}
	if d.bearers == nil {
		return d
	}
	base := query.View{Reader: tx.Draft.Base}
	u, was := cmp.Or(model.AccountOf(tx, user), &model.Account{}), cmp.Or(model.AccountOf(base, user), &model.Account{})
	deactivates := was.Active && !u.Active
	d.earlier, d.suspends, d.isManaged = base.HistoryOf(user), tx.ended[user] && tx.IsSuspended(user), was.Connection != "" || u.Connection != ""
	d.ends = d.suspends || deactivates || !u.Active && was.Connection == "" && u.Connection != ""
	d.tidiesUp = deactivates && was.Connection != "" && u.ReleasedBy == was.Connection && base.IsDormant(was)
	return d
}

func goneBy(v query.View, user string) []model.PastAddress {
	return slices.Collect(query.Where(slices.Values(v.HistoryOf(user)), v.IsGone))
}

// holds reports whether the departure is a reason to ask about an account, and was none before. An end is
// always one, unless an admin has answered for it.
func (d departure) holds(v, base query.View, u, was *model.Account) bool {
	// A deleted account no longer says who sent it, so the earlier state is asked too.
	wasNotable := base.IsNotable(d.user, was.Company)
	isIn := (was.Address != "" || base.IsIn(was)) && (was.Kind != model.Representative || base.CompanyStatus(was.Company) != model.Suspended)
	if isIn && (d.tidiesUp || !wasNotable && !v.IsNotable(d.user, u.Company)) {
		return false
	}
	if !d.ends && u.Address != "" && u.Address != was.Address { // an admin has just given it that address
		return false
	}
	var known []string
	// Another spelling of a name says nothing new of a record that nobody was ever in by.
	unused := !d.ends && !v.IsNotable(d.user, u.Company) && !slices.ContainsFunc(d.bearers, model.PastAddress.WasUsed)
	for l := range base.Leavers(was, slices.Values(d.earlier)) {
		if unused || base.Reaches(was, l, d.suspends) && (!d.ends && (wasNotable || !isIn) || base.WasAnswered(l)) {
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

// waitingNamesakes returns those who wait without an IdP, and have ever had a name by which a user is gone.
func (tx *Tx) waitingNamesakes(user string) (waiting []*model.Account) {
	for _, other := range unmanagedNamesakes(tx.View, goneBy(tx.View, user), tx.IsSuspended(user)) {
		if u := model.AccountOf(tx, other); u != nil && u.Connection == "" && u.Admission == model.Pending {
			waiting = append(waiting, u)
		}
	}
	return waiting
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
	if query.IsDeclined(&u) { // the rejection of a change must not answer for all
		ForgetDecision(&u, u.Wanted)
	}
	if leaver == u.UserID {
		tx.mayHaveEnded(leaver, false)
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
