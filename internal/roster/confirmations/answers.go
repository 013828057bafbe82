package confirmations

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Answer is a company's word about some of its users, by their ids.
type Answer struct {
	Stay, Left []string
	// By is the contact who gave it, or empty for a file.
	By policy.Address
}

// Outcome counts those for whom an answer took effect. It passes over whoever that company no longer answers for.
type Outcome struct {
	Stayed int `json:"stayed"`
	Left   int `json:"left" doc:"how many were deactivated"`
}

// Record deactivates those who have left, and notes the others. The last answer closes the company's open request, if there is one.
func Record(tx *rules.Tx, company string, a Answer) (o Outcome, err error) {
	open := model.OpenConfirmation.Get(tx, company)
	c := *cmp.Or(open, &model.Confirmation{})
	listed := func(id string) *model.Account {
		if u := model.AccountOf(tx, id); NeedsConfirming(tx.View, u) && u.Company == company {
			return u
		}
		return nil
	}
	for _, id := range a.Left {
		// One who was suspended or held since the list was shown would be back when that ends.
		if u := model.AccountOf(tx, id); u != nil && u.Active && u.Connection == "" && u.Kind == model.Representative && u.Company == company {
			if err := people.EditTx(tx, u, people.Change{Active: new(false)}); err != nil {
				return o, err
			}
			o.Left++
		}
	}
	for _, id := range a.Stay {
		if u := listed(id); u != nil {
			if o.Stayed++; Awaits(tx.View, &c, u) {
				c.Stayed++
			}
			model.ConfirmedUsers.Put(tx.Draft, &model.Confirmed{User: id, Company: company, At: tx.Draft.Now})
		}
	}
	if o == (Outcome{}) {
		return o, nil
	}
	tx.Audit(model.Event{Action: "confirmation.answer", Company: company, Detail: fmt.Sprintf("%d still there, %d left", o.Stayed, o.Left)})
	if c.Left, c.AnsweredBy = c.Left+o.Left, cmp.Or(a.By, c.AnsweredBy); open == nil {
		return o, nil
	}
	if model.Confirmations.Put(tx.Draft, &c); !query.Exists(Unconfirmed(tx.View, &c)) {
		finish(tx, c, model.Answered)
	}
	return o, nil
}

// RecordInParts is Record for an admin, and any number of users. Those who have left come first.
func RecordInParts(ctx context.Context, s *access.Session, company string, a Answer) (all Outcome, err error) {
	var parts []Answer
	for some := range slices.Chunk(a.Left, access.PartSize) {
		parts = append(parts, Answer{Left: some})
	}
	for some := range slices.Chunk(a.Stay, 4*access.PartSize) {
		parts = append(parts, Answer{Stay: some})
	}
	defer s.Finish(ctx)
	for _, part := range parts {
		var o Outcome
		if err := s.DoPart(ctx, access.ManageUsers, func(tx *rules.Tx) (err error) { o, err = Record(tx, company, part); return err }); err != nil {
			return all, err
		}
		all.Stayed, all.Left = all.Stayed+o.Stayed, all.Left+o.Left
	}
	return all, nil
}

// Enforcement is what came of Enforce.
type Enforcement struct {
	Deactivated int `json:"deactivated"`
}

// Enforce deactivates those whom a company has not confirmed, and closes its request. If it is cut off, that stays open.
func Enforce(ctx context.Context, s *access.Session, company string) (e Enforcement, err error) {
	defer s.Finish(ctx)
	for more := true; more && err == nil; {
		var part []*model.Account
		err = s.DoPart(ctx, access.ManageUsers, func(tx *rules.Tx) error {
			c, err := FindOpen(tx.View, company)
			if err != nil {
				return err
			}
			part, more = nil, false
			for u := range Unconfirmed(tx.View, c) {
				if more = len(part) == access.PartSize; more {
					break
				}
				part = append(part, u)
			}
			for _, u := range part {
				if err := people.EditTx(tx, model.AccountOf(tx, u.UserID), people.Change{Active: new(false)}); err != nil {
					return err
				}
			}
			if !more {
				finish(tx, *c, model.Enforced)
			}
			return nil
		})
		if err == nil {
			e.Deactivated += len(part)
		}
	}
	return e, err
}
