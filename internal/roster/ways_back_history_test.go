package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func (s *scene) resend(token, id string, a provision.Assertion) {
	s.t.Helper()
	s.ok(s.IdP(token).ReplaceUser(s.ctx, id, provision.AnyVersion, a))
}

func TestABarThatWasMetLasts(t *testing.T) {
	met := func(s *scene) string {
		s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
		again := s.pushListing(s.acme, listing("e2", "Ana", "ana@acme.example"))
		s.expect(again, "held acme hold:barred")
		return again
	}
	tryEach(t, map[string]func(*scene){
		"rejected, then renamed": func(s *scene) {
			again := met(s)
			s.reject(again)
			s.resend(s.acme, again, listing("e2", "Ana", "ana.lee@acme.example"))
			s.expectOut(again)
		},
		"deleted, and created again under its externalId": func(s *scene) {
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, met(s), provision.AnyVersion))
			s.expectOut(s.pushListing(s.acme, listing("e2", "Ana", "ana.lee@acme.example")))
		},
		"a barred signup moves, and is adopted": func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			second := s.signUp("ana+x@dune.example", "")
			s.expect(second, "held dune hold:barred")
			s.moveOwn("ana+x@dune.example", "reyes@dune.example")
			s.expectOut(second)
			s.Push(s.Connection("dune-idp", "dune"), "reyes@dune.example")
			s.expectOut(second)
		},
		"the bar is a rejection's": func(s *scene) {
			s.reject(s.signUp("ana@acme.example", ""))
			again := s.pushListing(s.acme, listing("e2", "Ana", "ana+x@acme.example"))
			s.expect(again, "held acme hold:barred")
			s.resend(s.acme, again, listing("e2", "Ana", "ana.lee@acme.example"))
			s.expectOut(again)
		},
	})
}

func TestAnAddressThatWasAskedForCounts(t *testing.T) {
	waits := func(end func(s *scene, ana string)) func(*scene) {
		return func(s *scene) {
			ben := s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			second := s.signUp("ana@dune.example", "")
			s.moveOwn("ana@dune.example", "reyes@dune.example")
			s.expect(second, "held dune hold:over_cap")
			ana := s.byHand("ana@dune.example")
			s.switchOff(ben)
			end(s, ana)
			s.expectOut(second)
		}
	}
	withdrawn := func(end func(s *scene, ana string)) func(*scene) {
		return func(s *scene) {
			second := s.byHand("reyes@acme.example")
			ana := s.Push(s.acme, "ana@acme.example")
			s.moveOwn("reyes@acme.example", "ana@acme.example")
			s.expect(second, "member acme reyes@acme.example hold:address_taken")
			s.moveOwn("reyes@acme.example", "a.reyes@acme.example")
			end(s, ana)
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"the suspension frees the place": waits((*scene).shutOut),
		"a member moves on, suspended":   withdrawn((*scene).shutOut),
		"a member moves on, deactivated": withdrawn(func(s *scene, ana string) { s.offboard(s.acme, ana) }),
	})
}

func TestAnAdministratorDoesNotOutlastTheStaffIdP(t *testing.T) {
	after := func(kind model.Kind, email string) func(*scene) {
		return func(s *scene) {
			staff, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "staff", Kind: model.Staff})
			s.ok(err)
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: &email, Kind: &kind})
			s.ok(err)
			sent := s.Push(staff.Token, "ana@association.example")
			s.offboard(staff.Token, sent)
			s.expectOut(u.ID)
		}
	}
	tryEach(t, map[string]func(*scene){
		"an administrator added by hand": after(model.Administrator, "ana@association.example"),
	})
}

func TestAHeldUserWhoIsMovedHasLeft(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"by a shared IdP": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.byHand("ana@acme.example")
			s.capAt("acme", 1)
			sent := s.Push(s.shared, "ana@apex.example")
			s.expect(sent, "held acme hold:over_cap")
			s.Update(s.shared, sent, "ana@bolt.example", true)
			s.offboard(s.shared, sent)
			s.expectOut(ana)
		},
	})
}

func TestALeaversDuplicateAtTheSameIdPStaysOut(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"admin deactivates, same IdP duplicate": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			twin := s.twin(s.acme, "ana@acme.example")
			s.switchOff(ana)
			s.expectOut(twin)
		},
		"transfer, same IdP duplicate": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			twin := s.twin(s.acme, "ana@acme.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), ana, "dune", "ana@dune.example", false))
			s.expectOut(twin)
		},
	})
}

func TestNoWayBackWhenAnOldSlugRejoins(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"fallback": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.moveOwn("ana@dune.example", "ar77@home.example")
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "dune.example", "sand.example")
			idp := s.Connection("dune-idp", "dune2")
			s.offboard(idp, s.Push(idp, "ana@sand.example"))
			s.SetStatus("dune2", model.Former)
			s.SetStatus("dune", model.Active)
			s.expectOut(ana)
		},
		"old slug, earlier address": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.moveOwn("ana@dune.example", "reyes@dune.example")
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "dune.example")
			idp := s.Connection("dune-idp", "dune2")
			s.offboard(idp, s.Push(idp, "ana@dune.example"))
			s.SetStatus("dune2", model.Former)
			s.SetStatus("dune", model.Active)
			s.expectOut(ana)
		},
	})
}

func TestAnAliasThatWasPassedOnHoldsNobody(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"the inactive account is renamed": func(s *scene) {
			old := s.pushListing(s.acme, listing("e1", "John", "j.smith@acme.example", "john@acme.example"))
			s.offboard(s.acme, old)
			s.daysPass(20)
			hire := s.byHand("john@acme.example")
			s.daysPass(10)
			gone := listing("e1", "John", "left.j.smith@acme.example")
			gone.Active = new(false)
			s.resend(s.acme, old, gone)
			s.expect(hire, "member acme john@acme.example")
		},
	})
}
