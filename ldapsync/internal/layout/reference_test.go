package layout

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/dialect"
)

func ldif(dn string, e Entry) string {
	lines := []string{"dn: " + dn}
	for _, a := range e.Attributes() {
		for _, value := range a.Vals {
			lines = append(lines, a.Type+": "+value)
		}
	}
	return strings.Join(lines, "\n")
}

func TestTheReferenceIsCurrent(t *testing.T) {
	const here, dialects = "ldapsync/internal/layout", "ldapsync/internal/dialect"
	p := page.New(t, "directory.md", "The directory's layout")
	p.Section("OUs")
	p.Table("OU | Meaning", p.OfType("layout.Unit"))
	p.Section("Tags and special names", "Tags are values of `businessCategory`, or on Active Directory of `extensionName`. On a person, its values with an `@` are ours too.")
	p.Table("Text | Meaning", p.Named(here+" MarkerPrefix userPrefix groupPrefix committeeTag adoptedPrefix leftPrefix lockedTag sparePrefix",
		"ldapsync/internal/mirror placeholder probePrefix"))
	p.Section("Locks")
	p.Table("Value | Meaning", p.Named(dialects+" passwordLock ourTrue disabledTag"))
	p.Table("With OpenLDAP's ppolicy overlay | Is", p.Named(dialects+" policyLock policyReset policyChanged policyHistory policyGrace"))

	ana := Person{UID: "ana.silva", User: "USER_ID", Address: "ana@xn--bcher-kva.example", Company: "acme", Kind: "representative", Profile: model.Profile{
		Name: "Ana Silva", GivenName: "Ana", FamilyName: "Silva", EmployeeNumber: "17", Title: "Engineer", Department: "Research",
		Phone: "+1 555 0100", Mobile: "+1 555 0101", Language: "pt",
	}}
	for _, d := range slices.Backward(dialect.All) {
		l, err := New(d, "dc=example,dc=org", nil, "installation_id")
		if err != nil {
			t.Fatal(err)
		}
		p.Section("Entries on "+d.Name, "Edits to these attributes are undone, and others are left alone. Each group also lists its people as `member`.", "```ldif\n"+strings.Join([]string{
			ldif(l.PersonDN(ana.UID), l.Person(ana)),
			ldif(l.DN(Place{Inactive, ana.UID}), l.Former(ana.UID, time.Date(2026, 3, 31, 0, 0, 0, 0, time.UTC))),
			ldif(l.DN(Place{Companies, "acme"}), l.Company("acme", "Acme Inc.", []string{"acme.example"})),
			ldif(l.DN(Place{Groups, "acme-idp:Staff"}), l.Group("GROUP_ID", "acme-idp:Staff")),
			ldif(l.DN(Place{Committees, "standards"}), l.Committee("standards", "Standards Committee")),
		}, "\n\n")+"\n```")

		rows := [][]string{{"A group's name", fmt.Sprint(d.MaxName, ". One that is longer, has odd spaces or characters, or clashes with another is cleaned and gets a suffix")}}
		for _, attribute := range slices.Sorted(maps.Keys(d.MaxChars)) {
			rows = append(rows, []string{page.Code(attribute), fmt.Sprint(d.MaxChars[attribute])})
		}
		p.Table("Value | Longest", rows)
		rows = nil
		if long := "maximiliane.featherstone"; len(d.Logins(long)) > 1 {
			rows = append(rows, []string{"The username " + page.Code(long), page.Code(d.Login + ": " + d.Logins(long)[1])})
		}
		nameless := l.Person(Person{UID: "ben", Address: "ben@acme.example"}).As("")
		rows = append(rows, []string{"No name", page.Code("displayName: " + nameless.GetAttributeValue("displayName"))})
		for _, odd := range []Person{{Address: "josé@acme.example"}, {Profile: model.Profile{Phone: "555;ext=1"}}} {
			for _, dropped := range l.Person(odd).Dropped {
				rows = append(rows, []string{page.Code(odd.Address + odd.Phone), "No " + page.Code(dropped.Attribute) + ": " + dropped.Reason})
			}
		}
		p.Table("Given | In the directory", rows)
	}
	p.Check()
}
