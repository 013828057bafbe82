package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func TestEveryEndOfAWaitIsMailed(t *testing.T) {
	const (
		ana                         = "ana@dune.example"
		waits                       = "Your request awaits approval"
		confirmed, declined, closed = "Your membership is confirmed", "Your request was declined", "Your request was closed"
	)
	for name, c := range map[string]struct {
		end  func(s *scene, id string)
		want []string
	}{
		"deactivated": {func(s *scene, id string) { s.ok(s.edit(id, people.Change{Active: new(false)})) }, []string{closed}},
		"deleted":     {func(s *scene, id string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) }, []string{closed}},
		"given another email": {func(s *scene, id string) {
			s.ok(s.edit(id, people.Change{Email: new("a.costa@dune.example")}))
			s.expectMail("a.costa@dune.example", confirmed)
		}, []string{closed}},
		"the company leaves": {func(s *scene, _ string) { s.SetStatus("dune", "former") }, []string{closed}},
		"the company is deleted, and the wait goes on": {func(s *scene, id string) {
			s.ok(retention.DeleteCompany(s.ctx, s.Admin(), "dune"))
			s.expectMail(ana, waits)
			s.ok(s.approve(id, people.Approval{Company: "acme"}))
		}, []string{confirmed}},
		"rejected, reopened and approved": {func(s *scene, id string) {
			s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(id)))
			s.ok(s.approve(id, people.Approval{}))
		}, []string{declined, confirmed}},
		"reactivated, and then told on their page that they wait": {func(s *scene, id string) {
			pass := s.Contact("dune", "office@dune.example")
			s.ok(s.Portal(pass).Deactivate(s.ctx, id))
			s.ok(s.Portal(pass).Reactivate(s.ctx, id))
			if !s.visit(ana).Standing.Promised {
				s.t.Error("the page promises no mail")
			}
			s.reject(id)
		}, []string{closed, declined}},
	} {
		t.Run(name, func(t *testing.T) {
			s := openScene(t)
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			c.end(s, s.signUp(ana, ""))
			s.expectMail(ana, append([]string{waits}, c.want...)...)
		})
	}
}

func TestWhoSignsUpWhileTheirIdPsPushWaitsIsMailedTheOutcome(t *testing.T) {
	s := openScene(t)
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	id := s.Push(s.acme, "ana@acme.example")
	s.signUp("ana@acme.example", "")
	s.ok(s.approve(id, people.Approval{}))
	s.expectMail("ana@acme.example", "Your request awaits approval", "Your membership is confirmed")
}

func TestAnInviteeIsToldThatTheirCompanyWasDeleted(t *testing.T) {
	s := openScene(t)
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	s.ok(s.Portal(s.Contact("dune", "office@dune.example")).Invite(s.ctx, "Kim", "kim@dune.example"))
	s.Follow("kim@dune.example")
	s.ok(retention.DeleteCompany(s.ctx, s.Admin(), "dune"))
	s.expectMail("kim@dune.example", "Your request awaits approval", "Your request was closed")
}

func TestAPromiseOutlastsTheLossOfAnEmail(t *testing.T) {
	s := openScene(t)
	ana := s.byHand("ana@dune.example")
	s.move(s.visit("ana@dune.example").Pass, "ana@else.example")
	s.ok(s.edit(s.byHand("ben@dune.example"), people.Change{Email: new("ana@dune.example"), TakeAddress: true}))
	s.ok(s.approve(ana, people.Approval{}))
	s.expectMail("ana@else.example", "Your request awaits approval", "Your membership is confirmed")
}

func TestWhoIsErasedGetsNoOutcome(t *testing.T) {
	s := openScene(t)
	s.ok(retention.Erase(s.ctx, s.Admin(), s.signUp("ana@else.example", "")))
	s.expectMail("ana@else.example")
}
