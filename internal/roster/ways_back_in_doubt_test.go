package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

func TestAReopenedRejectionHoldsThePersonOnEveryRecord(t *testing.T) {
	reopened := func(s *scene) string {
		s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
		ana := s.signUp("ana@dune.example", "")
		review := s.reject(ana)
		s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
		s.ok(people.Reopen(s.ctx, s.Admin(), review))
		s.expect(ana, "held dune hold:moderated")
		return ana
	}
	tryEach(t, map[string]func(*scene){
		"she signs up again with a tag": func(s *scene) {
			reopened(s)
			s.expectOut(s.signUp("ana+x@dune.example", ""))
		},
		"the contact invites her at the other domain": func(s *scene) {
			s.addDomain("dune", "sand.example")
			reopened(s)
			s.expectOut(s.invited(s.Contact("dune", "office@dune.example"), "ana@sand.example"))
		},
		"she is merged into a signup that waits for a place": func(s *scene) {
			ana := reopened(s)
			s.capAt("dune", 1)
			s.byHand("ben@dune.example")
			second := s.signUp("a.reyes@dune.example", "")
			s.mergeInto(ana, second)
			s.capAt("dune", 2)
			s.expectOut(second)
		},
	})
}

func TestAContactReaddressesNoReleasedUserPastAReopenedRejection(t *testing.T) {
	tryEach(t, map[string]func(*scene){"held for the cap": func(s *scene) {
		s.capAt("acme", 1)
		s.byHand("ben@acme.example")
		ana := s.Push(s.acme, "ana@acme.example")
		review := s.reject(ana)
		s.release("acme-idp")
		s.ok(people.Reopen(s.ctx, s.Admin(), review))
		s.capAt("acme", 2)
		s.expect(ana, "held acme hold:over_cap")
		s.ok(s.Portal(s.Contact("acme", "office@acme.example")).ChangeAddress(s.ctx, ana, "ana+x@acme.example"))
		s.Follow("ana+x@acme.example")
		s.expectOut(ana)
	}})
}

func TestAContactReactivatesNobodyWhoseReturnAnAdminSuspended(t *testing.T) {
	staysOut := func(s *scene, office, ana, second string) {
		s.expectOut(second)
		s.shutOut(second)
		_ = s.Portal(office).Reactivate(s.ctx, ana)
		s.expectOut(ana)
	}
	tryEach(t, map[string]func(*scene){
		"she signed up at the private address that she had before": func(s *scene) {
			office := s.Contact("dune", "office@dune.example")
			ana := s.invited(office, "ana@home.example")
			s.moveOwn("ana@home.example", "ana@dune.example")
			s.expect(ana, "member dune ana@dune.example")
			s.switchOff(ana)
			staysOut(s, office, ana, s.signUp("ana@home.example", ""))
		},
	})
}

func TestApprovingAllTakenAddressesAdmitsNoLeaver(t *testing.T) {
	staysOut := func(s *scene, email string) {
		again := s.signUp(email, "")
		s.expectOut(again)
		s.approveEach(people.ReviewFilter{Reason: policy.AddressTaken}, people.Approval{})
		s.expectOut(again)
	}
	tryEach(t, map[string]func(*scene){
		"her account has gone to a new hire": func(s *scene) {
			ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.offboard(s.acme, ana)
			s.resend(s.acme, ana, listing("e2", "Anton", "anton@acme.example"))
			s.expect(ana, "held acme hold:other_person")
			staysOut(s, "ana@acme.example")
		},
		"her second record is held for her suspension": func(s *scene) {
			s.addDomain("dune", "sand.example")
			ana, second := s.byHand("ana@dune.example"), s.byHand("ana@sand.example")
			s.moveOwn("ana@sand.example", "a.reyes@dune.example")
			s.shutOut(ana)
			s.expect(second, "held dune hold:left_before")
			staysOut(s, "a.reyes+x@dune.example")
		},
		"she was an individual, and was made a nonmember": func(s *scene) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Kind: new(model.Individual)})
			s.ok(err)
			s.ok(s.edit(u.ID, people.Change{Kind: new(model.Nonmember)}))
			staysOut(s, "ana+x@dune.example")
		},
	})
}

func TestALeaverWhoJoinsAsAnIndividualGetsNoPortalBack(t *testing.T) {
	const home = "ana@home.example"
	individual := func(s *scene) string {
		u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new(home), Kind: new(model.Individual)})
		s.ok(err)
		return u.ID
	}
	left := func(s *scene) string {
		ana := s.invited(s.Contact("dune", home), home)
		s.expect(ana, "member dune "+home)
		s.switchOff(ana)
		s.expectNoPortal(home)
		return ana
	}
	tryEach(t, map[string]func(*scene){
		"her IdP listed the contact's address": func(s *scene) {
			ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example", home))
			s.Contact("acme", home)
			s.offboard(s.acme, ana)
			s.expectNoPortal(home)
			individual(s)
			s.expectShutOutOf("acme", home)
		},
		"her two users are merged": func(s *scene) {
			ana := left(s)
			second := individual(s)
			s.expectNoPortal(home)
			s.mergeInto(second, ana)
			s.expectShutOutOf("dune", home)
		},
		"her user is made an individual of no company": func(s *scene) {
			s.ok(s.edit(left(s), people.Change{Kind: new(model.Individual), Company: new(""), Active: new(true)}))
			s.expectShutOutOf("dune", home)
		},
	})
}

func TestAContactStaysOutWhenTheirAccountGoesToANewHire(t *testing.T) {
	tryEach(t, map[string]func(*scene){"reactivated first, as Okta does": func(s *scene) {
		s.addDomain("acme", "apex.example")
		ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
		s.Contact("acme", "ana@apex.example")
		s.offboard(s.acme, ana)
		s.expectNoPortal("ana@apex.example")
		s.resend(s.acme, ana, listing("e1", "Ana", "ana@acme.example"))
		s.resend(s.acme, ana, listing("e2", "Anton", "anton@acme.example"))
		s.expect(ana, "held acme hold:other_person")
		s.expectShutOutOf("acme", "ana@apex.example")
	}})
}
