package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func TestASuspicionReachesASharedIdPsNewUser(t *testing.T) {
	s := apartScene(t)
	s.shutOut(s.pushListing(s.shared, anaReyes("e1", "4711", anasFirst)))
	again := s.pushListing(s.shared, anaReyes("e2", "4711", anasSecond))
	s.expect(again, "held acme hold:barred")
	s.resend(s.shared, again, anaReyes("e2", "", "okafor@acme.example"))
	s.resend(s.shared, again, anaReyes("e2", "", "a.okafor@acme.example"))
	s.expect(again, "held acme hold:barred")
}

func TestLiftingEndsASuspicionWhateverHasChangedSince(t *testing.T) {
	two := func(s *scene) (string, string) {
		return s.pushListing(s.acme, anaReyes("e1", "4711", anasFirst)), s.pushListing(s.acme, anaReyes("e2", "4711", anasSecond))
	}
	tryEach(t, map[string]func(*scene){
		"merged": func(s *scene) {
			dup := s.anaByHand(anasFirst)
			ana := s.pushListing(s.acme, anaReyes("e2", "", anasSecond, anasFirst))
			s.shutOut(dup)
			s.mergeInto(dup, ana)
			s.lift(ana)
			s.expectSettled()
			if u := s.User(ana); !u.Member || u.OpenReview != nil {
				s.t.Errorf("%s at %s, with the review %v", u.State, u.Address, u.OpenReview != nil)
			}
		},
		"number corrected": func(s *scene) {
			one, other := two(s)
			s.shutOut(one)
			s.resend(s.acme, other, anaReyes("e2", "4712", anasSecond))
			s.lift(one)
			s.expect(other, "member acme "+anasSecond)
		},
		"the suspended one's number is cleared": func(s *scene) {
			one, other := two(s)
			s.shutOut(one)
			s.resend(s.acme, one, anaReyes("e1", "", anasFirst))
			s.lift(one)
			s.expect(other, "member acme "+anasSecond)
		},
		"dismissed as a duplicate": func(s *scene) {
			one, other := two(s)
			s.shutOut(one)
			s.ok(people.DismissDuplicate(s.ctx, s.Admin(), people.Dismissal{User: one, Other: other}))
			s.lift(one)
			s.expect(other, "member acme "+anasSecond)
		},
		"a held change is judged as a signup": func(s *scene) {
			one, other := two(s)
			s.resend(s.acme, other, anaReyes("e2", "4711", "ana@elsewhere.example"))
			s.expect(other, "member acme "+anasSecond+" hold:unlisted_domain")
			s.shutOut(one)
			s.lift(one)
			s.expect(other, "held acme hold:unlisted_domain")
		},
	})
}

func TestLiftingAnswersNoOtherQuestion(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"erased cause": func(s *scene) {
			third := s.pushListing(s.acme, anaReyes("e3", "4711", anasSecond))
			old := s.anaByHand(anasFirst)
			s.shutOut(old)
			again := s.pushListing(s.acme, anaReyes("e2", "4711", "ana+new@acme.example"))
			s.ok(retention.Erase(s.ctx, s.Admin(), old))
			s.expect(again, "held acme hold:barred")
			s.shutOut(third)
			s.lift(third)
			s.expectOut(again)
		},
		"reopened rejection": func(s *scene) {
			one := s.pushListing(s.acme, anaReyes("e1", "4711", anasFirst))
			s.capAt("acme", 1)
			other := s.pushListing(s.acme, anaReyes("e2", "4711", anasSecond))
			r := s.reject(other)
			s.capAt("acme", 5)
			s.ok(people.Reopen(s.ctx, s.Admin(), r))
			s.expect(other, "held acme hold:over_cap")
			s.shutOut(one)
			s.lift(one)
			s.expectOut(other)
		},
	})
}

func TestANamesakeOnLeaveIsNotSuspected(t *testing.T) {
	s := apartScene(t)
	s.addDomain("acme", "apex.example")
	sent := listing("e2", "Ana", "ana@apex.example")
	one, other := s.pushListing(s.acme, listing("e1", "Ana", anasFirst)), s.pushListing(s.acme, sent)
	s.offboard(s.acme, other)
	s.shutOut(one)
	s.expectSettled()
	s.resend(s.acme, other, sent)
	s.expect(other, "member acme ana@apex.example")
}

func TestASuspicionReachesWhoIsSeparatedFromAnAccount(t *testing.T) {
	s := apartScene(t)
	s.shutOut(s.pushListing(s.acme, anaReyes("e1", "4711", anasFirst)))
	ben := s.pushListing(s.acme, employee("e2", "Ben", "Oka", "9", "ben@acme.example"))
	s.offboard(s.acme, ben)
	s.daysPass(30)
	s.resend(s.acme, ben, anaReyes("e2", "4711", anasSecond))
	s.expect(ben, "held acme hold:other_person")
	s.reject(ben)
	s.expectOut(s.IdP(s.acme).User(ben).UserID)
}
