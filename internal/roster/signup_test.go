package roster_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

var levels = []policy.Level{policy.LevelNever, policy.LevelSignup, policy.LevelUser, policy.LevelAdmin}

// openScene adds dune, which has no IdP, and turns the public pages on.
func openScene(t *testing.T) *scene {
	s := newScene(t)
	s.Company("dune", "dune.example")
	s.OpenPages()
	return s
}

// newest returns the id of the user who was added last.
func (s *scene) newest() (id string) {
	for u := range model.CountingAccounts(s.State()) {
		id = u.UserID
	}
	return id
}

func (s *scene) sendSignup(email, company string) (selfservice.Forecast, error) {
	return s.Public().SignUp(s.ctx, selfservice.Signup{Name: "An applicant", Email: email, Company: company})
}

// signUp sends the form, follows its link, and returns the newest user.
func (s *scene) signUp(email, company string) string {
	s.t.Helper()
	s.ok(s.sendSignup(email, company))
	s.Follow(email)
	return s.newest()
}

// expectMail compares the subjects of the letters to an address, less those with a link.
func (s *scene) expectMail(to string, want ...string) {
	s.t.Helper()
	var got []string
	for _, letter := range s.Letters(to) {
		if letter.Link == "" {
			got = append(got, letter.Subject)
		}
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("%s was mailed %q, want %q", to, got, want)
	}
}

// eachPolicy sets every level with every action that goes with it, and calls f with a name for the pair.
func (s *scene) eachPolicy(f func(name string, level policy.Level, action policy.Verdict)) {
	for _, level := range levels {
		for _, action := range []policy.Verdict{policy.Reject, policy.Flag, policy.Hold} {
			if level != policy.LevelAdmin || action != policy.Flag {
				s.Policy(level, action)
				s.t.Logf("at %s with %s", level, action)
				f(fmt.Sprint(level, "-", action), level, action)
			}
		}
	}
}

func TestThePublicPagesNeedThePolicyAndMail(t *testing.T) {
	s := newScene(t)
	s.fails(query.ErrInvalid, "MEMBERBRIDGE_SMTP_URL")(companies.SetPolicy(s.ctx, s.Admin(), companies.PolicyChange{SignupForm: new(true)}))
	s.Options.CanMail = true
	s.Restart()
	s.fails(query.ErrClosed, "")(selfservice.NewPublic(s.ctx, s.Roster))
	s.OpenPages()
	early := s.Public()
	s.setPolicy(companies.PolicyChange{SignupForm: new(false)})
	s.fails(query.ErrClosed, "")(early.SignUp(s.ctx, selfservice.Signup{Name: "Ana", Email: "ana@acme.example"}))
	s.OpenPages()
	s.Options.CanMail = false
	s.Restart()
	s.fails(query.ErrClosed, "")(selfservice.NewPublic(s.ctx, s.Roster))
}

func TestSignupWhereTheAddressFindsTheCompany(t *testing.T) {
	s := openScene(t)
	s.eachPolicy(func(name string, level policy.Level, action policy.Verdict) {
		inside, outside := name+"@lab.dune.example", name+"@else.example"
		s.expect(s.signUp(inside, "acme"), "member dune "+inside) // a company that nobody was asked for doesn't count
		s.expectMail(inside, "Your membership is confirmed")

		before := s.newest()
		forecast, err := s.sendSignup(outside, "")
		if level != policy.LevelNever && action == policy.Reject {
			if s.fails(query.ErrRefused, "use a company email")(err); s.Letters(outside) != nil {
				t.Error("a refused signup was mailed")
			}
			return
		}
		if s.ok(err); forecast != (selfservice.Forecast{Outside: true, Waits: true}) || s.newest() != before {
			t.Errorf("the forecast is %+v, or there is a user before the link is followed", forecast)
		}
		s.Follow(outside)
		s.expect(s.newest(), "held hold:no_company")
		s.expectMail(outside, "Your request awaits approval")
	})
}

func TestSignupWithAPickedCompany(t *testing.T) {
	s := openScene(t)
	s.setPolicy(companies.PolicyChange{SelectCompany: new(true)})
	s.eachPolicy(func(name string, level policy.Level, _ policy.Verdict) {
		s.expect(s.signUp(name+"@dune.example", "dune"), "member dune "+name+"@dune.example")
		if level == policy.LevelNever {
			s.expect(s.signUp(name+"2@else.example", "dune"), "member dune "+name+"2@else.example")
			s.expect(s.signUp(name+"@bolt.example", "dune"), "held dune hold:other_company")
			return
		}
		s.fails(query.ErrRefused, "else.example is not one that dune uses")(s.sendSignup(name+"@else.example", "dune"))
		s.fails(query.ErrRefused, "bolt.example is not one that dune uses")(s.sendSignup(name+"@bolt.example", "dune"))
	})
	s.SetStatus("bolt", model.Suspended)
	s.Apply("Cirrus", "office@cirrus.example", "cirrus.example")
	for _, company := range []string{"", "nobody", "bolt", "cirrus"} {
		s.fails(query.ErrInvalid, "choose your company")(s.sendSignup("ana@dune.example", company))
	}
	s.setPolicy(companies.PolicyChange{SelectCompany: new(false), UniqueDomains: new(false)})
	if choices, pick := s.Public().Choices(); !pick || fmt.Sprint(choices) != "[{acme acme} {dune dune}]" {
		t.Errorf("while domains aren't unique the choices are %v, %v", choices, pick)
	}
}

func TestAnApplicantIsMailedTheOutcome(t *testing.T) {
	s := openScene(t)
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	if forecast, err := s.sendSignup("ana@dune.example", ""); err != nil || forecast != (selfservice.Forecast{Waits: true}) {
		t.Fatalf("the forecast is %+v, %v", forecast, err)
	}
	ana, ben := s.signUp("ana@dune.example", ""), s.signUp("ben@dune.example", "")
	s.expect(ana, "held dune hold:moderated")
	s.ok(s.approve(ana, people.Approval{}))
	s.reject(ben)
	s.ok(s.edit(ana, people.Change{Name: new("Ana")}))
	s.expectMail("ana@dune.example", "Your request awaits approval", "Your membership is confirmed")
	s.expectMail("ben@dune.example", "Your request awaits approval", "Your request was declined")

	s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
	if again := s.signUp("ben@dune.example", ""); again != ben {
		t.Error("signing up again after a rejection made another user")
	}
	s.expect(ben, "rejected dune")

	kim := s.signUp("kim@dune-labs.example", "")
	s.addDomain("dune", "dune-labs.example")
	s.expect(kim, "member dune kim@dune-labs.example")
	s.expectMail("kim@dune-labs.example", "Your request awaits approval", "Your membership is confirmed")
}

func TestASignupPastAnIdPIsAlwaysHeld(t *testing.T) {
	s := openScene(t)
	s.eachPolicy(func(name string, _ policy.Level, _ policy.Verdict) {
		s.expect(s.signUp(name+"@acme.example", ""), "held acme hold:has_idp")
	})
	s.Policy(policy.LevelSignup, policy.Hold)

	// Neither another address, nor one that gains its company later, nor the end of the connection lets them in.
	s.ok(s.sendSignup("ana@acme.example", ""))
	pass, ana := s.Follow("ana@acme.example").Pass, s.newest()
	s.move(pass, "ana2@acme.example")
	ben := s.signUp("ben@acme-labs.example", "")
	s.addDomain("acme", "acme-labs.example")
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Release))
	s.Policy(policy.LevelNever, policy.Hold)
	s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Company: "acme"}}, people.Approval{}))
	s.expect(ana, "held acme hold:has_idp")
	s.expect(ben, "held acme hold:has_idp")

	// An admin does, and so does the IdP.
	s.ok(s.approve(ana, people.Approval{}))
	s.expect(ana, "member acme ana2@acme.example")
	kim := s.signUp("kim@bolt.example", "")
	if adopted := s.Push(s.bolt, "kim@bolt.example"); adopted != kim {
		t.Fatal("the IdP made another user")
	}
	s.expect(kim, "member bolt kim@bolt.example")
	s.expectMail("kim@bolt.example", "Your request awaits approval", "Your membership is confirmed")

	// A shared connection is the IdP of those whose people it sends. Who signed up before it came stays.
	early := s.signUp("early@dune.example", "")
	s.Push(s.shared, "pushed@dune.example")
	s.expect(s.signUp("late@dune.example", ""), "held dune hold:has_idp")
	s.Policy(policy.LevelAdmin, policy.Hold)
	s.expect(early, "member dune early@dune.example")
}

func TestABulkApprovalPlacesNoSignupPastAnIdP(t *testing.T) {
	s := openScene(t)
	ana := s.signUp("ana@new.example", "")
	unplaced := people.Selection{Filter: people.ReviewFilter{Reason: policy.NoCompany}}
	s.ok(people.ApproveAll(s.ctx, s.Admin(), unplaced, people.Approval{Company: "acme"}))
	s.expect(ana, "held hold:no_company")
	s.ok(people.ApproveAll(s.ctx, s.Admin(), unplaced, people.Approval{Company: "dune"}))
	s.expect(ana, "member dune ana@new.example")
}

func TestALeaverCannotSignUpAgain(t *testing.T) { onBothStores(t, testLeaversSigningUp) }

func testLeaversSigningUp(s *scene, _ string) {
	s.Company("dune", "dune.example")
	s.OpenPages()
	s.Policy(policy.LevelNever, policy.Hold)
	s.ok(s.edit(s.byHand("gone@dune.example"), people.Change{Active: new(false)}))
	s.ok(s.edit(s.byHand("tagged+work@dune.example"), people.Change{Active: new(false)}))
	s.ok(s.edit(s.byHand("suspended@dune.example"), people.Change{Suspended: new(true)}))
	s.ok(s.edit(s.byHand("demoted@dune.example"), people.Change{Kind: new(model.Nonmember)}))
	s.ok(people.Delete(s.ctx, s.Admin(), s.byHand("deleted@dune.example")))
	s.ok(people.Delete(s.ctx, s.Admin(), s.byHand("deleted_too+1@dune.example")))
	s.ok(people.Transfer(s.ctx, s.Admin(), s.byHand("moved@dune.example"), "bolt", "moved@bolt.example", false))
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	s.reject(s.signUp("rejected@dune.example", ""))
	s.reject(s.signUp("declined+1@dune.example", ""))
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})
	for _, local := range []string{
		"gone", "gone+2", "tagged", "demoted+2", "deleted", "deleted+2", "deleted_too", "deleted_too+2", "moved",
	} {
		s.t.Log(local)
		s.expect(s.signUp(local+"@dune.example", ""), "held dune hold:left_before")
	}
	for _, local := range []string{"suspended+2", "rejected+2", "declined", "declined+2"} {
		s.expect(s.signUp(local+"@dune.example", ""), "held dune hold:barred")
	}
	for _, email := range []string{"gone2@dune.example", "delete__too@dune.example", "del_ted@dune.example"} {
		s.expect(s.signUp(email, ""), "member dune "+email)
	}
}

func TestALeaversWaitingSignupDoesNotTakeTheirPlace(t *testing.T) {
	s := openScene(t)
	deactivate := func(id string) { s.ok(s.edit(id, people.Change{Active: new(false)})) }
	// second signs up at a private address, and then changes that to one which is in use.
	second := func(local string) string {
		s.ok(s.sendSignup(local+"@else.example", ""))
		s.move(s.Follow(local+"@else.example").Pass, local+"@dune.example")
		s.expect(s.newest(), "held dune hold:address_taken")
		return s.newest()
	}
	for local, leave := range map[string]func(id string){
		"gone":    deactivate,
		"deleted": func(id string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) },
		"moved":   func(id string) { s.ok(people.Transfer(s.ctx, s.Admin(), id, "bolt", "moved@bolt.example", false)) },
	} {
		t.Log(local)
		id, waiting := s.byHand(local+"@dune.example"), second(local)
		leave(id)
		s.expect(waiting, "held dune hold:left_before")
	}

	s.ok(companies.Edit(s.ctx, s.Admin(), "dune", companies.Change{Terms: companies.Terms{Cap: new(1)}}))
	ana := s.byHand("ana@dune.example")
	tagged, ben := s.signUp("ana+2@dune.example", ""), s.signUp("ben@dune.example", "")
	deactivate(ana)
	s.expect(tagged, "held dune hold:left_before")
	s.expect(ben, "member dune ben@dune.example")
}

func TestATagGetsAroundNoBarByWayOfHavingNoCompany(t *testing.T) {
	s := openScene(t)
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	s.reject(s.signUp("ana@dune.example", ""))
	s.reject(s.signUp("ben@dune.example", ""))
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(false)})

	s.ok(s.sendSignup("ana@else.example", ""))
	s.move(s.Follow("ana@else.example").Pass, "ana+2@dune.example")
	s.expect(s.newest(), "held dune hold:barred")

	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "dune.example"))
	ben := s.signUp("ben+2@dune.example", "")
	s.addDomain("dune", "dune.example")
	s.expect(ben, "held dune hold:barred")
}

func TestSigningUpAKnownAddressChangesNobody(t *testing.T) {
	s := openScene(t)
	ana := s.Push(s.acme, "ana@acme.example")
	before := s.User(ana).Account
	s.ok(s.sendSignup("Ana@acme.example", ""))
	if result := s.Follow("ana@acme.example"); !result.Known || !result.Standing.Managed || result.Pass != "" || s.newest() != ana || !reflect.DeepEqual(s.User(ana).Account, before) {
		t.Errorf("got %+v", result)
	}
}

func TestASignupIsJudgedWhenItIsConfirmed(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelSignup, policy.Reject)
	s.ok(s.sendSignup("ana@dune.example", ""))
	secret := s.Link("ana@dune.example")
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "dune.example"))
	s.fails(query.ErrRefused, "use a company email")(s.Public().Follow(s.ctx, secret, ""))
	s.addDomain("dune", "dune.example")
	s.ok(companies.Edit(s.ctx, s.Admin(), "dune", companies.Change{Terms: companies.Terms{Cap: new(1)}}))
	s.byHand("first@dune.example")
	s.ok(s.Public().Follow(s.ctx, secret, ""))
	s.expect(s.newest(), "held dune hold:over_cap")
}

func TestAPickedCompanyCountsOnlyWhileApplicantsPick(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelNever, policy.Hold)
	s.setPolicy(companies.PolicyChange{SelectCompany: new(true)})
	s.ok(s.sendSignup("ana@else.example", "dune"))
	s.setPolicy(companies.PolicyChange{SelectCompany: new(false)})
	s.Follow("ana@else.example")
	s.expect(s.newest(), "held hold:no_company")
}

func TestBadSignups(t *testing.T) {
	s := openScene(t)
	before := s.State().Revision
	for want, in := range map[string]selfservice.Signup{
		"your name is missing": {Name: " ", Email: "ana@dune.example"},
		"your name":            {Name: "Ana\r\nBcc: ben@else.example", Email: "ana@dune.example"},
		"address":              {Name: "Ana", Email: "ana@dune.example, ben@else.example"},
	} {
		s.fails(query.ErrInvalid, want)(s.Public().SignUp(s.ctx, in))
	}
	if s.State().Revision != before {
		t.Error("something was stored")
	}
}
