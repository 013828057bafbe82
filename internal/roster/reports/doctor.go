package reports

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// FindingKind is a kind of thing that Doctor looks for.
type FindingKind string

// The kinds of finding, in the order in which they are listed.
const (
	// FindingNoDomains is an active or suspended company that no address can match.
	FindingNoDomains FindingKind = "no_domains"
	// FindingPublicSuffix is a domain that was accepted before the list of public suffixes had it, such as `school.in`. It goes on
	// matching until you remove it.
	FindingPublicSuffix FindingKind = "public_suffix"
	// FindingOverlap is a domain that two companies list, or that lies below another company's.
	FindingOverlap FindingKind = "overlap"
	// FindingDuplicate is a pair of companies whose names differ only by case, accents, punctuation or legal form.
	FindingDuplicate FindingKind = "likely_duplicate"
	// FindingDuplicateUsers means that some users may be one person. `duplicate list` shows them.
	FindingDuplicateUsers FindingKind = "duplicate_users"
	// FindingSilent is a connection with no successful request in `--days`. Some IdPs send nothing while nothing changes.
	FindingSilent FindingKind = "silent_connection"
	// FindingNoIssuer is a connection without an issuer, while others have one.
	FindingNoIssuer FindingKind = "no_issuer"
	// FindingNeverAdopted means that no connection manages some members, though their company's IdP has had `--days` to push them.
	// Nothing ends their access when they leave. `--json` has their ids.
	FindingNeverAdopted FindingKind = "never_adopted"
)

// Finding is something that is allowed, and probably a mistake.
type Finding struct {
	Kind FindingKind
	// Company is the one concerned, and Other the second of an overlap or a duplicate.
	Company, Other string
	Connection     string
	Domain         policy.Domain
	// Users holds the ids of all the people concerned.
	Users []string
	// Message says what was found and what to do.
	Message string
}

// DefaultPatience is how long a connection may be silent, or take to adopt a user.
const DefaultPatience = 14 * 24 * time.Hour

// Doctor looks for mistakes in the lists.
func Doctor(ctx context.Context, s *access.Session, patience time.Duration) ([]Finding, error) {
	describe, err := provision.Activity(ctx, s)
	if err != nil {
		return nil, err
	}
	if patience < 0 {
		return nil, query.Fail(query.ErrInvalid, "the time to wait for a connection can't be negative")
	}
	v, since := s.View, s.Roster.Now().Add(-patience)
	var live []provision.ConnectionInfo
	for c := range query.Where(model.Connections.All(v), func(c *model.Connection) bool { return c.Retired.IsZero() }) {
		live = append(live, describe(c))
	}
	findings := slices.Concat(withoutDomains(v), publicSuffixes(v), overlapFindings(v), likelyDuplicates(v), duplicateUsers(v), silent(v, live, since), withoutIssuer(v, live), neverAdopted(v, live, since))
	findings = slices.Concat(findings, twoIdPs(v), handovers(v), namelessMail(v))
	return append([]Finding{}, findings...), nil
}

// withoutIssuer says nothing while no connection has one, since the gateway may do its own logins.
func withoutIssuer(v query.View, live []provision.ConnectionInfo) (found []Finding) {
	for _, c := range live {
		if c.Issuer == "" && v.HasIssuers() {
			found = append(found, Finding{Kind: FindingNoIssuer, Company: c.Company, Connection: c.Name, Message: c.Name +
				" has no issuer, and others do. If your gateway trusts its IdP, set one: until then that IdP can log in as anyone whose company has none."})
		}
	}
	return found
}

func withoutDomains(v query.View) (found []Finding) {
	for c := range model.Companies.All(v) {
		if query.OwnsDomains(c.Status) && v.DomainsOf(c.Slug) == nil {
			found = append(found, Finding{Kind: FindingNoDomains, Company: c.Slug, Message: c.Name + " has no domain, so no email matches it. Add one."})
		}
	}
	return found
}

// publicSuffixes finds the domains that were accepted before the built-in list called them a public suffix.
// They go on matching, since to drop one unasked would shut out its company.
func publicSuffixes(v query.View) (found []Finding) {
	for l := range query.Where(model.Domains.All(v), func(l *model.AcceptedDomain) bool {
		return v.CompanyStatus(l.Company) != model.Former && l.Domain.PublicSuffix()
	}) {
		found = append(found, Finding{Kind: FindingPublicSuffix, Company: l.Company, Domain: l.Domain, Message: fmt.Sprintf(
			"%s lists %s, which is a public suffix: anyone can register a domain below it. Add the company's own domains, and remove this one.", v.CompanyName(l.Company), l.Domain)})
	}
	return found
}

func overlapFindings(v query.View) (found []Finding) {
	for inner, outer := range companies.Overlaps(v) {
		found = append(found, Finding{Kind: FindingOverlap, Company: inner.Company, Other: outer.Company, Domain: inner.Domain, Message: companies.DescribeOverlap(v, inner, outer)})
	}
	return found
}

func likelyDuplicates(v query.View) (found []Finding) {
	firsts := map[string]*model.Company{}
	for c := range query.Where(model.Companies.All(v), func(c *model.Company) bool { return c.Status != model.Former }) {
		key := query.LikeName(c.Name)
		if other := firsts[key]; other != nil {
			found = append(found, Finding{Kind: FindingDuplicate, Company: c.Slug, Other: other.Slug, Message: companies.DescribeDuplicate(c, other) + " If so, merge them."})
		} else if key != "" {
			firsts[key] = c
		}
	}
	return found
}

func duplicateUsers(v query.View) []Finding {
	pairs := people.AllDuplicates(v)
	if len(pairs) == 0 {
		return nil
	}
	f := Finding{Kind: FindingDuplicateUsers, Message: query.CountOf(len(pairs), "pair") + " of users may be duplicates. Merge or dismiss each in the list of duplicates."}
	for _, d := range pairs {
		f.Users = append(f.Users, d.User.ID, d.Into.ID)
	}
	f.Users = slices.Compact(slices.Sorted(slices.Values(f.Users)))
	return []Finding{f}
}

func silent(v query.View, live []provision.ConnectionInfo, since time.Time) (found []Finding) {
	for _, c := range live {
		if c.Created.After(since) || c.LastSuccess.After(since) || v.CompanyStatus(c.Company) == model.Former {
			continue
		}
		message := fmt.Sprintf("%s has made no successful request since %s.", c.Name, c.LastSuccess.UTC().Format(time.DateOnly))
		if c.LastSuccess.IsZero() {
			message = fmt.Sprintf("%s was added on %s and has never made a successful request.", c.Name, c.Created.Format(time.DateOnly))
		}
		if c.LastFailure.After(c.LastSuccess) {
			message += " Its last request failed: see its request log."
		}
		message += " While an IdP is silent, its leavers keep their access."
		found = append(found, Finding{Kind: FindingSilent, Company: c.Company, Connection: c.Name, Message: message})
	}
	return found
}

// neverAdopted finds the members whom no connection manages, though their company's IdP has had time to push them.
func neverAdopted(v query.View, live []provision.ConnectionInfo, since time.Time) (found []Finding) {
	settled := map[string]bool{}
	for _, c := range live {
		settled[c.Name] = c.Kind == model.Representative && !c.Created.After(since)
	}
	for company := range model.Companies.All(v) {
		f := Finding{Kind: FindingNeverAdopted, Company: company.Slug}
		for c := range model.ConnectionsByCompany.Equal(v, company.Slug).All() {
			if settled[c.Name] {
				f.Connection = c.Name
			}
		}
		for u := range model.AccountsByCompany.Equal(v, company.Slug).All() {
			// A shared connection is a company's IdP only if it pushes people for it.
			if f.Connection == "" && settled[u.Connection] {
				f.Connection = u.Connection
			}
			if u.Connection == "" && !u.Kept && v.AdoptBy(u).IsZero() && u.Kind == model.Representative && !u.Created.After(since) && v.IsMember(u) {
				f.Users = append(f.Users, u.UserID)
			}
		}
		if f.Connection != "" && f.Users != nil {
			f.Message = fmt.Sprintf("%s has %s whom its connection %s never pushed. Nothing will end their access when they leave: have them assigned in the IdP, or deactivate them.",
				company.Slug, query.CountOf(len(f.Users), "member"), f.Connection)
			found = append(found, f)
		}
	}
	return found
}
