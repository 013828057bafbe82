package httpserver

import (
	"context"
	"log/slog"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/time/rate"
)

// refusalBurst and refusalsPerSecond are how many refused requests are logged at once, and then each second. Others are logged
// at the level `debug`.
const refusalBurst, refusalsPerSecond = 1000, 20

const readyTimeout = 2 * time.Second

func init() { gin.SetMode(gin.ReleaseMode) }

// NewRouter returns a router with /healthz and /readyz, for the edges to mount
// their routes on. The server is ready when ready returns nil.
func NewRouter(log *slog.Logger, ready func(context.Context) error) *gin.Engine {
	r := gin.New()
	r.HandleMethodNotAllowed = true
	r.ForwardedByClientIP = false // any client can send X-Forwarded-For
	r.Use(logRequests(log), recoverPanics(log), noSniffing, limitFields)
	r.NoRoute(func(c *gin.Context) {
		problem(c, http.StatusNotFound, "not_found", "there is no such route; SCIM is at /scim/v2 and the API at /api/v1")
	})
	r.NoMethod(func(c *gin.Context) {
		problem(c, http.StatusMethodNotAllowed, "wrong_method", "this route takes "+c.Writer.Header().Get("Allow"))
	})

	probe := []string{http.MethodGet, http.MethodHead}
	r.Match(probe, "/healthz", func(c *gin.Context) { c.String(http.StatusOK, "ok\n") })
	r.Match(probe, "/readyz", func(c *gin.Context) {
		ctx, cancel := context.WithTimeout(c.Request.Context(), readyTimeout)
		defer cancel()
		if err := ready(ctx); err != nil {
			// The cause may name the database, and anyone can ask: it goes to the log alone.
			_ = c.Error(err)
			c.String(http.StatusServiceUnavailable, "not ready\n")
			return
		}
		c.String(http.StatusOK, "ready\n")
	})
	return r
}

var noSniff = []string{"nosniff"}

func noSniffing(c *gin.Context) { c.Writer.Header()["X-Content-Type-Options"] = noSniff }

// problem answers as the API does, with one of its codes.
func problem(c *gin.Context, status int, code, detail string) {
	c.Header("Content-Type", "application/problem+json")
	c.AbortWithStatusJSON(status, struct {
		Title  string `json:"title"`
		Status int    `json:"status"`
		Detail string `json:"detail"`
		Code   string `json:"code"`
	}{http.StatusText(status), status, detail, code})
}

// logRequests logs the route's pattern. Paths and queries stay out of the log,
// since they hold addresses and may hold secrets. A flood of refusals doesn't fill it.
func logRequests(log *slog.Logger) gin.HandlerFunc {
	refusals := rate.NewLimiter(refusalsPerSecond, refusalBurst)
	return func(c *gin.Context) {
		start := time.Now()
		c.Next()
		status, level := c.Writer.Status(), slog.LevelDebug
		switch {
		case status >= http.StatusInternalServerError:
			level = slog.LevelWarn
		case status >= http.StatusBadRequest && refusals.Allow():
			level = slog.LevelInfo
		}
		if !log.Enabled(c.Request.Context(), level) {
			return
		}
		attrs := []slog.Attr{
			slog.String("method", c.Request.Method), slog.String("route", c.FullPath()), slog.Int("status", status),
			slog.Duration("took", time.Since(start)), slog.String("client", c.RemoteIP()),
		}
		if err := c.Errors.Last(); err != nil {
			attrs = append(attrs, slog.Any("error", err.Err))
		}
		log.LogAttrs(c.Request.Context(), level, "request", attrs...)
	}
}

// recoverPanics stands in for gin's recovery, which logs the request's headers
// and query.
func recoverPanics(log *slog.Logger) gin.HandlerFunc {
	return func(c *gin.Context) {
		defer func() {
			cause := recover()
			if cause == nil {
				return
			}
			aborted := cause == any(http.ErrAbortHandler)
			if !aborted {
				log.Error("a handler panicked", "route", c.FullPath(), "panic", cause, "stack", string(debug.Stack()))
			}
			if aborted || c.Writer.Written() {
				panic(http.ErrAbortHandler) // breaks the connection, so half an answer cannot pass for a whole one
			}
			problem(c, http.StatusInternalServerError, "internal", "the server failed; its log has the cause")
		}()
		c.Next()
	}
}
