package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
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

func TestAnApprovalThatShowedNoLeaverAnswersForNone(t *testing.T) {
	// Nothing links this signup to Ana yet, and it is approved along with others.
	byAnAlias := func(s *scene) string {
		second := s.signUp("reyes@acme.example", "")
		s.expect(second, "held acme hold:has_idp")
		s.approveEach(people.ReviewFilter{Reason: policy.HasIdP}, people.Approval{})
		s.expect(second, "member acme reyes@acme.example")
		return second
	}
	tryEach(t, map[string]func(*scene){
		"she confirms her old address, and is suspended": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.offboard(s.acme, ana)
			second := byAnAlias(s)
			s.moveOwn("reyes@acme.example", "ana@acme.example")
			s.shutOut(ana)
			s.expectOut(second)
		},
		"she confirms her barred address, and her IdP deactivates her": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.shutOut(ana)
			second := byAnAlias(s)
			s.moveOwn("reyes@acme.example", "ana@acme.example")
			s.offboard(s.acme, ana)
			s.expectOut(second)
		},
		"an IdP lists her barred address, and releases her": func(s *scene) {
			s.shutOut(s.byHand("ana@acme.example"))
			second := byAnAlias(s)
			s.pushListing(s.acme, listing("e1", "Ana", "reyes@acme.example", "ana@acme.example"))
			s.release("acme-idp")
			s.expectOut(second)
		},
	})
}

func TestAnEndingCountsThoughBothRecordsWereWaiting(t *testing.T) {
	story := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			second, ana := s.twoRecords()
			s.SetStatus("acme", model.Former)
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
			s.SetStatus("acme", model.Active)
			s.expect(second, "held acme hold:unlisted_domain")
			s.expect(ana, "held acme hold:unlisted_domain")
			s.daysPass(1)
			end(s, ana)
			s.addDomain("acme", "acme.example")
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"deactivated": story(func(s *scene, id string) { s.offboard(s.acme, id) }),
		"deleted":     story(func(s *scene, id string) { s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion)) }),
	})
}

func TestNoAddressIsPassedOnToARecordThatWaitedBesideTheLeaver(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"its domain is added after she has left": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			second := s.Push(s.Connection("trial", "acme"), "ana@apex.example")
			s.expect(second, "held acme hold:unlisted_domain")
			s.offboard(s.acme, ana)
			s.addDomain("acme", "apex.example")
			s.release("trial")
			s.expectOut(second)
		},
	})
}

func TestASuspensionComparesAnEarlierAddressInTheCompanyThatItWasIn(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"her second record was transferred": func(s *scene) {
			s.addDomain("acme", "apex.example")
			second, ana := s.byHand("ana@apex.example"), s.Push(s.acme, "ana@acme.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), second, "dune", "reyes@dune.example", false))
			s.shutOut(ana)
			s.expectOut(second)
		},
		"a colleague had the name at an earlier employer": func(s *scene) {
			okafor, smith := s.byHand("john@bolt.example"), s.byHand("john@dune.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), okafor, "dune", "j.okafor@dune.example", false))
			s.daysPass(300)
			s.shutOut(smith)
			s.expect(okafor, "member dune j.okafor@dune.example")
		},
	})
}

func TestAnEndingFindsWhomTheSameIdPSentBeforeATransfer(t *testing.T) {
	tryEach(t, map[string]func(*scene){"the two companies have merged since": func(s *scene) {
		second := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
		s.ok(people.Transfer(s.ctx, s.Admin(), second, "dune", "reyes@dune.example", false))
		ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
		s.ok(companies.Merge(s.ctx, s.Admin(), "dune", "acme"))
		s.offboard(s.acme, ana)
		s.expectOut(second)
	}})
}

func TestARetiredIdPDoesNotAnswerForItsSuccessorsEnding(t *testing.T) {
	tryEach(t, map[string]func(*scene){"the successor adopts her older account": func(s *scene) {
		s.offboard(s.acme, s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
		second := s.pushListing(s.acme, listing("e2", "Ana", "ana.reyes@acme.example", "ana@acme.example"))
		s.release("acme-idp")
		next := s.Connection("acme-new", "acme")
		ana := s.pushListing(next, listing("n1", "Ana", "ana@acme.example"))
		s.expect(ana, "member acme ana@acme.example")
		s.offboard(next, ana)
		s.expectOut(second)
	}})
}
