package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func TestAHeldLeaverStaysOneWhenMergedIntoTheirSignup(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"at a private address, which they change to their old one": func(s *scene) {
			ana, sent := s.twoRecords()
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, sent, provision.AnyVersion))
			s.release("acme-idp")
			s.expect(ana, "held acme hold:left_before")
			signup := s.signUp("ana@home.example", "")
			s.mergeInto(ana, signup)
			s.expect(signup, "held hold:no_company")
			s.moveOwn("ana@home.example", "ana@acme.example")
			s.expect(signup, "held acme hold:left_before")
		},
		"with a tag, and a place comes free": func(s *scene) {
			ana, ben := s.byHand("ana@acme.example"), s.byHand("ben@acme.example")
			s.moveOwn("ana@acme.example", "a.reyes@acme.example")
			s.offboard(s.acme, s.Push(s.acme, "ana@acme.example"))
			s.release("acme-idp")
			s.expect(ana, "held acme hold:left_before")
			s.capAt("acme", 1)
			signup := s.signUp("a.reyes+x@acme.example", "")
			s.expect(signup, "held acme hold:left_before")
			s.mergeInto(ana, signup)
			s.expectOut(signup)
			s.switchOff(ben)
			s.expect(signup, "held acme hold:left_before")
		},
	})
}

func TestALeaverWhomAMergeTookOutOfACompanyWaitsToReturn(t *testing.T) {
	after := func(leave func(*scene, string)) func(*scene) {
		return func(s *scene) {
			ana := s.byHand("ana@dune.example")
			leave(s, ana)
			s.mergeInto(s.Push(s.shared, "ana@else.example"), ana)
			s.release("shared")
			s.expect(ana, "held hold:no_company")
			s.moveOwn("ana@else.example", "ana@dune.example")
			s.expect(ana, "held dune hold:left_before")
			s.ok(s.approve(ana, people.Approval{}))
			s.expect(ana, "member dune ana@dune.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"deactivated": after((*scene).switchOff),
		"deleted":     after(func(s *scene, id string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) }),
	})
}

func TestAContactWhoLeftForTheOtherCompanyGetsNoPortalByTheirMerger(t *testing.T) {
	story := func(absorbed, into string) func(*scene) {
		return func(s *scene) {
			old := s.byHand("ana@dune.example")
			s.nameContacts("dune", "ana@dune.example", "office@dune.example")
			s.switchOff(old)
			ana := s.Push(s.acme, "a.reyes@acme.example")
			s.ok(companies.Merge(s.ctx, s.Admin(), absorbed, into))
			s.ok(s.mergeUsers(old, ana, ""))
			s.expectContacts(into, "ana@dune.example "+ana+" left", "office@dune.example")
		}
	}
	tryEach(t, map[string]func(*scene){"into hers": story("dune", "acme"), "into the one that she left": story("acme", "dune")})
}

func TestAContactWhoIsAwayAtAMergerReturns(t *testing.T) {
	const email = "ana@acme.example"
	story := func(absorbed, into string, back func(s *scene, ana string) string) func(*scene) {
		return func(s *scene) {
			ana := s.pushListing(s.acme, listing("e1", "Ana", email))
			s.nameContacts("acme", email)
			s.offboard(s.acme, ana)
			s.ok(companies.Merge(s.ctx, s.Admin(), absorbed, into))
			if id := back(s, ana); id != ana {
				s.t.Fatal("she is another user")
			}
			s.expect(ana, "member "+into+" "+email)
			s.expectStillContact(into, email)
		}
	}
	recreated := func(s *scene, ana string) string {
		s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
		return s.pushListing(s.acme, listing("e1", "Ana", email))
	}
	adopted := func(s *scene, _ string) string {
		s.release("acme-idp")
		return s.pushListing(s.bolt, listing("n1", "Ana", email))
	}
	tryEach(t, map[string]func(*scene){
		"created again":            story("dune", "acme", recreated),
		"adopted by the other IdP": story("acme", "bolt", adopted),
	})
}
