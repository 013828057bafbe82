package store

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
)

// A Queue is the dirty set of the directory, or of one target.
type Queue struct {
	store *Store
	name  string
}

// DirectoryQueue names the one that commits fill.
const DirectoryQueue = ""

// Queue returns the one with a name.
func (s *Store) Queue(name string) Queue { return Queue{s, name} }

// Mark adds entries outside a commit, for what is known as of a revision.
func (q Queue) Mark(ctx context.Context, revision int64, entries map[model.Entry]model.Priority, inBulk map[model.Entry]bool) error {
	return q.update(ctx, func(t tx) error { return t.markDirty(q.name, revision, time.Now(), entries, inBulk) })
}

// update takes turns with commits, which keeps the two from locking rows in opposite orders.
func (q Queue) update(ctx context.Context, f func(tx) error) error {
	return q.store.update(ctx, func(t tx) error {
		if _, err := t.head(t.forUpdate); err != nil {
			return err
		}
		return f(t)
	})
}

// bulkTurn is the retry time of a loss that is one of many. It is long past, and yet after that of the others.
const bulkTurn = 1

// markDirty makes entries due at once. One that was dirty already keeps its
// age, its failures, and its priority and turn if those were more urgent.
func (t tx) markDirty(queue string, revision int64, now time.Time, entries map[model.Entry]model.Priority, inBulk map[model.Entry]bool) error {
	rows := make([][]any, 0, len(entries))
	for e, priority := range entries {
		turn := 0
		if inBulk[e] {
			turn = bulkTurn
		}
		rows = append(rows, []any{queue, string(e.Kind), e.Key, int(priority), revision, millis(now), 0, turn, ""})
	}
	slices.SortFunc(rows, func(a, b []any) int { return cmp.Compare(a[2].(string), b[2].(string)) })
	return t.insert("INSERT INTO dirty", onDirtyAgain, rows)
}

var onDirtyAgain = fmt.Sprintf(`ON CONFLICT (queue, kind, id) DO UPDATE SET revision = excluded.revision,
	retry_at = CASE WHEN dirty.priority = %[1]d AND dirty.retry_at <= %[2]d AND (dirty.retry_at = 0 OR excluded.priority <> %[1]d) THEN dirty.retry_at ELSE excluded.retry_at END,
	priority = CASE WHEN excluded.priority < dirty.priority THEN excluded.priority ELSE dirty.priority END`, model.Loss, bulkTurn)

// Due returns up to limit entries of one priority whose retry time has come, those that never failed first, and of those the ones that are not in bulk.
func (q Queue) Due(ctx context.Context, p model.Priority, now time.Time, limit int) ([]model.Dirty, error) {
	return q.dirty(ctx, "priority = ? AND retry_at <= ? ORDER BY retry_at, revision LIMIT ?", int(p), millis(now), limit)
}

// DueContainers is Due for all but people.
func (q Queue) DueContainers(ctx context.Context, p model.Priority, now time.Time, limit int) ([]model.Dirty, error) {
	return q.dirty(ctx, "kind IN (?, ?, ?) AND priority = ? AND retry_at <= ? ORDER BY retry_at, revision LIMIT ?",
		string(model.CompanyEntry), string(model.GroupEntry), string(model.CommitteeEntry), int(p), millis(now), limit)
}

// Newest returns up to limit entries of one priority that wait for no retry and are not in bulk, the last touched first.
func (q Queue) Newest(ctx context.Context, p model.Priority, limit int) ([]model.Dirty, error) {
	return q.dirty(ctx, "priority = ? AND retry_at = 0 ORDER BY revision DESC LIMIT ?", int(p), limit)
}

// Failing returns up to limit entries whose last sync failed, most urgent first.
func (q Queue) Failing(ctx context.Context, limit int) ([]model.Dirty, error) {
	return q.dirty(ctx, "attempts > 0 ORDER BY priority, since LIMIT ?", limit)
}

func (q Queue) dirty(ctx context.Context, clause string, args ...any) (entries []model.Dirty, err error) {
	err = q.store.view(ctx, func(t tx) error {
		return t.each("SELECT kind, id, priority, revision, since, attempts, retry_at, error FROM dirty WHERE queue = ? AND "+clause, append([]any{q.name}, args...), func(rows *sql.Rows) error {
			var d model.Dirty
			err := rows.Scan(&d.Kind, &d.Key, &d.Priority, &d.Revision, instant{&d.Since}, &d.Attempts, instant{&d.RetryAt}, &d.Error)
			entries = append(entries, d)
			return err
		})
	})
	return entries, err
}

// Synced takes done out of the dirty set, and stores the Attempts, RetryAt and
// Error of failed. An entry that a later revision has touched stays due.
func (q Queue) Synced(ctx context.Context, done, failed []model.Dirty) error {
	var deletes, updates [][]any
	for _, d := range done {
		deletes = append(deletes, []any{q.name, string(d.Kind), d.Key, d.Revision})
	}
	for _, d := range failed {
		updates = append(updates, []any{d.Attempts, text(d.Error), d.Revision, millis(d.RetryAt), q.name, string(d.Kind), d.Key})
	}
	return q.update(ctx, func(t tx) error {
		if err := t.remove("dirty", []string{"queue", "kind", "id", "revision"}, deletes); err != nil {
			return err
		}
		return t.repeat(`UPDATE dirty SET attempts = ?, error = ?, retry_at = CASE WHEN revision = ? THEN ? ELSE retry_at END
			WHERE queue = ? AND kind = ? AND id = ?`, updates)
	})
}

// Backlog sums up the dirty set. It reads all of it.
func (q Queue) Backlog(ctx context.Context) (b model.Backlog, err error) {
	err = q.store.view(ctx, func(t tx) error {
		return t.row(`SELECT count(*), count(CASE WHEN priority = ? THEN 1 END), count(CASE WHEN attempts > 0 THEN 1 END),
			min(since) FROM dirty WHERE queue = ?`, int(model.Loss), q.name).
			Scan(&b.Entries, &b.Losses, &b.Failing, instant{&b.Oldest})
	})
	return b, err
}

// Untried counts the entries that became dirty by a time, and are due without having failed since they were last touched.
func (q Queue) Untried(ctx context.Context, by time.Time) (n int, err error) {
	err = q.store.view(ctx, func(t tx) error {
		return t.row("SELECT count(*) FROM dirty WHERE queue = ? AND since <= ? AND retry_at <= ?", q.name, millis(by), bulkTurn).Scan(&n)
	})
	return n, err
}
