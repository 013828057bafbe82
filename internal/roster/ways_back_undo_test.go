package roster_test

import (
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func (s *scene) approveAndUndo(id string) {
	s.t.Helper()
	s.Advance(time.Minute)
	r, err := s.approve(id, people.Approval{})
	s.ok(err)
	s.Advance(time.Minute)
	s.ok(people.Undo(s.ctx, s.Admin(), r.ID))
	s.Advance(time.Minute)
}

// suspendAndDelete bars an address of acme's.
func (s *scene) suspendAndDelete(email string) {
	s.t.Helper()
	id := s.byHand(email)
	s.shutOut(id)
	s.ok(people.Delete(s.ctx, s.Admin(), id))
}

func TestNoWayBackByAnUndo(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a barred signup is approved by mistake, and its IdP switches it off and on": func(s *scene) {
			s.suspendAndDelete("ana@acme.example")
			id := s.Push(s.acme, "ana@acme.example")
			s.approveAndUndo(id)
			s.Update(s.acme, id, "ana@acme.example", false)
			s.Update(s.acme, id, "ana@acme.example", true)
			s.expectOut(id)
		},
		"a barred signup is approved by mistake, and its IdP renames it": func(s *scene) {
			s.suspendAndDelete("ana@acme.example")
			id := s.Push(s.acme, "ana@acme.example")
			s.approveAndUndo(id)
			s.Update(s.acme, id, "a.reyes@acme.example", true)
			s.expectOut(id)
		},
		"a leaver's signup is approved by mistake, and they change their address and back": func(s *scene) {
			s.switchOff(s.byHand("ana@dune.example"))
			id := s.signUp("ana@dune.example", "")
			s.approveAndUndo(id)
			for _, move := range [][2]string{{"ana@dune.example", "ana+x@dune.example"}, {"ana+x@dune.example", "ana@dune.example"}} {
				s.move(s.visit(move[0]).Pass, move[1])
				s.expectOut(id)
			}
		},
		"a later review has rejected the user": func(s *scene) {
			s.addDomain("acme", "old.example")
			id := s.Push(s.acme, "ana@old.example")
			s.Update(s.acme, id, "ana@other.example", true)
			first := s.reject(id)
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "old.example"))
			s.reject(id)
			s.expect(id, "rejected acme")
			_, _ = people.Undo(s.ctx, s.Admin(), first)
			s.expectOut(id)
		},
		"their IdP has ended their other record since": func(s *scene) {
			second, ana := s.twoRecords()
			s.move(s.visit("ana@acme.example").Pass, "ana@other.example")
			review := s.reject(second)
			s.offboard(s.acme, ana)
			s.expectOut(second)
			_, _ = people.Undo(s.ctx, s.Admin(), review)
			s.expectOut(second)
		},
		"their IdP has ended their other record while they were rejected": func(s *scene) {
			s.addDomain("acme", "old.example")
			second := s.byHand("ana@old.example")
			ana := s.Push(s.acme, "ana@acme.example")
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "old.example"))
			review := s.reject(second)
			s.offboard(s.acme, ana)
			_, _ = people.Undo(s.ctx, s.Admin(), review)
			s.expectOut(second)
		},
		"a rejection is reopened while a second account waits behind it": func(s *scene) {
			s.Policy(policy.LevelUser, policy.Hold)
			s.capAt("acme", 1)
			s.Push(s.acme, "bo@acme.example")
			review := s.reject(s.Push(s.acme, "ana@acme.example"))
			s.capAt("acme", 0)
			second := s.twin(s.acme, "ana@acme.example")
			s.expect(second, "held acme hold:barred")
			s.ok(people.Reopen(s.ctx, s.Admin(), review))
			s.expectOut(second)
		},
	})
}

func TestALeaverWhoIsOutAlreadyIsStillDeactivated(t *testing.T) {
	s, ids := confirmScene(t, "ana", "ben")
	s.ok(confirmations.Ask(s.ctx, s.Admin(), "dune", confirmations.Request{}))
	pass := s.ErrandPass("office@dune.example")
	s.shutOut(ids[0]) // while the contact has the list open
	s.ok(s.Confirmer(pass).Answer(s.ctx, ids, ids[:1]))
	s.Restart()
	s.ok(s.edit(ids[0], people.Change{Suspended: new(false)}))
	s.expectMembers(ids, false, true)
}

func TestNoWayBackByACompanysList(t *testing.T) {
	whole := imports.Options{Company: "dune", DeactivateMissing: true}
	t.Run("a leaver at an unlisted domain", func(t *testing.T) {
		s, ids := confirmScene(t, "ana", "ben")
		s.switchOff(ids[0])
		s.ok(imports.Users(s.ctx, s.Admin(), []byte("email\nana@dune-labs.example\nben@dune.example"), whole))
		if s.admits(people.Who{Email: "ana@dune-labs.example"}, query.Gate{}) {
			t.Error("the leaver is a member")
		}
	})
	t.Run("a leaver of a lapsed company that renews", func(t *testing.T) {
		s, ids := confirmScene(t, "ana", "ben")
		s.SetTerms("dune", companies.Terms{MemberUntil: new(s.InDays(-100))})
		s.expectStatus("dune", "lapsed")
		s.ok(imports.Users(s.ctx, s.Admin(), []byte("email\nana@dune.example"), whole))
		s.SetTerms("dune", companies.Terms{MemberUntil: new(s.InDays(100))})
		s.expectStatus("dune", string(model.Active))
		s.expectMembers(ids, true, false)
	})
}

func TestAContactReaddressesNoRejectedUserIn(t *testing.T) {
	s := openScene(t)
	ana := s.Push(s.acme, "ana@sand.example")
	s.reject(ana)
	s.release("acme-idp")
	s.addDomain("acme", "sand.example")
	s.ok(s.Portal(s.Contact("acme", "office@acme.example")).ChangeAddress(s.ctx, ana, "ana@acme.example"))
	s.Follow("ana@acme.example")
	s.expectOut(ana)
}
