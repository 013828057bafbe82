package console

import (
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// confirming is where one company stands with confirming its users.
type confirming struct {
	Company string
	// Listed counts its users without an IdP.
	Listed int
	// Latest is nil if it was never asked.
	Latest *confirmations.Info
}

func (v *visit) confirming(company string) confirming {
	c := confirming{Company: company}
	for range confirmations.Listed(v.s.View, company, "") {
		c.Listed++
	}
	if latest := confirmations.Latest(v.s.View, company); latest != nil {
		c.Latest = new(confirmations.Describe(v.s.View, latest))
	}
	return c
}

// IsOpen reports whether an answer is awaited.
func (c confirming) IsOpen() bool { return c.Latest != nil && c.Latest.State == model.Awaited }

func confirmationsPage(v *visit) error {
	joinable, err := reports.JoinableCompanies(v.s)
	if err != nil {
		return err
	}
	var all []confirming
	for _, company := range joinable {
		if c := v.confirming(company.Slug); c.IsOpen() || c.Listed > 0 && v.query("show") != "open" {
			all = append(all, c)
		}
	}
	rank := func(c confirming) int {
		return slices.Index([]bool{c.IsOpen() && c.Latest.Overdue, c.IsOpen(), true}, true)
	}
	slices.SortStableFunc(all, func(a, b confirming) int { return rank(a) - rank(b) })
	return v.show("confirmations", "Confirmations", struct {
		listing[confirming]
		Months int
	}{searched(v, all, "company", func(c confirming) []string { return []string{v.s.View.CompanyName(c.Company)} }), v.s.View.Settings().ConfirmMonths})
}

func confirmRoute(company string) string { return companyRoute(company) + "/confirmation" }

func confirmationPage(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	type listed struct {
		*model.Account
		Confirmed time.Time
		Awaited   bool
	}
	var all []listed
	now := v.confirming(c.Slug)
	for u := range confirmations.Listed(v.s.View, c.Slug, "") {
		all = append(all, listed{u, v.s.View.LastConfirmed(u), now.IsOpen() && confirmations.Awaits(v.s.View, now.Latest.Confirmation, u)})
	}
	slices.SortStableFunc(all, func(a, b listed) int { return a.Confirmed.Compare(b.Confirmed) })
	shown, p := pageOf(v, confirmRoute(c.Slug), all, "user")
	return v.show("confirmation", "Who is still at "+c.Name, struct {
		confirming
		Users []listed
		Pager pager
	}{now, shown, p})
}

func askToConfirm(v *visit) error {
	asked, err := confirmations.Ask(v.ctx(), v.s, v.g.Param("slug"), confirmations.Request{Due: v.field("due")})
	if err != nil {
		return err
	}
	return v.done(confirmRoute(asked.Company), "A mail to its contacts is on its way. They have until %s.", asked.Due.InWords())
}

func withdrawConfirmation(v *visit) error {
	if err := confirmations.Withdraw(v.ctx(), v.s, v.g.Param("slug")); err != nil {
		return err
	}
	return v.done(confirmRoute(v.g.Param("slug")), "Withdrew the request.")
}

func enforceConfirmation(v *visit) error {
	c, err := v.company()
	if err != nil {
		return err
	}
	var done confirmations.Enforcement
	q := &question{
		Title: "Deactivate the unconfirmed users of " + c.Name + "?", Lead: "They lose access, and the request is closed. Each can be reactivated, with their seats.",
		Button: "Deactivate them", Danger: true, Back: confirmRoute(c.Slug),
		do: func(s *access.Session) (err error) { done, err = confirmations.Enforce(v.ctx(), s, c.Slug); return err },
		then: func() error {
			return v.done(confirmRoute(c.Slug), "Deactivated %s.", page.Count(done.Deactivated, "user"))
		},
	}
	if now := v.confirming(c.Slug); now.IsOpen() && !now.Latest.Overdue {
		q.Cautions = []string{"Its contacts were given until " + now.Latest.Due.InWords() + " to answer."}
	}
	return v.confirm(q)
}
