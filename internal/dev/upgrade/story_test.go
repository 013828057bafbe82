package upgrade

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/entries"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

// story is an association's life, told through the roster. It must leave every kind of record.
type story struct {
	*rostertest.World
	t *testing.T
	answers
}

func tellStory(t *testing.T, w *rostertest.World) answers {
	s := &story{w, t, answers{Members: map[string]string{}, Newcomer: "newcomer@example.com"}}
	must(t, feed.NewOutbox(s.Roster).Open(t.Context(), model.Channels{Mail: true, Notices: []model.NoticeType{feed.NoticeMemberLeft}, Named: map[string][]model.NoticeType{"wiki": {feed.NoticeGroupChanged}}}))
	s.companies()
	s.people()
	s.decisions()
	s.histories()
	s.visitors()
	s.selfService()
	s.membership()
	s.entries()
	s.workers()
	s.sweeps()
	s.imports()
	return s.answers
}

// ok takes the results of a call, of which only the error matters.
func (s *story) ok(_ any, err error) {
	s.t.Helper()
	must(s.t, err)
}

func (s *story) push(token, email string) string {
	s.Members[email] = ""
	return s.Push(token, email)
}

func (s *story) companies() {
	ctx := s.t.Context()
	s.ok(companies.Add(ctx, s.Admin(), companies.Input{
		Slug: "acme", Name: "Äcme & Söhne",
		Domains:  []companies.DomainInput{{Domain: "example.com"}, {Domain: "bücher.example", Exact: true}},
		Contacts: []companies.ContactInput{{Name: "Zoë", Email: "zoe@example.com"}},
	}))
	s.ok(companies.SetSettings(ctx, s.Admin(), companies.SettingsChange{AssociationName: new("Société des Normes"), AssociationContact: new("office@association.example")}))
	must(s.t, companies.SetLogo(ctx, s.Admin(), rostertest.Picture(4, 2)))
	s.Company("paused", "paused.example", "sold.example")
	must(s.t, companies.RemoveDomain(ctx, s.Admin(), "paused", "sold.example"))
	s.Company("absorbed", "absorbed.example")
	s.ok(companies.Edit(ctx, s.Admin(), "absorbed", companies.Change{Contacts: &[]companies.ContactInput{{Email: "onleave@absorbed.example"}}}))
	s.ok(people.Add(ctx, s.Admin(), people.Change{Email: new("onleave@absorbed.example"), Active: new(false)}))
	s.ok(companies.Merge(ctx, s.Admin(), "absorbed", "acme"))
	s.GatewayToken = s.Token("sso", model.RoleGateway)
	secrets, err := provision.AddConnection(ctx, s.Admin(), provision.ConnectionInput{Name: "acme-idp", Company: "acme"})
	must(s.t, err)
	s.IdPToken = secrets.Token
	s.ok(provision.IssueAccessToken(ctx, s.Roster, secrets.ClientID, secrets.ClientSecret))
	s.ok(provision.Rotate(ctx, s.Admin(), "acme-idp"))
}

func (s *story) people() {
	ctx, idp := s.t.Context(), s.IdPToken
	zoe := rostertest.Person("zoe", "Zoe@example.com", true)
	zoe.ExternalID, zoe.Profile = "00u1", model.Profile{
		Name: "Zoë <Ng>", GivenName: "Zoë", FamilyName: "Ng", Title: "Editor", Department: "Standards",
		EmployeeNumber: "7", Phone: "+1 555 0100", Mobile: "+1 555 0101", Language: "de",
	}
	pushed, err := s.IdP(idp).CreateUser(ctx, zoe)
	must(s.t, err)
	s.Members["zoe@example.com"] = ""
	s.ok(s.IdP(idp).CreateGroup(ctx, provision.GroupChange{
		Name: new("Editors"), ExternalID: new("00g1"), Add: []string{pushed.User.UserID, s.push(idp, "reader@bücher.example")},
	}))
	s.Update(idp, s.push(idp, "leaver@example.com"), "leaver@example.com", false)
	s.ok(people.Edit(ctx, s.Admin(), s.push(idp, "suspended@example.com"), people.Change{Suspended: new(true)}))
	s.lookalike()
	s.Members["staff@association.example"] = ""
	s.ok(people.Add(ctx, s.Admin(), people.Change{Email: new("staff@association.example"), Kind: new(model.Staff)}))
	must(s.t, s.IdP(idp).DeleteUser(ctx, s.push(idp, "erased@example.com"), provision.AnyVersion))
	s.ok(retention.Erase(ctx, s.Admin(), "erased@example.com"))
	s.IdP(idp).DeactivationFailed(ctx, pushed.User.UserID, "the request was malformed")
	must(s.t, companies.ReportBounce(ctx, s.Admin(), "zoe@example.com"))

	old, err := provision.AddConnection(ctx, s.Admin(), provision.ConnectionInput{Name: "retired", Companies: []string{"acme", "paused"}})
	must(s.t, err)
	s.Group(old.Token, "Released", s.push(old.Token, "released@example.com"), s.push(old.Token, "waiting@paused.example"))
	s.ok(provision.Retire(ctx, s.Admin(), "retired", provision.Release))
	must(s.t, provision.TendHandovers(ctx, s.Roster))
	s.SetStatus("paused", model.Suspended)
}

// lookalike has a user held, since they share an employee number with someone who is suspended.
func (s *story) lookalike() {
	var ids []string
	for _, email := range []string{"kim@example.com", "k.lee@example.com"} {
		kim := rostertest.Person(email, email, true)
		kim.Profile, s.Members[email] = model.Profile{Name: "Kim Lee", EmployeeNumber: "8"}, ""
		pushed, err := s.IdP(s.IdPToken).CreateUser(s.t.Context(), kim)
		must(s.t, err)
		ids = append(ids, pushed.User.UserID)
	}
	s.ok(people.Edit(s.t.Context(), s.Admin(), ids[0], people.Change{Suspended: new(true)}))
}

func (s *story) decisions() {
	ctx, idp := s.t.Context(), s.IdPToken
	s.push(idp, "held@elsewhere.example")
	s.ok(people.Approve(ctx, s.Admin(), s.ReviewOf(s.push(idp, "approved@elsewhere.example")), people.Approval{Note: "A contractor."}))
	s.ok(people.Reject(ctx, s.Admin(), s.ReviewOf(s.push(idp, "rejected@elsewhere.example")), "Unknown to the company."))
	s.Policy(policy.LevelUser, policy.Flag)
	s.Members["flagged@renamed.example"] = ""
	s.Update(idp, s.push(idp, "flagged@example.com"), "flagged@renamed.example", true)
	s.Policy(policy.LevelUser, policy.Reject)
	if _, err := s.IdP(idp).CreateUser(ctx, rostertest.Person("refused", "refused@elsewhere.example", true)); !errors.Is(err, query.ErrRefused) {
		s.t.Fatalf("got %v, want a refusal", err)
	}
}

// histories leaves a user who was renamed, one who was deleted, and one who was merged.
func (s *story) histories() {
	ctx, idp := s.t.Context(), s.IdPToken
	s.Members["married@example.com"] = ""
	renamed := s.push(idp, "single@example.com")
	s.Update(idp, renamed, "married@example.com", true)
	gone := rostertest.Person("gone", "gone@example.com", true)
	gone.ExternalID, s.Members["gone@example.com"] = "00u2", ""
	pushed, err := s.IdP(idp).CreateUser(ctx, gone)
	must(s.t, err)
	must(s.t, s.IdP(idp).DeleteUser(ctx, pushed.User.SCIMID, provision.AnyVersion))
	twice := s.push(idp, "twice@example.com")
	s.Update(idp, twice, "twice@example.com", false)
	s.ok(people.Merge(ctx, s.Admin(), twice, people.Merger{Into: renamed, Account: renamed}))
	must(s.t, people.DismissDuplicate(ctx, s.Admin(), people.Dismissal{User: renamed, Other: pushed.User.UserID}))
}

func (s *story) visitors() {
	ctx := s.t.Context()
	proof, err := companies.Proof(s.Admin(), "acme", "example.com")
	must(s.t, err)
	s.Options.LookupTXT = func(context.Context, string) ([]string, error) { return []string{proof.Value}, nil }
	s.Restart()
	s.ok(companies.CheckProof(ctx, s.Admin(), "acme", "example.com"))
	s.ok(s.Roster.Door(access.LoginPolicy{}).LogInWithToken(ctx, s.Token("office", model.RoleReviewer), "192.0.2.1"))
}

func (s *story) selfService() {
	ctx := s.t.Context()
	s.OpenPages()
	s.ok(selfservice.ApproveApplication(ctx, s.Admin(), s.Apply("Dune", "office@dune.example", "dune.example"), "Welcome."))
	for _, email := range []string{"mina@dune.example", "bypass@example.com"} {
		s.Members[email] = ""
		s.ok(s.Public().SignUp(ctx, selfservice.Signup{Name: "An applicant", Email: email}))
		s.Follow(email)
	}
	pass := s.Contact("dune", "office@dune.example")
	must(s.t, s.Portal(pass).AskForDomain(ctx, "dune-labs.example", "Our new brand."))
	must(s.t, s.Portal(pass).Invite(ctx, "A guest", "guest@dune.example"))
	s.Link("guest@dune.example")
	must(s.t, s.Public().Apply(ctx, selfservice.ApplicationInput{
		Company: "Unconfirmed", Domains: []string{"unconfirmed.example"}, Name: "Its contact", Email: "office@unconfirmed.example", Message: "Hello.",
	}))
}

func (s *story) membership() {
	s.SetTerms("dune", companies.Terms{MemberUntil: new("2999-12-31"), Tier: new("Gold"), ExternalID: new("M-7"), Policy: &policy.Override{Level: policy.LevelAdmin, ModerateSignups: new(false)}})
	s.Committee("board", committees.Settings{Groups: &[]string{"acme-idp:Editors"}, Tiers: &[]string{"Gold"}, ContactApproval: new(true)})
	mina := model.AccountByAddress.Get(s.State(), "mina@dune.example").UserID
	s.Seat("board", mina, model.AsChair)
	s.ok(confirmations.Ask(s.t.Context(), s.Admin(), "dune", confirmations.Request{}))
	s.ok(s.Confirmer(s.ErrandPass("office@dune.example")).Answer(s.t.Context(), []string{mina}, nil))
}

func (s *story) entries() {
	const dn = "cn=old hand,ou=people,dc=example,dc=org"
	own := model.OwnValues{Mails: []string{"Old@example.com", "hand@example.com"}, Organizations: []string{"Acme"}, EmployeeTypes: []string{"board"}}
	found := entries.Found{AdoptedEntry: model.AdoptedEntry{DN: dn, Place: dn, EntryID: "its-id", Own: own}, Username: "OHand"}
	must(s.t, entries.Adopt(s.t.Context(), s.Admin(), []entries.Found{found}, entries.Options{Done: func(int, []entries.Outcome) {}}))
	must(s.t, entries.Reserve(s.t.Context(), s.Roster, []string{"someone.else"}))
	s.Members["old@example.com"] = ""
}

func (s *story) workers() {
	ctx := s.t.Context()
	must(s.t, provision.LogRequests(ctx, s.Roster, map[string][]model.Request{"acme-idp": {
		{At: time.Now().UTC(), Method: http.MethodPost, Path: "/Users", Status: http.StatusCreated, Verdict: policy.Accept, Body: "{}"},
	}}))
	s.Advance(time.Minute) // until what has happened is news
	must(s.t, feed.NewOutbox(s.Roster).QueueDigests(ctx, feed.Schedule{Admins: []policy.Address{"admin@association.example"}, AdminInterval: time.Hour, ContactInterval: time.Hour}))
	s.ok(feed.SendTest(ctx, s.Admin(), "admin@association.example", ""))
	must(s.t, feed.NewDirectory(s.Roster).SaveNote(ctx, "state", json.RawMessage(`{"state":"running"}`)))
	s.ok(s.Admin().AddToken(ctx, access.NewToken{Name: "wiki", Role: model.RoleGateway, OwnLogin: true}))
	s.ok(provision.EditConnection(ctx, s.Admin(), "retired", provision.ConnectionChange{Issuer: new("https://retired.example")}))
	account := model.Remote{Entry: model.Entry{Kind: model.PersonEntry, Key: rules.NewID()}, ID: "17", Adopted: true, Seats: map[string]bool{rules.NewID(): false}}
	must(s.t, feed.NewTarget(s.Roster, "wiki").SaveRemotes(ctx, []model.Remote{account}, nil))
}

// moreThanAPart returns a file that is too large to be imported in one write. Each row has its number in it.
func moreThanAPart(header, row string) []byte {
	file := []byte(header + "\n")
	for i := range 251 {
		file = fmt.Appendf(file, row+"\n", i)
	}
	return file
}

// imports leaves two that were stored and never began.
func (s *story) imports() {
	ctx := s.t.Context()
	s.FailNextCommit(rostertest.CommitSavedButFailed)
	_, users := imports.Users(ctx, s.Admin(), moreThanAPart("email", "u%d@example.com"), imports.Options{})
	s.FailNextCommit(rostertest.CommitSavedButFailed)
	_, companies := imports.Companies(ctx, s.Admin(), moreThanAPart("slug", "c%d"), imports.Options{})
	if !errors.Is(users, query.ErrUnavailable) || !errors.Is(companies, query.ErrUnavailable) {
		s.t.Fatalf("the imports ended with %v and %v", users, companies)
	}
	s.Members["u0@example.com"] = ""
}

// sweeps leaves a company's suspension under way.
func (s *story) sweeps() {
	s.Options.Part = 1
	s.Restart()
	s.Company("halfway", "halfway.example")
	token := s.Connection("halfway-idp", "halfway")
	s.Push(token, "ana@halfway.example")
	ben := s.Push(token, "ben@halfway.example")
	s.FailNextCommit(rostertest.CommitSavedButFailed)
	if _, err := companies.Edit(s.t.Context(), s.Admin(), "halfway", companies.Change{Status: new(model.Suspended)}); !errors.Is(err, query.ErrUnavailable) {
		s.t.Fatalf("the suspension ended with %v", err)
	}
	s.Update(token, ben, "ben@halfway.example", false)
	s.Members["ana@halfway.example"] = ""
}
