package roster_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func TestAStoryIsToldInSentences(t *testing.T) {
	s, ana, _ := boardScene(t)
	step := func(do func()) { s.Advance(query.Day); do() }
	step(func() { s.SetTerms("acme", companies.Terms{MemberUntil: new("2020-01-01")}) })
	step(func() { s.SetTerms("acme", companies.Terms{MemberUntil: new("")}) })
	since := s.Roster.Now()
	step(func() { s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false)) })
	story, err := reports.StoryOf(s.ctx, s.Admin(), ana)
	s.ok(err)
	var got []string
	for _, l := range story.Lines {
		got = append(got, l.Text)
	}
	if want := []string{
		"The identity provider acme-idp added them.", "They became a member for acme.", "Their email was ana@acme.example.",
		"An admin, with the configured token, gave them a seat on board as chair.", "They began to chair board for acme.",
		"acme was suspended, as its term ended on 2020-01-01.", "They stopped being a member.", "They ceased to chair board for acme.",
		"acme renewed its membership.", "They became a member again for acme.", "They began to chair board for acme.",
		"They went on as a member for bolt.", "Their email changed to ana@bolt.example.", "They ceased to chair board for acme.",
	}; !slices.Equal(got, want) || story.MemberSince.Sub(since).Abs() > time.Hour {
		t.Errorf("a member since %s, with the story\n%s", story.MemberSince, strings.Join(got, "\n"))
	}

	staff, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("cy@association.example"), Kind: new(model.Staff)})
	s.ok(err)
	step(func() { s.ok(s.edit(staff.ID, people.Change{Suspended: new(true)})) })
	if since, _ := reports.MemberSince(s.ctx, s.Admin(), staff.ID); !since.IsZero() {
		t.Errorf("a suspended user is a member since %s", since)
	}
	step(func() { s.ok(s.edit(staff.ID, people.Change{Suspended: new(false)})) })
	if since, _ := reports.MemberSince(s.ctx, s.Admin(), staff.ID); s.Roster.Now().Sub(since) > time.Hour {
		t.Errorf("the break doesn't count: %s", since)
	}
}

func TestTheTrailNamesUsersUntilTheyAreErased(t *testing.T) {
	s := newScene(t)
	u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("zm@acme.example"), Name: new("=Zoë Müller")})
	s.ok(err)
	s.ok(s.edit(u.ID, people.Change{Email: new("zoe@acme.example")}))
	s.byHand("other@bolt.example")
	s.ok(people.Delete(s.ctx, s.Admin(), u.ID))
	csv := func(search string) string {
		var file bytes.Buffer
		s.ok(reports.ExportEvents(s.ctx, s.Admin(), &file, model.EventQuery{Search: search, Action: "user"}))
		return file.String()
	}
	for _, search := range []string{"muller zoe", "zm@acme.example", "ZOE@"} {
		if file := csv(search); strings.Count(file, "'=Zoë Müller,zoe@acme.example,acme") != 3 || strings.Contains(file, "bolt") {
			t.Errorf("%q finds\n%s", search, file)
		}
	}
	s.ok(retention.Erase(s.ctx, s.Admin(), u.ID))
	if all, found := csv(""), csv("muller"); strings.Contains(all, "Zo") || strings.Contains(all, "zoe@") || !strings.Contains(all, u.ID) || strings.Contains(found, u.ID) {
		t.Errorf("after the erasure the trail has\n%s\nand a search finds\n%s", all, found)
	}
}

func TestATokenExpiresAndShowsItsLastUse(t *testing.T) {
	s := newScene(t)
	s.fails(query.ErrInvalid, "expired already")(s.Admin().AddToken(s.ctx, access.NewToken{Name: "old", Role: model.RoleAdmin, Expires: s.Roster.Now().Add(-time.Second)}))
	secret, err := s.Admin().AddToken(s.ctx, access.NewToken{Name: "wiki", Role: model.RoleGateway, Expires: s.Roster.Now().Add(30 * query.Day)})
	s.ok(err)
	lastUse := func() time.Time {
		all, err := s.Admin().Tokens()
		s.ok(err)
		return all[0].LastUsed
	}
	if !lastUse().IsZero() {
		t.Error("it shows a use before any")
	}
	before := s.State().Revision
	s.ok(s.Roster.SignIn(s.ctx, secret))
	used := lastUse()
	if used.IsZero() || s.State().Revision != before {
		t.Errorf("the last use is %s, after %d writes", used, s.State().Revision-before)
	}
	s.daysPass(17)
	s.expectAlerts("token_expiring wiki")
	s.daysPass(13)
	s.Restart()
	if s.fails(query.ErrUnauthenticated, "expired")(s.Roster.SignIn(s.ctx, secret)); !lastUse().Equal(used) {
		t.Errorf("the last use is %s, and was %s", lastUse(), used)
	}
	s.ok(s.Admin().RevokeToken(s.ctx, "wiki"))
	s.expectAlerts()
}
