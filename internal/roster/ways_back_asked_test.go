package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

func TestAMemberWhoAskedForAnyOfALeaversAddressesIsHeld(t *testing.T) {
	const first, alias = "ana@acme.example", "a.reyes@acme.example"
	story := func(asked string, renamed bool, end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			second := s.byHand("reyes@acme.example")
			ana := s.pushListing(s.acme, listing("e1", "Ana", first, alias))
			s.moveOwn("reyes@acme.example", asked)
			s.expect(second, "member acme reyes@acme.example hold:address_taken")
			if renamed {
				s.resend(s.acme, ana, listing("e1", "Ana", "left.ana@acme.example"))
			}
			end(s, ana)
			s.expectOut(second)
		}
	}
	offboard := func(s *scene, id string) { s.offboard(s.acme, id) }
	tryEach(t, map[string]func(*scene){
		"the address, deactivated":             story(first, false, offboard),
		"the address, renamed and deactivated": story(first, true, offboard),
		"the address, renamed and suspended":   story(first, true, (*scene).shutOut),
		"an alias, deactivated":                story(alias, false, offboard),
		"an alias, suspended":                  story(alias, false, (*scene).shutOut),
	})
}

func TestASuspensionReachesAnInactiveRecordAsFarAsAnActiveOne(t *testing.T) {
	story := func(company string, inactive bool, records func(*scene) (second, ana string)) func(*scene) {
		return func(s *scene) {
			office := s.Contact(company, "office@"+company+".example")
			second, ana := records(s)
			if inactive {
				s.ok(s.Portal(office).Deactivate(s.ctx, second))
			}
			s.shutOut(ana)
			s.ok(s.Portal(office).Reactivate(s.ctx, second))
			s.expectOut(second)
		}
	}
	asked := func(s *scene) (second, ana string) {
		second, ana = s.byHand("reyes@dune.example"), s.byHand("ana@dune.example")
		s.moveOwn("reyes@dune.example", "ana@dune.example")
		s.moveOwn("reyes@dune.example", "a.reyes@dune.example")
		return second, ana
	}
	hadElsewhere := func(s *scene) (second, ana string) {
		second = s.byHand("ana@acme.example")
		s.ok(people.Transfer(s.ctx, s.Admin(), second, "dune", "reyes@dune.example", false))
		return second, s.Push(s.acme, "ana@acme.example")
	}
	tryEach(t, map[string]func(*scene){
		"asked for the address, active":       story("dune", false, asked),
		"asked for the address, inactive":     story("dune", true, asked),
		"had it in another company, active":   story("dune", false, hadElsewhere),
		"had it in another company, inactive": story("dune", true, hadElsewhere),
	})
}

func TestAFormerMemberWhoMetABarWaitsThoughAdopted(t *testing.T) {
	story := func(moves bool) func(*scene) {
		return func(s *scene) {
			old := s.byHand("ana@dune.example")
			s.switchOff(old)
			s.daysPass(30)
			ana := s.byHand("ana@dune.example")
			s.shutOut(ana)
			s.ok(people.Delete(s.ctx, s.Admin(), ana))
			s.ok(s.Portal(s.Contact("dune", "office@dune.example")).Reactivate(s.ctx, old))
			s.expect(old, "held dune hold:barred")
			idp := s.Connection("dune-idp", "dune")
			if moves {
				s.moveOwn("ana@dune.example", "reyes@dune.example")
				s.expectOut(old)
				s.Push(idp, "reyes@dune.example")
			} else {
				s.Update(idp, s.Push(idp, "ana@dune.example"), "reyes@dune.example", true)
			}
			s.expectOut(old)
		}
	}
	tryEach(t, map[string]func(*scene){"adopted, then renamed": story(false), "moves, then is adopted": story(true)})
}

func TestASuspensionOutlastsTheReleaseOfASuccessor(t *testing.T) {
	story := func(successor string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.release("acme-idp")
			s.daysPass(1)
			second := s.pushListing(s.Connection(successor, "acme"), listing("n1", "Ana", "ana@apex.example"))
			s.daysPass(1)
			s.shutOut(ana)
			s.daysPass(1)
			s.release(successor)
			s.letHandoverEnd()
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){"another name": story("acme-new"), "the same name": story("acme-idp")})
}

func TestABarOnAnInactiveAccountFollowsItsExternalID(t *testing.T) {
	story := func(first provision.Assertion) func(*scene) {
		return func(s *scene) {
			s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, s.pushListing(s.acme, first), provision.AnyVersion))
			s.expectOut(s.pushListing(s.acme, listing("e2", "Ana", "ana.lee@acme.example")))
		}
	}
	tryEach(t, map[string]func(*scene){
		"created active":   story(listing("e2", "Ana", "ana@acme.example")),
		"created inactive": story(disabledListing("e2", "Ana", "ana@acme.example")),
	})
}

func TestWhoLeavesAFormerCompanyDoesNotReturnWithIt(t *testing.T) {
	story := func(former bool) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			second := s.byHand("ana@apex.example")
			ana := s.Push(s.acme, "ana@acme.example")
			if former {
				s.SetStatus("acme", model.Former)
			}
			s.ok(s.edit(ana, people.Change{Kind: new(model.Individual), Company: new("")}))
			if former {
				s.SetStatus("acme", model.Active)
			}
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){"the company is active": story(false), "the company is former": story(true)})
}

func TestALeaversRenameEvictsNoNewHire(t *testing.T) {
	story := func(renamed string) func(*scene) {
		return func(s *scene) {
			old := s.pushListing(s.acme, listing("e1", "John", "john@acme.example"))
			s.offboard(s.acme, old)
			s.daysPass(300)
			hire := s.byHand("john@acme.example")
			s.daysPass(30)
			s.addDomain("acme", "apex.example")
			s.resend(s.acme, old, disabledListing("e1", "John", renamed))
			s.expect(hire, "member acme john@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"to another name":        story("left.john@acme.example"),
		"to the new domain":      story("john@apex.example"),
		"to a tag":               story("john+left@acme.example"),
		"to an archive's domain": story("john@acme-archive.example"),
	})
}

func TestWhoWasGivenABarredAddressMayKeepItAsAnAlias(t *testing.T) {
	story := func(leave bool, emails ...string) func(*scene) {
		return func(s *scene) {
			hire := s.hireAtBarredAddress()
			s.addDomain("acme", "apex.example")
			s.daysPass(30)
			if leave {
				s.offboard(s.acme, hire)
			}
			s.resend(s.acme, hire, listing("e2", "John", emails...))
			s.expect(hire, "member acme "+emails[0])
		}
	}
	tryEach(t, map[string]func(*scene){
		"a new domain, no alias": story(false, "john@apex.example"),
		"a new domain":           story(false, "john@apex.example", "john@acme.example"),
		"a new name":             story(false, "j.reyes@acme.example", "john@acme.example"),
		"back from leave":        story(true, "john@apex.example", "john@acme.example"),
		"a second rename": func(s *scene) {
			story(false, "j.reyes@acme.example", "john@acme.example")(s)
			hire := s.newest()
			s.resend(s.acme, hire, listing("e2", "John", "j.reyes@apex.example", "john@acme.example"))
			s.expect(hire, "member acme j.reyes@apex.example")
		},
	})
}

func TestASignupWhoMovedAwayFromALeaversAddressIsNotApprovedUnread(t *testing.T) {
	story := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			second := s.signUp("ana@acme.example", "")
			s.move(s.visit("ana@acme.example").Pass, "a.reyes@acme.example")
			s.expect(second, "held acme hold:has_idp")
			end(s, s.Push(s.acme, "ana+x@acme.example"))
			s.expect(second, "held acme hold:left_before")
			s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Reason: policy.HasIdP}}, people.Approval{}))
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"suspended":   story((*scene).shutOut),
		"deactivated": story(func(s *scene, id string) { s.offboard(s.acme, id) }),
	})
}
