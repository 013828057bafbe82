package web_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func TestOneSearchFindsEverything(t *testing.T) {
	s := newSite(t).furnish("")
	must(people.Add(t.Context(), s.Admin(), people.Change{Name: new("Zoë Reyes-Ibáñez"), Email: new("zri@halden.example")}))
	admin := s.reviewer()
	for typed, want := range map[string]string{
		"Muller": "Müller Optik GmbH", "mueller optik": "Müller Optik GmbH", "ibanez zoe": "Zoë Reyes-Ibáñez", "ZRI@halden.example": "Zoë Reyes-Ibáñez",
		"northwind-research": "Northwind Semiconductor", "safety": "Committees", "partner-hub": "Connections partner-hub",
		"nobody@lab.halden.example": "Emails at this domain belong to Halden Robotics", "qqq": "Nothing matches",
	} {
		admin.get("/search?for=" + url.QueryEscape(typed)).expect(want)
	}
	admin.get("/search?for=northwind.example").follow("19 more users").expect("27 users")
}

func TestListsSayHowLongTheyAre(t *testing.T) {
	s := newSite(t)
	s.Company("acme", "acme.example")
	s.Company("globex", "globex.example")
	token := s.Connection("okta", "acme")
	for i := range 120 {
		s.Push(token, fmt.Sprintf("u%d@acme.example", i))
	}
	s.Push(s.Connection("entra", "globex"), "gil@globex.example")
	admin := s.admin()
	admin.get("/users").expect("1 to 50 of 121 users").follow("Next").expect("51 to 100 of 121 users").follow("Next").expect("101 to 121 of 121 users").follow("Back to the start").expect("1 to 50 of")
	admin.get("/users").press("Search", "company", "globex").expect("gil@globex.example", "1 user").lacks("u0@acme.example")
	admin.get("/companies").expect("2 companies")
	admin.get("/connections").expect("2 connections").press("Search", "q", "globex").expect("entra", "1 connection").lacks("okta")
	admin.get("/connections?state=retired").expect("Nothing matches")
	admin.get("/audit?action=user&company=acme").expect("1 to 50 of 120 events")
	for i := range 900 {
		s.Push(token, fmt.Sprintf("v%d@acme.example", i))
	}
	admin.get("/audit?action=user&company=acme").expect("1 to 50 of more than 1,000 events").follow("Next").expect("51 to 100 of 1,020 events")
}

func TestTheGravestAlertComesFirst(t *testing.T) {
	s := newSite(t).furnish("")
	s.IdP(s.tokens["halden-okta"]).DeactivationFailed(t.Context(), s.member, "the body is not JSON")
	s.Advance(time.Minute)
	s.Apply("Orbital", "kim@orbital-systems.example", "orbital-systems.example")
	admin := s.admin()
	for _, route := range []string{"/", "/alerts"} {
		text := textOf(admin.get(route).page)
		if grave, slight := strings.Index(text, "Leavers may still have access Urgent"), strings.Index(text, "An application waits"); grave < 0 || slight < grave {
			t.Errorf("%s doesn't put the leaver first: %s", route, text)
		}
	}
	admin.get("/alerts?gravity=urgent").expect("Leavers may still have access", "1 alert").lacks("An application waits")
	admin.get("/alerts?q=orbital").expect("1 alert").press("Dismiss: An application waits").expect("Dismissed", "The gravest first").lacks("Orbital applies")
}

func TestAReviewSpeaksOfNames(t *testing.T) {
	s := newSite(t).furnish("")
	holder := s.User(s.member)
	twin := s.Push(s.tokens["partner-hub"], string(holder.Address))
	admin := s.reviewer()
	admin.get("/reviews/"+s.ReviewOf(twin)).expect("is in effect for another user, "+holder.Profile.Name, "What to do: If both are one").lacks(holder.ID)
	admin.get("/reviews/"+s.held).expect("is not among the accepted domains of Kestrel Networks.", "What to do: If the company owns this domain")
}

func TestTheFirstStepsAreTickedOff(t *testing.T) {
	s := newSite(t)
	admin := s.admin().expect("0 of 4 done")
	must(companies.SetSettings(t.Context(), s.Admin(), companies.SettingsChange{AssociationName: new(associationName)}))
	s.Company("acme", "acme.example")
	admin.get("/").expect("2 of 4 done", "2. List your member companies Done")
	token := s.Connection("okta", "acme")
	admin.get("/").expect("3 of 4 done").follow("See its set-up").expect("okta")
	s.Push(token, "ana@acme.example")
	admin.get("/").lacks("Getting started")
}

func TestPicturesOfMembershipAndTheQueue(t *testing.T) {
	s := newSite(t)
	s.Company("acme", "acme.example")
	s.Company("globex", "globex.example")
	token := s.Connection("okta", "acme")
	leaver := s.Push(token, "ana@acme.example")
	s.Push(token, "held@elsewhere.example")
	mover := must(people.Add(t.Context(), s.Admin(), people.Change{Email: new("bo@acme.example")})).ID
	first := s.Admin().Roster.Now().UTC().Format("2 Jan")
	s.Advance(4 * 24 * time.Hour)
	s.Update(token, leaver, "ana@acme.example", false)
	must(people.Edit(t.Context(), s.Admin(), mover, people.Change{Email: new("bo@globex.example"), Company: new("globex")}))
	today := s.Admin().Roster.Now().UTC().Format("2 Jan")

	admin := s.admin() // whoever moves between companies neither joins nor leaves the association
	admin.expect("Members, "+first+": 2", "Members, "+today+": 1", "Joined 2", "Left 1", "Reviews, 3–6 days: 1")
	admin.get("/companies/acme").expect("Members, "+first+": 2", "Joined 2", "Left 2", "Reviews, 3–6 days: 1").lacks("Members, " + today)
	admin.get("/companies/globex").expect("Joined 1", "Left 0").lacks("How long reviews have waited")
	s.Advance(62 * 24 * time.Hour)
	s.admin().expect("Members, "+s.Admin().Roster.Now().UTC().Format("Jan 2006")+": 1", "Joined 2")
}

func TestTimesAreInTheReadersZone(t *testing.T) {
	s := newSite(t)
	now := s.Admin().Roster.Now()
	evening := now.UTC().Truncate(24 * time.Hour).Add(44*time.Hour + 30*time.Minute)
	s.Advance(evening.Sub(now))
	s.Company("acme", "acme.example")
	s.SetStatus("acme", model.Suspended)
	tab := s.tab(rostertest.AdminToken, func(tab *browser.Tab) { tab.InZone("Asia/Tokyo") })
	morning := evening.Add(9 * time.Hour)
	tab.Go(s.URL + "/console/audit?company=acme&since=" + morning.Format(time.DateOnly))
	tab.Expect("Nothing matches") // in UTC it is the day before
	tab.Follow("Search")
	tab.Expect(morning.Format("2006, 15:04:"), "GMT+9")
}

func TestTokensAndLoginsCanBeSearched(t *testing.T) {
	s := newSite(t)
	s.Token("Wiki gateway", model.RoleGateway)
	s.holder(s.Token("Kim Osei", model.RoleReviewer))
	s.admin().get("/access").expect("Logins 2", "Tokens 2").press("Search", "q", "osei").expect("Logins 1", "Tokens 1").lacks("Wiki gateway")
}
