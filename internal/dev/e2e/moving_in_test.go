package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/smtptest"
)

const oldPeople = `dn: ou=people,dc=example,dc=org
objectClass: organizationalUnit
ou: people

dn: cn=Reyes\, Ana,ou=people,dc=example,dc=org
objectClass: inetOrgPerson
cn: Reyes, Ana
sn: Reyes
uid: AReyes
mail: Ana@example.com
userPassword: an old password

dn: uid=svc-wiki,ou=people,dc=example,dc=org
objectClass: inetOrgPerson
cn: Wiki
sn: Wiki
uid: svc-wiki
mail: wiki@example.com
`

const anaDN = `cn=Reyes\, Ana,ou=people,dc=example,dc=org`

func expectBind(t *testing.T, d *ldaptest.Server, dn, password string, want bool) {
	t.Helper()
	testenv.Eventually(t, func() error {
		got, err := d.Binds(dn, password)
		if err == nil && got != want {
			err = fmt.Errorf("%s binds: %t", dn, got)
		}
		return err
	})
}

// The steps of "Moving in" in docs/directory.md.
func TestMovingIn(t *testing.T) {
	t.Parallel()
	directory := ldaptest.NewWith(t, ldaptest.Options{MemberOf: true})
	must(t, directory.Apply(oldPeople))
	w := worldOf(t, servetest.New(t, servetest.LDAP(directory)...), directory)
	testenv.Eventually(t, func() error {
		if out, _ := w.Command("ldap", "status").CombinedOutput(); !strings.Contains(string(out), "2 entries that we don't manage") {
			return fmt.Errorf("the status is\n%s", out)
		}
		return nil
	})
	prints(t, w.Server, true, "2 in all", "ldap", "check")
	prints(t, w.Server, true, "uid=svc-wiki,ou=people,dc=example,dc=org  (not ours)", "ldap", "reconcile")
	prints(t, w.Server, true, "(a new user, as AReyes, of acme)\n    + businessCategory: memberbridge:", "ldap", "adopt", "--dry-run")
	prints(t, w.Server, true, "(service_account)", "ldap", "adopt")
	prints(t, w.Server, true, "0 for users who were there. 1 left alone, 1 adopted before", "ldap", "adopt")
	prints(t, w.Server, false, "is no person's entry", "ldap", "adopt", "--entry", "uid=nobody,ou=people,dc=example,dc=org")
	prints(t, w.Server, true, "Adopted 1 entry", "ldap", "adopt", "--entry", "UID=svc-wiki, ou=people,dc=example,dc=org")
	prints(t, w.Server, false, "name the users", "ldap", "hand-back")
	prints(t, w.Server, true, "Handed back 1 entry", "ldap", "hand-back", "svc-wiki")

	var before struct{ User, Username string }
	must(t, w.Do(http.MethodGet, "/api/v1/membership?email=ana@example.com", nil, &before))
	if id := w.push("ana@example.com"); id != before.User || before.Username != "AReyes" {
		t.Fatalf("the push gave %s, and the adoption %+v", id, before)
	}
	expectBind(t, directory, anaDN, "an old password", true)
	must(t, w.idp.SetActive(before.User, false))
	expectBind(t, directory, anaDN, "an old password", false)
	prints(t, w.Server, true, "1 adopted entry stayed locked", "ldap", "hand-back", "--all")
	must(t, w.idp.SetActive(before.User, true))
	expectBind(t, directory, anaDN, "an old password", true)
}

func TestAMemberSetsTheirPassword(t *testing.T) {
	t.Parallel()
	directory, mail := ldaptest.New(t), smtptest.New(t, smtptest.Options{})
	must(t, directory.SetPasswordPolicy(12))
	s := servetest.Unstarted(t, servetest.LDAP(directory)...)
	s.Env = append(s.Env, "MEMBERBRIDGE_SMTP_URL="+mail.URL, "MEMBERBRIDGE_MAIL_FROM=members@example.org", "MEMBERBRIDGE_PUBLIC_URL="+s.URL)
	must(t, s.Start())
	w := worldOf(t, s, directory)
	send := func(to, field, value string, status int, text string) string {
		t.Helper()
		answer, err := w.HTTP.PostForm(to, url.Values{field: {value}})
		must(t, err)
		defer answer.Body.Close()
		body, err := io.ReadAll(answer.Body)
		if must(t, err); answer.StatusCode != status || !strings.Contains(string(body), text) || field == "password" && strings.Contains(string(body), value) {
			t.Fatalf("%s got %d:\n%s", field, answer.StatusCode, body)
		}
		return strings.ReplaceAll(string(body), value, "")
	}
	send(w.URL+"/password", "email", "ana@example.com", http.StatusNotFound, "")
	prints(t, w.Server, true, "", "settings", "set", "--passwords", "--welcome-mail", "--usernames", "readable")
	ana, err := w.idp.Push("Ana Reyes", "ana@example.com")
	must(t, err)
	const dn, first, second = "uid=ana.reyes,ou=people," + ldaptest.Base, "a first password ", "a second password"
	welcome := mail.Await(t, "ana@example.com", 1)
	if w.awaitSync(); !strings.Contains(welcome.Body, "ana.reyes") {
		t.Errorf("the welcome is\n%s", welcome.Body)
	}
	send(welcome.Link(), "password", "tiny-1", http.StatusUnprocessableEntity, "from 8 to 128")
	send(welcome.Link(), "password", "eleven-long", http.StatusUnprocessableEntity, "it is too short")
	send(welcome.Link(), "password", first, http.StatusOK, "Your password is set")
	send(welcome.Link(), "password", second, http.StatusNotFound, "Ask for a new link")
	expectBind(t, directory, dn, first, true)
	if notice := mail.Await(t, "ana@example.com", 2); notice.Subject != "Your password was changed" {
		t.Errorf("the next mail is %q", notice.Subject)
	}

	if send(w.URL+"/password", "email", "nobody@example.com", http.StatusOK, "") != send(w.URL+"/password", "email", "ana@example.com", http.StatusOK, "") {
		t.Error("the page tells a member from a stranger")
	}
	link := mail.Await(t, "ana@example.com", 3).Link()
	must(t, w.idp.SetActive(ana, false))
	send(link, "password", second, http.StatusNotFound, "Ask for a new link")
	must(t, w.idp.SetActive(ana, true))
	expectBind(t, directory, dn, first, true)
	saved, err := w.Command("backup", "-").Output()
	must(t, err)
	if len(mail.Inbox("nobody@example.com")) > 0 || len(mail.Inbox("ana@example.com")) != 3 || strings.Contains(w.Log()+gunzip(t, saved), strings.TrimSpace(first)) {
		t.Error("a stranger or a returner got mail, or the password was kept")
	}
}

func gunzip(t *testing.T, packed []byte) string {
	r, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	text, err := io.ReadAll(r)
	must(t, err)
	return string(text)
}
