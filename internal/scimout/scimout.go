// Package scimout provisions members and their groups to a SCIM server. As the directory's sync
// does, it works by state and from a durable queue, losses first, so no request waits for it.
package scimout

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/scimout/internal/client"
)

// Options describe one target.
type Options struct {
	Name string
	// URL is the one that /Users follows. CAFile holds the authorities to trust in place of the system's.
	URL, Token, CAFile string
	// Company and Committee are slugs, and Group a label. Each narrows who is sent.
	Company, Group, Committee string
	// ByEmail has a member's address be their userName, in place of their username.
	ByEmail bool
	// AwaitsDirectory is set if the directory will say who has left since a backup that was restored.
	AwaitsDirectory bool
	Logger          *slog.Logger
}

// timing holds the waits that tests shorten.
type timing struct {
	retries feed.Retries
	// reconnect is the longest pause in an outage, and alertAfter how long one lasts before an admin is told.
	reconnect, alertAfter time.Duration
	// poll is how often an idle sync looks for what another node has queued, or is due again.
	poll time.Duration
	// reconcile is the time between reconciles, and inDoubt that after one stopped.
	reconcile, inDoubt time.Duration
}

// A Target keeps one server in step. Its methods may be called at once, and on any node.
type Target struct {
	Options
	queue  *feed.Target
	gate   query.Gate
	client *client.Client
	log    *slog.Logger
	timing timing
	// queued wakes the worker, and lossWaits has it drop what can wait.
	queued    chan struct{}
	lossWaits atomic.Bool
	// sighted has, by user, the target's ids of the accounts that the last reconcile found and that had no link.
	sighted atomic.Pointer[map[string]string]
}

// New checks the options. It doesn't connect.
func New(r *access.Roster, o Options) (*Target, error) {
	o.URL = strings.TrimRight(o.URL, "/")
	c, err := client.New(o.URL, o.Token, o.CAFile)
	if err != nil {
		return nil, fmt.Errorf("the target %s: %w", o.Name, err)
	}
	t := &Target{
		Options: o, queue: feed.NewTarget(r, o.Name), client: c, log: cmp.Or(o.Logger, slog.Default()).With("target", o.Name), queued: make(chan struct{}, 1),
		timing: timing{feed.DefaultRetries, 3 * time.Second, time.Minute, time.Second, time.Hour, 5 * time.Minute},
	}
	if o.Company != "" {
		t.gate.Companies = []string{o.Company}
	}
	if o.Committee != "" {
		t.gate.Committees = []string{o.Committee}
	}
	if o.Group != "" {
		t.gate.Groups = []string{o.Group}
	}
	return t, nil
}

// Name returns the one in the settings.
func (t *Target) Name() string { return t.Options.Name }

// Run syncs until ctx ends, whatever happens to the server. Of several nodes that share a database, one does the work at a time.
func (t *Target) Run(ctx context.Context) {
	t.queue.Lead(ctx, func(ctx context.Context) {
		// The queue is filled before anything is sent, so that it is the leavers who go first.
		f, err := t.startFollowing(ctx)
		for ; err != nil; f, err = t.startFollowing(ctx) {
			if t.stored(ctx, err); !pause(ctx, t.timing.reconnect) {
				return
			}
		}
		var others sync.WaitGroup
		others.Go(func() { f.run(ctx) })
		others.Go(func() { t.keepReconciling(ctx) })
		(&worker{Target: t, links: f.links}).run(ctx)
		others.Wait()
	})
}

func (t *Target) wake() {
	select {
	case t.queued <- struct{}{}:
	default:
	}
}

// pause waits for d, and reports whether ctx is still live.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
