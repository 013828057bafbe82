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

// holdSecondRecords compares such users, as they were and as they are, with the members whom no IdP manages.
func (tx *Tx) holdSecondRecords() {
	base, ended := query.View{Reader: tx.Draft.Base}, slices.Compact(slices.Sorted(slices.Values(tx.ended)))
	for _, user := range ended {
		if u, was := model.AccountOf(tx, user), model.AccountOf(base, user); standsAlone(tx.View, u) && standsAlone(base, was) &&
			tx.WasEndedElsewhere(u) && !base.WasEndedElsewhere(was) {
			tx.holdAsLeaver(*u, user)
		}
		now, before := departureOf(tx.View, user), departureOf(base, user)
		if now.bearers == nil {
			continue
		}
		now.counts = now.counts || before.counts // a deleted account no longer says who sent it
		suspends := model.UserOf(tx, user).Suspended.After(model.UserOf(base, user).Suspended)
		for _, other := range unmanagedNamesakes(tx.View, now.bearers) {
			u, was := model.AccountOf(tx, other), model.AccountOf(base, other)
			if !standsAlone(tx.View, u) || !standsAlone(base, was) {
				continue
			}
			known := before.names(base, was, false)
			if slices.ContainsFunc(now.names(tx.View, u, suspends), func(name string) bool { return suspends || !slices.Contains(known, name) }) {
				tx.holdAsLeaver(*u, user)
			}
		}
	}
	tx.ended = nil
}

func standsAlone(v query.View, u *model.Account) bool {
	return u != nil && u.Connection == "" && (u.Address != "" || v.IsIn(u))
}

// A departure has the addresses by which a user is gone.
type departure struct {
	bearers []model.PastAddress
	// counts is set if an IdP sent them, or an admin has suspended them. Any other was most likely put away as a duplicate.
	counts bool
}

func departureOf(v query.View, user string) (d departure) {
	u, history := model.AccountOf(v, user), v.HistoryOf(user)
	d.counts = v.IsSuspended(user) || u != nil && query.Sender(u) != "" || slices.ContainsFunc(history, func(b model.PastAddress) bool { return b.Connection != "" })
	d.bearers = slices.Collect(query.Where(slices.Values(history), v.IsGone))
	return d
}

// names returns those of u's that the departure puts in doubt.
func (d departure) names(v query.View, u *model.Account, suspends bool) (names []string) {
	for l := range v.Leavers(u, slices.Values(d.bearers)) {
		if d.counts && reaches(v, u, l, suspends) {
			names = append(names, model.AtAnyDomain(l.Own.Address))
		}
	}
	return names
}

// reaches reports whether a leaver's end can hold a member. An IdP's word stops at its company. An admin's suspension goes as far as the address.
func reaches(v query.View, u *model.Account, l query.Likeness, suspends bool) bool {
	return v.AreColleagues(u, l.Own, l.Theirs) && v.HasLeft(l.Theirs.User, u.Company) || suspends && l.Theirs.WasTheirs()
}

// holdIfLeftElsewhere is for an account that is in without having been judged: it was released, or its rejection was undone.
// What a retired IdP has ended doesn't count, or a change of IdP would hold everyone at the next.
func (tx *Tx) holdIfLeftElsewhere(u *model.Account) {
	if !standsAlone(tx.View, u) {
		return
	}
	if tx.WasEndedElsewhere(u) {
		tx.holdAsLeaver(*u, u.UserID)
		return
	}
	for l := range tx.Leavers(u, tx.NamesakesOf(u)) {
		if suspended := tx.IsSuspended(l.Theirs.User); (suspended || tx.Runs(l.Theirs.Connection)) && reaches(tx.View, u, l, suspended) {
			tx.holdAsLeaver(*u, l.Theirs.User)
			return
		}
	}
}

// wakeSecondRecords wakes those who wait without an IdP, and have ever had a name by which a user is gone.
func (tx *Tx) wakeSecondRecords(user string) {
	for _, other := range unmanagedNamesakes(tx.View, departureOf(tx.View, user).bearers) {
		if u := model.AccountOf(tx, other); u != nil && u.Connection == "" && u.Admission == model.Pending {
			tx.Wake(u)
		}
	}
}

// unmanagedNamesakes returns at least the users whom no IdP manages, and who have, want or had a name in someone's history.
func unmanagedNamesakes(v query.View, history []model.PastAddress) (users []string) {
	// An IdP may have a crowd of namesakes. None of them need be read unless it has released somebody.
	mayBeUnmanaged := map[string]bool{"": true}
	for _, theirs := range history {
		name := model.AtAnyDomain(theirs.Address)
		for u := range model.UnmanagedByMailbox.Prefix(v, name).All() {
			users = append(users, u.UserID)
		}
		for own := range model.TellingByMailbox.Prefix(v, name).All() {
			if _, known := mayBeUnmanaged[own.Connection]; !known {
				mayBeUnmanaged[own.Connection] = model.ReleasedAccounts.Equal(v, own.Connection).Exceeds(0)
			}
			if mayBeUnmanaged[own.Connection] && (!own.Other || !theirs.Other) {
				users = append(users, own.User)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(users)))
}

var leftBefore = policy.Outcome{Verdict: policy.Hold, Reason: policy.LeftBefore}

// holdAsLeaver makes u a signup who waits until an admin answers, though the review be closed.
func (tx *Tx) holdAsLeaver(u model.Account, leaver string) {
	Unadmit(&u)
	tx.openReview(&u, u.Wanted, leftBefore)
	r := *tx.ReviewOf(&u)
	r.Doubt = policy.LeftBefore
	model.Reviews.Put(tx.Draft, &r)
	tx.SaveAccount(&u)
	tx.Wake(&u)
	tx.AuditUser("user.judge", &u, leftBefore, "may be the user "+leaver+", who has left")
}
