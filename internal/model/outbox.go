package model

import (
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// Channel is a way to tell somebody.
type Channel string

// The channels.
const (
	ByMail    Channel = "mail"
	ByWebhook Channel = "webhook"
)

// WebhookTo returns the channel of a receiver with a name, or with "" of the one without.
func WebhookTo(receiver string) Channel {
	if receiver == "" {
		return ByWebhook
	}
	return ByWebhook + Channel(":"+receiver)
}

// Delivery is a message in the outbox. It is deleted once it is sent. It has
// one of Letter, Digest and Notice.
type Delivery struct {
	ID      string  `json:"id"`
	Channel Channel `json:"channel"`
	// To is a mail's recipient. A letter without one goes to the address that its user has when it is sent.
	To policy.Address `json:"to,omitempty"`
	// User is the id of the person whom a letter or a notice is about.
	User   string  `json:"user,omitempty"`
	Letter *Letter `json:"letter,omitempty"`
	Digest *Digest `json:"digest,omitempty"`
	Notice *Notice `json:"notice,omitempty"`

	Queued time.Time `json:"queued"`
	// Due is the time of the next attempt, and zero when there is to be none.
	Due time.Time `json:"due,omitzero"`
	// Expires is when it is deleted unsent.
	Expires  time.Time `json:"expires"`
	Attempts int       `json:"attempts,omitempty"`
	// Error is why the last attempt failed. It names no person and holds no secret.
	Error string `json:"error,omitempty"`
}

// Letter is what a single mail says, in plain text. It gets its frame when it is sent.
type Letter struct {
	Subject string `json:"subject"`
	Body    string `json:"body"`
	// The mail ends with the address of a Link, by its id, or of a Page, by its route, if either is set.
	Link string `json:"link,omitempty"`
	Page string `json:"page,omitempty"`
	// Why goes on from "You get this mail". Without it, and without a Page, the sender goes by who the reader is.
	Why string `json:"why,omitempty"`
}

// Digest stands for a summary, which is written when it is sent.
type Digest struct {
	// Company is empty for the association's admins.
	Company string `json:"company,omitempty"`
	// Since is the time after which things are news to the recipient.
	Since time.Time `json:"since,omitzero"`
}

// NoticeType says what a webhook is about, as "review.opened" does.
type NoticeType string

// Notice is something that happened, for a webhook. It refers to people by id alone.
type Notice struct {
	Type       NoticeType `json:"type"`
	Company    string     `json:"company,omitempty"`
	Connection string     `json:"connection,omitempty"`
	// Kind is a member's.
	Kind    Kind           `json:"kind,omitempty"`
	Review  string         `json:"review,omitempty"`
	State   ReviewState    `json:"state,omitempty"`
	Outcome policy.Outcome `json:"outcome,omitzero"`
	// Refusal is a key in Refusals.
	Refusal   string        `json:"refusal,omitempty"`
	Alert     string        `json:"alert,omitempty"`
	AlertKind AlertKind     `json:"alert_kind,omitempty"`
	Domain    policy.Domain `json:"domain,omitempty"`
	// Committee is a slug.
	Committee string `json:"committee,omitempty"`
	// Group is a label, and Was the one before a rename. Joined and Left are users' ids.
	Group  string   `json:"group,omitempty"`
	Was    string   `json:"was,omitempty"`
	Joined []string `json:"joined,omitempty"`
	Left   []string `json:"left,omitempty"`
}

// Deliveries and their indexes. Ids are in the order of creation.
var (
	Deliveries = newLargeTable("delivery", func(d *Delivery) string { return d.ID })
	// DeliveriesByDue has each channel's deliveries under the prefix "channel/", earliest first.
	// Those that were given up come last.
	DeliveriesByDue = Deliveries.List(func(d *Delivery) string {
		if d.Due.IsZero() {
			return string(d.Channel) + "/never"
		}
		return string(d.Channel) + "/" + d.Due.UTC().Format("20060102150405.000")
	})
	DeliveriesByRecipient = Deliveries.List(func(d *Delivery) string { return string(d.To) })
	// FailingDeliveries has those with an error, by channel.
	FailingDeliveries = Deliveries.List(func(d *Delivery) string {
		if d.Error == "" {
			return ""
		}
		return string(d.Channel)
	})
)

// Channels is the one record of what the sender is set up for.
type Channels struct {
	Mail bool `json:"mail,omitempty"`
	// Notices are the types that the receiver without a name takes, and Named has those of the others.
	Notices []NoticeType            `json:"notices,omitempty"`
	Named   map[string][]NoticeType `json:"named,omitempty"`
}

// Webhooks yields each receiver's channel and types, in the order of their names.
func (c Channels) Webhooks() iter.Seq2[Channel, []NoticeType] {
	return func(yield func(Channel, []NoticeType) bool) {
		if c.Notices != nil && !yield(ByWebhook, c.Notices) {
			return
		}
		for _, name := range slices.Sorted(maps.Keys(c.Named)) {
			if !yield(WebhookTo(name), c.Named[name]) {
				return
			}
		}
	}
}

// HasWebhooks reports whether there is any receiver.
func (c Channels) HasWebhooks() bool { return c.Notices != nil || c.Named != nil }

// ChannelsKey is the key of the one Channels.
const ChannelsKey = "channels"

// OpenChannels holds one record at most.
var OpenChannels = newTable("channels", func(*Channels) string { return ChannelsKey })

// Briefing says up to when a company's contacts, or with no company the admins, have been given digests.
type Briefing struct {
	Company string    `json:"company,omitempty"`
	Until   time.Time `json:"until"`
}

// BriefingKey returns the key of a company's briefing, or with "" of the admins'.
func BriefingKey(company string) string { return "/" + company }

// Briefings is keyed by BriefingKey.
var Briefings = newTable("briefing", func(b *Briefing) string { return BriefingKey(b.Company) })
