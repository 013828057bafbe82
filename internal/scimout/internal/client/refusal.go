package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/memberbridge/memberbridge/internal/throttle"
)

// A Refusal is an answer that is no success.
type Refusal struct {
	Status int    `json:"-"`
	Type   string `json:"scimType"`
	Detail string `json:"detail"`
	// Wait is how long the server asked to be left alone.
	Wait time.Duration `json:"-"`
}

func refusalIn(resp *http.Response, body []byte) *Refusal {
	r := &Refusal{Status: resp.StatusCode, Wait: throttle.RetryAfter(resp.Header)}
	_ = json.Unmarshal(body, r) // a proxy's page has no detail
	// GitHub names the end of a rate limit in headers of its own, and may give 403 for one.
	reset, err := strconv.ParseInt(resp.Header.Get("X-Ratelimit-Reset"), 10, 64)
	if err == nil && r.Wait == 0 && resp.Header.Get("X-Ratelimit-Remaining") == "0" {
		r.Wait = max(time.Second, time.Until(time.Unix(reset, 0)))
	}
	if r.Status == http.StatusForbidden && r.Wait > 0 {
		r.Status = http.StatusTooManyRequests
	}
	return r
}

func (r *Refusal) Error() string {
	text := fmt.Sprintf("the target answered %d %s", r.Status, http.StatusText(r.Status))
	if r.Detail != "" {
		text += fmt.Sprintf(": %.300q", r.Detail)
	}
	switch {
	case r.Status == http.StatusUnauthorized:
		text += ", so check its token"
	case r.Status/100 == 3:
		text += ", and redirects are not followed, so correct its URL"
	}
	return text
}

// Is reports whether an error is an answer with one of some statuses.
func Is(err error, statuses ...int) bool {
	r, ok := errors.AsType[*Refusal](err)
	return ok && slices.Contains(statuses, r.Status)
}

// isFaulted reports whether the server finds fault with what a request says. GitLab gives 412 for that.
func isFaulted(err error) bool {
	return Is(err, http.StatusBadRequest, http.StatusPreconditionFailed, http.StatusUnprocessableEntity)
}

// Throttled reports whether the server asks us to slow down, and for how long if it says so.
func Throttled(err error) (time.Duration, bool) {
	if r, ok := errors.AsType[*Refusal](err); ok {
		return r.Wait, r.Status == http.StatusTooManyRequests || r.Status == http.StatusServiceUnavailable && r.Wait > 0
	}
	return 0, false
}

var errNoAnswer = errors.New("no answer from the target")

// MayBeOutage reports whether an error may say nothing about the one request. Probe tells.
func MayBeOutage(err error) bool {
	r, ok := errors.AsType[*Refusal](err)
	return errors.Is(err, errNoAnswer) || ok && (r.Status/100 != 4 || Is(err, http.StatusUnauthorized, http.StatusTooManyRequests))
}
