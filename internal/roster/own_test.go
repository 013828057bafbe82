package roster_test

import (
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

// visit follows a link to a user's own page.
func (s *scene) visit(email string) selfservice.Followed {
	s.t.Helper()
	s.ok(s.Public().AskForOwnPage(s.ctx, email))
	return s.Follow(email)
}

func (s *scene) askToMove(pass, email string) (selfservice.Forecast, error) {
	own, err := s.Public().OwnPage(pass)
	if err != nil {
		return selfservice.Forecast{}, err
	}
	return own.ChangeAddress(s.ctx, email)
}

func (s *scene) move(pass, email string) selfservice.Followed {
	s.t.Helper()
	s.ok(s.askToMove(pass, email))
	return s.Follow(email)
}

func TestAUsersOwnChangeIsJudgedAsAChange(t *testing.T) {
	s := openScene(t)
	s.eachPolicy(func(name string, level policy.Level, action policy.Verdict) {
		old, to := name+"@dune.example", name+"@else.example"
		id := s.byHand(old)
		pass := s.visit(old).Pass
		verdict := policy.Accept
		if level == policy.LevelUser || level == policy.LevelAdmin {
			verdict = action
		}
		forecast, err := s.askToMove(pass, to)
		theirs, theirErr := s.askToMove(pass, name+"@bolt.example")
		if verdict == policy.Reject {
			s.fails(query.ErrRefused, "else.example is not accepted here")(err)
			s.fails(query.ErrRefused, "bolt.example is not accepted here")(theirErr)
			return
		}
		if want := (selfservice.Forecast{Outside: verdict != policy.Accept, Waits: verdict == policy.Hold}); err != nil || forecast != want || theirErr != nil || theirs != want {
			t.Fatalf("the forecasts are %+v, %v and for another company's domain %+v, %v; want %+v", forecast, err, theirs, theirErr, want)
		}
		s.expect(id, "member dune "+old)
		s.expectMail(old)
		s.Follow(name + "@bolt.example")
		s.expect(id, "member dune "+old+" hold:other_company")

		s.move(pass, to)
		s.expect(id, map[policy.Verdict]string{
			policy.Accept: "member dune " + to,
			policy.Flag:   "member dune " + to + " flag:unlisted_domain",
			policy.Hold:   "member dune " + old + " hold:unlisted_domain",
		}[verdict])
		s.expectMail(old, "Your email is being changed", "Your email is being changed")
	})
}

func TestWhoMayNotChangeTheirAddress(t *testing.T) {
	s := openScene(t)
	s.Push(s.acme, "managed@acme.example")
	s.ok(s.edit(s.byHand("gone@dune.example"), people.Change{Active: new(false)}))
	s.ok(s.edit(s.byHand("suspended@dune.example"), people.Change{Suspended: new(true)}))
	s.reject(s.signUp("rejected@else.example", ""))
	for email, state := range map[string]query.UserState{
		"managed@acme.example": query.UserMember, "gone@dune.example": query.UserInactive,
		"suspended@dune.example": query.UserSuspended, "rejected@else.example": query.UserRejected,
	} {
		if got := s.visit(email); got.Pass != "" || got.Standing.State != state || got.Standing.Managed != (state == query.UserMember) {
			t.Errorf("%s: the pass is %q, and the standing %+v", email, got.Pass, got.Standing)
		}
	}
}

func TestAChangeEndsWithTheRightToMakeIt(t *testing.T) {
	s := openScene(t)
	for local, end := range map[string]func(id, email string){
		"adopted":     func(_, email string) { s.Push(s.acme, email) },
		"suspended":   func(id, _ string) { s.ok(s.edit(id, people.Change{Suspended: new(true)})) },
		"deactivated": func(id, _ string) { s.ok(s.edit(id, people.Change{Active: new(false)})) },
		"readdressed": func(id, _ string) { s.ok(s.edit(id, people.Change{Email: new("other@acme.example")})) },
		"deleted":     func(id, _ string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) },
	} {
		t.Log(local)
		email, private := local+"@acme.example", local+"@else.example"
		id := s.byHand(email)
		pass := s.visit(email).Pass
		s.ok(s.askToMove(pass, private))
		secret := s.Link(private)
		end(id, email)
		s.fails(query.ErrUnauthenticated, "ended")(s.askToMove(pass, private))
		s.fails(query.ErrNotFound, "this link")(s.Public().Follow(s.ctx, secret, ""))
	}
	s.byHand("slow@dune.example")
	pass := s.visit("slow@dune.example").Pass
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
	s.Advance(30 * time.Minute)
	s.fails(query.ErrUnauthenticated, "ended")(s.askToMove(pass, "slower@dune.example"))
}

func TestAHeldChange(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelUser, policy.Hold)
	ana, ben := s.byHand("ana@dune.example"), s.byHand("ben@dune.example")
	pass := s.visit("ana@dune.example").Pass

	s.ok(s.askToMove(pass, "typo@else.example"))
	withdrawn := s.Link("typo@else.example")
	if got := s.move(pass, "ana@else.example"); got.Pass != "" || *got.Standing != (selfservice.OwnStanding{State: query.UserMember, Asked: "ana@else.example", Promised: true}) {
		t.Errorf("whoever reads the new mailbox, who may be a stranger, gets %q and %+v", got.Pass, got.Standing)
	}
	s.fails(query.ErrNotFound, "withdrawn")(s.Public().Follow(s.ctx, withdrawn, ""))
	s.reject(ana)
	s.expectMail("ana@else.example", "Your request awaits approval", "Your request was declined")
	s.expectMail("ana@dune.example", "Your email is being changed", "Your new email was declined")

	s.move(pass, "ben@dune.example")
	s.expect(ana, "member dune ana@dune.example hold:address_taken")
	s.expect(ben, "member dune ben@dune.example")
	s.fails(query.ErrRefused, "declined")(s.askToMove(pass, "ana@else.example"))
	s.move(pass, "ana@dune.example")
	s.expect(ana, "member dune ana@dune.example")
}

func TestOnlyAnAdminMovesAUserToALeaversAddress(t *testing.T) {
	s := openScene(t)
	for local, leave := range map[string]func(id, email string){
		"deactivated": func(id, email string) { s.Update(s.acme, id, email, false) },
		"deleted":     func(id, _ string) { s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion)) },
	} {
		for _, when := range []string{"before", "after"} {
			email, own := local+"-"+when+"@acme.example", "second-"+local+"-"+when+"@acme.example"
			t.Log(email)
			leaver, second := s.Push(s.acme, email), s.byHand(own)
			s.Contact("acme", email)
			if when == "before" {
				s.move(s.visit(own).Pass, email)
			}
			if leave(leaver, email); when == "after" {
				s.move(s.visit(own).Pass, email)
			}
			s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Company: "acme"}}, people.Approval{}))
			// Who had the mailbox while it was the leaver's may be the leaver.
			s.expect(second, map[string]string{"before": "held acme hold:left_before", "after": "member acme " + own + " hold:address_taken"}[when])
			s.ok(s.Public().AskForPortal(s.ctx, email))
			secret := s.Link(email)
			s.fails(query.ErrForbidden, "no longer opens the portal")(s.Public().Follow(s.ctx, secret, ""))

			s.ok(s.approve(second, people.Approval{}))
			s.expect(second, "member acme "+email)
			tagged := local + "-" + when + "+2@acme.example"
			s.move(s.visit(email).Pass, tagged)
			s.expect(second, "member acme "+tagged)
		}
	}

	contact, ana := s.Contact("dune", "office@dune.example"), s.byHand("ana@dune.example")
	s.ok(s.Portal(contact).Deactivate(s.ctx, s.byHand("gone@dune.example")))
	s.ok(s.Portal(contact).ChangeAddress(s.ctx, ana, "gone+2@dune.example"))
	s.Follow("gone+2@dune.example")
	s.expect(ana, "member dune ana@dune.example hold:address_taken")
	s.reject(ana)
	s.expect(ana, "member dune ana@dune.example")
}

func TestDroppingATagGivesNobodyALeaversAddress(t *testing.T) {
	s := openScene(t)
	for local, leave := range map[string]func(id, email string){
		"deactivated": func(id, email string) { s.Update(s.acme, id, email, false) },
		"deleted":     func(id, _ string) { s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion)) },
	} {
		email, tagged := local+"@acme.example", local+"+2@acme.example"
		leave(s.Push(s.acme, email), email)
		second := s.byHand(tagged)
		s.move(s.visit(tagged).Pass, email)
		s.expect(second, "member acme "+tagged+" hold:address_taken")
		s.move(s.visit(tagged).Pass, tagged)
		s.expect(second, "member acme "+tagged)
	}
}
