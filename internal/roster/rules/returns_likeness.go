package rules

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func externalID(u *model.Account) string {
	if u.Asserted == nil {
		return ""
	}
	return u.Asserted.ExternalID
}

// describeLeaver copies to l who a stored user is to their IdP, which is making u of them. What it has left out since an earlier time stays.
func describeLeaver(l *model.Leaver, stored, u *model.Account) {
	l.Connection = cmp.Or(u.Connection, stored.Connection)
	l.Company, l.Email, l.ExternalID = stored.Company, stored.Email, cmp.Or(externalID(stored), l.ExternalID)
	if stored.Asserted != nil {
		l.UserName = stored.Asserted.UserName
	}
	was := stored.Profile
	// The stored name may be an admin's.
	if sentName(stored) == sentName(u) && sentName(u) != (scimName{}) && realName(l, u, u.Profile) != "" {
		was.Name, was.GivenName, was.FamilyName = u.Profile.Name, u.Profile.GivenName, u.Profile.FamilyName
	}
	if realName(l, u, was) == "" && was.GivenName == "" && l.Profile.Name != "" {
		was.Name, was.GivenName, was.FamilyName = l.Profile.Name, l.Profile.GivenName, l.Profile.FamilyName
	}
	was.EmployeeNumber = cmp.Or(was.EmployeeNumber, l.Profile.EmployeeNumber)
	l.Profile = was
}

// scimName is the part of a SCIM document that a profile's name comes from.
type scimName struct {
	Name        model.Document `json:"name"`
	DisplayName model.Document `json:"displayName"`
}

// sentName returns what a user's IdP last sent as their name.
func sentName(u *model.Account) (n scimName) {
	if u.Asserted == nil || json.Unmarshal(u.Asserted.Document.Bytes(), &n) != nil {
		return scimName{}
	}
	return n
}

// realName returns the name in a profile of l or u, unless it is a userName or an address. An IdP sends those for want of a name.
func realName(l *model.Leaver, u *model.Account, p model.Profile) string {
	if slices.Contains([]string{l.UserName, l.Email, u.Email}, p.Name) || u.Asserted != nil && u.Asserted.UserName == p.Name {
		return ""
	}
	return p.Name
}

// IsAnother reports whether anything says that u is not the leaver. Surnames and addresses say nothing, since they change.
// The same externalId proves little: Entra ID's is by default the mail nickname, which passes on with the userName.
func IsAnother(l *model.Leaver, u *model.Account) bool {
	differ := func(a, b string) bool { return a != "" && b != "" && a != b }
	was, is := l.Profile, u.Profile
	was.Name, is.Name = realName(l, u, was), realName(l, u, is)
	switch id := externalID(u); {
	case differ(l.ExternalID, id), differ(was.EmployeeNumber, is.EmployeeNumber):
		return true
	case id != "" && id == l.ExternalID && (was.GivenName == "" || is.GivenName == ""):
		return false
	}
	return !mayBeCalled(was, is) && !mayBeCalled(is, was)
}

// isRestored reports whether u has all that told the leaver from others. Leaving out what raised a doubt doesn't end it.
func isRestored(l *model.Leaver, u *model.Account) bool {
	was, is := l.Profile, u.Profile
	return externalID(u) == l.ExternalID && is.Name == was.Name && query.Matches(was.GivenName, is.GivenName) && query.Matches(was.EmployeeNumber, is.EmployeeNumber)
}

// mayBeCalled reports whether the person with one profile can have the first given name of another.
func mayBeCalled(person, other model.Profile) bool {
	names, wanted := givenNames(person), givenNames(other)
	if person.GivenName == "" {
		names = query.NameWords(person.Name) // in whichever order
	}
	return len(names) == 0 || len(wanted) == 0 || slices.Contains(names, wanted[0]) ||
		strings.Join(query.NameWords(person.Name), "") == strings.Join(query.NameWords(other.Name), "") && person.Name != ""
}

// givenNames takes them from the whole name if it must: what follows its comma, or else its first word.
func givenNames(p model.Profile) []string {
	if _, given, found := strings.Cut(p.Name, ","); p.GivenName != "" || found {
		return query.NameWords(cmp.Or(p.GivenName, given))
	}
	words := query.NameWords(p.Name)
	return words[:min(1, len(words))]
}
