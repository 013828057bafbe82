package scim

import (
	"bytes"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/bearer"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/scim/internal/bulk"
	"github.com/memberbridge/memberbridge/scim/internal/fault"
	"github.com/memberbridge/memberbridge/scim/internal/limit"
	"github.com/memberbridge/memberbridge/scim/internal/query"
	"github.com/memberbridge/memberbridge/scim/internal/wire"
)

// buffers holds the answers' buffers, except those that a large answer has grown.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

const largestPooled = 1 << 20

func (s *Server) serve(g *gin.Context) {
	r, started := g.Request, time.Now()
	buffer, _ := buffers.Get().(*[]byte)
	c := &call{
		session: &session{Server: s, ctx: r.Context(), client: g, base: s.base(r)},
		method:  r.Method, path: g.Param("path"), rawQuery: r.URL.RawQuery, out: (*buffer)[:0],
		ifMatch: strings.Join(r.Header["If-Match"], ","), ifNoneMatch: strings.Join(r.Header["If-None-Match"], ","),
	}
	if c.method == http.MethodHead {
		c.method = http.MethodGet
	}
	c.route = routeTo(c.path)
	err := c.authenticate(r.Header.Get("Authorization"))
	if err == nil {
		err = c.accept(started)
	}
	if err == nil {
		err = c.execute()
	}
	c.finish(started, err)
	c.respond(err)
	if cap(c.out) <= largestPooled {
		*buffer = c.out
		buffers.Put(buffer)
	}
}

func (c *call) authenticate(header string) error {
	token, ok := bearer.Token(header)
	if !ok {
		return fault.New(http.StatusUnauthorized, `Send the connection's token in the header "Authorization: Bearer TOKEN".`)
	}
	idp, err := c.roster.Connect(c.ctx, token)
	if errors.Is(err, roster.ErrUnavailable) {
		c.turnAway(token, err)
	}
	if err != nil {
		return err
	}
	c.idp, c.peer = idp, c.peerOf(idp.Name())
	return nil
}

// turnAway learns enough of a request whose token can't be checked for a deactivation in it to raise its alert. Some IdPs never retry.
func (c *call) turnAway(token string, why error) {
	idp, err := c.roster.LastKnown(token)
	if err != nil {
		return
	}
	c.idp, c.peer = idp, c.peerOf(idp.Name())
	if c.read() == nil && c.endpoint == bulkEndpoint {
		request, _ := bulk.Parse(c.body, c.mostBulkOperations())
		c.reportUntried(request, why)
	}
}

// read takes in the body, if the method has one.
func (c *call) read() (err error) {
	if c.method != http.MethodGet && c.method != http.MethodDelete {
		if c.raw, err = readBody(c.client); err == nil {
			c.body, err = wire.Parse(c.raw)
		}
	}
	return err
}

// accept reads the request, and refuses one that is malformed or past a limit. The body comes
// first, so that whatever refuses a deactivation can be seen to have done so.
func (c *call) accept(now time.Time) (err error) {
	unreadable := c.read()
	// A Bulk request is charged for its operations.
	if c.endpoint != bulkEndpoint || unreadable != nil {
		if err := c.peer.charge(now, 1); err != nil {
			return err
		}
	}
	if err := c.check(c.method); err != nil {
		return err
	}
	if unreadable != nil {
		return unreadable
	}
	c.params, err = query.FromURL(c.rawQuery)
	return err
}

var errBodyTooLarge = fault.TooLarge("The body is larger than the limit of %d MiB (maxPayloadSize: %d).", limit.Body>>20, limit.Body)

// readBody returns what it has read even with an error. It goes by the content and not by Content-Type, which clients get wrong.
func readBody(g *gin.Context) ([]byte, error) {
	if g.Request.ContentLength > limit.Body {
		return nil, errBodyTooLarge
	}
	// A length that was only announced earns little memory.
	body := bytes.NewBuffer(make([]byte, 0, min(max(g.Request.ContentLength, 0), 64<<10)+bytes.MinRead))
	_, err := body.ReadFrom(http.MaxBytesReader(g.Writer, g.Request.Body, limit.Body))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return body.Bytes(), errBodyTooLarge
	}
	if err != nil {
		return body.Bytes(), fault.Syntax("The body did not arrive whole.")
	}
	return body.Bytes(), nil
}

var scimJSON, plainJSON = []string{"application/scim+json"}, []string{"application/json"}

// respond sends the answer of a finished call.
func (c *call) respond(err error) {
	g := c.client
	header := g.Writer.Header()
	switch {
	case err != nil && g.Writer.Written():
		return // a list fails midway only when its client has left
	case err != nil:
		c.describeRefusal(header, err)
		if c.status >= http.StatusInternalServerError {
			_ = g.Error(err) // for the server's log; the client is not told the cause
		}
	case c.subject != nil:
		header["Etag"] = []string{c.etag(c.subject)}
		if c.status == http.StatusCreated || c.status == http.StatusOK {
			header["Location"] = []string{c.location(c.subject.id())}
		}
	}
	if len(c.out) == 0 {
		g.Status(c.status)
		return
	}
	// net/http works out the length of a short answer itself.
	if len(c.out) > 1<<10 && !g.Writer.Written() {
		header["Content-Length"] = []string{strconv.Itoa(len(c.out))}
	}
	c.send()
}

// send passes on as much of the answer as there is. The first call settles the status and the headers.
func (c *call) send() {
	g := c.client
	if !g.Writer.Written() {
		mediaType := scimJSON
		if accept := wire.Lower(g.Request.Header.Get("Accept")); strings.Contains(accept, plainJSON[0]) && !strings.Contains(accept, scimJSON[0]) {
			mediaType = plainJSON
		}
		g.Writer.Header()["Content-Type"] = mediaType
		g.Writer.WriteHeader(c.status)
	}
	_, _ = g.Writer.Write(c.out) // a client that has left cannot be told
	c.out = c.out[:0]
}

func (c *call) describeRefusal(header http.Header, err error) {
	switch c.status {
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", `Bearer realm="memberbridge"`)
	case http.StatusMethodNotAllowed:
		header.Set("Allow", c.allowed())
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		header.Set("Retry-After", retryAfter(err))
	}
}
