package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func TestAReleasedUserIsKnownByTheirAliases(t *testing.T) {
	const held, member = "held acme hold:left_before", "member acme a.reyes@acme.example"
	overlap := func(s *scene) (ana, second string) {
		ana = s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
		return ana, s.pushListing(s.Connection("trial", "acme"), listing("n1", "Ana", "a.reyes@acme.example", "ana@acme.example"))
	}
	tryEach(t, map[string]func(*scene){
		"ended before the release": func(s *scene) {
			ana, second := overlap(s)
			s.offboard(s.acme, ana)
			s.expect(second, member)
			s.release("trial")
			s.expect(second, held)
		},
		"ended after the release": func(s *scene) {
			ana, second := overlap(s)
			s.release("trial")
			s.expect(second, member)
			s.offboard(s.acme, ana)
			s.expect(second, held)
		},
		"a team's address holds nobody": func(s *scene) {
			ben := s.pushListing(s.acme, listing("e1", "Ben", "ben@acme.example", "office@acme.example"))
			cai := s.pushListing(s.acme, listing("e2", "Cai", "cai@acme.example", "office@acme.example"))
			ana := s.pushListing(s.Connection("trial", "acme"), listing("n1", "Ana", "a.reyes@acme.example", "office@acme.example"))
			s.offboard(s.acme, ben)
			s.release("trial")
			s.offboard(s.acme, cai)
			s.expect(ana, member)
		},
		"nor does one that was passed on": func(s *scene) {
			s.offboard(s.acme, s.pushListing(s.acme, listing("e1", "Ben", "ben@acme.example")))
			s.daysPass(1)
			ana := s.pushListing(s.Connection("trial", "acme"), listing("n1", "Ana", "a.reyes@acme.example", "ben@acme.example"))
			s.release("trial")
			s.expect(ana, member)
		},
	})
}

func TestAReleasedUserWhoWaitsIsKnownByTheirAliases(t *testing.T) {
	const held = "held acme hold:left_before"
	overlap := func(s *scene, email string) (ana, second string) {
		ana = s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
		return ana, s.pushListing(s.Connection("trial", "acme"), listing("n1", "Ana", email, "ana@acme.example"))
	}
	forAPlace := func(end func(s *scene, ana string)) func(*scene) {
		return func(s *scene) {
			s.capAt("acme", 1)
			ana, second := overlap(s, "a.reyes@acme.example")
			s.release("trial")
			s.expect(second, "held acme hold:over_cap")
			end(s, ana)
			s.expect(second, held)
			s.ok(s.approve(second, people.Approval{}))
			s.expect(second, "member acme a.reyes@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"their deactivation frees the place": forAPlace(func(s *scene, ana string) { s.offboard(s.acme, ana) }),
		"their suspension frees the place":   forAPlace((*scene).shutOut),
		"ended before the release, and the domain is added": func(s *scene) {
			ana, second := overlap(s, "a.reyes@apex.example")
			s.offboard(s.acme, ana)
			s.release("trial")
			s.addDomain("acme", "apex.example")
			s.expect(second, held)
		},
		"a rejection stands": func(s *scene) {
			ana, second := overlap(s, "a.reyes@apex.example")
			s.reject(second)
			s.release("trial")
			s.offboard(s.acme, ana)
			s.expect(second, "rejected acme")
		},
		"a colleague's departure frees the place": func(s *scene) {
			s.capAt("acme", 2)
			ben := s.Push(s.acme, "ben@acme.example")
			_, second := overlap(s, "a.reyes@acme.example")
			s.release("trial")
			s.offboard(s.acme, ben)
			s.expect(second, "member acme a.reyes@acme.example")
		},
	})
}

func TestAReleasedUserDoesNotOutlastASuspension(t *testing.T) {
	after := func(first func(*scene) string, want string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana, second := first(s), s.Push(s.acme, "ana@apex.example")
			s.shutOut(ana)
			s.release("acme-idp")
			s.expect(second, want)
		}
	}
	tryEach(t, map[string]func(*scene){
		"of a user without an IdP":     after(func(s *scene) string { return s.byHand("ana@acme.example") }, "held acme hold:left_before"),
		"unless one IdP has sent both": after(func(s *scene) string { return s.Push(s.acme, "ana@acme.example") }, "member acme ana@apex.example"),
	})
}

func TestAReleasedUserIsKnownByTheirEarlierAddresses(t *testing.T) {
	inOrder := func(first, second int) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana, trial := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")), s.Connection("trial", "acme")
			again := s.pushListing(trial, listing("n1", "Ana", "ana@apex.example"))
			s.ok(s.IdP(trial).ReplaceUser(s.ctx, again, provision.AnyVersion, listing("n1", "Ana", "a.reyes@acme.example")))
			steps := []func(){func() { s.offboard(s.acme, ana) }, func() { s.release("trial") }}
			steps[first]()
			s.expect(again, "member acme a.reyes@acme.example")
			steps[second]()
			s.expect(again, "held acme hold:left_before")
		}
	}
	tryEach(t, map[string]func(*scene){"ended before the release": inOrder(0, 1), "ended after it": inOrder(1, 0)})
}

func TestAReleaseFindsAnEndingThatCameAfterAReturnFromLeave(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
	s.offboard(s.acme, ana)
	second := s.pushListing(s.Connection("trial", "acme"), listing("n1", "Ana", "ana@acme.example"))
	s.resend(s.acme, ana, listing("e1", "Ana", "ana@acme.example"))
	s.expect(ana, "held acme hold:address_taken")
	s.daysPass(30)
	s.offboard(s.acme, ana)
	s.release("trial")
	s.expectOut(second)
}
