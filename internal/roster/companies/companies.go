// Package companies manages companies, their domains, and the association's policy and settings.
package companies

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Info is a company with what belongs to it.
type Info struct {
	*model.Company
	Domains []*model.AcceptedDomain
	// Users counts its people, whether or not they are members.
	Users int
	// Left has the addresses of the contacts who have left.
	Left []policy.Address
	// LapsesAt is when its grace is over, or zero.
	LapsesAt time.Time
	// InForce is the policy for its users.
	InForce policy.Applied
}

// HasLeft reports whether the contact with an address has left.
func (c Info) HasLeft(contact policy.Address) bool { return slices.Contains(c.Left, contact) }

func describe(v query.View, c *model.Company) Info {
	info := Info{Company: c, Domains: v.DomainsOf(c.Slug), Users: model.AccountsByCompany.Equal(v, c.Slug).Len(), LapsesAt: LapsesAt(v, c), InForce: v.AppliedTo(c.Slug)}
	for _, contact := range c.Contacts {
		if query.OwnsDomains(c.Status) && v.ContactLeft(c.Slug, contact) {
			info.Left = append(info.Left, contact.Email)
		}
	}
	return info
}

// Get returns one company.
func Get(s *access.Session, slug string) (Info, error) {
	return access.Read(s, model.Companies, "company", slug, func(c *model.Company) Info { return describe(s.View, c) })
}

// Filter selects companies. Empty fields select all.
type Filter struct {
	Status     model.Status `json:"status,omitempty" doc:"only those that are applied, active, suspended or former"`
	Search     string       `json:"search,omitempty" doc:"a part of the slug, the name, the external id or a domain"`
	Tier       string       `json:"tier,omitempty" doc:"only those of this tier"`
	EndsBefore time.Time    `json:"ends_before,omitzero" doc:"only those whose term ends before this date"`
}

// Statuses are all that a company can have.
var Statuses = []model.Status{model.Applied, model.Active, model.Suspended, model.Former}

// List lists companies by slug.
func List(s *access.Session, f Filter, paging query.Paging) (query.Page[Info], error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return query.Page[Info]{}, err
	}
	if err := query.CheckOneOf("status", f.Status, Statuses...); f.Status != "" && err != nil {
		return query.Page[Info]{}, err
	}
	has := query.Searcher(f.Search)
	found := query.Where(model.Companies.After(s.View, paging.After), func(c *model.Company) bool {
		return query.Matches(f.Status, c.Status) && query.Matches(model.Fold(f.Tier), model.Fold(c.Tier)) &&
			(f.EndsBefore.IsZero() || c.MemberUntil != "" && c.MemberUntil.Start().Before(f.EndsBefore)) && has(SearchTexts(s.View, c)...)
	})
	return query.PageOf(paging, found, func(c *model.Company) string { return c.Slug }, func(c *model.Company) Info { return describe(s.View, c) }), nil
}

// SearchTexts returns all that a company is found by.
func SearchTexts(v query.View, c *model.Company) []string {
	texts := []string{c.Slug, c.Name, c.ExternalID}
	for _, l := range v.DomainsOf(c.Slug) {
		texts = append(texts, string(l.Domain), l.Domain.Unicode())
	}
	return texts
}

// Input is a company to add. Either of Slug and Name is made from the other if it is missing.
type Input struct {
	Slug, Name string
	Domains    []DomainInput
	Contacts   []ContactInput
	Terms
}

// Add adds an active company, and settles the reviews that its domains explain.
func Add(ctx context.Context, s *access.Session, in Input) (Info, error) {
	var slug string
	err := s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) (err error) {
		slug, err = AddTx(tx, in, model.Active)
		return err
	})
	if err != nil {
		return Info{}, err
	}
	return Get(s, slug)
}

// AddTx is Add within a command, for any status. It returns the slug.
func AddTx(tx *rules.Tx, in Input, status model.Status) (slug string, err error) {
	c := &model.Company{Slug: in.Slug, Status: status, Created: tx.Draft.Now}
	if c.Name, err = query.CleanLine("the company's name", in.Name); err != nil {
		return "", err
	}
	if c.Name == "" {
		c.Name = c.Slug
	}
	if c.Slug == "" {
		if c.Slug = query.SlugFrom(c.Name); c.Slug == "" {
			return "", query.Fail(query.ErrInvalid, "the company needs a slug, or a name with Latin letters to make one from")
		}
	}
	if err := query.CheckSlug("the slug", c.Slug); err != nil {
		return "", err
	}
	if other := model.Companies.Get(tx, c.Slug); other != nil {
		return "", query.InField("slug", query.Fail(query.ErrConflict, "the slug %s belongs to %q already", c.Slug, other.Name))
	}
	if c.Contacts, err = CleanContacts(tx.View, c, in.Contacts); err != nil {
		return "", err
	}
	tx.Audit(model.Event{Action: "company.add", Company: c.Slug, Detail: c.Name})
	if err := setTerms(tx, c, in.Terms); err != nil {
		return "", err
	}
	keepTerm(tx, c)
	model.Companies.Put(tx.Draft, c)
	for _, d := range in.Domains {
		if err := AddDomainTx(tx, c.Slug, d); err != nil {
			return "", err
		}
	}
	return c.Slug, nil
}

// Change holds what to change. What is nil stays.
type Change struct {
	Name     *string         `json:"name,omitempty" doc:"its full name"`
	Status   *model.Status   `json:"status,omitempty" doc:"active, suspended or former"`
	Contacts *[]ContactInput `json:"contacts,omitempty" doc:"replaces all its contacts"`
	Terms
}

// Edit changes a company. Its people follow its status at once.
func Edit(ctx context.Context, s *access.Session, slug string, change Change) (Info, error) {
	if (change.Status != nil || change.MemberUntil != nil) && s.Require(access.ManageCompanies) == nil {
		if err := s.FinishCompany(ctx, slug); err != nil {
			return Info{}, err
		}
	}
	if err := s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) error { return EditTx(tx, slug, change) }); err != nil {
		return Info{}, err
	}
	return Get(s, slug)
}

// EditTx is Edit within a command.
func EditTx(tx *rules.Tx, slug string, change Change) error {
	stored, err := unmergedCompany(tx.View, slug)
	if err != nil {
		return err
	}
	c := *stored
	if err := setTerms(tx, &c, change.Terms); err != nil {
		return err
	}
	if change.Name != nil {
		if c.Name, err = query.CleanLine("the company's name", *change.Name); err != nil {
			return err
		}
		if c.Name == "" {
			return query.InField("name", query.Fail(query.ErrInvalid, "the company's name can't be empty"))
		}
	}
	if change.Contacts != nil {
		if c.Contacts, err = CleanContacts(tx.View, stored, *change.Contacts); err != nil {
			return err
		}
	}
	if c.Name != stored.Name {
		tx.Audit(model.Event{Action: "company.rename", Company: slug, Detail: fmt.Sprintf("from %q to %q", stored.Name, c.Name)})
	}
	if !slices.Equal(c.Contacts, stored.Contacts) {
		tx.Audit(model.Event{Action: "company.contacts", Company: slug, Detail: fmt.Sprintf("now %d", len(c.Contacts))})
	}
	if change.Status != nil && (*change.Status != c.Status || c.Lapsed) {
		if err := changeStatus(tx, &c, *change.Status); err != nil {
			return err
		}
	}
	keepTerm(tx, &c)
	model.Companies.Put(tx.Draft, &c)
	if !query.OwnsDomains(stored.Status) {
		for _, l := range tx.DomainsOf(slug) {
			settleNewDomain(tx, l)
		}
	}
	return nil
}

// unmergedCompany finds a company that can still be changed.
func unmergedCompany(v query.View, slug string) (*model.Company, error) {
	c, err := query.Find(v, model.Companies, "company", slug)
	if err == nil && c.MergedInto != "" {
		return nil, query.Fail(query.ErrConflict, "%s was merged into %s: use that company", slug, c.MergedInto)
	}
	return c, err
}

// CheckJoinable refuses a company that a request names for a user or a connection, unless it can have them.
func CheckJoinable(v query.View, slug string) error {
	switch status := v.CompanyStatus(slug); {
	case status == "":
		return query.InField("company", query.Fail(query.ErrInvalid, "there is no company %.80q", slug))
	case v.Successor(slug) != slug:
		return query.Fail(query.ErrInvalid, "%s was merged into %s: use that company", slug, v.Successor(slug))
	case !query.OwnsDomains(status):
		return query.Fail(query.ErrInvalid, "the company %s is %s: make it active first", slug, status)
	}
	return nil
}
