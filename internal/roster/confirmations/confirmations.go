// Package confirmations asks companies which of their users without an IdP are still there. Silence removes nobody: that takes an admin.
package confirmations

import (
	"cmp"
	"context"
	"fmt"
	"iter"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// AlertOverdue is raised when a company is late in confirming its users. It ends when the company answers, or you enforce or
// withdraw the request.
//
// Its subject is the slug.
const AlertOverdue model.AlertKind = "confirmation_overdue"

const (
	// usualDays is how long a company has to answer, unless an admin gives a date.
	usualDays = 30
	// reminderInterval lies between two mails. The last one goes out on the day that the answer is due.
	reminderInterval = 7 * query.Day
)

// NeedsConfirming reports whether nothing but their company's word would end a user's access. It takes nil.
func NeedsConfirming(v query.View, u *model.Account) bool {
	return v.IsIn(u) && u.Connection == "" && u.Kind == model.Representative && !v.IsSuspended(u.UserID)
}

// Listed yields those of a company's users, from after an account's id.
func Listed(v query.View, company, after string) iter.Seq[*model.Account] {
	return query.Where(model.AccountsByCompany.Equal(v, company).After(after), func(u *model.Account) bool { return NeedsConfirming(v, u) })
}

// Awaits reports whether a request still needs an answer about a user, who may be nil. It needs none about those who came after it.
func Awaits(v query.View, c *model.Confirmation, u *model.Account) bool {
	return NeedsConfirming(v, u) && u.Company == c.Company && !u.Created.After(c.Opened) && v.LastConfirmed(u).Before(c.Opened)
}

// Unconfirmed yields all of whom that holds.
func Unconfirmed(v query.View, c *model.Confirmation) iter.Seq[*model.Account] {
	return query.Where(Listed(v, c.Company, ""), func(u *model.Account) bool { return Awaits(v, c, u) })
}

// Info is a request with how far it has got.
type Info struct {
	*model.Confirmation
	// Unconfirmed is 0 once it is closed.
	Unconfirmed int
}

// Describe checks no permission.
func Describe(v query.View, c *model.Confirmation) Info {
	info := Info{Confirmation: c}
	if c.State == model.Awaited {
		for range Unconfirmed(v, c) {
			info.Unconfirmed++
		}
	}
	return info
}

// Filter selects requests. Empty fields select all.
type Filter struct {
	Company string                  `json:"company,omitempty" doc:"only this company's"`
	State   model.ConfirmationState `json:"state,omitempty" doc:"only those that are open, answered, enforced or withdrawn"`
}

// List lists requests, oldest first.
func List(s *access.Session, f Filter, paging query.Paging) (query.Page[Info], error) {
	err := s.Require(access.ReadRoster)
	if err == nil && f.State != "" {
		err = query.CheckOneOf("state", f.State, model.Awaited, model.Answered, model.Enforced, model.Withdrawn)
	}
	if err == nil && f.Company != "" {
		_, err = query.Find(s.View, model.Companies, "company", f.Company)
	}
	if err != nil {
		return query.Page[Info]{}, err
	}
	found := query.Where(model.Confirmations.After(s.View, paging.After), func(c *model.Confirmation) bool {
		return query.Matches(f.Company, c.Company) && query.Matches(f.State, c.State)
	})
	return query.PageOf(paging, found, model.Confirmations.Key, func(c *model.Confirmation) Info { return Describe(s.View, c) }), nil
}

// Latest returns a company's newest request, or nil.
func Latest(v query.View, company string) (last *model.Confirmation) {
	for last = range model.ConfirmationsByCompany.Equal(v, company).All() {
	}
	return last
}

// Request is an admin's.
type Request struct {
	Due string `json:"due,omitempty" doc:"the date by which they should answer; by default in 30 days"`
}

// Ask has a company's contacts mailed the link. If a request is open, it is mailed again, and keeps its answers.
func Ask(ctx context.Context, s *access.Session, company string, r Request) (Info, error) {
	err := s.Do(ctx, access.ManageUsers, func(tx *rules.Tx) (err error) {
		c, err := query.Find(tx.View, model.Companies, "company", company)
		if err != nil {
			return err
		}
		var due model.Date
		if r.Due != "" {
			if due, err = query.TypedDay("due", r.Due); err != nil {
				return err
			}
		}
		switch {
		case due != "" && due < model.DateOf(tx.Draft.Now):
			return query.InField("due", query.Fail(query.ErrInvalid, "%s has passed: give a date that is still to come", due))
		case !query.OwnsDomains(c.Status):
			return query.Fail(query.ErrConflict, "%s is %s, so it has nobody to confirm", c.Slug, c.Status)
		case !s.Roster.Options.CanMail:
			return query.NeedsMail("confirming users")
		case tx.PresentContacts(c) == nil:
			return query.Fail(query.ErrConflict, "%s has no contact to ask: name one first", c.Slug)
		case !query.Exists(Listed(tx.View, c.Slug, "")):
			return query.Fail(query.ErrConflict, "%s has nobody to confirm: an IdP manages all its members, or it has none", c.Slug)
		}
		ask(tx, c.Slug, due)
		return nil
	})
	if err != nil {
		return Info{}, err
	}
	return Describe(s.View, Latest(s.View, company)), nil
}

func ask(tx *rules.Tx, company string, due model.Date) {
	c := model.Confirmation{ID: rules.NewID(), Company: company, State: model.Awaited, Opened: tx.Draft.Now, Due: model.DateOf(tx.Draft.Now.AddDate(0, 0, usualDays))}
	query.Assign(&c, model.OpenConfirmation.Get(tx, company))
	c.Due, c.Mailed, c.Overdue = cmp.Or(due, c.Due), tx.Draft.Now, c.Overdue && due == ""
	model.Confirmations.Put(tx.Draft, &c)
	if tx.Audit(model.Event{Action: "confirmation.ask", Company: company, Detail: "due on " + string(c.Due)}); !c.Overdue {
		tx.ClearAlert(AlertOverdue, company)
	}
}

func finish(tx *rules.Tx, c model.Confirmation, state model.ConfirmationState) {
	c.State, c.Closed = state, tx.Draft.Now
	model.Confirmations.Put(tx.Draft, &c)
	tx.ClearAlert(AlertOverdue, c.Company)
	tx.Audit(model.Event{Action: "confirmation.close", Company: c.Company, Detail: fmt.Sprintf("%s: %d confirmed, and %d marked as having left", state, c.Stayed, c.Left)})
}

// FindOpen returns a company's open request, or an error.
func FindOpen(v query.View, company string) (*model.Confirmation, error) {
	if _, err := query.Find(v, model.Companies, "company", company); err != nil {
		return nil, err
	}
	if c := model.OpenConfirmation.Get(v, company); c != nil {
		return c, nil
	}
	return nil, query.Fail(query.ErrConflict, "no request to confirm its users is open for %s", model.BeforeStop(v.CompanyName(company)))
}

// Withdraw closes a company's open request, and changes nobody.
func Withdraw(ctx context.Context, s *access.Session, company string) error {
	return s.Do(ctx, access.ManageUsers, func(tx *rules.Tx) error {
		c, err := FindOpen(tx.View, company)
		if err == nil {
			finish(tx, *c, model.Withdrawn)
		}
		return err
	})
}
