package web_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// withTessera has a company whose name is not its slug, and a contact of it.
func withTessera(t *testing.T) *site {
	s := newSite(t)
	s.addTessera()
	return s
}

func (s *site) addTessera() {
	must(companies.Add(s.t.Context(), s.Admin(), companies.Input{
		Slug: "tsl", Name: "Tessera Labs", Domains: []companies.DomainInput{{Domain: "tessera.example"}}, Contacts: []companies.ContactInput{{Email: "office@tessera.example"}},
	}))
}

func (s *site) addUser(name, email string) string {
	return must(people.Add(s.t.Context(), s.Admin(), people.Change{Name: &name, Email: &email})).ID
}

func TestBackAfterAPreviewOrSecretsLeadsToAPage(t *testing.T) {
	s := withTessera(t)
	uma := s.addUser("Uma Patel", "uma@tessera.example")
	s.Connection("okta", "tsl")
	tab := s.tab(rostertest.AdminToken)
	tab.Go(s.URL + "/console/users/" + uma)
	tab.Follow("Suspend")
	tab.Expect("Nothing has changed yet")
	tab.Follow("Suspend")
	tab.Expect("Uma Patel no longer has access")
	tab.Back()
	tab.Expect("Uma Patel Suspended", "Reinstate")
	s.expectState(query.UserSuspended, uma)

	tab.Go(s.URL + "/console/connections/okta")
	tab.Follow("Make new secrets")
	tab.Follow("Overview")
	tab.Back()
	tab.Expect("Two sets work now")
	if browser.Eval[bool](tab, `document.body.innerHTML.includes("mb_bearer_")`) {
		t.Error("Back shows the secrets again")
	}
}

func TestTheWholeMenuFitsALaptop(t *testing.T) {
	s := newSite(t)
	s.name("")
	tab := s.tab(s.Token("Dana Whitfield", model.RoleAdmin))
	tab.Resize(1280, 800)
	if bottom := browser.Eval[float64](tab, `document.querySelector("#menu form:last-child").getBoundingClientRect().bottom`); bottom > 800 {
		t.Errorf("the menu ends at %.0f pixels", bottom)
	}
}

func TestAnAdminIsToldWhyAUserHasNoAccess(t *testing.T) {
	s := withTessera(t)
	uma := "/users/" + s.addUser("Uma Patel", "uma@tessera.example")
	v := s.admin().get(uma).press("Suspend").press("Suspend").expect("Uma Patel no longer has access")
	v.get("/companies/tsl").press("Suspend").expect("Suspend Tessera Labs?").press("Suspend it").expect("It is suspended, so its users have no access")
	v.get(uma).press("Reinstate").press("Reinstate").expect("Uma Patel still has no access", "because Tessera Labs is not an active member")
	v.get("/companies/tsl").press("End its membership").expect("End the membership of Tessera Labs?").press("End its membership").expect("Tessera Labs is no longer a member")
}

func TestAnAdminIsToldWhereContactsLogIn(t *testing.T) {
	s := withTessera(t)
	v := s.admin().get("/companies/tsl").expect("turn on the self-service pages").lacks("/portal/")
	s.OpenPages()
	v.get("/companies/tsl").expect("Send a new contact to " + s.URL + "/portal/")
}

func TestSeatingSomeoneByName(t *testing.T) {
	s := withTessera(t)
	s.addUser("Uma Patel", "uma@tessera.example")
	s.addUser("Vik Patel", "vik@tessera.example")
	s.Committee("safety", committees.Settings{Name: new("Safety Committee")})
	v := s.admin().get("/committees/safety")
	v.press("Seat them", "user", "Wen Li").expectStatus(http.StatusUnprocessableEntity, "No user has the name")
	v.press("Seat them", "user", "Patel").expectStatus(http.StatusUnprocessableEntity, "Several users match", "uma@tessera.example or vik@tessera.example")
	v.press("Seat them", "user", "patel uma").expect("Seat Uma Patel on Safety Committee?").press("Seat them").expect("Uma Patel now sits")
}

func TestTheTrailAndAnImportSpeakOfNames(t *testing.T) {
	s := withTessera(t)
	s.Company("acme", "acme.example")
	uma := s.addUser("Uma Müller", "uma@tessera.example")
	s.Committee("sc", committees.Settings{Name: new("Safety Committee")})
	s.Seat("sc", uma, model.AsChair)
	must(people.Edit(t.Context(), s.Admin(), uma, people.Change{Email: new("uma@acme.example"), Company: new("acme")}))
	must(people.Edit(t.Context(), s.Admin(), uma, people.Change{Suspended: new(true)}))
	s.OpenPages()
	s.Apply("Orbital", "kim@orbital.example", "orbital.example")
	v := s.admin().get("/audit").expect("Safety Committee: as chair", "email changed", "company changed from “Tessera Labs”", "An application waits")
	v.lacks("sc: ").lacks("set to").lacks("address").lacks("[]")
	v.press("Search", "q", "muller uma").expect("Seat given", "4 events")

	v.get("/import").press("Preview", "file", "slug,name,domains,member until\ntsl,,,2099-01-01\nhr,Halden Robotics,halden.example,\n")
	v.expect("Tessera Labs row 2", "member until 2099-01-01", "Halden Robotics row 3")
	v.get("/import").press("Preview", "what", "users", "file", "name,email\nVik Hall,vik@tessera.example\n").expect("company “Tessera Labs”")
}

func TestFindingSomeoneAmongThoseToConfirm(t *testing.T) {
	s := withTessera(t)
	s.addUser("Uma Müller", "uma@tessera.example")
	s.addUser("Vik Hall", "vik@tessera.example")
	v := s.admin().get("/companies/tsl/confirmation").expect("2 users")
	v.press("Search", "q", "muller").expect("Uma Müller", "1 user").lacks("Vik Hall")
	v.press("Search", "q", "wen").expect("Nothing matches")
}

func TestThePortalCountsAndFiltersUsers(t *testing.T) {
	s := withTessera(t)
	s.OpenPages()
	idp := s.Connection("okta", "tsl")
	for i := range 60 {
		s.Push(idp, fmt.Sprintf("u%d@tessera.example", i))
		s.Push(idp, fmt.Sprintf("u%d@other.example", i))
	}
	v := s.contact("office@tessera.example").get("/portal/").expect("1 to 50 of 120 users")
	v.press("Search", "state", "held").expect("1 to 50 of 60 users").follow("Next page").expect("51 to 60 of 60 users").lacks("u59@tessera.example")
	v.get("/portal/?state=inactive").expect("Nobody matches")
	v.get("/portal/attention").expect("1 to 50 of 60 users").follow("Next page").expect("51 to 60 of 60 users").lacks("Next page")
}
