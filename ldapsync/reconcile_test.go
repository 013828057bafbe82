package ldapsync

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func TestReconcileRepairsOursAndLeavesTheRest(t *testing.T) {
	onEach(t, func(t *testing.T, w *world) {
		people := w.pushMany("p", 6)
		w.Group(w.acme, "board", people[0])
		w.sync()
		marker := w.syncer.mirror().Marker
		for _, err := range []error{
			w.modify(w.personDN(people[0]), "replace", "mail", "wrong@acme.example"),
			w.modify(w.personDN(people[0]), "add", w.tags(), "sales"),
			w.remove(w.personDN(people[1])),
			w.server.SetPassword(w.personDN(people[2]), "secret"),
			w.move(w.personDN(people[2]), w.parkedDN(people[2])),
			w.server.Apply("dn: " + groupDN("idp:board") + "\nchangetype: moddn\nnewrdn: cn=renamed\ndeleteoldrdn: 1"),
			w.plant(strayID, marker),
			w.plantGroup(companyDN("gone"), marker, w.personDN(people[0])),
			w.plantGroup(groupDN("lost"), marker, w.personDN(people[0])),
			w.modify(groupDN("lost"), "add", w.tags(), "memberbridge-group:"+strayID),
			w.plant("foreign", "sales"),
			w.plant("theirs", "memberbridge:another"),
			w.plantGroup(groupDN("local"), "sales", w.personDN(people[0])),
			w.modify(companyDN("acme"), "add", "member", w.personDN("foreign"), w.server.GatewayDN),
		} {
			w.must(err)
		}

		before := w.agrees()
		dry := w.reconcile(dirreport.ReconcileOptions{DryRun: true})
		if dry.Added != 1 || dry.Updated != 4 || dry.Removed != 3 || dry.Stopped != "" || dry.Changes[0].Action != dirreport.Remove {
			t.Errorf("dry run = %+v", dry)
		}
		want := dirreport.Change{Action: dirreport.Update, DN: w.personDN(people[0]), Label: "p0@acme.example", Attributes: []dirreport.Diff{
			{Name: "mail", Removed: []string{"wrong@acme.example"}, Added: []string{"p0@acme.example"}},
		}}
		if !slices.ContainsFunc(dry.Changes, func(c dirreport.Change) bool { c.DN = respell(c.DN); return reflect.DeepEqual(c, want) }) {
			t.Errorf("changes %+v lack %+v", dry.Changes, want)
		}
		if after := w.agrees(); after == nil || after.Error() != before.Error() || w.status().LastReconcile != nil {
			t.Errorf("the dry run changed something: %v", after)
		}

		var last dirreport.Progress
		result := w.reconcile(dirreport.ReconcileOptions{Progress: func(p dirreport.Progress) { last = p }})
		if result.Failed > 0 || last != (dirreport.Progress{Phase: dirreport.Repairing, Done: 8, Total: 8}) {
			t.Errorf("result %+v, last progress %+v", result, last)
		}
		w.must(w.agrees())
		w.sync()
		w.expect(w.personDN(people[0]), w.tags(), marker, "p0@acme.example", "sales")
		w.expect(w.personDN("foreign"), "sn", "planted")
		w.expect(w.personDN("theirs"), "sn", "planted")
		w.expect(groupDN("local"), "member", w.personDN(people[0]))
		w.expectBinds(w.personDN(people[2]), true, "secret")
		if s := w.status(); s.Foreign != 2 || result.Foreign != 2 || len(result.ForeignEntries) != 2 {
			t.Errorf("the status has %d foreign people, and the result %q", s.Foreign, result.ForeignEntries)
		}
	})
}

func TestReconcileAtStartAndOnATimer(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	ana := w.Push(w.acme, "ana@acme.example")
	w.sync()
	w.must(w.remove(w.personDN(ana)))
	stop := w.run()
	w.awaitRecovery()
	stop()

	w.configure(func(o *Options) { o.ReconcileInterval = 20 * time.Millisecond })
	w.run()
	for range 2 {
		w.must(w.remove(w.personDN(ana)))
		w.awaitRecovery()
	}
}

// Active Directory has no limit on a paged search.
func TestAShortReadRemovesNothing(t *testing.T) {
	on(t, map[string]ldaptest.Options{"OpenLDAP": {}, "389": {DS389: true}}, func(t *testing.T, w *world) {
		w.Company("globex")
		w.step()
		w.must(w.plant(strayID, w.syncer.mirror().Marker))
		w.pushMany("p", 20)
		w.step()
		w.must(w.server.SetSizeLimit(15))
		fix := map[bool]string{false: "size.prtotal", true: "nsPagedSizeLimit"}[w.server.DS389]
		result := w.reconcile(dirreport.ReconcileOptions{Confirm: true})
		w.must(mentions(result.Stopped, "Size Limit Exceeded", fix))
		w.must(mentions(w.alert(dirreport.AlertReconcileStopped), "Size Limit Exceeded"))
		w.expect(w.personDN(strayID), "sn", "planted")
		if result.NeedsConfirmation || len(result.Changes) > 0 {
			t.Errorf("result = %+v", result)
		}
		w.expectFinding("limits", dirreport.Fail, fix)

		w.must(w.server.SetSizeLimit(1000))
		w.run()
		w.awaitRecovery()
	})
}

func TestAReadThatTimesOutRemovesNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	w.step()
	w.must(w.plant(strayID, w.syncer.mirror().Marker))
	w.pushMany("p", 300)
	w.step()
	w.syncer.servers[0].Timeout = time.Second
	testenv.Eventually(t, func() error { // on a busy machine something else may time out first
		defer w.server.Thaw()
		result, err := w.syncer.Reconcile(t.Context(), dirreport.ReconcileOptions{Progress: func(dirreport.Progress) { w.server.Freeze() }})
		if err != nil {
			return err
		}
		return mentions(result.Stopped, "no answer within 1s")
	})
	w.expect(w.personDN(strayID), "sn", "planted")
}

// The sync can't find the deleted group either, so only the reconcile can tell an admin.
func TestAnUnbuiltIndexStopsAReconcile(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	board := w.Group(w.acme, "board", w.Push(w.acme, "ana@acme.example"))
	w.syncThenSpoilIndexes()
	w.must(w.IdP(w.acme).DeleteGroup(t.Context(), board, provision.AnyVersion))
	w.step()
	if result := w.reconcile(dirreport.ReconcileOptions{}); result.Stopped == "" || result.NeedsConfirmation {
		t.Fatalf("result = %+v", result)
	}
	w.must(mentions(w.alert(dirreport.AlertReconcileStopped), "businessCategory", "rebuild that index"))

	w.must(w.modify("olcDatabase={1}mdb,cn=config", "replace", "olcDbIndex", "objectClass,member eq"))
	w.reconcile(dirreport.ReconcileOptions{})
	w.expectGone(groupDN("idp:board"))
	if alert := w.alert(dirreport.AlertReconcileStopped); alert != "" {
		t.Errorf("the alert stays: %s", alert)
	}
}

func TestALargePruneAsks(t *testing.T) {
	onPlain(t, func(t *testing.T, w *world) {
		w.pushMany("p", 30)
		w.sync()
		for i := range 11 {
			w.must(w.plant(fmt.Sprintf("%s%02d", strayID[:34], i), w.syncer.mirror().Marker))
		}
		w.run()
		w.awaitAlert(dirreport.AlertReconcileStopped, "remove 11 of 42", "--confirm")
		if result := w.reconcile(dirreport.ReconcileOptions{}); !result.NeedsConfirmation || result.Removed != 11 {
			t.Errorf("result = %+v", result)
		}
		w.expect(w.personDN(strayID), "sn", "planted")
		w.reconcile(dirreport.ReconcileOptions{Confirm: true})
		w.awaitRecovery()
	})
}

func TestLossesThatWaitDontTripTheGuard(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	w.pushMany("p", 5)
	w.sync()
	w.SetStatus("acme", model.Suspended)
	if result := w.reconcile(dirreport.ReconcileOptions{}); result.Removed != 5 || result.Stopped != "" {
		t.Errorf("result = %+v", result)
	}
	w.must(w.agrees())
}

func TestAnErasureDoesntTripTheGuard(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	ana := w.Push(w.acme, "ana@acme.example")
	_, err := retention.Erase(t.Context(), w.Admin(), ana)
	w.must(err)
	w.sync()
	// As if the directory had been restored from a backup.
	w.must(w.plant(ana, w.syncer.mirror().Marker))
	w.must(w.move(w.personDN(ana), w.parkedDN(ana)))
	if result := w.reconcile(dirreport.ReconcileOptions{}); result.Stopped != "" {
		t.Errorf("result = %+v", result)
	}
	w.expectGone(w.parkedDN(ana))
}

func TestARemovalThatFailsWaitsAsALoss(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	w.pushMany("p", 3)
	w.sync()
	w.must(w.plant(strayID, w.syncer.mirror().Marker))
	w.must(w.modify("olcDatabase={1}mdb,cn=config", "add", "olcAccess", `{0}to dn.base="`+w.personDN(strayID)+`" by * read`))
	if result, s := w.reconcile(dirreport.ReconcileOptions{}), w.status(); result.Failed != 1 || s.Losses != 1 {
		t.Errorf("result %+v, status %+v", result, s)
	}
}

func TestTheWrongDatabaseAsks(t *testing.T) {
	test := func(t *testing.T, old *world) {
		ana := old.Push(old.acme, "ana@acme.example")
		old.Group(old.acme, "board", ana)
		old.sync()

		w := newWorld(t, old.server)
		bo := w.Push(w.acme, "bo@acme.example")
		w.run()
		w.awaitAlert(dirreport.AlertUnavailable, "another database", old.syncer.mirror().Marker)
		if result := w.reconcile(dirreport.ReconcileOptions{}); !result.NeedsConfirmation || result.Removed != 2 || w.status().State != dirreport.Halted {
			t.Errorf("result %+v, status %+v", result, w.status())
		}
		w.expectFinding("owner", dirreport.Fail, "--confirm")
		w.must(old.agrees())
		w.expectGone(w.personDN(bo))

		w.reconcile(dirreport.ReconcileOptions{Confirm: true})
		w.awaitRecovery()
		w.expectGone(w.personDN(ana), groupDN("idp:board"))
	}
	onEach(t, test)
	t.Run("units made by an admin", func(t *testing.T) {
		w := newWorld(t, ldaptest.New(t))
		for _, ou := range []string{"people", "companies", "groups", "inactive"} {
			w.must(w.server.Apply(fmt.Sprintf("dn: ou=%s,%s\nobjectClass: organizationalUnit\nou: %[1]s", ou, base)))
		}
		test(t, w)
		w.expect("ou=people,"+base, "businessCategory")
	})
}

func TestARepairThatFailsIsMarked(t *testing.T) {
	onEach(t, func(t *testing.T, w *world) {
		people := w.pushMany("p", 2)
		w.sync()
		w.must(w.modify(w.personDN(people[0]), "delete", w.tags(), w.syncer.mirror().Marker))
		w.must(w.modify(w.personDN(people[1]), "replace", "mail", "wrong@acme.example"))
		result := w.reconcile(dirreport.ReconcileOptions{})
		for i, id := range people {
			if !slices.ContainsFunc(result.Changes, func(c dirreport.Change) bool { return respell(c.DN) == w.personDN(id) && c.Failed == (i == 0) }) {
				t.Errorf("user %d is wrongly listed in %+v", i, result)
			}
		}
	})
}

func TestAConfirmationCoversTheRemovalsThatWereListed(t *testing.T) {
	onEach(t, func(t *testing.T, w *world) {
		w.sync()
		marker := w.syncer.mirror().Marker
		for _, slug := range []string{"a", "b", "c"} {
			w.must(w.plantGroup(companyDN(slug), marker, w.server.GatewayDN))
		}
		listed := w.reconcile(dirreport.ReconcileOptions{})
		w.must(w.plant(strayID, marker))
		again := w.reconcile(dirreport.ReconcileOptions{Confirm: true, Seal: listed.Seal})
		if !listed.NeedsConfirmation || !again.NeedsConfirmation {
			t.Fatalf("first %+v, and then %+v", listed, again)
		}
		if last := w.reconcile(dirreport.ReconcileOptions{Confirm: true, Seal: again.Seal}); last.Stopped != "" || last.Removed != 4 {
			t.Errorf("the confirmed reconcile: %+v", last)
		}
	})
}
