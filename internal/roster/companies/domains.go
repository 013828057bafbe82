package companies

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// DomainInput is an accepted domain as it was typed.
type DomainInput struct {
	Domain      string `json:"domain"`
	Exact       bool   `json:"exact,omitempty" doc:"keep it from covering its subdomains"`
	AllowShared bool   `json:"allow_shared,omitempty" doc:"accept a public mail provider, where anyone can get an address"`
}

// Domains lists the domains of one company, or with "" of all, in order.
func Domains(s *access.Session, company string, paging query.Paging) (query.Page[*model.AcceptedDomain], error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return query.Page[*model.AcceptedDomain]{}, err
	}
	found := model.Domains.After(s.View, paging.After)
	if company != "" {
		if _, err := query.Find(s.View, model.Companies, "company", company); err != nil {
			return query.Page[*model.AcceptedDomain]{}, err
		}
		found = model.DomainsByCompany.Equal(s.View, company).After(paging.After)
	}
	return query.PageOf(paging, found, func(l *model.AcceptedDomain) string { return model.DomainKey(l.Domain, l.Company) }, query.Itself), nil
}

// AddDomain lists a domain for a company, or changes whether it is exact. It
// settles the reviews that the domain explains, and evicts nobody.
func AddDomain(ctx context.Context, s *access.Session, company string, in DomainInput) (*model.AcceptedDomain, error) {
	if err := s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) error { return AddDomainTx(tx, company, in) }); err != nil {
		return nil, err
	}
	return s.View.FindDomain(company, in.Domain)
}

// AddDomainTx is AddDomain within a command.
func AddDomainTx(tx *rules.Tx, company string, in DomainInput) error {
	if _, err := unmergedCompany(tx.View, company); err != nil {
		return err
	}
	d, err := query.TypedDomain(in.Domain)
	if err != nil {
		return err
	}
	l := model.AcceptedDomain{Accepted: policy.Accepted{Domain: d}, Company: company, Created: tx.Draft.Now}
	stored := model.Domains.Get(tx, model.DomainKey(d, company))
	switch {
	case stored != nil && stored.Exact == in.Exact:
		return nil
	case d.PublicSuffix():
		return query.Fail(query.ErrInvalid, "%s is a public suffix, under which anyone can register a domain, so it can't be accepted", d)
	case d.Shared() && !in.AllowShared:
		return query.WithRemedy(query.RemedyAllowShared, query.Fail(query.ErrInvalid, "%s is a public mail provider or is shared by many organizations, so anyone could get an email there. "+
			"Approve its users one by one", d))
	case stored != nil:
		if l = *stored; in.Exact {
			keepPastDomain(tx, l)
		}
	}
	if err := CheckUniqueDomain(tx.View, d, company); err != nil {
		return err
	}
	l.Exact = in.Exact
	model.Domains.Put(tx.Draft, &l)
	detail := string(d)
	if l.Exact {
		detail += ", exact"
	}
	tx.Audit(model.Event{Action: "domain.add", Company: company, Detail: detail})
	settleNewDomain(tx, &l)
	return nil
}

// CheckUniqueDomain refuses a domain that another company owns, while domains are unique.
func CheckUniqueDomain(v query.View, d policy.Domain, company string) error {
	other := query.First(query.Where(v.OwnedAt(d), func(l *model.AcceptedDomain) bool { return l.Company != company }))
	if other != nil && v.Policy().UniqueDomains {
		return query.WithRemedy(query.RemedyShareDomains, query.Fail(query.ErrConflict, "%s already belongs to %s: remove it there", d, other.Company))
	}
	return nil
}

// RemoveDomain takes a domain off a company's list. It evicts nobody.
func RemoveDomain(ctx context.Context, s *access.Session, company, domain string) error {
	return s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) error {
		l, err := tx.FindDomain(company, domain)
		if err == nil {
			RemoveDomainTx(tx, l)
		}
		return err
	})
}

// RemoveDomainTx is RemoveDomain within a command.
func RemoveDomainTx(tx *rules.Tx, l *model.AcceptedDomain) {
	model.Domains.Delete(tx.Draft, model.DomainKey(l.Domain, l.Company))
	keepPastDomain(tx, *l)
	dropProof(tx, model.Companies.Get(tx, l.Company), l.Domain)
	tx.Audit(model.Event{Action: "domain.remove", Company: l.Company, Detail: string(l.Domain)})
}

// keepPastDomain notes what a listing covered, unless its company has only applied.
func keepPastDomain(tx *rules.Tx, l model.AcceptedDomain) {
	if old := model.PastDomains.Get(tx, model.PastDomains.Key(&l)); tx.CompanyStatus(l.Company) != model.Applied && (old == nil || old.Exact) {
		model.PastDomains.Put(tx.Draft, &l)
	}
}
