package companies

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// PolicyChange holds the settings to change. Those that are nil stay.
type PolicyChange struct {
	Level           *policy.Level   `json:"level,omitempty" doc:"where addresses are checked: never, signup, user or admin"`
	OnMismatch      *policy.Verdict `json:"on_mismatch,omitempty" doc:"the verdict for an address outside the domains: reject, flag or hold"`
	ModerateSignups *bool           `json:"moderate_signups,omitempty" doc:"hold every signup for review"`
	UniqueDomains   *bool           `json:"unique_domains,omitempty" doc:"let only one company list a domain"`
	SignupForm      *bool           `json:"signup_form,omitempty" doc:"serve the self-service pages: signup, applications and the contacts' portal"`
	SelectCompany   *bool           `json:"select_company,omitempty" doc:"have applicants pick their company"`
}

// Policy returns the policy in force.
func Policy(s *access.Session) (policy.Policy, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return policy.Policy{}, err
	}
	return s.View.Policy(), nil
}

// SetPolicy changes the policy. It evicts nobody and admits nobody: addresses
// in effect are flagged or cleared by the new level, and holds stay for an admin.
func SetPolicy(ctx context.Context, s *access.Session, change PolicyChange) (policy.Policy, error) {
	err := s.Do(ctx, access.ManageSettings, func(tx *rules.Tx) error {
		installation := *tx.Installation()
		old, next := installation.Policy, &installation.Policy
		query.Assign(&next.Level, change.Level)
		query.Assign(&next.OnMismatch, change.OnMismatch)
		query.Assign(&next.ModerateSignups, change.ModerateSignups)
		query.Assign(&next.UniqueDomains, change.UniqueDomains)
		query.Assign(&next.SignupForm, change.SignupForm)
		query.Assign(&next.SelectCompany, change.SelectCompany)
		if *next == old {
			return nil
		}
		if err := next.Validate(); err != nil {
			return query.InField("on_mismatch", query.Fail(query.ErrInvalid, "%v", err))
		}
		for c := range model.Companies.All(tx) {
			if err := next.With(c.Policy).Validate(); err != nil {
				return query.Fail(query.ErrConflict, "this would contradict the policy that %s has of its own, so change that first: %v", c.Slug, err)
			}
		}
		if next.SignupForm && !old.SignupForm && !s.Roster.Options.CanMail {
			return query.InField("signup_form", query.NeedsMail("self-service"))
		}
		if next.UniqueDomains && !old.UniqueDomains {
			if shared := duplicateDomains(tx.View); shared != nil {
				return query.InField("unique_domains", query.Fail(query.ErrConflict, "domains can't be unique while several companies list one: %s", strings.Join(shared, "; ")))
			}
		}
		model.Installations.Put(tx.Draft, &installation)
		tx.Audit(model.Event{Action: "policy.set", Detail: describePolicyChange(old, *next)})
		if old.SignupForm && !next.SignupForm {
			tx.DropLinks(func(l *model.Link) bool { return l.Purpose.IsForForms() }, func(v *model.Visit) bool { return v.Errand == "" }) // so that opening the pages again revives none
		}
		return nil
	})
	if err != nil {
		return policy.Policy{}, err
	}
	return s.View.Policy(), nil
}

// duplicateDomains describes each domain that several companies own.
func duplicateDomains(v query.View) (found []string) {
	for l := range model.Domains.All(v) {
		if owners := slices.Collect(v.OwnedAt(l.Domain)); len(owners) > 1 && owners[0] == l {
			found = append(found, fmt.Sprintf("%s (%s)", l.Domain, rules.CompaniesOf(v, owners)))
		}
	}
	return found
}

func describePolicyChange(old, next policy.Policy) string {
	var parts []string
	note := func(name string, from, to any) {
		if from != to {
			parts = append(parts, fmt.Sprintf("%s from %v to %v", name, from, to))
		}
	}
	note("level", old.Level, next.Level)
	note("on_mismatch", old.OnMismatch, next.OnMismatch)
	note("moderate_signups", old.ModerateSignups, next.ModerateSignups)
	note("unique_domains", old.UniqueDomains, next.UniqueDomains)
	note("signup_form", old.SignupForm, next.SignupForm)
	note("select_company", old.SelectCompany, next.SelectCompany)
	return strings.Join(parts, ", ")
}

// Openings says whom self-service lets in with no admin's word, which no single setting shows.
func Openings(p policy.Policy) (cautions []string) {
	if !p.SignupForm || p.ModerateSignups {
		return nil
	}
	if !p.Level.Checks(policy.AtSignup) && query.PicksCompany(p) {
		cautions = append(cautions, "Anyone with a mailbox can then pick a company that has no identity provider, and is a member at once.")
	}
	if !p.Level.Checks(policy.AtAdmin) {
		cautions = append(cautions, "A company's contact can then admit someone at any address that is no other company's.")
	}
	return cautions
}
