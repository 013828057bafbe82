package roster_test

import "testing"

func TestASuccessorOfTheSameNameEndsASecondRecord(t *testing.T) {
	by := func(end func(s *scene, token, id string)) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.Push(s.acme, "ana@acme.example")
			s.release("acme-idp")
			next := s.Connection("acme-idp", "acme")
			end(s, next, s.Push(next, "ana@apex.example"))
			s.expect(ana, "held acme hold:left_before")
		}
	}
	tryEach(t, map[string]func(*scene){
		"deactivated": by((*scene).offboard),
		"suspended":   by(func(s *scene, _, id string) { s.shutOut(id) }),
	})
}
