package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
)

// selectHead reads the schema's version too. Another node may migrate at any
// time, and this one would then drop the fields that it doesn't know.
const selectHead = "SELECT revision, stamp, version FROM head, schema_version"

// errOffTheLog means that the log doesn't lead from a position to the head: it has expired, or predates a restore.
var errOffTheLog = errors.New("the revision log doesn't reach back to this node's position")

// Head returns the position of the newest commit.
func (s *Store) Head(ctx context.Context) (model.Position, error) {
	head, err := scanHead(func(into ...any) error { return s.single(ctx, s.vital.reads, selectHead, nil, into...) })
	if err != nil {
		return head, fmt.Errorf("reading the database: %w", err)
	}
	return head, nil
}

func (t tx) head(lock string) (model.Position, error) {
	head, err := scanHead(t.rowOften(selectHead + lock).Scan)
	if isLockTimeout(err) {
		return head, errHeadLocked
	}
	return head, err
}

func scanHead(scan func(into ...any) error) (head model.Position, err error) {
	var version int
	switch err := scan(&head.Revision, &head.Stamp, &version); {
	case errors.Is(err, sql.ErrNoRows):
		return head, damaged(errors.New("it has no newest revision"))
	case err != nil:
		return head, err
	case version != len(migrations):
		return head, fmt.Errorf("its schema is now version %d, and this node runs on %d: restart it with the release that the database has", version, len(migrations))
	}
	return head, nil
}

// Follow returns the newest state. It reads only what changed since known if
// the log still reaches back to it, and otherwise everything.
func (s *Store) Follow(ctx context.Context, known *model.State) (state *model.State, err error) {
	err = s.transact(ctx, s.vital.reads, &s.snapshot, func(t tx) error {
		head, err := t.head("")
		if err != nil {
			return err
		}
		if state, err = t.catchUp(known, head); errors.Is(err, errOffTheLog) {
			state, err = t.loadAll(head)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading the database: %w", err)
	}
	return state, nil
}

func (t tx) loadAll(head model.Position) (state *model.State, err error) {
	builder := model.NewBuilder()
	// Unordered, since PostgreSQL would be silent for as long as it sorts.
	if err := t.eachRecord("", nil, func(ref model.Ref, body []byte) error { builder.Add(ref, body); return nil }); err != nil {
		return nil, err
	}
	t.think(func() { state, err = builder.Done(head) })
	return state, damaged(err)
}

func (t tx) catchUp(known *model.State, head model.Position) (*model.State, error) {
	if known.Position == head {
		return known, nil
	}
	refs, err := t.writtenBetween(known.Position, head)
	if err != nil {
		return nil, err
	}
	var loader model.Loader
	t.think(func() { loader = known.Load(refs) })
	add := func(ref model.Ref, body []byte) error { return damaged(loader.Add(ref, body)) }
	keys := map[string][]any{}
	for _, ref := range refs {
		keys[ref.Table] = append(keys[ref.Table], ref.Key)
	}
	for table, keys := range keys {
		for chunk := range slices.Chunk(keys, 200) {
			if err := t.eachRecord("WHERE kind = ? AND id IN "+tuples(1, len(chunk)), append([]any{table}, chunk...), add); err != nil {
				return nil, err
			}
		}
	}
	return loader.Done(head), nil
}

// writtenBetween reads the log in one statement, as it may be pruned between two.
func (t tx) writtenBetween(from, head model.Position) ([]model.Ref, error) {
	if from.Stamp == "" {
		return nil, errOffTheLog
	}
	written := map[model.Ref]bool{}
	next := from.Revision
	// The keys of the first revision are known already, and may be many.
	const query = "SELECT revision, stamp, CASE WHEN revision > ? THEN refs END FROM revisions WHERE revision >= ? ORDER BY revision"
	err := t.each(query, []any{next, next}, func(rows *sql.Rows) error {
		var at model.Position
		var body sql.RawBytes
		var refs []model.Ref
		if err := rows.Scan(&at.Revision, &at.Stamp, &body); err != nil {
			return err
		}
		// The log is only a short cut, so a damaged entry counts as a missing one.
		if at != from && (at.Revision != next || next == from.Revision || json.Unmarshal(body, &refs) != nil) {
			return errOffTheLog
		}
		next++
		for _, ref := range refs {
			written[ref] = true
		}
		return nil
	})
	if err == nil && (next == from.Revision || next != head.Revision+1) {
		err = errOffTheLog
	}
	return slices.Collect(maps.Keys(written)), err
}
