package scimout

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/scimout/internal/client"
)

// batchSize is how many entries share the changes of their groups, and a transaction.
const batchSize = 100

// longestWait is the longest `Retry-After` of a target that is heeded.
const longestWait = time.Hour

// A worker sends what the queue holds. There is one for each target, so nothing that it sends overtakes anything else.
type worker struct {
	*Target
	links *links
	health
	// discovered is unset by an outage.
	discovered bool
}

func (w *worker) run(ctx context.Context) {
	w.reviewFailures(ctx)
	for failures := 0; ctx.Err() == nil; {
		worked, err := w.round(ctx)
		if worked || err == nil {
			failures = 0
			w.up(ctx)
		}
		switch wait, throttled := client.Throttled(err); {
		case ctx.Err() != nil:
		case err != nil:
			failures++
			w.discovered = w.discovered && throttled
			w.down(ctx, err, wait)
			pause(ctx, max(min(wait, longestWait), feed.Backoff(failures, w.timing.retries.First, w.timing.reconnect)))
		case !worked:
			select {
			case <-ctx.Done():
			case <-w.queued:
			case <-time.After(w.timing.poll):
			}
		}
	}
}

// round sends one batch of what is most urgent, and reports whether anything came of it.
func (w *worker) round(ctx context.Context) (worked bool, err error) {
	if !w.discovered {
		if err := w.client.Discover(ctx); err != nil {
			return false, err
		}
		w.discovered = true
	}
	w.lossWaits.Store(false)
	for _, priority := range []model.Priority{model.Loss, model.Routine, model.Container} {
		if priority != model.Loss && w.AwaitsDirectory && w.queue.Latest().Restored() { // some members may have left since the backup
			break
		}
		if due, err := w.queue.Due(ctx, priority, time.Now(), batchSize); err != nil {
			return false, err
		} else if len(due) > 0 {
			return w.send(ctx, due)
		}
	}
	return false, nil
}

// A batch is some entries on their way.
type batch struct {
	*worker
	now    feed.Snapshot
	losses bool

	mu sync.Mutex
	// errs has each entry that was tried. trouble is an error that may be an outage, and outage one that is.
	errs    map[model.Entry]error
	trouble error
	outage  error
}

// note records how an entry has fared so far.
func (b *batch) note(e model.Entry, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.errs[e] == nil {
		b.errs[e] = err
	}
	if _, throttled := client.Throttled(err); throttled || b.trouble == nil && client.MayBeOutage(err) && !errors.Is(err, context.Canceled) {
		b.trouble = err
	}
}

func (b *batch) isTroubled() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.trouble != nil
}

// isDown finds out whether the trouble so far is an outage, or the server's wish for a pause. If it isn't, the batch can go on.
// Only one may call it at a time.
func (b *batch) isDown(ctx context.Context) bool {
	if _, throttled := client.Throttled(b.trouble); b.outage == nil && throttled {
		b.outage = b.trouble
	} else if b.outage == nil && b.trouble != nil {
		if err := b.client.Probe(ctx); ctx.Err() == nil {
			b.outage, b.trouble = err, nil
		}
	}
	return b.outage != nil
}

// send records how each entry fared. An outage counts against none of them: they stay due.
func (w *worker) send(ctx context.Context, due []model.Dirty) (worked bool, err error) {
	b := &batch{worker: w, now: w.queue.Latest(), losses: due[0].Priority == model.Loss, errs: map[model.Entry]error{}}
	var people []feed.Provision
	for _, d := range due {
		if d.Kind == model.PersonEntry {
			people = append(people, b.now.Provision(d.Key, w.gate))
			b.intend(people[len(people)-1])
		}
	}
	if err := w.links.save(ctx); err != nil {
		return false, err
	}
	sending, stop := context.WithCancel(ctx)
	defer stop()
	if !b.losses || !slices.ContainsFunc(due, func(d model.Dirty) bool { return d.Attempts == 0 }) {
		go w.giveWay(sending, stop)
	}
	b.syncSeats(sending, b.syncUsers(sending, people))
	for _, d := range due {
		if d.Kind == model.GroupEntry && !b.isDown(sending) {
			b.note(d.Entry, b.syncGroup(sending, d.Key))
		}
	}

	down := b.isDown(ctx)
	tried := slices.DeleteFunc(due, func(d model.Dirty) bool {
		err, tried := b.errs[d.Entry]
		return !tried || errors.Is(err, context.Canceled) || down && err != nil
	})
	if err := w.links.save(ctx); err != nil || len(tried) == 0 {
		return false, errors.Join(b.outage, err)
	}
	failed, err := w.queue.Settle(ctx, tried, b.errs, w.timing.retries)
	if len(failed) > 0 {
		w.log.Warn("the target refused users or groups", "count", len(failed), "first", failed[0].Key)
	}
	if len(failed) > 0 || slices.ContainsFunc(tried, func(d model.Dirty) bool { return d.Attempts > 0 }) {
		w.reviewFailures(ctx)
	}
	return true, errors.Join(b.outage, err)
}

// grace is how long the requests of a batch may hold up a new loss, at least.
const grace = 200 * time.Millisecond

// giveWay stops a batch that a loss waits for, so that a request which hangs delays no leaver. What it was at stays due.
func (w *worker) giveWay(ctx context.Context, stop func()) {
	for waited := false; pause(ctx, grace); waited = w.lossWaits.Load() {
		if waited {
			stop()
		}
	}
}

// errPutOff is for an entry whose groups an outage kept from being changed.
var errPutOff = errors.New("it was put off")

// syncUsers returns those whom it got to. A new loss ends it, once it has done one.
func (b *batch) syncUsers(ctx context.Context, people []feed.Provision) []feed.Provision {
	var workers sync.WaitGroup
	var taken atomic.Int64
	for range min(len(people), client.Workers) {
		workers.Go(func() {
			for more := true; more && ctx.Err() == nil; more = !b.isTroubled() && !b.lossWaits.Load() {
				i := int(taken.Add(1)) - 1
				if i >= len(people) {
					return
				}
				b.note(person(people[i].User), b.syncUser(ctx, people[i]))
			}
		})
	}
	workers.Wait()
	return people[:min(len(people), int(taken.Load()))]
}
