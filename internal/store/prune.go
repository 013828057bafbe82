package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
)

// What is old is found by a read, and deleted a few rows to a transaction, so that commits get their turns.

// rowsPerPrune is how many one transaction deletes.
const rowsPerPrune = 500

// PruneEvents deletes the events from before a time.
func (s *Store) PruneEvents(ctx context.Context, before time.Time) error {
	for {
		var revision, seq int64
		err := s.view(ctx, func(t tx) error {
			return t.row(`SELECT revision, seq FROM (SELECT revision, seq, at FROM events ORDER BY revision, seq LIMIT ?) oldest
				WHERE at < ? ORDER BY revision DESC, seq DESC LIMIT 1`, rowsPerPrune, millis(before)).Scan(&revision, &seq)
		})
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		}
		if err == nil {
			err = s.update(ctx, func(t tx) error {
				return t.exec("DELETE FROM events WHERE (revision, seq) <= (?, ?) AND at < ?", revision, seq, millis(before))
			})
		}
		if err != nil {
			return err
		}
	}
}

// PruneTenures deletes the terms that ended before a time.
func (s *Store) PruneTenures(ctx context.Context, before time.Time) error {
	var keys [][]any
	err := s.view(ctx, func(t tx) error {
		return t.each("SELECT user_id, revision, seq FROM terms WHERE ended > 0 AND ended < ?", []any{millis(before)}, func(rows *sql.Rows) error {
			var user string
			var revision, seq int64
			err := rows.Scan(&user, &revision, &seq)
			keys = append(keys, []any{user, revision, seq})
			return err
		})
	})
	if err != nil {
		return err
	}
	for part := range slices.Chunk(keys, rowsPerPrune) {
		if err := s.update(ctx, func(t tx) error { return t.remove("terms", []string{"user_id", "revision", "seq"}, part) }); err != nil {
			return err
		}
	}
	return nil
}

// CountEvents counts, by user, the events from one time up to another.
func (s *Store) CountEvents(ctx context.Context, from, to time.Time) (map[string]int, error) {
	counts := map[string]int{}
	err := s.view(ctx, func(t tx) error {
		return t.each("SELECT user_id, count(*) FROM events WHERE at >= ? AND at < ? GROUP BY user_id", []any{millis(from), millis(to)}, func(rows *sql.Rows) error {
			var user string
			var n int
			err := rows.Scan(&user, &n)
			counts[user] = n
			return err
		})
	})
	return counts, err
}

// TenuresEnded returns the terms that ended from one time up to another.
func (s *Store) TenuresEnded(ctx context.Context, from, to time.Time) ([]model.Tenure, error) {
	return s.terms(ctx, "ended > 0 AND ended >= ? AND ended < ?", millis(from), millis(to))
}

// PruneRevisions forgets which keys were written before a time. A node that is
// further behind than that loads everything again.
func (s *Store) PruneRevisions(ctx context.Context, before time.Time) error {
	var first, kept int64
	err := s.view(ctx, func(t tx) error {
		// Always a run from the start, so that the log has no gaps even if clocks disagree.
		return t.row(`SELECT COALESCE((SELECT min(revision) FROM revisions), revision),
			COALESCE((SELECT revision FROM revisions WHERE at >= ? ORDER BY revision LIMIT 1), revision) FROM head`, millis(before)).Scan(&first, &kept)
	})
	for err == nil && first < kept {
		first = min(first+rowsPerPrune, kept)
		err = s.update(ctx, func(t tx) error { return t.exec("DELETE FROM revisions WHERE revision < ?", first) })
	}
	return err
}
