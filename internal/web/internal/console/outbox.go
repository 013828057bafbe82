package console

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

func outboxPage(v *visit) error {
	all, err := gather(func(p query.Paging) (query.Page[*model.Delivery], error) {
		return feed.Deliveries(v.s, v.query("show") == "failed", p)
	})
	if err != nil {
		return err
	}
	return v.show("outbox", "Notifications", searched(v, all, "message", func(d *model.Delivery) []string {
		return []string{string(d.To), d.Error, cmp.Or(d.Letter, &model.Letter{}).Subject}
	}))
}

func retryDeliveries(v *visit) error {
	n, err := feed.RetryDeliveries(v.ctx(), v.s)
	if err != nil {
		return err
	}
	return v.done("/notifications", "Trying %s again.", page.Count(n, "message"))
}

func discardDeliveries(v *visit) error {
	q := &question{
		Title: "Discard the messages that failed?", Lead: "They are never sent.",
		Button: "Discard them", Danger: true, NoUsers: true, Back: "/notifications",
		then: func() error { return v.done("/notifications", "Discarded the messages that had failed.") },
	}
	q.do = func(s *access.Session) error {
		n, err := feed.DiscardDeliveries(v.ctx(), s)
		q.Points = []string{"This discards " + page.Count(n, "message") + "."}
		return err
	}
	return v.confirm(q)
}

func sendTest(v *visit) error {
	if _, err := feed.SendTest(v.ctx(), v.s, v.field("email"), ""); err != nil {
		return err
	}
	return v.done("/notifications", "The test is on its way. If it fails, it stays in the list below, with the cause.")
}
