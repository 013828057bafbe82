package web_test

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/dnstest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/smtptest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/notify"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

// postOffice is a site whose public pages are on, and whose mail goes to an SMTP server.
type postOffice struct {
	*site
	smtp *smtptest.Server
	dns  *dnstest.Server
	read map[string]int
}

func newPostOffice(t *testing.T) *postOffice {
	w, dns := rostertest.New(t), dnstest.New(t)
	w.Options.LookupTXT = dns.LookupTXT
	o := &postOffice{serve(t, w), smtptest.New(t, smtptest.Options{}), dns, map[string]int{}}
	o.OpenPages()
	sender := must(notify.New(t.Context(), o.Roster, notify.Options{
		Mail: notify.MailOptions{URL: o.smtp.URL, From: "members@association.example"}, PublicURL: o.URL,
		Logger: slog.New(slog.NewTextHandler(t.Output(), nil)),
	}))
	var running sync.WaitGroup
	ctx, stop := context.WithCancel(context.Background())
	running.Go(func() { sender.Run(ctx) })
	t.Cleanup(func() { stop(); running.Wait() })
	return o
}

// mail waits for the next mail to an address, which must have the subject.
func (o *postOffice) mail(to, subject string) smtptest.Mail {
	o.t.Helper()
	o.read[to]++
	m := o.smtp.Await(o.t, to, o.read[to])
	if !strings.Contains(m.Subject, subject) {
		o.t.Fatalf("%s was mailed %q, want %q:\n%s", to, m.Subject, subject, m.Body)
	}
	return m
}

func (o *postOffice) expectMember(email, company string) {
	o.t.Helper()
	got := ""
	if m := must(people.FindMember(o.Admin(), people.Who{Email: email})); m != nil {
		got = m.Company
	}
	if got != company {
		o.t.Fatalf("%s is a member of %q, want %q", email, got, company)
	}
}

// journey is the life of one company, whose people use a browser without scripts.
type journey struct {
	*postOffice
	level policy.Level
	tab   *browser.Tab
	// suffix ends every name and message that is typed.
	suffix string
	// look is called at each kind of page.
	look func(name string)
}

// submit fills in pairs of labels and texts, and presses a button.
func (j *journey) submit(button string, typed ...string) {
	j.t.Helper()
	for i := 0; i < len(typed); i += 2 {
		j.tab.Fill(typed[i], typed[i+1])
	}
	j.tab.Follow(button)
}

func (j *journey) see(page string, texts ...string) {
	j.t.Helper()
	j.tab.Expect(texts...)
	j.look(page)
}

// confirm opens the link of the next mail, and presses its button.
func (j *journey) confirm(to, subject, button string) (link string) {
	j.t.Helper()
	link = j.mail(to, subject).Link()
	j.tab.Go(link)
	j.see("link-"+strings.ToLower(strings.ReplaceAll(subject, " ", "-")), to)
	j.tab.Follow(button)
	return link
}

func (j *journey) approveApplication() {
	j.t.Helper()
	j.tab.Go(j.URL + "/console/applications")
	j.tab.Follow("Dune Instruments")
	j.see("console-application", "office@dune.example", "Likely duplicates", "Dune Analytics")
	j.submit("Approve", "Answer", "Welcome."+j.suffix)
	j.tab.Follow("Approve")
	j.tab.Expect("Approved the application")
}

func (j *journey) apply() {
	j.tab.Go(j.URL + "/apply")
	j.submit("Apply", "Company's name", "Dune Instruments"+j.suffix, "Email domains", "dune.example, https://www.acme.example/",
		"Your name", "Noor Haddad"+j.suffix, "Your work email address", "office@dune.example", "Message", "We make sensors."+j.suffix)
	j.see("apply", "domain acme.example is in use already")
	j.submit("Apply", "Email domains", "@dune.example")
	j.tab.Expect("Check your mail")
	j.confirm("office@dune.example", "application", "Confirm")
	j.see("applied", "awaits approval")
	j.mail("office@dune.example", "awaits approval")

	j.tab.Go(j.URL + "/console/")
	j.submit("Log in", "Token", rostertest.AdminToken)
	j.approveApplication()
	if link := j.mail("office@dune.example", "was approved").Link(); link != j.URL+"/portal/" {
		j.t.Errorf("the approval leads to %q", link)
	}
}

func (j *journey) signUp(company string) {
	j.tab.Go(j.URL + "/signup")
	j.see("signup", "Sign up")
	j.submit("Sign up", "Name", "Mina Rahimi"+j.suffix, "Work email address", "mina@dune.example")
	j.see("sent", "A link is on its way to mina@dune.example")
	link := j.confirm("mina@dune.example", "signup", "Confirm")
	j.see("own", "You are a member", "Dune Instruments")
	j.mail("mina@dune.example", "membership is confirmed")
	j.expectMember("mina@dune.example", company)
	j.tab.Go(link)
	j.see("link-used", "has been used")

	must(companies.SetPolicy(j.t.Context(), j.Admin(), companies.PolicyChange{SelectCompany: new(true)}))
	j.tab.Go(j.URL + "/signup")
	j.tab.Choose("Company", company)
	j.submit("Sign up", "Name", "Jonas Weiss"+j.suffix, "Work email address", "jonas@freelance.example")
	if j.level != policy.LevelNever {
		j.see("signup-refused", "freelance.example is not one that Dune Instruments")
		return
	}
	j.confirm("jonas@freelance.example", "signup", "Confirm")
	j.expectMember("jonas@freelance.example", company)
}

func (j *journey) changeOwnAddress(company string) {
	j.tab.Go(j.URL + "/me")
	j.see("me", "Your membership")
	j.submit("Mail me a link", "Your email address", "mina@dune.example")
	j.confirm("mina@dune.example", "membership page", "Open my page")
	j.submit("Mail the link", "New email address", "mina@dune-labs.example")
	checked := j.level == policy.LevelUser || j.level == policy.LevelAdmin
	if checked {
		j.see("sent-outside", "it then awaits approval")
	}
	j.confirm("mina@dune-labs.example", "new email", "Confirm")
	j.mail("mina@dune.example", "is being changed")
	if checked {
		j.see("own-held", "mina@dune-labs.example awaits approval")
		j.mail("mina@dune-labs.example", "awaits approval")
		j.expectMember("mina@dune.example", company)
		company = ""
	}
	j.expectMember("mina@dune-labs.example", company)
}

func (j *journey) lookAfterPeople(company string) {
	j.tab.Go(j.URL + "/portal/")
	j.see("portal-login", "There is no password")
	j.submit("Mail me a link", "Your email address", "office@dune.example")
	j.confirm("office@dune.example", "portal", "Open the portal")
	j.submit("Send the invitation", "Name", "Luis Ortega"+j.suffix, "Work email address", "luis@dune.example")
	j.see("portal-users", "Waiting to be confirmed", "Mina Rahimi")
	j.confirm("luis@dune.example", "invited", "Accept")
	j.expectMember("luis@dune.example", company)

	j.tab.Go(j.URL + "/portal/")
	j.tab.Follow("Luis Ortega")
	j.submit("Mail the link", "New email address", "luis@dune-labs.example")
	j.confirm("luis@dune-labs.example", "new email", "Confirm")
	j.tab.Go(j.URL + "/portal/")
	j.tab.Follow("Luis Ortega")
	if j.level == policy.LevelAdmin {
		j.see("portal-user", "dune-labs.example is not one of your accepted domains")
		j.expectMember("luis@dune-labs.example", "")
	} else {
		j.expectMember("luis@dune-labs.example", company)
	}
	j.tab.Follow("Deactivate")
	j.tab.Expect("Nothing has changed yet", "loses access at once")
	j.tab.Follow("Deactivate")
	j.see("portal-user-inactive", "their access has ended")
	j.expectMember("luis@dune.example", "")
	j.expectMember("luis@dune-labs.example", "")
}

func (j *journey) connectIdP(string) {
	j.tab.Follow("Identity provider")
	for _, provider := range []string{"Microsoft Entra ID", "OneLogin", "Keycloak", "PingOne"} {
		j.tab.Click(provider)
	}
	j.see("portal-unconnected", "Not connected", "Tenant URL "+j.URL+"/scim/v2")
	j.tab.Follow("Set up a connection")
	j.see("portal-secrets", "shown only now")
	old := j.tab.Value("Bearer token")
	j.mail("office@dune.example", "New secrets")
	j.tab.Follow("I have copied them")
	j.tab.Follow("Make new secrets")
	token := j.tab.Value("Bearer token")
	j.mail("office@dune.example", "New secrets")
	j.tab.Follow("I have copied them")
	j.see("portal-connections", "Two sets of secrets work")
	j.tab.Follow("Revoke the old secrets")
	if _, err := provision.Connect(j.t.Context(), j.Roster, old); err == nil {
		j.t.Error("the old token still works")
	}

	for name, email := range map[string]string{"Priya Rao": "priya@dune-labs.example", "Oskar Lindqvist": "oskar@acme.example", "Elif Demir": "elif@dune.example"} {
		must(j.IdP(token).CreateUser(j.t.Context(), rostertest.Person(name+j.suffix, email, true)))
	}
	j.ok(provision.LogRequests(j.t.Context(), j.Roster, map[string][]model.Request{j.IdP(token).Name(): {
		{At: j.Engine.Now(), Method: "POST", Path: "/Users", Status: 201, Verdict: policy.Hold, Body: `{"userName":"Oskar` + j.suffix + `"}`},
	}}))
	j.tab.Follow("Recent requests")
	j.see("portal-requests", "POST /Users")
	j.tab.Follow("Held or refused")
	j.see("portal-attention", "acme.example is not one of your accepted domains")
}

func (j *journey) askForDomain(company string) {
	if j.level == policy.LevelNever { // nobody is held for it
		j.tab.Follow("Domains")
		j.tab.Fill("Domain", "dune-labs.example")
	} else {
		j.tab.Follow("Ask for dune-labs.example")
		j.expectMember("priya@dune-labs.example", "")
	}
	j.tab.Follow("Send the request")
	j.tab.Follow("Check DNS")
	j.see("portal-domains", "Awaits approval", "no such TXT record")
	j.dns.Set(j.tab.Value("Name"), j.tab.Value("Value"))
	j.tab.Follow("Check DNS")
	j.tab.Expect("The record is there")
	j.tab.Follow("Log out")
	j.tab.Expect("You have logged out")

	j.approveApplication()
	j.mail("office@dune.example", "dune-labs.example")
	j.expectMember("priya@dune-labs.example", company)
	j.mail("mina@dune-labs.example", "membership is confirmed")
	j.expectMember("mina@dune-labs.example", company)
	j.expectMember("luis@dune-labs.example", "")
}

// goPastTheIdP signs up at a company that has one, and then visits as someone whom it manages.
func (j *journey) goPastTheIdP(company string) {
	j.tab.Go(j.URL + "/signup")
	j.tab.Choose("Company", company)
	j.submit("Sign up", "Name", "Farid Novak"+j.suffix, "Work email address", "farid@dune.example")
	j.confirm("farid@dune.example", "signup", "Confirm")
	j.see("own-waiting", "awaits approval")
	j.expectMember("farid@dune.example", "")

	j.tab.Go(j.URL + "/me")
	j.submit("Mail me a link", "Your email address", "elif@dune.example")
	j.confirm("elif@dune.example", "membership page", "Open my page")
	j.see("own-managed", "You are a member", "change it there")
}

// TestJourneys inspects the pages at the strictest level, where they have most to say. Names are full of markup, unless pictures are wanted.
func TestJourneys(t *testing.T) {
	for _, level := range []policy.Level{policy.LevelNever, policy.LevelSignup, policy.LevelUser, policy.LevelAdmin} {
		t.Run(string(level), func(t *testing.T) {
			t.Parallel()
			j := &journey{postOffice: newPostOffice(t), level: level, tab: browser.Open(t), suffix: markup}
			if *screenshots != "" {
				j.suffix = ""
			}
			seen := map[string]bool{}
			j.look = func(page string) {
				if expectNoInjection(t, j.tab); level == policy.LevelAdmin && !seen[page] {
					seen[page] = true
					inspect(t, j.tab, "self-service-"+page)
				}
			}
			j.tab.DisableScripts()
			j.name(j.suffix)
			j.Policy(level, policy.Hold)
			j.Company("acme", "acme.example")
			must(companies.Add(t.Context(), j.Admin(), companies.Input{Name: "Dune Analytics", Domains: []companies.DomainInput{{Domain: "dune.test"}, {Domain: "dune-labs.test"}}}))

			j.apply()
			company := must(selfservice.Applications(j.Admin(), model.Approved, query.Paging{})).Items[0].Company
			for _, leg := range []func(company string){j.signUp, j.changeOwnAddress, j.lookAfterPeople, j.connectIdP, j.askForDomain, j.goPastTheIdP} {
				leg(company)
			}
		})
	}
}
