package console

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

// setup is the way from an empty installation to the first push.
type setup struct {
	Steps []step
	// Members counts them. An association that has some may do without identity providers.
	Members int
}

type step struct {
	Done       bool
	Title, Why string
	Links      []link
}

type link struct{ Label, Route string }

// Next returns the index of the first step that is not done.
func (s setup) Next() int { return slices.IndexFunc(s.Steps, func(s step) bool { return !s.Done }) }

// IsOver reports whether the last step is done, whatever was left out before it.
func (s setup) IsOver() bool { return s.Steps[len(s.Steps)-1].Done }

func (s setup) Done() (n int) {
	for range query.Where(slices.Values(s.Steps), func(s step) bool { return s.Done }) {
		n++
	}
	return n
}

func (v *visit) setup(heads reports.Headcount) setup {
	roster, pushed, see := v.s.View, false, link{"See the connections", "/connections"}
	for c := range model.Connections.All(roster) {
		pushed = pushed || model.AccountsByConnection.Equal(roster, c.Name).Len() > 0
		if heads.Connections == 1 && c.Retired.IsZero() {
			see = link{"See its set-up", connectionRoute(c.Name)}
		}
	}
	return setup{Members: heads.Members, Steps: []step{
		{roster.Settings().AssociationName != "", "1. Name your association", "Members see the name on every page and in every mail.", []link{{"Name it", associationRoute}}},
		{heads.Companies > 0, "2. List your member companies", "Each with the email domains that its users use. A new user outside them is held for your review, unless you change the policy.",
			[]link{{"Add a company", "/new/company"}, {"Import a spreadsheet", "/import"}, {"See the policy", "/policy"}}},
		{heads.Connections > 0, "3. Connect an identity provider", "You get a URL and a secret for whoever runs the company's Entra ID or Okta.", []link{{"Add a connection", "/new/connection"}}},
		{pushed, "4. Receive the first user", "Once they have entered both and assigned a user, joiners and leavers arrive by themselves.", []link{see}},
	}}
}
