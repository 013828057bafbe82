package web_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/dnstest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/policy"
)

const refused = http.StatusUnprocessableEntity

func TestManagingACompany(t *testing.T) {
	s := newSite(t)
	v := s.admin().follow("Add a company")
	v.press("Add the company", "name", "Acme Inc.", "domains", "acme.example, gmail.com").expectStatus(refused, "tick “Allow a public or shared domain”")
	v.press("Add the company", "domains", "acme.example\r\nacme.test").expect("Added Acme Inc.", "acme.test")
	v.follow("Add a user").press("Add the user", "name", "Ana", "email", "ana@acme.example").expect("Added Ana")
	ana := must(people.List(s.Admin(), people.Filter{}, query.Paging{})).Items[0].ID

	v.follow("Acme Inc.").press("Add the contact", "contact_email", "bo@acme.example").press("Add the contact", "contact_email", "cy@acme.example")
	v.press("Make primary: cy").press("Remove bo@").press("Save", "cap", "many").expectStatus(refused, "whole number").press("Save", "cap", "10")
	if c := must(companies.Get(s.Admin(), "acme-inc")); len(c.Contacts) != 1 || !c.Contacts[0].Primary || c.Contacts[0].Email != "cy@acme.example" || c.Cap != 10 {
		t.Errorf("the company is %+v", c.Company)
	}
	s.Company("zenith", "zenith.example")
	v.press("Add the domain", "domain", "zenith.example").expectStatus(http.StatusConflict, "belongs to zenith", "under Policy")
	v.press("Remove acme.test").expect("Nobody's access").press("Remove the domain").expect("Removed acme.test")
	v.press("Preview the move", "new", "acme-group.example").expect("Rewritten now: 1 email").press("Change the domain").expect("ana@acme-group.example")

	v.press("Suspend").expect("1 would lose access")
	s.expectState(query.UserMember, ana)
	v.press("Make it suspended").expect("is now suspended")
	s.expectState(query.UserNonmember, ana)
	v.follow("Past representatives").expect("Ana").press("Show", "on", "2001-01-01").expect("Nobody on that day")
}

func TestProvingADomain(t *testing.T) {
	w, dns := rostertest.New(t), dnstest.New(t)
	w.Options.LookupTXT = dns.LookupTXT
	w.Restart()
	w.Company("acme", "acme.example")
	v := serve(t, w).admin().get("/companies/acme").lacks("Proved").follow("proof in DNS").press("Look it up").expect("no such TXT record")
	dns.Set(v.value("Name"), v.value("Value"))
	v.press("Look it up").expect("The record is there").get("/companies/acme").expect("acme.example Proved")
}

func TestAnAdminIsToldWhatContactsCanDo(t *testing.T) {
	s, _ := withAcme(t)
	s.Company("zenith", "zenith.example")
	s.OpenPages()
	ana := must(people.Add(t.Context(), s.Admin(), people.Change{Email: new("ana@acme.example")})).ID
	s.ok(s.Portal(s.Contact("acme", "office@acme.example")).Rename(t.Context(), ana, "Ana"))
	s.Contact("zenith", "office@zenith.example")
	v := s.admin().get("/policy").expect("get the secrets of its connection")
	v.get("/users/" + ana).expect("A contact of acme").press("Deactivate").expect("Their company can undo it")
	v.get("/companies/zenith").press("Preview the merger", "into", "acme").expect("become contacts of acme")
	v.get("/companies/zenith").press("Remove office@").expect("Saved the contacts").lacks("still work")
	v.get("/companies/acme").press("Remove office@").expect("Saved the contacts", "those still work")
}

func TestDeletingAMistypedCompany(t *testing.T) {
	s := newSite(t)
	s.Company("zenth", "zenith.example")
	v := s.admin().get("/companies/zenth").press("Preview the deletion").expect("1 domain, 0 connections and 0 users")
	v.press("Delete the company").expect("Deleted zenth").lacks("zenith.example")
}

func TestThePolicysDryRunSaysWhomSelfServiceLetsIn(t *testing.T) {
	const anyone, contact = "Anyone with a mailbox", "contact can then admit"
	s, _ := withAcme(t)
	s.OpenPages()
	v := s.admin().get("/policy").expect(s.URL + "/signup")
	v.press("Preview the change", "level", "never", "select_company", "on").expect(anyone).lacks(contact)
	v.get("/policy").press("Preview the change", "level", "never").lacks(anyone)
	v.get("/policy").press("Preview the change", "level", "never", "select_company", "on", "moderate_signups", "on").lacks(anyone)
	v.get("/policy").press("Preview the change", "signup_form", "").press("Save the policy").lacks("/signup")
	v.press("Preview the change", "signup_form", "on").expect(contact).lacks(anyone)
}

func TestManagingAUser(t *testing.T) {
	s, idp := withAcme(t)
	s.Company("zenith", "zenith.example")
	ana := s.Push(idp, "ana@acme.example")
	s.Group(idp, "Board", ana)
	v := s.admin().get("/users").press("Search", "q", "ANA@").follow("ana@acme.example").expect("acme:Board", "User added")

	s.Update(idp, ana, "ana.b@acme.example", true) // while the form is open
	v.press("Save", "name", "Ana B.").expect("Saved")
	if u := s.User(ana); u.Address != "ana.b@acme.example" || u.Profile.Name != "Ana B." || u.Company != "acme" {
		t.Errorf("after an edit of the name: %+v", u.Account)
	}
	v.press("Suspend").expect("1 would lose access").press("Suspend")
	s.expectState(query.UserSuspended, ana)
	v.press("Reinstate").press("Reinstate").press("Erase").expect("will create them again").follow("Cancel")
	v.press("Save", "company", "zenith", "email", "ana@zenith.example").expect("They keep their id").press("Save")
	if u := s.User(ana); !u.Member || u.Company != "zenith" || u.Connection != "" {
		t.Errorf("after the transfer: %+v", u.Account)
	}
	v.press("Erase").press("Erase for good").expect("was erased").lacks("old copies").get("/audit").expect("A deleted user").lacks("Ana B.", "ana@")
}

func TestAContestedAddressIsGivenAfterAWarning(t *testing.T) {
	s, idp := withAcme(t)
	ctx, older := t.Context(), s.Push(idp, "ana@acme.example")
	s.Update(idp, older, "ana@acme.example", false)
	v := s.admin().get("/users/" + older).press("Reactivate").expect("1 would gain access").lacks("confirm here")
	newer := must(s.IdP(idp).CreateUser(ctx, rostertest.Person("newer", "ana@acme.example", true))).User.UserID
	must(people.Edit(ctx, s.Admin(), newer, people.Change{Suspended: new(true), Active: new(false)}))
	v.press("Reactivate").expectStatus(http.StatusConflict, "Things have changed", "suspended or rejected", "confirm here that they shall have ana@acme.example", "1 would gain access")
	s.expectState(query.UserInactive, older)
	v.press("Reactivate").expect("Saved")
	s.expectState(query.UserMember, older)

	s.Company("zenith", "zenith.example")
	ben := s.Push(idp, "ben@zenith.example")
	v.get("/users/"+ben).press("Save", "kind", "individual").expect("belongs to another company", "shall have ben@zenith.example")
	s.Update(idp, ben, "kim@zenith.example", true) // while the warning is open
	v.press("Save").expectStatus(http.StatusConflict, "belongs to another company", "shall have kim@zenith.example").press("Save").expect("Saved")
	if u := s.User(ben); !u.Member || u.Address != "kim@zenith.example" {
		t.Errorf("after the edit: %+v", u.Account)
	}
}

func TestConfirmingAWarningPassesNothingThatItDidNotShow(t *testing.T) {
	s, idp := withAcme(t)
	s.Company("zenith", "zenith.example")
	suspendTwin := func(email string) {
		twin := must(s.IdP(idp).CreateUser(t.Context(), rostertest.Person("twin of "+email, email, true))).User.UserID
		must(people.Edit(t.Context(), s.Admin(), twin, people.Change{Suspended: new(true)}))
	}
	ben := s.Push(idp, "ben@zenith.example")
	v := s.admin().get("/users/"+ben).press("Save", "kind", "individual").expect("belongs to another company").lacks("suspended or rejected")
	suspendTwin("ben@zenith.example")
	v.press("Save").expectStatus(http.StatusConflict, "suspended or rejected")
	s.expectState(query.UserHeld, ben)

	kim := s.Push(idp, "kim@zenith.example")
	v.get("/users/"+kim).press("Save", "kind", "individual").expect("belongs to another company").lacks("An admin rejected")
	must(people.Reject(t.Context(), s.Admin(), s.ReviewOf(kim), "no"))
	v.press("Save").expectStatus(http.StatusConflict, "An admin rejected", "confirm here")
	s.expectState(query.UserRejected, kim)

	v.lacks("suspended or rejected")
	suspendTwin("kim@zenith.example")
	v.press("Save").expectStatus(http.StatusConflict, "suspended or rejected")
	s.expectState(query.UserRejected, kim)
}

func TestARejectedUserWithoutAValidAddressIsAdmittedAfterAWarning(t *testing.T) {
	s, idp := withAcme(t)
	id := s.Push(idp, "not an address")
	must(people.Reject(t.Context(), s.Admin(), s.ReviewOf(id), "no"))
	v := s.admin().get("/users/"+id).press("Save", "kind", "individual").expect("An admin rejected this user", "shall have no email")
	s.expectState(query.UserRejected, id)
	v.press("Save").expect("Saved")
	s.expectState(query.UserMember, id)
}

func TestAnErasureSaysThatOldCopiesRemain(t *testing.T) {
	s, idp := withAcme(t)
	v := s.admin().get("/users/" + s.Push(idp, "ana@acme.example")).press("Erase")
	s.DuringBackup(func() { v.press("Erase for good") })
	v.expect("was erased", "still hold old copies")
}

func TestConnectionsSecretsAreShownOnce(t *testing.T) {
	s, _ := withAcme(t)
	v := s.admin().get("/new/connection").press("Add the connection", "name", "okta").expectStatus(refused, "Choose the company")
	old := v.press("Add the connection", "company", "acme").value("Bearer token")
	ana := s.Push(old, "ana@acme.example")
	if strings.Contains(v.follow("I have copied them").expect("1 user").body, old) {
		t.Error("the secret is shown again")
	}
	renewed := v.press("Make new secrets").value("Bearer token")
	s.IdP(old)
	v.follow("I have copied them").press("Finish the rotation").press("Revoke the old secrets").expect("no longer work")
	if _, err := provision.Connect(t.Context(), s.Roster, old); !errors.Is(err, query.ErrUnauthenticated) {
		t.Errorf("the old token: %v", err)
	}
	s.IdP(renewed)
	v.press("Preview the retirement", "users", "deactivate").expect("1 would lose access").press("Retire the connection").expect("Retired okta")
	s.expectState(query.UserInactive, ana)

	v.get("/new/connection").press("Add the connection", "name", "staff", "serves", "association", "company", "acme")
	v.get("/new/connection").press("Add the connection", "name", "hub", "serves", "shared", "companies", "acme")
	v.get("/connections").expect("own users (staff)", "Shared by acme")
}

func TestPolicyIsTriedBeforeItIsSaved(t *testing.T) {
	s, idp := withAcme(t)
	s.Policy(policy.LevelSignup, policy.Hold)
	before := must(companies.Policy(s.Admin()))
	s.Update(idp, s.Push(idp, "ana@acme.example"), "ana@gmail.com", true)
	v := s.admin().get("/policy").press("Preview the change").expectStatus(refused, "Nothing differs")
	v.press("Preview the change", "level", "admin", "on_mismatch", "flag").expectStatus(refused, "use hold or reject")
	v.press("Preview the change", "level", "user", "unique_domains", "").expect("from “Hold” to “Flag”", "one company: turned off", "1 would get a review")
	if p := must(companies.Policy(s.Admin())); p != before {
		t.Fatalf("the preview saved %+v", p)
	}
	must(companies.SetPolicy(t.Context(), s.Admin(), companies.PolicyChange{ModerateSignups: new(true)})) // another admin, meanwhile
	v.press("Save the policy").expectStatus(http.StatusConflict, "Things have changed").press("Save the policy").expect("Saved the policy")
	if p, want := must(companies.Policy(s.Admin())), (policy.Policy{Level: policy.LevelUser, OnMismatch: policy.Flag, ModerateSignups: true}); p != want || s.openReviews() != 1 {
		t.Errorf("the policy is %+v, with %d reviews open", p, s.openReviews())
	}
	v.follow("Alerts and retention").press("Save", "cluster_size", "3").expect("Saved the settings")
	if got := must(companies.Settings(s.Admin())); got.ClusterSize != 3 || got.AuditDays == 0 {
		t.Errorf("the settings are %+v", got)
	}
}

func TestImportAndExport(t *testing.T) {
	s, _ := withAcme(t)
	v := s.admin().get("/import").press("Preview the import", "file", "name,domains\nZenith,zenith.example\nCopy,acme.example\n")
	v.expectStatus(refused, "Nothing was imported", "Row 3", "belongs to acme").lacks("Nothing has changed yet")
	const people = "Name;E-mail\r\nZo\xeb;zoe@acme.example\r\n=cmd();bo@acme.example\r\n" // as Excel saves it in Western Europe
	v.get("/import?what=users").press("Preview the import", "file", people).expectStatus(refused, "Line 2 is not text in UTF-8", "Western European")
	v.press("Preview the import", "file", people, "encoding", "windows-1252").expect("2 would be added")
	if n := must(reports.CountHeads(s.Admin())); n.Members != 0 || n.Companies != 1 {
		t.Fatalf("before the import: %+v", n)
	}
	v.press("Import").expect("2 users added", "Zoë")
	exported := v.follow("Export").body
	if !strings.HasPrefix(exported, "\uFEFFid,") || strings.Contains(exported, ",=cmd") || !strings.Contains(v.answer.Header.Get("Content-Disposition"), "attachment") {
		t.Errorf("the export is %q", exported)
	}
	v.get("/import?what=users").press("Preview the import", "file", exported).expect("would change nothing", "2 would stay the same")
	v.get("/import").press("Preview the import").expectStatus(refused, "The file is empty")

	today := time.Now().UTC().Format(time.DateOnly)
	v.get("/audit").press("Search", "action", "domain", "until", today).expect("Domain added").lacks("Logged in")
	if rows := strings.Split(strings.TrimSpace(v.follow("Export these").body), "\n"); len(rows) != 2 || !strings.Contains(rows[1], "domain.add") {
		t.Errorf("the audit trail's export is %q", rows)
	}
	v.get("/audit?since=yesterday").expectStatus(refused, "year, month and day")
}

func TestTheDirectoryIsComparedBeforeItIsRepaired(t *testing.T) {
	newSite(t).admin().get("/directory").expect("No directory is set up").lacks("Compare")
	d := &directory{}
	v := newSite(t, withDirectory(d)).admin().expect("2 seconds", "3 changes behind").get("/directory")
	v.press("Test the set-up").expect("has a fault", "Lift the account's size limit")
	v.press("Compare").expect("What differs", "− Ann + Ana").press("Repair the directory").expect("What was repaired")
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.asked) != 2 || !d.asked[0].DryRun || d.asked[1].DryRun || d.asked[1].Confirm {
		t.Errorf("the sync was asked for %+v", d.asked)
	}
}

func TestAReconcileThatFailsSaysWhy(t *testing.T) {
	compare := func(d *directory) *visitor {
		return newSite(t, withDirectory(d)).admin().get("/directory").press("Compare")
	}
	compare(&directory{stopped: "the read ended early"}).expect("500 entries read.", "The read ended early").lacks("500 entries read; 0 missing")
	compare(&directory{err: errors.New("connection refused")}).expectStatus(http.StatusBadGateway, "connection refused")
	compare(&directory{err: query.ErrUnavailable}).expectStatus(http.StatusServiceUnavailable, "The database is not answering")
}

func TestANewTokenLogsIn(t *testing.T) {
	s := newSite(t)
	v := s.admin().get("/access").press("Add a token", "name", "Kim")
	secret := v.value("New token")
	s.holder(secret).get("/access").expect("Your logins").lacks("Tokens", "configured token")
	if strings.Contains(v.get("/access").body, secret) {
		t.Error("the token is shown again")
	}
}

func TestAFailedCommitKeepsWhatWasTyped(t *testing.T) {
	s := newSite(t)
	v := s.admin().get("/new/company")
	s.FailNextCommit(rostertest.CommitLost)
	v.press("Add the company", "name", "Acme").expectStatus(http.StatusServiceUnavailable, "database is not answering").lacks("the test made")
	v.press("Add the company").expect("Added Acme")
}

func TestOverview(t *testing.T) {
	newSite(t).admin().expect("Getting started", "2. List your member companies")
	s := newSite(t).furnish("")
	s.admin().lacks("Getting started").expect("Open reviews11", "Silent connection", "mueller-keycloak", "Flagged 2", "Refused 1", "Add northwind-group.example")
}

// TestEveryLinkLeadsSomewhere also finds those that offer a reviewer what only an admin may do.
func TestEveryLinkLeadsSomewhere(t *testing.T) {
	s := newSite(t, withDirectory(&directory{})).furnish(markup)
	mayPost := map[string]bool{}
	for _, r := range routes {
		mayPost[r.pattern] = mayPost[r.pattern] || r.need == reviewer
	}
	v, seen := s.holder(s.Token("reviewer", model.RoleReviewer)), map[string]bool{}
	kind := strings.NewReplacer(s.held, ":id", s.decided, ":id", s.application, ":id", "/northwind/", "/:slug/").Replace
	for _, route := range s.pages() {
		if v.get(route).answer.StatusCode == http.StatusForbidden {
			continue
		}
		page := v.expect().page
		for _, form := range elements(page, "form") {
			action, _, _ := strings.Cut(attr(form, "action"), "?")
			if attr(form, "method") == "post" && len(elements(form, "button")) > 0 && !mayPost["POST "+kind(action)] {
				t.Errorf("%s offers a reviewer %s", route, action)
			}
		}
		for _, a := range elements(page, "a") {
			if to := attr(a, "href"); !seen[to] && to != "#main" {
				seen[to] = true
				v.get(strings.TrimPrefix(to, "/console")).expect()
			}
		}
	}
}

func TestContactsThatAreAddedAtOnceAreAllKept(t *testing.T) {
	s, _ := withAcme(t)
	v := s.admin().get("/companies/acme")
	const n = 20
	var sent sync.WaitGroup
	for i := range n {
		form := url.Values{"csrf": {v.value("csrf")}, "contact_email": {fmt.Sprintf("office%d@acme.example", i)}}
		sent.Go(func() { must(v.client.PostForm(v.base+"/companies/acme/contacts", form)).Body.Close() })
	}
	sent.Wait()
	if kept := len(must(companies.Get(s.Admin(), "acme")).Contacts); kept != n {
		t.Errorf("%d contacts were added, and %d kept", n, kept)
	}
}
