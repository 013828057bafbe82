package roster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/backup"
	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func (s *scene) crowd(token, domain string, n int) (ids []string) {
	for i := range n {
		ids = append(ids, s.Push(token, fmt.Sprintf("p%d@%s", i, domain)))
	}
	return ids
}

func (s *scene) alertsOf(kind model.AlertKind) (found []*model.Alert) {
	for _, a := range s.Alerts() {
		if a.Kind == kind {
			found = append(found, a)
		}
	}
	return found
}

func TestARebrandRaisesOneAlertAtEveryLevel(t *testing.T) {
	for _, name := range []string{"never hold", "signup reject", "user flag", "user hold", "admin reject"} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			level, action, _ := strings.Cut(name, " ")
			s.Policy(policy.Level(level), policy.Verdict(action))
			ids := s.crowd(s.acme, "acme.example", 7)
			move := func(i int) error {
				_, err := s.IdP(s.acme).ReplaceUser(s.ctx, ids[i], provision.AnyVersion, rostertest.Person(fmt.Sprint(i), fmt.Sprintf("p%d@apex.example", i), true))
				return err
			}
			for i := range ids {
				for range 2 { // a retry is no second address
					if refused := move(i) != nil; refused != (name == "admin reject") {
						t.Fatalf("refused: %v", refused)
					}
				}
				if alerts := s.alertsOf(companies.AlertNewDomain); len(alerts) != min(1, i/4) {
					t.Fatalf("after %d moves the alerts are %+v", i+1, alerts)
				}
			}
			a := s.alertsOf(companies.AlertNewDomain)[0]
			if a.Company != "acme" || !strings.Contains(a.Message, "apex.example") || len(a.Users) != len(ids) {
				t.Fatalf("the alert is %+v", a)
			}
			s.addDomain(a.Company, string(a.Domain))
			for i, id := range ids {
				s.ok(move(i))
				s.expect(id, fmt.Sprintf("member acme p%d@apex.example", i))
			}
			s.expectAlerts()
		})
	}
}

func TestWhatIsNoRebrand(t *testing.T) {
	s := newScene(t)
	s.crowd(s.acme, "gmail.com", 5)
	s.crowd(s.acme, "slow.example", 4)
	s.Advance(31 * 24 * time.Hour)
	s.Push(s.acme, "fifth@slow.example")
	s.expectAlerts()
	s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{ClusterSize: new(2)}))
	s.Push(s.acme, "sixth@slow.example")
	s.expectAlerts("new_domain acme/slow.example")
	s.fails(query.ErrInvalid, "cluster_size")(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{ClusterSize: new(0)}))
}

func TestBouncesRaiseAnAlertAndEvictNobody(t *testing.T) {
	s := newScene(t)
	ids := s.crowd(s.acme, "acme.example", 5)
	for i := range ids {
		s.expectAlerts()
		for _, email := range []string{"p0@acme.example", fmt.Sprintf("p%d@stranger.example", i), fmt.Sprintf("P%d@acme.example", i)} {
			s.ok(companies.ReportBounce(s.ctx, s.Admin(), email))
		}
	}
	s.expectAlerts("bounces acme/acme.example")
	s.expect(ids[0], "member acme p0@acme.example")
	s.fails(query.ErrInvalid, "not an email")(companies.ReportBounce(s.ctx, s.Admin(), "p0"))
}

func TestSurges(t *testing.T) {
	s := newScene(t)
	s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{SurgeSize: new(4)}))
	s.crowd(s.acme, "a.acme.example", 3)
	s.Advance(time.Hour)
	ids := s.crowd(s.acme, "b.acme.example", 3)
	s.expectAlerts()
	ids = append(ids, s.crowd(s.acme, "c.acme.example", 3)...)
	s.expectAlerts("create_surge acme-idp")
	for _, id := range ids {
		s.Update(s.acme, id, "", false)
		s.expect(id, "inactive acme")
	}
	s.expectAlerts("create_surge acme-idp", "deactivation_surge acme-idp")
}

func TestARefusedUpdateAlertsUntilOneGetsThrough(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Reject)
	id := s.Push(s.acme, "ana@acme.example")
	s.fails(query.ErrRefused, "")(s.replace(s.acme, id, "ana@else.example", true))
	s.expectAlerts("update_refused acme-idp")
	s.Update(s.acme, id, "ana@else.example", false)
	s.expectAlerts()
}

func TestAFailedDeactivationAlertsEvenIfTheDatabaseIsDown(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.acme, "ana@acme.example")
	s.FailNextCommit(rostertest.CommitLost)
	s.IdP(s.acme).DeactivationFailed(s.ctx, id, "the disk is full")
	s.expectAlerts("deactivation_failed acme-idp")
	s.ok(roster.Tidy(s.ctx, s.Roster))
	s.Restart()
	s.expectAlerts("deactivation_failed acme-idp")
	s.Update(s.acme, id, "ana2@acme.example", true)
	s.expectAlerts("deactivation_failed acme-idp")
	s.Update(s.acme, id, "ana2@acme.example", false)
	s.expectAlerts()
}

func TestAFailedDeactivationsAlertEndsWhoeverMakesUpForIt(t *testing.T) {
	s := newScene(t)
	for _, end := range []func(id string){
		func(id string) { s.ok(s.edit(id, people.Change{Active: new(false)})) },
		func(id string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) },
		func(id string) { s.Update(s.bolt, s.Push(s.bolt, id+"@bolt.example"), id+"@bolt.example", false) },
	} {
		id := s.Push(s.acme, "ana@acme.example")
		s.IdP(s.acme).DeactivationFailed(s.ctx, id, "503")
		s.ok(people.Transfer(s.ctx, s.Admin(), id, "bolt", id+"@bolt.example", false))
		s.expectAlerts("deactivation_failed acme-idp")
		end(id)
		s.expectAlerts()
	}
}

func TestTheAlertAboutARestoreIsAnnounced(t *testing.T) {
	s := newScene(t)
	s.ok(feed.NewOutbox(s.Roster).Open(s.ctx, model.Channels{Notices: feed.NoticeTypes()}))
	restored, _ := roster.AfterRestore(backup.Header{}, time.Now())(s.State())
	if queued := slices.Collect(model.Deliveries.All(restored)); len(queued) != 1 || queued[0].Notice.AlertKind != roster.AlertRestored {
		t.Errorf("the outbox has %+v", queued)
	}
}
