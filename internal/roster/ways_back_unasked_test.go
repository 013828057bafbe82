package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func TestASuspensionHoldsASecondRecordThatNoAdminWasAskedAbout(t *testing.T) {
	// A merger gives Ana two records. Ending one that no IdP sent leaves the other in, and asks nobody.
	twoRecords := func(s *scene) (first, second string) {
		s.Company("sand", "sand.example")
		first, second = s.signUp("ana@dune.example", ""), s.signUp("ana@sand.example", "")
		s.ok(companies.Merge(s.ctx, s.Admin(), "sand", "dune"))
		return first, second
	}
	after := func(meanwhile func(*scene)) func(*scene) {
		return func(s *scene) {
			first, second := twoRecords(s)
			s.switchOff(first)
			meanwhile(s)
			s.shutOut(first)
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"she adds a tag on her own page": after(func(s *scene) { s.moveOwn("ana@sand.example", "ana+x@sand.example") }),
		"the domain is renamed": after(func(s *scene) {
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune", people.DomainRename{From: "sand.example", To: "shore.example"}))
		}),
		"the company leaves and rejoins": after(func(s *scene) {
			s.SetStatus("dune", model.Former)
			s.SetStatus("dune", model.Active)
		}),
		"the first was made a nonmember": func(s *scene) {
			first, second := twoRecords(s)
			s.ok(s.edit(first, people.Change{Kind: new(model.Nonmember)}))
			s.shutOut(first)
			s.expectOut(second)
		},
		"she came back by an alias, and confirmed her old address": func(s *scene) {
			first := s.byHand("ana@dune.example")
			s.switchOff(first)
			second := s.signUp("a.reyes@dune.example", "")
			s.moveOwn("a.reyes@dune.example", "ana@dune.example")
			s.expect(second, "member dune a.reyes@dune.example hold:address_taken")
			s.shutOut(first)
			s.expectOut(second)
		},
	})
}

func TestAnIdPsEndingCountsThoughItsAccountWasRejected(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"rejected for its domain, and she is added by hand": func(s *scene) {
			sent := s.Push(s.acme, "ana@apex.example")
			s.reject(sent)
			second := s.byHand("ana@acme.example")
			s.daysPass(300)
			s.offboard(s.acme, sent)
			s.expectOut(second)
		},
		"rejected as a duplicate, and she changes her address": func(s *scene) {
			second, sent := s.byHand("ana@acme.example"), s.Push(s.acme, "ana@apex.example")
			s.reject(sent)
			s.moveOwn("ana@acme.example", "a.reyes@acme.example")
			s.offboard(s.acme, sent)
			s.expectOut(second)
		},
	})
}

func TestAReleaseFindsAnEarlierSuspensionThatBarredNothing(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"the IdP lists the address after it has created her": func(s *scene) {
			s.shutOut(s.byHand("ana@acme.example"))
			second := s.pushListing(s.acme, listing("e1", "Ana", "a.reyes@acme.example"))
			s.resend(s.acme, second, listing("e1", "Ana", "a.reyes@acme.example", "ana@acme.example"))
			s.release("acme-idp")
			s.expectOut(second)
		},
		"the two companies have merged since": func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			second := s.Push(s.acme, "ana@acme.example")
			s.ok(companies.Merge(s.ctx, s.Admin(), "dune", "acme"))
			s.release("acme-idp")
			s.expectOut(second)
		},
	})
}

func TestAnUndoTakesNoSecondRecordBackToTheCompanyThatEndedIt(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.addDomain("acme", "apex.example")
	second, sent := s.byHand("ana@acme.example"), s.Push(s.acme, "ana@apex.example")
	s.moveOwn("ana@acme.example", "ana@dune.example")
	approved, err := s.approve(second, people.Approval{Company: "dune"})
	s.ok(err)
	s.offboard(s.acme, sent)
	s.ok(people.Undo(s.ctx, s.Admin(), approved.ID))
	if u := s.User(second); u.Member && u.Company == "acme" {
		t.Errorf("she is a member of acme again, at %s", u.Address)
	}
}
