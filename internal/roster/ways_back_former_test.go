package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
)

func TestAReleaseWhileTheCompanyIsFormerRevivesNoLeaver(t *testing.T) {
	after := func(end func(*scene, *model.Account), want string) func(*scene) {
		return func(s *scene) {
			ana := s.sendAs(s.acme, "Ana Reyes", "ana@acme.example")
			s.sendAs(s.Connection("trial", "acme"), "Ana Reyes", "ana@acme.example")
			end(s, ana)
			s.SetStatus("acme", model.Former)
			s.release("trial")
			s.SetStatus("acme", model.Active)
			s.expect(ana.UserID, want)
		}
	}
	const held = "held acme hold:left_before"
	tryEach(t, map[string]func(*scene){
		"deactivated": after(func(s *scene, u *model.Account) { s.deactivateAccount(s.acme, u) }, held),
		"deleted":     after(func(s *scene, u *model.Account) { s.deleteAccount(s.acme, u) }, held),
		"still there": after(func(*scene, *model.Account) {}, "member acme ana@acme.example"),
		"nobody has left": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.SetStatus("acme", model.Former)
			s.release("acme-idp")
			s.SetStatus("acme", model.Active)
			s.expect(ana, "member acme ana@acme.example")
		},
	})
}
