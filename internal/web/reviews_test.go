package web_test

import (
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

// withAcme returns a site with one company, and its connection's token.
func withAcme(t *testing.T) (*site, string) {
	s := newSite(t)
	s.Company("acme", "acme.example")
	return s, s.Connection("acme", "acme")
}

func (s *site) expectState(want query.UserState, ids ...string) {
	s.t.Helper()
	for _, id := range ids {
		if u := s.User(id); u.State != want {
			s.t.Fatalf("%s is %s, want %s", u.Email, u.State, want)
		}
	}
}

func TestAReviewExplainsItself(t *testing.T) {
	s, idp := withAcme(t)
	s.Policy(policy.LevelUser, policy.Hold)
	ana := s.Push(idp, "ana@acme.example")
	s.Update(idp, ana, "ana@amce.example", true)
	v := s.admin().get("/reviews").expect("ana@amce.example", "Changed, from acme", "not among the accepted domains", "typo of acme.example")
	v.press("Add domain and approve").expect("typo of acme.example", "proof in DNS")
	v.follow("Cancel").follow("ana@acme.example").expect("A change of email", "restores ana@acme.example")
	v.press("Reject", "note", "A typo.").expect("Rejected ana@acme.example", "Nothing to review")
	v.follow("Closed").expect("A typo.").follow("ana@acme.example").press("Reopen").expect("open again", "Your decision")
	if u := s.User(ana); u.Address != "ana@acme.example" || u.OpenReview == nil {
		t.Errorf("ana has %s and the review %v", u.Address, u.OpenReview)
	}
}

func TestTwoAdminsDecideOneReview(t *testing.T) {
	s, idp := withAcme(t)
	ana, bo, cy := s.Push(idp, "ana@other.example"), s.Push(idp, "bo@other.example"), s.Push(idp, "cy@other.example")
	ticks := []string{"review", s.ReviewOf(ana), "review", s.ReviewOf(bo)}
	quick, slow, slowInBulk := s.reviewer().get("/reviews"), s.admin().get("/reviews"), s.admin().get("/reviews")
	quick.press("Reject ana", "note", "Not one of theirs.").expect("Rejected ana")
	slow.press("Approve ana").expect("already rejected", "Your decision was not applied", "Rejected by reviewer", "Not one of theirs.")
	slowInBulk.press("Approve selected", ticks...).expect("Approved 1 review", "ana@other.example is left out", "already rejected")
	s.expectState(query.UserRejected, ana)
	s.expectState(query.UserMember, bo)
	s.expectState(query.UserHeld, cy)
	slowInBulk.get("/reviews").lacks("Approved 1").press("Approve selected", "note", "kept").expectStatus(http.StatusUnprocessableEntity, "Tick the reviews")
	if note := slowInBulk.value("note"); note != "kept" {
		t.Errorf("the note came back as %q", note)
	}
}

func TestApprovingAllTakesOnlyWhatWasSeen(t *testing.T) {
	s, idp := withAcme(t)
	barred := s.Push(idp, "eve@other.example")
	must(people.Reject(t.Context(), s.Admin(), s.ReviewOf(barred), ""))
	seen := []string{s.Push(idp, "ana@other.example"), s.Push(idp, "bo@other.example")}
	again := must(s.IdP(idp).CreateUser(t.Context(), rostertest.Person("eve2", "eve@other.example", true))).User.UserID
	elsewhere := s.Push(idp, "cy@third.example")

	v := s.reviewer().get("/reviews").lacks("Add domain").expect("suspended or rejected")
	v.press("Approve all at other.example").expect("Approve 2 reviews", "leaves out 1 review", "2 would gain access")
	s.expectState(query.UserHeld, seen...)
	late := s.Push(idp, "late@other.example")
	v.press("Approve", "note", "Confirmed by phone.").expect("Approved 2 reviews")
	s.expectState(query.UserMember, seen...)
	s.expectState(query.UserHeld, late, again, elsewhere)

	v.press("Reject all at other.example").press("Reject").expect("Rejected 2 reviews")
	s.expectState(query.UserRejected, late, again)
}

func TestApprovingAGroupLeavesOutPossibleLeavers(t *testing.T) {
	s, idp := withAcme(t)
	s.OpenPages()
	must(companies.SetPolicy(t.Context(), s.Admin(), companies.PolicyChange{ModerateSignups: new(true)}))
	pushed := []string{s.Push(idp, "ana@acme.example"), s.Push(idp, "bo@acme.example")}
	s.Update(idp, s.Push(idp, "left@acme.example"), "left@acme.example", false)
	for _, email := range []string{"left+again@acme.example", "unknown@acme.example"} { // left_before and has_idp
		must(s.Public().SignUp(t.Context(), selfservice.Signup{Name: "Someone", Email: email}))
		s.Follow(email)
	}

	s.reviewer().get("/reviews").press("Approve all at acme.example").expect("Approve 2 reviews", "leaves out 2 reviews").press("Approve")
	s.expectState(query.UserMember, pushed...)
	if open := must(reports.OpenReviews(s.Admin())); open != 2 {
		t.Errorf("%d reviews are open, want the 2 signups", open)
	}
}

func TestPlacingAGroupLeavesOutWhomThatCompanyWouldHold(t *testing.T) {
	s, idp := withAcme(t)
	s.OpenPages()
	must(people.Reject(t.Context(), s.Admin(), s.ReviewOf(s.Push(idp, "eve@new.example")), ""))
	hub := s.Connection("hub", "")
	barred, ana := s.Push(hub, "eve@new.example"), s.Push(hub, "ana@new.example")
	must(s.Public().SignUp(t.Context(), selfservice.Signup{Name: "Past the IdP", Email: "bo@new.example"}))
	s.Follow("bo@new.example")

	v := s.reviewer().get("/reviews").follow("Choose their company").press("Approve all", "company", "acme")
	v.expect("Approve 1 review", "leaves out 2 reviews").press("Approve").expect("Approved 1 review", "Past the IdP")
	s.expectState(query.UserMember, ana)
	s.expectState(query.UserHeld, barred)
}

func TestAnApprovalThatNeedsMoreLeadsToItsChoices(t *testing.T) {
	s, idp := withAcme(t)
	hub := s.Connection("hub", "")
	ana, bo, cy := s.Push(hub, "ana@new.example"), s.Push(hub, "bo@new.example"), s.Push(hub, "cy@new.example")
	v := s.admin().get("/reviews").press("Approve ana", "note", "Known to us.").expectStatus(http.StatusUnprocessableEntity, "Say which company", "Known to us.")
	v.press("Approve", "company", "acme").expect("Approved ana")
	v.follow("Choose their company").press("Add domain and approve all", "company", "acme").press("Add the domain").expect("Approved 2 reviews", "Nothing to review")
	s.expectState(query.UserMember, ana, bo, cy)

	twin := must(s.IdP(idp).CreateUser(t.Context(), rostertest.Person("twin", "bo@new.example", true))).User.UserID
	v.get("/reviews").press("Approve twin").expectStatus(http.StatusUnprocessableEntity, "Tick “Take the email”")
	v.press("Approve", "take_address", "on").expect("1 would lose access").press("Approve").expect("Approved twin")
	if got := s.User(twin).Address; got != "bo@new.example" {
		t.Errorf("the twin has the address %q", got)
	}
}

func TestAnAlertsRepair(t *testing.T) {
	s, idp := withAcme(t)
	s.Company("zenith", "zenith.example")
	var rebranded, merged []string
	for i := range 5 {
		rebranded = append(rebranded, s.Push(idp, fmt.Sprintf("p%d@acme-group.example", i)))
		merged = append(merged, s.Push(idp, fmt.Sprintf("p%d@zenith.example", i)))
	}
	v := s.admin().press("Add acme-group.example").expect("5 would gain access").press("Add the domain").expect("is now an accepted domain")
	s.expectState(query.UserMember, rebranded...)
	v.get("/reviews").lacks("Approve all")
	v.get("/").press("Merge into zenith").press("Merge the companies").expect("Merged acme")
	s.expectState(query.UserMember, merged...)
	v.get("/").lacks("Dismiss")
}

// flood opens reviews in one command, which is quicker than pushing each.
func (s *site) flood(n, domains int) {
	_, err := s.Engine.Do(s.t.Context(), engine.Command{Plan: func(d *model.Draft) error {
		for i := range n {
			id, email := fmt.Sprintf("%06d", i), fmt.Sprintf("p%d@d%d.example", i, max(i%(2*domains)-domains, 0))
			model.Accounts.Put(d, &model.Account{SCIMID: id, UserID: id, Kind: model.Representative, Company: "acme", Active: true, Email: email, Wanted: policy.Address(email)})
			model.Reviews.Put(d, &model.Review{
				ID: id, User: id, Company: "acme", Email: email, Address: policy.Address(email), Signup: true, Opened: d.Now, State: model.Open,
				Outcome: policy.Outcome{Verdict: policy.Hold, Reason: policy.UnlistedDomain},
			})
		}
		return nil
	}})
	if err != nil {
		s.t.Fatal(err)
	}
}

func TestALongQueueComesInPages(t *testing.T) {
	s, _ := withAcme(t)
	s.flood(500, 25) // 260 at d0.example, and 10 at each of 24 others
	rows := func(v *visitor) int { return len(elements(v.page, "tr")) - len(elements(v.page, "thead")) }
	v := s.admin().get("/reviews").expect("d0.example 260 held", "1 to 20 of 25 groups")
	if n := rows(v); n != 100 {
		t.Errorf("the first page has %d rows", n)
	}
	v.follow("Next").expect("21 to 25 of 25").follow("Previous").follow("Show all 260").expect("1 to 100 of 260 reviews")
	if n := rows(v.follow("Next").follow("Next").expect("201 to 260")); n != 60 {
		t.Errorf("the last page has %d rows", n)
	}
	v.press("Add domain and approve all").expect("the first 100 of 260").press("Add the domain").expect("Approved 260 reviews", "1 to 20 of 24 groups")
	if n := rows(v.press("Search", "q", "P499@").expect("p499@d24.example")); n != 1 {
		t.Errorf("the search found %d rows", n)
	}
	v.press("Search", "q", "", "verdict", "flag").expect("No open review matches")
	v.get("/reviews?from=-3").expect("1 to 20").get("/reviews?from=99999999999999999999").expect("1 to 20")
}

// BenchmarkQueue serves the queue's first page with few and with many reviews open.
func BenchmarkQueue(b *testing.B) {
	for _, n := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			s := newSite(b)
			s.Company("acme", "acme.example")
			s.flood(n, 100)
			v := s.admin()
			for b.Loop() {
				answer := must(v.client.Get(v.base + "/reviews"))
				must(io.Copy(io.Discard, answer.Body))
				answer.Body.Close()
			}
			v.get("/reviews").expect("1 to 20 of 100 groups")
		})
	}
}
