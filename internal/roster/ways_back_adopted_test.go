package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func TestANewHireDoesNotAdoptAHeldLeaver(t *testing.T) {
	// held returns the user of a leaver whom only a trial IdP still had.
	held := func(s *scene) string {
		ana := s.sendAs(s.acme, "Ana Reyes", "reyes@acme.example")
		s.sendAs(s.Connection("trial", "acme"), "Ana Reyes", "reyes@acme.example")
		s.deleteAccount(s.acme, ana)
		s.release("trial")
		s.expect(ana.UserID, "held acme hold:left_before")
		return ana.UserID
	}
	const member = "member acme reyes@acme.example"
	tryEach(t, map[string]func(*scene){
		"another person": func(s *scene) {
			ana := held(s)
			s.sendAs(s.acme, "Tomas Reyes", "reyes@acme.example")
			s.expect(ana, "held acme hold:other_person")
			s.reject(ana)
			s.expect(ana, "inactive acme")
			m, err := people.FindMember(s.Admin(), people.Who{Email: "reyes@acme.example"})
			if s.ok(err); m == nil || m.UserID == ana {
				s.t.Errorf("the new hire is %+v", m)
			}
		},
		"the same person": func(s *scene) {
			ana := held(s)
			s.sendAs(s.acme, "Ana Reyes", "reyes@acme.example")
			s.expect(ana, member)
		},
		"another person, at the address of a second record": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.sendAs(s.acme, "Ana Reyes", "reyes@acme.example")
			second := s.sendAs(s.Connection("trial", "acme"), "Ana Reyes", "reyes@apex.example")
			s.release("trial")
			s.deactivateAccount(s.acme, ana)
			s.expect(second.UserID, "held acme hold:left_before")
			s.sendAs(s.acme, "Tomas Reyes", "reyes@apex.example")
			s.expect(second.UserID, "held acme hold:other_person")
		},
		"a signup that was never in": func(s *scene) {
			signup := s.signUp("reyes@acme.example", "")
			s.sendAs(s.acme, "Tomas Reyes", "reyes@acme.example")
			s.expect(signup, member)
		},
	})
}
