package scim

import (
	"bytes"
	"io"
	"math/bits"
	"net/http"
	"sync"

	"github.com/memberbridge/memberbridge/scim/internal/fault"
	"github.com/memberbridge/memberbridge/scim/internal/limit"
	"github.com/memberbridge/memberbridge/scim/internal/wire"
)

var errBodyTooLarge = fault.TooLarge("The body is larger than the limit of %d MiB (maxPayloadSize: %d).", limit.Body>>20, limit.Body)

// sentBody is a body as far as it can be read, valid or not.
type sentBody struct {
	wire.Value
	// text is the body as it came.
	text []byte
	// cut is set if Value may lack some of what was meant, and unseen if the text does too, being too large.
	cut, unseen bool
}

// read takes in the body, if the method has one. It goes by the content and not by Content-Type, which
// clients get wrong. One that it refuses is salvaged if it could end someone's access.
func (c *call) read() (sentBody, error) {
	r, mayTake := c.client.Request, c.endpoint == oneResource || c.endpoint == bulkEndpoint
	switch {
	case c.method == http.MethodGet || c.method == http.MethodDelete:
		return sentBody{}, nil
	case r.ContentLength > limit.Body && !mayTake:
		return sentBody{}, errBodyTooLarge
	}
	raw, err := c.receive()
	unread := err != nil && willPass(err) || len(raw) > limit.Body
	switch {
	case len(raw) > limit.Body:
		err = errBodyTooLarge
	case err == nil:
		if err = c.takeOn(int64(len(raw))); err == nil {
			c.body, err = wire.Parse(raw)
		}
	}
	if err == nil || !mayTake {
		return sentBody{Value: c.body, text: raw}, err
	}
	rest := io.LimitReader(r.Body, limit.BodySearched-limit.Body)
	if willPass(err) { // it found no room, so only its start is searched
		unread, raw, rest = unread || len(raw) > large, raw[:min(len(raw), large)], bytes.NewReader(nil)
	}
	salvaged, whole := wire.Salvage(io.MultiReader(bytes.NewReader(raw), rest))
	return sentBody{Value: salvaged, text: raw, cut: !whole, unseen: !whole && unread}, err
}

var errCutOff = fault.Syntax("The body did not arrive whole.")

// receive reads the body, up to a byte past the limit. Of a large one it reads only the start until there is room.
func (c *call) receive() ([]byte, error) {
	defer c.idp.LookAway()()
	r := c.client.Request
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(r.ContentLength, 0), large)+bytes.MinRead))
	_, err := buffer.ReadFrom(io.LimitReader(r.Body, large+1))
	if err == nil && buffer.Len() > large {
		size := int64(limit.Body)
		if r.ContentLength > 0 {
			size = min(size, r.ContentLength)
		}
		// A list of ids is answered with more than it says, and is copied as it is read.
		if err := c.makeRoom(4 * size); err != nil {
			return buffer.Bytes(), err
		}
		if r.ContentLength > 0 {
			buffer = bytes.NewBuffer(append(c.borrow(int(size)+bytes.MinRead), buffer.Bytes()...))
		}
		_, err = buffer.ReadFrom(io.LimitReader(r.Body, int64(limit.Body+1-buffer.Len())))
	}
	if err != nil {
		return buffer.Bytes(), errCutOff
	}
	return buffer.Bytes(), nil
}

// bodies has the buffers of large bodies, by the bits in their size. A new one of many megabytes
// can overshoot the collector's goal, and then every other request must help it to finish.
var bodies [bits.UintSize]sync.Pool

// borrow returns an empty buffer for this many bytes, which is the request's until it leaves.
func (s *session) borrow(size int) []byte {
	if s.borrowed, _ = bodies[bits.Len(uint(size))].Get().(*[]byte); s.borrowed == nil || cap(*s.borrowed) < size {
		s.borrowed = new(make([]byte, 0, size))
	}
	return *s.borrowed
}

func (s *session) giveBack() {
	if s.borrowed != nil {
		bodies[bits.Len(uint(cap(*s.borrowed)))].Put(s.borrowed)
	}
}
