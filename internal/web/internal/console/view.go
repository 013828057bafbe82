package console

import (
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// view is what a template is given.
type view struct {
	page.View
	// D is the page's own data.
	D any
	v *visit
}

// With returns the view with other data, for a template that is part of a page.
func (w view) With(data any) view {
	w.D = data
	return w
}

// LoggedIn reports whether the methods below that read the roster can be used.
func (w view) LoggedIn() bool { return w.v.s != nil }

// Admin reports whether to offer what only admins may do.
func (w view) Admin() bool { return w.v.s.Require(access.PermissionsOf(model.RoleAdmin)...) == nil }

func (w view) Actor() string             { return w.v.s.Actor() }
func (w view) Role() model.Role          { return w.v.s.Role() }
func (w view) OpenReviews() (int, error) { return reports.OpenReviews(w.v.s) }
func (w view) CSRF() string              { return guard.Sign(w.v.secret, "form") }
func (w view) Query(name string) string  { return w.v.query(name) }

// Companies are those that a form can offer.
func (w view) Companies() ([]*model.Company, error) { return reports.JoinableCompanies(w.v.s) }

// AllCompanies are those that a list can be filtered by.
func (w view) AllCompanies() []*model.Company {
	return w.v.s.View.CompaniesByName(func(*model.Company) bool { return true })
}

// Distinct returns a company's name, with its slug if another has that name too.
func (w view) Distinct(c *model.Company) string {
	if w.v.namesakes == nil {
		w.v.namesakes = map[string]int{}
		for other := range model.Companies.All(w.v.s.View) {
			w.v.namesakes[model.Fold(other.Name)]++
		}
	}
	if w.v.namesakes[model.Fold(c.Name)] > 1 {
		return c.Name + " (" + c.Slug + ")"
	}
	return c.Name
}

// HasCompany reports whether a company exists. One whose application was rejected is left only in the audit trail.
func (w view) HasCompany(slug string) bool { return failure(companies.Get(w.v.s, slug)) == nil }

// CompanyName returns the slug of a company that no longer exists.
func (w view) CompanyName(slug string) string { return w.v.companyName(slug) }

func (v *visit) companyName(slug string) string {
	if c, err := companies.Get(v.s, slug); err == nil {
		return c.Name
	}
	return slug
}

// User returns nil for a user who no longer exists.
func (w view) User(id string) *model.Account {
	u, _ := people.Get(w.v.s, id)
	return u.Account
}

// IsPast reports whether a time has come.
func (w view) IsPast(t time.Time) bool { return query.IsPast(t, w.v.s.Roster.Now()) }

// Known describes a user, who may have been deleted.
func (w view) Known(id string) query.Known { return w.v.s.View.Known(id) }

// By puts in words an actor, or the group or tier by which someone sits.
func (w view) By(actor string) string {
	switch kind, name, _ := strings.Cut(actor, ":"); kind + ":" {
	case model.ChairActor:
		return w.Known(name).Label() + " (chair)"
	case "contact:":
		return "A contact of " + w.CompanyName(name)
	}
	return actorName(actor)
}

// Sent reports whether a form is being shown again because the one with this field was refused.
func (w view) Sent(field string) bool { return w.Form.Has(field) }

// Here returns the request's route below the console's root.
func (w view) Here() string { return strings.TrimPrefix(w.v.g.Request.URL.EscapedPath(), Root) }

// Keeping returns the link to a route with this request's query, changed by the pairs of names and values.
func (w view) Keeping(route string, pairs ...string) string {
	return w.v.path(w.v.keeping(route, pairs...))
}

// Filtered reports whether the request narrows its list down.
func (w view) Filtered() bool { return w.v.keeping("", "from", "", "after", "", "zone", "") != "" }

type menuItem struct {
	Label, Route string
	// Icon is an SVG path in a box of 20 by 20.
	Icon string
	// Apart starts a new group of items.
	Apart bool
	// also are the starts of other routes that belong to the item.
	also string
}

var menu = []menuItem{
	{"Overview", "/", "M3 3h6v6H3zM11 3h6v6h-6zM3 11h6v6H3zM11 11h6v6h-6z", false, "/doctor"},
	{"Alerts", "/alerts", "M4 14h12l-1.5-2V8a4.5 4.5 0 0 0-9 0v4zM8.5 17h3", false, ""},
	{"Reviews", "/reviews", "M3 11l2-7h10l2 7v5H3zM3 11h4l1 2h4l1-2h4", false, ""},
	{"Applications", "/applications", "M5 2h7l3 3v13H5zM12 2v3h3M8 11h4M10 9v4", false, ""},
	{"Companies", "/companies", "M4 17V3h8v14M12 8h4v9M2 17h16M7 7h2M7 10h2M7 13h2", true, "/new/company"},
	{"Users", "/users", "M13 6a3 3 0 1 1-6 0 3 3 0 0 1 6 0M4 17a6 5 0 0 1 12 0", false, "/new/user /duplicates /erase"},
	{"Committees", "/committees", "M9 7a2 2 0 1 1-4 0 2 2 0 0 1 4 0M15 7a2 2 0 1 1-4 0 2 2 0 0 1 4 0M2 13h16M4 13v4M16 13v4", false, ""},
	{"Confirmations", "/confirmations", "M3 5l2 2 3-3M3 13l2 2 3-3M11 6h6M11 14h6", false, ""},
	{"Connections", "/connections", "M7 2v4M13 2v4M5 6h10v3a5 5 0 0 1-10 0zM10 14v4", false, "/new/connection"},
	{"Policy", "/policy", "M10 2l6 2.5V9c0 4-2.5 7-6 9-3.5-2-6-5-6-9V4.5zM7.5 10l2 2 3-4", true, ""},
	{"Check an email", "/check", "M14 9A5 5 0 1 1 4 9a5 5 0 0 1 10 0M13 13l4 4", false, ""},
	{"Import and export", "/import", "M6 14V3M3 6l3-3 3 3M14 6v11M11 14l3 3 3-3", false, ""},
	{"Audit trail", "/audit", "M17 10a7 7 0 1 1-14 0 7 7 0 0 1 14 0M10 6v4l3 2", false, ""},
	{"Directory sync", "/directory", "M4 8a6.3 6.3 0 0 1 12-1M16 3v4h-4M16 12a6.3 6.3 0 0 1-12 1M4 17v-4h4", true, ""},
	{"Services", "/targets", "M3 10h9M9 6l4 4-4 4M16 4v12", false, ""},
	{"Notifications", "/notifications", "M3 5h14v10H3zM3 6l7 5 7-5", false, ""},
	{"Access", "/access", "M4 9h12v8H4zM7 9V6a3 3 0 0 1 6 0v3M10 12v2", false, ""},
}

// Menu leaves out the one page that a reviewer may not even read.
func (w view) Menu() []menuItem {
	return slices.DeleteFunc(slices.Clone(menu), func(item menuItem) bool { return item.Route == "/notifications" && !w.Admin() })
}

// In reports whether the page belongs to a menu item.
func (w view) In(item menuItem) bool {
	for _, start := range append(strings.Fields(item.also), item.Route) {
		if w.Here() == start || strings.HasPrefix(w.Here(), start+"/") {
			return true
		}
	}
	return false
}
