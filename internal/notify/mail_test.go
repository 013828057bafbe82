package notify

import (
	"context"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/smtptest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/policy"
)

const boss, contact = "boss@association.example", "it@acme.example"

func mailOptions(url string) Options {
	return Options{PublicURL: "https://members.example", Mail: MailOptions{
		URL: url, From: "Mitgliederbüro <members@association.example>", Admins: []string{boss}, DigestInterval: time.Hour, ContactInterval: 24 * time.Hour,
	}}
}

type mailRig struct {
	*rig
	smtp *smtptest.Server
}

func newMailRig(t *testing.T) mailRig {
	server := smtptest.New(t, smtptest.Options{})
	r := mailRig{newRig(t, mailOptions(server.URL)), server}
	r.contacts("acme", contact)
	return r
}

func (r mailRig) contacts(company, email string) {
	r.t.Helper()
	_, err := companies.Edit(r.t.Context(), r.Admin(), company, companies.Change{Contacts: &[]companies.ContactInput{{Email: email}}})
	r.must(err)
}

// has checks how many mails an address has, and that the last has each text, or lacks it if it starts with "!".
func (r mailRig) has(address string, n int, texts ...string) {
	r.t.Helper()
	inbox := r.smtp.Inbox(address)
	if len(inbox) != n {
		r.t.Fatalf("%s has %d mails, want %d: %v", address, len(inbox), n, inbox)
	}
	for _, text := range texts {
		all := inbox[n-1].Subject + "\n" + inbox[n-1].Body
		if text, unwanted := strings.CutPrefix(text, "!"); strings.Contains(all, text) == unwanted {
			r.t.Errorf("%q, unwanted %t, in:\n%s", text, unwanted, all)
		}
	}
}

func TestAdminsGetADigestWhenThereIsNews(t *testing.T) {
	r := newMailRig(t)
	r.after(time.Hour)
	r.has("", 0)
	ana := r.Push(r.okta, "ana@else.example")
	r.Push(r.okta, "bo@else.example")
	r.after(time.Minute)
	r.has(boss, 1, "attention: 2 held", "- ana@else.example of acme (held, new)", "not among the accepted domains of acme", "https://members.example/console/")

	r.Push(r.okta, "cy@else.example")
	r.after(30 * time.Minute)
	r.has(boss, 1)
	r.restart()
	r.after(30 * time.Minute)
	r.has(boss, 2, "3 held", "cy@else.example of acme (held, new)", "ana@else.example of acme (held)")

	r.IdP(r.okta).DeactivationFailed(t.Context(), ana, "a test")
	r.after(6 * time.Minute)
	r.has(boss, 3, "1 alert, 3 held", "okta tried to deactivate users and failed")
	r.after(48 * time.Hour)
	r.has(boss, 3)
}

func TestAdministratorsGetDigestsUnlessOthersAreNamed(t *testing.T) {
	r := newMailRig(t)
	r.opts.Mail.Admins, r.opts.Mail.ContactInterval = nil, 0
	r.restart()
	_, err := imports.Users(t.Context(), r.Admin(), []byte(`email,kind,company,active
chair@association.example,administrator,,
left@association.example,administrator,,false
staff@association.example,staff,,
admin@acme.example,administrator,acme,`), imports.Options{})
	r.must(err)
	r.Push(r.okta, "ana@else.example")
	r.after(time.Minute)
	r.has("", 1)
	r.has("chair@association.example", 1, "1 held")
}

func TestAContactLearnsNothingOfAnotherCompany(t *testing.T) {
	r := newMailRig(t)
	_, err := imports.Companies(t.Context(), r.Admin(), []byte("slug,name,domains\nrival,Rival Corp,taken.example labs.acme.example"), imports.Options{})
	r.must(err)
	r.contacts("rival", "it@taken.example")
	entra := r.Connection("entra", "rival")
	r.Push(entra, "chief@taken.example")
	r.Push(entra, "secret@hidden.example")
	for _, email := range []string{"chief@taken.example", "a@nobodys.example", "b@labs.acme.example"} {
		r.Push(r.okta, email)
	}
	_, err = people.Reject(t.Context(), r.Admin(), r.ReviewOf(r.Push(r.okta, "no@gmail.com")), "probably a spy for rival")
	r.must(err)
	r.Policy(policy.LevelSignup, policy.Flag)
	r.Push(r.okta, "flagged@in.example")
	r.Policy(policy.LevelSignup, policy.Reject)
	if _, err := r.IdP(r.okta).CreateUser(t.Context(), rostertest.Person("Eve\r\nBcc: x@y.example\n- forged", "eve@taken.example", true)); err == nil {
		t.Fatal("the push was not refused")
	}
	r.after(time.Minute)
	const generic = " is not one of your accepted domains.\n"
	r.has(contact, 1, "3 held, 2 refused",
		"- chief@taken.example (held, new)\n  taken.example"+generic,
		"- a@nobodys.example (held, new)\n  nobodys.example"+generic,
		"- b@labs.acme.example (held, new)\n  labs.acme.example"+generic,
		"- eve@taken.example \"Eve Bcc: x@y.example - forged\" (refused, new)\n  taken.example"+generic,
		"- no@gmail.com (refused, new)\n  The association declined",
		"!ival", "!entra", "!hidden", "!flagged", "!another")
	r.has("it@taken.example", 1, "Rival Corp", "secret@hidden.example", "!@labs", "!nobodys", "!chief")
	r.has("", 3)
}

func TestAnOutageEndsWithOneCurrentDigest(t *testing.T) {
	r := newMailRig(t)
	r.smtp.Refuse(boss, 451)
	r.smtp.Refuse(contact, 451)
	settled := r.Push(r.okta, "settled@else.example")
	r.after(time.Minute)
	r.Push(r.okta, "ana@else.example")
	r.after(2 * time.Hour)
	r.after(2 * time.Hour)
	if alert := r.failing(); !strings.Contains(alert, "451") || strings.Contains(alert, "@") {
		t.Errorf("the alert is %q, want the server's answer without the address", alert)
	}
	r.Update(r.okta, settled, "settled@acme.example", true)
	r.contacts("acme", "new@acme.example")
	r.smtp.Refuse(boss, 0)
	r.smtp.Refuse(contact, 0)
	r.after(2 * time.Hour)
	r.has(boss, 1, "ana@else.example of acme (held, new)", "!settled")
	r.has(contact, 0)
	r.has("new@acme.example", 1, "ana@else.example (held, new)")
	if r.failing() != "" {
		t.Errorf("the alert stays: %s", r.failing())
	}
}

func TestRefusedRecipientsHoldUpNoOtherMail(t *testing.T) {
	r := newMailRig(t)
	r.smtp.Refuse(contact, 451)
	for _, to := range append(slices.Repeat([]string{contact}, 15), boss) {
		_, err := feed.SendTest(t.Context(), r.Admin(), to, "")
		r.must(err)
	}
	run(t, r.World, r.opts)
	r.smtp.Await(t, boss, 1) // resting after each would take minutes
}

func TestTheDigestOfAContactWhoLeftKeepsForTheirSuccessor(t *testing.T) {
	for name, leave := range map[string]func(r mailRig, id string){
		"deactivated": func(r mailRig, id string) { r.Update(r.okta, id, contact, false) },
		"deleted":     func(r mailRig, id string) { r.must(r.IdP(r.okta).DeleteUser(t.Context(), id, provision.AnyVersion)) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newMailRig(t)
			leave(r, r.Push(r.okta, contact))
			r.Push(r.okta, "ana@else.example")
			r.after(time.Minute)
			r.has(boss, 1, "ana@else.example")
			r.has(contact, 0)
			r.contacts("acme", "successor@acme.example")
			r.after(25 * time.Hour)
			r.has("successor@acme.example", 1, "ana@else.example (held, new)")
		})
	}
}

func TestErasureReachesTheOutbox(t *testing.T) {
	r := newMailRig(t)
	hook := newReceiver(t)
	r.opts.Webhooks = hook.options("member.left", "review").Webhooks
	r.restart()
	hook.answer(500, nil)
	r.smtp.Refuse(contact, 550)
	id := r.Push(r.okta, contact)
	r.Push(r.okta, "ana@else.example")
	if r.after(time.Minute); !strings.Contains(r.failing(), "550") {
		t.Fatalf("the alert for a contact who doesn't exist is %q", r.failing())
	}
	_, err := retention.Erase(t.Context(), r.Admin(), id)
	r.must(err)
	for ref, record := range r.State().Records() {
		if stored, err := model.Encode(record); err != nil || strings.Contains(string(stored), contact) {
			t.Errorf("%v still has the address: %s, %v", ref, stored, err)
		}
	}
	hook.answer(200, nil)
	r.after(time.Hour)
	hook.took(t, "member.left acme", "review.opened ana@else.example acme open unlisted_domain")
}

func TestMailIsProtectedOnItsWay(t *testing.T) {
	for url, want := range map[string]security{
		"smtp://127.0.0.1": plain, "smtp://[::1]:2525": plain, "smtp://localhost": plain, "smtps://mail.example": implicitTLS,
		"smtp://mail.example:25": startTLS, "smtp://192.0.2.1": startTLS, "smtp://127.0.0.1.example": startTLS,
	} {
		if m, err := newMailer(mailOptions(url).Mail, ""); err != nil || m.security != want {
			t.Errorf("%s: got %+v, %v, want security %d", url, m, err, want)
		}
	}

	cert, err := testenv.WriteCertificate(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	letter := feed.Message{Address: "a+b@example.org", Occasion: feed.Occasion{Why: "as a test"}, Delivery: &model.Delivery{ID: "1", Letter: &model.Letter{Subject: "Grüße\r\nBcc: x@y.example", Body: "ä\n.\nend\n"}}}
	for name, c := range map[string]struct {
		server       smtptest.Options
		caFile, fail string
	}{
		"plain":         {},
		"STARTTLS":      {server: smtptest.Options{Certificate: &cert}, caFile: cert.CertFile},
		"TLS":           {server: smtptest.Options{Certificate: &cert, Implicit: true}, caFile: cert.CertFile},
		"no STARTTLS":   {caFile: cert.CertFile, fail: "STARTTLS"},
		"unknown owner": {server: smtptest.Options{Certificate: &cert, Implicit: true}, fail: "certificate"},
	} {
		c.server.User, c.server.Password = "me@example.org", "p@ss/w#rd"
		server := smtptest.New(t, c.server)
		m, err := newMailer(MailOptions{URL: server.URL, From: "Büro <members@example.org>", CAFile: c.caFile}, "")
		if err != nil {
			t.Fatal(err)
		}
		err = m.send(t.Context(), letter)
		switch got := server.Inbox(""); {
		case c.fail != "":
			if err == nil || !strings.Contains(err.Error(), c.fail) || len(got) > 0 {
				t.Errorf("%s: got %v and %v, want an error about %s", name, err, got, c.fail)
			}
		case err != nil || len(got) != 1:
			t.Errorf("%s: got %v and %v", name, err, got)
		case got[0].Encrypted != (c.caFile != "") || strings.Join(got[0].To, " ") != "a+b@example.org" || got[0].From != "members@example.org" ||
			got[0].Subject != "Grüße Bcc: x@y.example" || got[0].Body != letter.Letter.Body+"\n-- \nYou get this mail as a test.\n" || got[0].Header.Get("Message-ID") != "<1@example.org>":
			t.Errorf("%s: got %+v", name, got[0])
		}
	}
}

func TestStoppingDoesNotWaitForASilentMailServer(t *testing.T) {
	listener, err := net.Listen("tcp", testenv.Loopback(0))
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	m, err := newMailer(mailOptions("smtp://"+listener.Addr().String()).Mail, "")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	sent := make(chan error, 1)
	go func() { sent <- m.send(ctx, feed.Message{}) }()
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	cancel()
	select {
	case err := <-sent:
		if err == nil {
			t.Error("the mail counts as sent")
		}
	case <-time.After(sendTimeout - time.Second):
		t.Error("the sender waits for its timeout")
	}
}

func TestALinkIsMadeWhenItsMailIsSent(t *testing.T) {
	r := newMailRig(t)
	r.OpenPages()
	r.restart()
	ctx := t.Context()
	r.smtp.Refuse(contact, 451)
	r.must(r.Public().AskForPortal(ctx, contact))
	r.after(0)
	r.smtp.Refuse(contact, 0)
	r.after(50 * time.Minute)
	r.has(contact, 1, "Your company's portal", "once, within 1 hour")
	secret, ok := strings.CutPrefix(r.smtp.Inbox(contact)[0].Link(), "https://members.example/link/")
	if !ok {
		t.Fatalf("the mail has no link:\n%s", r.smtp.Inbox(contact)[0].Body)
	}
	r.after(50 * time.Minute) // the hour counts from the mail
	result, err := r.Public().Follow(ctx, secret, "")
	r.must(err)

	r.must(r.Portal(result.Pass).Invite(ctx, "A guest", "typo@acme.example"))
	r.must(r.Portal(result.Pass).Withdraw(ctx, r.Portal(result.Pass).Unconfirmed()[0].ID))
	r.smtp.Refuse("nobody@acme.example", 550)
	r.must(r.Portal(result.Pass).Invite(ctx, "A guest", "nobody@acme.example"))
	r.after(0)
	r.has("typo@acme.example", 0)
	if alerts := r.Alerts(); len(alerts) > 0 {
		t.Errorf("a mistyped address raised %+v", alerts[0])
	}
}
