package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

// These ways back lead through a user's own page.

func (s *scene) moveOwn(from, to string) {
	s.t.Helper()
	s.move(s.visit(from).Pass, to)
}

func TestNoWayBackOnceReleased(t *testing.T) {
	limited := func(s *scene) string {
		secrets, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "group", Companies: []string{"dune"}})
		s.ok(err)
		return secrets.Token
	}
	movedOut := func(to string, pause bool) func(*scene) {
		return func(s *scene) {
			idp := limited(s)
			ana := s.Push(idp, "ana@dune.example")
			s.Update(idp, ana, "ana@dune.example", !pause)
			s.Update(idp, ana, "ana@bolt.example", true)
			s.release("group")
			s.expect(ana, "held hold:no_company")
			s.moveOwn("ana@bolt.example", to)
			s.expect(ana, "held dune hold:left_before")
			s.moveOwn(to, "reyes@dune.example")
			s.expectOut(ana)
		}
	}
	tryEach(t, map[string]func(*scene){
		"moved out of the company, and back to their address": movedOut("ana@dune.example", false),
		"deactivated, moved out, and back at an alias":        movedOut("a.reyes@dune.example", true),
		"suspended, created again, renamed, and a tag": func(s *scene) {
			s.barAt(s.acme, "ana@acme.example")
			id := s.twin(s.acme, "ana@acme.example")
			s.ok(s.replace(s.acme, id, "a.reyes@acme.example", true))
			s.release("acme-idp")
			s.moveOwn("a.reyes@acme.example", "a.reyes+x@acme.example")
			s.expect(id, "held acme hold:barred")
		},
		"whoever was never in the company may still join it": func(s *scene) {
			ana := s.Push(limited(s), "ana@bolt.example")
			s.release("group")
			s.moveOwn("ana@bolt.example", "ana@dune.example")
			s.expect(ana, "member dune ana@dune.example")
		},
	})
}

func TestANonmemberPassesNoAddressOn(t *testing.T) {
	waiting := func(s *scene, kind model.Kind) (first, sent string) {
		first = s.byHand("ana@acme.example")
		s.ok(s.edit(first, people.Change{Kind: &kind}))
		sent = s.Push(s.acme, "ana@acme.example")
		s.expect(sent, "held acme hold:address_taken")
		s.moveOwn("ana@acme.example", "ana@home.example")
		return first, sent
	}
	tryEach(t, map[string]func(*scene){
		"to their IdP's account": func(s *scene) {
			first, sent := waiting(s, model.Nonmember)
			s.expect(first, "nonmember acme ana@home.example")
			s.expect(sent, "held acme hold:address_taken")
			s.approveEach(people.ReviewFilter{Company: "acme"}, people.Approval{})
			s.expectOut(sent)
			s.ok(s.approve(sent, people.Approval{}))
			s.expect(sent, "member acme ana@acme.example")
		},
		"to their own signup": func(s *scene) {
			s.ok(s.edit(s.byHand("ana@dune.example"), people.Change{Kind: new(model.Nonmember)}))
			s.moveOwn("ana@dune.example", "ana@home.example")
			s.expectOut(s.signUp("ana@dune.example", ""))
		},
		"a member does": func(s *scene) {
			_, sent := waiting(s, model.Individual)
			s.expect(sent, "member acme ana@acme.example")
		},
	})
}

func TestAHeldSecondSignupStaysHeldAtAnyAddress(t *testing.T) {
	after := func(moves func(s *scene, ana string)) func(*scene) {
		return func(s *scene) {
			ana, second := s.signUp("ana@dune.example", ""), s.signUp("ana+x@dune.example", "")
			s.expect(second, "held dune hold:address_taken")
			moves(s, ana)
			s.approveEach(people.ReviewFilter{Company: "dune"}, people.Approval{})
			s.expectOut(second)
			s.ok(s.approve(second, people.Approval{}))
			s.expect(second, "member dune reyes@dune.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"before they leave": after(func(s *scene, ana string) {
			s.moveOwn("ana+x@dune.example", "reyes@dune.example")
			s.switchOff(ana)
		}),
		"afterwards": after(func(s *scene, ana string) {
			s.switchOff(ana)
			s.moveOwn("ana+x@dune.example", "reyes@dune.example")
		}),
		"by way of a private address": after(func(s *scene, ana string) {
			s.moveOwn("ana+x@dune.example", "ar77@home.example")
			s.shutOut(ana)
			s.moveOwn("ar77@home.example", "reyes@dune.example")
		}),
	})
}
