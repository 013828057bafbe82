package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func TestARecordWithoutAnIdPThatMetABarWaitsAtAnyAddress(t *testing.T) {
	reactivated := func(s *scene) (ana, office string) {
		ana, office = s.byHand("ana@dune.example"), s.Contact("dune", "office@dune.example")
		s.ok(s.Portal(office).Deactivate(s.ctx, ana))
		s.reject(s.signUp("ana+x@dune.example", ""))
		s.ok(s.Portal(office).Reactivate(s.ctx, ana))
		s.expect(ana, "held dune hold:barred")
		return ana, office
	}
	tryEach(t, map[string]func(*scene){
		"she changes it on her own page": func(s *scene) {
			ana, _ := reactivated(s)
			s.moveOwn("ana@dune.example", "a.reyes@dune.example")
			s.expectOut(ana)
		},
		"the contact changes it": func(s *scene) {
			ana, office := reactivated(s)
			s.ok(s.Portal(office).ChangeAddress(s.ctx, ana, "a.reyes@dune.example"))
			s.Follow("a.reyes@dune.example")
			s.expectOut(ana)
		},
		"rejected while the company is former": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.SetStatus("dune", model.Former)
			s.reject(s.signUp("ana+x@dune.example", ""))
			s.SetStatus("dune", model.Active)
			s.expect(ana, "held dune hold:barred")
			s.expectNoPortal("ana@dune.example")
			s.moveOwn("ana@dune.example", "a.reyes@dune.example")
			s.expectOut(ana)
			s.expectShutOutOf("dune", "a.reyes@dune.example")
		},
	})
}

func TestAContactReactivatesNobodyWhoseReturnAnAdminRejected(t *testing.T) {
	story := func(merge bool) func(*scene) {
		return func(s *scene) {
			ana, office := s.byHand("ana@dune.example"), s.Contact("dune", "office@dune.example")
			s.moveOwn("ana@dune.example", "a.reyes@dune.example")
			s.switchOff(ana)
			second := s.signUp("ana@dune.example", "")
			s.expect(second, "held dune hold:left_before")
			s.reject(second)
			if merge {
				s.mergeInto(second, ana)
			}
			_ = s.Portal(office).Reactivate(s.ctx, ana)
			s.expectOut(ana)
		}
	}
	tryEach(t, map[string]func(*scene){"two users": story(false), "merged": story(true)})
}

func TestAHoldThatOnlyAnAdminEndsOutlastsTheCompanysAbsence(t *testing.T) {
	rejoin := func(s *scene, company string) {
		s.SetStatus(company, model.Former)
		s.SetStatus(company, model.Active)
	}
	tryEach(t, map[string]func(*scene){
		"a reopened rejection": func(s *scene) {
			s.capAt("dune", 1)
			s.byHand("ben@dune.example")
			ana := s.signUp("ana@dune.example", "")
			s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(ana)))
			s.capAt("dune", 2)
			s.expect(ana, "held dune hold:over_cap")
			rejoin(s, "dune")
			s.expectOut(ana)
		},
		"a reopened rejection, which the contact switches off and on": func(s *scene) {
			s.capAt("dune", 1)
			s.byHand("ben@dune.example")
			ana, office := s.signUp("ana@dune.example", ""), s.Contact("dune", "office@dune.example")
			s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(ana)))
			s.capAt("dune", 2)
			s.ok(s.Portal(office).Deactivate(s.ctx, ana))
			s.ok(s.Portal(office).Reactivate(s.ctx, ana))
			s.expect(ana, "held dune hold:over_cap")
			s.moveOwn("ana@dune.example", "reyes@dune.example")
			s.expectOut(ana)
		},
		"the twin of a user whom an admin deactivated": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			twin := s.twin(s.Connection("acme-new", "acme"), "ana@acme.example")
			s.switchOff(ana)
			s.expect(twin, "held acme hold:address_taken")
			rejoin(s, "acme")
			s.expectOut(twin)
		},
		"an address that a nonmember gave up": func(s *scene) {
			s.ok(s.edit(s.byHand("ana@acme.example"), people.Change{Kind: new(model.Nonmember)}))
			sent := s.Push(s.acme, "ana@acme.example")
			s.moveOwn("ana@acme.example", "ana@home.example")
			s.expect(sent, "held acme hold:address_taken")
			rejoin(s, "acme")
			s.expectOut(sent)
		},
	})
}

func TestANonmembersAddressPassesToNoSignupHoweverItIsGivenUp(t *testing.T) {
	story := func(givesUp func(s *scene, id string)) func(*scene) {
		return func(s *scene) {
			ana := s.byHand("ana@acme.example")
			s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
			sent := s.Push(s.acme, "ana@acme.example")
			s.expect(sent, "held acme hold:address_taken")
			givesUp(s, ana)
			s.expectOut(sent)
		}
	}
	tryEach(t, map[string]func(*scene){
		"the domain is renamed": story(func(s *scene, _ string) {
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
		}),
		"an admin gives her a private address": story(func(s *scene, id string) { s.ok(s.edit(id, people.Change{Email: new("ana@home.example")})) }),
		"an admin deletes her":                 story(func(s *scene, id string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) }),
		"an admin deactivates her":             story((*scene).switchOff),
	})
}

func TestASecondRecordDoesNotReturnWithASuspendedCompany(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.addDomain("dune", "sand.example")
	ana, second := s.byHand("ana@dune.example"), s.byHand("ana@sand.example")
	office := s.Contact("dune", "office@dune.example")
	s.SetStatus("dune", model.Suspended)
	s.expect(second, "nonmember dune ana@sand.example")
	s.ok(s.Portal(office).Deactivate(s.ctx, ana))
	s.SetStatus("dune", model.Active)
	s.expectOut(second)
}

func TestANonmemberWhoComesByAContactsAddressOpensNoPortal(t *testing.T) {
	nonmember := func(s *scene, email string) {
		s.ok(people.Add(s.ctx, s.Admin(), people.Change{Email: &email, Company: new("dune"), Kind: new(model.Nonmember)}))
	}
	tryEach(t, map[string]func(*scene){
		"on her own page": func(s *scene) {
			ana := s.byHand("ana+assoc@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.switchOff(ana)
			nonmember(s, "ana@home.example")
			s.expectNoPortal("ana@dune.example")
			s.moveOwn("ana@home.example", "ana@dune.example")
			s.expectShutOutOf("dune", "ana@dune.example")
		},
		"by a rename of the domain": func(s *scene) {
			s.addDomain("dune", "sand.example")
			ana := s.byHand("ana@sand.example")
			s.Contact("dune", "ana@sand.example")
			nonmember(s, "ana@dune.example")
			s.switchOff(ana)
			s.expectNoPortal("ana@sand.example")
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune", people.DomainRename{From: "dune.example", To: "sand.example"}))
			s.expectShutOutOf("dune", "ana@sand.example")
		},
	})
}
