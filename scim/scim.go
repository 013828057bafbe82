// Package scim is the SCIM 2.0 service (RFC 7643, 7644 and 9865) to which identity providers push
// their people, and the OAuth token endpoint that goes with it. It translates: who is admitted is
// the roster's decision. docs/reference/scim.md shows what a client sees.
package scim

import (
	"log/slog"
	"net/http"
	"strings"
	"sync"

	elimity "github.com/elimity-com/scim"
	"github.com/gin-gonic/gin"
	"golang.org/x/sync/semaphore"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/scim/internal/limit"
	"github.com/memberbridge/memberbridge/scim/internal/wire"
)

const basePath = "/scim/v2"

// Options are a Server's settings. The zero value is valid.
type Options struct {
	// PublicURL is where clients reach the server, such as "https://members.example.org".
	// Without it, locations are made from each request's Host.
	PublicURL string
	// RateLimit is how many operations a second a connection may make, in bursts of five times as many. 0 is no limit.
	RateLimit int
	// Logger receives the faults of background work. Nil is slog's default.
	Logger *slog.Logger
}

// Server serves SCIM for every connection of a roster.
type Server struct {
	roster  *access.Roster
	options Options
	library elimity.Server
	// publicBase is the URL of /scim/v2, if PublicURL is set.
	publicBase string
	// peers maps a connection's name to its *peer.
	peers sync.Map
	// room is for the bytes of all connections' large requests and answers.
	room *semaphore.Weighted
}

// New returns a server. It answers once mounted, and saves its request log while Run runs.
func New(r *access.Roster, options Options) *Server {
	if options.Logger == nil {
		options.Logger = slog.Default()
	}
	s := &Server{roster: r, options: options, library: newLibrary(), room: semaphore.NewWeighted(limit.InFlightInAll)}
	if options.PublicURL != "" {
		s.publicBase = baseURL(strings.TrimRight(options.PublicURL, "/"))
	}
	return s
}

// Mount adds /scim/v2 and /oauth/token to router.
func (s *Server) Mount(router gin.IRouter) {
	// One wildcard, so that a wrong path or method gets a SCIM error too, and Bulk shares the routing.
	router.Any(basePath, s.serve)
	router.Any(basePath+"/*path", s.serve)
	router.POST(tokenPath, s.issueToken)
}

func (s *Server) base(r *http.Request) string {
	switch {
	case s.publicBase != "":
		return s.publicBase
	case r.TLS != nil:
		return baseURL("https://" + r.Host)
	}
	return baseURL("http://" + r.Host)
}

// baseURL returns the URL of /scim/v2 in a form that can stand between quotes in JSON.
func baseURL(origin string) string {
	var buf [128]byte
	quoted := wire.AppendString(buf[:0], origin)
	return string(append(quoted[1:len(quoted)-1], basePath...))
}
