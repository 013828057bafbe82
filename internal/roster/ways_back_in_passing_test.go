package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

func TestALapseDoesNotMakeTwoIdPsOfOneNameOne(t *testing.T) {
	story := func(successor string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.nameContacts("acme", "office@acme.example")
			old := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.release("acme-idp")
			s.daysPass(1)
			ana := s.pushListing(s.Connection(successor, "acme"), listing("n1", "Ana", "ana@apex.example"))
			s.letHandoverEnd()
			s.expect(old, "inactive acme")
			s.release(successor)
			s.shutOut(ana)
			office := s.enter("office@acme.example")
			s.ok(s.Portal(office).Reactivate(s.ctx, old))
			s.expectOut(old)
		}
	}
	tryEach(t, map[string]func(*scene){"the same name": story("acme-idp"), "another name": story("acme-new")})
}

func TestASuspensionReachesAKeptUserOfAnEarlierIdPOfTheSameName(t *testing.T) {
	story := func(second, third string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			old := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.release("acme-idp")
			s.ok(s.edit(old, people.Change{Kept: new(true)}))
			s.daysPass(1)
			ana := s.pushListing(s.Connection(second, "acme"), listing("n1", "Ana", "ana@apex.example"))
			s.daysPass(1)
			s.release(second)
			s.Connection(third, "acme")
			s.shutOut(ana)
			s.expectOut(old)
		}
	}
	tryEach(t, map[string]func(*scene){"the same name": story("acme-idp", "acme-idp"), "other names": story("second", "third")})
}

func TestNoBulkApprovalReturnsWhoWasMovedOut(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"transferred to a company that is then suspended": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
			s.SetStatus("bolt", model.Suspended)
			s.moveOwn("ana@bolt.example", "ana@dune.example")
			s.expect(ana, "nonmember bolt ana@bolt.example hold:other_company")
			s.approveEach(people.ReviewFilter{Reason: policy.OtherCompany}, people.Approval{Company: "dune"})
			s.expectOut(ana)
		},
		"has_idp hides left_before": func(s *scene) {
			secrets, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "group", Companies: []string{"dune"}})
			s.ok(err)
			ana := s.Push(secrets.Token, "ana@dune.example")
			s.Update(secrets.Token, ana, "ana@dune.example", false)
			s.Update(secrets.Token, ana, "ana@bolt.example", true)
			s.release("group")
			s.Connection("dune-idp", "dune")
			s.expect(ana, "held hold:no_company")
			s.moveOwn("ana@bolt.example", "ana@dune.example")
			s.approveEach(people.ReviewFilter{Reason: policy.HasIdP}, people.Approval{})
			s.expectOut(ana)
		},
	})
}

func TestAContactWhoLeftUnderANewSlugDoesNotReturnWithTheOld(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.Contact("dune", "ana@dune.example")
	s.SetStatus("dune", model.Former)
	s.Company("dune2", "dune.example", "sand.example")
	idp := s.Connection("dune-idp", "dune2")
	s.offboard(idp, s.Push(idp, "ana@dune.example"))
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune2", "dune.example"))
	s.SetStatus("dune", model.Active)
	s.expectShutOutOf("dune", "ana@dune.example")
}

func TestADeletionClosesThePortalAsADeactivationDoes(t *testing.T) {
	story := func(end func(*scene, string, *model.Account)) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.Contact("acme", "ana@acme.example")
			s.Push(s.acme, "ben@acme.example")
			s.capAt("acme", 1)
			ana := s.sendAs(s.acme, "Ana Reyes", "ana@apex.example")
			s.expect(ana.UserID, "held acme hold:over_cap")
			end(s, s.acme, ana)
			s.expectShutOutOf("acme", "ana@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"deleted":     story((*scene).deleteAccount),
		"deactivated": story(func(s *scene, token string, u *model.Account) { s.offboard(token, u.SCIMID) }),
	})
}

func TestAFileAddsNoIndividualWhoWasMadeANonmember(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	ana, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana+assoc@home.example"), Kind: new(model.Individual)})
	s.ok(err)
	s.ok(s.edit(ana.ID, people.Change{Kind: new(model.Nonmember)}))
	s.importRows("email,kind\nana@home.example,individual")
	s.expectOut(s.newest())
}

func TestAReactivationAdmitsNoHeldSecondRecordInPassing(t *testing.T) {
	story := func(leaver func(*scene) (like string)) func(*scene) {
		return func(s *scene) {
			again := s.signUp(leaver(s), "")
			s.expectOut(again)
			s.switchOff(again)
			_, _ = s.edit(again, people.Change{Active: new(true)})
			s.expectOut(again)
		}
	}
	tryEach(t, map[string]func(*scene){
		"behind an individual who was made a nonmember": story(func(s *scene) string {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Kind: new(model.Individual)})
			s.ok(err)
			s.ok(s.edit(u.ID, people.Change{Kind: new(model.Nonmember)}))
			return "ana+x@dune.example"
		}),
		"behind a suspended user's second record": story(func(s *scene) string {
			s.addDomain("dune", "sand.example")
			ana := s.byHand("ana@dune.example")
			s.byHand("ana@sand.example")
			s.moveOwn("ana@sand.example", "a.reyes@dune.example")
			s.shutOut(ana)
			return "a.reyes+x@dune.example"
		}),
	})
}

func TestAReleaseFindsAnEndingWhoseAccountWasDeletedSince(t *testing.T) {
	story := func(deletes bool) func(*scene) {
		return func(s *scene) {
			ana := s.sendAs(s.acme, "Ana Reyes", "ana@acme.example")
			s.deactivateAccount(s.acme, ana)
			s.daysPass(1)
			second := s.sendAs(s.Connection("trial", "acme"), "Ana Reyes", "ana@acme.example")
			s.ok(s.mergeUsers(second.UserID, ana.UserID, second.SCIMID))
			if s.daysPass(30); deletes {
				s.deleteAccount(s.acme, ana)
			}
			s.release("trial")
			s.expectOut(ana.UserID)
		}
	}
	tryEach(t, map[string]func(*scene){"only deactivated": story(false), "deleted": story(true)})
}
