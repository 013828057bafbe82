package roster_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// daysPass lets some days go by in which no node runs, and then does the housekeeping.
func (s *scene) daysPass(days int) {
	s.t.Helper()
	s.Advance(time.Duration(days) * query.Day)
	s.ok(roster.Tidy(s.ctx, s.Roster))
}

func (s *scene) release(connection string) {
	s.t.Helper()
	s.ok(provision.Retire(s.ctx, s.Admin(), connection, provision.Release))
}

// expectDaysLeft compares the days until a released user is deactivated, which are 0 if there is no date.
func (s *scene) expectDaysLeft(id string, want int) {
	s.t.Helper()
	var got int
	if by := s.User(id).AdoptBy; !by.IsZero() {
		got = int(by.Sub(s.Roster.Now()).Round(query.Day) / query.Day)
	}
	if got != want {
		s.t.Fatalf("the user has %d days left, want %d", got, want)
	}
}

// expectAtRisk compares the users whom the alerts of handovers name.
func (s *scene) expectAtRisk(want ...string) {
	s.t.Helper()
	var got []string
	for _, a := range s.Alerts() {
		if a.Kind == provision.AlertNotAdopted {
			got = append(append(got, a.Users...), slices.Repeat([]string{"an alert about nobody"}, 1-min(1, len(a.Users)))...)
		}
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the alerts name %q, want %q", got, want)
	}
}

func (s *scene) expectFound(kind reports.FindingKind, want ...string) {
	s.t.Helper()
	findings, err := reports.Doctor(s.ctx, s.Admin(), reports.DefaultPatience)
	s.ok(err)
	var got []string
	for _, f := range findings {
		if f.Kind == kind {
			got = append(got, fmt.Sprint(f.Connection, " ", len(f.Users)))
		}
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("doctor finds %q as %s, want %q", got, kind, want)
	}
}

func (s *scene) warnings(to string) int {
	return len(slices.DeleteFunc(s.Letters(to), func(l *model.Letter) bool { return !strings.Contains(l.Subject, "lose access") }))
}

func TestReleasedUsersWhomTheSuccessorNeverSendsAreDeactivated(t *testing.T) {
	s := newScene(t)
	s.OpenPages()
	ana, ben, cy, dee := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "ben@acme.example"), s.Push(s.acme, "cy@acme.example"), s.Push(s.acme, "dee@acme.example")
	s.Group(s.acme, "Board", ana, ben)
	s.fails(query.ErrInvalid, "released")(s.edit(dee, people.Change{Kept: new(true)}))
	s.release("acme-idp")
	next := s.Connection("acme-next", "acme")
	s.daysPass(90)
	s.expectDaysLeft(ben, 0)

	s.Push(next, "ana@acme.example")
	s.daysPass(0)
	s.expectDaysLeft(ben, 30)
	s.expectDaysLeft(ana, 0)
	if c, err := provision.Connection(s.ctx, s.Admin(), "acme-next"); err != nil || c.Unadopted != 3 || !c.AdoptBy.Equal(s.User(ben).AdoptBy) {
		t.Fatalf("the successor shows %+v, %v", c, err)
	}
	s.daysPass(22)
	s.expectAtRisk()
	s.expectFound(reports.FindingHandover, "acme-next 3")
	s.expectFound(reports.FindingNeverAdopted)
	s.Advance(query.Day)
	pass := s.Contact("acme", "boss@acme.example")
	s.daysPass(0)
	s.daysPass(0)
	s.expectAtRisk(ben, cy, dee)
	if u, err := s.Portal(pass).User(ben); err != nil || u.AdoptBy.IsZero() || s.warnings("boss@acme.example") != 1 {
		t.Fatalf("the contact sees %+v, %v, and got %d letters", u, err, s.warnings("boss@acme.example"))
	}

	s.Push(next, "cy@acme.example")
	s.ok(s.edit(dee, people.Change{Kept: new(true)}))
	s.daysPass(6)
	s.expectAtRisk(ben)
	s.expect(ben, "member acme ben@acme.example")
	s.daysPass(1)
	s.expect(ben, "inactive acme")
	s.expectAtRisk()
	s.daysPass(90)
	s.expect(cy, "member acme cy@acme.example")
	s.expect(dee, "member acme dee@acme.example")
	s.expectFound(reports.FindingNeverAdopted)

	if s.Push(next, "ben@acme.example") != ben || !s.admits(people.Who{User: ben}, query.Gate{Groups: []string{"acme-idp:Board"}}) {
		t.Fatal("a late push didn't bring the user back with their groups")
	}
	s.ok(s.edit(dee, people.Change{Kept: new(false)}))
	s.daysPass(0)
	s.expectDaysLeft(dee, 30)
}

func TestAGroupThatTheSuccessorNeverAdoptsEnds(t *testing.T) {
	s := newScene(t)
	s.OpenPages()
	ana, ben := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "ben@acme.example")
	s.Group(s.acme, "Board", ana, ben)
	s.Group(s.acme, "Legal", ana)
	s.release("acme-idp")
	s.ok(s.edit(ben, people.Change{Kept: new(true)}))
	expectSeats := func(want ...bool) {
		t.Helper()
		in := func(user, group string) bool {
			return s.admits(people.Who{User: user}, query.Gate{Groups: []string{"acme-idp:" + group}})
		}
		if got := []bool{in(ana, "Board"), in(ana, "Legal"), in(ben, "Board")}; !slices.Equal(got, want) {
			t.Fatalf("the seats are %v, want %v", got, want)
		}
	}
	next := s.Connection("acme-idp", "acme")
	s.daysPass(90)
	s.Push(next, "ana@acme.example")
	s.daysPass(0)
	s.expectFound(reports.FindingHandover, "acme-idp 0")
	s.Group(next, "Legal", ana)
	s.Advance(60 * query.Day)
	s.Contact("acme", "boss@acme.example")
	s.daysPass(0)
	if alerts := s.Alerts(); len(alerts) != 1 || !strings.Contains(alerts[0].Message, `1 group that a retired connection released, such as "acme-idp:Board"`) || s.warnings("boss@acme.example") != 1 {
		t.Fatalf("the notice is %+v, with %d letters", alerts, s.warnings("boss@acme.example"))
	}
	s.daysPass(6)
	expectSeats(true, true, true)
	s.daysPass(1)
	expectSeats(false, true, true)
	s.expectAlerts()
	s.expectFound(reports.FindingHandover)
}

func TestNobodyIsDeactivatedWithoutAWeeksNotice(t *testing.T) {
	s := newScene(t)
	ben := s.Push(s.acme, "ben@acme.example")
	s.Push(s.shared, "ana@acme.example")
	s.daysPass(90)
	s.release("acme-idp")
	s.daysPass(0)
	s.expectDaysLeft(ben, 30)
	s.Restart()
	s.daysPass(90)
	s.expectAtRisk(ben)
	s.expectDaysLeft(ben, 7)
	s.daysPass(7)
	s.expect(ben, "inactive acme")

	s.ok(s.edit(ben, people.Change{Active: new(true)}))
	s.daysPass(0)
	s.expect(ben, "member acme ben@acme.example")
	s.expectDaysLeft(ben, 30)
}

func TestEachCompanyAndEachSuccessorHasItsOwnTime(t *testing.T) {
	s := newScene(t)
	ana, bo := s.Push(s.shared, "ana@acme.example"), s.Push(s.shared, "bo@bolt.example")
	s.release("shared")
	next := s.Connection("shared", "")
	s.Push(next, "new@acme.example")
	s.daysPass(0)
	s.daysPass(23)
	s.expectAtRisk(ana)
	s.expectDaysLeft(bo, 0)

	s.release("shared")
	s.expectAtRisk()
	s.daysPass(90)
	s.expect(ana, "member acme ana@acme.example")
	s.Push(s.bolt, "new@bolt.example")
	s.daysPass(0)
	s.expectDaysLeft(ana, 0)
	s.expectDaysLeft(bo, 30)
}

func TestALargeHandoverGoesInPartsAndOnce(t *testing.T) {
	s := newScene(t)
	s.OpenPages()
	s.Contact("acme", "boss@acme.example")
	const users = 450
	s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
		for i := range users {
			u := tx.NewAccount(model.Representative, "acme")
			if err := people.EditTx(tx, &u, people.Change{Email: new(fmt.Sprintf("u%d@acme.example", i))}); err != nil {
				return err
			}
			released := u
			released.ReleasedBy = "acme-idp"
			tx.SaveAccount(&released)
		}
		return nil
	}))
	s.Push(s.acme, "new@acme.example")
	var mu sync.Mutex
	var all, most int
	s.Engine.Observe(func(r engine.Report) {
		mu.Lock()
		defer mu.Unlock()
		n := len(slices.DeleteFunc(slices.Clone(r.Events), func(e model.Event) bool { return e.Action != "user.deactivate" }))
		all, most = all+n, max(most, n)
	})
	together := func(days int) {
		s.Advance(time.Duration(days) * query.Day)
		var nodes sync.WaitGroup
		for range 3 {
			nodes.Go(func() {
				if err := provision.TendHandovers(s.ctx, s.Roster); err != nil {
					t.Error(err)
				}
			})
		}
		nodes.Wait()
	}
	together(0)
	together(23)
	if n := s.warnings("boss@acme.example"); n != 1 {
		t.Fatalf("the contact got %d letters", n)
	}
	s.Advance(7 * query.Day)
	s.ok(provision.TendHandovers(s.ctx, s.Roster))
	together(1)
	mu.Lock()
	defer mu.Unlock()
	if all != users || most > users/2 {
		t.Fatalf("%d users were deactivated, %d of them in one commit", all, most)
	}
}

func TestADeletedUserWithASpareAccountLeavesTheirHandover(t *testing.T) {
	s := newScene(t)
	old, ana := s.Push(s.acme, "ana@acme.example"), s.Push(s.bolt, "ana@bolt.example")
	s.ok(s.mergeUsers(old, ana, ana))
	s.release("bolt-idp")
	s.Push(s.Connection("bolt-next", "bolt"), "ben@bolt.example")
	s.daysPass(1)
	if s.User(ana).Handover == "" {
		t.Fatal("the released user is in no handover")
	}
	s.ok(people.Delete(s.ctx, s.Admin(), ana))
	if h := s.User(ana).Handover; h != "" {
		t.Errorf("they still wait in the handover %s", h)
	}
}
