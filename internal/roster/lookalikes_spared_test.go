package roster_test

import (
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func employee(id, given, family, number string, emails ...string) provision.Assertion {
	a := listing(id, given, emails...)
	a.Profile = model.Profile{Name: given + " " + family, GivenName: given, FamilyName: family, EmployeeNumber: number}
	return a
}

func (s *scene) lift(id string) {
	s.t.Helper()
	s.ok(s.edit(id, people.Change{Suspended: new(false)}))
}

func TestARejectedDuplicateSparesTheMember(t *testing.T) {
	sent := listing("e1", "Ana", "ana.reyes@acme.example", "ana@acme.example")
	married := listing("e1", "Ana", "ana.cruz@acme.example", "ana@acme.example")
	tryEach(t, map[string]func(*scene){
		"renamed": func(s *scene) {
			ana := s.pushListing(s.acme, sent)
			s.reject(s.signUp("ana@acme.example", ""))
			s.daysPass(30)
			s.resend(s.acme, ana, married)
			s.expect(ana, "member acme ana.cruz@acme.example")
		},
		"renamed while on leave": func(s *scene) {
			ana := s.pushListing(s.acme, sent)
			s.reject(s.signUp("ana@acme.example", ""))
			s.daysPass(30)
			s.offboard(s.acme, ana)
			s.daysPass(30)
			s.resend(s.acme, ana, married)
			s.expect(ana, "member acme ana.cruz@acme.example")
		},
		"rejected while on leave": func(s *scene) {
			ana := s.pushListing(s.acme, sent)
			s.offboard(s.acme, ana)
			s.daysPass(1)
			s.reject(s.signUp("ana@acme.example", ""))
			s.daysPass(30)
			s.resend(s.acme, ana, sent)
			s.expect(ana, "member acme ana.reyes@acme.example")
		},
	})
}

func TestLiftingASuspensionEndsItsHold(t *testing.T) {
	sent := listing("e1", "Ana", "ana.reyes@acme.example", "ana@acme.example")
	tryEach(t, map[string]func(*scene){
		"active": func(s *scene) {
			dup, ana := s.byHand("ana@acme.example"), s.pushListing(s.acme, sent)
			s.shutOut(dup)
			s.expectSettled()
			s.lift(dup)
			s.expectSettled()
			s.expect(ana, "member acme ana.reyes@acme.example")
		},
		"on leave all the while": func(s *scene) {
			ana := s.pushListing(s.acme, sent)
			s.offboard(s.acme, ana)
			s.daysPass(1)
			other := s.pushListing(s.acme, employee("e2", "Ana", "Cruz", "", "ana@acme.example"))
			s.shutOut(other)
			s.expectSettled()
			s.lift(other)
			s.daysPass(30)
			s.resend(s.acme, ana, sent)
			s.expect(ana, "member acme ana.reyes@acme.example")
		},
	})
}

func TestAnotherFirstNameIsNotHeld(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"her surname is his first name, added by hand": func(s *scene) {
			ana, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@acme.example"), Name: new("Ana Martin")})
			s.ok(err)
			m := s.pushListing(s.acme, employee("e2", "Martin", "Cruz", "", "cruz@acme.example"))
			s.shutOut(ana.ID)
			s.resend(s.acme, m, employee("e2", "Martin", "Cruz", "", "cruz@acme.example", "ana@acme.example"))
			s.expect(m, "member acme cruz@acme.example")
		},
		"Mark lists marketing": func(s *scene) {
			role := s.byHand("marketing@acme.example")
			m := s.pushListing(s.acme, listing("e2", "Mark", "mark@acme.example", "marketing@acme.example"))
			s.shutOut(role)
			s.expect(m, "member acme mark@acme.example")
		},
	})
}

func TestAColleagueWhomTheIdPTellsApartIsNotHeld(t *testing.T) {
	s := apartScene(t)
	reyes := s.pushListing(s.acme, employee("e1", "Ana", "Reyes", "1", "sales@acme.example"))
	s.resend(s.acme, reyes, employee("e1", "Ana", "Reyes", "1", "reyes@acme.example"))
	s.daysPass(300)
	cruz := s.pushListing(s.acme, employee("e2", "Ana", "Cruz", "2", "cruz@acme.example", "sales@acme.example"))
	s.pushListing(s.acme, employee("e3", "Ben", "Oka", "3", "ben@acme.example", "sales@acme.example"))
	s.daysPass(30)
	s.shutOut(reyes)
	s.expect(cruz, "member acme cruz@acme.example")
}

func TestAnIdPAdoptsWhomAnAdminLetInAfterARejection(t *testing.T) {
	run := func(email string) func(*scene) {
		return func(s *scene) {
			s.byHand("ben@acme.example")
			s.capAt("acme", 1)
			old := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.reject(old)
			s.Advance(time.Minute)
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, old, provision.AnyVersion))
			s.capAt("acme", 5)
			s.daysPass(1)
			hand := s.byHand(email)
			s.expect(hand, "member acme "+email)
			s.daysPass(1)
			pushed, err := s.IdP(s.acme).CreateUser(s.ctx, listing("e1", "Ana", email))
			s.ok(err)
			if sent := pushed.User.UserID; sent != hand {
				s.t.Errorf("she is two users: %s and %s", s.User(hand).State, s.User(sent).State)
			}
			s.expectSettled()
			s.daysPass(30)
			s.offboard(s.acme, pushed.User.SCIMID)
			s.expectOut(hand)
		}
	}
	tryEach(t, map[string]func(*scene){"the same address": run("ana@acme.example"), "another": run("a.reyes@acme.example")})
}

func TestAnEmployeeNumberJoinsNoOthers(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a placeholder, in two companies of a shared IdP": func(s *scene) {
			one := s.pushListing(s.shared, employee("e1", "Wei", "Wang", "0", "wei@acme.example"))
			s.shutOut(one)
			two := s.pushListing(s.shared, employee("e2", "Wei", "Wang", "0", "wang@bolt.example"))
			if one == two {
				s.t.Error("two people are one user")
			}
			s.lift(one)
			s.expect(one, "member acme wei@acme.example")
		},
		"a second account during a suspension": func(s *scene) {
			ana := s.pushListing(s.acme, employee("e1", "Ana", "Reyes", "4711", "ana@acme.example"))
			s.shutOut(ana)
			pushed, err := s.IdP(s.acme).CreateUser(s.ctx, employee("e2", "Ana", "Reyes", "4711", "adm-ana@acme.example"))
			s.ok(err)
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, pushed.User.SCIMID, provision.AnyVersion))
			s.lift(ana)
			s.expect(ana, "member acme ana@acme.example")
		},
	})
}

func TestNamesakesWhomOneIdPSendsAreTwoPeople(t *testing.T) {
	s := apartScene(t)
	s.addDomain("acme", "apex.example")
	one, other := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")), s.pushListing(s.acme, listing("e2", "Ana", "ana@apex.example"))
	s.shutOut(one)
	s.expect(other, "member acme ana@apex.example")
}

func TestADismissedDuplicateIsNoLookalike(t *testing.T) {
	s := apartScene(t)
	one, other := s.pushListing(s.acme, anaReyes("e1", "7", anasFirst)), s.pushListing(s.acme, anaReyes("e2", "7", anasSecond))
	s.ok(people.DismissDuplicate(s.ctx, s.Admin(), people.Dismissal{User: one, Other: other}))
	s.shutOut(one)
	s.expect(other, "member acme "+anasSecond)
}
