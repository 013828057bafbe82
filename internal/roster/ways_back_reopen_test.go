package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

func TestAHoldAfterARestoreOutlastsAReopenedRejection(t *testing.T) {
	after := func(steps func(s *scene), address string) func(*scene) {
		return func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error { tx.HoldLeftSinceBackup(model.AccountOf(tx, ana)); return nil }))
			s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(ana)))
			steps(s)
			s.expect(ana, "held dune hold:left_since_backup")
			s.ok(s.approve(ana, people.Approval{}))
			s.expect(ana, "member dune "+address)
		}
	}
	tryEach(t, map[string]func(*scene){
		"a tag on their own page": after(func(s *scene) { s.moveOwn("ana@dune.example", "ana+x@dune.example") }, "ana+x@dune.example"),
		"the company leaves and returns": after(func(s *scene) {
			s.SetStatus("dune", model.Former)
			s.SetStatus("dune", model.Active)
		}, "ana@dune.example"),
	})
}

func TestAReopenedRejectionOutlastsANewAddress(t *testing.T) {
	s := openScene(t)
	s.capAt("dune", 1)
	s.byHand("ben@dune.example")
	ana := s.signUp("ana@dune.example", "")
	s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(ana)))
	s.capAt("dune", 2)
	s.expect(ana, "held dune hold:over_cap")
	s.moveOwn("ana@dune.example", "a.reyes@dune.example")
	s.expect(ana, "held dune hold:left_before")
}
