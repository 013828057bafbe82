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
	"github.com/memberbridge/memberbridge/policy"
)

// Merged counts what a merger moved.
type Merged struct {
	Domains     int `json:"domains"`
	Users       int `json:"users"`
	Connections int `json:"connections"`
}

// Merge moves all that one company has to another, and nobody loses
// access but by a bar. For gateways, the absorbed slug means the surviving
// company from then on. It can't be undone.
func Merge(ctx context.Context, s *access.Session, absorbed, into string) (result Merged, err error) {
	before := s.View
	err = s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) error {
		from, err := unmergedCompany(tx.View, absorbed)
		if err != nil {
			return err
		}
		if err := CheckJoinable(tx.View, into); err != nil {
			return err
		}
		to := model.Companies.Get(tx, into)
		switch {
		case absorbed == into:
			return query.Fail(query.ErrInvalid, "a company can't be merged into itself")
		case from.Status != to.Status:
			return query.Fail(query.ErrConflict, "%s is %s and %s is %s, so a merger would change who has access: give them the same status first", absorbed, from.Status, into, to.Status)
		}
		m := merger{tx, absorbed, into}
		m.companies(*from, *to)
		result = Merged{Domains: m.domains(), Connections: m.connections(), Users: tx.MoveAccounts(absorbed, into)}
		LinkContacts(tx, into)
		m.traces()
		m.applications()
		detail := fmt.Sprintf("%s into %s: %d domains, %d users, %d connections", absorbed, into, result.Domains, result.Users, result.Connections)
		for _, slug := range []string{absorbed, into} {
			tx.Audit(model.Event{Action: "company.merge", Company: slug, Detail: detail})
		}
		return nil
	})
	if err == nil {
		discloseCap(s, model.Companies.Get(before, absorbed), model.Companies.Get(s.View, into))
	}
	return result, err
}

// discloseCap has a merger's preview say what becomes of the two caps.
func discloseCap(s *access.Session, absorbed, merged *model.Company) {
	switch n := model.RepresentativesIn.Of(s.View, merged.Slug); {
	case merged.Cap > 0 && n >= merged.Cap:
		s.Disclose("%s will have %s and a cap of %d. They all keep their access, but new users are held until there is room.", merged.Name, query.CountOf(n, "representative"), merged.Cap)
	case merged.Cap > 0:
		s.Disclose("%s will have %s and a cap of %d.", merged.Name, query.CountOf(n, "representative"), merged.Cap)
	case absorbed != nil && absorbed.Cap > 0:
		s.Disclose("The cap of %d that %s has ends, since %s has none.", absorbed.Cap, absorbed.Name, merged.Name)
	}
}

type merger struct {
	*rules.Tx
	from, into string
}

func (m merger) domains() (count int) {
	for _, stored := range m.DomainsOf(m.from) {
		l := *stored
		model.Domains.Delete(m.Draft, model.DomainKey(l.Domain, m.from))
		if both := model.Domains.Get(m, model.DomainKey(l.Domain, m.into)); both != nil {
			l = *both
			l.Exact = both.Exact && stored.Exact
		}
		l.Company = m.into
		model.Domains.Put(m.Draft, &l)
		settleNewDomain(m.Tx, &l)
		count++
	}
	for stored := range model.PastDomainsByCompany.Equal(m, m.from).All() {
		l := *stored
		model.PastDomains.Delete(m.Draft, model.PastDomains.Key(stored))
		l.Company = m.into
		keepPastDomain(m.Tx, l)
	}
	return count
}

func (m merger) connections() (count int) {
	for stored := range model.Connections.All(m) {
		c := *stored
		if c.Company == m.from {
			if c.Company = m.into; c.Retired.IsZero() {
				count++
			}
		}
		if i := slices.Index(c.Companies, m.from); i >= 0 {
			c.Companies = slices.Clone(c.Companies)
			c.Companies[i] = m.into
			c.Companies = slices.Compact(slices.Sorted(slices.Values(c.Companies)))
		}
		model.Connections.Put(m.Draft, &c)
	}
	return count
}

// traces moves what is remembered about the absorbed company's people and domains.
func (m merger) traces() {
	for stored := range model.Refusals.All(m) {
		if r := *stored; r.Company == m.from {
			r.Company = m.into
			model.Refusals.Put(m.Draft, &r)
		}
	}
	for stored := range model.Alerts.All(m) {
		a := *stored
		if a.Company != m.from || a.Subject == m.from { // one about the company itself ends with it
			continue
		}
		if a.Company = m.into; a.Domain != "" {
			a.Subject = (&model.Tally{Company: m.into, Domain: a.Domain}).Subject()
		}
		twin := model.AlertByTopic.Get(m, model.AlertTopic(a.Kind, a.Subject))
		if twin != nil && twin.ID != a.ID || a.Kind == AlertNewDomain && query.ListedBy(m.Owners(a.Domain), m.into) {
			m.EndAlert(stored, "alert.clear")
		} else {
			model.Alerts.Put(m.Draft, &a)
		}
	}
}

// contacts returns those that a company takes along. Whoever has left it must not get the portal as a user of the other.
func (m merger) contacts(c model.Company, other string) (kept []model.Contact) {
	for _, contact := range c.Contacts {
		if m.ContactLeft(c.Slug, contact) {
			u := model.AccountOf(m, contact.User)
			if u == nil || u.Company == other {
				continue
			}
			if contact.Left.User == u.UserID {
				contact.Left.Account = cmp.Or(contact.Left.Account, u.SCIMID)
			}
		}
		kept = append(kept, contact)
	}
	return kept
}

func (m merger) companies(from, into model.Company) {
	into.Contacts = m.contacts(into, from.Slug)
	EnsurePrimary(into.Contacts)
	for _, c := range m.contacts(from, into.Slug) {
		c.Primary = len(into.Contacts) == 0
		into.Contacts = append(into.Contacts, c) // LinkContacts keeps one of two at the same address
	}
	if into.Lapsed && !from.Lapsed { // a date must not lift an admin's suspension
		into.Lapsed, into.Warned = false, model.TermRunning
	}
	if into.Cap > 0 {
		into.Cap += from.Cap
	}
	absorbed := append([]string{from.Slug}, from.Absorbed...)
	into.Absorbed = slices.Sorted(slices.Values(slices.Concat(into.Absorbed, absorbed)))
	model.Companies.Put(m.Draft, &into)
	for _, slug := range absorbed {
		c := *model.Companies.Get(m, slug)
		c.Status, c.MergedInto, c.Absorbed, c.Contacts, c.Cap = model.Former, m.into, nil, nil, 0
		c.Tier, c.MemberUntil, c.Lapsed, c.Warned, c.Policy = "", "", false, model.TermRunning, policy.Override{}
		model.Companies.Put(m.Draft, &c)
	}
}
