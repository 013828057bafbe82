package confirmations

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

// Tend does what the passing of time asks: it asks, reminds, and tells the admins of who is late.
// Each command looks again, so any number of nodes may be at it, and after any downtime each thing is done once.
func Tend(ctx context.Context, r *access.Roster) error {
	isDue := func(v query.View, c *model.Company) bool { return nextStep(v, c, r.Now(), r.Options.CanMail) != nil }
	return access.Sweep(ctx, r, model.Companies, isDue, func(tx *rules.Tx, due []*model.Company) {
		for _, c := range due {
			if step := nextStep(tx.View, c, tx.Draft.Now, r.Options.CanMail); step != nil {
				step(tx)
			}
		}
	})
}

// nextStep returns what is to be done about a company, or nil.
func nextStep(v query.View, company *model.Company, now time.Time, canMail bool) func(*rules.Tx) {
	c := model.OpenConfirmation.Get(v, company.Slug)
	switch {
	case c == nil && canMail && isTimeToAsk(v, company, now):
		return func(tx *rules.Tx) { ask(tx, company.Slug, "") }
	case c == nil:
	case !query.Exists(Unconfirmed(v, c)): // the rest have left in other ways, or an IdP has them now
		return func(tx *rules.Tx) { finish(tx, *c, model.Answered) }
	case !c.Overdue && query.IsPast(c.Due.End(), now):
		return func(tx *rules.Tx) { tellAdmins(tx, *c) }
	case !c.Overdue && (now.Sub(c.Mailed) >= reminderInterval || c.Mailed.Before(c.Due.Start()) && query.IsPast(c.Due.Start(), now)):
		return func(tx *rules.Tx) {
			reminded := *c
			reminded.Mailed = tx.Draft.Now
			model.Confirmations.Put(tx.Draft, &reminded)
		}
	}
	return nil
}

func isTimeToAsk(v query.View, c *model.Company, now time.Time) bool {
	months, since := v.Settings().ConfirmMonths, c.Created
	if months == 0 || c.Status != model.Active {
		return false
	}
	if last := Latest(v, c.Slug); last != nil {
		since = last.Opened
	}
	// A company whose users a file has confirmed meanwhile, or who are all new, is left in peace.
	isStale := func(u *model.Account) bool {
		return query.IsPast(slices.MaxFunc([]time.Time{u.Created, v.LastConfirmed(u)}, time.Time.Compare).AddDate(0, months, 0), now)
	}
	return query.IsPast(since.AddDate(0, months, 0), now) && query.Exists(query.Where(Listed(v, c.Slug, ""), isStale))
}

// tellAdmins also has the contacts mailed once more, which after a downtime may be their only reminder.
func tellAdmins(tx *rules.Tx, c model.Confirmation) {
	if c.Overdue = true; c.Mailed.Before(c.Due.Start()) {
		c.Mailed = tx.Draft.Now
	}
	model.Confirmations.Put(tx.Draft, &c)
	next := "Ask again, or deactivate those who are unconfirmed."
	if tx.PresentContacts(model.Companies.Get(tx, c.Company)) == nil {
		next = "It has no contact to ask: name one, or deactivate those who are unconfirmed."
	}
	tx.RaiseAlert(model.Alert{Kind: AlertOverdue, Subject: c.Company, Company: c.Company,
		Message: fmt.Sprintf("%s was to confirm its users by %s, and has not confirmed them all. They keep their access. %s", tx.CompanyName(c.Company), c.Due.InWords(), next)})
}

// Follow withdraws the request of a company that has gone, and has a confirmation follow its user's merge.
func Follow(tx *rules.Tx) {
	for before, after := range model.Companies.Changed(tx.Draft) {
		if before == nil || after != nil && query.OwnsDomains(after.Status) {
			continue
		}
		if c := model.OpenConfirmation.Get(tx, before.Slug); c != nil {
			finish(tx, *c, model.Withdrawn)
		}
	}
	for _, user := range model.Users.Changed(tx.Draft) {
		if user == nil || user.MergedInto == "" {
			continue
		}
		if c := model.ConfirmedUsers.Get(tx, user.ID); c != nil {
			model.ConfirmedUsers.Delete(tx.Draft, user.ID)
			if u := model.AccountOf(tx, user.MergedInto); u != nil && u.Company == tx.Successor(c.Company) && tx.LastConfirmed(u).Before(c.At) {
				model.ConfirmedUsers.Put(tx.Draft, &model.Confirmed{User: u.UserID, Company: c.Company, At: c.At})
			}
		}
	}
}
