package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func TestOnlyAnAdminClosesAReopenedApprovalOfALeaver(t *testing.T) {
	story := func(end func(*scene, string), meanwhile func(*scene)) func(*scene) {
		return func(s *scene) {
			end(s, s.byHand("ana@dune.example"))
			second := s.signUp("ana+x@dune.example", "")
			approved, err := s.approve(second, people.Approval{})
			s.ok(err)
			s.daysPass(1)
			s.ok(people.Reopen(s.ctx, s.Admin(), approved.ID))
			s.ReviewOf(second)
			meanwhile(s)
			if u := s.User(second); u.Member && u.OpenReview == nil {
				s.t.Errorf("she is a member at %s, and no admin is asked any more", u.Address)
			}
		}
	}
	thereAndBack := func(s *scene) {
		s.moveOwn("ana+x@dune.example", "reyes@dune.example")
		s.moveOwn("ana+x@dune.example", "ana+x@dune.example")
	}
	rejoin := func(s *scene) {
		s.SetStatus("dune", model.Former)
		s.SetStatus("dune", model.Active)
	}
	tryEach(t, map[string]func(*scene){
		"deactivated, and she changes her address and back": story((*scene).switchOff, thereAndBack),
		"suspended, and she changes her address and back":   story((*scene).shutOut, thereAndBack),
		"deactivated, and the company rejoins":              story((*scene).switchOff, rejoin),
	})
}

func TestAnApprovalBesideANonmemberAnswersForNoLaterEnding(t *testing.T) {
	story := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			second, ana := s.twoRecords()
			s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
			s.ok(s.approve(second, people.Approval{}))
			s.daysPass(300)
			end(s, ana)
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"her IdP deactivates her": story(func(s *scene, id string) { s.offboard(s.acme, id) }),
		"an admin suspends her":   story((*scene).shutOut),
	})
}

func TestAnApprovalOfAnotherNameAnswersForNoSuspension(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.addDomain("dune", "sand.example")
	s.byHand("sales@dune.example")
	s.moveOwn("sales@dune.example", "ben@dune.example")
	second, ana := s.signUp("ana@sand.example", ""), s.byHand("ana@dune.example")
	s.switchOff(ana)
	s.moveOwn("ana@sand.example", "sales@dune.example")
	s.expect(second, "member dune ana@sand.example hold:address_taken")
	s.ok(s.approve(second, people.Approval{}))
	s.shutOut(ana)
	s.expectOut(second)
}

func TestAnAdministratorDoesNotOutlastAStaffUserWhoseKindChanged(t *testing.T) {
	story := func(leave func(s *scene, token, id string)) func(*scene) {
		return func(s *scene) {
			staff, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "staff", Kind: model.Staff})
			s.ok(err)
			second, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana+admin@association.example"), Kind: new(model.Administrator)})
			s.ok(err)
			leave(s, staff.Token, s.Push(staff.Token, "ana@association.example"))
			s.expectOut(second.ID)
		}
	}
	tryEach(t, map[string]func(*scene){
		"made a nonmember, and deactivated": story(func(s *scene, token, id string) {
			s.ok(s.edit(id, people.Change{Kind: new(model.Nonmember)}))
			s.offboard(token, id)
		}),
		"transferred to a company": story(func(s *scene, _, id string) {
			s.ok(s.edit(id, people.Change{Kind: new(model.Representative), Company: new("dune"), Email: new("ana@dune.example")}))
		}),
	})
}

func TestAnEndingFindsAnAddressThatWasConfirmedWithoutACompany(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	second := s.signUp("ana@sand.example", "")
	s.moveOwn("ana@sand.example", "reyes@dune.example")
	s.expect(second, "member dune reyes@dune.example")
	s.addDomain("dune", "sand.example")
	idp := s.Connection("dune-idp", "dune")
	s.offboard(idp, s.Push(idp, "ana@sand.example"))
	s.expectOut(second)
}

func TestAFormerCompanysIdPEndsASecondRecordThoughTheUserHasASpareAccount(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	ana, spare := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "reyes@acme.example")
	s.ok(s.mergeUsers(spare, ana, ana))
	s.SetStatus("acme", model.Former)
	s.Company("acme2", "acme.example")
	second := s.signUp("ana@acme.example", "")
	s.ok(s.approve(second, people.Approval{}))
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
	s.expectOut(second)
}

func TestErasingAUserHoldsTheirSecondRecordThatWaits(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.capAt("dune", 1)
	ben := s.byHand("ben@dune.example")
	second := s.signUp("ana@dune.example", "")
	s.moveOwn("ana@dune.example", "reyes@dune.example")
	s.expect(second, "held dune hold:over_cap")
	s.ok(retention.Erase(s.ctx, s.Admin(), s.byHand("ana@dune.example")))
	s.switchOff(ben)
	s.expectOut(second)
}
