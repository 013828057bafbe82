package roster_test

import (
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func TestAdoptionEndsNoHoldForASuspension(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"without a second record": func(s *scene) {
			s.addDomain("dune", "sand.example")
			s.shutOut(s.byHand("ana@dune.example"))
			s.expect(s.pushListing(s.Connection("dune-idp", "dune"), listing("e1", "Ana", "ana@sand.example")), "held dune hold:barred")
		},
		"two records by hand, then an IdP": func(s *scene) {
			s.addDomain("dune", "sand.example")
			ana, second := s.byHand("ana@dune.example"), s.byHand("ana@sand.example")
			s.Advance(time.Second)
			s.shutOut(ana)
			s.expect(second, "held dune hold:left_before")
			s.expectOut(s.pushListing(s.Connection("dune-idp", "dune"), listing("e1", "Ana", "ana@sand.example")))
		},
		"her IdP creates her again at the other domain": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			second := s.byHand("ana@apex.example")
			s.Advance(time.Second)
			s.shutOut(ana)
			s.expect(second, "held acme hold:left_before")
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			s.expectOut(s.pushListing(s.acme, listing("e2", "Ana", "ana@apex.example")))
		},
	})
}

func TestARejectionBarsAListedAddress(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"as the primary": func(s *scene) {
			s.reject(s.signUp("ana@acme.example", ""))
			s.expect(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")), "held acme hold:barred")
		},
		"as an alias": func(s *scene) {
			s.reject(s.signUp("ana@acme.example", ""))
			s.expectOut(s.pushListing(s.acme, listing("e1", "Ana", "ana.reyes@acme.example", "ana@acme.example")))
		},
	})
}

func TestARejectionOutlastsARename(t *testing.T) {
	rejected := func(s *scene) string {
		s.byHand("ben@acme.example")
		s.capAt("acme", 1)
		ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
		s.reject(ana)
		return ana
	}
	tryEach(t, map[string]func(*scene){
		"rejected past the cap": func(s *scene) {
			ana := rejected(s)
			s.resend(s.acme, ana, listing("e1", "Ana", "a.reyes@acme.example", "ana@acme.example"))
			s.capAt("acme", 2)
			s.expectOut(ana)
		},
		"a second account with the same externalId": func(s *scene) {
			ana := s.signUp("ana@acme.example", "")
			s.reject(ana)
			s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.expect(ana, "held acme hold:barred")
			s.reject(ana)
			again := listing("e1", "Ana", "a.reyes@acme.example")
			again.UserName = "a.reyes"
			s.expectOut(s.pushListing(s.acme, again))
		},
	})
}

func TestASuspensionFollowsAnIdentifier(t *testing.T) {
	numbered := func(id, email string) provision.Assertion {
		a := listing(id, "Ana", email)
		a.Profile.EmployeeNumber = "4711"
		return a
	}
	tryEach(t, map[string]func(*scene){
		"the same employee number and name": func(s *scene) {
			ana := s.pushListing(s.acme, numbered("e1", "ana@acme.example"))
			s.shutOut(ana)
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			s.expectOut(s.pushListing(s.acme, numbered("e2", "a.reyes@acme.example")))
		},
		"the same externalId": func(s *scene) {
			ana := s.pushListing(s.acme, numbered("e1", "ana@acme.example"))
			s.shutOut(ana)
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			s.expectOut(s.pushListing(s.acme, numbered("e1", "a.reyes@acme.example")))
		},
		"the same externalId adopts a member": func(s *scene) {
			s.byHand("a.reyes@acme.example")
			ana := s.pushListing(s.acme, numbered("e1", "ana@acme.example"))
			s.shutOut(ana)
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			s.expectOut(s.pushListing(s.acme, numbered("e1", "a.reyes@acme.example")))
		},
	})
}

func TestAMergeOfALeaverAndARejectedTwinAsksWhichAccountCounts(t *testing.T) {
	s := apartScene(t)
	ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
	twin := s.pushListing(s.acme, listing("e2", "Ana", "ana@acme.example"))
	s.reject(twin)
	s.Advance(time.Second)
	s.offboard(s.acme, ana)
	s.fails(query.ErrConflict, "rejected")(s.mergeUsers(twin, ana, ""))
	s.fails(query.ErrConflict, "rejected")(s.mergeUsers(ana, twin, ""))
	s.expectOut(ana)
	s.ok(s.mergeUsers(twin, ana, twin))
	s.expect(ana, "member acme ana@acme.example")
}

func TestASuspensionReachesAManagedSecondRecord(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"it lists the suspended address": func(s *scene) {
			ana := s.byHand("ana@acme.example")
			sent := s.pushListing(s.acme, listing("e1", "Ana", "ana.reyes@acme.example", "ana@acme.example"))
			s.shutOut(ana)
			s.expectOut(sent)
			s.offboard(s.acme, sent)
			s.resend(s.acme, sent, listing("e1", "Ana", "ana.reyes@acme.example", "ana@acme.example"))
			s.expect(sent, "held acme hold:barred")
			s.ok(s.approve(sent, people.Approval{}))
			s.expect(sent, "member acme ana.reyes@acme.example")
		},
		"the alias comes in a second request": func(s *scene) {
			s.shutOut(s.byHand("ana@acme.example"))
			sent := s.pushListing(s.acme, listing("e1", "Ana", "ana.reyes@acme.example"))
			s.resend(s.acme, sent, listing("e1", "Ana", "ana.reyes@acme.example", "ana@acme.example"))
			s.expectOut(sent)
			s.offboard(s.acme, sent)
			s.resend(s.acme, sent, listing("e1", "Ana", "ana.reyes@acme.example", "ana@acme.example"))
			s.expect(sent, "held acme hold:barred")
			s.ok(s.approve(sent, people.Approval{}))
			s.expect(sent, "member acme ana.reyes@acme.example")
		},
	})
}

func TestWhoeverTakesOverASuspendedUsersMailboxStaysAMember(t *testing.T) {
	s := apartScene(t)
	ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
	ben := s.pushListing(s.acme, listing("e2", "Ben", "ben@acme.example"))
	cai := s.pushListing(s.acme, listing("e3", "Cai", "cai@acme.example", "ana@acme.example"))
	s.shutOut(ana)
	s.resend(s.acme, ben, listing("e2", "Ben", "ben@acme.example", "ana@acme.example"))
	s.expect(ben, "member acme ben@acme.example")
	s.expect(cai, "member acme cai@acme.example")
}
