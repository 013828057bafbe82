package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"time"
)

// tx is a transaction with its context, taking portable SQL.
type tx struct {
	*dialect
	prepared *prepared
	ctx      context.Context
	sql      *sql.Tx
	watch    watchdog
}

// update runs f in a transaction that is durable when it returns nil.
// After an error from the commit itself, nobody knows whether it was saved.
// If f locks the head it must do so first, since it is called again while that fails.
func (s *Store) update(ctx context.Context, f func(tx) error) error {
	return s.updateOn(ctx, s.pools, f)
}

func (s *Store) updateOn(ctx context.Context, p pools, f func(tx) error) error {
	s.prepared.catchUp(ctx)
	for start := time.Now(); ; {
		if err := s.transact(ctx, p.writes, &s.latest, f); !errors.Is(err, errHeadLocked) || time.Since(start) > maxLockWait {
			return err
		}
	}
}

// view runs f on one consistent snapshot.
func (s *Store) view(ctx context.Context, f func(tx) error) error {
	return s.transact(ctx, s.reads, &s.snapshot, f)
}

func (s *Store) transact(ctx context.Context, db *sql.DB, opts *sql.TxOptions, f func(tx) error) error {
	return s.watched(ctx, func(ctx context.Context, watch watchdog) error {
		begun, err := db.BeginTx(ctx, opts)
		if err != nil {
			return err
		}
		defer func() { _ = begun.Rollback() }() // does nothing after a commit
		t := tx{&s.dialect, s.prepared.on(db), ctx, begun, watch}
		if isUnhurried(ctx) {
			t.watch.stop()
			t.watch = watchdog{}
			if err := t.script(t.unhurried); err != nil {
				return err
			}
		}
		if err := f(t); err != nil {
			return err
		}
		t.watch.progress()
		return begun.Commit()
	})
}

// single runs one statement by itself, and scans its one row.
func (s *Store) single(ctx context.Context, db *sql.DB, query string, args []any, into ...any) error {
	return s.watched(ctx, func(ctx context.Context, _ watchdog) error {
		return db.QueryRowContext(ctx, s.bind(query), args...).Scan(into...)
	})
}

func (t tx) exec(query string, args ...any) error {
	t.watch.progress()
	_, err := t.sql.ExecContext(t.ctx, t.bind(query), args...)
	return err
}

func (t tx) row(query string, args ...any) *sql.Row {
	t.watch.progress()
	return t.sql.QueryRowContext(t.ctx, t.bind(query), args...)
}

// often is exec, and rowOften row, for a statement that every commit runs.
func (t tx) often(query string, args ...any) error {
	if t.prepared == nil {
		return t.exec(query, args...)
	}
	return t.repeat(query, [][]any{args})
}

func (t tx) rowOften(query string) *sql.Row {
	if stmt := t.prepared.get(query); stmt != nil {
		return t.sql.StmtContext(t.ctx, stmt).QueryRowContext(context.WithoutCancel(t.ctx))
	}
	return t.row(query)
}

// each calls f for every row of a query.
func (t tx) each(query string, args []any, f func(*sql.Rows) error) (err error) {
	t.watch.progress()
	rows, err := t.sql.QueryContext(t.ctx, t.bind(query), args...)
	if err != nil {
		return err
	}
	defer func() {
		if closed := rows.Close(); err == nil {
			err = closed
		}
	}()
	for rows.Next() {
		t.watch.progress()
		if err := f(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// insert runs "head VALUES … tail" for rows of equal length.
func (t tx) insert(head, tail string, rows [][]any) error {
	if len(rows) == 0 {
		return nil
	}
	if t.rowsPerInsert == 1 {
		return t.repeat(head+" VALUES "+tuples(1, len(rows[0]))+" "+tail, rows)
	}
	for chunk := range slices.Chunk(rows, t.rowsPerInsert) {
		if err := t.exec(head+" VALUES "+tuples(len(chunk), len(chunk[0]))+" "+tail, slices.Concat(chunk...)...); err != nil {
			return err
		}
	}
	return nil
}

// remove deletes the rows of a table whose columns equal one of rows.
func (t tx) remove(table string, columns []string, rows [][]any) error {
	match := "(" + strings.Join(columns, " = ? AND ") + " = ?)"
	if t.rowsPerInsert == 1 {
		return t.repeat("DELETE FROM "+table+" WHERE "+match, rows)
	}
	for chunk := range slices.Chunk(rows, 100) {
		matches := strings.Join(slices.Repeat([]string{match}, len(chunk)), " OR ")
		if err := t.exec("DELETE FROM "+table+" WHERE "+matches, slices.Concat(chunk...)...); err != nil {
			return err
		}
	}
	return nil
}

// repeat runs one statement once for each of rows.
func (t tx) repeat(query string, rows [][]any) (err error) {
	if len(rows) == 0 {
		return nil
	}
	stmt, err := t.prepare(query)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stmt.Close()) }()
	ctx := t.ctx
	if !t.shared {
		// The SQLite driver starts a goroutine for each statement that can be
		// cancelled. The transaction still ends with its own context.
		ctx = context.WithoutCancel(ctx)
	}
	for _, row := range rows {
		t.watch.progress()
		if _, err := stmt.ExecContext(ctx, row...); err != nil {
			return err
		}
	}
	return nil
}

func (t tx) prepare(query string) (*sql.Stmt, error) {
	if stmt := t.prepared.get(query); stmt != nil {
		return t.sql.StmtContext(t.ctx, stmt), nil
	}
	return t.sql.PrepareContext(t.ctx, t.bind(query))
}

// tuples returns n lists of placeholders, as in "(?,?),(?,?)".
func tuples(n, width int) string {
	tuple := "(" + strings.Repeat("?,", width-1) + "?)"
	return strings.Repeat(tuple+",", n-1) + tuple
}
