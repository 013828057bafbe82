// Package metrics serves /metrics for Prometheus. Every label's values come
// from a fixed set in the code or the settings, so none can name a person, and no client can add one.
package metrics

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/memberbridge/memberbridge/internal/bearer"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/policy"
)

const prefix = "memberbridge_"

// Directory is the LDAP sync.
type Directory interface {
	Status(context.Context) (dirreport.Status, error)
}

// Options are all optional.
type Options struct {
	Version string
	// Directory is nil while LDAP sync is off.
	Directory Directory
	Targets   dirreport.Targets
}

// Server counts what one node does.
type Server struct {
	roster    *access.Roster
	monitor   *reports.Monitor
	directory Directory
	targets   dirreport.Targets
	registry  *prometheus.Registry

	requests, verdicts *prometheus.CounterVec
	requestTime        *prometheus.HistogramVec
	commitTime         prometheus.Histogram
	commands, failures prometheus.Counter

	mu    sync.RWMutex
	known map[kind]series
}

var seconds = []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10}

// New starts counting a roster's commits.
func New(r *access.Roster, opts Options) *Server {
	s := &Server{roster: r, directory: opts.Directory, targets: opts.Targets, registry: prometheus.NewRegistry(), known: map[kind]series{}}
	s.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(prometheus.WrapRegistererWithPrefix(prefix, s.registry))
	add.NewGauge(prometheus.GaugeOpts{Name: "build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": opts.Version}}).Set(1)
	s.requests = add.NewCounterVec(prometheus.CounterOpts{Name: "http_requests_total", Help: "Requests answered, probes and scrapes aside. The route is the pattern, and a Bulk request counts once."}, []string{"route", "method", "code"})
	s.requestTime = add.NewHistogramVec(prometheus.HistogramOpts{Name: "http_request_duration_seconds", Help: "Time to answer a request.", Buckets: seconds}, []string{"route", "method"})
	s.verdicts = add.NewCounterVec(prometheus.CounterOpts{Name: "verdicts_total", Help: "Verdicts that this node put in the audit trail. An IdP's retries of a refused address count once."}, []string{"verdict", "reason"})
	s.commitTime = add.NewHistogram(prometheus.HistogramOpts{Name: "commit_duration_seconds", Help: "Time to lock, plan and commit a batch of writes.", Buckets: seconds})
	s.commands = add.NewCounter(prometheus.CounterOpts{Name: "commit_writes_total", Help: "Writes in the batches that were committed."})
	s.failures = add.NewCounter(prometheus.CounterOpts{Name: "commit_failures_total", Help: "Batches that the database didn't confirm. Their senders got 503."})
	s.verdicts.WithLabelValues(string(policy.Accept), "")
	s.monitor = reports.NewMonitor(r, s.committed)
	return s
}

func (s *Server) committed(c reports.Commit) {
	if c.Err != nil {
		s.failures.Inc()
		return
	}
	s.commitTime.Observe(c.Took.Seconds())
	s.commands.Add(float64(c.Commands))
	for _, e := range c.Events {
		if e.Verdict != "" {
			s.verdicts.WithLabelValues(string(e.Verdict), string(e.Reason)).Inc()
		}
	}
}

// Mount adds /metrics to the root of a router, and counts the requests of all routes that are added later.
func (s *Server) Mount(router gin.IRouter) {
	router.GET("/metrics", s.serve)
	router.Use(s.countRequest)
}

var methods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}

func (s *Server) countRequest(c *gin.Context) {
	start, status := time.Now(), http.StatusInternalServerError // unless the handler returns
	defer func() {
		s.seriesOf(c, status).count(time.Since(start))
	}()
	c.Next()
	status = c.Writer.Status()
}

// scimEndpoints are told apart, although one wildcard routes them all.
var scimEndpoints = []string{"Users", "Groups", "Bulk"}

// A kind is the labels of a request. Its route is the pattern that it matched, never its path.
type kind struct {
	pattern, endpoint, method string
	status                    int
}

type series struct {
	requests prometheus.Counter
	time     prometheus.Observer
}

func (s series) count(took time.Duration) {
	s.requests.Inc()
	s.time.Observe(took.Seconds())
}

// seriesOf remembers what it finds, since finding series by their labels takes a tenth of a lookup's time.
func (s *Server) seriesOf(c *gin.Context, status int) series {
	k := kind{pattern: cmp.Or(c.FullPath(), "other"), method: "other", status: status}
	if i := slices.Index(methods, c.Request.Method); i >= 0 {
		k.method = methods[i]
	}
	if base, wildcard, found := strings.Cut(k.pattern, "*"); found {
		endpoint, _, _ := strings.Cut(strings.TrimPrefix(c.Param(wildcard), "/"), "/")
		if i := slices.Index(scimEndpoints, endpoint); i >= 0 {
			k.pattern, k.endpoint = base, scimEndpoints[i]
		}
	}
	s.mu.RLock()
	known, ok := s.known[k]
	s.mu.RUnlock()
	if !ok {
		route := k.pattern + k.endpoint
		known = series{s.requests.WithLabelValues(route, k.method, strconv.Itoa(status)), s.requestTime.WithLabelValues(route, k.method)}
		s.mu.Lock()
		s.known[k] = known
		s.mu.Unlock()
	}
	return known
}

func (s *Server) serve(c *gin.Context) {
	token, _ := bearer.Token(c.GetHeader("Authorization"))
	vitals, err := s.monitor.Vitals(c.Request.Context(), token)
	if err != nil {
		if err := s.roster.WrongToken(c.Request.Context(), c.ClientIP(), nil); err != nil {
			c.String(http.StatusTooManyRequests, "%s\n", err)
			return
		}
		c.Header("WWW-Authenticate", `Bearer realm="memberbridge"`)
		c.String(http.StatusUnauthorized, "send any API token, as \"Authorization: Bearer TOKEN\"\n")
		return
	}
	now := newReading()
	now.vitals(vitals)
	ctx, cancel := context.WithTimeout(c.Request.Context(), 5*time.Second)
	defer cancel()
	// Without a status its figures are left out, which an alert rule notices.
	if s.directory != nil && vitals.Current {
		if status, err := s.directory.Status(ctx); err == nil {
			now.directory(status)
		}
	}
	if len(s.targets) > 0 && vitals.Current {
		if statuses, err := s.targets.Statuses(ctx); err == nil {
			now.targets(statuses)
		}
	}
	now.gauge("ldap_enabled", "1 if LDAP sync is set up on this node.", oneIf(s.directory != nil))
	c.Header("Cache-Control", "no-store")
	promhttp.HandlerFor(prometheus.Gatherers{s.registry, now.registry}, promhttp.HandlerOpts{}).ServeHTTP(c.Writer, c.Request)
}
