package cli

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func init() {
	noun("outbox", "See and test outgoing mail and webhooks")
	define("outbox list", "List the messages that wait",
		listing[api.DeliveryQuery]("outbox", 100, "CHANNEL ABOUT TO QUEUED ATTEMPTS NEXT ERROR", func(d api.Delivery) row {
			return row{d.Channel, d.About, d.To, d.Queued, d.Attempts, cmp.Or(text(d.Due), "given up"), d.Error}
		}))
	define("outbox test [ADDRESS]", "Send a test mail, or without an address a test webhook, and wait for the result", func(c *command) action {
		var in api.TestMessage
		c.flags(&in, "email")
		return func(args []string) error {
			if len(args) > 0 {
				in.Email = args[0]
			}
			d, err := showAndReturn(c, post(in, "outbox", "test"), func(api.Delivery) {})
			if err == nil {
				err = c.awaitDelivery(d.ID)
			}
			if err == nil && !c.json {
				c.say("The test %s was delivered.", d.Channel)
			}
			return err
		}
	})
	for verb, words := range map[string][2]string{
		"retry":   {"Try every message that has failed again now", "Trying %s again."},
		"discard": {"Delete every message that has failed", "Deleted %s."},
	} {
		define("outbox "+verb, words[0], func(c *command) action {
			return func([]string) error {
				return show(c, post(nil, "outbox", verb), func(n api.DeliveryCount) { c.say(words[1], count(n.Messages, "message")) })
			}
		})
	}
	explain("outbox list", `
A webhook is given up at once if it gets 410, and a mail if the server answers RCPT with 5.1.1
to 5.1.4, 5.1.6, 5.1.10 or 5.2.1. Any other failure may be about your account, so it is retried,
as is a redirect. Self-service mail is dropped after 3 days or with its link, and a test after
an hour. Errors are stored without addresses, passwords or the webhook's path.`)
}

// awaitDelivery waits until a message has left the outbox, or has failed once.
func (c *command) awaitDelivery(id string) error {
	const patience, poll = 2 * time.Minute, 200 * time.Millisecond
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(poll) {
		d, _, err := fetch[api.Delivery](c, get("outbox", id))
		switch p, ok := errors.AsType[*api.Problem](err); {
		case ok && p.Code == query.ErrNotFound:
			return nil
		case err != nil:
			return err
		case d.Error != "":
			return errors.New(d.Error)
		}
	}
	return fmt.Errorf(`the test has not had its turn in %v: see "memberbridge outbox list"`, patience)
}
