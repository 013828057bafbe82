package upgrade

import (
	"cmp"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// linkContacts stores who has left among the contacts, while their users still show it.
func linkContacts(tx *rules.Tx) {
	for c := range model.Companies.All(tx.Draft.Base) {
		companies.LinkContacts(tx, c.Slug)
	}
}

// findContacts makes each contact the user who has their address, or had it last. Under schema 2
// a contact was only an address, which stayed behind when its user got another.
func findContacts(tx *rules.Tx) {
	for stored := range model.Companies.All(tx.Draft.Base) {
		c := *stored
		c.Contacts = slices.Clone(c.Contacts)
		for i, contact := range c.Contacts {
			c.Contacts[i].User = cmp.Or(tx.UserOfContact(c.Slug, contact), renamedFrom(tx.View, c.Slug, contact.Email))
		}
		model.Companies.Put(tx.Draft, &c)
		companies.LinkContacts(tx, c.Slug)
	}
}

// renamedFrom returns the id of the company's user who had an address last, if they have another there, and otherwise "".
func renamedFrom(v query.View, company string, a policy.Address) string {
	var last model.PastAddress
	for b := range query.Where(v.Bearers(a), model.PastAddress.WasInEffect) {
		if v.Successor(b.Company) == company && b.Until.After(last.Until) {
			last = b
		}
	}
	if v.ContactAddress(company, model.Contact{Email: a, User: last.User}) == "" {
		return ""
	}
	return last.User
}
