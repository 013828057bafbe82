// Package httpserver is the HTTP front that every route shares: the listener
// with its timeouts and TLS, request logging, recovery, and health checks.
package httpserver

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/time/rate"
)

// DefaultSockets is how many sockets can be open, unless the options say otherwise.
const DefaultSockets = 4096

// A handler that needs longer for one request extends its deadlines with
// http.ResponseController.
const (
	// headerTimeout is the time for a request's headers.
	headerTimeout = 10 * time.Second
	// readTimeout is the time for its body.
	//
	// It leaves room for the largest import file.
	readTimeout = 2 * time.Minute
	// writeTimeout is the time for the answer.
	writeTimeout = 5 * time.Minute
	// idleTimeout is how long an idle socket stays open.
	//
	// It is above the usual load balancer's, so that the balancer closes first.
	idleTimeout = 2 * time.Minute
	// shutdownGrace is how long requests under way get after SIGTERM or Ctrl-C. A second signal ends the server at once, which loses
	// no answered write.
	shutdownGrace = 20 * time.Second
	// maxHeaderBytes is the size of the URL and the headers. Past it: 431, in plain text.
	//
	// The longest SCIM filter fits, escaped.
	maxHeaderBytes = 128 << 10
)

// Options say where and how to listen.
type Options struct {
	Addr              string
	CertFile, KeyFile string // empty for plain HTTP
	Log               *slog.Logger
	// Sockets is how many may be open. It is 4,096 by default.
	Sockets int
}

// A Server holds its port from Listen on. Clients wait until Serve is called.
type Server struct {
	listener *sockets
	http     *http.Server
	log      *slog.Logger
	secure   bool
	grace    time.Duration
}

// Listen takes the port, so that a conflict shows before anything slow starts.
func Listen(o Options) (*Server, error) {
	s := &Server{log: o.Log, secure: o.CertFile != "", grace: shutdownGrace, http: &http.Server{
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		ConnState:         noteState,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          slog.NewLogLogger(o.Log.Handler(), slog.LevelInfo),
	}}
	if s.secure {
		cert, err := loadCertificate(o.CertFile, o.KeyFile, o.Log)
		if err != nil {
			return nil, err
		}
		s.http.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: cert.get}
	}
	listener, err := net.Listen("tcp", o.Addr)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	s.listener = &sockets{Listener: listener, most: cmp.Or(o.Sockets, DefaultSockets), full: func(string) {}, byClient: map[string]map[*socket]bool{}}
	return s, nil
}

// WhenFull has f told, at most once a minute, of a client that has lost a socket to the limit. Call it before Serve.
func (s *Server) WhenFull(f func(client string, limit int)) {
	seldom := rate.Sometimes{Interval: time.Minute}
	s.listener.full = func(client string) { seldom.Do(func() { go f(client, s.listener.most) }) }
}

// URL returns the scheme and the address that the server listens on.
func (s *Server) URL() string {
	if s.secure {
		return "https://" + s.listener.Addr().String()
	}
	return "http://" + s.listener.Addr().String()
}

// InTheClear reports whether other machines can reach the server without TLS.
func (s *Server) InTheClear() bool {
	return !s.secure && !s.listener.Addr().(*net.TCPAddr).IP.IsLoopback()
}

// Close gives up the port.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers requests until ctx ends. It then takes no new ones, lets those
// under way finish, and cuts off any that outlast the grace period.
func (s *Server) Serve(ctx context.Context, h http.Handler) error {
	s.http.Handler = h
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	go s.listener.keepDeadlines(serving)
	failed := make(chan error, 1)
	go func() {
		if s.secure {
			failed <- s.http.ServeTLS(s.listener, "", "")
		} else {
			failed <- s.http.Serve(s.listener)
		}
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	s.log.Info("stopping")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.grace)
	defer cancel()
	err := s.http.Shutdown(grace)
	if errors.Is(err, context.DeadlineExceeded) {
		s.log.Warn("cutting off requests that did not finish", "waited", s.grace)
		return s.http.Close()
	}
	return err
}
