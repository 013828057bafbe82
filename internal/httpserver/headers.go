package httpserver

import (
	"net/http"
	"slices"

	"github.com/gin-gonic/gin"
)

// Go keeps a request's headers in up to ten times their size, and a stranger can send them slowly on every socket.

const (
	// usualHeaders is the size of headers above which a socket counts as unusual until its request starts.
	usualHeaders = 8 << 10
	// mostUnusual is how many such sockets can be open. The oldest is closed.
	mostUnusual = 64
	// mostFields is the header fields in a request. Past it: 431.
	mostFields = 500
)

func (c *socket) Read(p []byte) (int, error) {
	n, err := c.TCPConn.Read(p)
	if n > 0 && !c.busy.Load() {
		if read := c.waiting.Add(int64(n)); read > usualHeaders && read-int64(n) <= usualHeaders {
			c.of.noteUnusual(c)
		}
	}
	return n, err
}

// noteUnusual closes the socket that has been at its headers longest, if there are too many.
func (s *sockets) noteUnusual(c *socket) {
	s.mu.Lock()
	s.unusual = slices.DeleteFunc(s.unusual, func(other *socket) bool {
		return other == c || other.waiting.Load() <= usualHeaders || !s.byClient[other.client][other]
	})
	var loser *socket
	if s.unusual = append(s.unusual, c); len(s.unusual) > mostUnusual {
		loser = s.unusual[0]
	}
	s.mu.Unlock()
	if loser != nil {
		_ = loser.Close()
	}
}

func limitFields(c *gin.Context) {
	fields := 0
	for _, values := range c.Request.Header {
		fields += len(values)
	}
	if fields > mostFields {
		c.Request.Header = http.Header{} // the server keeps the request for as long as its body takes
		c.Header("Connection", "close")
		c.String(http.StatusRequestHeaderFieldsTooLarge, "the request has more than the limit of %d header fields\n", mostFields)
		c.Abort()
	}
}
