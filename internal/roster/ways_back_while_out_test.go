package roster_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func TestARenameOfTheDomainForgetsNoLeaverOfAnInactiveRecord(t *testing.T) {
	story := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			office := s.Contact("acme", "office@acme.example")
			second := s.byHand("ana@acme.example")
			s.moveOwn("ana@acme.example", "reyes@acme.example")
			ana := s.Push(s.acme, "ana@acme.example")
			s.ok(s.Portal(office).Deactivate(s.ctx, second))
			end(s, ana)
			s.daysPass(30)
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
			s.ok(s.Portal(s.Contact("acme", "office@apex.example")).Reactivate(s.ctx, second))
			s.expectOut(second)
		}
	}
	offboard := func(s *scene, id string) { s.offboard(s.acme, id) }
	tryEach(t, map[string]func(*scene){
		"suspended":   story((*scene).shutOut),
		"deactivated": story(offboard),
	})
}

func TestWhoLeavesAFormerCompanyUnderALaterNameDoesNotReturnWithIt(t *testing.T) {
	story := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			second, ana := s.twoRecords()
			s.resend(s.acme, ana, listing("e1", "Ana", "ana.reyes@acme.example"))
			s.daysPass(1)
			s.SetStatus("acme", model.Former)
			s.daysPass(1)
			end(s, ana)
			s.SetStatus("acme", model.Active)
			s.expectOut(second)
		}
	}
	transfer := func(s *scene, id string) {
		s.ok(people.Transfer(s.ctx, s.Admin(), id, "dune", "a.reyes@dune.example", false))
	}
	nonmember := func(s *scene, id string) { s.ok(s.edit(id, people.Change{Kind: new(model.Nonmember)})) }
	tryEach(t, map[string]func(*scene){
		"transferred":      story(transfer),
		"made a nonmember": story(nonmember),
	})
}

func TestACompanyWithLargeAccountsRejoinsWithoutALeaver(t *testing.T) {
	story := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			for i := range 33 {
				email := fmt.Sprintf("u%d@acme.example", i)
				a := rostertest.Person(email, email, true)
				a.Document, _ = json.Marshal(map[string]string{"userName": email, "title": strings.Repeat("x", 2100)})
				s.pushListing(s.acme, a)
			}
			second, ana := s.twoRecords()
			s.SetStatus("acme", model.Former)
			s.daysPass(1)
			end(s, ana)
			s.SetStatus("acme", model.Active)
			s.daysPass(1)
			s.expectOut(second)
		}
	}
	offboard := func(s *scene, id string) { s.offboard(s.acme, id) }
	tryEach(t, map[string]func(*scene){
		"deactivated": story(offboard),
		"suspended":   story((*scene).shutOut),
	})
}

func TestAMergeWithAnOldRecordAnswersNoSuspension(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	old := s.byHand("areyes@dune.example")
	s.switchOff(old)
	second := s.byHand("ana@dune.example")
	s.moveOwn("ana@dune.example", "reyes@dune.example")
	s.shutOut(s.byHand("ana@dune.example"))
	s.expect(second, "held dune hold:left_before")
	s.mergeInto(second, old)
	s.ok(s.Portal(s.Contact("dune", "office@dune.example")).Reactivate(s.ctx, old))
	s.expectOut(old)
}

func TestAnEndingWhileTheCompanyIsFormerIsNotForgotten(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"the old slug rejoins and absorbs the new": func(s *scene) {
			second := s.byHand("ana@dune.example")
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "dune.example", "sand.example")
			idp := s.Connection("dune-idp", "dune2")
			s.offboard(idp, s.Push(idp, "ana@sand.example"))
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune2", "dune.example"))
			s.SetStatus("dune", model.Active)
			s.ok(companies.Merge(s.ctx, s.Admin(), "dune2", "dune"))
			s.expectOut(second)
		},
		"the IdP that ended her is retired later": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.sendAs(s.acme, "Ana Reyes", "ana@acme.example")
			s.sendAs(s.Connection("trial", "acme"), "Ana Reyes", "ana@acme.example")
			s.deactivateAccount(s.acme, ana)
			s.SetStatus("acme", model.Former)
			s.release("trial")
			s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate))
			s.SetStatus("acme", model.Active)
			s.expectOut(ana.UserID)
		},
	})
}

func TestASuspensionReachesAnInactiveRecordThatNobodyWasAskedAbout(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"the domain is renamed": func(s *scene) {
			s.addDomain("dune", "sand.example")
			office := s.Contact("dune", "office@sand.example")
			second := s.signUp("ana@dune.example", "")
			s.moveOwn("ana@dune.example", "reyes@dune.example")
			ana := s.byHand("ana@dune.example")
			s.ok(s.Portal(office).Deactivate(s.ctx, second))
			s.shutOut(ana)
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune", people.DomainRename{From: "dune.example", To: "sand.example"}))
			s.ok(s.Portal(office).Reactivate(s.ctx, second))
			s.expectOut(second)
		},
		"one import suspends the one and deactivates the other": func(s *scene) {
			s.addDomain("dune", "sand.example")
			office := s.Contact("dune", "office@dune.example")
			second := s.signUp("ana@sand.example", "")
			s.byHand("ana@dune.example")
			s.importRows("email,active,suspended\nana@dune.example,yes,yes\nana@sand.example,no,no")
			s.ok(s.Portal(office).Reactivate(s.ctx, second))
			s.expectOut(second)
		},
	})
}

func TestAnUndoRevivesNoSecondRecordOfAReleasedLeaver(t *testing.T) {
	tryEach(t, map[string]func(*scene){"deactivated meanwhile": func(s *scene) {
		s.addDomain("acme", "old.example")
		second, ana := s.byHand("ana@old.example"), s.Push(s.acme, "ana@acme.example")
		s.release("acme-idp")
		s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "old.example"))
		review := s.reject(second)
		s.switchOff(ana)
		s.ok(people.Undo(s.ctx, s.Admin(), review))
		s.expectOut(second)
	}})
}
