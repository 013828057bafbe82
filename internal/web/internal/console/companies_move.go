package console

import (
	"fmt"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

func renameDomain(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	in := people.DomainRename{From: v.field("old"), To: v.field("new"), KeepOld: v.ticked("keep_old"), AllowShared: v.ticked("allow_shared")}
	q := &question{
		Title:  fmt.Sprintf("Move %s from %s to %s?", c.Name, in.From, in.To),
		Lead:   "The new domain is accepted, and the emails of contacts and of users whom no identity provider manages are rewritten.",
		Button: "Change the domain", Back: companyRoute(c.Slug),
		then: func() error { return v.done(companyRoute(c.Slug), "%s now uses %s.", c.Name, in.To) },
	}
	q.do = func(s *access.Session) error {
		r, err := people.RenameDomain(v.ctx(), s, c.Slug, in)
		q.Points = []string{"Rewritten now: " + page.Count(r.Rewritten, "email"), "Left for their identity provider to change: " + page.Count(r.Managed, "email")}
		q.Cautions = caution(r.Skipped)
		return err
	}
	return v.confirm(q)
}

func mergeCompany(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	into := v.field("into")
	q := &question{
		Title:  fmt.Sprintf("Merge %s into %s?", c.Name, v.companyName(into)),
		Lead:   fmt.Sprintf("Gateways that ask for %s get %s from now on, and whoever was suspended or rejected at either stays out of both. This can't be undone.", c.Slug, into),
		Button: "Merge the companies", Danger: true, Back: companyRoute(c.Slug),
		then: func() error { return v.done(companyRoute(into), "Merged %s into this company.", c.Name) },
	}
	q.do = func(s *access.Session) error {
		m, err := companies.Merge(v.ctx(), s, c.Slug, into)
		q.Points = []string{fmt.Sprintf("It moves %s, %s and %s.", page.Count(m.Domains, "domain"), page.Count(m.Users, "user"), page.Count(m.Connections, "connection"))}
		if c.Contacts != nil {
			q.Points = append(q.Points, fmt.Sprintf("Its contacts become contacts of %s, and speak for the whole company.", v.companyName(into)))
		}
		return err
	}
	return v.confirm(q)
}

func deleteCompany(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	q := &question{
		Title: fmt.Sprintf("Delete %s?", c.Name), Lead: "Its slug becomes free, and only the audit trail remembers it. This can't be undone.",
		Button: "Delete the company", Danger: true, Back: companyRoute(c.Slug),
		then: func() error { return v.done("/companies", "Deleted %s.", c.Name) },
	}
	q.do = func(s *access.Session) error {
		d, err := retention.DeleteCompany(v.ctx(), s, c.Slug)
		q.Points = []string{
			fmt.Sprintf("Deleted with it: %s, %s and %s.", page.Count(d.Domains, "domain"), page.Count(d.Connections, "connection"), page.Count(d.Users, "user")),
			"Judged again without it: " + page.Count(d.Unplaced, "user") + ".",
		}
		return err
	}
	return v.confirm(q)
}
