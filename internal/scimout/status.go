package scimout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
)

// The notes that every node reads.
const (
	placeNote     = "place"
	stateNote     = "state"
	reconcileNote = "reconcile"
)

const shownFailures = 20

type state struct {
	State dirreport.State `json:"state"`
	Since time.Time       `json:"since"`
	Error string          `json:"error,omitempty"`
}

type lastReconcile struct {
	Summary *dirreport.Summary `json:"summary"`
	Foreign int                `json:"foreign"`
}

// Status says how far the target is behind. It doesn't contact it.
func (t *Target) Status(ctx context.Context) (dirreport.TargetStatus, error) {
	now, last := state{State: dirreport.Starting}, lastReconcile{}
	backlog, err := t.queue.Backlog(ctx)
	failures, unread := t.failing(ctx)
	err = errors.Join(err, unread, t.queue.ReadNote(ctx, stateNote, &now), t.queue.ReadNote(ctx, reconcileNote, &last))
	return dirreport.TargetStatus{
		Name: t.Name(), URL: t.URL, Company: t.Company, Group: t.Group, Committee: t.Committee, State: now.State, Since: now.Since, Error: now.Error,
		Backlog: backlog.Entries, Losses: backlog.Losses, Failing: backlog.Failing, LagSeconds: backlog.Lag().Seconds(),
		Failures: failures, Foreign: last.Foreign, LastReconcile: last.Summary,
	}, err
}

func (t *Target) failing(ctx context.Context) ([]dirreport.Failure, error) {
	dirty, err := t.queue.Failing(ctx, shownFailures)
	failures := make([]dirreport.Failure, len(dirty))
	for i, d := range dirty {
		failures[i] = dirreport.Failure{Entry: label(t.queue.Latest(), d.Entry), Error: d.Error, Attempts: d.Attempts, RetryAt: d.RetryAt}
	}
	return failures, err
}

// label returns what an admin knows a user or a group by.
func label(now feed.Snapshot, e model.Entry) string {
	return cmp.Or(now.GroupName(e.Key), string(now.LastAddress(e.Key)), e.Key)
}

// health is what has been stored of the target's state, so that only changes are.
type health struct {
	noted   state
	alerted bool
	// refused is the message of that alert, once it is known.
	refused *string
}

func (w *worker) up(ctx context.Context) {
	now := state{State: dirreport.Running, Since: time.Now()}
	if w.noted.State != now.State && w.alert(ctx, dirreport.AlertTargetUnavailable, "") && w.stored(ctx, w.queue.SaveNote(ctx, stateNote, now)) {
		w.noted, w.alerted = now, false
	}
}

// down takes how long the target asked to be left alone.
func (w *worker) down(ctx context.Context, err error, wait time.Duration) {
	now := state{dirreport.Down, time.Now(), strings.ReplaceAll(err.Error(), "\n", "; ")}
	if w.noted.State == dirreport.Down {
		now.Since = w.noted.Since
	}
	if now != w.noted && w.stored(ctx, w.queue.SaveNote(ctx, stateNote, now)) {
		w.log.Warn("the target can't be written; changes wait", "error", now.Error)
		w.noted = now
	}
	if !w.alerted && time.Since(now.Since)+wait > w.timing.alertAfter {
		w.alerted = w.alert(ctx, dirreport.AlertTargetUnavailable,
			fmt.Sprintf("The target %s can't be written, so users who left may still have access there. Changes are kept. The cause: %s", w.Name(), now.Error))
	}
}

// reviewFailures keeps the alert about what the target refuses. That names nobody, since it outlasts an erasure.
func (w *worker) reviewFailures(ctx context.Context) {
	failing, err := w.queue.Failing(ctx, shownFailures)
	if !w.stored(ctx, err) {
		return
	}
	var message string
	for _, d := range failing {
		if d.Attempts >= feed.Persistent && message == "" {
			message = fmt.Sprintf(`The target %s refuses some users or groups. "memberbridge target show %[1]s" lists them, each with the cause.`, w.Name())
			if d.Priority == model.Loss {
				message += " Someone may still have access that they have lost."
			}
		}
	}
	if (w.refused == nil || *w.refused != message) && w.alert(ctx, dirreport.AlertTargetRefused, message) {
		w.refused = &message
	}
}

// alert raises an alert, or clears it if the message is empty. It reports whether that was stored.
func (t *Target) alert(ctx context.Context, kind model.AlertKind, message string) bool {
	return t.stored(ctx, t.queue.SetAlert(ctx, kind, t.Name(), message))
}

func (t *Target) stored(ctx context.Context, err error) bool {
	if err != nil && ctx.Err() == nil {
		t.log.Error("the sync of a target can't use the database", "error", err)
	}
	return err == nil
}
