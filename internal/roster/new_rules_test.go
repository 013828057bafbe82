package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// upgradeFrom rewrites records as earlier rules stored them, and starts again.
func (s *scene) upgradeFrom(rewrite func(*model.Draft)) {
	s.t.Helper()
	s.ok(s.Engine.Do(s.ctx, engine.Command{Lane: rules.SystemActor, Plan: func(d *model.Draft) error {
		installation := *model.Installations.Get(d, model.InstallationKey)
		installation.Rules--
		model.Installations.Put(d, &installation)
		rewrite(d)
		return nil
	}}))
	s.Restart()
}

func TestAContactWhoLeftBeforeAnUpgradeReturnsOnlyAsARepresentative(t *testing.T) {
	s := apartScene(t)
	const home = "ana@home.example"
	ana := s.invited(s.Contact("dune", home), home)
	s.switchOff(ana)
	s.upgradeFrom(func(d *model.Draft) {
		c := *model.Companies.Get(d, "dune")
		c.Contacts = []model.Contact{{Email: home, Primary: true, User: ana}}
		model.Companies.Put(d, &c)
	})
	s.ok(s.edit(ana, people.Change{Kind: new(model.Individual), Company: new(""), Active: new(true)}))
	s.expectShutOutOf("dune", home)
}

func TestAnUpgradeRenewsTheReviewsOfEarlierRules(t *testing.T) {
	s := apartScene(t)
	s.ok(people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Kind: new(model.Nonmember)}))
	ana := s.signUp("ana+x@dune.example", "")
	s.upgradeFrom(func(d *model.Draft) {
		r := *model.OpenReview.Get(d, ana)
		r.Reason, r.Doubt = policy.AddressTaken, policy.AddressTaken
		model.Reviews.Put(d, &r)
	})
	s.expect(ana, "held dune hold:left_before")
	s.expectSettled()
}

func TestAnUpgradeAdmitsNobodyWhomEarlierRulesHeld(t *testing.T) {
	s := apartScene(t)
	ana := s.Push(s.acme, "ana@else.example")
	s.upgradeFrom(func(d *model.Draft) {
		u := *model.AccountOf(d, ana)
		u.Email, u.Wanted = "ana@acme.example", "ana@acme.example"
		model.Accounts.Put(d, &u)
	})
	s.expect(ana, "held acme hold:moderated")
	s.expectSettled()
}
