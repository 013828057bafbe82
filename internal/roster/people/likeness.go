package people

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Likeness is a reason to think that two users are one person.
type Likeness string

// The likenesses.
const (
	// TwoIdPs means that they have any of the others in common, and two connections keep them active for one company.
	TwoIdPs Likeness = "two_idps"
	// SameAddress means that they have an address in common: in effect, asked for, past, or among their IdP's other emails.
	SameAddress Likeness = "same_address"
	// SameExternalID means that they have one `externalId`, in one company.
	SameExternalID Likeness = "same_external_id"
	// SameEmployeeNumber means that they have one employee number, in one company.
	SameEmployeeNumber Likeness = "same_employee_number"
	// SameName means that they have one full name, whatever its order, case and accents, and one of them is not a member or has no
	// IdP. A deleted user's name counts only if their IdP gave an `externalId`.
	SameName Likeness = "same_name"
)

var likenessWords = map[Likeness]string{
	TwoIdPs:            "Two identity providers send them for one company.",
	SameAddress:        "They share an email, now or in the past.",
	SameExternalID:     "They have the same externalId in one company.",
	SameEmployeeNumber: "They have the same employee number in one company.",
	SameName:           "They have the same name, and one of them has left, is not admitted or has no identity provider.",
}

// Candidate is a user as far as it is known who they are, which a deleted one may be too.
type Candidate struct {
	ID, Username, Name, Company, Connection string
	Email                                   policy.Address
	// State is empty for a deleted user.
	State query.UserState
}

// candidateOf takes the account that counts, which is nil for a deleted user.
func candidateOf(v query.View, id string, u *model.Account) Candidate {
	user := model.UserOf(v, id)
	c := Candidate{ID: id, Username: user.Username()}
	if u != nil {
		c.Name, c.Company, c.Connection, c.Email, c.State = u.Profile.Name, u.Company, u.Connection, u.Wanted, v.StateOf(u)
		return c
	}
	for _, b := range v.HistoryOf(id) {
		c.Company, c.Email = v.Successor(b.Company), b.Address
	}
	if user.Left != nil {
		c.Name = user.Left.Profile.Name
	}
	return c
}

// A trait is something that few people share. With a company, it is compared only within that.
type trait struct {
	likeness       Likeness
	company, value string
}

// A source is what there is to read about some users.
type source struct {
	accounts iter.Seq[*model.Account]
	users    iter.Seq[*model.User]
	past     iter.Seq[*model.PastAddress]
}

func everyone(v query.View) source {
	return source{model.Accounts.All(v), model.Users.All(v), model.PastAddresses.All(v)}
}

func only(v query.View, user string) source {
	return source{slices.Values(model.AccountsOf(v, user)), slices.Values([]*model.User{new(model.UserOf(v, user))}), model.PastByUser.Equal(v, user).All()}
}

// eachTrait tells what sets each user apart from others. It may tell one twice, or one without a value.
func (s source) eachTrait(v query.View, tell func(user string, t trait)) {
	describe := func(user, company, externalID string, p model.Profile) {
		name := nameTrait(p.Name)
		tell(user, trait{SameName, "", name})
		if company != "" {
			tell(user, trait{SameName, company, name})
			tell(user, trait{SameExternalID, company, externalID})
			tell(user, trait{SameEmployeeNumber, company, p.EmployeeNumber})
		}
	}
	// An admin has said that a separated leaver's address passed to somebody else.
	at := func(user string, addresses ...policy.Address) {
		if l := model.UserOf(v, user).Left; l == nil || !l.Separated {
			for _, a := range addresses {
				tell(user, trait{SameAddress, "", string(a)})
			}
		}
	}
	for u := range query.Where(s.accounts, func(u *model.Account) bool { return !rules.MayBeAnother(v, u) }) {
		var sent model.Asserted
		query.Assign(&sent, u.Asserted)
		describe(u.UserID, u.Company, sent.ExternalID, u.Profile)
		at(u.UserID, append(u.OtherAddresses(), u.Address, u.Wanted)...)
	}
	for user := range query.Where(s.users, func(u *model.User) bool { return !u.Deleted.IsZero() && u.Left != nil }) {
		describe(user.ID, v.Successor(user.Left.Company), user.Left.ExternalID, user.Left.Profile)
	}
	for b := range s.past {
		at(b.User, b.Address)
	}
}

// nameTrait returns a full name without its order, case and accents. It is "" for an address, and for
// one word alone, unless that is in a script which puts no space in a name.
func nameTrait(name string) string {
	if strings.Contains(name, "@") {
		return ""
	}
	words := query.NameWords(name)
	if len(words) == 1 && len(words[0]) < 3*utf8.RuneCountInString(words[0]) {
		return ""
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

// maxAlike is how many users can share a trait before it no longer suggests duplicates. A common name still counts in a company
// where it is rare.
//
// So the number of pairs grows with that of users, and not with its square.
const maxAlike = 4

// sharedTraits returns the users who have each trait, for the traits that several but few have: those of one user, or with "" all.
func sharedTraits(v query.View, of string) map[trait][]string {
	first, shared := map[trait]string{}, map[trait][]string{}
	only(v, of).eachTrait(v, func(user string, t trait) { first[t] = user })
	everyone(v).eachTrait(v, func(user string, t trait) {
		switch other, known := first[t]; {
		case t.value == "", !known && of != "":
		case !known:
			first[t] = user
		case other == user:
		case shared[t] == nil:
			shared[t] = []string{other, user}
		case len(shared[t]) <= maxAlike && !slices.Contains(shared[t], user):
			shared[t] = append(shared[t], user)
		}
	})
	maps.DeleteFunc(shared, func(_ trait, users []string) bool { return len(users) > maxAlike })
	return shared
}

// likenesses returns what a shared trait says about two users.
func likenesses(t trait, a, b Candidate) (found []Likeness) {
	gone := func(c Candidate) bool { return c.State == "" || c.State == query.UserInactive }
	loose := func(c Candidate) bool { return c.State != query.UserMember || c.Connection == "" }
	if gone(a) && gone(b) {
		return nil
	}
	if a.Company != "" && a.Company == b.Company && a.Connection != "" && b.Connection != "" && a.Connection != b.Connection && !gone(a) && !gone(b) {
		found = append(found, TwoIdPs)
	}
	if t.likeness != SameName || loose(a) || loose(b) {
		found = append(found, t.likeness)
	}
	return found
}
