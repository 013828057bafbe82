package api

import (
	"net/http"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /companies", op{id: "listCompanies", summary: "List companies", role: reviewer, paged: true},
		func(c *call, f companies.Filter) (List[Company], error) {
			return paged(companyOf)(companies.List(c.Session, f, c.page))
		})
	handle("POST /companies", op{id: "addCompany", summary: "Add an active company", role: admin, status: http.StatusCreated, dryRun: true},
		func(c *call, in NewCompany) (Company, error) {
			domains := each(in.Domains, func(d string) companies.DomainInput {
				return companies.DomainInput{Domain: d, Exact: in.Exact, AllowShared: in.AllowShared}
			})
			return one(companyOf)(companies.Add(c.ctx, c.Session, companies.Input{Slug: in.Slug, Name: in.Name, Domains: domains, Contacts: in.Contacts, Terms: in.Terms}))
		})
	handle("GET /companies/{slug}", op{id: "getCompany", summary: "Show a company", role: reviewer},
		func(c *call, _ none) (Company, error) {
			return one(companyOf)(companies.Get(c.Session, c.param("slug")))
		})
	handle("PATCH /companies/{slug}", op{id: "editCompany", summary: "Change a company", role: admin, dryRun: true},
		func(c *call, in companies.Change) (Company, error) {
			return one(companyOf)(companies.Edit(c.ctx, c.Session, c.param("slug"), in))
		})
	handle("DELETE /companies/{slug}", op{id: "deleteCompany", summary: "Delete a company that never had a member", role: admin, dryRun: true},
		func(c *call, _ none) (retention.Deleted, error) {
			return retention.DeleteCompany(c.ctx, c.Session, c.param("slug"))
		})
	explain("addCompany", "A taken domain gets 409, and a bad one 422.")
	explain("deleteCompany", "Any other company gets 409.")
}

// Company is a member organization.
type Company struct {
	Slug         string           `json:"slug"`
	Name         string           `json:"name"`
	Status       model.Status     `json:"status"`
	Domains      []policy.Domain  `json:"domains"`
	Contacts     []Contact        `json:"contacts"`
	ContactsLeft []policy.Address `json:"contacts_left,omitempty" doc:"the addresses of the contacts who have left, and get no portal and no mail"`
	Users        int              `json:"users" doc:"how many users it has, members or not"`
	Cap          int              `json:"cap" doc:"how many representatives it may have before signups are held; 0 is no limit"`
	MemberUntil  model.Date       `json:"member_until,omitempty" doc:"the last day of its term"`
	LapsesAt     time.Time        `json:"lapses_at,omitzero" doc:"when the grace after that is over"`
	Lapsed       bool             `json:"lapsed,omitempty" doc:"it is suspended for that alone, so a later date reinstates it"`
	Tier         string           `json:"tier,omitempty"`
	ExternalID   string           `json:"external_id,omitempty" doc:"its id in the association's own books"`
	Policy       policy.Override  `json:"policy,omitzero" doc:"what it has in place of the association's"`
	MergedInto   string           `json:"merged_into,omitempty" doc:"the company that absorbed it"`
	Absorbed     []string         `json:"absorbed,omitempty" doc:"the slugs that now mean this company to gateways"`
	Created      time.Time        `json:"created"`
}

// Contact is someone who speaks for a company.
type Contact struct {
	Name    string `json:"name,omitempty"`
	Email   string `json:"email"`
	Primary bool   `json:"primary,omitempty"`
	User    string `json:"user,omitempty" doc:"the id of the user who they are, once there is one"`
}

// NewCompany is a company to add.
type NewCompany struct {
	Slug        string                   `json:"slug,omitempty" doc:"its permanent short name; made from the name if left out"`
	Name        string                   `json:"name,omitempty" doc:"its full name"`
	Domains     []string                 `json:"domains,omitempty" doc:"its accepted domains"`
	Exact       bool                     `json:"exact,omitempty" doc:"keep these domains from covering their subdomains"`
	AllowShared bool                     `json:"allow_shared,omitempty" doc:"accept a public mail provider, where anyone can get an address"`
	Contacts    []companies.ContactInput `json:"contacts,omitempty"`
	companies.Terms
}

func companyOf(c companies.Info) Company {
	return Company{
		Slug: c.Slug, Name: c.Name, Status: c.Status, Users: c.Users, Cap: c.Cap, MergedInto: c.MergedInto, Absorbed: c.Absorbed, Created: c.Created,
		MemberUntil: c.MemberUntil, LapsesAt: c.LapsesAt, Lapsed: c.Lapsed, Tier: c.Tier, ExternalID: c.ExternalID, Policy: c.Policy,
		Domains:  each(c.Domains, func(l *model.AcceptedDomain) policy.Domain { return l.Domain }),
		Contacts: each(c.Contacts, func(c model.Contact) Contact { return Contact{c.Name, string(c.Email), c.Primary, c.User} }), ContactsLeft: c.Left,
	}
}
