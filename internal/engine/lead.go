package engine

import (
	"context"
	"crypto/rand"
	"errors"
	"time"
)

const (
	// leaseTerm is how long the node that runs a sync or sends notifications can be silent before another is elected.
	leaseTerm    = 6 * time.Second
	leaseRenewal = time.Second
	// leaseMargin is how long before its lease ends a leader is told to stop.
	leaseMargin = time.Second
)

// Lead runs work while this node is the one elected for a job, and again each
// time that it is elected anew, until ctx ends. Work must run until its own
// context ends, which is before another node can be elected, and return promptly then.
func (e *Engine) Lead(ctx context.Context, job string, work func(context.Context)) {
	if !e.shared {
		work(ctx)
		return
	}
	l := lease{e, job, rand.Text()}
	for ctx.Err() == nil {
		if until, err := l.renew(ctx, leaseTerm); err == nil {
			e.log.Info("this node now runs a job", "job", job)
			l.hold(ctx, until, work)
			_, _ = l.renew(context.WithoutCancel(ctx), 0) // or else it runs out
			e.log.Info("this node no longer runs a job", "job", job)
		}
		pause(ctx, leaseRenewal)
	}
}

type lease struct {
	*Engine
	job, holder string
}

var errNotElected = errors.New("another node has the lease")

// renew returns the time up to which it is safe to work.
func (l lease) renew(ctx context.Context, term time.Duration) (until time.Time, err error) {
	until = time.Now().Add(term - leaseMargin)
	ctx, cancel := context.WithTimeout(ctx, 2*leaseRenewal)
	defer cancel()
	held, err := l.db.Lease(ctx, l.job, l.holder, term)
	if err != nil {
		l.log.Debug("a lease was not renewed", "job", l.job, "error", err)
	} else if !held {
		err = errNotElected
	}
	return until, err
}

// hold runs work, and renews the lease, until either ends.
func (l lease) hold(ctx context.Context, until time.Time, work func(context.Context)) {
	ctx, cancel := context.WithCancel(ctx)
	expiry := time.AfterFunc(time.Until(until), cancel)
	defer expiry.Stop()
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer cancel()
		work(ctx)
	}()
	for pause(ctx, leaseRenewal) {
		switch until, err := l.renew(ctx, leaseTerm); {
		case err == nil:
			expiry.Reset(time.Until(until))
		case errors.Is(err, errNotElected): // sooner than it should, so the database's clock jumped or its data was replaced
			cancel()
		}
	}
	<-done
}

// pause waits for d, and reports whether ctx is still live.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
