package query

import (
	"slices"
	"sync"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// A Circle is where one name, at whichever domain, may be one person's. It has a company, the former companies that it may be
// under a new slug, and every domain that any of them has ever listed. No change of domains makes it forget a leaver.
type Circle struct {
	v       View
	company string
	members func() (companies []string, domains []*model.AcceptedDomain)
}

// CircleOf returns the circle of a company, or with "" that of an address's owners, or else its past ones. It reads nothing until it is asked.
func (v View) CircleOf(company string, a policy.Address) Circle {
	return Circle{v, company, sync.OnceValues(func() (companies []string, domains []*model.AcceptedDomain) {
		companies = []string{company}
		if company == "" {
			owners := v.Owners(a.Domain())
			for at := a.Domain(); owners == nil && at != ""; at = at.Parent() {
				owners = slices.Collect(Where(slices.Values(v.EverListing(at)), func(l *model.AcceptedDomain) bool { return l.Covers(a.Domain()) }))
			}
			for l := range Where(slices.Values(owners), func(l *model.AcceptedDomain) bool { return !l.Domain.Shared() }) {
				companies = append(companies, l.Company)
			}
		}
		companies = v.linked(companies, func(_, other string) bool { return v.CompanyStatus(other) == model.Former })
		for _, c := range companies {
			domains = append(domains, v.EverListed(c)...)
		}
		return companies, domains
	})}
}

// Heirs returns a company, and all that have it in their circle if it is a former one.
func (v View) Heirs(company string) []string {
	return v.linked([]string{company}, func(from, _ string) bool { return from == company || v.CompanyStatus(from) == model.Former })
}

// MayBeOne reports whether two companies are the same, or either may be the other under an earlier slug.
func (v View) MayBeOne(company, other string) bool {
	return company == other || v.CircleOf(company, "").Has(other) || v.CircleOf(v.Successor(other), "").Has(company)
}

// linked adds to some companies those that have ever listed one of their domains and pass a test, and theirs in turn.
func (v View) linked(companies []string, follows func(from, other string) bool) []string {
	for i := 0; i < len(companies); i++ {
		for _, l := range v.EverListed(companies[i]) {
			for _, other := range v.EverListing(l.Domain) {
				if !slices.Contains(companies, other.Company) && follows(companies[i], other.Company) {
					companies = append(companies, other.Company)
				}
			}
		}
	}
	return companies
}

// EverListing returns the listings of a domain, present and past.
func (v View) EverListing(d policy.Domain) []*model.AcceptedDomain {
	return slices.AppendSeq(slices.Collect(model.DomainsByDomain.Equal(v, string(d)).All()), model.PastDomainsByDomain.Equal(v, string(d)).All())
}

// EverListed returns a company's domains, present and past, but for those where strangers have addresses.
func (v View) EverListed(company string) []*model.AcceptedDomain {
	listings := slices.AppendSeq(v.DomainsOf(company), model.PastDomainsByCompany.Equal(v, company).All())
	return slices.DeleteFunc(listings, func(l *model.AcceptedDomain) bool { return l.Domain.Shared() })
}

// Has reports whether a company, or the one that absorbed it, is in the circle.
func (c Circle) Has(company string) bool {
	companies, _ := c.members()
	return company != "" && slices.Contains(companies, c.v.Successor(company))
}

// Covers reports whether an address is at one of the circle's domains, and not at a subdomain that is another company's.
func (c Circle) Covers(a policy.Address) bool {
	_, domains := c.members()
	return slices.ContainsFunc(domains, func(l *model.AcceptedDomain) bool {
		if !l.Covers(a.Domain()) {
			return false
		}
		owners := c.v.Owners(a.Domain())
		return owners == nil || !owners[0].Domain.Below(l.Domain)
	})
}

// Knows reports whether a bearer is one of the circle's people: by their company, or by a domain at which their address counts for all.
func (c Circle) Knows(b model.PastAddress) bool {
	return c.Has(b.Company) || (b.WasInEffect() || b.Everywhere || b.Company == "" && b.Kind != model.Representative && !b.Other) && c.Covers(b.Address)
}

// isLike reports whether a namesake of an address in the circle may be the same person.
func (c Circle) isLike(a policy.Address, b model.PastAddress) bool {
	if model.Mailbox(b.Address) == model.Mailbox(a) {
		return b.WasInEffect() || c.v.CountsIn(c.company, b) || c.Knows(b)
	}
	return (!b.Other || b.WasTheirs()) && (c.Knows(b) || c.company != "" && c.v.MayBeOne(c.company, b.Company))
}
