package rules

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// An IdP's account may be a second one of a suspended colleague's. It is taken for that if the two have one first name, and similar
// addresses or one employee number. An admin is asked when that comes about, whether by the suspension or by what the IdP sends.

// A suspect is what is known of a suspended user.
type suspect struct {
	id      string
	since   time.Time
	profile model.Profile
	history []model.PastAddress
}

func suspectOf(v query.View, user string) suspect {
	return suspect{user, model.UserOf(v, user).Suspended, lastProfile(v, model.UserOf(v, user)), v.HistoryOf(user)}
}

func lastProfile(v query.View, user model.User) model.Profile {
	if u := model.AccountOf(v, user.ID); u != nil {
		return u.Profile
	}
	if user.Left != nil {
		return user.Left.Profile
	}
	return model.Profile{Name: user.LastName}
}

// employeeNumber leaves out what only fills the field, such as 0 or N/A.
func employeeNumber(p model.Profile) string {
	if strings.ContainsAny(p.EmployeeNumber, "123456789") {
		return p.EmployeeNumber
	}
	return ""
}

// firstName is "" for a login that stands in for a name.
func firstName(p model.Profile) string {
	if names := givenNames(p); len(names) > 0 && (p.GivenName != "" || strings.Contains(p.Name, " ")) {
		return names[0]
	}
	return ""
}

// mayBe reports whether an account looks like the suspect's, and no admin has told the two apart.
func (s suspect) mayBe(v query.View, u *model.Account) bool {
	first, theirs, number := firstName(u.Profile), firstName(s.profile), employeeNumber(u.Profile)
	if u.UserID == s.id || first == "" || !query.Matches(theirs, first) || number != "" && !query.Matches(employeeNumber(s.profile), number) {
		return false
	}
	dismissed := model.Distinctions.Get(v, model.Scoped(min(s.id, u.UserID), max(s.id, u.UserID))) != nil
	if dismissed || query.Exists(query.Where(model.ReviewsByUser.Equal(v, u.UserID).All(), func(r *model.Review) bool {
		return query.TellsApart(r) && !r.Closed.Before(s.since.Truncate(time.Millisecond))
	})) {
		return false
	}
	own := v.Bearings(u)
	return slices.ContainsFunc(s.history, func(b model.PastAddress) bool {
		switch {
		case !v.MayBeOne(u.Company, b.Company):
			return false
		case theirs != "" && number != "" && number == s.profile.EmployeeNumber:
			return true
		case !b.WasTheirs() && !b.Other, theirs == "" && !slices.Contains(wordsOf(b.Address), first):
			return false
		}
		surname := cmp.Or(s.profile.FamilyName, u.Profile.FamilyName)
		return slices.ContainsFunc(own, func(o model.PastAddress) bool {
			similar := model.Mailbox(o.Address) == model.Mailbox(b.Address) ||
				model.AtAnyDomain(o.Address) == model.AtAnyDomain(b.Address) && v.HasOwned(u.Company, o.Address) && v.HasOwned(u.Company, b.Address)
			// Short of taking over their very address, another surname tells them apart.
			named := o.Other && o.Address == b.Address || strings.EqualFold(surname, cmp.Or(u.Profile.FamilyName, surname))
			if o.Other || b.Other {
				return similar && named && o.Other != b.Other && !v.IsATeams(b.Address, u)
			}
			return similar && named && (!o.WasInEffect() || b.Connection != o.Connection) // one IdP that sends both tells them apart
		})
	})
}

// isLookalike reports whether an account looks like any suspended user's.
func isLookalike(v query.View, u *model.Account) bool {
	if !model.SuspendedUsers.Prefix(v, "").Exceeds(0) {
		return false
	}
	is := func(user string) bool { return v.IsSuspended(user) && suspectOf(v, user).mayBe(v, u) }
	for _, own := range v.Bearings(u) {
		if query.Exists(query.Where(v.TurnedAwayNamesakes(own.Address), func(b model.PastAddress) bool { return is(b.User) })) {
			return true
		}
	}
	number := employeeNumber(u.Profile)
	return number != "" && query.Exists(query.Where(model.SuspendedUsers.Prefix(v, "").All(), func(user *model.User) bool {
		return lastProfile(v, *user).EmployeeNumber == number && is(user.ID)
	}))
}

// HoldLookalike is for what an IdP has made of an account, which is not saved yet. It reports whether that calls for a new verdict.
// An account that waits can't shake the question off.
func (tx *Tx) HoldLookalike(stored, u *model.Account) bool {
	if u.Spare || tx.IsSuspended(u.UserID) || u.Admission == model.Pending && (query.IsDeclined(u) || tx.IsBarred(u, u.Wanted)) {
		return false
	}
	was := stored != nil && isLookalike(tx.View, stored)
	if was && stored.Admission != model.Pending || !was && !isLookalike(tx.View, u) {
		return false
	}
	tx.askAboutLookalike(u)
	return true
}

func (tx *Tx) askAboutLookalike(u *model.Account) {
	if query.IsDeclined(u) { // the rejection of a change must not answer for all
		ForgetDecision(u, u.Wanted)
	}
	Unadmit(u)
	tx.AskAdmin(u, barred)
}

// holdLookalikes is for the users whom a command has suspended. It goes through each of their companies once.
func (tx *Tx) holdLookalikes(users []string) {
	suspects, companies := map[string][]suspect{}, map[string]bool{}
	for _, user := range users {
		s := suspectOf(tx.View, user)
		suspects[firstName(s.profile)] = append(suspects[firstName(s.profile)], s)
		for _, b := range s.history {
			companies[tx.Successor(b.Company)] = true
		}
	}
	for _, company := range slices.Sorted(maps.Keys(companies)) {
		for stored := range model.AccountsByCompany.Equal(tx, company).All() {
			if u := *stored; u.Connection != "" && !u.Spare && !tx.IsSuspended(u.UserID) && (u.Admission != model.Pending || !query.IsDeclined(&u) && !tx.IsBarred(&u, u.Wanted)) &&
				slices.ContainsFunc(slices.Concat(suspects[firstName(u.Profile)], suspects[""]), func(s suspect) bool { return s.mayBe(tx.View, &u) }) {
				tx.askAboutLookalike(&u)
				tx.SaveAccount(&u)
				tx.Wake(&u)
				tx.AuditUser("user.judge", &u, barred, "may be a user who was suspended")
			}
		}
	}
}

// releaseLookalikes withdraws the questions that a user's suspension raised, once that is lifted.
func (tx *Tx) releaseLookalikes(user string) {
	s := suspectOf(query.View{Reader: tx.Draft.Base}, user)
	for stored := range query.Where(model.Reviews.All(tx), func(r *model.Review) bool { return r.Reason == policy.Barred && r.Reopened && r.Earlier == nil }) {
		if u := model.AccountOf(tx, stored.User); u != nil && u.Admission == model.Pending && s.mayBe(tx.View, u) && !isLookalike(tx.View, u) {
			r := *stored
			r.Reopened = false
			model.Reviews.Put(tx.Draft, &r)
			tx.Wake(u)
		}
	}
}
