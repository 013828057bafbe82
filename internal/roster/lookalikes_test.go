package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

const anasFirst, anasSecond = "ana@acme.example", "a.reyes@acme.example"

func anaReyes(id, number string, emails ...string) provision.Assertion {
	a := listing(id, "Ana", emails...)
	a.Profile.EmployeeNumber = number
	a.Document = []byte(`{"employeeNumber":"` + number + `"}`)
	return a
}

func (s *scene) deleteAtAcme(id string) {
	s.t.Helper()
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion))
}

func (s *scene) anaByHand(email string) string {
	s.t.Helper()
	u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: &email, Name: new("Ana Reyes")})
	s.ok(err)
	return u.ID
}

func TestASuspensionReachesWhoAsksForTheAddress(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"renamed before the suspension": func(s *scene) {
			ana := s.anaByHand(anasFirst)
			sent := s.pushListing(s.acme, anaReyes("e1", "", anasSecond))
			s.resend(s.acme, sent, anaReyes("e1", "", anasFirst, anasSecond))
			s.expect(sent, "member acme a.reyes@acme.example hold:address_taken")
			s.shutOut(ana)
			s.expectOut(sent)
		},
		"renamed after it": func(s *scene) {
			s.shutOut(s.anaByHand(anasFirst))
			sent := s.pushListing(s.acme, anaReyes("e1", "", anasSecond))
			s.resend(s.acme, sent, anaReyes("e1", "", anasFirst, anasSecond))
			s.expectOut(sent)
		},
		"and the admin rejects the change": func(s *scene) {
			s.shutOut(s.anaByHand(anasFirst))
			sent := s.pushListing(s.acme, anaReyes("e1", "", anasSecond))
			s.resend(s.acme, sent, anaReyes("e1", "", anasFirst, anasSecond))
			s.reject(sent)
			s.expectOut(sent)
		},
	})
}

func TestAnAliasCountsWheneverItComes(t *testing.T) {
	both := func(name, alias string, bar func(*scene)) {
		t.Run(name+", in one request", func(t *testing.T) {
			s := apartScene(t)
			bar(s)
			s.expect(s.pushListing(s.acme, anaReyes("e2", "", anasSecond, alias)), "held acme hold:barred")
		})
		t.Run(name, func(t *testing.T) {
			s := apartScene(t)
			bar(s)
			sent := s.pushListing(s.acme, anaReyes("e2", "", anasSecond))
			s.resend(s.acme, sent, anaReyes("e2", "", anasSecond, alias))
			s.expectOut(sent)
		})
	}
	both("suspended with a tag", anasFirst, func(s *scene) { s.shutOut(s.anaByHand("ana+assoc@acme.example")) })
	both("suspended at the other domain", anasFirst, func(s *scene) {
		s.addDomain("acme", "apex.example")
		s.shutOut(s.anaByHand("ana@apex.example"))
	})
	t.Run("listed while inactive", func(t *testing.T) {
		s := apartScene(t)
		ana := s.anaByHand(anasFirst)
		sent := s.pushListing(s.acme, anaReyes("e2", "", anasSecond))
		s.offboard(s.acme, sent)
		s.shutOut(ana)
		a := anaReyes("e2", "", anasSecond, anasFirst)
		a.Active = new(false)
		s.resend(s.acme, sent, a)
		s.resend(s.acme, sent, anaReyes("e2", "", anasSecond, anasFirst))
		s.expectOut(sent)
	})
}

func TestASuspensionReachesAnIdPsUserOfTheSameMailbox(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"as the address": func(s *scene) {
			sent := s.pushListing(s.acme, anaReyes("e1", "", anasFirst))
			s.shutOut(s.anaByHand("ana+assoc@acme.example"))
			s.expectOut(sent)
		},
		"at the other domain": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.anaByHand("ana@apex.example")
			sent := s.pushListing(s.acme, anaReyes("e1", "", anasFirst))
			s.shutOut(ana)
			s.expectOut(sent)
		},
		"the suspended one lists it": func(s *scene) {
			sent := s.pushListing(s.acme, anaReyes("e1", "", anasFirst))
			s.shutOut(s.pushListing(s.shared, anaReyes("x1", "", anasSecond, anasFirst)))
			s.expectOut(sent)
		},
	})
}

func TestASuspensionFollowsAnEmployeeNumber(t *testing.T) {
	suspended := func(s *scene, id string) string {
		ana := s.pushListing(s.acme, anaReyes(id, "4711", anasFirst))
		s.shutOut(ana)
		return ana
	}
	tryEach(t, map[string]func(*scene){
		"deleted, and created again": func(s *scene) {
			s.deleteAtAcme(suspended(s, "e1"))
			s.expectOut(s.pushListing(s.acme, anaReyes("e2", "4711", anasSecond)))
		},
		"a new connection": func(s *scene) {
			suspended(s, "e1")
			s.release("acme-idp")
			s.expectOut(s.pushListing(s.Connection("acme-new", "acme"), anaReyes("e1", "4711", anasSecond)))
		},
		"no externalId": func(s *scene) {
			s.deleteAtAcme(suspended(s, ""))
			s.expectOut(s.pushListing(s.acme, anaReyes("", "4711", anasSecond)))
		},
		"the number comes in a second request": func(s *scene) {
			s.deleteAtAcme(suspended(s, "e1"))
			again := s.pushListing(s.acme, anaReyes("e2", "", anasSecond))
			s.resend(s.acme, again, anaReyes("e2", "4711", anasSecond))
			s.expectOut(again)
		},
		"a new surname": func(s *scene) {
			s.deleteAtAcme(suspended(s, "e1"))
			a := anaReyes("e2", "4711", "ana.okafor@acme.example")
			a.Profile.Name, a.Profile.FamilyName = "Ana Okafor", "Okafor"
			s.expectOut(s.pushListing(s.acme, a))
		},
		"both accounts are there at the suspension": func(s *scene) {
			ana := s.pushListing(s.acme, anaReyes("e1", "4711", anasFirst))
			again := s.pushListing(s.acme, anaReyes("e2", "4711", anasSecond))
			s.shutOut(ana)
			s.expectOut(again)
		},
		"the userName is the suspended address": func(s *scene) {
			s.shutOut(s.anaByHand(anasFirst))
			a := anaReyes("e2", "", anasSecond)
			a.UserName = anasFirst
			s.expectOut(s.pushListing(s.acme, a))
		},
	})
}
