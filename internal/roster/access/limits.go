package access

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/throttle"
)

// AlertLimitReached is raised when requests are refused for a limit on what a connection stores, on open sockets or on wrong
// tokens. It ends a day after the last refusal.
const AlertLimitReached model.AlertKind = "limit_reached"

// refusals spaces the alerts about each limit, so that a flood past one costs the writer nothing.
type refusals struct {
	mu   sync.Mutex
	told map[string]time.Time
}

func (r *refusals) isDue(subject string, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if now.Sub(r.told[subject]) < time.Minute {
		return false
	}
	if r.told == nil {
		r.told = map[string]time.Time{}
	}
	r.told[subject] = now
	return true
}

// LimitReached tells admins of a refusal, unless it did within the last minute. The limit is
// named by its setting. Without a connection it is one of the whole server.
func (r *Roster) LimitReached(ctx context.Context, connection, limit, message string) {
	a := model.Alert{Kind: AlertLimitReached, Subject: connection + "/" + limit, Connection: connection, Message: message}
	if !r.refusals.isDue(a.Subject, r.Now()) {
		return
	}
	err := r.System(context.WithoutCancel(ctx), func(tx *rules.Tx) error {
		if c := model.Connections.Get(tx, connection); c != nil {
			a.Company = c.Company
		}
		tx.RaiseAlert(a)
		return nil
	})
	if err != nil {
		r.Options.Logger.Warn("a limit was reached, and no alert could be raised", "connection", connection, "limit", limit, "error", err)
	}
}

// A client can send this many wrong tokens at once, and then one in each interval.
const (
	// wrongTokenBurst is how many wrong tokens one client can send at once. Then it gets 429 in place of 401. A right token still
	// works.
	wrongTokenBurst = 200
	// wrongTokenInterval is how often it may send one more.
	wrongTokenInterval = 100 * time.Millisecond
)

var errWrongTokens = query.Fail(query.ErrTooMany, "this client is past the limit of %d wrong tokens at once, and then %d a second. A right one still works",
	wrongTokenBurst, time.Second/wrongTokenInterval)

// WrongToken counts one from an IP address, and returns its refusal: the one given, or another past the limit.
func (r *Roster) WrongToken(ctx context.Context, address string, refusal error) error {
	client := throttle.Client(address)
	if r.wrongTokens.Take(client) == 0 {
		return refusal
	}
	r.LimitReached(ctx, "", "wrong_tokens", fmt.Sprintf("The client %s keeps sending wrong tokens. If it is one of your gateways or a member's identity provider, give it a right one. Otherwise block it.", client))
	return errWrongTokens
}

// EndLimitAlerts ends those whose limit has refused nothing for a day.
func EndLimitAlerts(tx *rules.Tx) error {
	for a := range model.AlertsByKind.Equal(tx, string(AlertLimitReached)).All() {
		if tx.Draft.Now.Sub(a.Last) > query.Day {
			tx.EndAlert(a, "alert.clear")
		}
	}
	return nil
}
