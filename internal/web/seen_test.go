package web_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func TestAnImportLiftsNoSuspensionUnseen(t *testing.T) {
	s, _ := withAcme(t)
	ana := must(people.Add(t.Context(), s.Admin(), people.Change{Email: new("ana@acme.example")})).ID
	v := s.admin().get("/import").press("Preview", "what", "users", "file", "id,name,suspended\n"+ana+",Ana Reyes,false\n").lacks("Who would be affected")
	must(people.Edit(t.Context(), s.Admin(), ana, people.Change{Suspended: new(true)}))
	v.press("Import").expectStatus(http.StatusConflict, "Things have changed", "Who would be affected")
	s.expectState(query.UserSuspended, ana)
	v.press("Import").expect("Imported the file")
	s.expectState(query.UserMember, ana)
}

func TestRejectingAMemberIsShownFirst(t *testing.T) {
	s, idp := withAcme(t)
	s.Policy(policy.LevelNever, policy.Hold)
	ana := s.Push(idp, "ana@other.example")
	s.Policy(policy.LevelUser, policy.Hold)
	v := s.reviewer().get("/reviews").expect("Rejecting ends their access", "Accepted domains: acme.example").lacks("Changed")
	v.follow("ana@other.example").expect("Rejecting ends their access", "Accepted domains").lacks("A change of email")
	v.get("/reviews").press("Reject ana").expect("1 would lose access", "ana@other.example")
	s.expectState(query.UserMember, ana)
	v.press("Reject").expect("Rejected ana")
	s.expectState(query.UserRejected, ana)
	v.press("Undo the rejection of ana").expect("Undid", "Already in effect").lacks("Undo the")
	s.expectState(query.UserMember, ana)
}

func TestADecisionThatIsSentTwice(t *testing.T) {
	s, idp := withAcme(t)
	s.Push(idp, "ana@other.example")
	v := s.admin().get("/reviews")
	again := *v
	v.press("Approve ana").expect("Approved ana")
	again.press("Approve ana").expect("Approved ana").lacks("not applied")
}

func TestAShorterPeriodShowsWhatItDeletes(t *testing.T) {
	s, idp := withAcme(t)
	s.Update(idp, s.Push(idp, "left@acme.example"), "left@acme.example", false)
	s.Advance(40 * query.Day)
	v := s.admin().get("/policy/settings").press("Save", "audit_days", "30", "term_days", "30", "directory_days", "30")
	v.expect("The audit trail is kept for 30 days", "events, about left@acme.example", "1 record, about left@acme.example", "1 former member, about left@acme.example")
	if days := must(companies.Settings(s.Admin())).AuditDays; days == 30 {
		t.Fatal("the preview saved the settings")
	}
	v.press("Save the settings").expect("Saved").press("Save", "audit_days", "0").expect("Saved")
}

func TestWhatAdmitsOthersIsShownFirst(t *testing.T) {
	s, idp := withAcme(t)
	ids := s.pushAll(idp, "other.example", "ana", "bo")
	v := s.admin().get("/companies/acme").press("Add", "domain", "https://www.other.example/").expect("Add other.example", "2 would gain access")
	v.get("/reviews/"+s.ReviewOf(ids[0])).press("Approve", "add_domain", "on").expect("2 would gain access", "bo@other.example")
	s.expectState(query.UserHeld, ids...)
	late := s.Push(idp, "late@other.example")
	v.press("Add the domain and approve").expectStatus(http.StatusConflict, "Things have changed", "3 would gain access", "late@other.example")
	s.expectState(query.UserHeld, append(ids, late)...)
	v.press("Add the domain and approve").expect("Approved ana").lacks("Undo the")
	s.expectState(query.UserMember, append(ids, late)...)
}

func TestAMergerShowsTheCap(t *testing.T) {
	s, idp := withAcme(t)
	s.pushAll(idp, "acme.example", "ana", "bo")
	s.Company("zenith", "zenith.example")
	must(companies.Edit(t.Context(), s.Admin(), "zenith", companies.Change{Terms: companies.Terms{Cap: new(1)}}))
	s.admin().get("/companies/acme").press("Preview the merge", "into", "zenith").expect("2 representatives and a cap of 1", "new users are held")
}

func TestRejectingAnApplicationShowsWhatIsDeleted(t *testing.T) {
	s := newSite(t)
	s.OpenPages()
	v := s.admin().get("/applications/" + s.Apply("Orbital", "office@orbital.example", "orbital.example"))
	v.press("Reject").expect("Nothing has changed yet", "The company Orbital is deleted", "orbital.example becomes free").press("Reject").expect("Rejected the application")
}

func TestAnAdminsExceptionsAreShownFirst(t *testing.T) {
	s, idp := withAcme(t)
	const unlisted = "other.example is not among the accepted domains"
	v := s.admin().get("/new/user").press("Add the user", "email", "ana@other.example", "company", "acme").expect(unlisted, "1 would gain access")
	v.press("Add the user").expect("Added ana")
	v.get("/new/user").press("Add the user", "email", "bo@acme.example").expect("Added bo")
	v.press("Save", "email", "bo@other.example").expect(unlisted, "Nothing has changed yet").press("Save").expect("Saved")

	must(companies.SetPolicy(t.Context(), s.Admin(), companies.PolicyChange{ModerateSignups: new(true)}))
	held := s.Push(idp, "cy@acme.example")
	s.Update(idp, held, "cy@acme.example", false)
	v.get("/users/"+held).press("Reactivate").expect("was held or rejected, and never approved", "1 would gain access")
}

func TestCheckingAMembersAddress(t *testing.T) {
	s, idp := withAcme(t)
	s.Push(idp, "ana@acme.example")
	v := s.reviewer().get("/check?email=ana@acme.example").expect("This is the email of a member")
	if heading := textOf(v.find("h2", "ana@")); heading != "ana@acme.example Member" {
		t.Errorf("the heading is %q", heading)
	}
}

func TestAReviewKeepsItsEarlierNotes(t *testing.T) {
	s, idp := withAcme(t)
	review := "/reviews/" + s.ReviewOf(s.Push(idp, "ana@other.example"))
	v := s.reviewer().get(review).press("Reject", "note", "Unknown to them.")
	v.get(review).press("Reopen").press("Approve", "note", "They phoned.")
	v.get(review).expect("Approved by reviewer", "They phoned.", "Rejected by reviewer", "Unknown to them.")
}

func TestEveryConflictOfABulkDecisionIsTold(t *testing.T) {
	s, idp := withAcme(t)
	var ticks, left []string
	for i := range 15 {
		email := fmt.Sprintf("p%d@d%d.example", i, i)
		ticks, left = append(ticks, "review", s.ReviewOf(s.Push(idp, email))), append(left, email+" is left out. This review was already rejected")
	}
	slow := s.admin().get("/reviews")
	s.reviewer().get("/reviews").press("Reject selected", ticks...).expect("Rejected 15 reviews")
	slow.press("Approve selected", ticks...).expect(left...).follow("Back to the reviews").expect("Nothing to review")
}

func TestLostSecretsAreMadeAgain(t *testing.T) {
	s, old := withAcme(t)
	v := s.admin().get("/connections/acme").press("Make new secrets")
	lost := v.value("Bearer token")
	v.get("/connections/acme").press("The new ones are lost")
	reloaded := *v
	fresh := v.press("Replace the new secrets").value("Bearer token")
	reloaded.press("Replace the new secrets").expectStatus(http.StatusConflict, "Things have changed")
	for token, works := range map[string]bool{old: true, lost: false, fresh: true} {
		if _, err := provision.Connect(t.Context(), s.Roster, token); (err == nil) != works {
			t.Errorf("a secret should work: %t, and got %v", works, err)
		}
	}
}

func TestARetiredConnectionShowsWhoWaits(t *testing.T) {
	s, idp := withAcme(t)
	s.Push(idp, "ana@acme.example")
	s.Update(idp, s.Push(idp, "left@acme.example"), "left@acme.example", false)
	must(provision.Retire(t.Context(), s.Admin(), "acme", provision.Release))
	s.reviewer().get("/connections/acme").expect("Waiting for a successor").follow("1 user").expect("ana@acme.example").lacks("left@acme.example")
}

func TestErasingSomeoneWhomTheirIdPDeleted(t *testing.T) {
	s, idp := withAcme(t)
	ana := s.Push(idp, "ana@acme.example")
	if err := s.IdP(idp).DeleteUser(t.Context(), ana, 0); err != nil {
		t.Fatal(err)
	}
	v := s.admin().get("/users").follow("Erase someone").press("Preview the erasure", "subject", "ana@acme.example").expect("a user who was deleted")
	v.press("Erase for good").expect("was erased")
	v.get("/erase").press("Preview the erasure", "subject", "ana@acme.example").expectStatus(http.StatusNotFound, "Nothing is stored")
}

func TestAFileOfUsersIsNotTakenForCompanies(t *testing.T) {
	newSite(t).admin().get("/import").press("Preview", "file", "Name,E-mail\nAna Reyes,ana@acme.example\n").expectStatus(http.StatusUnprocessableEntity, "looks like a list of users")
}

func TestTheFormReadsDomainsAsAnImportDoes(t *testing.T) {
	s := newSite(t)
	s.admin().get("/new/company").press("Add", "name", "Acme", "domains", "https://www.Acme.example/about; @acme.test | *.acme.invalid.example (exact)").expect("Added Acme")
	var got []policy.Accepted
	for _, d := range s.Admin().View.DomainsOf("acme") {
		got = append(got, d.Accepted)
	}
	if want := []policy.Accepted{{Domain: "acme.example"}, {Domain: "acme.invalid.example", Exact: true}, {Domain: "acme.test"}}; !slices.Equal(got, want) {
		t.Errorf("the domains are %v", got)
	}
}

func TestAReconcileSaysWhatIsNotRight(t *testing.T) {
	d := &directory{result: &dirreport.Reconcile{Foreign: 1, ForeignEntries: []string{"uid=guest,ou=people"}}}
	v := newSite(t, withDirectory(d)).admin().get("/directory").press("Compare").expect("there are others", "uid=guest").lacks("The directory matches")
	d.result = &dirreport.Reconcile{Summary: dirreport.Summary{Added: 1, Failed: 1}, Changes: []dirreport.Change{{Action: dirreport.Add, DN: "uid=ana", Failed: true}}}
	v.press("Compare").expect("Not everything was repaired", "Not repaired").lacks("What was repaired")
}

func TestAContactDeactivatesWhomTheySaw(t *testing.T) {
	s := newSite(t)
	s.OpenPages()
	must(companies.Add(t.Context(), s.Admin(), companies.Input{
		Name: "Acme", Domains: []companies.DomainInput{{Domain: "acme.example"}}, Contacts: []companies.ContactInput{{Email: "office@acme.example"}},
	}))
	ana := must(people.Add(t.Context(), s.Admin(), people.Change{Email: new("ana@acme.example")})).ID
	v := s.contact("office@acme.example").get("/portal/users/"+ana).press("Deactivate").expect("ana@acme.example", "loses access at once")
	must(people.Edit(t.Context(), s.Admin(), ana, people.Change{Email: new("bo@acme.example")}))
	v.press("Deactivate").expect("Things have changed", "bo@acme.example")
	s.expectState(query.UserMember, ana)
	v.press("Deactivate")
	s.expectState(query.UserInactive, ana)
}
