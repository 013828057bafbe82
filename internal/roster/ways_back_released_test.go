package roster_test

import "testing"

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
