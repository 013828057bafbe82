package console

import (
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/policy"
)

// Tiers are those that companies have.
func (w view) Tiers() []string { return companies.Tiers(w.v.s.View) }

func editTerms(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	terms := companies.Terms{MemberUntil: changed[string](v, "member_until"), Tier: changed[string](v, "tier"), ExternalID: changed[string](v, "external_id")}
	var saved companies.Info
	q := &question{Title: "Save the membership of " + c.Name + "?", Lead: "Its users' access follows its term, and their committees may follow its tier.", Button: "Save", Back: companyRoute(c.Slug)}
	q.do = func(s *access.Session) (err error) {
		if saved, err = companies.Edit(v.ctx(), s, c.Slug, companies.Change{Terms: terms}); err == nil {
			tier := "It has no tier."
			if saved.Tier != "" {
				tier = "Its tier is " + saved.Tier + "."
			}
			q.Points, q.Danger = []string{describeTerm(saved), tier}, saved.Lapsed
		}
		return err
	}
	q.then = func() error { return v.done(companyRoute(c.Slug), "Saved. %s", describeTerm(saved)) }
	return v.confirm(q)
}

func describeTerm(c companies.Info) string {
	switch until := c.MemberUntil.InWords(); {
	case c.Lapsed:
		return "It is suspended, as its membership ended on " + until + "."
	case c.Status != model.Active:
		return "It stays " + string(c.Status) + ": a date doesn't undo an admin's decision."
	case c.MemberUntil == "":
		return "Its membership has no end date."
	default:
		return fmt.Sprintf("It is a member until %s. Unless that is renewed, it is suspended on %s.", until, model.DateOf(c.LapsesAt).InWords())
	}
}

// Levels and Mismatches are the choices of a policy.
func (view) Levels() []option     { return levels }
func (view) Mismatches() []option { return mismatches }

// describePolicy puts the policy that gives a verdict in a sentence.
func describePolicy(a policy.Applied) string {
	text := "The association's policy"
	if a.Source == policy.OfCompany {
		text = "The company's own policy"
	}
	named := func(options []option, value string) string {
		return strings.ToLower(options[slices.IndexFunc(options, func(o option) bool { return o.Value == value })].Name)
	}
	if a.Level != "" {
		text += fmt.Sprintf(": check emails %s, and %s a mismatch", named(levels, string(a.Level)), named(mismatches, string(a.OnMismatch)))
	}
	if a.ModerateSignups {
		text += ", with every signup held"
	}
	return text + "."
}

func setCompanyPolicy(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	own := policy.Override{Level: policy.Level(v.field("level")), OnMismatch: policy.Verdict(v.field("on_mismatch"))}
	if v.ticked("moderate_signups") {
		own.ModerateSignups = new(v.field("moderate_signups") == "on")
	}
	q := &question{
		Title: "Save this policy for " + c.Name + "?", Lead: "A change of policy takes nobody's access away, and admits nobody who is held.",
		Button: "Save the policy", Back: companyRoute(c.Slug),
		then: func() error { return v.done(companyRoute(c.Slug), "Saved the policy of %s.", model.BeforeStop(c.Name)) },
	}
	q.do = func(s *access.Session) error {
		before := companies.Openings(s.View.PolicyFor(c.Slug))
		saved, err := companies.Edit(v.ctx(), s, c.Slug, companies.Change{Terms: companies.Terms{Policy: &own}})
		if err == nil {
			q.Points = []string{"Now: " + describePolicy(c.InForce), "Afterwards: " + describePolicy(saved.InForce)}
			q.Cautions = slices.DeleteFunc(companies.Openings(s.View.PolicyFor(c.Slug)), func(caution string) bool { return slices.Contains(before, caution) })
		}
		return err
	}
	return v.confirm(q)
}
