package rules

import (
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// An admin is asked when an account comes to look like a suspended user's, whether by the suspension or by what its IdP sends.

// canBeSuspected leaves out the accounts that are shut out, or barred by their address, anyway.
func canBeSuspected(v query.View, u *model.Account) bool {
	return u.Connection != "" && !u.Spare && !v.IsSuspended(u.UserID) &&
		(u.Admission != model.Pending || unansweredSuspects(v, u) != nil || !query.IsDeclined(u) && !v.IsBarred(u, u.Wanted))
}

func unansweredSuspects(v query.View, u *model.Account) []string {
	if r := v.LastReview(u.UserID); r != nil && u.Admission == model.Pending && (r.State == model.Open || r.State == model.Settled) {
		return r.Suspects
	}
	return nil
}

// HoldLookalike is for what an IdP has made of an account, before that is judged. It reports whether it asks an admin.
// An account that waits can't shake the question off.
func (tx *Tx) HoldLookalike(stored, u *model.Account) bool {
	placed := *u
	if stored == nil || stored.Wanted != u.Wanted {
		tx.matchCompany(&placed, ByRequest)
	}
	users := suspectsFor(tx.View, &placed)
	if len(users) > 0 && stored != nil && stored.Admission != model.Pending {
		known := suspectsFor(tx.View, stored)
		users = slices.DeleteFunc(users, func(user string) bool { return slices.Contains(known, user) })
	}
	if len(users) == 0 && (stored == nil || unansweredSuspects(tx.View, stored) == nil) || !canBeSuspected(tx.View, &placed) {
		return false
	}
	*u = placed
	tx.askAboutLookalike(u, users)
	return true
}

func (tx *Tx) askAboutLookalike(u *model.Account, users []string) {
	users = slices.Compact(slices.Sorted(slices.Values(slices.Concat(unansweredSuspects(tx.View, u), users))))
	if r := tx.LastReview(u.UserID); r != nil && r.Reopened && r.Suspects == nil && (r.State == model.Open || r.State == model.Settled) && u.Admission != model.Admitted {
		users = nil // an admin had yet to answer another question
	}
	if query.IsDeclined(u) { // the rejection of a change must not answer for all
		ForgetDecision(u, u.Wanted)
	}
	Unadmit(u)
	tx.AskAdmin(u, barred)
	r := *tx.ReviewOf(u)
	r.Suspects = users
	model.Reviews.Put(tx.Draft, &r)
}

// holdLookalikes is for the users whom a command has suspended. It goes through each of their companies once.
func (tx *Tx) holdLookalikes(users []string) {
	byName, companies := map[string][]suspect{}, map[string]bool{}
	for _, user := range users {
		s := suspectOf(tx.View, user)
		byName[firstName(s.profile)] = append(byName[firstName(s.profile)], s)
		for _, b := range s.history {
			companies[tx.Successor(b.Company)] = true
		}
	}
	for _, company := range slices.Sorted(maps.Keys(companies)) {
		for stored := range query.Where(model.AccountsByCompany.Equal(tx, company).All(), func(u *model.Account) bool { return u.Connection != "" }) {
			var like []string
			for _, s := range slices.Concat(byName[firstName(stored.Profile)], byName[""]) {
				if s.mayBe(tx.View, stored) {
					like = append(like, s.id)
				}
			}
			if u := *stored; like != nil && canBeSuspected(tx.View, &u) {
				tx.askAboutLookalike(&u, like)
				tx.SaveAccount(&u)
				tx.Wake(&u)
				tx.AuditUser("user.judge", &u, barred, "may be a user who was suspended")
			}
		}
	}
}

// releaseLookalikes withdraws the questions that a user's suspension alone raised, once that is lifted. Their users are judged as signups.
func (tx *Tx) releaseLookalikes(user string) {
	lifted := func(id string) bool { return tx.Survivor(id) == user }
	for stored := range query.Where(model.Reviews.All(tx), func(r *model.Review) bool { return slices.ContainsFunc(r.Suspects, lifted) }) {
		r := *stored
		if r.Suspects = slices.DeleteFunc(slices.Clone(r.Suspects), lifted); len(r.Suspects) == 0 {
			r.Reopened, r.Suspects = false, nil
		}
		model.Reviews.Put(tx.Draft, &r)
		if u := model.AccountOf(tx, r.User); u != nil {
			tx.Wake(u)
		}
	}
}
