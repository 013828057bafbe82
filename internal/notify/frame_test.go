package notify

import (
	"bytes"
	netmail "net/mail"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

func TestEveryMailHasTheAssociationsFrame(t *testing.T) {
	const name, office, ana = `Société "<b>" & Co`, "office@association.example", "ana@acme.example"
	r, logo := newMailRig(t), rostertest.Picture(600, 96)
	r.OpenPages()
	r.restart()
	ctx := t.Context()
	_, err := companies.SetSettings(ctx, r.Admin(), companies.SettingsChange{AssociationName: new(name), AssociationContact: new(office)})
	r.must(err)
	r.must(companies.SetLogo(ctx, r.Admin(), logo))
	_, err = companies.Edit(ctx, r.Admin(), "acme", companies.Change{Name: new("Acme <i>Inc.")})
	r.must(err)
	user := r.Push(r.okta, ana)
	plain := func(to policy.Address, user string) func() {
		return func() {
			r.must(r.Roster.System(ctx, func(tx *rules.Tx) error {
				feed.Mail(tx, to, user, "News", "<script>one</script>", "- two\n  three")
				return nil
			}))
		}
	}
	for _, c := range []struct {
		to, why, page string
		cause         func()
	}{
		{ana, "because it is about your membership.", "/me", plain(ana, user)},
		{"old@acme.example", "because it is about your membership.", "", plain("old@acme.example", user)},
		{contact, "as a contact of Acme <i>Inc.\n", "/portal/", plain(contact, "")},
		{contact, "because someone asked for your link", model.LinkPath, func() { r.must(r.Public().AskForPortal(ctx, contact)) }},
		{contact, "as a contact of Acme", "/portal/attention", func() { r.Push(r.okta, "bo@else.example") }},
		{boss, "as an admin", "/console/", func() {}},
	} {
		c.cause()
		r.after(time.Minute)
		inbox := r.smtp.Inbox(c.to)
		m := inbox[len(inbox)-1]
		from, err := netmail.ParseAddress(m.Header.Get("From"))
		if err != nil || from.Name != name+" - Mitgliederbüro" || !strings.HasPrefix(m.Subject, "["+name+"] ") || m.Header.Get("Reply-To") != "<"+office+">" {
			t.Errorf("%s: the header is %v: %v", c.why, m.Header, err)
		}
		r.has(c.to, len(inbox), "A message from "+name, "You get this mail "+c.why, "Questions? "+office)
		link := m.Link()
		if c.page == "" && link != "" || c.page != "" && (!strings.HasPrefix(link, "https://members.example"+c.page) || !strings.Contains(m.HTML, `href="`+link+`"`)) {
			t.Errorf("%s: it leads to %q, want %q:\n%s", c.why, link, c.page, m.HTML)
		}
		if len(m.Images) != 1 || m.Images[0].Media != "image/png" || !bytes.Equal(m.Images[0].Data, logo) {
			t.Fatalf("%s: the pictures are %v", c.why, m.Images)
		}
		for _, text := range []string{`src="cid:` + m.Images[0].ID + `" alt="" width="240" height="38"`, "Société &#34;&lt;b&gt;&#34; &amp; Co", "mailto:" + office, "You get this mail", "!<b>", "!<i>", "!<script", `!src="http`} {
			if text, unwanted := strings.CutPrefix(text, "!"); strings.Contains(m.HTML, text) == unwanted {
				t.Errorf("%q, unwanted %t, in:\n%s", text, unwanted, m.HTML)
			}
		}
	}
	r.has(boss, 1, "bo@else.example of Acme <i>Inc. (held", "accepted domains of Acme <i>Inc.\n  Add the domain")
}

func TestNoMailLeadsToAClosedPortal(t *testing.T) {
	r := newMailRig(t)
	r.Push(r.okta, "ana@else.example")
	r.after(time.Minute)
	r.has(contact, 1, "Give them a company email in your identity provider", "!https:")
}
