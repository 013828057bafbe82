package rules

import (
	"slices"
	"strings"
	"sync"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Adoptable returns the unmanaged user whom a create with this address takes
// over, or nil. The one who has it in effect comes first, and a leaver whose account passed on comes last.
func Adoptable(v query.View, c *model.Connection, a policy.Address) (found *model.Account) {
	rank := func(u *model.Account) int {
		return slices.Index([]bool{!isSeparated(v, u) && u.Address == a, !isSeparated(v, u), u.Address == a, true}, true)
	}
	last := sync.OnceValue(func() model.PastAddress { return v.LastToHave(a) })
	for u := range model.UnmanagedByMailbox.Prefix(v, model.AtAnyDomain(a)).All() {
		// Neither a +tag nor a move to another of the company's domains takes a user out of their IdP's reach, until the address passes on.
		isTheirs := u.Wanted == a || last().User == u.UserID || model.Mailbox(u.Address) == a && !last().Until.After(v.Bearing(u, u.Address).From)
		if isTheirs && MayAdopt(v, c, u, a) && (found == nil || rank(u) < rank(found)) {
			found = u
		}
	}
	return found
}

// AdoptableByEntry returns the unmanaged user whose adopted directory entry has one of a new account's addresses, or nil.
// Such an address may be a team's, so the names must agree too.
func AdoptableByEntry(v query.View, c *model.Connection, sent *model.Account) *model.Account {
	if sent.Wanted == "" || !query.Exists(model.AdoptedEntries.All(v)) || v.IsTaken(sent, sent.Wanted) {
		return nil
	}
	for _, a := range append([]policy.Address{sent.Wanted}, sent.OtherAddresses()...) {
		for _, entry := range model.AdoptedByMail.Equal(v, string(a)) {
			u := model.AccountOf(v, entry.User)
			if u == nil || isSeparated(v, u) || !MayAdopt(v, c, u, sent.Wanted) {
				continue
			}
			if IsCalled(u.Profile, sent, a) && (a == sent.Wanted || v.HasOwned(u.Company, a)) {
				return u
			}
		}
	}
	return nil
}

// IsCalled reports whether an account that has one of an entry's addresses has the first name of the entry's person.
// If either has no name, the address must show that it is no team's.
func IsCalled(person model.Profile, u *model.Account, a policy.Address) bool {
	theirs := u.Profile
	theirs.Name = realName(&model.Leaver{}, u, theirs)
	if len(givenNames(theirs)) == 0 || len(givenNames(person)) == 0 {
		return a == u.Wanted && BearsName(a, person)
	}
	return mayBeCalled(person, theirs) || mayBeCalled(theirs, person)
}

// BearsName reports whether an address has one of a person's names in it.
func BearsName(a policy.Address, p model.Profile) bool {
	local := wordsOf(a)
	return slices.ContainsFunc(query.NameWords(p.Name+" "+p.GivenName+" "+p.FamilyName), func(name string) bool {
		return slices.ContainsFunc(local, func(word string) bool { return word == name || len(name) > 3 && strings.Contains(word, name) })
	})
}

// wordsOf returns the words of an address's local part.
func wordsOf(a policy.Address) []string {
	return query.NameWords(strings.NewReplacer(".", " ", "_", " ", "-", " ", "+", " ").Replace(a.Local()))
}

// MayAdopt reports whether a connection may take over an account that has or wants an address.
func MayAdopt(v query.View, c *model.Connection, u *model.Account, a policy.Address) bool {
	if u.Connection != "" || !query.Serves(c, u.Company) {
		return false
	}
	// A kind that an admin gave a managed user doesn't keep them from the IdP's successor, which must be able to end their access.
	before := model.Connections.Get(v, u.ReleasedBy)
	if succeeds := u.ReleasedBy == c.Name || before != nil && before.Kind == c.Kind && u.Company != ""; u.Kind != c.Kind && !succeeds {
		return false
	}
	// A shared connection has only the domain, or its predecessor's word, to show that the company is the same.
	return !query.IsShared(c) || u.ReleasedBy == c.Name || query.ListedBy(v.Owners(a.Domain()), u.Company)
}
