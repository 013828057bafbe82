// Package rostertest gives tests a real roster on a real database, with short
// ways to fill it, restart it and make its commits fail.
package rostertest

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/store"
)

// AdminToken is accepted by every World.
const AdminToken = "an-admin-token-for-tests-0123456789abcdef"

// T is the part of testing.TB that a World uses, which a property test has too.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
}

// World is one node. Its helpers fail the test on any error.
type World struct {
	// Roster, Engine and Store are replaced by Restart.
	Roster *access.Roster
	Engine *engine.Engine
	Store  *store.Store
	// Options take effect at Restart.
	Options access.Options

	t            T
	open         func(context.Context) (*store.Store, error)
	memory       *Memory
	fault        atomic.Int32
	offset, tick atomic.Int64
}

// New returns an empty world on SQLite, which ends with the test.
func New(t interface {
	T
	TempDir() string
}) *World {
	t.Helper()
	return OnSQLite(t, t.TempDir())
}

// OnSQLite returns a world in a data folder.
func OnSQLite(t T, dir string) *World {
	t.Helper()
	return start(t, nil, func(ctx context.Context) (*store.Store, error) { return store.OpenSQLite(ctx, dir) })
}

// OnPostgres returns a world in a PostgreSQL database. Worlds with one URL are nodes of one installation.
func OnPostgres(t T, url string) *World {
	t.Helper()
	return start(t, nil, func(ctx context.Context) (*store.Store, error) { return store.OpenPostgres(ctx, url) })
}

func start(t T, memory *Memory, open func(context.Context) (*store.Store, error)) *World {
	t.Helper()
	w := &World{t: t, open: open, memory: memory, Options: access.Options{AdminToken: AdminToken}}
	t.Cleanup(w.Stop)
	w.Restart()
	return w
}

// Stop closes the engine and the database.
func (w *World) Stop() {
	if w.Engine != nil {
		w.Engine.Close()
		w.Engine = nil
		if w.memory == nil {
			w.must(w.Store.Close())
		}
	}
}

// Restart forgets all that is in memory, and loads the database again.
func (w *World) Restart() {
	w.t.Helper()
	w.Stop()
	ctx := context.Background()
	var err error
	w.Store, err = w.open(ctx)
	w.must(err)
	var db engine.Database = w.Store
	if w.memory != nil {
		db = w.memory
	}
	w.Engine, err = engine.Start(ctx, faulty{db, &w.fault}, engine.Options{
		Now:    func() time.Time { return time.Now().Add(time.Duration(w.offset.Add(w.tick.Load()))) },
		Logger: slog.New(slog.DiscardHandler),
	})
	w.must(err)
	w.Roster, err = roster.New(ctx, w.Engine, w.Store, w.Options)
	w.must(err)
}

// Advance moves the roster's clock forward.
func (w *World) Advance(d time.Duration) { w.offset.Add(int64(d)) }

// KeepCommandsApart has no two commands share a millisecond. Of two that do, the rules assume the order that admits nobody.
func (w *World) KeepCommandsApart() { w.tick.Store(int64(time.Millisecond)) }

// State returns every record as the index has it now.
func (w *World) State() *model.State {
	w.t.Helper()
	state, err := w.Engine.View(context.Background())
	w.must(err)
	return state
}

func (w *World) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatalf("rostertest: %v", err)
	}
}

// DuringBackup calls f while a backup is reading the database.
func (w *World) DuringBackup(f func()) {
	w.t.Helper()
	w.must(w.Store.Backup(context.Background(), onWrite(sync.OnceFunc(f))))
}

type onWrite func()

func (f onWrite) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}

// Fault is a way for a commit to fail.
type Fault int32

// The two ways. Both give the caller the same error.
const (
	CommitLost Fault = iota + 1
	CommitSavedButFailed
)

// FailNextCommit makes the next batch of commands fail.
func (w *World) FailNextCommit(f Fault) { w.fault.Store(int32(f)) }

type faulty struct {
	engine.Database
	fault *atomic.Int32
}

func (f faulty) Commit(ctx context.Context, known func() *model.State, plan store.Planner) (*model.State, error) {
	fault := Fault(f.fault.Swap(0))
	state, err := f.Database.Commit(ctx, known, func(current *model.State) (*model.State, *model.Effects) {
		next, effects := plan(current)
		if fault == CommitLost {
			return current, &model.Effects{}
		}
		return next, effects
	})
	if fault != 0 {
		return nil, errors.Join(err, errors.New("the test made this commit fail"))
	}
	return state, err
}
