package ldapsync

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// progress may be nil.
type progress func(dirreport.Progress)

func (p progress) tell(phase dirreport.Phase, done, total int) {
	if p != nil {
		p(dirreport.Progress{Phase: phase, Done: done, Total: total})
	}
}

// patience is for how long a command waits for a sync that gets no further. That shows only after each batch, however slow the directory.
func patience(left int) time.Duration {
	return 2*time.Minute + time.Duration(min(left, batchSize))*100*time.Millisecond
}

// awaitWrites returns once the sync, on whichever node, has tried all that is dirty now, or can't go on. It says how some users' entries fared.
func (s *Syncer) awaitWrites(ctx context.Context, users []string, p progress) (written dirreport.Written, err error) {
	began, least, moved := s.roster.Now(), math.MaxInt, time.Now()
	for wait := 5 * time.Millisecond; ; wait *= 2 {
		var status dirreport.Status
		left, err := s.directory.Untried(ctx, began)
		if err = errors.Join(err, s.directory.ReadNote(ctx, stateNote, &status)); err != nil {
			return written, err
		}
		if left < least {
			least, moved = left, time.Now()
		}
		p.tell(dirreport.Writing, max(0, len(users)-left), len(users))
		if left == 0 || status.State != dirreport.Running || time.Since(moved) > patience(left) {
			break
		}
		// A count costs more the more are left, and the end is then far off.
		wait = min(wait, 50*time.Millisecond+time.Duration(left)*100*time.Microsecond, 2*time.Second)
		if !pause(ctx, wait) {
			return written, ctx.Err()
		}
	}
	dirty, err := s.dirtyPeople(ctx)
	m := s.mirror()
	for _, id := range users {
		d, waits := dirty[m.Now().UID(id)]
		if waits {
			written.Unwritten++
		}
		if d.Error != "" && len(written.Failures) < shownChanges {
			written.Failures = append(written.Failures, dirreport.Failure{Entry: m.EntryDN(d.Entry), Error: d.Error, Attempts: d.Attempts, RetryAt: d.RetryAt})
		}
	}
	return written, err
}

// dirtyPeople returns, by uid, all who wait for the sync.
func (s *Syncer) dirtyPeople(ctx context.Context) (map[string]model.Dirty, error) {
	people := map[string]model.Dirty{}
	for _, priority := range []model.Priority{model.Loss, model.Routine} {
		due, err := s.directory.Due(ctx, priority, time.Now().Add(query.Day), math.MaxInt32)
		if err != nil {
			return nil, err
		}
		view := s.mirror().Now()
		for _, d := range due {
			if d.Kind == model.PersonEntry {
				people[view.UID(d.Key)] = d
			}
		}
	}
	return people, nil
}
