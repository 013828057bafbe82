package ldapsync

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/ldapsync/internal/mirror"
)

const (
	// batchSize is how many entries the sync takes at a time. A new loss is synced between two requests of a batch.
	//
	// It is large because a batch may have to read its containers, whatever its own size.
	batchSize = 10_000
	// A round is sorted by company, so that each of its batches changes few companies, each once.
	roundSize = 5 * batchSize
	// perRecord keeps a transaction short, since commits wait for it.
	perRecord = 500
	// betweenLooks keeps an idle lane from asking the database after each commit of a flood of writes.
	betweenLooks = 20 * time.Millisecond
)

// A lane works through the dirty entries of some priorities. Losses have one to themselves.
type lane struct {
	*Syncer
	writer     mirror.Writer
	priorities []model.Priority
	failures   *failures
	// caughtUp is called when the lane has done what was due, or ends.
	caughtUp func()
}

func (l lane) run(ctx context.Context) {
	defer l.caughtUp()
	for ctx.Err() == nil && l.writer.Session.Err() == nil {
		changed := l.directory.Changed()
		full, err := l.round(ctx)
		if err != nil {
			if ctx.Err() == nil && l.writer.Session.Err() == nil {
				l.log.Error("the directory sync can't use the database", "error", err)
				pause(ctx, l.timing.reconnect)
			}
			continue
		}
		if full {
			continue
		}
		l.caughtUp()
		idle := l.timing.heartbeat
		if l.failures.any.Load() {
			idle = 4 * l.timing.firstRetry
		}
		select {
		case <-ctx.Done():
		case <-changed:
			if l.directory.Busy() {
				pause(ctx, betweenLooks)
			}
		case <-time.After(idle):
		}
	}
}

// round syncs what is due, and reports whether there was more than it could take.
func (l lane) round(ctx context.Context) (full bool, err error) {
	for _, priority := range l.priorities {
		var more bool
		if priority == model.Loss {
			more, err = l.syncLosses(ctx)
		} else {
			more, err = l.syncOthers(ctx, priority)
		}
		if err != nil {
			return false, err
		}
		full = full || more
	}
	return full, nil
}

func (l lane) syncOthers(ctx context.Context, priority model.Priority) (more bool, err error) {
	if l.directory.Latest().Restored() { // a reconcile must first find who has left
		return false, nil
	}
	due, err := l.directory.Due(ctx, priority, time.Now(), roundSize)
	if err != nil {
		return false, err
	}
	if priority == model.Routine && len(due) > batchSize {
		l.sortByCompany(due)
	}
	for batch := range slices.Chunk(due, batchSize) {
		if err := l.sync(ctx, batch); err != nil {
			return false, err
		}
	}
	return len(due) == roundSize, nil
}

func (l lane) sortByCompany(due []model.Dirty) {
	now, company := l.mirror().Now(), make(map[string]string, len(due))
	for _, d := range due {
		person, _ := now.Person(now.UID(d.Key))
		company[d.Key] = person.Company
	}
	slices.SortStableFunc(due, func(a, b model.Dirty) int { return cmp.Compare(company[a.Key], company[b.Key]) })
}

// sync writes a batch and records how each entry fared. An outage counts
// against none of them: they stay due.
func (l lane) sync(ctx context.Context, batch []model.Dirty) error {
	if len(batch) == 0 {
		return nil
	}
	entries := make([]model.Entry, len(batch))
	for i, d := range batch {
		entries[i] = d.Entry
	}
	errs := l.writer.Sync(entries)
	if len(errs) > 0 {
		verify(l.writer)
	}
	if err := l.writer.Session.Err(); err != nil {
		return err
	}

	var refused []model.Dirty
	for part := range slices.Chunk(batch, perRecord) {
		failed, err := l.directory.Settle(ctx, part, errs, feed.Retries{First: l.timing.firstRetry, Loss: l.timing.retryLoss, Other: l.timing.retryOther})
		if err != nil {
			return err
		}
		refused = append(refused, failed...)
		if l.writer.Yield != nil {
			l.writer.Yield()
		}
	}
	if len(refused) > 0 {
		l.log.Warn("the directory refused entries", "count", len(refused), "first", l.mirror().EntryDN(refused[0].Entry), "error", refused[0].Error)
	}
	if len(refused) > 0 || slices.ContainsFunc(batch, func(d model.Dirty) bool { return d.Attempts > 0 }) {
		l.failures.review(ctx)
	}
	return nil
}
