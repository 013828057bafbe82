package upgrade

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// AlertContactInvalid is raised when an upgrade removes a company's contact whose address is invalid. It ends when it is
// dismissed.
const AlertContactInvalid model.AlertKind = "contact_invalid"

// inContacts makes one contact of two spellings, and removes one whose mail, with its links to the portal, could go elsewhere.
func (m *respelling) inContacts() {
	for stored := range model.Companies.All(m) {
		c := *stored
		c.Contacts = nil
		for _, contact := range stored.Contacts {
			contact.Email = m.normal(contact.Email)
			switch i := slices.IndexFunc(c.Contacts, func(other model.Contact) bool { return other.Email == contact.Email }); {
			case contact.Email == "":
				m.RaiseAlert(model.Alert{Kind: AlertContactInvalid, Subject: c.Slug, Company: c.Slug, Message: fmt.Sprintf(
					"A contact of %s was removed, because mail software can route their address to another domain. Ask the company for another address.", c.Slug)})
			case i >= 0:
				c.Contacts[i].Name, c.Contacts[i].Primary = cmp.Or(c.Contacts[i].Name, contact.Name), c.Contacts[i].Primary || contact.Primary
			default:
				c.Contacts = append(c.Contacts, contact)
			}
		}
		if slices.Equal(c.Contacts, stored.Contacts) {
			continue
		}
		companies.EnsurePrimary(c.Contacts)
		model.Companies.Put(m.Draft, &c)
		m.Audit(model.Event{Action: "company.contacts", Company: c.Slug, Detail: "addresses were brought into normal form"})
	}
}

// inMail has nothing go to an invalid address, and ends what a link to one has opened.
func (m *respelling) inMail() {
	for stored := range model.Links.All(m) {
		l := *stored
		if l.To, l.By = m.normal(l.To), m.normal(l.By); l.To == "" || l.By == "" && stored.By != "" {
			model.Links.Delete(m.Draft, l.ID)
		} else {
			model.Links.Put(m.Draft, &l)
		}
	}
	for stored := range model.Visits.All(m) {
		pass := *stored
		if pass.Address = m.normal(pass.Address); pass.Address == "" {
			model.Visits.Delete(m.Draft, pass.Hash)
		} else {
			model.Visits.Put(m.Draft, &pass)
		}
	}
	for stored := range model.Deliveries.All(m) {
		d := *stored
		if d.To = m.normal(d.To); d.To == "" && stored.To != "" {
			model.Deliveries.Delete(m.Draft, d.ID)
		} else {
			model.Deliveries.Put(m.Draft, &d)
		}
	}
	for stored := range model.Applications.All(m) {
		a := *stored
		a.By = m.normal(a.By)
		model.Applications.Put(m.Draft, &a)
	}
}

// inRefusals adds up those that are about one address.
func (m *respelling) inRefusals() {
	keys := map[string]string{}
	for stored := range model.Refusals.All(m.Draft.Base) {
		r := *stored
		if r.Address = m.normal(cmp.Or(r.Address, policy.Address(r.Email))); r.Address == stored.Address {
			continue
		}
		model.Refusals.Delete(m.Draft, stored.Key())
		if twin := model.Refusals.Get(m, r.Key()); twin != nil {
			both := []time.Time{r.First, r.Last, twin.First, twin.Last}
			r.Count, r.First, r.Last = r.Count+twin.Count, slices.MinFunc(both, time.Time.Compare), slices.MaxFunc(both, time.Time.Compare)
		}
		model.Refusals.Put(m.Draft, &r)
		keys[stored.Key()] = r.Key()
	}
	for stored := range query.Where(model.Deliveries.All(m), func(d *model.Delivery) bool { return d.Notice != nil && keys[d.Notice.Refusal] != "" }) {
		d, notice := *stored, *stored.Notice
		d.Notice, notice.Refusal = &notice, keys[notice.Refusal]
		model.Deliveries.Put(m.Draft, &d)
	}
}

// inTallies counts each mailbox once. A tally has only digests, so it follows the addresses that other records had.
func (m *respelling) inTallies() {
	for stored := range model.Tallies.All(m) {
		t := *stored
		t.Marks = nil
		for _, mark := range stored.Marks {
			mark.Address = cmp.Or(m.digests[mark.Address], mark.Address)
			t.Marks = append(slices.DeleteFunc(t.Marks, func(earlier model.Mark) bool { return earlier.Address == mark.Address }), mark)
		}
		model.Tallies.Put(m.Draft, &t)
	}
}
