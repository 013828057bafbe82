package selfservice

import (
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// AlertNoContact is raised when the last of a member company's contacts has left, or was removed or erased. It ends when the
// company has one again.
//
// Its subject is the slug.
const AlertNoContact model.AlertKind = "no_contact"

var errContactLeft = query.Fail(query.ErrForbidden, "the contact who had this email has left the company or was suspended, so it no longer opens the portal: ask the association")

// FollowContacts keeps contacts in step with the users who they are, and ends what a former contact had begun.
func FollowContacts(tx *rules.Tx) {
	slugs := companies.ContactsAtStake(tx)
	for _, slug := range slugs {
		companies.LinkContacts(tx, slug)
	}
	for _, slug := range slugs {
		if before := model.Companies.Get(tx.Draft.Base, slug); before != nil {
			s := succession{tx, before, tx.Successor(slug)}
			s.requests()
			s.visits()
			s.secrets()
			s.vacancy()
		}
	}
}

// succession compares a company's contacts before a draft with those that it, or the company that absorbed it, has now.
type succession struct {
	*rules.Tx
	before *model.Company
	slug   string
}

// now returns the contact who had an address before the draft, as they are listed after it, or nil.
func (s succession) now(a policy.Address) *model.Contact {
	was, after := query.ContactAt(s.before, a), model.Companies.Get(s, s.slug)
	if was == nil || after == nil {
		return nil
	}
	user := s.Survivor(was.User)
	if c := query.ContactAt(after, a); c != nil && query.Matches(user, c.User) {
		return c
	}
	for _, c := range after.Contacts {
		if user != "" && c.User == user || user == "" && s.isRenamed(a, c.Email) {
			return &c
		}
	}
	return nil
}

// isRenamed reports whether the draft replaced an address with the same one at another of the company's domains.
func (s succession) isRenamed(from, to policy.Address) bool {
	return from.Local() == to.Local() && !query.HasContact(s.before.Contacts, to) &&
		query.ListedBy(query.View{Reader: s.Draft.Base}.Owners(from.Domain()), s.before.Slug) && query.ListedBy(s.Owners(to.Domain()), s.slug)
}

// speaksAt returns the address at which that contact still speaks for the company, or "".
func (s succession) speaksAt(a policy.Address) policy.Address {
	if c := s.now(a); c != nil && s.IsContact(s.slug, c.Email) {
		return c.Email
	}
	return ""
}

// requests has what contacts asked for follow their addresses. The unconfirmed links of one who is gone end.
func (s succession) requests() {
	for stored := range model.LinksByAsker.Equal(s, s.before.Slug).All() {
		if old := model.Links.Get(s.Draft.Base, stored.ID); old == nil || old.Company != s.before.Slug {
			continue
		}
		l := *stored
		if l.Company, l.By = s.slug, s.speaksAt(l.By); l.By == "" {
			spendLink(s.Tx, stored)
		} else {
			model.Links.Put(s.Draft, &l)
		}
	}
	for old := range model.ApplicationsByCompany.Equal(s.Draft.Base, s.before.Slug).All() {
		if stored, c := model.Applications.Get(s, old.ID), s.now(old.By); stored != nil && stored.State == model.Open && c != nil {
			a := *stored
			a.By = c.Email
			model.Applications.Put(s.Draft, &a)
		}
	}
}

// visits ends each stay in the portal whose address is no longer the same contact's.
func (s succession) visits() {
	for pass := range model.VisitsByCompany.Equal(s.Draft.Base, s.before.Slug).All() {
		if pass.Company != s.slug || s.speaksAt(pass.Address) != pass.Address {
			model.Visits.Delete(s.Draft, pass.Hash)
		}
	}
}

// vacancy tells the admins when a member company loses the last of its contacts.
func (s succession) vacancy() {
	slug := s.before.Slug
	switch c := model.Companies.Get(s, slug); {
	case c == nil || !query.OwnsDomains(c.Status) || s.PresentContacts(c) != nil:
		s.ClearAlert(AlertNoContact, slug)
	case (query.View{Reader: s.Draft.Base}).PresentContacts(s.before) != nil || c.Contacts != nil && !slices.Equal(c.Contacts, s.before.Contacts):
		s.RaiseAlert(model.Alert{Kind: AlertNoContact, Subject: slug, Company: slug, Message: fmt.Sprintf(
			"%s has no contact left, so nobody there can open its portal or hears of its held users. Name a new one.", c.Name)})
	}
}
