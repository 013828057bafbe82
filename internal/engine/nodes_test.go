package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/storetest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/cable"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/pgtest"
)

func TestAWriteOnOneNodeIsSeenByTheNextReadOnAnother(t *testing.T) {
	p := storetest.Place{URL: pgtest.URL(t)}
	nodes := []*rig{start(t, p), start(t, p)}
	var want []string
	for i := range 20 {
		want = append(want, fmt.Sprintf("%02d", i))
		must(t, nodes[i%2].add(want[i]))
		nodes[1-i%2].has(want...)
	}
	// A node that nobody asks notices too.
	changed := nodes[0].Changed()
	must(t, nodes[1].add("unasked"))
	<-changed
}

func TestAWriteIsSeenAtOnceOnANodeThatIsReadWithoutPause(t *testing.T) {
	p := storetest.Place{URL: pgtest.URL(t)}
	writer, reader := start(t, p), start(t, p)
	reading, stop := context.WithCancel(ctx)
	var readers sync.WaitGroup
	defer readers.Wait()
	defer stop()
	readers.Go(func() {
		for reading.Err() == nil {
			_, _ = reader.View(reading)
			runtime.Gosched()
		}
	})
	var want []string
	for i := range 100 {
		want = append(want, fmt.Sprintf("%02d", i))
		must(t, writer.add(want[i]))
		reader.has(want...)
	}
}

func TestARaceHasOneWinner(t *testing.T) {
	p := storetest.Place{URL: pgtest.URL(t)}
	nodes := []*rig{start(t, p), start(t, p), start(t, p)}
	for round := range 20 {
		answers := make(chan error)
		for _, node := range nodes {
			go func() { answers <- node.add(fmt.Sprint(round)) }()
		}
		winners := 0
		for range nodes {
			if err := <-answers; err == nil {
				winners++
			} else {
				is(t, err, errTaken)
			}
		}
		if winners != 1 {
			t.Fatalf("round %d had %d winners", round, winners)
		}
	}
	for _, node := range nodes {
		if node.wentBack.Load() {
			t.Error("a node took a race for a restore")
		}
	}
}

func TestARunningNodeFollowsARestoreBackInTime(t *testing.T) {
	p := storetest.Place{URL: pgtest.URL(t)}
	r := start(t, p)
	must(t, r.add("kept"))
	var file bytes.Buffer
	must(t, r.Backup(ctx, &file))
	must(t, errors.Join(r.add("undone"), r.add("undone too")))
	p.Exec(t, "ALTER SCHEMA public RENAME TO replaced; CREATE SCHEMA public")
	must(t, p.Restore(file.Bytes()))
	r.has("kept")
	if !r.wentBack.Load() {
		t.Error("the log doesn't say that writes were lost")
	}
	must(t, r.add("undone"))
	r.has("kept", "undone")
}

// election records which node works, and fails the test if two ever do.
type election struct {
	t      *testing.T
	worker atomic.Pointer[rig]
}

func (e *election) enter(r *rig) (leave func()) {
	running, stop := context.WithCancel(ctx)
	var leading sync.WaitGroup
	leading.Go(func() {
		r.Lead(running, "job", func(ctx context.Context) {
			if !e.worker.CompareAndSwap(nil, r) {
				e.t.Error("two nodes work at once")
			}
			<-ctx.Done()
			e.worker.CompareAndSwap(r, nil)
		})
	})
	leave = func() { stop(); leading.Wait() }
	e.t.Cleanup(leave)
	return leave
}

func (e *election) await(r *rig) {
	e.t.Helper()
	testenv.Eventually(e.t, func() error {
		if e.worker.Load() != r {
			return errors.New("the work is elsewhere")
		}
		return nil
	})
}

func TestALoneNodeLeads(t *testing.T) {
	onEach(t, func(t *testing.T, r *rig) {
		e := &election{t: t}
		leave := e.enter(r)
		e.await(r)
		leave()
		if held, err := r.Lease(ctx, "job", "successor", time.Minute); !held || e.worker.Load() != nil {
			t.Errorf("a node that has left still has the job (%v)", err)
		}
	})
}

func TestACutOffNodeIsUnavailableHandsOverAndComesBack(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	link := cable.To(t, url)
	cutOff, other := start(t, storetest.Place{URL: link.URL}), start(t, storetest.Place{URL: url})
	e := &election{t: t}
	e.enter(cutOff)
	e.await(cutOff)
	leave := e.enter(other)

	link.Cut()
	cut := time.Now()
	refused := make(chan error)
	go func() { refused <- cutOff.add("refused") }()
	_, err := cutOff.View(ctx)
	is(t, err, ErrUnavailable)
	must(t, other.add("meanwhile"))
	e.await(other)
	t.Logf("the job moved in %v", time.Since(cut))
	is(t, <-refused, ErrUnavailable)

	link.Mend()
	testenv.Eventually(t, func() error { return cutOff.add("after") })
	cutOff.has("after", "meanwhile")
	leave()
	e.await(cutOff)
}

func TestAJobMovesWithinTenSecondsByItsTerms(t *testing.T) {
	if worst := leaseTerm + leaseRenewal; worst > 8*time.Second {
		t.Errorf("electing a successor can take %v, which leaves it no time to start", worst)
	}
}

func TestNodesOutliveARestartOfPostgreSQL(t *testing.T) {
	t.Parallel()
	server := pgtest.New(t)
	r := start(t, storetest.Place{URL: server.URL(t)})
	var want []string
	for i, end := range []func(){server.Stop, server.Crash} {
		want = append(want, fmt.Sprint(i))
		testenv.Eventually(t, func() error { return r.add(want[i]) })
		end()
		_, err := r.View(ctx)
		is(t, err, ErrUnavailable)
		is(t, r.add("refused"), ErrUnavailable)
		server.Start(t)
		testenv.Eventually(t, func() error {
			_, err := r.View(ctx)
			return err
		})
		r.has(want...)
	}
}

func TestANodeThatReadsWithoutPauseIsNeverStale(t *testing.T) {
	p := storetest.Place{URL: pgtest.URL(t)}
	writer, reader := start(t, p), start(t, p)
	var answered atomic.Int64
	var done atomic.Bool
	var reading sync.WaitGroup
	reading.Go(func() {
		for !done.Load() {
			least := answered.Load()
			if state, err := reader.View(ctx); err != nil || state.Revision < least {
				t.Errorf("after the answer to revision %d, a read failed or lacked it: %v", least, err)
				return
			}
		}
	})
	defer reading.Wait()
	defer done.Store(true)
	for i := range 100 {
		state := writer.Latest()
		must(t, writer.add(fmt.Sprint(i)))
		answered.Store(state.Revision + 1)
	}
}
