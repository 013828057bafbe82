package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func TestASignupsEarlierAddressCountsWhenItIsAdmitted(t *testing.T) {
	rejected := func(moves bool) func(*scene) {
		return func(s *scene) {
			ben := s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			second := s.signUp("ana+x@dune.example", "")
			ana := s.signUp("ana@dune.example", "")
			if moves {
				s.moveOwn("ana+x@dune.example", "reyes@dune.example")
			}
			s.reject(ana)
			s.switchOff(ben)
			s.expectOut(second)
		}
	}
	oldDomain := func(end func(*scene, string), path ...string) func(*scene) {
		return func(s *scene) {
			end(s, s.byHand("ana@dune.example"))
			s.addDomain("dune", "sand.example")
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "sand.example"))
			at := "ana@sand.example"
			second := s.signUp(at, "")
			for _, next := range path {
				s.moveOwn(at, next)
				at = next
			}
			s.expectOut(second)
		}
	}
	merged := func(moves bool) func(*scene) {
		return func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			s.Company("sand", "sand.example")
			s.byHand("ben@sand.example")
			s.capAt("sand", 1)
			second := s.signUp("ana@sand.example", "")
			if moves {
				s.moveOwn("ana@sand.example", "reyes@sand.example")
			}
			s.ok(companies.Merge(s.ctx, s.Admin(), "sand", "dune"))
			s.capAt("dune", 5)
			s.expectOut(second)
		}
	}
	released := func(releaseFirst bool) func(*scene) {
		return func(s *scene) {
			ana, ben := s.byHand("ana@acme.example"), s.byHand("ben@acme.example")
			s.capAt("acme", 1)
			sent := s.pushListing(s.acme, listing("e1", "Ana", "a.reyes@acme.example", "ana@acme.example"))
			if releaseFirst {
				s.release("acme-idp")
			}
			s.switchOff(ana)
			s.expectOut(sent)
			if !releaseFirst {
				s.release("acme-idp")
			}
			s.switchOff(ben)
			s.expectOut(sent)
		}
	}
	tryEach(t, map[string]func(*scene){
		"an alias, released and then deactivated":  released(true),
		"an alias, deactivated and then released":  released(false),
		"rejected, at the same mailbox":            rejected(false),
		"rejected, after a move":                   rejected(true),
		"suspended, a removed domain, one move":    oldDomain((*scene).shutOut, "reyes@dune.example"),
		"suspended, a removed domain, two moves":   oldDomain((*scene).shutOut, "ar77@home.example", "reyes@dune.example"),
		"deactivated, a removed domain, two moves": oldDomain((*scene).switchOff, "ar77@home.example", "reyes@dune.example"),
		"suspended, a merger":                      merged(false),
		"suspended, a move and a merger":           merged(true),
	})
}

func TestAContactReactivatesNoSecondRecordOfASuspendedUser(t *testing.T) {
	byHand := func(inactive bool) func(*scene) {
		return func(s *scene) {
			office := s.Contact("dune", "office@dune.example")
			second := s.signUp("ana@dune.example", "")
			s.moveOwn("ana@dune.example", "reyes@dune.example")
			ana := s.byHand("ana@dune.example")
			if inactive {
				s.ok(s.Portal(office).Deactivate(s.ctx, second))
			}
			s.shutOut(ana)
			s.ok(s.Portal(office).Reactivate(s.ctx, second))
			s.expectOut(second)
		}
	}
	retired := func(how provision.Retirement) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.byHand("ana@acme.example")
			second := s.Push(s.acme, "ana@apex.example")
			s.shutOut(ana)
			s.daysPass(1)
			s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", how))
			s.ok(s.Portal(s.Contact("acme", "office@acme.example")).Reactivate(s.ctx, second))
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"active at the suspension":   byHand(false),
		"inactive at the suspension": byHand(true),
		"released":                   retired(provision.Release),
		"ended with the connection":  retired(provision.Deactivate),
		"created inactive at the barred address, renamed and released": func(s *scene) {
			s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
			again := s.pushListing(s.acme, disabledListing("e2", "Ana", "ana@acme.example"))
			s.resend(s.acme, again, disabledListing("e2", "Ana", "ana.lee@acme.example"))
			s.release("acme-idp")
			s.ok(s.Portal(s.Contact("acme", "office@acme.example")).Reactivate(s.ctx, again))
			s.expectOut(again)
		},
	})
}

func TestWhoeverASharedIdPMovedOutWaitsToReturn(t *testing.T) {
	back := func(to string) func(*scene) {
		return func(s *scene) {
			ana := s.Push(s.shared, "ana@dune.example")
			s.Update(s.shared, ana, "ana@bolt.example", true)
			s.expect(ana, "member bolt ana@bolt.example")
			s.release("shared")
			s.moveOwn("ana@bolt.example", to)
			if u := s.User(ana); u.Member && u.Company == "dune" {
				s.t.Errorf("they are a member of dune again, at %s", u.Address)
			}
		}
	}
	tryEach(t, map[string]func(*scene){"their address": back("ana@dune.example"), "an alias": back("a.reyes@dune.example")})
}

func TestASuspendedUsersTwinBringsItsAliases(t *testing.T) {
	story := func(overlap bool) func(*scene) {
		return func(s *scene) {
			second := s.byHand("a.reyes@acme.example")
			s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
			if !overlap {
				s.release("acme-idp")
			}
			s.pushListing(s.Connection("acme-new", "acme"), listing("n1", "Ana", "ana@acme.example", "a.reyes@acme.example"))
			if overlap {
				s.release("acme-idp")
			}
			s.letHandoverEnd()
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){"adopted": story(false), "joined": story(true)})
}

func TestARejectedDuplicateBarsNoMemberFromANewDomain(t *testing.T) {
	rename := func(s *scene, company string) {
		s.ok(people.RenameDomain(s.ctx, s.Admin(), company, people.DomainRename{From: company + ".example", To: "apex.example"}))
	}
	tryEach(t, map[string]func(*scene){
		"a member of an IdP": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.reject(s.signUp("ana+x@acme.example", ""))
			rename(s, "acme")
			s.Update(s.acme, ana, "ana@apex.example", true)
			s.expect(ana, "member acme ana@apex.example")
		},
		"back from leave": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.reject(s.signUp("ana+x@acme.example", ""))
			s.daysPass(1)
			s.offboard(s.acme, ana)
			rename(s, "acme")
			s.Update(s.acme, ana, "ana@apex.example", true)
			s.expect(ana, "member acme ana@apex.example")
		},
		"a member without an IdP": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.reject(s.signUp("ana+x@dune.example", ""))
			rename(s, "dune")
			s.expect(ana, "member dune ana@apex.example")
		},
	})
}

func TestWhoWasGivenABarredAddressKeepsItsNameAtANewDomain(t *testing.T) {
	s := openScene(t)
	hire := s.hireAtBarredAddress()
	s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
	s.resend(s.acme, hire, listing("e2", "John", "john@apex.example"))
	s.expect(hire, "member acme john@apex.example")
}

// hireAtBarredAddress returns a John whom an admin has approved at the address of a suspended one.
func (s *scene) hireAtBarredAddress() string {
	s.t.Helper()
	old := s.pushAs(s.acme, "john@acme.example", "John Smith", "e1")
	s.shutOut(old)
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, old, provision.AnyVersion))
	s.daysPass(30)
	hire := s.pushListing(s.acme, listing("e2", "John", "john@acme.example"))
	s.ok(s.approve(hire, people.Approval{}))
	return hire
}
