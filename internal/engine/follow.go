package engine

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
)

const (
	// viewTimeout is how long a request waits for PostgreSQL to confirm that this node is current. Past it: 503, and the node isn't
	// ready.
	viewTimeout = 3 * time.Second
	// pollInterval is how soon a node with no requests notices what others wrote.
	pollInterval = 250 * time.Millisecond

	// On a shared database, a look at the head serves the readers who come within lookLasts of its start. No write is
	// answered until answerDelay after its commit, which is longer by more than two clocks' rates can differ. So
	// whoever asks after an answer is served by a look that began after the commit.
	lookLasts   = 2 * time.Millisecond
	answerDelay = lookLasts + lookLasts/10
	// lookAhead is the age of a look at which a reader has the next begun, so that a steady stream of readers never stops for one.
	lookAhead = lookLasts * 7 / 10
)

// round is one look at the database, which serves all who asked before it began.
type round struct {
	// began is when it did, and failures how many commits had failed by then.
	began    time.Time
	failures int64
	done     chan struct{}
	state    *model.State
	err      error
}

// View returns a state that has every command that was answered or seen before the call, on any node.
func (e *Engine) View(ctx context.Context) (*model.State, error) {
	if e.certain() {
		return e.state.Load(), nil
	}
	now := time.Now()
	if began := e.looked.Load(); began != nil && isLately(*began, now) && e.checked.Load() == e.failures.Load() {
		if now.Sub(*began) > lookAhead && e.underWay.Load() == nil {
			e.wantLook()
		}
		return e.aged(e.state.Load()), nil
	}
	if r := e.underWay.Load(); r != nil && isLately(r.began, now) && r.failures == e.failures.Load() {
		return e.await(ctx, r)
	}
	return e.Refresh(ctx)
}

// aged returns a state once no other node can show an earlier one. To show a write is to answer it.
func (e *Engine) aged(state *model.State) *model.State {
	if published := e.published.Load(); e.shared && published != nil {
		time.Sleep(answerDelay - time.Since(*published))
	}
	return state
}

// Latest returns the newest state that this node has seen, without asking whether there is a newer one.
func (e *Engine) Latest() *model.State { return e.state.Load() }

// certain reports whether the state is known to be the database's newest, but for a commit in progress.
func (e *Engine) certain() bool { return !e.shared && e.checked.Load() == e.failures.Load() }

// isLately goes by the wall clock too, since the monotonic one stands still while a machine is suspended.
func isLately(began, now time.Time) bool {
	return now.Sub(began) < lookLasts && now.Round(0).Sub(began).Abs() < lookLasts
}

func (e *Engine) wantLook() {
	select {
	case e.wanted <- struct{}{}:
	default:
	}
}

// Refresh is View, but always asks the database. It also has a commit that is
// in SQL and not yet answered.
func (e *Engine) Refresh(ctx context.Context) (*model.State, error) {
	e.mu.Lock()
	if e.round == nil {
		e.round = &round{done: make(chan struct{})}
		e.wantLook()
	}
	r := e.round
	e.mu.Unlock()
	return e.await(ctx, r)
}

func (e *Engine) await(ctx context.Context, r *round) (*model.State, error) {
	timeout := time.NewTimer(viewTimeout)
	defer timeout.Stop()
	select {
	case <-r.done:
		return e.aged(r.state), r.err
	case <-timeout.C:
		return nil, fmt.Errorf("%w: the index was not current within %v", ErrUnavailable, viewTimeout)
	case <-ctx.Done():
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, ctx.Err())
	case <-e.running.Done():
		return nil, fmt.Errorf("%w: the server is shutting down", ErrUnavailable)
	}
}

func (e *Engine) follow() {
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for failing := false; ; {
		select {
		case <-e.running.Done():
			return
		case <-e.wanted:
		case <-poll.C:
			if e.certain() {
				continue
			}
		}
		e.mu.Lock()
		r := cmp.Or(e.round, &round{done: make(chan struct{})})
		e.round, r.began, r.failures = nil, time.Now(), e.failures.Load()
		e.underWay.Store(r)
		select {
		case <-e.wanted: // this look serves whoever asked meanwhile
		default:
		}
		e.mu.Unlock()

		state, err := e.look(r)
		e.underWay.Store(nil)
		switch {
		case err != nil && !failing && e.running.Err() == nil:
			e.log.Error("the database can't be read: requests get 503 until it can", "error", err)
		case err == nil && failing:
			e.log.Info("the database can be read again")
		}
		failing = err != nil
		if r.state = state; err != nil {
			r.err = fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		close(r.done)
	}
}

// look brings the state up to the database's head.
func (e *Engine) look(r *round) (*model.State, error) {
	before := e.state.Load()
	quick, cancel := context.WithTimeout(e.running, viewTimeout)
	defer cancel()
	head, err := e.db.Head(quick)
	if err != nil {
		return nil, err
	}
	state := e.state.Load()
	if before.Position != head && state.Position != head {
		slow, cancel := context.WithTimeout(e.running, commitTimeout)
		defer cancel()
		base := state
		if state, err = e.db.Follow(slow, base); err != nil {
			return nil, err
		}
		e.publish(base, state)
	}
	e.checked.Store(r.failures)
	e.looked.Store(&r.began)
	return state, nil
}
