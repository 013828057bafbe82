package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Problem is an error, as RFC 9457 has it.
type Problem struct {
	Title  string        `json:"title"`
	Status int           `json:"status"`
	Detail string        `json:"detail" doc:"the cause and what to try, in words that may change"`
	Code   query.Code    `json:"code" doc:"the kind of error, for programs"`
	Field  string        `json:"field,omitempty" doc:"the field or parameter at fault, or the kind of record that is missing"`
	Reason policy.Reason `json:"reason,omitempty" doc:"why policy refused"`
	Advice
	Errors []RowMessage `json:"errors,omitempty" doc:"all that is wrong with a file to import"`
}

func (p *Problem) Error() string { return p.Detail }

// Advice lets a client offer the way past a refusal in its own words.
type Advice struct {
	Remedy query.Remedy `json:"remedy,omitempty" doc:"the choice that gets past the refusal: allow_shared, share_domains, add_domain, take_address, give_email, choose_account, date_order or allow_short"`
	Cause  string       `json:"cause,omitempty" doc:"with a remedy, the text without the words that offer it"`
}

// advise returns the whole text of a refusal, and its parts if it has a remedy.
func advise(cause string, remedy query.Remedy) (string, Advice) {
	if remedy == "" {
		return cause, Advice{}
	}
	return cause + query.Remedies[remedy], Advice{remedy, cause}
}

// The codes that the roster has no use for.
const (
	// malformed means that the request's form is wrong: it is not JSON, or has an unknown or repeated name, an empty parameter or a
	// value of the wrong type.
	malformed query.Code = "malformed"
	// wrongMethod means that the route doesn't take this method.
	wrongMethod query.Code = "wrong_method"
	// tooLarge means that the body is too large.
	tooLarge query.Code = "too_large"
	// internal means that the server failed. Its log has the cause.
	internal query.Code = "internal"
	// directoryFailed means that the directory can't be reached.
	directoryFailed query.Code = "directory_failed"
	// busy means that too many writes wait, and nothing was changed. Try again after `Retry-After`.
	busy query.Code = "busy"
	// unavailable means that the database is away, and the write may have been made. Try again after `Retry-After`.
	unavailable query.Code = "unavailable"
)

// statuses has every code that the API sends. The router sends wrongMethod.
var statuses = map[query.Code]int{
	malformed:                http.StatusBadRequest,
	query.ErrUnauthenticated: http.StatusUnauthorized,
	query.ErrForbidden:       http.StatusForbidden,
	query.ErrNotFound:        http.StatusNotFound,
	wrongMethod:              http.StatusMethodNotAllowed,
	query.ErrConflict:        http.StatusConflict,
	query.ErrStale:           http.StatusConflict,
	query.ErrExpired:         http.StatusGone,
	tooLarge:                 http.StatusRequestEntityTooLarge,
	query.ErrInvalid:         http.StatusUnprocessableEntity,
	query.ErrRefused:         http.StatusUnprocessableEntity,
	query.ErrTooMany:         http.StatusTooManyRequests,
	internal:                 http.StatusInternalServerError,
	directoryFailed:          http.StatusBadGateway,
	busy:                     http.StatusServiceUnavailable,
	unavailable:              http.StatusServiceUnavailable,
}

// StatusOf returns the HTTP status of an error's code, or 0 for a code that the API never sends.
func StatusOf(code query.Code) int { return statuses[code] }

func refusal(code query.Code, format string, args ...any) *Problem {
	return &Problem{Title: http.StatusText(statuses[code]), Status: statuses[code], Code: code, Detail: fmt.Sprintf(format, args...)}
}

// badField refuses the form of one field or query parameter.
func badField(name, format string, args ...any) error {
	p := refusal(malformed, format, args...)
	p.Field = name
	return p
}

// problemFor returns what the client is told of an error. A cause that is not
// for the client goes to the log.
func problemFor(g *gin.Context, err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	if e, ok := errors.AsType[*query.Error](err); ok && statuses[e.Code] != 0 {
		p := refusal(e.Code, "")
		p.Field, p.Reason = e.Field, e.Reason
		p.Detail, p.Advice = advise(e.Message, e.Remedy)
		return p
	}
	if e, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return refusal(tooLarge, "the body is larger than the limit of %d MiB", e.Limit>>20)
	}
	_ = g.Error(err)
	switch {
	case errors.Is(err, query.ErrBusy):
		return refusal(busy, "too many writes are waiting, and nothing was changed: try again")
	case errors.Is(err, query.ErrUnavailable), errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return refusal(unavailable, "the database is not available, so a change may or may not have been made: try again")
	}
	return refusal(internal, "the server failed; its log has the cause")
}

func writeProblem(g *gin.Context, err error) {
	p := problemFor(g, err)
	switch p.Status {
	case http.StatusUnauthorized:
		g.Header("WWW-Authenticate", `Bearer realm="memberbridge"`)
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		g.Header("Retry-After", "1")
	}
	writeJSON(g, p.Status, []string{MediaProblem}, p)
}
