package roster_test

import (
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// expectSettled judges everyone again, and expects that to write nothing.
func (s *scene) expectSettled() {
	s.t.Helper()
	before := s.State().Revision
	s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
		tx.WakeEveryone()
		return nil
	}))
	if s.State().Revision != before {
		s.t.Fatal("judging everyone again changed something")
	}
}

func TestARejectionHoldsThoughTheReviewOutlivedItsReason(t *testing.T) {
	s := newScene(t)
	s.Push(s.acme, "ana@acme.example")
	s.Push(s.acme, "ben@acme.example")
	signup, mover := s.twin(s.acme, "ana@acme.example"), s.Push(s.acme, "cy@acme.example")
	s.Update(s.acme, mover, "ben@acme.example", true)
	for id, want := range map[string]string{signup: "rejected acme", mover: "member acme cy@acme.example"} {
		r, err := s.approve(id, people.Approval{TakeAddress: true})
		s.ok(err)
		s.ok(people.Reopen(s.ctx, s.Admin(), r.ID))
		s.reject(id)
		s.expect(id, want)
		s.expectSettled()
	}
}

func TestWhoComesBackWithoutAnAddressIsJudgedAsASignup(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.shared, "ana@acme.example")
	s.Update(s.shared, ana, "ana@acme.example", false)
	s.Push(s.acme, "ana@acme.example")
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "acme.example"))
	s.Update(s.shared, ana, "ana@acme.example", true)
	s.expect(ana, "held hold:no_company")
	s.expectSettled()
}

func TestAnApprovalEndsWhenItsAddressPassesOn(t *testing.T) {
	for name, passOn := range map[string]func(*scene){
		"to a member": func(s *scene) { s.byHand("ana@bolt.example") },
		"to an inactive user": func(s *scene) {
			id := s.byHand("ben@bolt.example")
			s.ok(s.edit(id, people.Change{Email: new("ana@bolt.example"), Active: new(false)}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			ana := s.Push(s.acme, "ana@bolt.example")
			s.ok(s.approve(ana, people.Approval{}))
			s.Update(s.acme, ana, "cy@bolt.example", false)
			passOn(s)
			if kept := s.User(ana).Decisions; kept != nil {
				t.Errorf("the decisions are %+v", kept)
			}
			s.expectSettled()
		})
	}
}

func TestAMergedUsersReviewIsNoLongerASignups(t *testing.T) {
	s := newScene(t)
	s.Push(s.acme, "ana@acme.example")
	member := s.byHand("a.reyes@acme.example")
	pushed, err := s.IdP(s.acme).CreateUser(s.ctx, rostertest.Person("twin", "ana@acme.example", true))
	s.ok(err)
	s.ok(people.Merge(s.ctx, s.Admin(), pushed.User.UserID, people.Merger{Into: member}))
	s.expect(member, "member acme a.reyes@acme.example hold:address_taken")
	if s.User(member).OpenReview.Signup {
		t.Error("a member's review says that they are a signup")
	}
}

func TestABarEndsWithAnAddressThatMayHaveBeenANewcomers(t *testing.T) {
	s := newScene(t)
	state := func(id, externalID, email string, active bool) {
		a := rostertest.Person("ana@acme.example", email, active)
		a.ExternalID = externalID
		s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, id, provision.AnyVersion, a))
	}
	ana := s.Push(s.acme, "ana@acme.example")
	state(ana, "1", "ana@acme.example", true)
	s.ok(s.edit(ana, people.Change{Suspended: new(true)}))
	state(ana, "2", "cy@acme.example", false)
	cy := s.Push(s.acme, "cy@acme.example")
	s.expect(cy, "held acme hold:barred")
	state(ana, "2", "ana@acme.example", false)
	s.expect(cy, "member acme cy@acme.example")
	s.expectSettled()
}

func TestADoubtOutlastsAMergeWithAUserWhoseReviewIsNewer(t *testing.T) {
	s := openScene(t)
	signup, held := s.signUp("ana@acme.example", ""), s.Push(s.acme, "ben@else.example")
	s.ok(people.Merge(s.ctx, s.Admin(), held, people.Merger{Into: signup, Account: signup}))
	s.Advance(time.Minute)
	s.ok(s.edit(signup, people.Change{Active: new(false)}))
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Release))
	s.ok(s.Portal(s.Contact("acme", "boss@acme.example")).Reactivate(s.ctx, signup))
	s.expect(signup, "held acme hold:has_idp")
	s.expectSettled()
}

// limited adds a shared connection that serves only acme.
func (s *scene) limited() string {
	s.t.Helper()
	secrets, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "limited", Companies: []string{"acme"}})
	s.ok(err)
	return secrets.Token
}

func TestALapsedRejectionKeepsNobodyInACompany(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.limited(), "ana@acme.example")
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "acme.example"))
	s.reject(ana)
	s.addDomain("bolt", "acme.example")
	s.expect(ana, "held hold:barred")
	s.expectSettled()
}

func TestASeparatedLeaverJoinsNoCompanyThatTheirIdPDidNotServe(t *testing.T) {
	s := newScene(t)
	token := s.limited()
	ana := s.Push(token, "ana@bolt.example")
	for _, externalID := range []string{"1", "2"} {
		for _, active := range []bool{true, false} {
			a := rostertest.Person("ana@bolt.example", "ana@bolt.example", active || externalID == "2")
			a.ExternalID = externalID
			s.ok(s.IdP(token).ReplaceUser(s.ctx, ana, provision.AnyVersion, a))
		}
	}
	s.expect(ana, "held hold:other_person")
	s.reject(ana)
	s.expectSettled()
	s.expect(ana, "inactive")
}

func TestAReopenedApprovalIsNotAnsweredByTheDomainThatItAdded(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.acme, "ana@new.example")
	r, err := s.approve(ana, people.Approval{AddDomain: true})
	s.ok(err)
	s.ok(people.Reopen(s.ctx, s.Admin(), r.ID))
	s.expectSettled()
	s.reject(ana)
	s.expect(ana, "rejected acme")
}

func TestADoubtLastsWhenItArisesAsTheAddressIsTakenAway(t *testing.T) {
	s := openScene(t)
	s.ok(s.edit(s.byHand("ana@dune.example"), people.Change{Active: new(false)}))
	ben := s.byHand("ben@dune.example")
	portal := s.Contact("dune", "boss@dune.example")
	for _, email := range []string{"ana@dune.example", "ben@dune.example"} {
		s.ok(s.Portal(portal).ChangeAddress(s.ctx, ben, email))
		s.Follow(email)
	}
	s.ok(people.Add(s.ctx, s.Admin(), people.Change{Email: new("ben@dune.example"), TakeAddress: true}))
	s.expect(ben, "held dune hold:address_taken")
	s.expectSettled()
}

func TestAChangeOfIdPEvictsNoFlaggedMember(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.shared, "ana@acme.example")
	s.Push(s.acme, "ana@acme.example")
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "acme.example"))
	s.ok(provision.Retire(s.ctx, s.Admin(), "shared", provision.Release))
	s.expect(ana, "member acme ana@acme.example flag:unlisted_domain")
	s.expectSettled()
}

func TestAMergeWithASuspendedUserBarsTheAddressesOfBoth(t *testing.T) {
	s := newScene(t)
	suspended, first := s.byHand("ana@bolt.example"), s.Push(s.acme, "ana@acme.example")
	s.ok(s.edit(suspended, people.Change{Suspended: new(true)}))
	s.Update(s.acme, first, "ben@acme.example", true)
	second := s.byHand("ana@acme.example")
	s.ok(people.Merge(s.ctx, s.Admin(), second, people.Merger{Into: suspended, Account: suspended}))
	s.Update(s.acme, first, "ana@acme.example", true)
	s.expect(first, "member acme ben@acme.example hold:barred")
}

func TestAReopenedReviewHasTheDoubtsOfToday(t *testing.T) {
	s := openScene(t)
	ana := s.signUp("ana@dune.example", "")
	s.ok(s.Portal(s.Contact("dune", "boss@dune.example")).ChangeAddress(s.ctx, ana, "ana@acme.example"))
	s.Follow("ana@acme.example")
	review := s.reject(ana)
	s.Push(s.acme, "ana@acme.example")
	s.ok(people.Reopen(s.ctx, s.Admin(), review))
	s.expectSettled()
}

func TestAMergeAdmitsNoRepresentativeOfNoCompany(t *testing.T) {
	s := newScene(t)
	held := s.Push(s.shared, "ana@else.example")
	staff, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@staff.example"), Kind: new(model.Staff)})
	s.ok(err)
	s.ok(people.Merge(s.ctx, s.Admin(), held, people.Merger{Into: staff.ID}))
	s.expect(staff.ID, "held hold:no_company")
}

func TestAnAdoptedGroupKeepsNoUserOfAnotherIdP(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.acme, "ana@acme.example")
	s.Group(s.acme, "legal", ana)
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Release))
	s.Push(s.shared, "ana@acme.example")
	s.Group(s.Connection("acme-idp", "acme"), "legal")
	if groups := s.User(ana).Groups; groups != nil {
		t.Errorf("she is in %+v, whose IdP can't remove her", groups[0])
	}
}

func TestAUserWhoWasAdoptedInactiveIsComparedByExternalID(t *testing.T) {
	s := newScene(t)
	ana := s.byHand("ana@acme.example")
	a := rostertest.Person("ana@acme.example", "ana@acme.example", false)
	a.ExternalID = "1"
	s.ok(s.IdP(s.acme).CreateUser(s.ctx, a))
	a.ExternalID, a.Active = "2", new(true)
	s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, a))
	s.expect(ana, "held acme hold:other_person")
}

func TestARejectedChangeBarsOnceTheKeptAddressIsLost(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, ana, "ana@new.example", true)
	s.reject(ana)
	s.ok(s.approve(s.twin(s.acme, "ana@acme.example"), people.Approval{TakeAddress: true}))
	s.expect(ana, "rejected acme")
	s.addDomain("acme", "new.example")
	s.expect(ana, "held acme hold:barred")
}

func TestAReopenedSignupsDoubtPassesToItsNextReview(t *testing.T) {
	s := openScene(t)
	s.ok(s.edit(s.byHand("ana@dune.example"), people.Change{Active: new(false)}))
	ana := s.signUp("ana@dune.example", "")
	r, err := s.approve(ana, people.Approval{})
	s.ok(err)
	s.ok(people.Reopen(s.ctx, s.Admin(), r.ID))
	s.ok(s.Portal(s.Contact("dune", "boss@dune.example")).ChangeAddress(s.ctx, ana, "cy@dune.example"))
	s.Follow("cy@dune.example")
	s.expectSettled()
	s.expect(ana, "member dune ana@dune.example hold:left_before")
}

func TestGivingAnInactiveUserAnAddressEndsTheApprovalOfHavingNone(t *testing.T) {
	s := newScene(t)
	ana := s.twin(s.acme, "")
	s.ok(s.approve(ana, people.Approval{}))
	s.Update(s.acme, ana, "ana@acme.example", false)
	s.ok(s.edit(ana, people.Change{TakeAddress: true}))
	s.expectSettled()
}

func TestATwinWhoWasRejectedForTheirOwnBarTakesOver(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.acme, "ana@acme.example")
	s.ok(s.edit(ana, people.Change{Suspended: new(true)}))
	s.reject(s.Push(s.shared, "ana@acme.example"))
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Release))
	s.expect(ana, "suspended acme ana@acme.example")
	s.expectSettled()
}

func TestTheRejectionOfASignupOutlastsItsCompanysIdP(t *testing.T) {
	s := openScene(t)
	s.Push(s.shared, "ben@dune.example")
	cy := s.signUp("cy@dune.example", "")
	s.Advance(time.Minute)
	r, err := s.approve(cy, people.Approval{})
	s.ok(err)
	s.ok(people.Reopen(s.ctx, s.Admin(), r.ID))
	s.reject(cy)
	s.ok(provision.Retire(s.ctx, s.Admin(), "shared", provision.Release))
	s.expectSettled()
	s.expect(cy, "rejected dune")
}

func TestWhatANonmemberAsksForBearsOnThoseWhoWait(t *testing.T) {
	s := newScene(t)
	s.OpenPages()
	ana := s.Push(s.acme, "ana@acme.example")
	s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
	s.ok(s.edit(s.byHand("cy@bolt.example"), people.Change{Email: new("ben@else.example")}))
	signup := s.signUp("ben+x@else.example", "")
	s.Update(s.acme, ana, "ben@else.example", true)
	s.expectSettled()
	if doubt := s.User(signup).OpenReview.Doubt; doubt != policy.LeftBefore {
		t.Errorf("the doubt is %q", doubt)
	}
}

func TestAHoldForAnotherEmailEndsWithThatEmail(t *testing.T) {
	s := newScene(t)
	s.setPolicy(companies.PolicyChange{Level: new(policy.LevelSignup)})
	s.shutOut(s.Push(s.acme, "cy@acme.example"))
	ana, invalid := s.Push(s.acme, "ana@acme.example"), rostertest.Person("ana", "ana@acme.example.", true)
	listing := invalid
	listing.Emails = append(listing.Emails, policy.Email{Value: "cy@acme.example"})
	s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, listing))
	s.expect(ana, "member acme ana@acme.example hold:barred")
	s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, invalid))
	s.expectSettled()
}

func TestAMergerMakesAListedEmailCount(t *testing.T) {
	s := newScene(t)
	s.Company("core", "core.example")
	listing := rostertest.Person("ana", "ana@acme.example", true)
	listing.Emails = append(listing.Emails, policy.Email{Value: "ben@core.example"})
	s.shutOut(s.pushListing(s.acme, listing))
	ben := s.Push(s.bolt, "ben@core.example")
	s.expect(ben, "held bolt hold:other_company")
	s.ok(companies.Merge(s.ctx, s.Admin(), "acme", "core"))
	s.expect(ben, "held bolt hold:barred")
}

func TestAMemberWhoAsksForNoAddressAgainIsFlagged(t *testing.T) {
	s := newScene(t)
	s.setPolicy(companies.PolicyChange{Level: new(policy.LevelNever)})
	ana, err := s.create(s.acme, "ana", "")
	s.ok(err)
	s.setPolicy(companies.PolicyChange{Level: new(policy.LevelUser)})
	s.ok(s.replace(s.acme, ana, "ana@elsewhere.example", true))
	s.ok(s.replace(s.acme, ana, "ana@acme.example.", true))
	s.expect(ana, "member acme flag:no_address")
	s.expectSettled()
}
