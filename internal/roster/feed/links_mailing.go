package feed

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Mailing is how far the mail with a link has come.
type Mailing string

// The states of a link's mail.
const (
	MailQueued Mailing = "queued"
	// MailSent was taken by the mail server.
	MailSent Mailing = "sent"
	// MailDelayed has failed and will be tried again, and MailFailed will not.
	MailDelayed Mailing = "delayed"
	MailFailed  Mailing = "failed"
)

// MailingOf returns the state of a link's mail.
func MailingOf(v query.View, l *model.Link) Mailing {
	waits := query.Exists(query.Where(model.DeliveriesByRecipient.Equal(v, string(l.To)).All(), func(d *model.Delivery) bool {
		return d.Letter != nil && d.Letter.Link == l.ID && !d.Due.IsZero()
	}))
	switch {
	case waits && l.Undelivered:
		return MailDelayed
	case waits:
		return MailQueued
	case l.Undelivered:
		return MailFailed
	}
	return MailSent
}

// noteAttempt keeps on a letter's link whether its mail failed, since the delivery may be discarded or expire.
func noteAttempt(tx *rules.Tx, d *model.Delivery, a Attempt) {
	if d == nil || d.Letter == nil || a.Moot {
		return
	}
	if stored := model.Links.Get(tx, d.Letter.Link); stored != nil {
		l := *stored
		l.Undelivered = a.Error != ""
		model.Links.Put(tx.Draft, &l)
	}
}
