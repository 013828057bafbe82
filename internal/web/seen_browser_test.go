package web_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func (s *site) pushAll(idp, domain string, names ...string) (ids []string) {
	for _, name := range names {
		ids = append(ids, s.Push(idp, name+"@"+domain))
	}
	return ids
}

func TestTicksDoNotComeBackOnOthers(t *testing.T) {
	s, idp := withAcme(t)
	ids := s.pushAll(idp, "other.example", "ana", "bo", "cy", "di")
	tab := s.tab(rostertest.AdminToken)
	tab.Follow("Reviews")
	tab.Click("Select ana")
	tab.Click("Select bo")
	tab.Follow("Approve selected")
	tab.Expect("Approved 2 reviews")
	tab.Back()
	tab.Expect("cy@other.example")
	for _, id := range browser.Eval[[]string](tab, `[...document.querySelectorAll("[name=review]:checked")].map((box) => box.value)`) {
		if r := must(people.Review(s.Admin(), id)); r.State == model.Open {
			t.Errorf("after Back, %s is ticked", r.Email)
		}
	}
	tab.Reload()
	inspect(t, tab, "queue-undo")
	tab.FollowKeys("u")
	tab.Expect("Undid the decision on 2 reviews")
	s.expectState(query.UserHeld, ids...)

	tab.Click("Select all")
	must(people.Reject(t.Context(), s.Admin(), s.ReviewOf(ids[0]), ""))
	tab.Follow("Approve selected")
	tab.Expect("Approved 3 reviews", "ana@other.example is left out")
	inspect(t, tab, "reviews-skipped")
	tab.Go(s.URL + "/console/erase")
	inspect(t, tab, "erase")
}

func TestTheCursorStaysInItsGroup(t *testing.T) {
	s, idp := withAcme(t)
	s.Company("zenith", "zenith.example")
	zenith := s.Connection("zenith", "zenith")
	ours, theirs := s.pushAll(idp, "a.example", "ana", "bo", "cy"), s.pushAll(zenith, "z.example", "xi", "yo")
	tab := s.tab(rostertest.AdminToken)
	tab.Follow("Reviews")
	theirs = append(theirs, s.pushAll(zenith, "z.example", "zo", "zu")...) // their group now comes first
	tab.FollowKeys("ja")
	tab.FollowKeys("a")
	tab.FollowKeys("a")
	s.expectState(query.UserMember, ours...)
	if focus := browser.Eval[string](tab, "document.activeElement.tagName"); focus != "BODY" {
		t.Errorf("with its group done, the cursor is on a %s", focus)
	}
	s.expectState(query.UserHeld, theirs...)
}

func TestASlowDoubleClickDecidesOneReview(t *testing.T) {
	s, idp := withAcme(t)
	ids := s.pushAll(idp, "other.example", "ana", "bo", "cy", "di")
	tab := s.tab(rostertest.AdminToken)
	tab.Follow("Reviews")
	tab.FollowKeys("jjjja") // from now on the page has a message, so its rows keep their places
	tab.FollowTwice("Approve ana")
	if under := browser.Eval[string](tab, `document.querySelector("button:hover")?.textContent ?? ""`); under != "Approve bo@other.example" {
		t.Fatalf("the second click fell on %q", under)
	}
	tab.Reload()
	s.expectState(query.UserMember, ids[0])
	s.expectState(query.UserHeld, ids[1], ids[2])
}

func TestAPolicyIsSavedAsItWasShown(t *testing.T) {
	s := newSite(t)
	tab := s.tab(s.Token("Dana", model.RoleAdmin))
	tab.Follow("Policy")
	tab.Click("Always, for admins too")
	tab.Follow("Preview")
	tab.Expect("from “At signup and on every change” to “Always")
	s.Policy(policy.LevelNever, policy.Hold)
	tab.Follow("Save the policy")
	tab.Expect("Things have changed", "from “Never” to “Always")
	if p := must(companies.Policy(s.Admin())); p.Level != policy.LevelNever {
		t.Fatalf("the level is %s", p.Level)
	}
	inspect(t, tab, "confirm-changed")
	tab.Reload() // which sends the old confirmation again
	tab.Expect("Things have changed")
	tab.Follow("Save the policy")
	tab.Expect("Saved the policy")
	if p := must(companies.Policy(s.Admin())); p.Level != policy.LevelAdmin {
		t.Errorf("the level is %s", p.Level)
	}
}
