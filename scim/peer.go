package scim

import (
	"context"
	"errors"
	"math"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/scim/internal/fault"
	"github.com/memberbridge/memberbridge/scim/internal/limit"
	"github.com/memberbridge/memberbridge/scim/internal/reqlog"
)

// peer is what this node keeps in memory for one connection.
type peer struct {
	name string
	// limiter is nil without a rate limit.
	limiter *rate.Limiter
	// refused bounds the requests with a revoked or expired token that are searched for losses.
	refused *rate.Limiter
	log     reqlog.Buffer
	// wrongSecrets spaces the log lines for requests that fail to authenticate.
	wrongSecrets rate.Sometimes

	// open counts the requests that are yet to be answered.
	open atomic.Int64
	// room is for the bytes of large requests and answers, and turn for the work on any that is not small.
	room, turn *semaphore.Weighted
	// resources keeps some writes to one resource apart, by a hash of its id.
	resources [32]sync.RWMutex
}

func (s *Server) burst() int {
	const seconds = 5
	return min(s.options.RateLimit, math.MaxInt32/seconds) * seconds
}

func (s *Server) peerOf(name string) *peer {
	known, ok := s.peers.Load(name)
	if !ok {
		p := &peer{name: name, refused: rate.NewLimiter(1, 100), wrongSecrets: rate.Sometimes{Interval: time.Minute}}
		p.room, p.turn = semaphore.NewWeighted(limit.InFlight), semaphore.NewWeighted(1)
		if s.options.RateLimit > 0 {
			p.limiter = rate.NewLimiter(rate.Limit(s.options.RateLimit), s.burst())
		}
		known, _ = s.peers.LoadOrStore(name, p)
	}
	p, _ := known.(*peer)
	return p
}

// logWrongSecret logs a request that may be a stranger's, so without its body, and too seldom to fill the log.
func (p *peer) logWrongSecret(request model.Request) {
	p.wrongSecrets.Do(func() { p.log.Add(&reqlog.Line{Request: request}) })
}

// rateError is a 429, with how long to wait.
type rateError struct {
	error
	seconds int
}

func (e rateError) Unwrap() error { return e.error }

// retryAfter returns the header's value for a 429 or a 503.
func retryAfter(err error) string {
	limited, _ := errors.AsType[rateError](err)
	return strconv.Itoa(max(1, limited.seconds))
}

// charge takes n operations from the connection's allowance, or none of them.
func (p *peer) charge(now time.Time, n int) error {
	if p.open.Load() > limit.OpenRequests {
		return errTooManyOpen
	}
	if p.limiter == nil || p.limiter.AllowN(now, n) {
		return nil
	}
	perSecond := float64(p.limiter.Limit())
	return rateError{
		fault.New(http.StatusTooManyRequests, "This connection is over its rate limit of %.0f operations a second.", perSecond),
		max(1, int(math.Ceil((float64(n)-p.limiter.TokensAt(now))/perSecond))),
	}
}

const (
	// saveInterval is how often the request log is saved, apart from the writes. A crash can lose that much of the log, and never an
	// answered write.
	saveInterval = 500 * time.Millisecond
	saveTimeout  = 5 * time.Second
)

// Run saves the connections' request logs until ctx ends, and once more then.
// Stop it after the last request has been answered, and before the database is closed.
func (s *Server) Run(ctx context.Context) {
	ticker := time.NewTicker(saveInterval)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
		last := ctx.Err() != nil
		err := s.saveLogs(context.WithoutCancel(ctx))
		if err != nil && !failing {
			s.options.Logger.Warn("the SCIM request log could not be saved", "error", err)
		}
		if failing = err != nil; last {
			return
		}
	}
}

// saveLogs keeps what it cannot save, as far as the buffers hold it.
func (s *Server) saveLogs(ctx context.Context) error {
	logs := map[string][]model.Request{}
	for _, value := range s.peers.Range {
		p, _ := value.(*peer)
		if lines := p.log.Drain(); lines != nil {
			logs[p.name] = lines
		}
	}
	if len(logs) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, saveTimeout)
	defer cancel()
	err := provision.LogRequests(ctx, s.roster, logs)
	if err != nil {
		for name, lines := range logs {
			s.peerOf(name).log.Restore(lines)
		}
	}
	return err
}
