package scim

import (
	"cmp"
	"context"
	"hash/crc32"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/memberbridge/memberbridge/scim/internal/fault"
	"github.com/memberbridge/memberbridge/scim/internal/limit"
)

// Connections share the server's memory and processors. A small request takes what it needs. Work on any other
// is done in its connection's turn, so that one connection keeps one processor busy at most. A large one first waits for room.

const (
	// small and large are the sizes from which a request, with its resource, counts as heavy and as large. A connection does one heavy
	// request, Bulk request or search without an index at a time. Of a large one that is refused unread, only that much is searched
	// for losses, and admins are told that one may have been missed.
	small, large = 4 << 10, 64 << 10
	// memberBytes is about what an answer has for each member of a group.
	memberBytes = 200
)

// patience is how long a request waits for room, or for its turn.
var patience = 30 * time.Second

var (
	errTooManyOpen = fault.New(http.StatusTooManyRequests, "This connection is over its limit of %d requests at once.", limit.OpenRequests)
	errNoRoom      = fault.New(http.StatusTooManyRequests, "Large requests wait their turn, up to a limit of %d MiB at once for a connection, and this one's did not come.", limit.InFlight>>20)
)

// share is what a request holds.
type share struct {
	bytes   int64
	hasTurn bool
	// locked is set while it holds one of its connection's resources.
	locked bool
	// borrowed has a large body. Nothing may refer to that once the request has left.
	borrowed *[]byte
}

func (c *call) await(s *semaphore.Weighted, n int64) error {
	if s.TryAcquire(n) {
		return nil
	}
	defer c.idp.LookAway()()
	ctx := c.ctx
	if !c.client.Writer.Written() { // an answer that has begun can't be refused
		if c.peer.open.Load() > limit.OpenRequests {
			return errTooManyOpen
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	if s.Acquire(ctx, n) != nil {
		return cmp.Or(c.ctx.Err(), errNoRoom)
	}
	return nil
}

// makeRoom waits until the request may hold this many bytes.
func (c *call) makeRoom(bytes int64) error {
	if bytes = min(bytes, limit.InFlight); bytes <= max(large, c.bytes) {
		return nil
	}
	// Whoever has the room may be waiting for the turn, or for the room that this request has.
	defer c.stepAside()()
	c.giveUpRoom()
	if err := c.await(c.peer.room, bytes); err != nil {
		return err
	}
	if err := c.await(c.Server.room, bytes); err != nil {
		c.peer.room.Release(bytes)
		return err
	}
	c.bytes = bytes
	return nil
}

func (s *session) giveUpRoom() {
	if s.bytes > 0 {
		s.Server.room.Release(s.bytes)
		s.peer.room.Release(s.bytes)
		s.bytes = 0
	}
}

// takeOn waits for what work on this many bytes calls for.
func (c *call) takeOn(bytes int64) error {
	if err := c.makeRoom(bytes); err != nil || bytes <= small || c.hasTurn {
		return err
	}
	if err := c.await(c.peer.turn, 1); err != nil {
		return err
	}
	c.hasTurn, c.idp.Waiting = true, c.stepAside
	return nil
}

// weigh is takeOn for a call's body and its resource.
func (c *call) weigh() error {
	if c.endpoint != oneResource || c.method == http.MethodDelete {
		return c.takeOn(int64(len(c.body)))
	}
	var stored int64
	if e := c.collection().get(c, c.id); e != nil {
		stored = e.size(c)
	}
	if c.answersEmpty() { // the members may be gone through, but are not written out
		stored = min(stored, large)
	}
	return c.takeOn(max(int64(len(c.body)), stored))
}

// stepAside lets another request have the turn while this one waits for something else.
func (s *session) stepAside() (resume func()) {
	if !s.hasTurn {
		return func() {}
	}
	s.endTurn()
	look := s.idp.LookAway()
	return func() {
		defer look()
		_ = s.peer.turn.Acquire(context.Background(), 1) // which fails only when its context ends
		s.hasTurn = true
	}
}

func (s *session) endTurn() {
	if s.hasTurn {
		s.peer.turn.Release(1)
		s.hasTurn = false
	}
}

func (s *session) leave() {
	s.endTurn()
	s.giveBack()
	s.giveUpRoom()
	s.peer.open.Add(-1)
}

// lock keeps the call apart from those that lock the same resource, or unless alone from those that do so alone.
func (c *call) lock(alone bool) (unlock func()) {
	if c.locked {
		return func() {}
	}
	mutex := &c.peer.resources[crc32.ChecksumIEEE([]byte(c.id))%uint32(len(c.peer.resources))]
	locker := mutex.RLocker()
	if alone {
		locker = mutex
	}
	defer c.stepAside()()
	defer c.idp.LookAway()()
	locker.Lock()
	c.locked = true
	return func() { locker.Unlock(); c.locked = false }
}
