package console

import (
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/policy"
)

// option is one answer to a question of policy, with what it means and what it costs.
type option struct{ Value, Name, Meaning, Cost string }

var levels = []option{
	{string(policy.LevelNever), "Never", "Emails are not compared with their company's domains.",
		"No work for admins, but a company can bring in anyone at any unclaimed email."},
	{string(policy.LevelSignup), "At signup", "A new user's email must be in their company's domains.",
		"Little work, but an email can be changed to a personal one afterwards."},
	{string(policy.LevelUser), "At signup and on every change", "Later changes by a user or their identity provider are checked too.",
		"When a company changes its domain, its users' new emails are a mismatch until you add it."},
	{string(policy.LevelAdmin), "Always, for admins too", "Not even an admin can enter or approve an email outside the domains.",
		"No exceptions: a contractor gets in only once their domain is on the company's list."},
}

var mismatches = []option{
	{string(policy.Hold), "Hold", "The email doesn't take effect until someone approves it.",
		"Users wait for you, while their identity provider shows success."},
	{string(policy.Flag), "Flag", "The email takes effect at once, and a review is opened.",
		"Nobody waits, but the wrong user has access until you reject them."},
	{string(policy.Reject), "Reject", "The identity provider is told no, and shows the reason to its own admin.",
		"No reviews for mismatches, but many refusals can make a provider slow down, deactivations included."},
}

// toggle is a setting that is on or off.
type toggle struct {
	Field, Name, Meaning string
	On                   bool
}

func togglesOf(p policy.Policy) []toggle {
	return []toggle{
		{"moderate_signups", "Hold every signup for review", "A new user waits for approval, even when their email matches.", p.ModerateSignups},
		{"unique_domains", "A domain belongs to one company", "Turn this off only for a time, as during a merger: users matched by a shared domain are flagged.", p.UniqueDomains},
		{"signup_form", "Self-service pages", "Anyone can sign up or apply for a company, and users can change their email. Each company's contacts can invite users and get the secrets of its connection. It needs outgoing mail.", p.SignupForm},
		{"select_company", "Applicants pick their company", "The signup form lists the companies, instead of finding one by the email.", p.SelectCompany},
	}
}

func policyPage(v *visit) error {
	p, err := companies.Policy(v.s)
	if err != nil {
		return err
	}
	return v.show("policy", "Policy", struct {
		policy.Policy
		Levels, Mismatches []option
		Toggles            []toggle
		// Public is what the addresses of the self-service pages start with.
		Public string
	}{p, levels, mismatches, togglesOf(p), v.Site.URL(v.g.Request, "")})
}

func setPolicy(v *visit) error {
	switched := func(name string) *bool {
		if to := changed[string](v, name); to != nil {
			return new(*to != "")
		}
		return nil
	}
	change := companies.PolicyChange{
		Level: changed[policy.Level](v, "level"), OnMismatch: changed[policy.Verdict](v, "on_mismatch"),
		ModerateSignups: switched("moderate_signups"), UniqueDomains: switched("unique_domains"),
		SignupForm: switched("signup_form"), SelectCompany: switched("select_company"),
	}
	q := &question{
		Title: "Save this policy?", Lead: "A change of policy takes nobody's access away, and admits nobody who is held.",
		Button: "Save the policy", Back: "/policy",
		then: func() error { return v.done("/policy", "Saved the policy.") },
	}
	q.do = func(s *access.Session) error {
		old, err := companies.Policy(s)
		if err != nil {
			return err
		}
		next, err := companies.SetPolicy(v.ctx(), s, change)
		if err == nil && next == old {
			return invalid("Nothing differs from the policy in force.")
		}
		q.Points = policyDifferences(old, next)
		q.Cautions = slices.DeleteFunc(companies.Openings(next), func(c string) bool { return slices.Contains(companies.Openings(old), c) })
		return err
	}
	return v.confirm(q)
}

func policyDifferences(old, next policy.Policy) (points []string) {
	compare := func(what string, options []option, from, to string) {
		names := map[string]string{}
		for _, o := range options {
			names[o.Value] = o.Name
		}
		if from != to {
			points = append(points, fmt.Sprintf("%s: from “%s” to “%s”", what, names[from], names[to]))
		}
	}
	compare("When emails are checked", levels, string(old.Level), string(next.Level))
	compare("On a mismatch", mismatches, string(old.OnMismatch), string(next.OnMismatch))
	before := togglesOf(old)
	for i, t := range togglesOf(next) {
		switch {
		case t.On && !before[i].On:
			points = append(points, t.Name+": turned on")
		case !t.On && before[i].On:
			points = append(points, t.Name+": turned off")
		}
	}
	return points
}
