package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func TestNoOlderAccountPassesABar(t *testing.T) {
	older := func(after func(s *scene, id string), emails ...string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			old := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.offboard(s.acme, old)
			s.daysPass(30)
			ana := s.pushListing(s.acme, listing("e2", "Ana", emails...))
			s.shutOut(ana)
			after(s, ana)
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, old, provision.AnyVersion, listing("e1", "Ana", "ana@acme.example")))
			s.expectOut(old)
		}
	}
	nothing := func(*scene, string) {}
	tryEach(t, map[string]func(*scene){
		"suspended":                 older(nothing, "ana@apex.example"),
		"suspended and deactivated": older(func(s *scene, id string) { s.offboard(s.acme, id) }, "ana@apex.example"),
		"suspended with an alias":   older(nothing, "ana@apex.example", "a.reyes@apex.example"),
	})
}

func TestAnUnrelatedApprovalSparesNoSecondRecord(t *testing.T) {
	suspended := func(moderated, deactivated bool) func(*scene) {
		return func(s *scene) {
			s.addDomain("dune", "sand.example")
			s.setPolicy(companies.PolicyChange{ModerateSignups: &moderated})
			second := s.signUp("ana@sand.example", "")
			if moderated {
				s.ok(s.approve(second, people.Approval{}))
			}
			s.daysPass(30)
			ana := s.byHand("ana@dune.example")
			if deactivated {
				s.switchOff(ana)
			}
			s.shutOut(ana)
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"never reviewed":              suspended(false, true),
		"only suspended":              suspended(true, false),
		"deactivated, then suspended": suspended(true, true),
		"the IdP names the address after the deactivation": func(s *scene) {
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			second := s.signUp("ana@dune.example", "")
			s.ok(s.approve(second, people.Approval{}))
			s.daysPass(30)
			idp := s.Connection("dune-idp", "dune")
			ana := s.pushListing(idp, listing("e1", "Ana", "a.reyes@dune.example"))
			s.ok(s.approve(ana, people.Approval{}))
			s.offboard(idp, ana)
			gone := listing("e1", "Ana", "a.reyes@dune.example", "ana@dune.example")
			gone.Active = new(false)
			s.ok(s.IdP(idp).ReplaceUser(s.ctx, ana, provision.AnyVersion, gone))
			s.expectOut(second)
		},
	})
}

func TestASecondRecordIsFoundInAnotherCompany(t *testing.T) {
	newSlug := func(end func(s *scene, id string)) func(*scene) {
		return func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.SetStatus("acme", model.Former)
			s.Company("acme2", "acme.example")
			second := s.signUp("ana@acme.example", "")
			s.ok(s.approve(second, people.Approval{}))
			s.daysPass(30)
			end(s, ana)
			s.expectOut(second)
		}
	}
	transferred := func(transfer bool) func(*scene) {
		return func(s *scene) {
			second := s.signUp("ana+x@dune.example", "")
			ana := s.byHand("ana@dune.example")
			if transfer {
				s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
			}
			s.shutOut(ana)
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"suspended":                   transferred(false),
		"transferred, then suspended": transferred(true),
		"new slug, suspended":         newSlug((*scene).shutOut),
		"new slug, deactivated":       newSlug(func(s *scene, id string) { s.offboard(s.acme, id) }),
		"an individual is suspended": func(s *scene) {
			second := s.signUp("ana+x@dune.example", "")
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Kind: new(model.Individual)})
			s.ok(err)
			s.shutOut(u.ID)
			s.expectOut(second)
		},
		"the domain has moved": func(s *scene) {
			s.addDomain("acme", "sold.example")
			ana := s.Push(s.acme, "ana@sold.example")
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "sold.example"))
			s.addDomain("dune", "sold.example")
			second := s.byHand("ana+x@sold.example")
			s.shutOut(ana)
			s.expectOut(second)
		},
	})
}

func TestAHeldDuplicateCountsUnderANewSlug(t *testing.T) {
	again := func(newSlug bool) func(*scene) {
		return func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			second := s.signUp("ana+x@dune.example", "")
			s.moveOwn("ana+x@dune.example", "reyes@dune.example")
			s.expectOut(second)
			s.SetStatus("dune", model.Former)
			if newSlug {
				s.Company("dune2", "dune.example")
			} else {
				s.SetStatus("dune", model.Active)
			}
			s.expectOut(s.signUp("reyes+x@dune.example", ""))
		}
	}
	tryEach(t, map[string]func(*scene){"the same slug": again(false), "new slug": again(true)})
}

func TestABarSparesStrangers(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a suspended individual and staff of that first name": func(s *scene) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("john@gmail.com"), Kind: new(model.Individual)})
			s.ok(err)
			s.shutOut(u.ID)
			staff, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "staff", Kind: model.Staff})
			s.ok(err)
			s.expect(s.Push(staff.Token, "john@association.example"), "member john@association.example")
		},
		"a team's address": func(s *scene) {
			s.pushListing(s.acme, listing("e0", "Dee", "dee@acme.example", "office@acme.example"))
			s.shutOut(s.pushListing(s.acme, listing("e1", "Ben", "ben@acme.example", "office@acme.example")))
			s.expect(s.pushListing(s.acme, listing("e2", "Cai", "cai@acme.example", "office@acme.example")), "member acme cai@acme.example")
		},
	})
}
