package access

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/store"
	"github.com/memberbridge/memberbridge/internal/throttle"
)

// Options are all optional.
type Options struct {
	// AdminToken is accepted as an admin's token without being stored.
	AdminToken string
	// Spool is a folder of this node's, in which alerts outlive the process while the database can't take them.
	Spool string
	// CanMail says that outgoing mail and the base of its links are set up, which the public pages need.
	CanMail bool
	// LookupTXT asks DNS for a name's TXT records. Without it no domain can be proved.
	LookupTXT func(ctx context.Context, name string) ([]string, error)
	Logger    *slog.Logger
	// Limits are model.DefaultLimits where they are 0.
	Limits model.Limits
	// Part is how many users or seats one commit deals with, where a command affects many.
	Part int
}

// Watcher is the part of the engine that changes nothing. Its methods are those of [engine.Engine].
type Watcher interface {
	View(context.Context) (*model.State, error)
	Refresh(context.Context) (*model.State, error)
	Latest() *model.State
	Changed() <-chan struct{}
	Now() time.Time
	Busy() bool
	Queued() int
	Observe(func(engine.Report))
	Lead(ctx context.Context, job string, work func(context.Context))
}

// Roster is the only way to the engine's writer. It is safe for concurrent use.
type Roster struct {
	Watcher
	engine      *engine.Engine
	Store       *store.Store
	Options     Options
	followers   []rules.Follower
	adminHash   string
	Unsaved     UnsavedMisses
	wrongTokens *throttle.Throttle
	refusals    refusals
	// uses has an *atomic.Int64 by hash: when this node last saw an API token, in Unix seconds.
	uses sync.Map
	// Pruned is when history was last pruned, in Unix seconds.
	Pruned atomic.Int64
	Finder atomic.Pointer[Finder]
	// Importing is held by the import that this node is at.
	Importing Turn
}

// Open returns a roster whose commands have these followers. It writes nothing to the database.
func Open(e *engine.Engine, s *store.Store, opts Options, followers []rules.Follower) (*Roster, error) {
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	opts.Part, opts.Limits = cmp.Or(opts.Part, defaultPart), opts.Limits.OrDefault()
	r := &Roster{Watcher: e, engine: e, Store: s, Options: opts, followers: followers, wrongTokens: throttle.New(wrongTokenBurst, wrongTokenInterval)}
	if opts.AdminToken != "" {
		r.adminHash = HashSecret(opts.AdminToken)
	}
	if opts.Spool != "" {
		if err := r.Unsaved.open(opts.Spool, e.Now()); err != nil {
			return nil, fmt.Errorf("the data folder must be writable, for alerts that the database can't take: %w", err)
		}
	}
	return r, nil
}

// Ready reports whether the index is loaded and current.
func (r *Roster) Ready(ctx context.Context) error {
	_, err := r.View(ctx)
	return err
}

// planned makes a command of f, with the roster's followers.
func (r *Roster) planned(actor string, f func(*rules.Tx) error) engine.Plan {
	return rules.Planned(actor, r.followers, func(tx *rules.Tx) error {
		tx.Part, tx.CanMail = r.Options.Part, r.Options.CanMail
		return f(tx)
	})
}

// System carries out a command that nobody asked for.
func (r *Roster) System(ctx context.Context, f func(*rules.Tx) error) error {
	return r.CarryOn(ctx, rules.SystemActor, rules.SystemActor, f)
}

// CarryOn carries out a part of what an actor was allowed to begin. Lanes take turns in the queue.
func (r *Roster) CarryOn(ctx context.Context, lane, actor string, f func(*rules.Tx) error) error {
	_, err := r.engine.Do(ctx, engine.Command{Lane: lane, Heavy: true, Plan: r.planned(actor, f)})
	return err
}

// IfNeeded is system for a command that mostly changes nothing, so that looking costs the writer nothing.
func (r *Roster) IfNeeded(ctx context.Context, f func(*rules.Tx) error) error {
	state, err := r.View(ctx)
	if err != nil {
		return err
	}
	if _, effects, err := r.engine.Try(state, r.planned(rules.SystemActor, f)); err != nil || effects.Empty() {
		return err
	}
	return r.System(ctx, f)
}

// A Finder reports whether the directory has an entry for a user id.
type Finder func(ctx context.Context, id string) (bool, error)

// InDirectory is false if there is no directory.
func (r *Roster) InDirectory(ctx context.Context, id string) (bool, error) {
	find := r.Finder.Load()
	if find == nil {
		return false, nil
	}
	return (*find)(ctx, id)
}

// defaultPart is how many users or seats a large change deals with in one write. Other writes come between the parts.
const defaultPart = 64
