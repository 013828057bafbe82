package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func TestAnApprovalStandsWhileItsFactsDo(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.acme, "ana@else.example")
	r, err := s.approve(id, people.Approval{Note: "a contractor"})
	s.ok(err)
	s.fails(query.ErrConflict, "already approved by token:")(people.Reject(s.ctx, s.Admin(), r.ID, ""))
	s.Policy(policy.LevelAdmin, policy.Reject)
	s.Update(s.acme, id, "ana@else.example", false)
	s.Update(s.acme, id, "ana@else.example", true)
	s.expect(id, "member acme ana@else.example")
	s.addDomain("bolt", "else.example")
	s.expect(id, "member acme ana@else.example flag:other_company")
}

func TestAnAdminNeverDecidesAnAddressUnseen(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.acme, "ana@else.example")
	seen := s.ReviewOf(id)
	s.Update(s.acme, id, "ceo@bolt.example", true)
	s.fails(query.ErrConflict, "newer review")(people.Approve(s.ctx, s.Admin(), seen, people.Approval{}))
	s.expect(id, "held acme hold:other_company")
}

func TestApprovingAtLevelAdminNeedsTheDomain(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelAdmin, policy.Hold)
	id, colleague := s.Push(s.acme, "ana@new.example"), s.Push(s.acme, "ben@eu.new.example")
	s.fails(query.ErrRefused, "add_domain")(s.approve(id, people.Approval{}))
	reviewer, err := s.Roster.SignIn(s.ctx, s.Token("rev", model.RoleReviewer))
	s.ok(err)
	s.fails(query.ErrForbidden, "admin role")(people.Approve(s.ctx, reviewer, s.ReviewOf(id), people.Approval{AddDomain: true}))
	s.ok(s.approve(id, people.Approval{AddDomain: true}))
	s.expect(id, "member acme ana@new.example")
	s.expect(colleague, "member acme ben@eu.new.example")
	s.fails(query.ErrRefused, "belongs to bolt")(s.approve(s.Push(s.acme, "cy@bolt.example"), people.Approval{AddDomain: true}))
	s.fails(query.ErrInvalid, "public mail")(s.approve(s.Push(s.acme, "cy@gmail.com"), people.Approval{AddDomain: true}))
}

func TestApprovingPlacesAUserOfNoCompany(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.shared, "ana@else.example")
	s.fails(query.ErrRefused, "which company")(s.approve(id, people.Approval{}))
	s.ok(s.approve(id, people.Approval{Company: "bolt"}))
	s.Update(s.shared, id, "ana@else.example", false)
	s.Update(s.shared, id, "ana@else.example", true)
	s.expect(id, "member bolt ana@else.example")
}

func TestTakingAnAddress(t *testing.T) {
	s := newScene(t)
	holder, id := s.Push(s.acme, "ana@acme.example"), s.twin(s.acme, "ana@acme.example")
	s.fails(query.ErrRefused, "take_address")(s.approve(id, people.Approval{}))
	s.fails(query.ErrRefused, "take_address")(people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@acme.example")}))
	s.ok(s.approve(id, people.Approval{TakeAddress: true}))
	s.expect(id, "member acme ana@acme.example")
	s.expect(holder, "held acme hold:address_taken")
	s.reject(holder)
	s.expect(holder, "rejected acme")
}

func TestRejectingAChange(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Flag)
	ana, ben := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "ben@acme.example")
	s.Update(s.acme, ana, "ana@one.example", true)
	s.Update(s.acme, ana, "ana@two.example", true)
	s.reject(ana)
	s.expect(ana, "member acme ana@acme.example")
	s.Update(s.acme, ana, "ana@two.example", false)
	s.Update(s.acme, ana, "ana@two.example", true)
	s.expect(ana, "member acme ana@acme.example")
	s.addDomain("acme", "two.example")
	s.expect(ana, "member acme ana@two.example")

	s.Update(s.acme, ben, "ben@one.example", true)
	s.twin(s.acme, "ben@acme.example")
	s.reject(ben)
	s.expect(ben, "rejected acme")
}

func TestARejectedPersonCantSlipBackIn(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelSignup, policy.Flag)
	id := s.Push(s.acme, "ana@else.example")
	s.reject(id)
	s.Update(s.acme, id, "ana@else.example", false)
	s.Update(s.acme, id, "ana@else.example", true)
	s.expect(id, "rejected acme")
	s.expect(s.Push(s.bolt, "ana@else.example"), "member bolt ana@else.example flag:unlisted_domain") // the bar is acme's

	other := s.Push(s.acme, "ben@new.example")
	s.reject(other)
	s.addDomain("acme", "new.example")
	s.expect(other, "held acme hold:barred")
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, other, provision.AnyVersion))
	again := s.Push(s.acme, "ben@new.example")
	s.expect(again, "held acme hold:barred")
	s.ok(s.approve(again, people.Approval{}))
	s.Update(s.acme, again, "ben@new.example", false)
	s.Update(s.acme, again, "ben@new.example", true)
	s.expect(again, "member acme ben@new.example")
}

func TestASuspendedPersonCantSlipBackIn(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.acme, "ana@acme.example")
	s.ok(s.edit(id, people.Change{Suspended: new(true)}))
	s.Update(s.acme, id, "ana2@acme.example", true)
	s.expect(id, "suspended acme ana2@acme.example")
	old := s.twin(s.acme, "ana@acme.example")
	s.expect(old, "held acme hold:barred")
	s.ok(s.edit(id, people.Change{Suspended: new(false)}))
	s.expect(old, "member acme ana@acme.example")

	s.ok(s.edit(id, people.Change{Suspended: new(true)}))
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion))
	s.expect(s.Push(s.acme, "ana2@acme.example"), "held acme hold:barred")
}

func TestRejectingAnImpostorSparesTheHolder(t *testing.T) {
	s := newScene(t)
	holder, impostor := s.Push(s.acme, "ana@acme.example"), s.twin(s.acme, "ana@acme.example")
	s.reject(impostor)
	s.Update(s.acme, holder, "ana@acme.example", false)
	s.expect(impostor, "held acme hold:barred")
	s.Update(s.acme, holder, "ana@acme.example", true)
	s.expect(holder, "member acme ana@acme.example")
}

func TestReopening(t *testing.T) {
	s := newScene(t)
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	id := s.Push(s.acme, "ana@acme.example")
	review := s.reject(id)
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
	s.ok(people.Reopen(s.ctx, s.Admin(), review))
	s.expect(id, "held acme hold:moderated")
	s.ok(s.approve(id, people.Approval{}))
	s.ok(people.Reopen(s.ctx, s.Admin(), review))
	s.Policy(policy.LevelNever, policy.Hold)
	s.expect(id, "member acme ana@acme.example flag:moderated")
	s.reject(id)
	s.expect(id, "rejected acme")
	s.Update(s.acme, id, "ana2@acme.example", true)
	s.expect(id, "held acme hold:barred")
	s.ok(s.approve(id, people.Approval{}))
	s.fails(query.ErrConflict, "still stands")(people.Reopen(s.ctx, s.Admin(), review))
}

func TestReopeningARejectionAdmitsNobody(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.shared, "ana@eu.acme.example")
	s.addDomain("bolt", "eu.acme.example")
	s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(id)))
	s.expect(id, "held acme hold:other_company")
}

func TestAnAdminsEdit(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Hold)
	held := s.Push(s.acme, "ana@else.example")
	s.ok(s.edit(held, people.Change{Name: new("Ana"), Suspended: new(false)}))
	s.expect(held, "held acme hold:unlisted_domain")
	s.ok(s.edit(held, people.Change{Email: new("ana@other.example")}))
	s.ok(s.replace(s.acme, held, "ana@else.example", true)) // the IdP's address is what it was, so the correction stands
	s.expect(held, "member acme ana@other.example")
	s.Policy(policy.LevelAdmin, policy.Hold)
	s.expect(held, "member acme ana@other.example flag:unlisted_domain")
	s.ok(s.edit(held, people.Change{Kind: new(model.Individual)}))
	s.expect(held, "member acme ana@other.example")
	s.ok(s.edit(held, people.Change{Kind: new(model.Nonmember)}))
	s.expect(held, "nonmember acme ana@other.example")
	s.fails(query.ErrInvalid, "exactly one @")(s.edit(held, people.Change{Email: new("ana")}))
	s.fails(query.ErrConflict, "acme-idp manages")(people.Delete(s.ctx, s.Admin(), held))
}

func TestBulkDecisions(t *testing.T) {
	s := newScene(t)
	barred := s.Push(s.acme, "bad@new.example")
	s.reject(barred)
	barred = s.twin(s.acme, "bad@new.example")
	ana, double := s.Push(s.acme, "ana@new.example"), s.twin(s.acme, "ana@new.example")
	foreign, other := s.Push(s.acme, "ceo@bolt.example"), s.Push(s.bolt, "ben@new.example")
	seen := s.ReviewOf(other)
	late := s.Push(s.acme, "late@new.example")

	s.fails(query.ErrInvalid, "select the reviews")(people.ApproveAll(s.ctx, s.Admin(), people.Selection{}, people.Approval{}))
	result, err := people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Company: "acme"}, UpTo: seen}, people.Approval{})
	if err != nil || result.Count != 1 || len(result.Skipped) != 3 {
		t.Fatalf("got %+v, %v", result, err)
	}
	s.expect(ana, "member acme ana@new.example")
	s.expect(double, "held acme hold:address_taken")
	s.expect(barred, "held acme hold:barred")
	s.expect(foreign, "held acme hold:other_company")
	s.expect(late, "held acme hold:unlisted_domain")

	s.ok(people.RejectAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Reason: policy.UnlistedDomain, Domain: "NEW.example"}}, ""))
	s.expect(late, "rejected acme")
	s.expect(other, "rejected bolt")
	s.expect(barred, "held acme hold:barred")
}

func TestABulkApprovalHeedsTheBarsOfTheCompanyThatItPlacesIn(t *testing.T) {
	s := newScene(t)
	s.reject(s.Push(s.acme, "bad@new.example"))
	bad, good := s.Push(s.shared, "bad@new.example"), s.Push(s.shared, "good@new.example")
	s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Reason: policy.NoCompany}}, people.Approval{Company: "acme"}))
	s.expect(bad, "held hold:no_company")
	s.expect(good, "member acme good@new.example")
}

func TestABulkApprovalAddsNoDomainForAReviewThatItSkips(t *testing.T) {
	s := newScene(t)
	s.ok(s.approve(s.Push(s.bolt, "ana@new.example"), people.Approval{}))
	taken, colleague := s.Push(s.acme, "ana@new.example"), s.Push(s.acme, "ben@new.example")
	which := people.Selection{IDs: []string{s.ReviewOf(taken)}}
	result, err := people.ApproveAll(s.ctx, s.Admin(), which, people.Approval{AddDomain: true})
	if err != nil || result.Count != 0 || len(result.Skipped) != 1 {
		t.Fatalf("got %+v, %v", result, err)
	}
	s.expect(colleague, "held acme hold:unlisted_domain")

	s.ok(people.ApproveAll(s.ctx, s.Admin(), which, people.Approval{AddDomain: true, TakeAddress: true}))
	s.expect(taken, "member acme ana@new.example")
	s.expect(colleague, "member acme ben@new.example")
}

func TestASlipInABulkSelectionDecidesNothing(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.acme, "ana@new.example")
	for want, which := range map[string]people.Selection{
		"use one of barred":      {Filter: people.ReviewFilter{Reason: "unlisted"}},
		"select the reviews":     {Filter: people.ReviewFilter{Search: " "}},
		"not the id of a review": {Filter: people.ReviewFilter{Company: "acme"}, UpTo: "ana@new.example"},
	} {
		s.fails(query.ErrInvalid, want)(people.ApproveAll(s.ctx, s.Admin(), which, people.Approval{}))
	}
	s.expect(id, "held acme hold:unlisted_domain")
}

func TestAnApprovalThatFailsIsWholeOrAbsent(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.acme, "ana@new.example")
	for _, c := range []struct {
		fault  rostertest.Fault
		want   string
		events int
	}{
		{rostertest.CommitLost, "held acme hold:unlisted_domain", 0},
		{rostertest.CommitSavedButFailed, "member acme ana@new.example", 1},
	} {
		s.FailNextCommit(c.fault)
		s.fails(query.ErrUnavailable, "")(s.approve(id, people.Approval{AddDomain: true}))
		for range 2 {
			s.expect(id, c.want)
			if events := s.events(model.EventQuery{Action: "domain", Search: "NEW.example"}); len(events) != c.events {
				t.Fatalf("fault %d: the trail has %+v", c.fault, events)
			}
			s.Restart()
		}
	}
}

func TestAnEditOfSomethingElseAdmitsNoContestedAddress(t *testing.T) {
	s := newScene(t)
	foreign, rejected := s.Push(s.acme, "ceo@bolt.example"), s.Push(s.acme, "ana@else.example")
	s.reject(rejected)
	barred := s.twin(s.acme, "ana@else.example")
	unjudged := s.Push(s.acme, "ben@acme.example")
	s.Update(s.acme, unjudged, "cfo@bolt.example", false)

	individual := people.Change{Kind: new(model.Individual), Company: new("")}
	s.fails(query.ErrRefused, "another company, bolt")(s.edit(foreign, individual))
	s.fails(query.ErrRefused, "rejected ana@else.example")(s.edit(rejected, individual))
	s.fails(query.ErrRefused, "suspended or rejected")(s.edit(barred, people.Change{Kind: new(model.Staff)}))
	s.fails(query.ErrRefused, "another company, bolt")(s.edit(unjudged, people.Change{Active: new(true)}))
	s.expect(foreign, "held acme hold:other_company")

	s.ok(s.edit(unjudged, people.Change{Active: new(true), Email: new("cfo@bolt.example")}))
	s.expect(unjudged, "member acme cfo@bolt.example")
	s.ok(s.edit(foreign, people.Change{Company: new("bolt")}))
	s.expect(foreign, "member bolt ceo@bolt.example")
}

func TestASuspendedPersonCantUseAnOlderAccount(t *testing.T) {
	for _, when := range []string{"before", "after"} {
		t.Run("reactivated "+when, func(t *testing.T) {
			s := newScene(t)
			older := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, older, "ana@acme.example", false)
			newer := s.twin(s.acme, "ana@acme.example")
			s.Update(s.acme, older, "ana@acme.example", when == "before")
			s.ok(s.edit(newer, people.Change{Suspended: new(true)}))
			s.Update(s.acme, older, "ana@acme.example", true)
			s.expect(older, "held acme hold:barred")
		})
	}
}

func TestAConnectionCantGetAnotherCompanysAddressBarred(t *testing.T) {
	s := newScene(t)
	limited, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "limited", Companies: []string{"acme"}})
	s.ok(err)
	s.reject(s.Push(limited.Token, "ceo@bolt.example"))
	s.expect(s.Push(s.bolt, "ceo@bolt.example"), "member bolt ceo@bolt.example")

	s.reject(s.Push(s.shared, "ana@new.example"))
	s.addDomain("acme", "new.example")
	s.expect(s.Push(s.acme, "ana@new.example"), "held acme hold:barred")
}
