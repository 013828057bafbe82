package companies

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// maxContacts is how many contacts a company can have.
const maxContacts = 50

// ContactInput is a contact as it was typed. The first is primary unless another says so.
type ContactInput struct {
	Name    string `json:"name,omitempty"`
	Email   string `json:"email"`
	Primary bool   `json:"primary,omitempty" doc:"the first contact is primary unless another says so"`
	User    string `json:"user,omitempty" doc:"which of the users who have had this address is meant; by default the one who is a contact already"`
}

// AsTyped returns the input that gives these contacts.
func AsTyped(contacts []model.Contact) (typed []ContactInput) {
	for _, c := range contacts {
		typed = append(typed, ContactInput{Name: c.Name, Email: string(c.Email), Primary: c.Primary, User: c.User})
	}
	return typed
}

// EditContacts has edit change a company's contacts as they are when the command runs, so that it undoes no other change.
func EditContacts(ctx context.Context, s *access.Session, slug string, edit func([]ContactInput) []ContactInput) error {
	return s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) error {
		c, err := unmergedCompany(tx.View, slug)
		if err != nil {
			return err
		}
		return EditTx(tx, slug, Change{Contacts: new(edit(AsTyped(c.Contacts)))})
	})
}

// CleanContacts returns the contacts that a typed list gives a company. A list may be older than a change
// of address, or than a leaver's successor, so whoever is a contact already stays the same person.
func CleanContacts(v query.View, company *model.Company, in []ContactInput) (contacts []model.Contact, err error) {
	if len(in) > maxContacts {
		return nil, query.Fail(query.ErrInvalid, "a company has %d contacts at most", maxContacts)
	}
	primaries := 0
	for _, typed := range in {
		c := model.Contact{Primary: typed.Primary}
		if c.Name, err = query.CleanLine("a contact's name", typed.Name); err != nil {
			return nil, err
		}
		if c.Email, err = query.TypedAddress(typed.Email); err != nil {
			return nil, err
		}
		if query.HasContact(contacts, c.Email) {
			return nil, query.Fail(query.ErrInvalid, "the contact %s is listed twice", c.Email)
		}
		// A program may have read a contact, and changed only the address to name somebody else.
		if user := v.Survivor(typed.User); user != "" && v.HadAddress(user, c.Email) {
			c.User = user
		}
		if contacts = append(contacts, c); c.Primary {
			primaries++
		}
	}
	if primaries > 1 {
		return nil, query.Fail(query.ErrInvalid, "a company has one primary contact, and %d are marked so", primaries)
	}
	EnsurePrimary(contacts)
	for i, c := range contacts {
		if old := knownAs(v, company, c, contacts); old != nil {
			contacts[i].Email, contacts[i].User, contacts[i].Left = old.Email, old.User, old.Left
		}
	}
	return linked(v, company.Slug, contacts), nil
}

// knownAs returns the contact of a company whom one in a typed list means, or nil.
func knownAs(v query.View, company *model.Company, c model.Contact, list []model.Contact) *model.Contact {
	if old := query.ContactAt(company, c.Email); old != nil && query.Matches(c.User, old.User) {
		return old
	}
	for _, old := range company.Contacts {
		if old.User != "" && query.Matches(c.User, old.User) && !query.HasContact(list, old.Email) && v.HadAddress(old.User, c.Email) {
			return &old
		}
	}
	return nil
}

// EnsurePrimary makes the first of some contacts the primary one, if none is.
func EnsurePrimary(contacts []model.Contact) {
	if len(contacts) > 0 && !slices.ContainsFunc(contacts, func(c model.Contact) bool { return c.Primary }) {
		contacts[0].Primary = true
	}
}

// linked returns a company's contacts, each with their user and that user's address. Of several at one
// address it keeps one: a known user before a bare address, and then one who is still there.
func linked(v query.View, company string, contacts []model.Contact) (result []model.Contact) {
	var ranks []int
	for _, c := range contacts {
		rank := 0
		if c.User != "" {
			rank = 2
		}
		c.User = v.UserOfContact(company, c)
		if c.Left = v.DepartureOf(company, c); !v.ContactLeft(company, c) {
			c.Email = cmp.Or(v.ContactAddress(company, c), c.Email)
			rank++
		}
		i := slices.IndexFunc(result, func(other model.Contact) bool { return other.Email == c.Email })
		if i < 0 {
			result, ranks = append(result, c), append(ranks, rank)
			continue
		}
		primary := c.Primary || result[i].Primary
		if rank > ranks[i] {
			result[i], ranks[i] = c, rank
		}
		result[i].Primary = primary
	}
	return result
}

// LinkContacts gives each of a company's contacts their user, and that user's address. Doing it again changes nothing.
func LinkContacts(tx *rules.Tx, slug string) {
	stored := model.Companies.Get(tx, slug)
	if stored == nil {
		return
	}
	c := *stored
	c.Contacts = linked(tx.View, slug, stored.Contacts)
	if !slices.EqualFunc(c.Contacts, stored.Contacts, func(a, b model.Contact) bool { return a.Email == b.Email }) {
		tx.Audit(model.Event{Action: "company.contacts", Company: slug, Detail: fmt.Sprintf("now %d, at their users' addresses", len(c.Contacts))})
	}
	model.Companies.Put(tx.Draft, &c)
}

// KeepAsContact is for a nonmember to whom an admin has just given an address. That is how they keep a contact who has left it.
func KeepAsContact(tx *rules.Tx, u *model.Account) {
	for stored := range model.CompaniesByContact.Equal(tx.Draft.Base, string(model.Mailbox(u.Address))).All() {
		c := *model.Companies.Get(tx, stored.Slug)
		c.Contacts = slices.Clone(c.Contacts)
		if contact := query.ContactAt(&c, u.Address); contact != nil && tx.CountsIn(c.Slug, tx.Bearing(u, u.Address)) && tx.ContactLeft(c.Slug, *contact) {
			contact.User, contact.Left = u.UserID, model.Departure{}
			model.Companies.Put(tx.Draft, &c)
		}
	}
}

// ContactsAtStake returns the slugs of the companies whose contacts a draft may affect, in order.
func ContactsAtStake(tx *rules.Tx) (slugs []string) {
	for before, after := range model.Companies.Changed(tx.Draft) {
		slugs = append(slugs, query.Either(before, after).Slug)
	}
	for before, after := range model.Domains.Changed(tx.Draft) {
		slugs = append(slugs, query.Either(before, after).Company)
	}
	find := func(userOrMailbox string) {
		for c := range model.CompaniesByContact.Equal(tx, userOrMailbox).All() {
			slugs = append(slugs, c.Slug)
		}
	}
	for _, user := range rules.AffectedUsers(tx.Draft) {
		find(user)
		for _, b := range tx.HistoryOf(user) {
			find(string(model.Mailbox(b.Address)))
			isNamesake := func(c model.Contact) bool {
				return c.User == "" && model.AtAnyDomain(c.Email) == model.AtAnyDomain(b.Address)
			}
			if c := model.Companies.Get(tx, tx.Successor(b.Company)); c != nil && slices.ContainsFunc(c.Contacts, isNamesake) {
				slugs = append(slugs, c.Slug)
			}
		}
	}
	slices.Sort(slugs)
	return slices.Compact(slugs)
}

// DropContacts removes some of a company's contacts, and reports whether there were any.
func DropContacts(tx *rules.Tx, company string, which func(model.Contact) bool) bool {
	c := *model.Companies.Get(tx, company)
	if !slices.ContainsFunc(c.Contacts, which) {
		return false
	}
	c.Contacts = slices.DeleteFunc(slices.Clone(c.Contacts), which)
	EnsurePrimary(c.Contacts)
	model.Companies.Put(tx.Draft, &c)
	tx.Audit(model.Event{Action: "company.contacts", Company: company, Detail: fmt.Sprintf("now %d", len(c.Contacts))})
	return true
}
