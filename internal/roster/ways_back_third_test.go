package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func TestASignupDoesNotPassAHeldRecordOfALeaver(t *testing.T) {
	moved := func(s *scene) {
		s.switchOff(s.byHand("ana@dune.example"))
		second := s.signUp("ana@dune.example", "")
		s.moveOwn("ana@dune.example", "reyes@dune.example")
		s.expect(second, "held dune hold:left_before")
	}
	expectHeld := func(s *scene, email, company string) {
		s.t.Helper()
		third := s.signUp(email, "")
		s.expect(third, "held "+company+" hold:left_before")
		s.approveEach(people.ReviewFilter{Company: company}, people.Approval{})
		s.expectOut(third)
	}
	tryEach(t, map[string]func(*scene){
		"by a tag on the address that it waits for": func(s *scene) {
			moved(s)
			expectHeld(s, "reyes+x@dune.example", "dune")
		},
		"by an address that it has given up": func(s *scene) {
			moved(s)
			s.moveOwn("reyes@dune.example", "ana@dune.example")
			expectHeld(s, "reyes@dune.example", "dune")
		},
		"made before they left": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.signUp("ana+x@dune.example", "")
			s.moveOwn("ana+x@dune.example", "reyes@dune.example")
			s.switchOff(ana)
			expectHeld(s, "reyes+x@dune.example", "dune")
		},
		"barred, and released": func(s *scene) {
			s.barAt(s.acme, "ana@acme.example")
			s.ok(s.replace(s.acme, s.twin(s.acme, "ana@acme.example"), "a.reyes@acme.example", true))
			s.release("acme-idp")
			expectHeld(s, "a.reyes+x@acme.example", "acme")
		},
	})
}
