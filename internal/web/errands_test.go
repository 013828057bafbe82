package web_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
)

// errandRoutes are those of chairs and of contacts who answer. All but the first four need a pass.
var errandRoutes = []string{
	"GET /chair/login", "POST /chair/login", "GET /confirm/login", "POST /confirm/login",
	"GET /chair", "POST /chair", "GET /chair/committees/:slug", "POST /chair/committees/:slug", "GET /confirm", "POST /confirm",
}

// errandScene has the public forms closed, as they are by default.
func errandScene(t *testing.T, suffix string) *scene {
	s := newSite(t).furnish(suffix)
	must(companies.SetPolicy(t.Context(), s.Admin(), companies.PolicyChange{SignupForm: new(false)}))
	return s
}

func TestErrandsNeedTheirOwnPassAndForm(t *testing.T) {
	s := errandScene(t, "")
	chair := s.passerBy().get(model.LinkPath + s.Link("uma@tessera.test")).press("Open my committees").expect("Safety Committee")
	contact := s.passerBy().get(model.LinkPath + s.Link("office@tessera.test")).press("Answer for").expect("Uma Patel")
	before := s.State().Revision
	for _, pattern := range errandRoutes[4:] {
		method, path, _ := strings.Cut(strings.Replace(pattern, ":slug", "safety", 1), " ")
		own, other := chair, contact
		if path == "/confirm" {
			own, other = contact, chair
		}
		request := func() *http.Request {
			if method == http.MethodGet {
				return must(http.NewRequest(method, s.URL+path, nil))
			}
			return formRequest(s.URL+path, url.Values{"emails": {"wen@tessera.test"}, "logout": {"yes"}, "csrf": {"wrong"}})
		}
		for _, v := range []*visitor{s.passerBy(), other} {
			v.do(request()).expect("Mail me a link")
		}
		if method == http.MethodPost {
			own.do(request()).expectStatus(http.StatusForbidden)
		}
	}
	if s.passerBy().get("/signup").expectStatus(http.StatusNotFound); s.State().Revision != before {
		t.Error("a request without the right changed something")
	}
	for _, route := range []string{"/chair/login", "/confirm/login"} {
		s.passerBy().get(route).press("Mail me a link", "email", "vik@tessera.test").expect("Check your mail")
	}
	if letters := s.Letters("vik@tessera.test"); letters != nil {
		t.Errorf("someone with no errand got %+v", letters[0])
	}
	newSite(t).passerBy().get("/chair/login").expectStatus(http.StatusNotFound)
}

func TestAChairLooksAfterTheirCommittee(t *testing.T) {
	s := errandScene(t, "")
	v := s.passerBy().get("/chair").press("Mail me a link", "email", "uma@tessera.test")
	v.get(model.LinkPath+s.Link("uma@tessera.test")).press("Open my committees").expect("Sat for Tessera Labs, and is now of Müller Optik GmbH", "3 members")
	v.press("Keep").expect("They keep their seat", "4 members")
	v.press("Seat them", "emails", s.User(s.other).Email+", nobody@halden.example").expect("Seated: 1 user", "no member of the association has the email: nobody@halden.example", "5 members")
	v.press("End the seat of Viktor Hall").expect("vik@tessera.test loses").press("End the seat").expect("Ended the seat of Viktor Hall", "4 members")
	v.press("Log out").expect("You have logged out").get("/chair").expect("Mail me a link")
}

func TestTwoThousandAreConfirmedOnAPhone(t *testing.T) {
	s := errandScene(t, "")
	file := []byte("email,name,company\n")
	for i := range 1998 {
		file = fmt.Appendf(file, "u%d@tessera.test,User %04[1]d,tessera\n", i)
	}
	must(imports.Users(t.Context(), s.Admin(), file, imports.Options{}))
	s.ok(confirmations.Withdraw(t.Context(), s.Admin(), "tessera"))
	s.Advance(time.Minute)
	s.admin().get("/confirmations").follow("Tessera Labs").press("Ask the contacts").expect("2,000 users unconfirmed")

	tab := browser.Open(t)
	tab.Resize(360, 800)
	tab.Go(s.URL + model.LinkPath + s.Link("office@tessera.test"))
	tab.Follow("Answer for Tessera Labs")
	tab.Expect("The first 200 of 2,000")
	browser.Eval[bool](tab, `document.querySelectorAll("[name=left]")[1].checked = true`)
	tab.Follow("The others on this page are still here")
	tab.Expect("u0@tessera.test")
	tab.Follow("Yes, they have left")
	tab.Expect("199 users still there, and 1 deactivated")
	for range 8 {
		tab.Follow("The others on this page are still here")
	}
	v := s.admin().get("/companies/tessera/confirmation").expect("200 users unconfirmed", "Last answer by office@tessera.test")
	v.press("Deactivate the unconfirmed").expect("200 would lose access", "User 1800")
	tab.Follow("The others on this page are still here")
	tab.Expect("Everyone is confirmed")
	v.press("Deactivate them").expectStatus(http.StatusConflict)
}

func TestTheLooksOfErrands(t *testing.T) {
	suffix := markup
	if *screenshots != "" {
		suffix = ""
	}
	s, tab := errandScene(t, suffix), browser.Open(t)
	tab.Go(s.URL + "/chair/login")
	inspect(t, tab, "errand-login")
	tab.Go(s.URL + model.LinkPath + s.Link("uma@tessera.test"))
	inspect(t, tab, "errand-link")
	tab.Follow("Open my committees")
	inspect(t, tab, "chair")
	tab.Follow("End the seat of Viktor Hall")
	inspect(t, tab, "chair-end")
	tab.Go(s.URL + model.LinkPath + s.Link("office@tessera.test"))
	tab.Follow("Answer for Tessera Labs")
	inspect(t, tab, "confirm-list")
	browser.Eval[bool](tab, `document.querySelector("[name=left]").checked = true`)
	tab.Follow("The others on this page are still here")
	inspect(t, tab, "confirm-left")
}

func TestMembershipInTheConsole(t *testing.T) {
	s := newSite(t).furnish("")
	v := s.admin().get("/committees").press("Add the committee", "name", "Legal Affairs").expect("Added Legal Affairs")
	v.press("Seat them", "user", "vik@tessera.test", "role", "chair").expect("As chair, for Tessera Labs").press("Seat them").expect("now sits on the committee")
	v.press("Add the tier", "add_tier", "gold").expect("27 would join a committee").press("Save").expect("28 members")

	v.get("/companies/northwind").press("Preview", "member_until", "2020-01-31").expect("27 would lose access").press("Save").expect("Lapsed", "ended on 31 January 2020")
	v.get("/committees/legal-affairs").expect("1 member").get("/committees/legal-affairs?on=" + s.InDays(0)).expect("Northwind Semiconductor")
	v.get("/companies/northwind").press("Preview", "member_until", s.InDays(90)).press("Save").expect("It is a member until")
	v.press("Preview the policy", "level", "never").expect("Afterwards: The company's own policy: check emails never").press("Save the policy")
	v.get("/check?email=ana@else.example&company=northwind").expect("The company's own policy")
	v.get("/reviews/" + s.held).expect("The association's policy: check emails at signup and on every change")
	v.get("/users/"+s.member).expect("Member since", "They began to sit on Safety Committee for Halden Robotics, by the group")
	v.get("/audit?q=hall+viktor").expect("Seat given", "vik@tessera.test").lacks("Uma Patel")
	v.get("/access").press("Add a token", "name", "auditor", "expires", s.InDays(10)).expect("last used never · expires in 9 days")
}
