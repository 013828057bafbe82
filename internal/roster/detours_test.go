package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func TestNoWayBackByADetour(t *testing.T) {
	// mayMove changes an address on the user's own page, if that lets them.
	mayMove := func(s *scene, from, to string) {
		if _, err := s.askToMove(s.visit(from).Pass, to); err == nil {
			s.Follow(to)
		}
	}
	load := func(s *scene, file string) { _, _ = imports.Users(s.ctx, s.Admin(), []byte(file), imports.Options{}) }
	tryEach(t, map[string]func(*scene){
		"merge: deactivated, and a signup without a company": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.switchOff(ana)
			s.mergeInto(s.signUp("ana@home.example", ""), ana)
			s.expectOut(ana)
			if s.User(ana).State == query.UserHeld {
				mayMove(s, "ana@home.example", "ana@dune.example")
			}
			s.expectOut(ana)
			s.expectShutOutOf("dune", "ana@dune.example")
		},
		"merge: deleted, and their held signup": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.ok(people.Delete(s.ctx, s.Admin(), ana))
			second := s.signUp("ana@dune.example", "")
			s.expect(second, "held dune hold:left_before")
			if _, err := s.mergeUsers(second, ana, ""); err == nil {
				s.expectOut(ana)
			}
			s.expectShutOutOf("dune", "ana@dune.example")
		},
		"merge: transferred, deactivated, and their held signup": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
			s.switchOff(ana)
			s.fails(query.ErrConflict, "waits to join another company")(s.mergeUsers(s.signUp("ana@dune.example", ""), ana, ""))
			s.expectOut(ana)
		},
		"merge: nonmember, and their held signup": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
			s.mergeInto(s.signUp("ana+x@dune.example", ""), ana)
			s.expectOut(ana)
		},
		"adoption: tagged from the start": func(s *scene) {
			ana := s.signUp("ana+x@dune.example", "")
			idp := s.Connection("dune-idp", "dune")
			s.Update(idp, s.Push(idp, "ana@dune.example"), "ana@dune.example", false)
			s.letHandoverEnd()
			s.expectOut(ana)
		},
		"adoption: moved to the other domain": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.byHand("ana@acme.example")
			s.Contact("acme", "ana@acme.example")
			mayMove(s, "ana@acme.example", "ana@apex.example")
			s.Update(s.acme, s.Push(s.acme, "ana@acme.example"), "ana@acme.example", false)
			s.letHandoverEnd()
			s.expectOut(ana)
			s.expectShutOutOf("acme", "ana@apex.example")
		},
		"adoption: one tag and then another": func(s *scene) {
			ana := s.byHand("ana@acme.example")
			mayMove(s, "ana@acme.example", "ana+x@acme.example")
			mayMove(s, "ana+x@acme.example", "ana+y@acme.example")
			s.Update(s.acme, s.Push(s.acme, "ana@acme.example"), "ana@acme.example", false)
			s.expectOut(ana)
		},
		"rejection: reopening a second ends the first": func(s *scene) {
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			ana := s.Push(s.acme, "a.reyes@acme.example")
			s.reject(ana)
			s.Update(s.acme, ana, "ana@acme.example", true)
			s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(ana)))
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
			s.Update(s.acme, ana, "a.reyes@acme.example", true)
			s.expectOut(ana)
		},
		"rejection: an address from before they had a company": func(s *scene) {
			s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			ana := s.signUp("a.reyes@sand.example", "")
			mayMove(s, "a.reyes@sand.example", "ana@dune.example")
			s.reject(ana)
			s.capAt("dune", 0)
			s.addDomain("dune", "sand.example")
			s.expectOut(s.signUp("a.reyes@sand.example", ""))
		},
		"rejection: the company rejoins under a new slug": func(s *scene) {
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			s.reject(s.signUp("ana@dune.example", ""))
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "dune.example")
			s.expectOut(s.signUp("ana@dune.example", ""))
		},
		"rejection: a tag by a contact": func(s *scene) {
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			ana := s.signUp("ana@dune.example", "")
			s.reject(ana)
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
			if s.Portal(s.Contact("dune", "office@dune.example")).Invite(s.ctx, "Ana", "ana+x@dune.example") == nil {
				s.Follow("ana+x@dune.example")
			}
			s.expectOut(s.newest())
		},
		"portal: the new company merges into the old": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
			s.ok(companies.Merge(s.ctx, s.Admin(), "bolt", "dune"))
			s.expectShutOutOf("dune", "ana@bolt.example")
		},
		"portal: the other domain is removed": func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.Contact("acme", "ana@apex.example")
			s.Update(s.acme, s.Push(s.acme, "ana@acme.example"), "ana@acme.example", false)
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "apex.example"))
			s.expectShutOutOf("acme", "ana@apex.example")
		},
		"portal: suspended, and named with a tag": func(s *scene) {
			ana := s.Push(s.bolt, "ana@bolt.example")
			s.Contact("dune", "ana+dune@bolt.example")
			s.shutOut(ana)
			s.expectShutOutOf("dune", "ana+dune@bolt.example")
		},
		"portal: rejected": func(s *scene) {
			s.Contact("dune", "ana@dune.example")
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			s.reject(s.signUp("ana@dune.example", ""))
			s.expectShutOutOf("dune", "ana@dune.example")
		},
		"portal: a signup at the other domain": func(s *scene) {
			s.addDomain("dune", "sand.example")
			s.Contact("dune", "ana@sand.example")
			s.switchOff(s.byHand("ana@dune.example"))
			s.expectOut(s.signUp("ana@sand.example", ""))
			s.expectShutOutOf("dune", "ana@sand.example")
		},
		"import: the row names the company": func(s *scene) {
			s.Update(s.acme, s.Push(s.acme, "ana@acme.example"), "ana@acme.example", false)
			load(s, "email,company\nana@apex.example,acme")
			s.expectOut(s.newest())
		},
		"import: a kind takes them back to the company": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(s.edit(ana, people.Change{Kind: new(model.Individual), Company: new("")}))
			load(s, "email,kind\nana@dune.example,representative")
			if s.User(ana).Company == "dune" {
				s.expectOut(ana)
			}
		},
		"import: a deleted user's tag": func(s *scene) {
			s.ok(people.Delete(s.ctx, s.Admin(), s.byHand("ana@dune.example")))
			load(s, "email\nana+x@dune.example")
			if id := s.newest(); id != "" {
				s.expectOut(id)
			}
		},
	})
}

func TestKeepingLeaversOutHarmsNobodyElse(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a rejection bars a colleague on leave": func(s *scene) {
			ben := s.Push(s.acme, "ben@acme.example")
			ana := s.twin(s.acme, "ben@acme.example") // a typo
			s.Update(s.acme, ana, "ana@else.example", true)
			s.Update(s.acme, ben, "ben@acme.example", false)
			s.expectOut(ana)
			s.reject(ana)
			s.Update(s.acme, ben, "ben@acme.example", true)
			s.expect(ben, "member acme ben@acme.example")
		},
		"a shared successor sends someone whom it may not adopt": func(s *scene) {
			ana := s.Push(s.acme, "ana@else.example")
			s.ok(s.approve(ana, people.Approval{}))
			s.release("acme-idp")
			s.Push(s.shared, "ben@acme.example")
			sent := s.Push(s.shared, "ana@else.example")
			s.letHandoverEnd()
			if !s.User(ana).Member && !s.User(sent).Member {
				s.t.Errorf("they were sent, and are %s and %s", s.User(ana).State, s.User(sent).State)
			}
		},
		"an admin names a namesake at a company with an IdP, which sends them": func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.Update(s.acme, s.Push(s.acme, "john@acme.example"), "john@acme.example", false)
			s.nameContacts("acme", "john@apex.example")
			s.expectContacts("acme", "john@apex.example "+s.Push(s.acme, "john@apex.example"))
		},
		"a merger forgets a contact on leave": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.Contact("acme", "ana@acme.example")
			s.Update(s.acme, ana, "ana@acme.example", false)
			s.ok(companies.Merge(s.ctx, s.Admin(), "acme", "bolt"))
			s.Update(s.acme, ana, "ana@acme.example", true)
			s.expectContacts("bolt", "ana@acme.example "+ana)
		},
		"another IdP asserts our address, and is suspended or rejected": func(s *scene) {
			s.shutOut(s.Push(s.bolt, "ana@acme.example"))
			s.reject(s.Push(s.bolt, "ben@acme.example"))
			s.expect(s.Push(s.acme, "ana@acme.example"), "member acme ana@acme.example")
			s.expect(s.Push(s.acme, "ben@acme.example"), "member acme ben@acme.example")
		},
	})
}

func TestNoWayBackThroughAnotherRecord(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a deleted user's exported row, and the next user at their address": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(people.Delete(s.ctx, s.Admin(), ana))
			next, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Kind: new(model.Individual)})
			s.ok(err)
			s.importStale(exportHeader + ana + ",ana@dune.example,,dune,representative,true,false,member,")
			s.expect(next.ID, "member ana@dune.example")
		},
		"a row that moves another user to a leaver's name": func(s *scene) {
			s.switchOff(s.byHand("ana@dune.example"))
			cy := s.byHand("cy@dune.example")
			s.importStale("id,email\n" + cy + ",ana+x@dune.example")
			s.expect(cy, "member dune cy@dune.example")
		},
		"an individual with the same name at another domain": func(s *scene) {
			add := func(email string) string {
				u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: &email, Kind: new(model.Individual)})
				s.ok(err)
				return u.ID
			}
			s.switchOff(add("ana@one.example"))
			other := add("ana@two.example")
			s.move(s.visit("ana@two.example").Pass, "ana+x@one.example")
			s.expect(other, "member ana@two.example hold:address_taken")
		},
		"a second record that lay dormant while the first was suspended": func(s *scene) {
			first, second := s.byHand("ana@dune.example"), s.byHand("ana@else.dune.example")
			s.SetStatus("dune", model.Former)
			s.shutOut(first)
			s.SetStatus("dune", model.Active)
			s.expect(second, "held dune hold:left_before")
			s.ok(s.edit(first, people.Change{Suspended: new(false)}))
			s.expectOut(second)
		},
		"a second record that waited while the first was suspended": func(s *scene) {
			s.addDomain("dune", "sand.example")
			first, second, portal := s.byHand("ana@dune.example"), s.byHand("ana@sand.example"), s.Contact("dune", "office@dune.example")
			s.switchOff(second)
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "sand.example"))
			s.addDomain("bolt", "sand.example")
			s.ok(s.Portal(portal).Reactivate(s.ctx, second))
			s.shutOut(first)
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "bolt", "sand.example"))
			s.addDomain("dune", "sand.example")
			s.expect(second, "held dune hold:left_before")
			s.ok(s.edit(first, people.Change{Suspended: new(false)}))
			s.expectOut(second)
		},
	})
}
