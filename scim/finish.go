package scim

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
	"github.com/memberbridge/memberbridge/scim/internal/fault"
	"github.com/memberbridge/memberbridge/scim/internal/reqlog"
	"github.com/memberbridge/memberbridge/scim/internal/wire"
)

// refusalFor is the one place where an error gets its status.
func refusalFor(err error) fault.Error {
	var message string
	if told, ok := errors.AsType[*query.Error](err); ok {
		message = sentence(told.Message)
	}
	switch {
	case errors.Is(err, query.ErrRefused), errors.Is(err, query.ErrInvalid):
		// Never a 409 or a 404, on which some clients link to another user or create again.
		err = fault.Value("%s", message)
	case errors.Is(err, query.ErrConflict):
		err = fault.Uniqueness("%s", message)
	case errors.Is(err, query.ErrNotFound):
		err = fault.New(http.StatusNotFound, "%s", message)
	case errors.Is(err, query.ErrUnauthenticated):
		err = fault.New(http.StatusUnauthorized, "%s", message)
	case errors.Is(err, query.ErrForbidden):
		err = fault.New(http.StatusForbidden, "%s", message)
	case errors.Is(err, query.ErrTooMany):
		err = fault.New(http.StatusTooManyRequests, "%s", message)
	case errors.Is(err, query.ErrBusy):
		err = fault.New(http.StatusServiceUnavailable, "The queue of writes is full; try again shortly.")
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		err = fault.New(http.StatusServiceUnavailable, "The request was given up before it was answered.")
	case errors.Is(err, query.ErrUnavailable):
		err = fault.New(http.StatusServiceUnavailable, "The database is not available; try again shortly.")
	}
	if refusal, ok := errors.AsType[fault.Error](err); ok {
		return refusal
	}
	return fault.Error{Status: http.StatusInternalServerError, Detail: "The server failed; its log has the cause."}
}

// sentence leaves the case of an opening attribute name, such as userName, alone.
func sentence(message string) string {
	word, _, _ := strings.Cut(message, " ")
	if first, size := utf8.DecodeRuneInString(word); size > 0 && !strings.ContainsFunc(word, func(r rune) bool { return !unicode.IsLower(r) }) {
		message = string(unicode.ToUpper(first)) + message[size:]
	}
	return strings.TrimSuffix(message, ".") + "."
}

// refusalTo is refusalFor as one client is told it. Okta retries nothing but a 429.
func refusalTo(r *http.Request, err error) fault.Error {
	refusal := refusalFor(err)
	if refusal.Status == http.StatusServiceUnavailable && strings.HasPrefix(wire.Lower(r.UserAgent()), "okta") {
		refusal.Status = http.StatusTooManyRequests
	}
	return refusal
}

// refuse makes an error the call's answer.
func (c *call) refuse(err error) fault.Error {
	refusal := refusalTo(c.client.Request, err)
	text, _ := json.Marshal(refusal) // it has only strings
	c.status, c.out, c.subject = refusal.Status, append(c.out[:0], text...), nil
	return refusal
}

// finish refuses a call that has failed, and tells the admins what they need to know of the call.
func (c *call) finish(started time.Time, err error) {
	var detail string
	switch {
	case err != nil:
		detail = c.refuse(err).Detail
		if told, ok := errors.AsType[*query.Error](err); ok && errors.Is(err, query.ErrRefused) {
			c.outcome = policy.Outcome{Verdict: policy.Reject, Reason: told.Reason}
		}
	case c.passedOver != nil:
		detail = "Only the loss of access was applied. The rest was refused: " + refusalFor(c.passedOver).Detail
	case c.reader.Ignored != nil:
		detail = "Ignored unknown attributes: " + strings.Join(c.reader.Ignored, ", ") + "."
	}
	if c.idp == nil {
		return
	}
	c.reportLoss(err)
	line := &reqlog.Line{Query: c.rawQuery, Sent: c.body, Request: model.Request{
		At: started, Duration: time.Since(started), Method: c.method, Path: c.path, Status: c.status, Partly: c.passedOver != nil,
		User: c.userConcerned(), Verdict: c.outcome.Verdict, Reason: c.outcome.Reason, Detail: detail,
	}}
	if c.status == http.StatusUnauthorized {
		c.peer.logWrongSecret(line.Request)
		return
	}
	if c.borrowed != nil {
		line.Redact()
	}
	c.peer.log.Add(line)
}

func (c *call) userConcerned() string {
	if u, ok := c.subject.(user); ok {
		return u.UserID
	}
	if c.isUser() && (c.status == http.StatusNoContent || c.idp.User(c.id) != nil) {
		return c.idp.OwnID(c.id)
	}
	return ""
}
