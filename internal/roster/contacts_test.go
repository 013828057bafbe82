package roster_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

func (s *scene) nameContacts(company string, emails ...string) {
	s.t.Helper()
	contacts := []companies.ContactInput{}
	for _, email := range emails {
		contacts = append(contacts, companies.ContactInput{Email: email})
	}
	s.ok(companies.Edit(s.ctx, s.Admin(), company, companies.Change{Contacts: &contacts}))
}

// expectContacts compares a company's contacts, each as its address, its user and "left", less what is empty.
// It also checks that linking them again changes nothing.
func (s *scene) expectContacts(company string, want ...string) {
	s.t.Helper()
	c, err := companies.Get(s.Admin(), company)
	s.ok(err)
	var got []string
	for _, contact := range c.Contacts {
		line := strings.TrimSpace(string(contact.Email) + " " + contact.User)
		if slices.Contains(c.Left, contact.Email) {
			line += " left"
		}
		got = append(got, line)
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the contacts are %q, want %q", got, want)
	}
	again := s.State().Draft(s.Engine.Now())
	if companies.LinkContacts(rules.NewTx(again, ""), company); !again.Empty() {
		s.t.Fatalf("linking again wrote %+v", again.Writes())
	}
}

// enter returns a pass to the portal.
func (s *scene) enter(email string) string {
	s.t.Helper()
	s.ok(s.Public().AskForPortal(s.ctx, email))
	return s.Follow(email).Pass
}

func (s *scene) expectNoPortal(email string) {
	s.t.Helper()
	s.ok(s.Public().AskForPortal(s.ctx, email))
	secret := s.Link(email)
	s.fails(query.ErrForbidden, "no longer opens the portal")(s.Public().Follow(s.ctx, secret, ""))
}

func TestAContactIsRenamedAndThenDeactivated(t *testing.T) {
	s := openScene(t)
	const old, email = "a.reyes@acme.example", "ana@acme.example"
	pass := s.Contact("acme", old)
	s.expectContacts("acme", old)
	if s.newest() != "" {
		t.Fatal("naming a contact added a user")
	}
	ana := s.Push(s.acme, old)
	s.expectContacts("acme", old+" "+ana)
	s.ok(s.Portal(pass).Invite(s.ctx, "Kim", "kim@acme.example"))
	invitation := s.Link("kim@acme.example")

	s.Update(s.acme, ana, email, true)
	s.expectContacts("acme", email+" "+ana)
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
	s.ok(s.Public().Link(invitation))
	pass = s.enter(email)

	s.Update(s.acme, ana, email, false)
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
	s.fails(query.ErrNotFound, "this link")(s.Public().Link(invitation))
	s.expectNoPortal(email)
	mailed := len(s.Letters(old))
	if s.ok(s.Public().AskForPortal(s.ctx, old)); len(s.Letters(old)) != mailed {
		t.Error("the earlier address was mailed a link")
	}
	s.expectAlerts("no_contact acme")

	s.Update(s.acme, ana, email, true)
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
	s.enter(email)
	s.expectAlerts()
}

func TestAContactIsNamedAfterTheyWereRenamed(t *testing.T) {
	s := openScene(t)
	const old = "a.reyes@acme.example"
	ana := s.Push(s.acme, old)
	s.Update(s.acme, ana, "ana@acme.example", true)
	pass := s.Contact("acme", old)
	s.Update(s.acme, ana, "ana@acme.example", false)
	s.expectContacts("acme", old+" "+ana+" left")
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
}

func TestANewHireGetsNoPortalUnlessAnAdminSaysSo(t *testing.T) {
	s := openScene(t)
	const email = "office@acme.example"
	ana := s.Push(s.acme, email)
	s.nameContacts("acme", email)
	s.Update(s.acme, ana, email, false)
	hire := s.twin(s.acme, email)
	s.expect(hire, "member acme "+email)
	s.nameContacts("acme", email)
	s.expectContacts("acme", email+" "+ana+" left")
	s.expectNoPortal(email)

	s.ok(companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Contacts: &[]companies.ContactInput{{Email: email, User: hire}}}))
	s.enter(email)
	// A program that changes only the address of what it read names somebody else.
	s.ok(companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Contacts: &[]companies.ContactInput{{Email: "ben@acme.example", User: hire}}}))
	s.expectContacts("acme", "ben@acme.example")
}

func TestAStaleListKeepsAContactWhoTheyAre(t *testing.T) {
	s := openScene(t)
	ana := s.Push(s.acme, "a.reyes@acme.example")
	s.nameContacts("acme", "a.reyes@acme.example")
	var export strings.Builder
	s.ok(imports.ExportCompanies(s.Admin(), &export, true))
	s.Update(s.acme, ana, "ana@acme.example", true)
	s.twin(s.acme, "a.reyes@acme.example")
	s.ok(imports.Companies(s.ctx, s.Admin(), []byte(export.String()), imports.Options{}))
	s.expectContacts("acme", "ana@acme.example "+ana)

	s.Update(s.acme, ana, "ana@acme.example", false)
	s.ok(imports.Companies(s.ctx, s.Admin(), []byte("slug,contacts\nacme,a.reyes@acme.example; ben@acme.example"), imports.Options{}))
	s.expectContacts("acme", "ana@acme.example "+ana+" left", "ben@acme.example")
}

func TestAContactWhoIsNoRepresentative(t *testing.T) {
	s := openScene(t)
	const email = "ana@acme.example"
	ana := s.Push(s.acme, email)
	s.nameContacts("acme", email)
	s.Update(s.acme, ana, email, false)
	kept, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new(email), Kind: new(model.Nonmember)})
	s.ok(err)
	s.expectContacts("acme", email+" "+kept.ID)
	s.enter(email)

	// A leaver who is kept on at a private address takes no portal along.
	ben := s.byHand("ben@dune.example")
	s.nameContacts("dune", "ben@dune.example")
	s.ok(s.edit(ben, people.Change{Kind: new(model.Nonmember), Email: new("ben@else.example")}))
	s.expectContacts("dune", "ben@dune.example "+ben+" left")
}

func TestContactsThroughMergersAndErasure(t *testing.T) {
	s := openScene(t)
	ana, ben, cy := s.byHand("ana@dune.example"), s.byHand("ben@dune.example"), s.byHand("cy@dune.example")
	s.nameContacts("dune", "office@dune.example", "ana@dune.example", "ben@dune.example", "cy@dune.example")
	s.ok(s.edit(ana, people.Change{Email: new("office@dune.example")}))
	s.expectContacts("dune", "office@dune.example "+ana, "ben@dune.example "+ben, "cy@dune.example "+cy)
	if !model.Companies.Get(s.State(), "dune").Contacts[0].Primary {
		t.Error("two contacts at one address left no primary one")
	}
	s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
		tx.Unite(cy, ben, ben)
		return nil
	}))
	s.expectContacts("dune", "office@dune.example "+ana, "ben@dune.example "+ben)

	s.ok(s.edit(ben, people.Change{Active: new(false)}))
	s.nameContacts("acme", "ben@dune.example")
	s.ok(companies.Merge(s.ctx, s.Admin(), "dune", "acme"))
	s.expectContacts("acme", "ben@dune.example "+ben+" left", "office@dune.example "+ana)

	s.twin(s.acme, "ben@dune.example")
	s.ok(retention.Erase(s.ctx, s.Admin(), ben))
	s.expectContacts("acme", "office@dune.example "+ana)
}

func TestAContactCannotMoveAnotherContactsPortal(t *testing.T) {
	s := openScene(t)
	ana, ben := s.byHand("ana@dune.example"), s.byHand("ben@dune.example")
	s.nameContacts("dune", "ana@dune.example", "ben@dune.example")
	pass := s.enter("ana@dune.example")
	s.fails(query.ErrForbidden, "is a contact too")(s.Portal(pass).ChangeAddress(s.ctx, ben, "mine@else.example"))
	s.ok(s.Portal(pass).ChangeAddress(s.ctx, ana, "reyes@dune.example"))
	s.Follow("reyes@dune.example")
	s.expectContacts("dune", "reyes@dune.example "+ana, "ben@dune.example "+ben)
}

func TestTheOnlyContactCannotDeactivateHerself(t *testing.T) {
	s := openScene(t)
	ana, ben := s.byHand("ana@dune.example"), s.byHand("ben@dune.example")
	s.nameContacts("dune", "ana@dune.example", "ana+portal@dune.example", "ben@dune.example")
	pass := s.enter("ana@dune.example")
	s.ok(s.Portal(pass).Deactivate(s.ctx, ben))
	s.fails(query.ErrConflict, "ask the association to name another contact")(s.Portal(pass).Deactivate(s.ctx, ana))
	s.expect(ana, "member dune ana@dune.example")
	s.ok(s.Portal(pass).Reactivate(s.ctx, ben))
	s.ok(s.Portal(pass).Deactivate(s.ctx, ana))
	s.expect(ana, "inactive dune")
}

func TestTheSecretsOfAContactWhoIsGoneMustBeRotated(t *testing.T) {
	const made, replace = "New secrets for the identity provider of dune", "Replace the secrets for the identity provider of dune"
	for name, leave := range map[string]func(s *scene, user string){
		"deactivated for a moment": func(s *scene, user string) {
			s.ok(s.edit(user, people.Change{Active: new(false)}))
			s.ok(s.edit(user, people.Change{Active: new(true)}))
		},
		"removed": func(s *scene, _ string) { s.nameContacts("dune", "ben@dune.example") },
		"erased": func(s *scene, user string) {
			s.ok(retention.Erase(s.ctx, s.Admin(), user))
			for c := range model.Credentials.All(s.State()) {
				if c.GivenTo != "" {
					s.t.Errorf("a credential still names %s", c.GivenTo)
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := openScene(t)
			ana := s.byHand("a.reyes@dune.example")
			s.nameContacts("dune", "a.reyes@dune.example", "ben@dune.example", "cy@dune.example")
			connection, old, err := s.Portal(s.enter("a.reyes@dune.example")).Connect(s.ctx)
			s.ok(err)
			s.ok(s.edit(ana, people.Change{Email: new("ana@dune.example")}))
			s.nameContacts("dune", "ana@dune.example", "ben@dune.example")
			s.expectAlerts()

			leave(s, ana)
			s.expectAlerts("secrets_exposed dune-idp")
			s.IdP(old.Token)
			s.ok(feed.DismissAlert(s.ctx, s.Admin(), s.Alerts()[0].ID))
			s.ok(roster.Tidy(s.ctx, s.Roster))
			s.expectAlerts("secrets_exposed dune-idp")
			s.expectMail("ben@dune.example", made, replace)
			s.Advance(7 * query.Day)
			s.ok(roster.Tidy(s.ctx, s.Roster))
			s.expectMail("ben@dune.example", made, replace, replace)

			pass := s.enter("ben@dune.example")
			s.ok(s.Portal(pass).Rotate(s.ctx, connection))
			if got := s.Portal(pass).Exposed(); !slices.Equal(got, []string{connection}) {
				t.Errorf("while the old secrets work, the portal warns of %q", got)
			}
			s.ok(s.Portal(pass).FinishRotation(s.ctx, connection))
			s.expectAlerts()
			s.Advance(7 * query.Day)
			s.ok(roster.Tidy(s.ctx, s.Roster))
			s.expectAlerts()
			s.expectMail("ben@dune.example", made, replace, replace, made)
		})
	}
}

func TestSecretsThatNameNobodyMayBeAnyContacts(t *testing.T) {
	s := openScene(t)
	s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
		token := *model.Credentials.Get(tx, access.HashSecret(s.acme))
		token.ByAdmin = false
		model.Credentials.Put(tx.Draft, &token)
		return nil
	}))
	for _, company := range []string{"acme", "bolt"} {
		s.nameContacts(company, "ana@else.example", "ben@else.example")
		s.SetStatus(company, model.Former)
		s.SetStatus(company, model.Active)
	}
	s.expectAlerts()
	s.nameContacts("bolt", "ben@else.example")
	s.nameContacts("acme", "ben@else.example")
	s.expectAlerts("secrets_exposed acme-idp")
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Release))
	s.expectAlerts()
}

func TestARenamedDomainTakesNoContactAway(t *testing.T) {
	s := openScene(t)
	ana := s.byHand("ana@dune.example")
	s.nameContacts("dune", "office@dune.example", "ana@dune.example")
	s.ok(s.Portal(s.enter("office@dune.example")).Connect(s.ctx))
	s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune", people.DomainRename{From: "dune.example", To: "dust.example"}))
	s.expectContacts("dune", "office@dust.example", "ana@dust.example "+ana)
	s.expectAlerts()
	s.nameContacts("dune", "ana@dust.example")
	s.expectAlerts("secrets_exposed dune-idp")
}

func TestAStandInWhoseTypoIsCorrectedOpensThePortal(t *testing.T) {
	s := apartScene(t)
	ana := s.Push(s.acme, "ana@acme.example")
	s.Contact("acme", "ana@acme.example")
	s.offboard(s.acme, ana)
	u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("anna@acme.example"), Company: new("acme"), Kind: new(model.Nonmember)})
	s.ok(err)
	s.expectNoPortal("ana@acme.example")
	s.ok(s.edit(u.ID, people.Change{Email: new("ana@acme.example")}))
	s.expectContacts("acme", "ana@acme.example "+u.ID)
}
