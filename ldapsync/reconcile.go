package ldapsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/ldapsync/internal/mirror"
	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

// shownChanges bounds each list in a reconcile's result.
const shownChanges = 1000

// repairBatch is how many repairs make one step of progress.
const repairBatch = 500

// Reconcile compares every entry of ours with what it should be, and repairs
// it. If the read is cut short or a guard objects, it goes no further, and says
// why in the result. An error means that it could not run to the end.
func (s *Syncer) Reconcile(ctx context.Context, o dirreport.ReconcileOptions) (dirreport.Reconcile, error) {
	defer s.takeTurn(ctx)()
	r := reconcile{Syncer: s, options: o, progress: o.Progress}
	r.DryRun, r.Changes = o.DryRun, []dirreport.Change{}
	err := r.run(ctx)
	if err == nil {
		err = ctx.Err()
	}
	r.At = time.Now()
	if err != nil || o.DryRun {
		return r.Reconcile, err
	}

	s.note(ctx, reconcileNote, r.Summary)
	switch {
	case r.Stopped != "":
		s.alert(ctx, dirreport.AlertReconcileStopped, "A reconcile of the directory stopped: "+r.Stopped)
	case r.stray != nil:
		s.alert(ctx, dirreport.AlertReconcileStopped, fmt.Sprintf("A reconcile could not remove %s: %s", r.stray.Entry, r.stray.Error))
	default:
		s.alert(ctx, dirreport.AlertReconcileStopped, "")
	}
	s.log.Info("reconciled the directory", "read", r.Read, "added", r.Added, "updated", r.Updated, "removed", r.Removed, "failed", r.Failed, "stopped", r.Stopped)
	return r.Reconcile, nil
}

// takeTurn waits for other reconciles and checks: a check's entries would look
// like strays. If ctx ends first, what follows fails by itself.
func (s *Syncer) takeTurn(ctx context.Context) (release func()) {
	select {
	case s.turn <- struct{}{}:
		return func() { <-s.turn }
	case <-ctx.Done():
		return func() {}
	}
}

// reconcileUnasked returns how long to wait for the next one.
func (s *Syncer) reconcileUnasked(ctx context.Context) time.Duration {
	result, err := s.Reconcile(ctx, dirreport.ReconcileOptions{})
	if err != nil && ctx.Err() == nil {
		s.log.Warn("a reconcile of the directory failed", "error", err)
	}
	if err != nil || result.Stopped != "" {
		return min(s.timing.reconcile, s.timing.inDoubt)
	}
	return s.timing.reconcile
}

type reconcile struct {
	*Syncer
	dirreport.Reconcile
	options  dirreport.ReconcileOptions
	progress progress
	// stray is a failure that the dirty set can't take over.
	stray *dirreport.Failure
	// exposed are the former members who can't be locked, and may bind.
	exposed []mirror.Difference
}

func (r *reconcile) run(ctx context.Context) error {
	if _, err := r.directory.Snapshot(ctx); err != nil { // Latest is current from here on
		return err
	}
	var tree mirror.Tree
	w, err := r.open(ctx, func(w mirror.Writer) (err error) {
		if tree, err = w.Inspect(); err != nil || r.DryRun {
			return err
		}
		return w.Session.Writable()
	})
	if err != nil {
		return err
	}
	defer w.Session.Close()

	known, err := r.known(ctx)
	if err != nil {
		return err
	}
	compare := func() (mirror.Comparison, error) {
		return w.Compare(tree, func(done, total int) { r.progress.tell(dirreport.Reading, done, total) })
	}
	found, err := compare()
	if err == nil && !r.DryRun && len(tree.Others) == 0 && r.directory.Latest().Restored() {
		if err := r.holdLeavers(ctx, w, found); err != nil {
			return err
		}
		found, err = compare()
	}
	if r.Read = found.Read; err == nil {
		err = r.listForeign(ctx, w, found)
	}
	if err != nil {
		r.Stopped = cutShort(w, found.Read, err)
		return nil
	}
	// The probe needs the units, and must not write to another installation's.
	fenced, ready := false, len(tree.Others)+len(tree.Missing) == 0
	if ready && (len(found.Hidden) > 0 || !r.DryRun && r.directory.Latest().Alert(dirreport.AlertLockRefused, alertSubject) != "") {
		proof, trouble := w.Prove()
		if fenced = proof.Unfenced == nil; trouble == nil && !r.DryRun {
			r.reportLock(ctx, proof)
		}
	}
	if !fenced {
		found.Differences = append(found.Differences, found.Hidden...)
	}
	r.report(found)
	if objection := r.guard(tree, found, known); objection != "" && !r.options.Confirms(r.Seal) {
		r.Stopped, r.NeedsConfirmation = objection, true
	}
	if r.Stopped != "" || r.DryRun {
		return nil
	}
	if len(tree.Others) > 0 {
		if err := w.TakeOver(tree); err != nil {
			return err
		}
	}
	if err := w.AddUnits(tree); err != nil {
		return err
	}
	r.alert(ctx, dirreport.AlertAddressDropped, addressMessage(found.Dropped...))
	if r.options.Confirm {
		w.Forgets = true
		if err := r.forgetLost(ctx, w); err != nil {
			return err
		}
	}
	if err := r.repair(ctx, w, found.Differences); err != nil {
		return err
	}
	return r.shutOut(ctx, w, found.Live)
}

// forgetLost takes for deleted the adopted entries that the sync has failed to find. Those of leavers are no difference, so no repair would.
func (r *reconcile) forgetLost(ctx context.Context, w mirror.Writer) error {
	dirty, err := r.dirtyPeople(ctx)
	var lost []model.Entry
	for uid, d := range dirty {
		if d.Error != "" && w.Now().Adopted(uid) != nil {
			lost = append(lost, d.Entry)
		}
	}
	for batch := range slices.Chunk(lost, repairBatch) {
		w.Sync(batch) // they stay dirty, so the sync tells of any failure
	}
	return cmp.Or(err, r.directory.Mark(ctx, model.Routine, lost...))
}

func (r *reconcile) listForeign(ctx context.Context, w mirror.Writer, found mirror.Comparison) error {
	survey, err := w.Foreigners(found.Unowned)
	if err != nil {
		return err
	}
	r.Foreign = len(survey.Foreign)
	for _, e := range survey.Foreign[:min(r.Foreign, shownChanges)] {
		r.ForeignEntries = append(r.ForeignEntries, e.DN)
	}
	if !r.DryRun {
		r.noteForeign(ctx, w, survey.Foreign)
	}
	return nil
}

// shutOut takes the passwords, or else the entries, of the exposed. Only trying
// their locks shows who they are, so this comes after the other repairs.
func (r *reconcile) shutOut(ctx context.Context, w mirror.Writer, live int) error {
	n := len(r.exposed)
	if n == 0 {
		return nil
	}
	if dirreport.TooMany(n, live+n) && !r.options.Confirm {
		r.Stopped, r.NeedsConfirmation = fmt.Sprintf(`it made its other repairs, but %d entries in ou=inactive can't be locked and may still bind. %s Or run "memberbridge ldap reconcile --confirm", which removes their passwords, or else the entries`, n, w.Fixes.Lock), true
		return nil
	}
	r.log.Warn("former members can't be locked, and lose their passwords or entries", "count", n, "first", r.exposed[0].DN)
	w.Drastic = true
	return r.repair(ctx, w, r.exposed)
}

func cutShort(w mirror.Writer, read int, err error) string {
	message := fmt.Sprintf("the read ended after %d entries, so nothing can be known to be missing or stray: %v", read, err)
	if limited(err) {
		message += ". " + w.Fixes.Limits
	}
	return message
}

func limited(err error) bool {
	return session.Is(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultTimeLimitExceeded, ldap.LDAPResultAdminLimitExceeded)
}

// report orders the differences, removals first, and lists them in the result.
func (r *reconcile) report(found mirror.Comparison) {
	rank := func(d mirror.Difference) int {
		if d.Action == dirreport.Remove {
			return 0
		}
		if d.Kind == model.PersonEntry {
			return 1
		}
		return 2
	}
	slices.SortStableFunc(found.Differences, func(a, b mirror.Difference) int { return rank(a) - rank(b) })
	counts := map[dirreport.Action]*int{dirreport.Add: &r.Added, dirreport.Update: &r.Updated, dirreport.Remove: &r.Removed}
	removals := access.NewSealer()
	for _, d := range found.Differences {
		if *counts[d.Action]++; d.Action == dirreport.Remove {
			removals.Add(d.DN)
		}
		if len(r.Changes) < shownChanges {
			r.Changes = append(r.Changes, d.Change)
		} else {
			r.MoreChanges++
		}
	}
	r.Seal = removals.Seal()
	r.Dropped = found.Dropped[:min(len(found.Dropped), shownChanges)]
}

// known returns the entries that the database accounts for: those that should
// exist now, and those whose removal waits. If one of them turns out to be due
// for removal, the sync is about to do it, and that is no sign of a wrong database.
func (r *reconcile) known(ctx context.Context) (map[model.Entry]bool, error) {
	known := map[model.Entry]bool{}
	for _, e := range r.mirror().Now().Entries() {
		known[e] = true
	}
	losses, err := r.directory.Due(ctx, model.Loss, time.Now().Add(r.timing.retryLoss), math.MaxInt32)
	for _, d := range losses {
		if d.Kind == model.PersonEntry {
			d.Key = r.mirror().Now().UID(d.Key)
		}
		known[d.Entry] = true
	}
	return known, err
}

// guard says why the repairs need an admin's word, if they do.
func (r *reconcile) guard(tree mirror.Tree, found mirror.Comparison, known map[model.Entry]bool) string {
	if len(tree.Others) > 0 {
		return anotherInstallation(tree).Error()
	}
	n := 0
	for _, d := range found.Differences {
		if d.Kind == model.PersonEntry {
			d.Key = r.mirror().Now().UID(d.Key)
		}
		if d.Action == dirreport.Remove && !known[d.Entry] && !d.Due {
			n++
		}
	}
	// An empty database removes them all, so it is caught here too.
	if dirreport.TooMany(n, found.Live) {
		return fmt.Sprintf(`it would remove %d of %d entries, as it would if the database were empty, or it or the directory an old backup. Look at "memberbridge ldap reconcile --dry-run"; if that is right, run "memberbridge ldap reconcile --confirm"`, n, found.Live)
	}
	return ""
}

// repair syncs the entries that differ, each from a fresh read.
func (r *reconcile) repair(ctx context.Context, w mirror.Writer, differences []mirror.Difference) error {
	done := 0
	for batch := range slices.Chunk(differences, repairBatch) {
		r.progress.tell(dirreport.Repairing, done, len(differences))
		var each, losses, others []model.Entry
		for _, d := range batch {
			if !slices.Contains(each, d.Entry) {
				each = append(each, d.Entry)
			}
		}
		errs := w.Sync(each)
		for _, d := range batch {
			err := errs[d.Entry]
			if errors.Is(err, mirror.ErrExposed) {
				r.exposed = append(r.exposed, d)
				continue
			}
			if err != nil {
				failure := dirreport.Failure{Entry: d.DN, Error: err.Error()}
				if r.Failed++; len(r.Failures) < shownChanges {
					r.Failures = append(r.Failures, failure)
				}
				if i := slices.IndexFunc(r.Changes, func(c dirreport.Change) bool { return c.DN == d.DN && c.Action == d.Action }); i >= 0 {
					r.Changes[i].Failed = true
				}
				if d.IsStray() {
					r.stray = &failure
				}
			}
			// The sync retries what failed. If it runs on another node, our
			// writes may have crossed its own, so it looks at them all.
			switch failed := err != nil || w.Session.Err() != nil; {
			case d.IsStray():
			case failed && d.Action == dirreport.Remove:
				losses = append(losses, r.byID(d.Entry))
			case failed || !r.leading.Load():
				others = append(others, r.byID(d.Entry))
			}
		}
		keep := context.WithoutCancel(ctx)
		if err := cmp.Or(r.directory.Mark(keep, model.Loss, losses...), r.directory.Mark(keep, model.Routine, others...)); err != nil {
			return err
		}
		if err := w.Session.Err(); err != nil {
			return err
		}
		done += len(batch)
	}
	r.progress.tell(dirreport.Repairing, done, len(differences))
	return nil
}

// byID returns a person's entry under the key that the roster marks it by, so that one failure is listed once.
func (r *reconcile) byID(e model.Entry) model.Entry {
	if s := r.directory.Latest(); e.Kind == model.PersonEntry && s.Username(s.UserID(e.Key)) == e.Key {
		e.Key = s.UserID(e.Key)
	}
	return e
}
