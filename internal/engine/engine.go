// Package engine is the one writer. It queues commands, plans them in order,
// commits each batch in one SQL transaction, publishes the new state, and only
// then answers. It also keeps the state current when other nodes write.
// It holds no rules.
package engine

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/store"
)

var (
	// ErrBusy means that the queue is full. Nothing was done.
	ErrBusy = errors.New("too many writes are waiting")
	// ErrUnavailable means that the database failed or the engine is closed.
	// A command that got it may have been saved all the same, but never in part.
	ErrUnavailable = errors.New("the database is unavailable")
)

// Database is what the engine needs of a [store.Store].
type Database interface {
	Shared() bool
	Head(ctx context.Context) (model.Position, error)
	Follow(ctx context.Context, known *model.State) (*model.State, error)
	Commit(ctx context.Context, known func() *model.State, plan store.Planner) (*model.State, error)
	Lease(ctx context.Context, name, holder string, term time.Duration) (bool, error)
}

// Options are all optional.
type Options struct {
	Logger *slog.Logger
	// Now is the clock that commands see.
	Now func() time.Time
}

// Engine is safe for concurrent use.
type Engine struct {
	db     Database
	shared bool
	log    *slog.Logger
	now    func() time.Time
	queue  *queue

	state      atomic.Pointer[model.State]
	unanswered atomic.Int64
	// failures counts failed commits. While checked is behind it, the database
	// may hold a revision that state lacks.
	failures, checked atomic.Int64
	// looked is when the last look at the database began whose result is in state.
	looked atomic.Pointer[time.Time]
	// published is when the state last changed.
	published atomic.Pointer[time.Time]
	underWay  atomic.Pointer[round] // the look that has begun and not ended, or nil
	observer  atomic.Pointer[func(Report)]

	mu      sync.Mutex    // guards the two below, and stores to state
	changed chan struct{} // closed and replaced at each new state
	round   *round        // the next look at the database, if somebody waits for one

	wanted  chan struct{} // has an element when a look is to begin
	running context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Start loads the whole state and starts the writer. The caller closes the engine, then the database.
func Start(ctx context.Context, db Database, opts Options) (*Engine, error) {
	state, err := db.Follow(ctx, model.Empty())
	if err != nil {
		return nil, err
	}
	e := &Engine{db: db, shared: db.Shared(), log: opts.Logger, now: opts.Now, queue: newQueue(), changed: make(chan struct{}), wanted: make(chan struct{}, 1)}
	if e.log == nil {
		e.log = slog.New(slog.DiscardHandler)
	}
	if e.now == nil {
		e.now = time.Now
	}
	e.state.Store(state)
	e.running, e.stop = context.WithCancel(context.WithoutCancel(ctx))
	e.workers.Go(e.write)
	e.workers.Go(e.follow)
	return e, nil
}

// Close refuses further commands, answers those that are queued, and stops.
func (e *Engine) Close() {
	e.queue.close()
	e.stop()
	e.workers.Wait()
}

// Now returns the time by the clock that commands see.
func (e *Engine) Now() time.Time { return e.now() }

// Queued returns the number of commands that wait for the writer.
func (e *Engine) Queued() int { return e.queue.len() }

// Busy reports whether several commands await their answers, in the queue or in a batch.
func (e *Engine) Busy() bool { return e.unanswered.Load() > 1 }

// Changed returns a channel that is closed when the next state is published.
// Take it before reading, and no change is missed.
func (e *Engine) Changed() <-chan struct{} {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.changed
}

// publish makes next the state, unless a newer one got there since base was
// read. Following base, next may even be older: the database was restored.
func (e *Engine) publish(base, next *model.State) {
	e.mu.Lock()
	defer e.mu.Unlock()
	current := e.state.Load()
	if next.Position != current.Position && (current == base || next.Revision > current.Revision) {
		if next.Revision <= current.Revision {
			e.log.Error("the database has gone back in time, so answered writes are lost: catch up as after a restore (docs/operations.md)",
				"had", current.Revision, "has", next.Revision)
		}
		e.published.Store(new(time.Now()))
		e.state.Store(next)
		close(e.changed)
		e.changed = make(chan struct{})
	}
}
