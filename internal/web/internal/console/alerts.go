package console

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// alert is an alert with what its repair needs.
type alert struct {
	*model.Alert
	// Owner is the other company that has a new domain, whose repair is a merger.
	Owner string
	// Shown are the first of those concerned.
	Shown []string
}

func (a alert) Gravity() gravity { return kindOf(a.Kind).gravity }

// alerts returns the open ones, the gravest first, and of those the latest.
func (v *visit) alerts() ([]alert, error) {
	found, err := gather(func(p query.Paging) (query.Page[*model.Alert], error) { return feed.Alerts(v.s, p) })
	all := make([]alert, len(found))
	for i, stored := range found {
		all[i] = alert{Alert: stored, Shown: stored.Users[:min(len(stored.Users), 10)]}
		if stored.Kind == companies.AlertNewDomain {
			all[i].Owner = v.ownerOf(string(stored.Domain))
		}
	}
	slices.SortStableFunc(all, func(a, b alert) int { return cmp.Or(a.Gravity().rank()-b.Gravity().rank(), b.Last.Compare(a.Last)) })
	return all, err
}

// OpenAlerts counts them for the menu.
func (w view) OpenAlerts() int { return len(w.v.s.Roster.OpenAlerts()) }

func alertsPage(v *visit) error {
	all, err := v.alerts()
	if err != nil {
		return err
	}
	all = slices.DeleteFunc(all, func(a alert) bool {
		return !query.Matches(gravity(v.query("gravity")), a.Gravity()) || !query.Matches(v.query("company"), a.Company)
	})
	return v.show("alerts", "Alerts", searched(v, all, "alert", func(a alert) []string {
		return []string{alertName(a.Kind), a.Message, v.s.View.CompanyName(a.Company), a.Connection}
	}))
}

func dismissAlert(v *visit) error {
	if err := feed.DismissAlert(v.ctx(), v.s, v.field("alert")); err != nil {
		return err
	}
	return v.done(v.alertsRoute(), "Dismissed the alert. It comes back if its cause does.")
}

// alertsRoute returns the page on which an alert was acted on.
func (v *visit) alertsRoute() string {
	if v.field("on") == "/alerts" {
		return "/alerts"
	}
	return "/"
}

func addAlertedDomain(v *visit) error {
	company, domain := v.field("company"), v.field("domain")
	name := v.companyName(company)
	q := &question{
		Title: fmt.Sprintf("Add %s to %s?", domain, name), Button: "Add the domain", Back: v.alertsRoute(),
		do: func(s *access.Session) error {
			return failure(companies.AddDomain(v.ctx(), s, company, companies.DomainInput{Domain: domain}))
		},
		then: func() error { return v.done(v.alertsRoute(), "%s is now an accepted domain of %s.", domain, name) },
	}
	v.aboutToAdd(q, company, domain)
	return v.confirm(q)
}
