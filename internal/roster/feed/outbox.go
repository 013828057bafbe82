package feed

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/memdb"
	"github.com/memberbridge/memberbridge/policy"
)

// The kinds of alert about notifications. Their subject is the channel.
const (
	// AlertDeliveryFailing is raised when a mail or a webhook has failed four times, fails at the age of five minutes, or is given up.
	// Self-service or test mail to a recipient who doesn't exist raises none. It ends when a message gets through and no failed one is
	// left, or you discard them.
	//
	// It outlasts messages that expire, since their loss is what admins must hear of.
	AlertDeliveryFailing model.AlertKind = "delivery_failing"
	// AlertNoticesLost is raised when a receiver's outbox is full, and further webhooks are dropped. It ends when it is dismissed.
	AlertNoticesLost model.AlertKind = "webhooks_lost"
)

const (
	// deliveryTried is how long a mail or a webhook is retried.
	deliveryTried = 3 * 24 * time.Hour
	// deliveryKept is how long one that was given up is kept, for `outbox retry`.
	deliveryKept = 14 * 24 * time.Hour
	// A failure raises the alert at this attempt or this age, whichever comes first.
	alertAttempts = 4
	alertAge      = 5 * time.Minute
)

// retryDelays are the waits after each failed attempt. The last repeats, and is also the longest `Retry-After` that is heeded.
var retryDelays = []time.Duration{5 * time.Second, 30 * time.Second, 2 * time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour}

func channels(v query.View) model.Channels {
	return *cmp.Or(model.OpenChannels.Get(v, model.ChannelsKey), &model.Channels{})
}

// HasMail reports whether a letter that a command queues will be sent.
func HasMail(tx *rules.Tx) bool { return tx.CanMail || channels(tx.View).Mail }

// AllChannels returns mail, the webhook without a name, and those with one that are set up.
func AllChannels(v query.View) []model.Channel {
	all := []model.Channel{model.ByMail, model.ByWebhook}
	for channel := range channels(v).Webhooks() {
		all = append(all, channel)
	}
	return slices.Compact(all)
}

// DeliveriesOf returns a channel's deliveries, the first due first.
func DeliveriesOf(v query.View, c model.Channel) memdb.Range[model.Delivery] {
	return model.DeliveriesByDue.Prefix(v, string(c)+"/")
}

// enqueue adds a delivery that is due now, unless it says otherwise.
func enqueue(tx *rules.Tx, d model.Delivery) *model.Delivery {
	d.ID, d.Queued, d.Due = rules.NewID(), cmp.Or(d.Queued, tx.Draft.Now), cmp.Or(d.Due, tx.Draft.Now)
	d.Expires = cmp.Or(d.Expires, tx.Draft.Now.Add(deliveryKept))
	model.Deliveries.Put(tx.Draft, &d)
	return &d
}

// QueueLetter queues a single mail, with the id of the user whom it is about,
// if there is one. Without an address it goes to theirs. It is stored until it
// is sent, and dropped if that takes longer than its life.
func QueueLetter(tx *rules.Tx, to policy.Address, user string, letter model.Letter, life time.Duration) *model.Delivery {
	return enqueue(tx, model.Delivery{Channel: model.ByMail, To: to, User: user, Letter: &letter, Expires: tx.Draft.Now.Add(life)})
}

// ForgetDeliveries removes a person from some of the outbox, and reports whether they
// were in it. Notices that have only their id stay: a receiver must hear that they left.
func ForgetDeliveries(tx *rules.Tx, among iter.Seq[*model.Delivery], ids []string, addresses map[policy.Address]bool) (found bool) {
	for d := range among {
		mail := d.Channel == model.ByMail && (addresses[d.To] || slices.Contains(ids, d.User))
		// A refusal's key is a digest of the address.
		if mail || d.Notice != nil && refusedAt(d.Notice, addresses) {
			model.Deliveries.Delete(tx.Draft, d.ID)
			found = true
		}
	}
	if found {
		clearDeliveryAlerts(tx, AllChannels(tx.View)...)
	}
	return found
}

func refusedAt(n *model.Notice, addresses map[policy.Address]bool) bool {
	for a := range addresses {
		if n.Refusal != "" && n.Refusal == (&model.Refusal{Connection: n.Connection, Address: a}).Key() {
			return true
		}
	}
	return false
}

func clearDeliveryAlerts(tx *rules.Tx, channels ...model.Channel) {
	for _, c := range channels {
		if model.FailingDeliveries.Equal(tx, string(c)).Len() == 0 {
			tx.ClearAlert(AlertDeliveryFailing, string(c))
		}
	}
}

// Outbox is what the sender of notifications needs. It is safe for concurrent use.
type Outbox struct{ roster *access.Roster }

// NewOutbox returns the handle for the sender of notifications.
func NewOutbox(r *access.Roster) *Outbox { return &Outbox{r} }

// Lead runs work while this node is the one that sends, as [Directory.Lead] does.
func (o *Outbox) Lead(ctx context.Context, work func(context.Context)) {
	o.roster.Lead(ctx, "notify", work)
}

// Open says what the sender is set up for. From then on, every node's commands queue those notices.
func (o *Outbox) Open(ctx context.Context, c model.Channels) error {
	return o.roster.System(ctx, func(tx *rules.Tx) error {
		if c.Mail || c.HasWebhooks() {
			model.OpenChannels.Put(tx.Draft, &c)
		} else {
			model.OpenChannels.Delete(tx.Draft, model.ChannelsKey)
		}
		return nil
	})
}

// Tidy deletes the deliveries that have expired.
func (o *Outbox) Tidy(ctx context.Context) error {
	now := o.roster.Now()
	hasExpired := func(_ query.View, d *model.Delivery) bool { return query.IsPast(d.Expires, now) }
	return access.Sweep(ctx, o.roster, model.Deliveries, hasExpired, func(tx *rules.Tx, due []*model.Delivery) {
		expired := map[model.Channel]int{}
		for _, d := range due {
			model.Deliveries.Delete(tx.Draft, d.ID)
			expired[d.Channel]++
		}
		for channel, n := range expired {
			tx.Audit(model.Event{Action: "outbox.expire", Detail: fmt.Sprintf("%d by %s", n, channel)})
		}
	})
}

// Message is a delivery with what the roster knows at the time of sending.
type Message struct {
	*model.Delivery
	// Moot is set when there is no longer anything to send, or anyone to send it to.
	Moot bool
	// Address is the recipient of a mail, or that of the person whom a notice is about, if it is still known.
	Address policy.Address
	// Text is the message of a notice's alert, while that is open.
	Text string
	// Member is set for a notice about someone who is one now.
	Member *Member
	// Summary is set for a digest.
	Summary *Summary
	// Association and Occasion are set for a mail.
	Association model.Association
	Occasion    Occasion
}

// Member is more about the person in a notice.
type Member struct {
	Username, Name     string
	Groups, Committees []string
}

// Due returns up to limit messages whose time has come, earliest first. It writes nothing.
func (o *Outbox) Due(ctx context.Context, c model.Channel, limit int) (due []Message, err error) {
	state, err := o.roster.View(ctx)
	if err != nil {
		return nil, err
	}
	v, now := query.View{Reader: state}, o.roster.Now()
	var summaries summarizer
	for d := range DeliveriesOf(v, c).All() {
		if len(due) == limit || !query.IsPast(d.Due, now) {
			break
		}
		m := Message{Delivery: d, Address: addressFor(v, d)}
		switch {
		case d.Digest != nil:
			m.Summary = summaries.of(v, d.Digest, d.To)
		case d.Notice != nil:
			m.Text = cmp.Or(model.Alerts.Get(v, d.Notice.Alert), &model.Alert{}).Message
			if u := model.AccountOf(v, d.User); d.Notice.Kind != "" && v.IsMember(u) {
				m.Member = &Member{model.UserOf(v, u.UserID).Username(), u.Profile.Name, v.GroupLabels(u), v.CommitteesOf(u)}
			}
		}
		if c == model.ByMail {
			m.Association, m.Occasion = v.Association(), occasionOf(v, m, o.roster.Options.CanMail)
		}
		m.Moot = query.IsPast(d.Expires, now) || c == model.ByMail && m.Address == "" || d.Digest != nil && m.Summary == nil
		due = append(due, m)
	}
	return due, nil
}

func addressFor(v query.View, d *model.Delivery) policy.Address {
	if n := d.Notice; n != nil {
		if r := model.Reviews.Get(v, n.Review); r != nil {
			return r.Address
		}
		if r := model.Refusals.Get(v, n.Refusal); r != nil {
			return r.Address
		}
	}
	u := model.AccountOf(v, d.User)
	switch {
	case d.Notice != nil && d.Notice.Type == NoticeMemberLeft:
		// What a leaver wants may never have been theirs.
		return v.LastAddress(d.User)
	case d.To != "" || u == nil:
		return d.To
	}
	return u.Address
}

// Attempt is what became of a Message.
type Attempt struct {
	ID string
	// Moot is the message's: nothing was sent.
	Moot bool
	// Error is empty when the message was taken, or was moot. It must name no person and hold no secret.
	Error string
	// Final says that the receiver will never take it.
	Final bool
	// Wait is how long the receiver asked to be left alone.
	Wait time.Duration
}

// Settle takes what was sent out of the outbox, and schedules the rest again.
func (o *Outbox) Settle(ctx context.Context, attempts []Attempt) error {
	return o.roster.System(ctx, func(tx *rules.Tx) error {
		for _, a := range attempts {
			stored := model.Deliveries.Get(tx, a.ID)
			switch noteAttempt(tx, stored, a); {
			case stored == nil:
			case a.Error != "":
				deliveryFailed(tx, *stored, a)
			default:
				if model.Deliveries.Delete(tx.Draft, a.ID); !a.Moot {
					clearDeliveryAlerts(tx, stored.Channel)
				}
			}
		}
		return nil
	})
}

func deliveryFailed(tx *rules.Tx, d model.Delivery, a Attempt) {
	age, longest := tx.Draft.Now.Sub(d.Queued), retryDelays[len(retryDelays)-1]
	d.Due = tx.Draft.Now.Add(max(retryDelays[min(d.Attempts, len(retryDelays)-1)], min(a.Wait, longest)))
	if d.Attempts, d.Error = d.Attempts+1, query.CutShort(a.Error); a.Final || age >= deliveryTried {
		d.Due = time.Time{}
	}
	model.Deliveries.Put(tx.Draft, &d)
	// A letter can go to an address that a stranger mistyped, which is no trouble of the admins'.
	if a.Final && d.Letter != nil || !a.Final && d.Attempts < alertAttempts && age < alertAge {
		return
	}
	tx.RaiseAlert(model.Alert{
		Kind: AlertDeliveryFailing, Subject: string(d.Channel),
		Message: fmt.Sprintf(`Notifications by %s are not getting through. They are kept until they expire: see "memberbridge outbox list". The last cause: %s`, d.Channel, d.Error),
	})
}
