package console

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func companiesPage(v *visit) error {
	found, err := companies.List(v.s, companies.Filter{Search: v.query("q"), Status: model.Status(v.query("status")), Tier: v.query("tier")}, v.paging())
	if err != nil {
		return err
	}
	return v.show("companies", "Companies", found)
}

// adminPage is a form that only admins can send.
func (v *visit) adminPage(template, title string) error {
	if err := v.s.Require(access.ManageCompanies); err != nil {
		return err
	}
	return v.show(template, title, nil)
}

func newCompanyPage(v *visit) error { return v.adminPage("company_new", "Add a company") }

func addCompany(v *visit) error {
	if err := v.s.Require(access.ManageCompanies); err != nil {
		return err
	}
	domains, err := imports.Domains(v.field("domains"))
	if err != nil {
		return err
	}
	for i := range domains {
		domains[i].AllowShared = domains[i].AllowShared || v.ticked("allow_shared")
	}
	in := companies.Input{Slug: v.field("slug"), Name: v.field("name"), Domains: domains}
	if contact := (companies.ContactInput{Name: v.field("contact_name"), Email: v.field("contact_email")}); contact != (companies.ContactInput{}) {
		in.Contacts = append(in.Contacts, contact)
	}
	var c companies.Info
	return v.confirm(&question{
		Title: "Add " + cmp.Or(in.Name, in.Slug) + "?", Lead: "Some users have emails at its domains already.", Button: "Add the company", Back: "/companies", routine: nobody,
		do: func(s *access.Session) (err error) {
			c, err = companies.Add(v.ctx(), s, in)
			return err
		},
		then: func() error { return v.done(companyRoute(c.Slug), "Added %s.", c.Name) },
	})
}

func companyRoute(slug string) string { return "/companies/" + slug }

// company returns the one in the request's path.
func (v *visit) company() (companies.Info, error) { return companies.Get(v.s, v.g.Param("slug")) }

func companyPage(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	users, usersErr := people.List(v.s, people.Filter{Company: c.Slug}, query.Paging{Limit: 8})
	connections, connectionsErr := provision.Connections(v.ctx(), v.s, c.Slug, everything)
	queue, queueErr := people.ReviewQueue(v.s, people.QueueFilter{Company: c.Slug}, people.Window{}, people.Window{})
	charts, chartsErr := v.pictures(c.Slug)
	if err := cmp.Or(usersErr, connectionsErr, queueErr, chartsErr); err != nil {
		return err
	}
	return v.show("company", c.Name, struct {
		companies.Info
		Shown       []people.Info
		Connections []provision.ConnectionInfo
		Reviews     int
		Confirming  confirming
		Pictures    pictures
	}{c, users.Items, connections.Items, queue.TotalReviews, v.confirming(c.Slug), charts})
}

func editCompany(v *visit) error {
	limit, err := v.changedNumber("cap", "The cap")
	if err != nil {
		return err
	}
	slug := v.g.Param("slug")
	return v.confirm(&question{
		Title: "Save these changes to " + v.companyName(slug) + "?", Lead: "They affect some of its users.", Button: "Save", Back: companyRoute(slug), routine: nobody,
		do: func(s *access.Session) error {
			return failure(companies.Edit(v.ctx(), s, slug, companies.Change{Name: changed[string](v, "name"), Terms: companies.Terms{Cap: limit}}))
		},
		then: func() error { return v.done(companyRoute(slug), "Saved %s.", v.companyName(slug)) },
	})
}

var statusMeanings = map[model.Status]string{
	model.Active:    "Its admitted users are members, and it owns its domains.",
	model.Suspended: "Its users lose access until it is active again. It keeps its domains, and its identity provider's changes still apply.",
	model.Former:    "Its users lose access, and its domains and their emails become free for others.",
}

func changeStatus(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	status := model.Status(v.field("status"))
	return v.confirm(&question{
		Title: fmt.Sprintf("Make %s %s?", c.Name, status), Lead: statusMeanings[status],
		Button: "Make it " + string(status), Danger: status != model.Active, Back: companyRoute(c.Slug),
		do: func(s *access.Session) error {
			return failure(companies.Edit(v.ctx(), s, c.Slug, companies.Change{Status: &status}))
		},
		then: func() error { return v.done(companyRoute(c.Slug), "%s is now %s.", c.Name, status) },
	})
}

func addDomain(v *visit) error {
	if err := v.s.Require(access.ManageCompanies); err != nil {
		return err
	}
	domain, err := query.DomainIn(v.field("domain"))
	if err != nil {
		return err
	}
	slug, in := v.g.Param("slug"), companies.DomainInput{Domain: string(domain), Exact: v.ticked("exact"), AllowShared: v.ticked("allow_shared")}
	q := &question{
		Title: fmt.Sprintf("Add %s to %s?", domain, v.companyName(slug)), Button: "Add the domain", Back: companyRoute(slug), routine: nobody,
		do: func(s *access.Session) error { return failure(companies.AddDomain(v.ctx(), s, slug, in)) },
		then: func() error {
			return v.done(companyRoute(slug), "%s is now an accepted domain of %s.", domain, v.companyName(slug))
		},
	}
	v.aboutToAdd(q, slug, in.Domain)
	return v.confirm(q)
}

func removeDomain(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	domain := v.field("listed")
	return v.confirm(&question{
		Title:  fmt.Sprintf("Remove %s from %s?", domain, c.Name),
		Lead:   "Nobody loses access by this. New emails at the domain will count as a mismatch, and those in use may be flagged for review.",
		Button: "Remove the domain", Danger: true, Back: companyRoute(c.Slug),
		do:   func(s *access.Session) error { return companies.RemoveDomain(v.ctx(), s, c.Slug, domain) },
		then: func() error { return v.done(companyRoute(c.Slug), "Removed %s.", domain) },
	})
}

// editContacts removes one contact, makes one the primary, or adds one.
func editContacts(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	err = companies.EditContacts(v.ctx(), v.s, c.Slug, func(contacts []companies.ContactInput) []companies.ContactInput {
		switch {
		case v.ticked("remove"):
			return slices.DeleteFunc(contacts, func(c companies.ContactInput) bool { return c.Email == v.field("remove") })
		case v.ticked("primary"):
			for i := range contacts {
				contacts[i].Primary = contacts[i].Email == v.field("primary")
			}
			return contacts
		}
		return append(contacts, companies.ContactInput{Name: v.field("contact_name"), Email: v.field("contact_email")})
	})
	if err != nil {
		return err
	}
	if v.ticked("remove") {
		if err := v.warnOfSecrets(c.Slug); err != nil {
			return err
		}
	}
	return v.done(companyRoute(c.Slug), "Saved the contacts.")
}

// warnOfSecrets says that the portal has closed to a contact, but that what they took from it still works.
func (v *visit) warnOfSecrets(company string) error {
	connections, err := provision.Connections(v.ctx(), v.s, company, everything)
	if slices.ContainsFunc(connections.Items, func(c provision.ConnectionInfo) bool { return c.Retired.IsZero() }) {
		v.tell(warningCookie, "If they had the secrets of one of the company's connections, those still work: make new ones, and revoke the old.")
	}
	return err
}
