package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func TestAnAliasCountsWhenItsDomainIsNotListed(t *testing.T) {
	ana := listing("e1", "Ana", "ana@apex.example", "a.reyes@acme.example")
	renamed := func(keepOld bool, then func(s *scene, id string)) func(*scene) {
		return func(s *scene) {
			id := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example", "a.reyes@acme.example"))
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example", KeepOld: keepOld}))
			s.resend(s.acme, id, ana)
			then(s, id)
		}
	}
	signsUp := func(end func(s *scene, id string)) func(*scene, string) {
		return func(s *scene, id string) {
			end(s, id)
			s.release("acme-idp")
			s.expectOut(s.signUp("a.reyes@apex.example", ""))
		}
	}
	offboard := func(s *scene, id string) { s.offboard(s.acme, id) }
	sentAgain := func(s *scene, id string) {
		s.shutOut(id)
		s.expectOut(s.pushListing(s.acme, listing("e2", "Ana", "a.reyes@apex.example")))
	}
	secondRecord := func(s *scene, id string) {
		second := s.byHand("a.reyes@apex.example")
		offboard(s, id)
		s.expectOut(second)
	}
	listedLater := func(end func(s *scene, id string)) func(*scene) {
		return func(s *scene) {
			end(s, s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example", "a.reyes@apex.example")))
			s.addDomain("acme", "apex.example")
			s.release("acme-idp")
			s.expectOut(s.signUp("a.reyes@acme.example", ""))
		}
	}
	tryEach(t, map[string]func(*scene){
		"the old domain is kept, deactivated":   renamed(true, signsUp(offboard)),
		"the old domain is kept, sent again":    renamed(true, sentAgain),
		"the old domain is kept, second record": renamed(true, secondRecord),
		"deactivated":                           renamed(false, signsUp(offboard)),
		"suspended":                             renamed(false, signsUp((*scene).shutOut)),
		"sent again":                            renamed(false, sentAgain),
		"second record":                         renamed(false, secondRecord),
		"listed later, deactivated":             listedLater(offboard),
		"listed later, deleted":                 listedLater(func(s *scene, id string) { s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion)) }),
	})
}

func TestALeaversDormantRecordDoesNotReturn(t *testing.T) {
	nothing := func(*scene) {}
	story := func(before func(*scene), email string, end func(*scene, string), after func(*scene)) func(*scene) {
		return func(s *scene) {
			old := s.byHand("ana@dune.example")
			before(s)
			s.SetStatus("dune", model.Former)
			s.daysPass(30)
			s.Company("dune2", "dune.example", "sand.example")
			ana := s.byHand(email)
			s.daysPass(30)
			end(s, ana)
			s.daysPass(1)
			after(s)
			s.expectOut(old)
			s.SetStatus("dune2", model.Former)
			s.SetStatus("dune", model.Active)
			s.expectOut(old)
		}
	}
	off := (*scene).switchOff
	tryEach(t, map[string]func(*scene){
		"only deactivated": story(nothing, "ana@sand.example", off, nothing),
		"nonmember": story(nothing, "ana@sand.example", func(s *scene, id string) {
			s.ok(s.edit(id, people.Change{Kind: new(model.Nonmember)}))
		}, nothing),
		"transferred": story(nothing, "ana@sand.example", func(s *scene, id string) {
			s.ok(people.Transfer(s.ctx, s.Admin(), id, "bolt", "ana@bolt.example", false))
		}, nothing),
		"fallback":        story(func(s *scene) { s.moveOwn("ana@dune.example", "ar77@home.example") }, "ana@sand.example", off, nothing),
		"earlier address": story(func(s *scene) { s.moveOwn("ana@dune.example", "reyes@dune.example") }, "ana@dune.example", off, nothing),
		"the domain is renamed": story(nothing, "ana@sand.example", off, func(s *scene) {
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune", people.DomainRename{From: "dune.example", To: "dune-old.example"}))
		}),
	})
}

func TestAWaitingSignupIsJudgedByItsEarlierAddressesToo(t *testing.T) {
	freed := func(moves bool) func(*scene) {
		return func(s *scene) {
			s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			second := s.signUp("ana@dune.example", "")
			if moves {
				s.moveOwn("ana@dune.example", "reyes@dune.example")
			}
			ana := s.byHand("ana@dune.example")
			s.capAt("dune", 2)
			s.expectOut(second)
			s.ok(s.Portal(s.Contact("dune", "office@dune.example")).Deactivate(s.ctx, ana))
			s.expectOut(second)
		}
	}
	oldDomain := func(removed bool) func(*scene) {
		return func(s *scene) {
			s.addDomain("dune", "sand.example")
			s.shutOut(s.byHand("ana@dune.example"))
			if removed {
				s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "sand.example"))
			}
			second := s.signUp("ana@sand.example", "")
			s.expectOut(second)
			s.moveOwn("ana@sand.example", "reyes@dune.example")
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"the same address frees the place": freed(false),
		"her departure frees the place":    freed(true),
		"at a listed domain":               oldDomain(false),
		"suspended, and a removed domain":  oldDomain(true),
	})
}

func TestNamesakesWhomOneIdPReleasedStayApart(t *testing.T) {
	story := func(releaseFirst bool) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			leaves := s.pushAs(s.acme, "john@acme.example", "John Smith", "e1")
			stays := s.pushAs(s.acme, "john@apex.example", "John Okafor", "e2")
			if !releaseFirst {
				s.offboard(s.acme, leaves)
			}
			s.release("acme-idp")
			if releaseFirst {
				s.ok(s.Portal(s.Contact("acme", "office@acme.example")).Deactivate(s.ctx, leaves))
			}
			s.expect(stays, "member acme john@apex.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"one leaves before the release": story(false),
		"leaves after the release":      story(true),
		"a kept user, as the handover ends": func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.pushAs(s.acme, "john@acme.example", "John Smith", "e1")
			stays := s.pushAs(s.acme, "john@apex.example", "John Okafor", "e2")
			s.release("acme-idp")
			s.ok(s.edit(stays, people.Change{Kept: new(true)}))
			s.Push(s.Connection("acme-new", "acme"), "ben@acme.example")
			s.letHandoverEnd()
			s.expect(stays, "member acme john@apex.example")
		},
	})
}
