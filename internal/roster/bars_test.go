package roster_test

import (
	"fmt"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/policy"
)

// barAt has an admin suspend a user at an address, and their IdP delete them.
func (s *scene) barAt(token, email string) {
	s.t.Helper()
	id := s.twin(token, email)
	s.ok(s.edit(id, roster.UserChange{Suspended: new(true)}))
	s.ok(s.IdP(token).DeleteUser(s.ctx, id, roster.AnyVersion))
}

func TestNoEditOrFilePassesABarInPassing(t *testing.T) {
	s := newScene(t)
	reactivate := roster.UserChange{Active: new(true)}
	older := s.byHand("ana@acme.example")
	s.ok(s.edit(older, roster.UserChange{Active: new(false)}))
	s.ok(s.edit(s.byHand("ana@acme.example"), roster.UserChange{Suspended: new(true), Active: new(false)}))
	s.fails(roster.ErrInvalid, "1 error")(s.Admin().ImportUsers(s.ctx, []byte("id,active\n"+older+",true"), roster.ImportOptions{}))
	s.fails(roster.ErrRefused, "suspended or rejected")(s.edit(older, reactivate))
	s.fails(roster.ErrRefused, "Leave the user inactive, or give")(s.edit(older, reactivate)) // there is no review to decide
	s.ok(s.edit(older, roster.UserChange{Active: new(true), Email: new("ana@acme.example")}))
	s.expect(older, "member acme ana@acme.example")
	s.ok(s.edit(older, roster.UserChange{Active: new(false)}))
	s.ok(s.edit(older, reactivate))

	s.Policy(policy.LevelNever, policy.Hold)
	s.barAt(s.bolt, "ben@else.example")
	ben := s.Push(s.acme, "ben@else.example")
	s.fails(roster.ErrRefused, "suspended or rejected")(s.Admin().TransferUser(s.ctx, ben, "bolt", "", false))
	s.ok(s.Admin().TransferUser(s.ctx, ben, "bolt", "ben@else.example", false))
}

func TestAReactivationAdmitsNoAddressThatHasBecomeAnotherCompanys(t *testing.T) {
	s := newScene(t)
	s.addDomain("acme", "sold.example")
	sold, approved := s.byHand("ana@sold.example"), s.Push(s.acme, "ben@bolt.example")
	s.ok(s.approve(approved, roster.Approval{}))
	individual, err := s.Admin().AddUser(s.ctx, roster.UserChange{Email: new("kim@bolt.example"), Kind: new(model.Individual)})
	s.ok(err)
	for _, id := range []string{sold, approved, individual.ID} {
		s.ok(s.edit(id, roster.UserChange{Active: new(false)}))
	}
	s.ok(s.Admin().RemoveDomain(s.ctx, "acme", "sold.example"))
	s.addDomain("bolt", "sold.example")

	reactivate := roster.UserChange{Active: new(true)}
	s.fails(roster.ErrRefused, "another company, bolt")(s.edit(sold, reactivate))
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
	s.ok(s.edit(ana, roster.UserChange{Suspended: new(true)}))
	again := s.twin(s.acme, "ana@acme.example")
	s.expect(again, "held acme hold:barred")
	s.ok(s.edit(ana, roster.UserChange{Suspended: new(false)}))
	s.expect(again, "member acme ana@acme.example")
}

func TestANewBarUnadmitsAMemberWithoutAnAddressAtOnce(t *testing.T) {
	t.Run("a rejection at the address that they assert", func(t *testing.T) {
		s := newScene(t)
		older := s.Push(s.acme, "ana@acme.example")
		s.Update(s.acme, older, "ana@acme.example", false)
		holder := s.twin(s.acme, "ana@acme.example")
		s.Update(s.acme, older, "ana@acme.example", true)
		s.expect(older, "member acme hold:address_taken")
		waiting := s.twin(s.acme, "ana@acme.example")
		s.reject(s.twin(s.acme, "ana@acme.example"))
		s.expect(older, "held acme hold:barred")
		s.expect(waiting, "held acme hold:barred")
		s.expect(holder, "member acme ana@acme.example")
	})
	t.Run("a suspension at the address that they had", func(t *testing.T) {
		s := newScene(t)
		s.Policy(policy.LevelUser, policy.Hold)
		held, rejected := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "ben@acme.example")
		s.Update(s.acme, rejected, "ben@else.example", true)
		s.reject(rejected)
		for local, older := range map[string]string{"ana": held, "ben": rejected} {
			s.Update(s.acme, older, local+"@else.example", false)
			holder := s.twin(s.acme, local+"@acme.example")
			s.Update(s.acme, older, local+"@else.example", true)
			if u := s.User(older); !u.Member || u.Address != "" {
				t.Fatalf("want a member without an address: %+v", u.User)
			}
			s.ok(s.edit(holder, roster.UserChange{Suspended: new(true)}))
		}
		s.expect(held, "held acme hold:unlisted_domain")
		s.expect(rejected, "rejected acme")
	})
}

// loseAddress makes a member without an address, who asserts email and whose ana@acme.example has gone to the holder.
func (s *scene) loseAddress(token, older, email string) (holder string) {
	s.t.Helper()
	s.ok(s.replace(token, older, email, false))
	holder = s.twin(token, "ana@acme.example")
	s.ok(s.replace(token, older, email, true))
	if u := s.User(older); !u.Member || u.Address != "" {
		s.t.Fatalf("want a member without an address: %+v", u.User)
	}
	return holder
}

func TestABarOnALastAddressEndsNoHold(t *testing.T) {
	suspend := roster.UserChange{Suspended: new(true)}
	for _, level := range []policy.Level{policy.LevelUser, policy.LevelSignup, policy.LevelNever} {
		for email, reason := range map[string]policy.Reason{"ana@else.example": policy.UnlistedDomain, "not an address": policy.NoAddress} {
			t.Run(fmt.Sprintf("%s, with the level now %s", reason, level), func(t *testing.T) {
				s := newScene(t)
				s.Policy(policy.LevelUser, policy.Hold)
				older := s.Push(s.acme, "ana@acme.example")
				holder := s.loseAddress(s.acme, older, email)
				s.Policy(level, policy.Hold)
				s.expect(older, "member acme hold:"+string(reason))
				s.ok(s.edit(holder, suspend))
				s.expect(older, "held acme hold:"+string(reason))
			})
		}
	}
	t.Run("at a domain that has become another company's", func(t *testing.T) {
		s := newScene(t)
		s.Policy(policy.LevelUser, policy.Hold)
		older := s.Push(s.shared, "ana@acme.example")
		s.Update(s.shared, older, "ana@typo.example", true)
		s.reject(older) // a second review that names her last address
		holder := s.loseAddress(s.shared, older, "ana@else.example")
		s.addDomain("bolt", "else.example")
		s.ok(s.edit(holder, suspend))
		s.expect(older, "held acme hold:other_company")
	})
}

func TestABarUnadmitsAMemberWithoutAnAddressHoweverItComes(t *testing.T) {
	t.Run("while their review is reopened", func(t *testing.T) {
		s := newScene(t)
		s.Policy(policy.LevelUser, policy.Hold)
		older := s.Push(s.acme, "ana@acme.example")
		s.Update(s.acme, older, "ana@else.example", true)
		review := s.reject(older)
		holder := s.loseAddress(s.acme, older, "ana@else.example")
		s.ok(s.Admin().Reopen(s.ctx, review))
		s.ok(s.edit(holder, roster.UserChange{Suspended: new(true)}))
		s.expect(older, "held acme hold:unlisted_domain")
	})
	t.Run("by a merger", func(t *testing.T) {
		s := newScene(t)
		s.Policy(policy.LevelUser, policy.Hold)
		older := s.Push(s.acme, "ana@acme.example")
		s.loseAddress(s.acme, older, "ana@else.example")
		s.barAt(s.bolt, "ana@acme.example")
		s.ok(s.Admin().MergeCompanies(s.ctx, "bolt", "acme"))
		s.expect(older, "held acme hold:unlisted_domain")
	})
	t.Run("by a domain's rename", func(t *testing.T) {
		s := newScene(t)
		s.Policy(policy.LevelUser, policy.Hold)
		s.addDomain("acme", "old.example")
		older := s.Push(s.acme, "ana@acme.example")
		s.loseAddress(s.acme, older, "ana@else.example")
		s.barAt(s.acme, "ana@old.example")
		s.ok(s.Admin().RenameDomain(s.ctx, "acme", roster.DomainRename{From: "old.example", To: "acme.example"}))
		s.expect(older, "held acme hold:unlisted_domain")
	})
}

func TestABarInOneCompanyAdmitsNobodyToAnother(t *testing.T) {
	t.Run("who waited behind an erased person's bar", func(t *testing.T) {
		s := newScene(t)
		ana := s.Push(s.acme, "ana@acme.example")
		s.ok(s.edit(ana, roster.UserChange{Suspended: new(true)}))
		again := s.twin(s.acme, "ana@acme.example")
		s.ok(s.Admin().Erase(s.ctx, ana))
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
