package web_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

// withPortal returns a site with the company acme, the token of its IdP, and its contact in the portal.
func withPortal(t *testing.T) (s *site, idp string, contact *visitor) {
	t.Parallel()
	s = newSite(t)
	s.OpenPages()
	s.Company("acme", "acme.example")
	s.Contact("acme", "office@acme.example")
	return s, s.Connection("acme-idp", "acme"), s.contact("office@acme.example")
}

func TestThePortalShowsThatAnInvitationWasNotDelivered(t *testing.T) {
	t.Parallel()
	o := newPostOffice(t)
	o.Company("dune", "dune.example")
	must(companies.Edit(t.Context(), o.Admin(), "dune", companies.Change{Contacts: &[]companies.ContactInput{{Email: "office@dune.example"}}}))
	v := o.passerBy().get("/portal/").press("Mail me a link", "email", "office@dune.example")
	v.get(strings.TrimPrefix(o.mail("office@dune.example", "portal").Link(), o.URL)).press("Open the portal")
	await := func(text string) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if shown := textOf(v.get("/portal/").page); !strings.Contains(shown, text) {
				return fmt.Errorf("the portal doesn't show %q:\n%s", text, shown)
			}
			return nil
		})
	}
	o.smtp.Refuse("kim@dune.example", 550)
	v.press("Send the invitation", "name", "Kim", "email", "kim@dune.example")
	await("could not be delivered")
	must(feed.DiscardDeliveries(t.Context(), o.Admin()))
	v.get("/portal/").expect("Invitation, not sent", "could not be delivered")

	o.smtp.Refuse("kim@dune.example", 451)
	v.press("Send again")
	await("We keep trying")
	o.smtp.Refuse("kim@dune.example", 0)
	must(feed.RetryDeliveries(t.Context(), o.Admin()))
	await("Invitation, sent")
	v.lacks("not sent", "We keep trying")
	o.mail("kim@dune.example", "invited")
}

func TestReactivatingSaysWhereTheUserThenStands(t *testing.T) {
	s, _, v := withPortal(t)
	add := func(email string) string {
		return must(people.Add(t.Context(), s.Admin(), people.Change{Email: &email})).ID
	}
	again := func(id string) *visitor {
		must(people.Edit(t.Context(), s.Admin(), id, people.Change{Active: new(false)}))
		return v.get("/portal/users/" + id).press("Reactivate")
	}
	ana, ben := add("ana@acme.example"), add("ben@acme.example")
	again(ana).expect("They have access again")

	must(companies.SetPolicy(t.Context(), s.Admin(), companies.PolicyChange{ModerateSignups: new(true)}))
	v.get("/portal/").press("Send the invitation", "name", "Kim", "email", "kim@acme.example")
	s.Follow("kim@acme.example")
	kim := strings.TrimPrefix(attr(v.get("/portal/").find("a", "Kim"), "href"), "/portal/users/")
	again(kim).expect("no access until the association approves them", "approves each new user").lacks("access again")

	s.SetStatus("acme", model.Suspended)
	again(ben).expect("still have no access").lacks("access again")
}

func TestWhoWasRefusedStaysListedUntilTheyAreSentAgain(t *testing.T) {
	s, idp, v := withPortal(t)
	s.Policy(policy.LevelUser, policy.Reject)
	if _, err := s.IdP(idp).CreateUser(t.Context(), rostertest.Person("ana", "ana@acme-labs.example", true)); err == nil {
		t.Fatal("the push was not refused")
	}
	v.follow("Held or refused").follow("Ask for acme-labs.example").press("Send the request")
	v.follow("Held or refused").expect("You have asked for the domain").lacks("Ask for acme-labs.example")
	must(selfservice.ApproveApplication(t.Context(), s.Admin(), slices.Collect(model.Applications.All(s.State()))[0].ID, ""))
	v.follow("Held or refused").expect("ana@acme-labs.example", "refused before acme-labs.example was accepted", "Provision them again")
	if letters := s.Letters("office@acme.example"); !strings.Contains(letters[len(letters)-1].Body, "Provision them again") {
		t.Errorf("the approval says %q", letters[len(letters)-1].Body)
	}
	s.Push(idp, "ana@acme-labs.example")
	v.follow("Held or refused").expect("Nobody is held or refused")
}

func TestALeaverIsListedUnderTheEmailThatTheyHad(t *testing.T) {
	s, idp, v := withPortal(t)
	ana, ben := s.Push(idp, "ana@acme.example"), s.Push(idp, "ben@acme.example")
	s.Update(idp, ana, "ana@private.example", true)
	must(people.Reject(t.Context(), s.Admin(), s.ReviewOf(ana), ""))
	s.Update(idp, ana, "ana@private.example", false)

	s.Policy(policy.LevelUser, policy.Reject)
	if _, err := s.IdP(idp).ReplaceUser(t.Context(), ben, provision.AnyVersion, rostertest.Person("ben@acme.example", "ben@private.example", true)); err == nil {
		t.Fatal("the change was not refused")
	}
	v.follow("Held or refused").expect("ben@private.example")
	s.Advance(time.Minute)
	s.Update(idp, ben, "ben@acme.example", false)

	for _, page := range []string{"/portal/", "/portal/?search=ana@acme", "/portal/users/" + ana} {
		v.get(page).expect("ana@acme.example", "Deactivated").lacks("private.example")
	}
	v.follow("Held or refused").expect("Nobody is held or refused")
}

func TestTheHeldListHasOneGroupForEachReason(t *testing.T) {
	s, idp, v := withPortal(t)
	must(people.Edit(t.Context(), s.Admin(), s.Push(idp, "eve@acme.example"), people.Change{Suspended: new(true)}))
	must(companies.SetPolicy(t.Context(), s.Admin(), companies.PolicyChange{ModerateSignups: new(true)}))
	for _, email := range []string{"a@labs.example", "b@acme.example", "c@labs.example", "eve+2@acme.example", "d@labs.example"} {
		s.Advance(time.Minute)
		s.Push(idp, email)
	}
	var got []string
	for _, group := range elements(v.follow("Held or refused").page, "section") {
		got = append(got, fmt.Sprint(len(elements(group, "li")), " ", textOf(elements(group, "h2")[0])))
	}
	want := []string{
		"3 labs.example is not one of your accepted domains.",
		"1 This email is or was that of a user whom the association suspended or declined.",
		"1 The association approves each new user itself.",
	}
	if v.expect("Held 3 users. Give them a company email", "Only the association can let them in"); !slices.Equal(got, want) {
		t.Errorf("the groups are %q", got)
	}
}

func TestThePortalHasEachGuideOfTheManual(t *testing.T) {
	s, _, v := withPortal(t)
	files := must(filepath.Glob("../../docs/idp/*.md"))
	for _, page := range []string{"the list", "the secrets"} {
		if v.get("/portal/connections"); page == "the secrets" {
			v.press("Make new secrets")
		}
		guides := elements(v.page, "details")
		if len(guides) != len(files) || len(files) == 0 {
			t.Fatalf("%s has %d guides of %d", page, len(guides), len(files))
		}
		for i, g := range guides {
			text, title := textOf(g), strings.SplitN(string(must(os.ReadFile(files[i]))), "\n", 2)[0][len("# "):]
			if !strings.HasPrefix(text, title) || !strings.Contains(text, s.URL+"/scim/v2") || regexp.MustCompile(`BASE|\*\*|memberbridge|was tested`).MatchString(text) {
				t.Errorf("%s shows %s as:\n%s", page, files[i], text)
			}
			for _, link := range elements(g, "a") {
				if !strings.HasPrefix(attr(link, "href"), "https://") {
					t.Errorf("%s links to %s, which a contact can't open", files[i], attr(link, "href"))
				}
			}
		}
	}
}

func TestAUsersOwnPageOutlastsReloadAndBack(t *testing.T) {
	s, idp, _ := withPortal(t)
	s.Push(idp, "managed@acme.example")
	ana := must(people.Add(t.Context(), s.Admin(), people.Change{Email: new("ana@acme.example")})).ID
	tab := browser.Open(t)
	for _, email := range []string{"managed@acme.example", "ana@acme.example"} {
		s.ok(s.Public().AskForOwnPage(t.Context(), email))
		tab.Go(s.URL + model.LinkPath + s.Link(email))
		tab.Follow("Open my page")
		tab.Reload()
		tab.Expect("You are a member", email)
	}
	tab.Fill("New email address", "ana.costa@acme.example")
	tab.Follow("Mail the link")
	tab.Reload()
	tab.Expect("A link is on its way to ana.costa@acme.example")
	if n := len(s.Letters("ana.costa@acme.example")); n != 1 {
		t.Errorf("%d links were mailed", n)
	}
	tab.Go(s.URL + "/signup")
	tab.Back()
	tab.Expect("You are a member", "ana@acme.example")

	must(people.Edit(t.Context(), s.Admin(), ana, people.Change{Suspended: new(true)}))
	tab.Reload()
	tab.Expect("has suspended your access")
	s.Advance(31 * time.Minute)
	tab.Reload()
	tab.Expect("Ask for a new link", "See your page")
}

func TestAContactMakesLostSecretsAgain(t *testing.T) {
	acme, _ := twoTenants(t)
	v := acme.contact("office@acme.example").get("/portal/connections")
	lost := v.press("Make new secrets").value("Bearer token")
	acme.Advance(time.Minute)
	reloaded := *v.get("/portal/connections")
	fresh := v.press("Replace the new secrets").value("Bearer token")
	reloaded.press("Replace the new secrets").expectStatus(http.StatusConflict, "nothing was done")
	for token, works := range map[string]bool{lost: false, fresh: true} {
		if _, err := provision.Connect(t.Context(), acme.Roster, token); (err == nil) != works {
			t.Errorf("a secret should work: %t, and got %v", works, err)
		}
	}
}
