package ldapsync

import (
	"bytes"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/backup"
	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/store"
	"github.com/memberbridge/memberbridge/policy"
)

// backUp returns what restores the database as it is now.
func (w *world) backUp() (restore func()) {
	var file bytes.Buffer
	w.must(retention.Backup(w.t.Context(), w.Admin(), &file))
	return func() {
		w.Stop()
		dir := w.t.TempDir()
		from, err := backup.NewReader(&file)
		w.must(err)
		w.must(store.RestoreSQLite(w.t.Context(), dir, from, roster.AfterRestore(from.Header, time.Now())))
		w.World = rostertest.OnSQLite(w.t, dir)
		w.configure(func(*Options) {})
	}
}

func TestARestoreRevivesNoLeaver(t *testing.T) {
	onPlain(t, func(t *testing.T, w *world) {
		stays, left, back, erased, edited := w.member("stays"), w.member("left"), w.member("back"), w.member("erased"), w.member("edited")
		w.pushMany("p", 10)
		w.sync()
		w.Update(w.acme, edited, "renamed@acme.example", true) // which the backup has yet to sync
		unsynced := w.Push(w.acme, "unsynced@acme.example")
		w.Token("wiki", model.RoleGateway)
		restore := w.backUp()
		for _, id := range []string{left, back, edited} {
			w.setActive(id, false)
		}
		_, err := retention.Erase(t.Context(), w.Admin(), erased)
		w.must(err)
		o := w.old("later", "later@acme.example")
		w.adoptOne(o, "")
		w.sync()
		w.must(w.remove(w.personDN(unsynced)))

		restore()
		w.must(mentions(w.alert(roster.AlertRestored), "wiki", "idp"))
		w.step()
		w.reconcile(dirreport.ReconcileOptions{DryRun: true})
		w.expectGone(w.personDN(edited))
		if r := w.reconcile(dirreport.ReconcileOptions{}); r.Stopped != "" || r.Failed > 0 {
			t.Fatalf("the reconcile gave %+v", r)
		}
		for _, id := range []string{left, back, erased, edited} {
			if u := w.User(id); u.Member || u.OpenReview == nil || u.OpenReview.Reason != policy.LeftSinceBackup {
				t.Errorf("%s is %s, with the review %+v", u.Email, u.State, u.OpenReview)
			}
			w.expectGone(w.personDN(id))
		}
		w.expectBinds(w.personDN(stays), true, "secret")
		w.expect(w.personDN(unsynced), "mail", "unsynced@acme.example")
		w.expectBinds(o.dn, true, passwordOf("later")) // whom the backup doesn't know

		t.Log("only an admin, or leaving and returning, ends the hold")
		w.Update(w.acme, edited, "again@acme.example", true)
		decided, err := people.ApproveAll(t.Context(), w.Admin(), people.Selection{Filter: people.ReviewFilter{Company: "acme"}}, people.Approval{})
		if w.must(err); len(decided.Skipped) != 4 {
			t.Errorf("approving all gave %+v", decided)
		}
		_, err = people.Approve(t.Context(), w.Admin(), w.ReviewOf(back), people.Approval{})
		w.must(err)
		w.setActive(left, false)
		w.setActive(left, true)
		w.adoptOne(o, "")
		w.sync()
		w.expectBinds(w.personDN(back), true, "secret")
		w.expectBinds(w.personDN(left), true, "secret")
		w.expectBinds(o.dn, true, passwordOf("later"))
		w.expectGone(w.personDN(edited))
	})
}

func TestARestoreFollowsWhatWasAdoptedOrHandedBackSince(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	w.pushMany("p", 12)
	ned, ana := w.old("ned", "ned@acme.example"), w.old("ana", "ana@acme.example")
	handed := w.adoptOne(ned, "")
	w.sync()
	left := w.Push(w.acme, "ana@acme.example")
	w.expectFailure("waits for")
	restore := w.backUp()
	w.adoptOne(ana, "")
	w.handBack(handed)
	w.sync()
	w.setActive(left, false)
	w.sync()

	restore()
	w.reconcile(dirreport.ReconcileOptions{})
	w.sync()
	w.expectBinds(ned.dn, true, passwordOf("ned"))
	w.expect(ned.dn, w.tags())
	if !w.User(handed).Member || w.User(left).Member {
		t.Errorf("the one who stayed is %s, and the leaver %s", w.User(handed).State, w.User(left).State)
	}
}

func TestARestoreRevivesNobodyWhoJoinedAndLeftSince(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	w.pushMany("p", 12)
	w.Company("bolt", "bolt.example")
	bolt := w.Connection("bolt-idp", "bolt")
	w.Company("dune", "dune.example")
	stays, left := w.Push(bolt, "stays@bolt.example"), w.Push(bolt, "left@bolt.example")
	waits := w.Push(w.Connection("dune-idp", "dune"), "waits@dune.example")
	held := w.Push(w.acme, "held@apex.example")
	w.sync()
	w.SetStatus("bolt", model.Suspended)
	w.SetStatus("dune", model.Suspended)
	w.sync()
	restore := w.backUp()
	addDomain := func() {
		_, err := companies.AddDomain(t.Context(), w.Admin(), "acme", companies.DomainInput{Domain: "apex.example"})
		w.must(err)
	}
	addDomain()
	w.sync()
	w.setActive(held, false)
	w.sync()
	w.Advance(48 * time.Hour)
	w.SetStatus("bolt", model.Active)
	w.sync()
	w.Update(bolt, left, "left@bolt.example", false)
	w.sync()

	restore()
	w.reconcile(dirreport.ReconcileOptions{})
	addDomain()
	w.SetStatus("bolt", model.Active)
	w.SetStatus("dune", model.Active)
	w.sync()
	for id, member := range map[string]bool{stays: true, waits: true, left: false, held: false} {
		if u := w.User(id); u.Member != member || !member && u.OpenReview.Reason != policy.LeftSinceBackup {
			t.Errorf("%s is %s, with the review %+v", u.Email, u.State, u.OpenReview)
		}
	}
}

func TestARestoreBesideAnEmptyDirectoryHoldsNobody(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	w.pushMany("p", 5)
	w.sync()
	w.backUp()()
	w.server = ldaptest.New(t)
	w.configure(func(*Options) {})
	w.runUntilReconciled()
	testenv.Eventually(t, w.settled)
	if members := w.entry(companyDN("acme")).GetAttributeValues("member"); len(members) != 5 {
		t.Errorf("the members are %q", members)
	}
}
