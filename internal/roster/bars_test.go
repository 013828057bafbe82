package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/policy"
)

// barAt has an admin suspend a user at an address, and their IdP delete them.
func (s *scene) barAt(token, email string) {
	s.t.Helper()
	id := s.twin(token, email)
	s.ok(s.edit(id, people.Change{Suspended: new(true)}))
	s.ok(s.IdP(token).DeleteUser(s.ctx, id, provision.AnyVersion))
}

func TestNoEditOrFilePassesABarInPassing(t *testing.T) {
	s := newScene(t)
	reactivate := people.Change{Active: new(true)}
	older := s.byHand("ana@acme.example")
	s.ok(s.edit(older, people.Change{Active: new(false)}))
	s.ok(s.edit(s.byHand("ana@acme.example"), people.Change{Suspended: new(true), Active: new(false)}))
	s.ok(imports.Users(s.ctx, s.Admin(), []byte("id,active\n"+older+",true"), imports.Options{}))
	s.expect(older, "inactive acme")
	s.fails(query.ErrRefused, "suspended or rejected")(s.edit(older, reactivate))
	s.fails(query.ErrRefused, "Leave the user inactive, or give")(s.edit(older, reactivate)) // there is no review to decide
	s.ok(s.edit(older, people.Change{Active: new(true), Email: new("ana@acme.example")}))
	s.expect(older, "member acme ana@acme.example")
	s.ok(s.edit(older, people.Change{Active: new(false)}))
	s.ok(s.edit(older, reactivate))

	s.Policy(policy.LevelNever, policy.Hold)
	s.barAt(s.bolt, "ben@else.example")
	ben := s.Push(s.acme, "ben@else.example")
	s.fails(query.ErrRefused, "suspended or rejected")(people.Transfer(s.ctx, s.Admin(), ben, "bolt", "", false))
	s.ok(people.Transfer(s.ctx, s.Admin(), ben, "bolt", "ben@else.example", false))
}

func TestAReactivationAdmitsNoAddressThatHasBecomeAnotherCompanys(t *testing.T) {
	s := newScene(t)
	s.addDomain("acme", "sold.example")
	sold, approved := s.byHand("ana@sold.example"), s.Push(s.acme, "ben@bolt.example")
	s.ok(s.approve(approved, people.Approval{}))
	individual, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("kim@bolt.example"), Kind: new(model.Individual)})
	s.ok(err)
	for _, id := range []string{sold, approved, individual.ID} {
		s.ok(s.edit(id, people.Change{Active: new(false)}))
	}
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "sold.example"))
	s.addDomain("bolt", "sold.example")

	reactivate := people.Change{Active: new(true)}
	s.fails(query.ErrRefused, "another company, bolt")(s.edit(sold, reactivate))
	s.ok(s.edit(approved, reactivate))
	s.ok(s.edit(individual.ID, reactivate))
}

func TestRejectingAChangeRestoresNoBarredAddress(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Flag)
	older := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, older, "ana@else.example", true)
	s.barAt(s.acme, "ana@acme.example")
	s.reject(older)
	s.expect(older, "rejected acme")
}

func TestSuspendingAnInactiveUserBarsTheAddressThatTheyHad(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, ana, "disabled-ana@acme.example", false)
	s.ok(s.edit(ana, people.Change{Suspended: new(true)}))
	again := s.twin(s.acme, "ana@acme.example")
	s.expect(again, "held acme hold:barred")
	s.ok(s.edit(ana, people.Change{Suspended: new(false)}))
	s.expect(again, "member acme ana@acme.example")
}

func TestWhoComesBackWithNoUsableAddressWaits(t *testing.T) {
	for email, reason := range map[string]policy.Reason{"ana@acme.example": policy.AddressTaken, "ana@else.example": policy.UnlistedDomain, "not an address": policy.NoAddress} {
		t.Run(string(reason), func(t *testing.T) {
			s := newScene(t)
			older := s.Push(s.acme, "ana@acme.example")
			s.ok(s.replace(s.acme, older, email, false))
			holder := s.twin(s.acme, "ana@acme.example")
			s.ok(s.replace(s.acme, older, email, true))
			s.expect(older, "held acme hold:"+string(reason))
			s.Policy(policy.LevelNever, policy.Hold)
			s.expect(older, "held acme hold:"+string(reason))
			s.ok(s.edit(holder, people.Change{Suspended: new(true)}))
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, holder, provision.AnyVersion))
			if s.User(older).Member {
				t.Error("a suspended person is back on an older account")
			}
		})
	}
}

func TestNobodyGoesBackToAnAddressThatAnotherHasHadSince(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Flag)
	ana := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, ana, "ana@else.example", true)
	s.Update(s.acme, s.twin(s.acme, "ana@acme.example"), "ana@acme.example", false)
	s.reject(ana)
	s.expect(ana, "rejected acme")
}

func TestARejectionBarsThoseWhoWaitAndSparesTheHolder(t *testing.T) {
	s := newScene(t)
	holder, waiting := s.Push(s.acme, "ana@acme.example"), s.twin(s.acme, "ana@acme.example")
	s.reject(s.twin(s.acme, "ana@acme.example"))
	s.expect(waiting, "held acme hold:barred")
	s.Update(s.acme, holder, "ana@acme.example", false)
	s.expect(waiting, "held acme hold:barred")
	s.Update(s.acme, holder, "ana@acme.example", true)
	s.expect(holder, "member acme ana@acme.example")
}

func TestASuspensionUnadmitsAMemberWithoutAnAddressWhoWaitsForTheirs(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelNever, policy.Hold)
	holder, older := s.Push(s.acme, "ana@acme.example"), s.twin(s.acme, "")
	s.Update(s.acme, older, "ana@acme.example", true)
	s.expect(older, "member acme hold:address_taken")
	s.ok(s.edit(holder, people.Change{Suspended: new(true)}))
	s.expect(older, "held acme hold:barred")
}

func TestABarHoldsHoweverItComes(t *testing.T) {
	for name, bar := range map[string]func(s *scene){
		"by an earlier address": func(s *scene) {
			id := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, id, "reyes@acme.example", true)
			s.ok(s.edit(id, people.Change{Suspended: new(true)}))
		},
		"by a merger": func(s *scene) {
			s.barAt(s.bolt, "ana@acme.example")
			s.ok(companies.Merge(s.ctx, s.Admin(), "bolt", "acme"))
		},
		"by a domain's rename": func(s *scene) {
			s.addDomain("acme", "old.example")
			s.barAt(s.acme, "ana@old.example")
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "old.example", To: "acme.example"}))
		},
		"after all history has expired": func(s *scene) {
			s.barAt(s.acme, "ana@acme.example")
			s.Advance(4000 * day)
			s.ok(roster.Tidy(s.ctx, s.Roster))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			bar(s)
			s.expect(s.twin(s.acme, "ana@acme.example"), "held acme hold:barred")
		})
	}
}

func TestABarInOneCompanyAdmitsNobodyToAnother(t *testing.T) {
	t.Run("who waited behind an erased person's bar", func(t *testing.T) {
		s := newScene(t)
		ana := s.Push(s.acme, "ana@acme.example")
		s.ok(s.edit(ana, people.Change{Suspended: new(true)}))
		again := s.twin(s.acme, "ana@acme.example")
		s.ok(retention.Erase(s.ctx, s.Admin(), ana))
		s.reject(s.twin(s.bolt, "ana@acme.example"))
		s.expect(again, "held acme hold:barred")
	})
	t.Run("who was held under an earlier policy", func(t *testing.T) {
		s := newScene(t)
		held, other := s.Push(s.acme, "ana@else.example"), s.twin(s.bolt, "ana@else.example")
		s.Policy(policy.LevelNever, policy.Hold)
		s.reject(other)
		s.expect(held, "held acme hold:unlisted_domain")
	})
}

func TestWhoWasAddedInactiveAndNeverHadTheAddressWaitsForIt(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelSignup, policy.Hold)
	u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Active: new(false)})
	s.ok(err)
	s.byHand("ana@dune.example")
	s.ok(s.Portal(s.Contact("dune", "office@dune.example")).Reactivate(s.ctx, u.ID))
	s.expect(u.ID, "held dune hold:address_taken")
}
