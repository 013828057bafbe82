package roster_test

import (
	"bytes"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/pgtest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func (s *scene) expectStatus(slug, want string) {
	s.t.Helper()
	if got := companies.StatusWord(model.Companies.Get(s.State(), slug)); got != want {
		s.t.Fatalf("%s is %s, want %s", slug, got, want)
	}
}

// termScene has acme, with a contact and a member, 40 days before the last day of its term.
func termScene(s *scene) (ana string) {
	s.WithMail()
	s.ok(companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Contacts: &[]companies.ContactInput{{Email: "office@acme.example"}}, Terms: companies.Terms{MemberUntil: new(s.InDays(40))}}))
	return s.Push(s.acme, "ana@acme.example")
}

func TestATermEndsAfterWarningsAndItsGrace(t *testing.T) {
	s := newScene(t)
	ana, until := termScene(s), s.InDays(40)
	s.SetTerms("bolt", companies.Terms{MemberUntil: &until})
	for range 70 {
		s.daysPass(1)
	}
	s.expect(ana, "member acme ana@acme.example")
	s.expectSubjects("office@acme.example", "ends on", "lose access on", "lose access on")
	s.expectAlerts("term_ending " + until)
	s.daysPass(1)
	s.expect(ana, "nonmember acme ana@acme.example")
	s.expectAlerts("term_lapsed " + until)
	s.fails(query.ErrConflict, "give it a later date")(companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Status: new(model.Active)}))

	s.SetTerms("acme", companies.Terms{MemberUntil: new(s.InDays(300))})
	s.expect(ana, "member acme ana@acme.example")
	s.expectSubjects("office@acme.example", "ends on", "lose access on", "lose access on", "is suspended", "is renewed")
	if message := s.Alerts()[0].Message; strings.Contains(message, "acme") || !strings.Contains(message, "bolt") {
		t.Errorf("the alert says %q", message)
	}
	s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{GraceDays: new(90)}))
	s.expectStatus("bolt", "active")
	s.SetTerms("bolt", companies.Terms{MemberUntil: new("")})
	s.expectAlerts()
}

func TestADateNeverLiftsAnAdminsSuspension(t *testing.T) {
	suspend := func(s *scene) { s.SetStatus("acme", model.Suspended) }
	lapse := func(s *scene) { s.daysPass(100) }
	for name, steps := range map[string][]func(*scene){
		"before the lapse": {suspend, lapse},
		"after the lapse":  {lapse, suspend},
		"by a file": {lapse, func(s *scene) {
			s.ok(imports.Companies(s.ctx, s.Admin(), []byte("slug,status\nacme,suspended"), imports.Options{}))
		}},
		"of a company that it absorbs": {lapse, func(s *scene) {
			s.SetStatus("bolt", model.Suspended)
			s.ok(companies.Merge(s.ctx, s.Admin(), "bolt", "acme"))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			termScene(s)
			for _, step := range steps {
				step(s)
			}
			s.SetTerms("acme", companies.Terms{MemberUntil: new(s.InDays(300))})
			s.ok(imports.Companies(s.ctx, s.Admin(), []byte("slug,status,paid until\nacme,active,"+s.InDays(400)), imports.Options{}))
			s.daysPass(1)
			s.expectStatus("acme", "suspended")
			s.expectAlerts()
		})
	}
}

func TestTimeActsOnceOnSeveralNodesAndAfterADowntime(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	s := sceneIn(t, rostertest.OnPostgres(t, url))
	termScene(s)
	s.ok(companies.Edit(s.ctx, s.Admin(), "bolt", companies.Change{Contacts: &[]companies.ContactInput{{Email: "office@bolt.example"}}}))
	s.byHand("ben@bolt.example")
	s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{ConfirmMonths: new(6)}))
	other := rostertest.OnPostgres(t, url)
	other.WithMail()
	var nodes errgroup.Group
	for _, w := range []*rostertest.World{s.World, other} {
		w.Advance(800 * query.Day)
		nodes.Go(func() error { return roster.Tidy(s.ctx, w.Roster) })
	}
	s.ok(nodes.Wait())
	s.expectStatus("acme", "lapsed")
	s.expectSubjects("office@acme.example", "is suspended")
	s.expectSubjects("office@bolt.example", "Please confirm")
	if lapses := s.events(model.EventQuery{Action: "company.lapse"}); len(lapses) != 1 {
		t.Errorf("the trail has %+v", lapses)
	}
}

func TestTermsComeFromTheBooks(t *testing.T) {
	s := newScene(t)
	load := func(file string, o imports.Options) (imports.Report, error) {
		return imports.Companies(s.ctx, s.Admin(), []byte(file), o)
	}
	const books = "Member No.;Organisation;Membership Level;Paid Through;Cap\nM-1;acme;Gold;31 Dec 2098;5\nM-2;bolt;Silver;01/02/2020;\nM-3;Cirrus;;2020-01-31;\n"
	report, err := load(books, imports.Options{})
	if s.fails(query.ErrInvalid, "1 error")(err); report.Errors[0].Row != 3 || !strings.Contains(report.Errors[0].Text, "1 February 2020 or 2 January 2020") {
		t.Errorf("got %+v", report.Errors)
	}
	s.ok(load(books, imports.Options{DateOrder: query.DayFirst}))
	var export bytes.Buffer
	s.ok(imports.ExportCompanies(s.Admin(), &export, true))
	for _, row := range []string{"acme,acme,acme.example,active,,2098-12-31,Gold,M-1,5", "bolt,bolt,bolt.example,lapsed,,2020-02-01,Silver,M-2,0", "cirrus,Cirrus,,lapsed,,2020-01-31,,M-3,0"} {
		if !strings.Contains(export.String(), row) {
			t.Errorf("the export lacks %q:\n%s", row, &export)
		}
	}

	// Elsewhere the export gives the same companies, which a payment still reinstates.
	elsewhere := rostertest.New(t)
	s.ok(imports.Companies(s.ctx, elsewhere.Admin(), export.Bytes(), imports.Options{}))
	var again bytes.Buffer
	if s.ok(imports.ExportCompanies(elsewhere.Admin(), &again, true)); again.String() != export.String() {
		t.Errorf("elsewhere it is\n%s", &again)
	}
	s.ok(load("member id,name,status,member until\nm-2,Bolt & Nut,active,2099-01-01\n", imports.Options{}))
	if s.expectStatus("bolt", "active"); model.Companies.Get(s.State(), "bolt").Name != "Bolt & Nut" {
		t.Error("the id didn't find the company under its new name")
	}
	s.fails(query.ErrInvalid, "1 error")(load("name,external id\nacme,M-9\n", imports.Options{}))
	s.fails(query.ErrConflict, "belongs to acme")(companies.Edit(s.ctx, s.Admin(), "bolt", companies.Change{Terms: companies.Terms{ExternalID: new("m-1")}}))
}

func TestACompanyCanHaveItsOwnPolicy(t *testing.T) {
	s := newScene(t)
	s.SetTerms("acme", companies.Terms{Policy: &policy.Override{Level: policy.LevelNever}})
	s.SetTerms("bolt", companies.Terms{Policy: &policy.Override{OnMismatch: policy.Flag, ModerateSignups: new(false)}})
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	guest, flagged := s.Push(s.acme, "guest@else.example"), s.Push(s.bolt, "ben@else.example")
	s.expect(guest, "held acme hold:moderated")
	s.expect(flagged, "member bolt ben@else.example flag:unlisted_domain")
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
	free := s.Push(s.acme, "free@else.example")
	s.expect(free, "member acme free@else.example")

	answer, err := people.Check(s.Admin(), people.Question{Email: "x@else.example", Company: "acme"})
	if s.ok(err); answer.Signup != query.Accepted || answer.Policy != (policy.Applied{Source: policy.OfCompany, Level: policy.LevelNever, OnMismatch: policy.Hold}) {
		t.Errorf("the check says %+v", answer)
	}
	s.fails(query.ErrConflict, "bolt has of its own")(companies.SetPolicy(s.ctx, s.Admin(), companies.PolicyChange{Level: new(policy.LevelAdmin)}))
	s.fails(query.ErrInvalid, "level admin")(companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Terms: companies.Terms{Policy: &policy.Override{Level: policy.LevelAdmin, OnMismatch: policy.Flag}}}))

	s.SetTerms("acme", companies.Terms{Policy: &policy.Override{}})
	s.expect(free, "member acme free@else.example flag:unlisted_domain")
	for user, want := range map[string]policy.Source{flagged: policy.OfCompany, free: policy.OfAssociation} {
		if r, _ := people.Review(s.Admin(), s.ReviewOf(user)); r.Applied().Source != want {
			t.Errorf("a review names %s, want that of the %s", r.Applied(), want)
		}
	}
}

func TestAFileIsToldWhatChangesNoTerm(t *testing.T) {
	s := newScene(t)
	until := s.InDays(-5)
	s.SetTerms("acme", companies.Terms{MemberUntil: &until})
	for file, warning := range map[string]string{
		"slug,status,paid until\nacme,Lapsed," + until: "acme is active, though",
		"slug,paid until\nacme,never":                  "still ends on " + until,
		"slug,Expiry date\nacme,2098-12-31":            "call it member_until",
		"slug,Renewal due\nacme,31 Dec 2098":           "call it member_until",
	} {
		report, err := imports.Companies(s.ctx, s.Admin(), []byte(file), imports.Options{})
		if s.ok(err); report.Changed != 0 || len(report.Warnings) != 1 || !strings.Contains(report.Warnings[0].Text, warning) {
			t.Errorf("%q gave %+v", file, report)
		}
	}
	s.expectStatus("acme", "active")
}
