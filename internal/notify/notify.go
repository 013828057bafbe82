// Package notify sends what the roster's outbox holds: mail, and webhooks in
// the Standard Webhooks form. The roster decides who is told what and when to
// try again; this package words it and carries it.
//
// Delivery is at least once: a message leaves the outbox after its receiver has
// taken it, so a crash in between sends it again under the same id.
package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/policy"
)

// Options turn on mail, any number of webhooks, both or neither.
type Options struct {
	Mail     MailOptions
	Webhooks []WebhookOptions
	// PublicURL is the base of links. Without it, mail has none.
	PublicURL string
	Logger    *slog.Logger
}

// MailOptions describe outgoing mail, which is off without a URL.
type MailOptions struct {
	// URL is smtp:// or smtps://, with a user and password if the server wants them.
	URL    string
	From   string
	CAFile string
	// Admins get the association's digests. See [feed.Schedule] for the default.
	Admins []string
	// These are the least times between digests, to admins and to a company's contacts. 0 is never.
	DigestInterval, ContactInterval time.Duration
}

// WebhookOptions describe a receiver, which is off without a URL.
type WebhookOptions struct {
	// Name is "" for the one that the webhook settings describe.
	Name string
	URL  string
	// Secrets each sign every webhook. There are two during a rotation.
	Secrets []string
	// Events are the types to send. None means all.
	Events []string
}

// carrier takes messages to their receiver.
type carrier interface {
	// send returns nil once the receiver has taken m. A *refusal is about m
	// or its receiver's wishes; any other error is about the way there.
	send(ctx context.Context, m feed.Message) error
}

// refusal is a receiver's answer to one message.
type refusal struct {
	text string
	// final is a refusal for good, and alone one that says nothing about other messages.
	final, alone bool
	wait         time.Duration
}

func (r *refusal) Error() string { return r.text }

// Notifier is safe for concurrent use.
type Notifier struct {
	outbox   *feed.Outbox
	log      *slog.Logger
	carriers map[model.Channel]carrier
	channels model.Channels
	schedule feed.Schedule
}

// New checks the options, and has the roster queue notices from now on.
// Call it before serving requests. Its errors hold no secret.
func New(ctx context.Context, r *access.Roster, opts Options) (*Notifier, error) {
	n := &Notifier{outbox: feed.NewOutbox(r), log: cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)), carriers: map[model.Channel]carrier{}}
	err := n.useMail(opts.Mail, opts.PublicURL)
	for _, w := range opts.Webhooks {
		if fault := n.useWebhook(w); fault != nil && w.Name != "" {
			err = errors.Join(err, fmt.Errorf("webhooks: %s: %w", w.Name, fault))
		} else {
			err = errors.Join(err, fault)
		}
	}
	if err != nil {
		return nil, err
	}
	// Only the elected node closes a channel, so one that is started without settings loses the others nothing.
	if len(n.carriers) > 0 {
		if err := n.outbox.Open(ctx, n.channels); err != nil {
			return nil, err
		}
	}
	return n, nil
}

func (n *Notifier) useMail(opts MailOptions, publicURL string) (err error) {
	if opts.URL == "" {
		return nil
	}
	n.channels.Mail = true
	n.schedule = feed.Schedule{AdminInterval: opts.DigestInterval, ContactInterval: opts.ContactInterval}
	for _, typed := range opts.Admins {
		a, err := policy.ParseAddress(typed)
		if err != nil {
			return fmt.Errorf("mail.admins: %w", err)
		}
		n.schedule.Admins = append(n.schedule.Admins, a)
	}
	m, err := newMailer(opts, publicURL)
	if err != nil {
		return err
	}
	m.mint, n.carriers[model.ByMail] = n.outbox.MintLink, m
	return nil
}

func (n *Notifier) useWebhook(opts WebhookOptions) error {
	if opts.URL == "" {
		return nil
	}
	types, err := noticeTypes(opts.Events)
	if err != nil {
		return err
	}
	switch {
	case opts.Name == "":
		n.channels.Notices = types
	case n.channels.Named == nil:
		n.channels.Named = map[string][]model.NoticeType{opts.Name: types}
	default:
		n.channels.Named[opts.Name] = types
	}
	n.carriers[model.WebhookTo(opts.Name)], err = newPoster(opts)
	return err
}

const (
	// poll is how often an idle channel looks at the outbox, which is in memory.
	poll = 250 * time.Millisecond
	// batchSize and batchTime bound what is sent again after a crash.
	batchSize = 50
	batchTime = 2 * time.Second
	// maxRest is the longest that a channel rests between attempts while nothing gets through.
	maxRest    = time.Minute
	choresTime = 10 * time.Second
	// sendTimeout is how long a receiver has to take one message.
	sendTimeout = 30 * time.Second
	// settleTimeout is how long a node that is stopping waits to note what it sent.
	settleTimeout = 5 * time.Second
)

// Run sends whenever this node is the elected one, until ctx ends.
func (n *Notifier) Run(ctx context.Context) {
	n.outbox.Lead(ctx, func(ctx context.Context) {
		var workers sync.WaitGroup
		for channel, c := range n.carriers {
			workers.Go(func() { n.carry(ctx, channel, c) })
		}
		n.doChores(ctx)
		workers.Wait()
	})
}

func (n *Notifier) doChores(ctx context.Context) {
	every := choresTime
	for _, interval := range []time.Duration{n.schedule.AdminInterval, n.schedule.ContactInterval} {
		every = min(every, max(cmp.Or(interval/4, every), poll))
	}
	for opened := false; ; {
		var err error
		if !opened {
			err = n.outbox.Open(ctx, n.channels)
			opened = err == nil
		}
		if n.channels.Mail {
			err = errors.Join(err, n.outbox.QueueDigests(ctx, n.schedule))
		}
		n.warn(ctx, errors.Join(err, n.outbox.Tidy(ctx)))
		if !pause(ctx, every) {
			return
		}
	}
}

// carry empties one channel. While nothing gets through it rests for longer
// and longer, so a receiver that is down gets a probe and not the whole backlog.
func (n *Notifier) carry(ctx context.Context, channel model.Channel, c carrier) {
	for rest, backoff := time.Duration(0), poll; pause(ctx, rest); {
		due, err := n.outbox.Due(ctx, channel, batchSize)
		attempts, blocked := n.sendSome(ctx, c, due)
		if attempts != nil {
			settling, cancel := context.WithTimeout(context.WithoutCancel(ctx), settleTimeout)
			err = n.outbox.Settle(settling, attempts)
			cancel()
		}
		n.warn(ctx, err)
		if len(attempts) > 1 {
			backoff = poll // something got through
		}
		switch {
		case err != nil:
			rest, backoff = backoff, min(2*backoff, maxRest)
		case blocked:
			rest, backoff = min(max(backoff, attempts[len(attempts)-1].Wait), maxRest), min(2*backoff, maxRest)
		case attempts == nil:
			rest, backoff = poll, poll
		default:
			rest, backoff = 0, poll
		}
	}
}

// sendSome sends in order, until the first failure or until it is time to note what was sent.
// It also reports whether the next message would probably fail too.
func (n *Notifier) sendSome(ctx context.Context, c carrier, due []feed.Message) (attempts []feed.Attempt, blocked bool) {
	start := time.Now()
	for _, m := range due {
		var err error
		if !m.Moot {
			sending, cancel := context.WithTimeout(ctx, sendTimeout)
			err = c.send(sending, m)
			cancel()
		}
		if err != nil && ctx.Err() != nil {
			break // our stopping is no failure of the receiver's
		}
		a := feed.Attempt{ID: m.ID, Moot: m.Moot}
		if err != nil {
			a.Error, blocked = err.Error(), true
			if r, ok := errors.AsType[*refusal](err); ok {
				a.Final, a.Wait, blocked = r.final, r.wait, !r.alone
			}
			n.log.Warn("a notification was not delivered", "channel", m.Channel, "id", m.ID, "attempt", m.Attempts+1, "error", a.Error)
		}
		if attempts = append(attempts, a); err != nil || time.Since(start) > batchTime {
			break
		}
	}
	return attempts, blocked
}

func (n *Notifier) warn(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		n.log.Warn("the outbox is not available", "error", err)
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
