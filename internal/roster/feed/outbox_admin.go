package feed

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// withoutBody returns a delivery that an admin may see. A letter is for its recipient.
func withoutBody(stored *model.Delivery) *model.Delivery {
	d := *stored
	if d.Letter != nil {
		d.Letter = &model.Letter{Subject: d.Letter.Subject}
	}
	return &d
}

// Deliveries lists what waits in the outbox, or only what has failed, oldest first.
func Deliveries(s *access.Session, failing bool, paging query.Paging) (query.Page[*model.Delivery], error) {
	if err := s.Require(access.ManageOutbox); err != nil {
		return query.Page[*model.Delivery]{}, err
	}
	found := query.Where(model.Deliveries.After(s.View, paging.After), func(d *model.Delivery) bool { return !failing || d.Error != "" })
	return query.PageOf(paging, found, func(d *model.Delivery) string { return d.ID }, withoutBody), nil
}

// Delivery returns one that is still in the outbox.
func Delivery(s *access.Session, id string) (*model.Delivery, error) {
	if err := s.Require(access.ManageOutbox); err != nil {
		return nil, err
	}
	return access.Read(s, model.Deliveries, "waiting message", id, withoutBody)
}

// RetryDeliveries makes all that have failed due now, and returns how many they are.
func RetryDeliveries(ctx context.Context, s *access.Session) (int, error) {
	return eachFailing(ctx, s, "outbox.retry", func(tx *rules.Tx, d model.Delivery) {
		d.Due = tx.Draft.Now
		model.Deliveries.Put(tx.Draft, &d)
	})
}

// DiscardDeliveries deletes all that have failed, and returns how many they were.
func DiscardDeliveries(ctx context.Context, s *access.Session) (int, error) {
	return eachFailing(ctx, s, "outbox.discard", func(tx *rules.Tx, d model.Delivery) { model.Deliveries.Delete(tx.Draft, d.ID) })
}

func eachFailing(ctx context.Context, s *access.Session, action string, f func(*rules.Tx, model.Delivery)) (count int, err error) {
	err = s.Do(ctx, access.ManageOutbox, func(tx *rules.Tx) error {
		concerned := AllChannels(tx.View)
		for d := range model.FailingDeliveries.Prefix(tx, "").All() {
			if !slices.Contains(concerned, d.Channel) { // its receiver is no longer set up
				concerned = append(concerned, d.Channel)
			}
			f(tx, *d)
			count++
		}
		if count > 0 {
			tx.Audit(model.Event{Action: action, Detail: query.CountOf(count, "message")})
		}
		clearDeliveryAlerts(tx, concerned...)
		return nil
	})
	return count, err
}

// SendTest queues a test mail to an address, or with "" a test webhook to a receiver, which by default is the first.
func SendTest(ctx context.Context, s *access.Session, email, receiver string) (d *model.Delivery, err error) {
	const life = time.Hour
	err = s.Do(ctx, access.ManageOutbox, func(tx *rules.Tx) error {
		switch open := channels(tx.View); {
		case email == "" && !open.HasWebhooks():
			return query.Fail(query.ErrConflict, "no webhook is set up: set MEMBERBRIDGE_WEBHOOK_URL and its secret and restart the server, or give an address to test mail")
		case receiver != "" && (email != "" || open.Named[receiver] == nil):
			return query.InField("receiver", query.Fail(query.ErrInvalid, "give either an address, or the name of a receiver in the setting webhooks"))
		case email == "":
			for channel := range open.Webhooks() {
				if d == nil && (receiver == "" || channel == model.WebhookTo(receiver)) {
					d = enqueue(tx, model.Delivery{Channel: channel, Notice: &model.Notice{Type: NoticeTest}, Expires: tx.Draft.Now.Add(life)})
				}
			}
		case !open.Mail:
			return query.Fail(query.ErrConflict, "mail is not set up: set MEMBERBRIDGE_SMTP_URL and MEMBERBRIDGE_MAIL_FROM, and restart the server")
		default:
			to, err := query.TypedAddress(email)
			if err != nil {
				return err
			}
			d = QueueLetter(tx, to, "", model.Letter{
				Subject: "A test from memberbridge", Body: "Outgoing mail works.\n", Why: "because an admin asked for a test", Page: model.ConsolePath + "/notifications",
			}, life)
		}
		tx.Audit(model.Event{Action: "outbox.test", Detail: fmt.Sprint("by ", d.Channel)})
		return nil
	})
	if err != nil {
		return nil, err
	}
	return withoutBody(d), nil
}
