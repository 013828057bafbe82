package selfservice

import (
	"context"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// maxAsked is how many domains one application can have, and a company can have waiting.
const maxAsked = 20

// Domains returns the company's accepted domains.
func (c *Portal) Domains() []*model.AcceptedDomain { return c.View.DomainsOf(c.pass.Company) }

// AskedDomain is a contact's request for a domain.
type AskedDomain struct {
	ID    string
	State model.ReviewState
	// Answer is the admin's.
	Answer string
	Proof  companies.ProofInfo
}

// AskedDomains lists the requests that wait, and those that were rejected and not made again, newest first.
func (c *Portal) AskedDomains() (found []AskedDomain) {
	seen := map[policy.Domain]bool{"": true}
	for _, a := range slices.Backward(slices.Collect(model.ApplicationsByCompany.Equal(c.View, c.pass.Company).All())) {
		if !seen[a.Domain] && (a.State == model.Open || a.State == model.Rejected) {
			found = append(found, AskedDomain{a.ID, a.State, a.Answer, companies.DescribeProof(c.View, c.Company(), a.Domain)})
		}
		seen[a.Domain] = true
	}
	return found
}

// askableDomain parses a domain that someone who is no admin asks for. They may well give their website.
func askableDomain(typed string) (policy.Domain, error) {
	d, err := query.DomainIn(strings.TrimSpace(typed))
	if err == nil && (d.PublicSuffix() || d.Shared()) {
		return "", query.Fail(query.ErrInvalid, "the domain %s is open to the public, so it can't be one company's", d.Display())
	}
	return d, err
}

// AskForDomain asks the association's admins to accept a domain. That another
// company has it is for them to see: the contact's request is taken all the same.
func (c *Portal) AskForDomain(ctx context.Context, domain, message string) error {
	d, err := askableDomain(domain)
	if err != nil {
		return err
	}
	if message, err = cleanMessage(message); err != nil {
		return err
	}
	return c.do(ctx, false, func(tx *rules.Tx) error {
		company := model.Companies.Get(tx, c.pass.Company)
		open := OpenApplicationsOf(tx.View, func(a *model.Application) bool { return a.Company == company.Slug })
		switch {
		case slices.ContainsFunc(tx.DomainsOf(company.Slug), func(l *model.AcceptedDomain) bool { return l.Covers(d) }):
			return query.Fail(query.ErrConflict, "your accepted domains cover %s already", d.Display())
		case slices.ContainsFunc(open, func(a *model.Application) bool { return a.Domain == d }):
			return query.Fail(query.ErrConflict, "your company has asked for %s already", d.Display())
		case len(open) >= maxAsked:
			return query.Fail(query.ErrTooMany, "your company has %d domains waiting for a decision: withdraw one first", maxAsked)
		}
		openApplication(tx, model.Application{Company: company.Slug, Name: company.Name, Domain: d, By: c.pass.Address, Message: message})
		return nil
	})
}

func askedDomain(v query.View, company, id string) (*model.Application, error) {
	if a := model.Applications.Get(v, id); a != nil && a.Company == company && a.State == model.Open {
		return a, nil
	}
	return nil, query.Fail(query.ErrNotFound, "no such request is waiting: it may have been decided")
}

// WithdrawDomain takes a request back.
func (c *Portal) WithdrawDomain(ctx context.Context, id string) error {
	return c.do(ctx, false, func(tx *rules.Tx) error {
		a, err := askedDomain(tx.View, c.pass.Company, id)
		if err == nil {
			companies.CloseApplication(tx, a, model.Settled, "The company withdrew it.")
		}
		return err
	})
}

// CheckProof looks for a request's proof in DNS. It returns "" if that is there, and otherwise what it found.
func (c *Portal) CheckProof(ctx context.Context, id string) (why string, err error) {
	a, err := askedDomain(c.View, c.pass.Company, id)
	if err != nil {
		return "", err
	}
	info := companies.DescribeProof(c.View, c.Company(), a.Domain)
	seen, err := companies.LookUpProof(ctx, c.Roster, info)
	if err == nil && seen.Certain {
		err = c.do(ctx, false, func(tx *rules.Tx) error { return companies.RecordProof(tx, info, seen.Found) })
	}
	return seen.Why, err
}
