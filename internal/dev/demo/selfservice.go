package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/smtptest"
)

// A company with no IdP, and its people.
const (
	smallDomain = "dune.example"
	contact     = "office@" + smallDomain
	applicant   = "mina@" + smallDomain
)

// startMail gives the server, which is not started yet, a mail server that prints what it gets and passes nothing on.
func (d *demo) startMail() (err error) {
	d.mail, err = smtptest.Launch(smtptest.Options{OnMail: func(m smtptest.Mail) {
		d.say("\n   Mail to %s: %s\n   | %s", strings.Join(m.To, ", "), m.Subject, strings.ReplaceAll(strings.TrimSpace(m.Body), "\n", "\n   | "))
	}})
	if err != nil {
		return err
	}
	d.server.Env = append(d.server.Env,
		"MEMBERBRIDGE_SMTP_URL="+d.mail.URL, "MEMBERBRIDGE_MAIL_FROM=members@association.example", "MEMBERBRIDGE_PUBLIC_URL="+d.server.URL)
	return nil
}

// selfService turns the public pages on, and signs someone up through them.
func (d *demo) selfService() error {
	company := servetest.Object{"slug": "dune", "name": "Dune Instruments", "domains": []string{smallDomain}, "contacts": []servetest.Object{{"email": contact}}}
	association := servetest.Object{"association_name": "Open Sensor Alliance", "association_contact": "office@association.example"}
	if err := errors.Join(d.server.Do(http.MethodPatch, "/api/v1/settings", association, nil),
		d.server.Do(http.MethodPost, "/api/v1/companies", company, nil), d.server.SetPolicy(servetest.Object{"signup_form": true})); err != nil {
		return err
	}
	if err := d.send(d.server.URL+"/signup", url.Values{"name": {"Mina Rahimi"}, "email": {applicant}}); err != nil {
		return err
	}
	confirmation, err := d.awaitMail(applicant, 1)
	if err != nil {
		return err
	}
	if err := d.send(confirmation.Link(), nil); err != nil {
		return err
	}
	if _, err := d.awaitMail(applicant, 2); err != nil {
		return err
	}
	var found servetest.Member
	if err := d.server.Do(http.MethodGet, "/api/v1/membership?email="+applicant, nil, &found); err != nil {
		return err
	}
	d.members[applicant] = servetest.Member{User: found.User, Company: "dune"}
	if found.User == "" {
		return fmt.Errorf("%s signed up, and is no member", applicant)
	}
	d.say("")
	return d.show(applicant, "signed up")
}

func (d *demo) send(to string, form url.Values) error {
	answer, err := d.server.HTTP.PostForm(to, form)
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	if answer.StatusCode != http.StatusOK {
		return fmt.Errorf("a form was answered with %s", answer.Status)
	}
	return nil
}

// awaitMail returns the nth mail to an address.
func (d *demo) awaitMail(to string, n int) (smtptest.Mail, error) {
	for end := time.Now().Add(testenv.Patience); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		if inbox := d.mail.Inbox(to); len(inbox) >= n {
			return inbox[n-1], nil
		}
	}
	return smtptest.Mail{}, fmt.Errorf("mail %d to %s didn't come", n, to)
}
