package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func TestASuspensionReachesWhoeverHadTheAddressUnderAnIdP(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"transferred, and sent again by the old IdP": func(s *scene) {
			second := s.Push(s.acme, "ana@acme.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), second, "dune", "reyes@dune.example", false))
			s.shutOut(s.pushListing(s.acme, listing("e2", "Ana", "ana@acme.example")))
			s.expectOut(second)
		},
	})
}

func TestAReleasedUserIsFoundByEveryAddressThatCounts(t *testing.T) {
	alias := func(listedFirst bool) func(*scene) {
		return func(s *scene) {
			if listedFirst {
				s.addDomain("acme", "apex.example")
			}
			second := s.pushListing(s.acme, listing("e1", "Ana", "a.reyes@acme.example", "ana@apex.example"))
			s.release("acme-idp")
			if !listedFirst {
				s.addDomain("acme", "apex.example")
			}
			next := s.Connection("acme-new", "acme")
			s.offboard(next, s.pushListing(next, listing("n1", "Ana", "ana@apex.example")))
			s.expectOut(second)
		}
	}
	earlier := func(twice bool) func(*scene) {
		return func(s *scene) {
			second := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.resend(s.acme, second, listing("e1", "Ana", "a.reyes@acme.example"))
			s.release("acme-idp")
			if twice {
				s.pushListing(s.Connection("acme-second", "acme"), listing("m1", "Ana", "a.reyes@acme.example"))
				s.release("acme-second")
			}
			next := s.Connection("acme-new", "acme")
			s.offboard(next, s.pushListing(next, listing("n1", "Ana", "ana@acme.example")))
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"an alias whose domain is listed after the release": alias(false),
		"or before":                                alias(true),
		"an address under the last IdP":            earlier(false),
		"an address under the IdP before the last": earlier(true),
	})
}

func TestAnIdPsEndingHoldsASecondRecordOfSomeoneWhoWasOutAlready(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"suspended before a merger": func(s *scene) {
			ana, second := s.Push(s.acme, "ana@acme.example"), s.signUp("ana@dune.example", "")
			s.shutOut(ana)
			s.ok(companies.Merge(s.ctx, s.Admin(), "dune", "acme"))
			s.offboard(s.acme, ana)
			s.expectOut(second)
		},
		"suspended before the other asks for her address": func(s *scene) {
			second, ana := s.byHand("reyes@acme.example"), s.Push(s.acme, "ana@acme.example")
			s.shutOut(ana)
			s.moveOwn("reyes@acme.example", "ana@acme.example")
			s.offboard(s.acme, ana)
			s.expectOut(second)
		},
		"ended by a retired IdP, and again by the one that runs": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana, second := s.Push(s.acme, "ana@acme.example"), s.Push(s.Connection("trial", "acme"), "ana@apex.example")
			s.expect(ana, "member acme ana@acme.example")
			s.offboard(s.acme, ana)
			s.release("acme-idp")
			s.release("trial")
			s.pushListing(s.Connection("acme-new", "acme"), disabledListing("n1", "Ana", "ana@acme.example"))
			s.expectOut(second)
		},
	})
}

func TestAnAddressThatIsKeptAsAnAliasWasNotPassedOn(t *testing.T) {
	const old, renamed = "ana.lee@acme.example", "ana.reyes@acme.example"
	story := func(second func(*scene) string) func(*scene) {
		return func(s *scene) {
			ana := s.pushListing(s.acme, listing("e1", "Ana", old))
			s.resend(s.acme, ana, listing("e1", "Ana", renamed, old))
			s.daysPass(30)
			id := second(s)
			s.expect(id, "member acme "+old)
			s.daysPass(30)
			s.offboard(s.acme, ana)
			s.expectOut(id)
		}
	}
	tryEach(t, map[string]func(*scene){
		"added by hand": story(func(s *scene) string { return s.byHand(old) }),
		"released by a trial IdP": story(func(s *scene) string {
			id := s.Push(s.Connection("trial", "acme"), old)
			s.release("trial")
			return id
		}),
	})
}

func TestAMergerOfTwoSlugsPassesNoAddressOn(t *testing.T) {
	tryEach(t, map[string]func(*scene){"deactivated afterwards": func(s *scene) {
		ana := s.Push(s.acme, "ana@acme.example")
		s.SetStatus("acme", model.Former)
		s.daysPass(30)
		s.Company("acme2", "acme.example")
		second := s.byHand("ana@acme.example")
		s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "acme.example"))
		s.SetStatus("acme", model.Active)
		s.ok(companies.Merge(s.ctx, s.Admin(), "acme2", "acme"))
		s.offboard(s.acme, ana)
		s.expectOut(second)
	}})
}

func TestAReleaseComparesAllAddressesOfWhomALiveIdPEnded(t *testing.T) {
	tryEach(t, map[string]func(*scene){"one from before that IdP": func(s *scene) {
		s.addDomain("acme", "apex.example")
		ana := s.byHand("ana@acme.example")
		second := s.Push(s.Connection("trial", "acme"), "ana@apex.example")
		s.moveOwn("ana@acme.example", "reyes@acme.example")
		s.Push(s.acme, "reyes@acme.example")
		s.offboard(s.acme, ana)
		s.release("trial")
		s.expectOut(second)
	}})
}

func TestATrialTwinShieldsNoSecondRecord(t *testing.T) {
	tryEach(t, map[string]func(*scene){"the trial is called off": func(s *scene) {
		s.addDomain("acme", "apex.example")
		second, trial := s.byHand("ana@apex.example"), s.Connection("trial", "acme")
		ana := s.sendAs(s.acme, "Ana Reyes", "ana@acme.example")
		s.Push(trial, "ben@acme.example")
		s.sendAs(trial, "Ana Reyes", "ana@acme.example")
		s.deactivateAccount(s.acme, ana)
		s.release("trial")
		s.expectOut(ana.UserID)
		s.expectOut(second)
	}})
}

func TestErasingAReleasedUserHoldsTheirSecondRecord(t *testing.T) {
	s := newScene(t)
	second, ana := s.twoRecords()
	s.release("acme-idp")
	s.ok(retention.Erase(s.ctx, s.Admin(), ana))
	s.expectOut(second)
}
