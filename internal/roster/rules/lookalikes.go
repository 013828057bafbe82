package rules

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// An IdP's account may be a second one of a suspended colleague's. It is taken for that if the two have one first name, and similar
// addresses or one employee number.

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
			return similar && named && (b.Connection != o.Connection || !v.HadAddress(u.UserID, o.Address)) // one IdP that sends both tells them apart
		})
	})
}

// suspectsFor returns the suspended users whom an account looks like.
func suspectsFor(v query.View, u *model.Account) (users []string) {
	if !model.SuspendedUsers.Prefix(v, "").Exceeds(0) {
		return nil
	}
	for _, own := range v.Bearings(u) {
		for b := range v.TurnedAwayNamesakes(own.Address) {
			users = append(users, b.User)
		}
	}
	if number := employeeNumber(u.Profile); number != "" {
		for user := range model.SuspendedUsers.Prefix(v, "").All() {
			if lastProfile(v, *user).EmployeeNumber == number {
				users = append(users, user.ID)
			}
		}
	}
	slices.Sort(users)
	return slices.DeleteFunc(slices.Compact(users), func(user string) bool { return !v.IsSuspended(user) || !suspectOf(v, user).mayBe(v, u) })
}
