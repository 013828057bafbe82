package rules

import (
	"cmp"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Unite makes one user of two. The second keeps their id and username, and gets the first's accounts, history, reviews
// and suspension. Of all the accounts, the one with this SCIM id counts from now on. The others that an IdP
// manages are spare, and the rest are dropped. The first may be the second, to change only which counts.
func (tx *Tx) Unite(from, into, counting string) {
	tx.unite(from, into, counting)
	if u := model.AccountOf(tx, into); tx.IsSuspended(into) {
		tx.barSuspended(u)
	}
}

// unite is Unite with no admin's word, so it bars nobody anew.
func (tx *Tx) unite(from, into, counting string) {
	keeps := *model.Accounts.Get(tx, counting)
	var left *model.Leaver // which describes the account that counts, and no other
	if !keeps.Spare {
		left = leaverOf(tx.View, &keeps)
	}
	accounts := model.AccountsOf(tx, into)
	if from != into {
		accounts = append(accounts, model.AccountsOf(tx, from)...)
	}
	// If both only wait, whoever's second record they may be is a third user.
	bothWait := !slices.ContainsFunc([]string{from, into}, func(id string) bool {
		u := model.AccountOf(tx, id)
		return u == nil || tx.IsShutOut(u) || u.Admission != model.Pending || tx.WasRejected(id)
	})
	mayHaveLeft := bothWait && keeps.Connection == "" && slices.ContainsFunc(accounts, func(u *model.Account) bool {
		return !u.Spare && (tx.Doubt(u, u.Wanted) == policy.LeftBefore || tx.HeldAs(u.UserID) == policy.LeftBefore)
	})
	for _, stored := range accounts {
		if stored.SCIMID != counting && !stored.Spare {
			tx.inherit(&keeps, stored)
			tx.setAside(stored)
		}
	}
	if from != into {
		tx.handOver(from, into, bothWait)
	}
	if last := tx.LastReview(into); mayHaveLeft && last != nil { // only that one passes a doubt on, whichever account it was about
		r := *last
		r.Doubt = policy.LeftBefore
		model.Reviews.Put(tx.Draft, &r)
	}
	tx.PutLeaver(into, left)
	keeps.UserID, keeps.Spare = into, false
	if keeps.Connection != "" {
		keeps.SignedUp = false
	}
	tx.Judge(&keeps, ByCircumstance)
	tx.SaveAccount(&keeps)
	tx.wakeBehind(into)
	tx.mayHaveEnded(into, false)
}

// inherit gives the account that is to count what another of the same person has in the same company, as an adoption would.
func (tx *Tx) inherit(u, other *model.Account) {
	if u.Company != other.Company || u.Company == "" && u.Kind != other.Kind {
		return
	}
	if d := query.DecisionOn(u, u.Wanted); d != nil && !d.Approved && (d.Reason == policy.AddressTaken || d.Reason == policy.Barred) {
		ForgetDecision(u, u.Wanted) // it was rejected as the duplicate that it was
	}
	if u.Admission == model.Pending && !query.IsDeclined(u) {
		u.Admission = other.Admission
	}
	if u.Admission != model.Pending && !query.IsDeclined(u) {
		u.Address = cmp.Or(u.Address, other.Address)
	}
	if other.ReleasedBy != "" && other.Active && u.Connection != "" {
		u.Kind = other.Kind
	}
	for _, d := range other.Decisions {
		if query.DecisionOn(u, d.Address) == nil {
			RecordDecision(u, d)
		}
	}
	for _, g := range tx.GroupsOf(other) {
		if g.Released {
			model.GroupMembers.Put(tx.Draft, g.Member(u.SCIMID))
		}
	}
}

// setAside has an account count no longer.
func (tx *Tx) setAside(stored *model.Account) {
	tx.CloseReview(stored, model.Settled, "The user was merged with another.")
	if spare := *stored; spare.Connection != "" {
		spare.Spare, spare.Address = true, ""
		tx.SaveAccount(&spare)
	} else {
		tx.Drop(stored)
		tx.offerRoom(stored.Company)
	}
}

// handOver files under one user all that was under another.
func (tx *Tx) handOver(from, into string, bothWait bool) {
	for _, stored := range model.AccountsOf(tx, from) {
		u := *stored
		u.UserID = into
		model.Accounts.Put(tx.Draft, &u)
	}
	for stored := range model.PastByUser.Equal(tx, from).All() {
		b := *stored
		b.User = into
		model.PastAddresses.Put(tx.Draft, &b)
	}
	// An admin has said whose second record it is, unless both only ever waited: then it is a third user's.
	explained := slices.ContainsFunc(tx.HistoryOf(into), func(b model.PastAddress) bool { return b.WasInEffect() || b.Ending == model.EndRejected })
	for _, user := range []string{into, from} {
		for stored := range model.ReviewsByUser.Equal(tx, user).All() {
			r := *stored
			if r.User = into; explained && (!bothWait || r.Doubt != policy.LeftBefore) {
				r.Doubt = ""
			}
			model.Reviews.Put(tx.Draft, &r)
		}
	}
	for stored := range query.Where(model.Refusals.All(tx), func(r *model.Refusal) bool { return r.User == from }) {
		r := *stored
		r.User = into
		model.Refusals.Put(tx.Draft, &r)
	}
	for stored := range query.Where(model.Alerts.All(tx), func(a *model.Alert) bool { return slices.Contains(a.Users, from) }) {
		a := *stored
		a.Users = append(slices.DeleteFunc(slices.Clone(a.Users), func(id string) bool { return id == from || id == into }), into)
		slices.Sort(a.Users)
		model.Alerts.Put(tx.Draft, &a)
	}
	gone, stays := model.UserOf(tx, from), model.UserOf(tx, into)
	if stays.Deleted, stays.LastName = (time.Time{}), ""; stays.IsSuspended() || gone.IsSuspended() {
		stays.Suspended = tx.Draft.Instant // it bars the addresses of both from now on
	}
	stays.LeftSinceBackup = stays.LeftSinceBackup || gone.LeftSinceBackup
	model.PutUser(tx.Draft, stays)
	for _, id := range tx.IdsOf(from) {
		model.PutUser(tx.Draft, model.User{ID: id, Readable: model.UserOf(tx, id).Readable, MergedInto: into})
	}
}

// MoveAccounts has the accounts of a company that was merged be of its successor, with their open reviews
// and decisions, which stand as before. It returns how many users that is.
func (tx *Tx) MoveAccounts(from, into string) (users int) {
	for stored := range query.Where(model.Accounts.All(tx), func(u *model.Account) bool { return u.Company == from }) {
		u := *stored
		u.Company, u.Decisions = into, slices.Clone(u.Decisions)
		for i := range u.Decisions {
			u.Decisions[i].Company = into
		}
		if open := tx.ReviewOf(stored); open != nil {
			r := *open
			r.Company = into
			model.Reviews.Put(tx.Draft, &r)
		}
		if tx.SaveAccount(&u); !u.Spare {
			tx.Wake(&u)
			tx.AuditUser("user.merge", &u, policy.Outcome{}, DescribeEdit(stored, &u))
			users++
		}
	}
	return users
}
