package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"time"
)

// A network that drops packets tells neither end. These limits are how each
// finds out. They apply to PostgreSQL alone.
const (
	// nodeSilence is how long a node that falls silent in the middle of a write holds up the others' writes.
	//
	// It is how long the server lets it keep a transaction, and so the head's lock.
	nodeSilence = 5 * time.Second
	// heartbeat is how often a node that is computing shows that it is there.
	heartbeat = time.Second
	// serverSilence is how long a node waits for the next answer or row.
	serverSilence = 10 * time.Second
	// lockAttempt is how long one try for a lock lasts. It is below both
	// silences, so that waiting in line is told from a hang, and a cut-off
	// node's other sessions have left the line before their turn comes.
	lockAttempt = 2 * time.Second
	// maxLockWait is how long a writer waits for one that is at work.
	maxLockWait = 2 * time.Minute
)

var (
	errSilent     = fmt.Errorf("the database did not answer for %v", serverSilence)
	errHeadLocked = errors.New("another session holds the lock on the table head")
)

type unhurriedKey struct{}

// unhurried is for work whose statements may take any time, once it has begun: migrations, backups, restores and searches.
func unhurried(ctx context.Context) context.Context {
	return context.WithValue(ctx, unhurriedKey{}, true)
}

func isUnhurried(ctx context.Context) bool { return ctx.Value(unhurriedKey{}) != nil }

// A watchdog ends a context that makes no progress. The zero value does nothing.
type watchdog struct{ timer *time.Timer }

func (w watchdog) progress() {
	if w.timer != nil {
		w.timer.Reset(serverSilence)
	}
}

func (w watchdog) stop() {
	if w.timer != nil {
		w.timer.Stop()
	}
}

// watched runs f under a watchdog.
func (s *Store) watched(ctx context.Context, f func(context.Context, watchdog) error) error {
	if !s.shared {
		return f(ctx, watchdog{})
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watch := watchdog{time.AfterFunc(serverSilence, func() { cancel(errSilent) })}
	defer watch.stop()
	err := f(ctx, watch)
	if cause := context.Cause(ctx); err != nil && (errors.Is(cause, errSilent) || errors.Is(cause, context.DeadlineExceeded)) {
		// The idle connections are likely as dead, and each would take as long to show it.
		for _, db := range []*sql.DB{s.reads, s.vital.reads} {
			db.SetMaxIdleConns(0)
			db.SetMaxIdleConns(db.Stats().MaxOpenConnections)
		}
		return cause
	}
	return err
}

// think runs f, which uses no SQL and may take long, and keeps the transaction alive meanwhile.
func (t tx) think(f func()) {
	if !t.shared {
		f()
		return
	}
	done := make(chan struct{})
	var beating sync.WaitGroup
	defer beating.Wait()
	defer close(done)
	beating.Go(func() {
		for tick := time.Tick(heartbeat); ; {
			select {
			case <-done:
				return
			case <-tick:
				_ = t.exec("SELECT 1") // a failure shows at the next statement
			}
		}
	})
	f()
}
