package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func TestWhoeverWaitsBehindAForgottenBarWaitsForAnAdmin(t *testing.T) {
	erased := func(emails ...string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.shutOut(ana)
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			again := s.pushListing(s.acme, listing("e2", "Ana", emails...))
			s.expect(again, "held acme hold:barred")
			s.ok(retention.Erase(s.ctx, s.Admin(), ana))
			s.expectOut(again)
		}
	}
	reopened := func(email string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			review := s.reject(s.signUp("ana@acme.example", ""))
			again := s.pushListing(s.acme, listing("e2", "Ana", email))
			s.expect(again, "held acme hold:barred")
			s.ok(people.Reopen(s.ctx, s.Admin(), review))
			s.expectOut(again)
		}
	}
	tryEach(t, map[string]func(*scene){
		"erased, and she is at another domain":   erased("ana@apex.example"),
		"erased, and she lists the address":      erased("a.reyes@acme.example", "ana@acme.example"),
		"reopened, and she is at another domain": reopened("ana@apex.example"),
	})
}

func TestABarThatWasMetOutlastsADoubtAboutThePerson(t *testing.T) {
	s := apartScene(t)
	s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
	again := s.pushListing(s.acme, listing("e2", "Ana", "ana@acme.example"))
	s.expect(again, "held acme hold:barred")
	s.offboard(s.acme, again)
	s.resend(s.acme, again, listing("e2", "Anna", "a.reyes@acme.example"))
	s.expectOut(again)
	corrected := listing("e2", "Ana", "a.reyes@acme.example")
	corrected.Document = []byte(`{"name":{"givenName":"Ana"}}`)
	s.resend(s.acme, again, corrected)
	s.expectOut(again)
}

func TestASuspendedUsersNewAccountAdoptsNoMember(t *testing.T) {
	s := apartScene(t)
	s.addDomain("acme", "apex.example")
	okafor := s.pushAs(s.acme, "john@acme.example", "John Okafor", "e1")
	moved := listing("e1", "John", "john@apex.example")
	moved.Profile.Name, moved.Profile.FamilyName = "John Okafor", "Okafor"
	s.resend(s.acme, okafor, moved)
	reyes := s.pushListing(s.acme, listing("e2", "John", "john@acme.example"))
	s.shutOut(reyes)
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, reyes, provision.AnyVersion))
	s.release("acme-idp")
	s.expect(okafor, "member acme john@apex.example")
	id := s.pushListing(s.Connection("acme-new", "acme"), listing("n2", "John", "john@acme.example"))
	if m, _ := people.FindMember(s.Admin(), people.Who{Connection: "acme-new", ExternalID: "n2"}); m != nil {
		t.Errorf("the suspended user's login is the member %s at %s (it took over Okafor: %v)", m.Profile.Name, m.Address, id == okafor)
	}
}

func TestAnAdoptedUserWhoMetTheirOwnBarWaitsAtAnyAddress(t *testing.T) {
	s := apartScene(t)
	ana := s.signUp("ana@acme.example", "")
	s.reject(ana)
	s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
	s.expect(ana, "held acme hold:barred")
	s.resend(s.acme, ana, listing("e1", "Ana", "a.reyes@acme.example", "ana@acme.example"))
	s.expectOut(ana)
}

func TestASuspensionOutlastsADeletionInDoubt(t *testing.T) {
	s := apartScene(t)
	ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
	s.shutOut(ana)
	s.offboard(s.acme, ana)
	s.resend(s.acme, ana, listing("e1", "Anna", "a.reyes@acme.example"))
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
	s.expectOut(s.pushListing(s.acme, listing("e1", "Ana", "a.reyes@acme.example")))
}

func TestAnIdPAdoptsATaggedUserWhoCameAfterTheAddressWasFreed(t *testing.T) {
	s := apartScene(t)
	s.ok(people.Delete(s.ctx, s.Admin(), s.byHand("ana@acme.example")))
	ana := s.byHand("ana+assoc@acme.example")
	sent := s.Push(s.acme, "ana@acme.example")
	if sent != ana {
		t.Errorf("she is two users: %s and %s", s.User(ana).State, s.User(sent).State)
	}
	s.offboard(s.acme, sent)
	s.expectOut(ana)
}
