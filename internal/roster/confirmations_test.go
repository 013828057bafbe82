package roster_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

// confirmScene has dune, without an IdP, its contact and some users. The public pages are closed.
func confirmScene(t *testing.T, names ...string) (s *scene, ids []string) {
	s = newScene(t)
	s.WithMail()
	s.ok(companies.Add(s.ctx, s.Admin(), companies.Input{Slug: "dune", Domains: []companies.DomainInput{{Domain: "dune.example"}}, Contacts: []companies.ContactInput{{Email: "office@dune.example"}}}))
	for _, name := range names {
		ids = append(ids, s.byHand(name+"@dune.example"))
	}
	s.Advance(time.Minute)
	return s, ids
}

func (s *scene) expectMembers(ids []string, want ...bool) {
	s.t.Helper()
	for i, id := range ids {
		if u := s.User(id); u.Member != want[i] {
			s.t.Fatalf("%s is %s", u.Email, u.State)
		}
	}
}

func TestAContactConfirmsTheirUsers(t *testing.T) {
	s, ids := confirmScene(t, "ana", "ben", "cy")
	stranger, managed := s.byHand("di@acme.example"), s.Push(s.Connection("dune-idp", "dune"), "ed@dune.example")
	s.fails(query.ErrConflict, "no contact")(confirmations.Ask(s.ctx, s.Admin(), "acme", confirmations.Request{}))
	s.fails(query.ErrInvalid, "has passed")(confirmations.Ask(s.ctx, s.Admin(), "dune", confirmations.Request{Due: "2020-01-01"}))
	s.ok(confirmations.Ask(s.ctx, s.Admin(), "dune", confirmations.Request{}))
	s.Advance(time.Minute)
	pass, newcomer := s.ErrandPass("office@dune.example"), s.byHand("new@dune.example")
	if listed := s.Confirmer(pass).Users("", false); len(listed) != 3 {
		t.Fatalf("the list has %+v", listed)
	}
	got, err := s.Confirmer(pass).Answer(s.ctx, []string{ids[0], ids[1], stranger}, []string{ids[1], stranger, managed})
	if s.ok(err); got != (confirmations.Outcome{Stayed: 1, Left: 1}) || !s.User(stranger).Confirmed.IsZero() || s.User(ids[0]).Confirmed.IsZero() {
		t.Errorf("got %+v", got)
	}
	s.ok(s.Confirmer(pass).Answer(s.ctx, ids[2:], nil))
	s.expectMembers(append(ids, stranger, managed, newcomer), true, false, true, true, true, true)
	if r := s.Confirmer(pass).Request(); r.State != model.Answered || r.Stayed != 2 || r.Left != 1 || r.AnsweredBy != "office@dune.example" {
		t.Errorf("the request is %+v", r.Confirmation)
	}
	s.ok(retention.Erase(s.ctx, s.Admin(), "office@dune.example"))
	if s.fails(query.ErrUnauthenticated, "ended")(s.Errands().Confirmer(pass)); confirmations.Latest(s.Admin().View, "dune").AnsweredBy != "" {
		t.Error("the erased contact is still named")
	}
}

func TestSilenceRemovesNobodyUntilAnAdminDoes(t *testing.T) {
	s, ids := confirmScene(t, "ana", "ben", "cy")
	s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{ConfirmMonths: new(12)}))
	s.daysPass(360)
	s.expectSubjects("office@dune.example")
	s.daysPass(7)
	s.ok(s.Confirmer(s.ErrandPass("office@dune.example")).Answer(s.ctx, ids[:1], nil))
	for range 60 {
		s.daysPass(1)
	}
	s.expectSubjects("office@dune.example", "Please confirm", "Reminder", "Reminder", "Reminder", "Reminder", "Reminder")
	s.expectAlerts("confirmation_overdue dune")
	// A new address is not the company's word.
	s.ok(s.edit(ids[1], people.Change{Email: new("ben2@dune.example")}))
	s.expectMembers(ids, true, true, true)

	enforce := func(admin *access.Session) error { _, err := confirmations.Enforce(s.ctx, admin, "dune"); return err }
	effects, err := s.Admin().Preview(enforce)
	if s.ok(err); len(effects) != 2 {
		t.Errorf("the preview has %+v", effects)
	}
	s.ok(enforce(s.Admin()))
	s.expectMembers(ids, true, false, false)
	s.expectAlerts()
	s.fails(query.ErrConflict, "no request")(enforce(s.Admin()))
}

func TestTwoThousandAreEnforcedInParts(t *testing.T) {
	s, _ := confirmScene(t)
	file := []byte("email\n")
	for i := range 2000 {
		file = fmt.Appendf(file, "u%d@dune.example\n", i)
	}
	s.ok(imports.Users(s.ctx, s.Admin(), file, imports.Options{}))
	s.Advance(time.Minute)
	s.ok(confirmations.Ask(s.ctx, s.Admin(), "dune", confirmations.Request{}))
	before := s.State().Revision
	done, err := confirmations.Enforce(s.ctx, s.Admin(), "dune")
	if s.ok(err); done.Deactivated != 2000 || s.State().Revision-before < 2000/access.PartSize {
		t.Errorf("got %+v in %d commits", done, s.State().Revision-before)
	}
}

func TestAFileCanBeACompanysWholeList(t *testing.T) {
	s, ids := confirmScene(t, "ana", "ben", "cy", "di")
	others := []string{s.byHand("ed@acme.example"), s.Push(s.Connection("dune-idp", "dune"), "flo@dune.example")}
	s.ok(s.edit(ids[1], people.Change{Email: new("ben.new@dune.example")}))
	s.ok(confirmations.Ask(s.ctx, s.Admin(), "dune", confirmations.Request{}))
	whole := imports.Options{Company: "dune", DeactivateMissing: true}
	load := func(file string, o imports.Options) (imports.Report, error) {
		return imports.Users(s.ctx, s.Admin(), []byte(file), o)
	}
	for file, cause := range map[string]string{
		"email\n": "no rows", "email\nana@dune.example": "only 1 of the 4", "email\nana@dune.example\ncy@dune.example\ned@acme.example": "is of acme",
		"email\nx@dune.example\ny@dune.example\nz@dune.example\nw@dune.example": "only 0 of the 4",
	} {
		if report, err := load(file, whole); err == nil || !strings.Contains(report.Errors[0].Text, cause) {
			t.Errorf("%q gave %v, %+v", file, err, report.Errors)
		}
	}
	if report, _ := load("email\nana@dune.example", imports.Options{DeactivateMissing: true}); len(report.Errors) != 1 {
		t.Errorf("without a company it gave %+v", report)
	}
	const list = "email\nANA@dune.example\nben@dune.example\ncy@dune.example\nnew@dune.example"
	dry := whole
	dry.DryRun = true
	if report, err := load(list, dry); err != nil || report.Missing != 1 || len(report.Effects) != 1 || report.Effects[0].User.UserID != ids[3] {
		t.Errorf("the dry run gave %+v, %v", report, err)
	}
	s.expectMembers(ids, true, true, true, true)
	s.Advance(time.Minute)
	s.ok(load(list, whole))
	s.expectMembers(append(ids, others...), true, true, true, false, true, true)
	if confirmations.Latest(s.Admin().View, "dune").State != model.Answered {
		t.Error("the file didn't answer the request")
	}
	whole.AllowShort = true
	s.ok(load("email\nana@dune.example", whole))
	s.expectMembers(ids, true, false, false, false)
}
