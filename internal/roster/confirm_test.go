package roster_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

func (s *scene) suspension(admin *access.Session) func() error {
	return func() error {
		_, err := companies.Edit(s.ctx, admin, "acme", companies.Change{Status: new(model.Suspended)})
		return err
	}
}

func TestTheWriterChecksAConfirmation(t *testing.T) {
	for name, c := range map[string]struct {
		company func(*scene) string
		email   string
		want    error
		status  model.Status
	}{
		"a write that matters":  {func(s *scene) string { return s.acme }, "late@acme.example", access.ErrChanged, model.Active},
		"a write that does not": {func(s *scene) string { return s.bolt }, "late@bolt.example", nil, model.Suspended},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.Push(s.acme, "ana@acme.example")
			admin := s.Admin()
			shown, err := admin.Rehearse(s.suspension(admin))
			s.ok(shown, err)
			s.Push(c.company(s), c.email) // which the session doesn't see
			now, err := admin.Confirm(s.ctx, shown.Seal, s.suspension(admin))
			if status := s.Admin().View.CompanyStatus("acme"); !errors.Is(err, c.want) || status != c.status {
				t.Fatalf("the confirmation ended in %v, and acme is %s", err, status)
			}
			if c.want != nil && len(now.Effects) != 2 {
				t.Errorf("the new preview has %d effects", len(now.Effects))
			}
		})
	}
}

func TestALargeChangeIsConfirmedOnABusyServer(t *testing.T) {
	s := newScene(t)
	s.Options.Part = 2
	s.Restart()
	for i := range 5 {
		s.Push(s.acme, fmt.Sprintf("p%d@acme.example", i))
	}
	admin := s.Admin()
	shown, err := admin.Rehearse(s.suspension(admin))
	s.ok(shown, err)
	s.Push(s.bolt, "bo@bolt.example")
	s.ok(admin.Confirm(s.ctx, shown.Seal, s.suspension(admin)))
	if status := s.Admin().View.CompanyStatus("acme"); status != model.Suspended || len(shown.Effects) != 5 {
		t.Errorf("acme is %s, after a preview of %d effects", status, len(shown.Effects))
	}
}

func TestUndoPutsBackWhatWasInEffect(t *testing.T) {
	changed := func(verdict policy.Verdict) func(*scene) string {
		return func(s *scene) string {
			s.Policy(policy.LevelUser, verdict)
			id := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, id, "ana@other.example", true)
			return id
		}
	}
	signup := func(verdict policy.Verdict) func(*scene) string {
		return func(s *scene) string {
			s.Policy(policy.LevelUser, verdict)
			return s.Push(s.acme, "ana@other.example")
		}
	}
	for name, arrive := range map[string]func(*scene) string{
		"held signup": signup(policy.Hold), "flagged signup": signup(policy.Flag), "held change": changed(policy.Hold), "flagged change": changed(policy.Flag),
		"no company": func(s *scene) string { return s.Push(s.Connection("all", ""), "ana@other.example") },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			id := arrive(s)
			review := s.ReviewOf(id)
			standing := func() string {
				u := s.User(id)
				return fmt.Sprint(u.State, u.Company, u.Admission, u.Address, u.Decisions, u.OpenReview.ID, u.OpenReview.Outcome)
			}
			before := standing()
			for _, decide := range []func() (people.ReviewInfo, error){
				func() (people.ReviewInfo, error) {
					return people.Approve(s.ctx, s.Admin(), review, people.Approval{Company: "acme"})
				},
				func() (people.ReviewInfo, error) { return people.Reject(s.ctx, s.Admin(), review, "") },
				func() (people.ReviewInfo, error) {
					return people.Approve(s.ctx, s.Admin(), review, people.Approval{Company: "acme"})
				},
			} {
				s.ok(decide())
				s.ok(people.Undo(s.ctx, s.Admin(), review))
				s.ok(nil, s.Roster.System(s.ctx, func(tx *rules.Tx) error { tx.WakeEveryone(); return nil }))
				if after := standing(); after != before {
					t.Fatalf("after the undo: %s, and before the decision: %s", after, before)
				}
			}
		})
	}
}

func TestWhatUndoRefuses(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Hold)
	ana := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, ana, "ana@other.example", true)
	review := s.ReviewOf(ana)
	s.ok(people.Approve(s.ctx, s.Admin(), review, people.Approval{}))
	s.ok(people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@acme.example")}))
	if d, err := people.Undo(s.ctx, s.Admin(), review); err != nil || d.Count > 0 || len(d.Skipped) != 1 || s.User(ana).Address != "ana@other.example" {
		t.Errorf("an undo to an address that has passed on gave %+v, %v", d, err)
	}
	s.Advance(rules.UndoWithin + time.Minute)
	if _, err := people.Undo(s.ctx, s.Admin(), review); !errors.Is(err, query.ErrConflict) {
		t.Errorf("a late undo gave %v", err)
	}
}

func TestNoAlarmForAnIdThatAnAdminTookAway(t *testing.T) {
	s := newScene(t)
	erased, moved := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "bo@acme.example")
	s.ok(retention.Erase(s.ctx, s.Admin(), erased))
	s.ok(people.Transfer(s.ctx, s.Admin(), moved, "bolt", "bo@bolt.example", false))
	s.IdP(s.acme).DeactivationFailed(s.ctx, erased, "404")
	s.IdP(s.acme).DeactivationFailed(s.ctx, moved, "404")
	s.expectAlerts()
}

func TestANewDomainAlertEndsWithItsCause(t *testing.T) {
	for name, end := range map[string]func(s *scene, id string, i int){
		"they move back": func(s *scene, id string, i int) { s.Update(s.acme, id, fmt.Sprintf("p%d@acme.example", i), true) },
		"they leave":     func(s *scene, id string, i int) { s.Update(s.acme, id, fmt.Sprintf("p%d@new.example", i), false) },
		"an admin says":  func(s *scene, id string, _ int) { s.ok(people.Reject(s.ctx, s.Admin(), s.ReviewOf(id), "")) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			var ids []string
			for i := range 5 {
				ids = append(ids, s.Push(s.acme, fmt.Sprintf("p%d@new.example", i)))
			}
			for i, id := range ids {
				if s.ok(nil, roster.Tidy(s.ctx, s.Roster)); len(s.Alerts()) != 1 {
					t.Fatalf("with %d users left there are the alerts %v", len(ids)-i, s.Alerts())
				}
				end(s, id, i)
			}
			s.expectAlerts()
		})
	}
}

func TestTheWriterChecksAnImportOfSeats(t *testing.T) {
	s := newScene(t)
	s.Push(s.acme, "ana@acme.example")
	s.Push(s.acme, "bo@acme.example")
	const header, ana, bo = "committee,committee name,email\n", "board,Board,ana@acme.example\n", "board,Board,bo@acme.example\n"
	admin := s.Admin()
	shown, err := imports.Committees(s.ctx, admin, []byte(header+ana+bo), imports.Options{DryRun: true})
	s.ok(shown, err)
	s.ok(imports.Committees(s.ctx, s.Admin(), []byte(header+ana), imports.Options{})) // which the session doesn't see
	now, err := imports.Committees(s.ctx, admin, []byte(header+ana+bo), imports.Options{Seal: shown.Seal})
	if !errors.Is(err, access.ErrChanged) || now.Applied || len(now.Changes) != 1 {
		t.Fatalf("the import gave %+v, %v", now, err)
	}
	s.ok(imports.Committees(s.ctx, s.Admin(), []byte(header+ana+bo), imports.Options{Seal: now.Seal}))
}
