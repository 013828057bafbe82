package roster_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// crowdScene has parts of 3, and 10 users at a domain whom acme's IdP has sent.
func crowdScene(t *testing.T, domain string) (s *scene, users []string) {
	s = newScene(t)
	s.Options.Part = 3
	s.Restart()
	for i := range 10 {
		users = append(users, s.Push(s.acme, fmt.Sprintf("u%d@%s", i, domain)))
	}
	return s, users
}

func (s *scene) countUsers(users []string, state query.UserState) (n int) {
	for _, id := range users {
		if s.User(id).State == state {
			n++
		}
	}
	return n
}

func TestALargeCommandGoesInPartsAndOutlastsACrash(t *testing.T) {
	for name, c := range map[string]struct {
		domain string
		do     func(*scene) error
		want   query.UserState
	}{
		"a domain is added": {"new.example", func(s *scene) error {
			_, err := companies.AddDomain(s.ctx, s.Admin(), "acme", companies.DomainInput{Domain: "new.example"})
			return err
		}, query.UserMember},
		"a connection is retired": {"acme.example", func(s *scene) error {
			_, err := provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate)
			return err
		}, query.UserInactive},
	} {
		t.Run(name, func(t *testing.T) {
			s, users := crowdScene(t, c.domain)
			most := 0
			s.Engine.Observe(func(r engine.Report) { most = max(most, len(r.Events)) })
			if s.ok(c.do(s)); s.countUsers(users, c.want) != 10 || most > 3+2 { // the command has up to two of its own
				t.Errorf("at the answer %d users are %s, and one commit had %d events", s.countUsers(users, c.want), c.want, most)
			}
		})
		t.Run(name+", and the server ends", func(t *testing.T) {
			s, users := crowdScene(t, c.domain)
			s.FailNextCommit(rostertest.CommitSavedButFailed)
			if err := c.do(s); !errors.Is(err, query.ErrUnavailable) {
				t.Fatal(err)
			}
			s.Restart()
			if n := s.countUsers(users, c.want); n != 3 {
				t.Errorf("the first commit dealt with %d users", n)
			}
			if s.daysPass(0); s.countUsers(users, c.want) != 10 || query.Exists(model.Sweeps.All(s.State())) {
				t.Errorf("after housekeeping %d users are %s", s.countUsers(users, c.want), c.want)
			}
		})
	}
}

func TestANameIsNotFreeUntilItsConnectionIsWhollyRetired(t *testing.T) {
	s, _ := crowdScene(t, "acme.example")
	s.FailNextCommit(rostertest.CommitSavedButFailed)
	_, _ = provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Release)
	s.fails(query.ErrConflict, "still being retired")(provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "acme-idp", Company: "acme"}))
	s.daysPass(0)
	s.Connection("acme-idp", "acme")
}

func TestEachUserOfASuspendedCompanyIsReportedOnceWhateverComesBetween(t *testing.T) {
	s, users := crowdScene(t, "acme.example")
	s.Update(s.acme, users[9], "u9@acme.example", false)
	s.ok(feed.NewOutbox(s.Roster).Open(s.ctx, model.Channels{Notices: []model.NoticeType{feed.NoticeMemberJoined, feed.NoticeMemberLeft}}))
	s.FailNextCommit(rostertest.CommitSavedButFailed)
	_, _ = companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Status: new(model.Suspended)})
	if s.countUsers(users, query.UserMember) != 0 || feed.DeliveriesOf(query.View{Reader: s.State()}, model.ByWebhook).Len() != 0 {
		t.Fatal("the suspension's first commit should end all access, and report nobody")
	}
	s.Update(s.acme, users[7], "u7@acme.example", false)
	s.Update(s.acme, users[8], "renamed@acme.example", true)
	s.Update(s.acme, users[9], "u9@acme.example", true)
	s.Push(s.acme, "new@acme.example")
	s.ok(s.Roster.Sweep(s.ctx))

	var told []string
	for d := range feed.DeliveriesOf(query.View{Reader: s.State()}, model.ByWebhook).All() {
		if told = append(told, d.User); d.Notice.Type != feed.NoticeMemberLeft {
			t.Errorf("a webhook says %s", d.Notice.Type)
		}
	}
	if slices.Sort(told); !slices.Equal(told, users[:9]) || query.Exists(model.ReportedAccounts.All(s.State())) {
		t.Errorf("the webhooks are about %q, want %q", told, users[:9])
	}
	tenures, err := feed.Representatives(s.ctx, s.Admin(), "acme", s.Roster.Now())
	if s.ok(err); len(tenures) != 10 || slices.ContainsFunc(tenures, func(t model.Tenure) bool { return t.Ended.IsZero() }) {
		t.Errorf("the tenures are %+v", tenures)
	}
}

func TestApprovingManyWithTheirDomainCountsThemAll(t *testing.T) {
	s, users := crowdScene(t, "new.example")
	decided, err := people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Company: "acme"}}, people.Approval{AddDomain: true})
	if s.ok(err); decided.Count != 10 || decided.Skipped != nil || s.countUsers(users, query.UserMember) != 10 {
		t.Errorf("the result is %+v", decided)
	}
}

// TestBulkCommandsAreLinear counts allocations, which unlike time are the same on any machine.
func TestBulkCommandsAreLinear(t *testing.T) {
	for name, prepare := range map[string]func(s *scene, n int) (command func()){
		"approving all in a company with a cap": func(s *scene, n int) func() {
			s.capAt("acme", n)
			for i := range n {
				s.Push(s.acme, fmt.Sprintf("in%d@acme.example", i))
				s.Push(s.acme, fmt.Sprintf("held%d@new.example", i))
			}
			return func() { s.addDomain("acme", "new.example"); s.capAt("acme", 2*n) }
		},
		"deactivating users who list the same emails": func(s *scene, n int) func() {
			var ids []string
			for i := range n {
				ids = append(ids, s.pushListing(s.acme, listing(fmt.Sprint(i), "Ana", fmt.Sprintf("u%d@acme.example", i), "a@acme.example", "b@acme.example")))
			}
			return func() {
				for _, id := range ids {
					s.ok(s.IdP(s.acme).DeactivateUser(s.ctx, id, provision.AnyVersion))
				}
			}
		},
		"taking one address over and over": func(s *scene, n int) func() {
			for i := range n {
				s.ok(s.create(s.acme, fmt.Sprint(i), "all@acme.example"))
			}
			return func() {
				s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Reason: policy.AddressTaken}}, people.Approval{TakeAddress: true}))
			}
		},
	} {
		var costs []uint64
		for _, n := range []int{40, 160} {
			w, _ := rostertest.InMemory(t, rostertest.New(t).Store)
			command := prepare(sceneIn(t, w), n)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			command()
			runtime.ReadMemStats(&after)
			costs = append(costs, after.Mallocs-before.Mallocs)
		}
		if costs[1] > 6*costs[0] {
			t.Errorf("%s: four times the users take %d allocations, against %d", name, costs[1], costs[0])
		}
	}
}

func TestAUserWhoIsSwitchedOffAndOnHasABoundedHistory(t *testing.T) {
	w, _ := rostertest.InMemory(t, rostertest.New(t).Store)
	s := sceneIn(t, w)
	ana := s.Push(s.acme, "ana@acme.example")
	began := model.Accounts.Get(s.State(), ana).Created
	for i := range 240 {
		s.Update(s.acme, ana, "ana@acme.example", i%2 == 1)
	}
	if past := (query.View{Reader: s.State()}).PastOf(ana); len(past) != 100 || !past[99].From.Equal(began) {
		t.Errorf("the history has %d times, the first from %v", len(past), past[len(past)-1].From)
	}
}

func TestNobodyOfACompanyThatRejoinsIsBackBeforeTheyAreJudged(t *testing.T) {
	s, users := crowdScene(t, "acme.example")
	s.SetStatus("acme", model.Former)
	s.Company("heir", "acme.example")
	s.byHand("u9@acme.example")
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "heir", "acme.example"))
	s.FailNextCommit(rostertest.CommitSavedButFailed)
	_, _ = companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Status: new(model.Active)})
	s.Advance(time.Second)
	s.expect(s.Push(s.acme, "new@acme.example"), "member acme new@acme.example")
	if n := s.countUsers(users, query.UserMember); n != 0 {
		t.Errorf("%d are members who have not been judged", n)
	}
	s.daysPass(0)
	s.expect(users[8], "member acme u8@acme.example")
	s.expect(users[9], "held acme hold:address_taken")
}

func TestWhatIsKeptAboutUnknownDomainsIsBounded(t *testing.T) {
	w, _ := rostertest.InMemory(t, rostertest.New(t).Store)
	s := sceneIn(t, w)
	for i := range 520 {
		s.Push(s.acme, fmt.Sprintf("u%[1]d@d%[1]d.example", i))
	}
	if n := len(slices.Collect(model.Tallies.All(s.State()))); n != 500 {
		t.Errorf("%d domains are watched", n)
	}
	s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{ClusterSize: new(2)}))
	for i := range 240 {
		s.Push(s.acme, fmt.Sprintf("v%d@z%d.example", i, i/2))
	}
	if n := model.AlertsByKind.Equal(s.State(), string(companies.AlertNewDomain)).Len(); n != 100 {
		t.Errorf("%d domains have an alert", n)
	}
}

func TestAnUpgradeLetsASweepFinish(t *testing.T) {
	story := func(domain string, before, do func(*scene)) func(*testing.T) {
		return func(t *testing.T) {
			s, users := crowdScene(t, domain)
			before(s)
			s.FailNextCommit(rostertest.CommitSavedButFailed)
			do(s)
			s.Restart()
			s.upgradeFrom(func(*model.Draft) {})
			if s.daysPass(0); s.countUsers(users, query.UserMember) != 10 {
				t.Errorf("%d of 10 are members", s.countUsers(users, query.UserMember))
			}
			s.expect(users[9], "member acme u9@"+domain)
		}
	}
	t.Run("a domain is added", story("new.example", func(*scene) {}, func(s *scene) {
		_, _ = companies.AddDomain(s.ctx, s.Admin(), "acme", companies.DomainInput{Domain: "new.example"})
	}))
	t.Run("a company rejoins", story("acme.example", func(s *scene) { s.SetStatus("acme", model.Former) }, func(s *scene) {
		_, _ = companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Status: new(model.Active)})
	}))
}
