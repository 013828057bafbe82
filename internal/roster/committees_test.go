package roster_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/storetest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

// boardScene has mail, and a committee that Ana of acme chairs. Ben is of bolt.
func boardScene(t *testing.T) (s *scene, ana, ben string) {
	s = newScene(t)
	s.WithMail()
	ana, ben = s.Push(s.acme, "ana@acme.example"), s.Push(s.bolt, "ben@bolt.example")
	s.Committee("board", committees.Settings{})
	s.Seat("board", ana, model.AsChair)
	return s, ana, ben
}

// expectSits compares a user's committees, as gateways and the history have them.
func (s *scene) expectSits(user string, want ...string) {
	s.t.Helper()
	var told, recorded []string
	m, err := people.FindMember(s.Admin(), people.Who{User: user})
	if s.ok(err); m != nil {
		told = m.Committees
	}
	for sitting := range model.SittingsByUser.Equal(s.State(), user).All() {
		if sitting.Until.IsZero() {
			recorded = append(recorded, sitting.Committee)
		}
	}
	if slices.Sort(recorded); !slices.Equal(told, want) || !slices.Equal(recorded, want) {
		s.t.Fatalf("gateways are told %q, and the history has %q; want %q", told, recorded, want)
	}
}

func (s *scene) subjects(to string) (all []string) {
	for _, l := range s.Letters(to) {
		all = append(all, l.Subject)
	}
	return all
}

func (s *scene) expectSubjects(to string, want ...string) {
	s.t.Helper()
	if got := s.subjects(to); !slices.EqualFunc(got, want, strings.Contains) {
		s.t.Fatalf("%s has the letters %q, want %q", to, got, want)
	}
}

func TestASeatCountsOnlyForAMember(t *testing.T) {
	s, _, ben := boardScene(t)
	s.Seat("board", ben, "")
	for name, set := range map[string]func(in bool){
		"deactivated": func(in bool) { s.Update(s.bolt, ben, "ben@bolt.example", in) },
		"suspended":   func(in bool) { s.ok(s.edit(ben, people.Change{Suspended: new(!in)})) },
		"company": func(in bool) {
			s.SetStatus("bolt", map[bool]model.Status{true: model.Active, false: model.Suspended}[in])
		},
		"closed": func(in bool) { s.ok(committees.Edit(s.ctx, s.Admin(), "board", committees.Change{Closed: new(!in)})) },
	} {
		t.Log(name)
		set(false)
		s.expectSits(ben)
		if s.admits(people.Who{User: ben}, query.Gate{Committees: []string{"board"}}) {
			t.Errorf("%s, and passes the gate", name)
		}
		set(true)
		s.expectSits(ben, "board")
	}
	if !s.admits(people.Who{User: ben}, query.Gate{Committees: []string{"other", "board"}}) || s.admits(people.Who{User: ben}, query.Gate{Committees: []string{"other"}}) {
		t.Error("the gate doesn't go by the committee")
	}
}

func TestAChangeOfEmployerWaitsForAChair(t *testing.T) {
	s, ana, ben := boardScene(t)
	pass := s.ErrandPass("ana@acme.example")
	s.Seat("board", ben, "")
	s.Advance(query.Day)
	before := s.Roster.Now()
	s.Advance(2 * query.Day)
	s.ok(people.Transfer(s.ctx, s.Admin(), ben, "acme", "ben@acme.example", false))
	s.expectSits(ben)
	s.expectSubjects("ana@acme.example", "You chair board", "A seat on board waits")
	s.fails(query.ErrUnauthenticated, "ended")(s.Errands().Chair(pass))
	pass = s.ErrandPass("ana@acme.example")
	s.fails(query.ErrConflict, "changed meanwhile")(s.Chair(pass).Keep(s.ctx, "board", ben, "bolt"))
	s.ok(s.Chair(pass).Keep(s.ctx, "board", ben, "acme"))
	s.expectSits(ben, "board")
	for on, want := range map[time.Time]string{before: "bolt", before.Add(3 * query.Day): "acme"} {
		page, err := committees.Members(s.Admin(), "board", committees.MemberFilter{Date: on, Search: "ben"}, query.Paging{})
		if s.ok(err); len(page.Items) != 1 || page.Items[0].Company != want {
			t.Errorf("on %s they sat as %+v, want for %s", on, page.Items, want)
		}
	}

	// The only chair moves: nobody is left to ask, and they can't answer for themselves.
	s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
	s.expectAlerts("seats_wait board")
	s.fails(query.ErrUnauthenticated, "ended")(s.Errands().Chair(pass))
	s.ok(s.Errands().Ask(s.ctx, model.ToChair, "ana@bolt.example"))
	s.expectSubjects("ana@bolt.example")
	s.Seat("board", ana, "")
	if s.expectAlerts(); !s.Admin().View.Chairs(ana, "board") {
		t.Error("an admin's word didn't keep the role")
	}
}

func TestAChairReachesOnlyTheirCommittee(t *testing.T) {
	s, ana, ben := boardScene(t)
	s.Committee("legal", committees.Settings{})
	s.Seat("legal", ben, "")
	s.Push(s.bolt, "held@elsewhere.example")
	chair := func(pass string) func() *selfservice.Chair { return func() *selfservice.Chair { return s.Chair(pass) } }(s.ErrandPass("ana@acme.example"))
	s.fails(query.ErrNotFound, "no such committee")(chair().Seat(s.ctx, "legal", "ana@acme.example"))
	s.fails(query.ErrNotFound, "no such committee")(chair().Unseat(s.ctx, "legal", ben))
	s.fails(query.ErrNotFound, "no such committee")(chair().Committee("legal", "", query.Paging{}))
	s.fails(query.ErrForbidden, "only the association")(chair().Unseat(s.ctx, "board", ana))
	got, err := chair().Seat(s.ctx, "board", "Ben <BEN@bolt.example>; held@elsewhere.example, nobody@acme.example")
	if s.ok(err); got.Counting != 1 || len(got.Unknown) != 2 {
		t.Errorf("got %+v", got)
	}
	s.expectSits(ben, "board", "legal")

	// Their pass opens nothing else, and ends with their office even for a request that has begun.
	s.OpenPages()
	s.ok(s.Errands().Ask(s.ctx, model.ToChair, "ana@acme.example"))
	s.fails(query.ErrNotFound, "expired")(s.Public().Follow(s.ctx, s.Link("ana@acme.example"), ""))
	pass := s.ErrandPass("ana@acme.example")
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().OwnPage(pass))
	s.fails(query.ErrUnauthenticated, "ended")(s.Errands().Confirmer(pass))
	begun := s.Chair(pass)
	s.offboard(s.acme, ana)
	s.fails(query.ErrUnauthenticated, "ended")(begun.Unseat(s.ctx, "board", ben))
}

func TestACommitteeCanAskForAContactsApproval(t *testing.T) {
	s, _, ben := boardScene(t)
	pass := s.ErrandPass("ana@acme.example")
	s.ok(committees.Edit(s.ctx, s.Admin(), "board", committees.Change{Settings: committees.Settings{ContactApproval: new(true)}}))
	for _, slug := range []string{"acme", "bolt"} {
		s.ok(companies.Edit(s.ctx, s.Admin(), slug, companies.Change{Contacts: &[]companies.ContactInput{{Email: "office@" + slug + ".example"}}}))
	}
	for range 2 {
		s.ok(s.Chair(pass).Seat(s.ctx, "board", "ben@bolt.example"))
		s.ok(s.Chair(pass).Keep(s.ctx, "board", ben, "bolt"))
		s.expectSits(ben)
	}
	s.expectSubjects("office@bolt.example", "A seat on board waits")
	s.ok(s.Errands().Ask(s.ctx, model.ToConfirm, "office@acme.example"))
	other, own := s.ErrandPass("office@acme.example"), s.ErrandPass("office@bolt.example")
	s.fails(query.ErrConflict, "changed")(s.Confirmer(other).DecideSeat(s.ctx, "board", ben, true))
	s.ok(s.Confirmer(own).DecideSeat(s.ctx, "board", ben, true))
	s.expectSits(ben, "board")
	s.OpenPages()
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(own))
}

func TestACommitteeTakesInGroupsAndTiers(t *testing.T) {
	for _, part := range []int{1, 64} {
		t.Run(fmt.Sprint(part), func(t *testing.T) {
			s := newScene(t)
			s.Options.Part = part
			s.Restart()
			ana, cy, ben := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "cy@acme.example"), s.Push(s.bolt, "ben@bolt.example")
			group := s.Group(s.bolt, "Standards", ben)
			s.Group(s.acme, "Standards", ana)
			s.fails(query.ErrInvalid, "no IdP has pushed")(committees.Add(s.ctx, s.Admin(), committees.NewCommittee{Slug: "x", Settings: committees.Settings{Groups: &[]string{"Standards"}}}))
			s.Committee("forum", committees.Settings{Groups: &[]string{"bolt-idp:standards"}, Tiers: &[]string{"Gold"}})
			s.expectSits(ben, "forum")
			s.expectSits(ana)

			gold := companies.Change{Terms: companies.Terms{Tier: new("gold")}}
			effects, err := s.Admin().Preview(func(dry *access.Session) error { _, err := companies.Edit(s.ctx, dry, "acme", gold); return err })
			if s.ok(err); len(effects) != 2 || !slices.Equal(effects[0].After.Committees, []string{"forum"}) {
				t.Errorf("the dry run shows %+v", effects)
			}
			s.SetTerms("acme", gold.Terms)
			s.expectSits(cy, "forum")
			s.fails(query.ErrConflict, "by the tier gold")(committees.Take(s.ctx, s.Admin(), "forum", cy))
			s.SetTerms("acme", companies.Terms{Tier: new("")})
			s.expectSits(cy)

			s.ok(s.IdP(s.bolt).ChangeGroup(s.ctx, group, provision.AnyVersion, provision.GroupChange{Name: new("Norms")}))
			s.expectSits(ben, "forum")
			s.Group(s.bolt, "Standards", s.Push(s.bolt, "di@bolt.example"))
			s.ok(s.IdP(s.bolt).DeleteGroup(s.ctx, group, provision.AnyVersion))
			s.ok(s.Roster.Sweep(s.ctx))
			if c, _ := committees.Get(s.Admin(), "forum"); c.Members != 0 || !slices.Equal(c.MissingGroups, []string{"bolt-idp:Norms"}) {
				t.Errorf("the committee is %+v", c)
			}
		})
	}
}

func TestSeatsFollowAMergeAndEndWithAnErasure(t *testing.T) {
	s, ana, _ := boardScene(t)
	twin := s.byHand("a.reyes@acme.example")
	s.Seat("board", twin, "")
	s.mergeInto(ana, twin)
	if s.expectSits(twin, "board"); !s.Admin().View.Chairs(twin, "board") {
		t.Error("the chair's seat was not the one that stayed")
	}
	s.ok(retention.Erase(s.ctx, s.Admin(), twin))
	page, err := committees.Members(s.Admin(), "board", committees.MemberFilter{Date: s.Roster.Now()}, query.Paging{})
	if s.ok(err); len(page.Items) == 0 || slices.ContainsFunc(page.Items, func(m committees.Sitting) bool { return m.Holder.Name != "" || m.Holder.Email != "" }) || query.Exists(model.Seats.All(s.State())) {
		t.Errorf("the history has %+v", page.Items)
	}
}

func TestSeatingCostsTheSameInAnyCommittee(t *testing.T) {
	s := sceneIn(t, rostertest.New(t))
	s.WithMail()
	s.ok(feed.NewOutbox(s.Roster).Open(s.ctx, model.Channels{Notices: []model.NoticeType{feed.NoticeCommitteeChanged}}))
	s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
		for slug, size := range map[string]int{"small": 10, "large": 10_000} {
			model.Committees.Put(tx.Draft, &model.Committee{Slug: slug, ID: slug})
			for i := range size {
				u := tx.NewAccount(model.Individual, "")
				u.Admission = model.Admitted
				model.Accounts.Put(tx.Draft, &u)
				model.Seats.Put(tx.Draft, &model.Seat{Committee: slug, User: u.UserID, Role: map[bool]model.SeatRole{true: model.AsChair, false: model.AsMember}[i == 0]})
			}
		}
		return nil
	}))
	type cost struct{ allocations, rows int }
	costs := map[string]cost{}
	for _, slug := range []string{"small", "large"} {
		newcomer := s.Push(s.acme, slug+"@acme.example")
		before := s.State()
		allocations := math.Inf(1)
		for range 10 { // the count is the whole process's, so the least is this call's own
			allocations = min(allocations, testing.AllocsPerRun(1, func() {
				s.ok(s.Admin().Preview(func(dry *access.Session) error {
					_, err := committees.Give(s.ctx, dry, slug, newcomer, committees.Seating{})
					return err
				}))
			}))
		}
		s.Seat(slug, newcomer, "")
		costs[slug] = cost{int(allocations), len(storetest.Records(t, s.State())) - len(storetest.Records(t, before))}
	}
	// A seat, a sitting and a webhook.
	if small, large := costs["small"], costs["large"]; small.rows != 3 || large.rows != 3 || large.allocations > small.allocations*11/10 {
		t.Errorf("the costs are %+v", costs)
	} else {
		t.Logf("%+v", costs)
	}
}

func TestCommitteesGoThroughAFile(t *testing.T) {
	s, ana, ben := boardScene(t)
	s.Group(s.bolt, `a"; acme-idp:all`, ben)
	s.Group(s.acme, "all", ana)
	s.Committee("odd", committees.Settings{Groups: &[]string{`bolt-idp:a"; acme-idp:all`}})
	load := func(file string) (imports.Report, error) {
		return imports.Committees(s.ctx, s.Admin(), []byte(file), imports.Options{})
	}
	s.ok(load("Our committees\n\nCommittee;E-Mail;Position\nLegal Affairs;Ben <BEN@bolt.example>;Co-Chair\nlegal affairs;ana@acme.example;\nboard;ana@acme.example;none\n"))
	s.expectSits(ana, "legal-affairs")
	s.expectSits(ben, "legal-affairs", "odd")

	var export bytes.Buffer
	s.ok(imports.ExportCommittees(s.Admin(), &export))
	s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
	before := s.State().Revision
	if s.ok(load(export.String())); s.State().Revision != before {
		t.Errorf("an export changed something:\n%s", &export)
	}
	s.ok(committees.Take(s.ctx, s.Admin(), "legal-affairs", ana))
	s.ok(load(export.String()))
	s.expectSits(ana) // the file's seat was for acme

	s.Push(s.acme, "held@elsewhere.example")
	report, err := load("committee,email,role\nnew,ben@bolt.example,\nnew,held@elsewhere.example,\nnew,ana@bolt.example,treasurer\n")
	if s.fails(query.ErrInvalid, "2 errors")(err); model.Committees.Get(s.State(), "new") != nil {
		t.Errorf("a part of the file was applied: %+v", report)
	}
}

func TestOnlyAnAdminEndsTheSeatOfAChairWhoIsAway(t *testing.T) {
	s, _, ben := boardScene(t)
	pass := s.ErrandPass("ana@acme.example")
	s.Seat("board", ben, model.AsChair)
	s.SetTerms("bolt", companies.Terms{MemberUntil: new(s.InDays(-100))})
	s.fails(query.ErrForbidden, "only the association")(s.Chair(pass).Unseat(s.ctx, "board", ben))
	if s.SetTerms("bolt", companies.Terms{MemberUntil: new(s.InDays(100))}); !s.Admin().View.Chairs(ben, "board") {
		t.Error("the renewal didn't bring the chair back")
	}
	s.ok(people.Transfer(s.ctx, s.Admin(), ben, "acme", "ben@acme.example", false))
	s.ok(s.Chair(pass).Unseat(s.ctx, "board", ben))
}

func TestAFileSeatsNoPastMemberOfACommittee(t *testing.T) {
	s, _, ben := boardScene(t)
	load := func(column, cell string) (imports.Report, error) {
		return imports.Committees(s.ctx, s.Admin(), fmt.Appendf(nil, "committee,email,%s\nboard,ben@bolt.example,%s\n", column, cell), imports.Options{})
	}
	for column, cell := range map[string]string{
		"Status": "Former", "State": "resigned", "Active": "no", "End date": "2020-06-30", "Until": "30 Jun 2020", "Notes": "resigned in May", "Name": "Ben (left)",
	} {
		if report, _ := load(column, cell); len(report.Errors) != 1 || report.Errors[0].Row != 2 || !strings.Contains(report.Errors[0].Text, "none in a column named role") {
			t.Errorf("%s %q gave %+v", column, cell, report)
		}
		s.expectSits(ben)
	}
	for column, cell := range map[string]string{"Status": "Active", "State": "CA", "End date": "", "Until": "2098-06-30", "Notes": "editor"} {
		s.ok(load(column, cell))
		s.expectSits(ben, "board")
		s.ok(load("role,status", "none,former"))
		s.expectSits(ben)
	}
}

func TestAnExportTakesDormantSeatsElsewhere(t *testing.T) {
	s, _, ben := boardScene(t)
	cy := s.byHand("cy@acme.example")
	s.Seat("board", ben, "")
	s.Seat("board", cy, "")
	s.ok(s.edit(cy, people.Change{Active: new(false)}))
	s.ok(s.IdP(s.bolt).DeleteUser(s.ctx, ben, provision.AnyVersion))
	var export bytes.Buffer
	s.ok(imports.ExportCommittees(s.Admin(), &export))

	elsewhere := sceneIn(t, rostertest.New(t))
	s.ok(imports.Users(s.ctx, elsewhere.Admin(), []byte("email,active\nana@acme.example,true\ncy@acme.example,false"), imports.Options{}))
	report, err := imports.Committees(s.ctx, elsewhere.Admin(), export.Bytes(), imports.Options{})
	if s.ok(err); len(report.Warnings) != 1 || !strings.Contains(report.Warnings[0].Text, "ben@bolt.example is no member's email") {
		t.Errorf("the warnings are %+v", report.Warnings)
	}
	seats, err := committees.Seats(elsewhere.Admin(), "board", committees.SeatFilter{State: query.SeatDormant}, query.Paging{})
	if s.ok(err); len(seats.Items) != 1 || seats.Items[0].Holder.Email != "cy@acme.example" {
		t.Fatalf("the dormant seats are %+v", seats.Items)
	}
	s.ok(elsewhere.edit(seats.Items[0].User, people.Change{Active: new(true)}))
	elsewhere.expectSits(seats.Items[0].User, "board")
}

func TestAStoryDoesNotNameAnErasedChair(t *testing.T) {
	s, ana, ben := boardScene(t)
	s.ok(s.Chair(s.ErrandPass("ana@acme.example")).Seat(s.ctx, "board", "ben@bolt.example"))
	s.ok(retention.Erase(s.ctx, s.Admin(), ana))
	story, err := reports.StoryOf(s.ctx, s.Admin(), ben)
	if s.ok(err); !slices.ContainsFunc(story.Lines, func(l reports.Line) bool { return l.Text == "A chair gave them a seat on board as member." }) {
		t.Errorf("the story is %+v", story.Lines)
	}
}

func TestASeatCountsAgainWhenBothEmployersMerge(t *testing.T) {
	s, _, ben := boardScene(t)
	s.Seat("board", ben, "")
	s.ok(people.Transfer(s.ctx, s.Admin(), ben, "acme", "ben@acme.example", false))
	s.expectSits(ben)
	s.ok(companies.Merge(s.ctx, s.Admin(), "bolt", "acme"))
	s.expectSits(ben, "board")
}
