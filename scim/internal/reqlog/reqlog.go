// Package reqlog keeps a connection's latest requests in memory until they are saved.
// A request costs one copy into a ring; redaction waits for the few that are still there when it is drained.
package reqlog

import (
	"slices"
	"sync"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/scim/internal/wire"
)

const (
	// kept is how many successes, and how many failures, wait to be saved to the request log.
	kept = 100
	// pinned is the most bytes of a request that a waiting line keeps in memory.
	pinned = 8 << 10
)

// Line is a request before redaction.
type Line struct {
	model.Request
	Query string
	Sent  wire.Value
}

// Redact leaves the line with only what is saved, and no reference to its request.
func (l *Line) Redact() {
	l.Path = cut(printable(l.Path+redactQuery(l.Query)), mostPath)
	l.Method = cut(printable(l.Method), mostMethod)
	if l.Sent != nil {
		l.Body = redactBody(l.Sent)
	}
	l.Query, l.Sent = "", nil
}

// Buffer holds one connection's lines. Failures have a ring of their own, so that a flood
// of lookups cannot push out the one line that an admin needs. The zero value is ready.
type Buffer struct {
	mu                  sync.Mutex
	successes, failures ring
}

type ring struct {
	lines []Line
	// next is the oldest line's position, once the ring is full.
	next int
}

func (r *ring) add(line *Line) {
	if len(r.lines) < kept {
		r.lines = append(r.lines, *line)
		return
	}
	r.lines[r.next] = *line
	r.next = (r.next + 1) % kept
}

func (r *ring) oldestFirst() []Line { return slices.Concat(r.lines[r.next:], r.lines[:r.next]) }

// Add records a request. The caller must not change line.Sent afterwards.
func (b *Buffer) Add(line *Line) {
	if len(line.Method)+len(line.Path)+len(line.Query)+len(line.Sent) > pinned {
		line.Redact()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if line.Failed() {
		b.failures.add(line)
	} else {
		b.successes.add(line)
	}
}

// Drain empties the buffer and returns its lines, redacted, oldest first.
func (b *Buffer) Drain() []model.Request {
	b.mu.Lock()
	successes, failures := b.successes, b.failures
	b.successes, b.failures = ring{}, ring{}
	b.mu.Unlock()

	var requests []model.Request
	for _, line := range append(successes.oldestFirst(), failures.oldestFirst()...) {
		line.Redact()
		requests = append(requests, line.Request)
	}
	slices.SortStableFunc(requests, func(a, b model.Request) int { return a.At.Compare(b.At) })
	return requests
}

// Restore puts back drained lines that could not be saved. They give way to newer ones.
func (b *Buffer) Restore(requests []model.Request) {
	for _, request := range slices.Concat(requests, b.Drain()) {
		b.Add(&Line{Request: request})
	}
}
