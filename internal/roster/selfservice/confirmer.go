package selfservice

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Confirmer is the handle of a company's contact who answers the association, for one request. It can do nothing else of the portal's.
type Confirmer struct{ errand }

// Confirmer returns the handle of the contact who has this pass. One to the portal is good here too.
func (e *Errands) Confirmer(secret string) (*Confirmer, error) {
	pass := liveVisit(e.View, access.HashSecret(secret), e.Roster.Now())
	if pass == nil || pass.Errand == model.ToChair || !e.View.IsContact(pass.Company, pass.Address) {
		return nil, errDeadVisit
	}
	c := &Confirmer{errand{e.Handle, pass, func(v query.View) bool { return v.IsContact(pass.Company, pass.Address) }}}
	c.Holder = contactActor(pass.Company)
	return c, nil
}

// Company returns the contact's company.
func (c *Confirmer) Company() *model.Company { return model.Companies.Get(c.View, c.pass.Company) }

// IsStillContact is false once they have said that they have left themselves.
func (c *Confirmer) IsStillContact() bool { return c.holds(c.View) }

// Request returns the company's newest, or nil.
func (c *Confirmer) Request() *confirmations.Info {
	if latest := confirmations.Latest(c.View, c.pass.Company); latest != nil {
		return new(confirmations.Describe(c.View, latest))
	}
	return nil
}

// ToConfirm is a user in a contact's list.
type ToConfirm struct {
	query.Known
	// Confirmed is zero if they never were.
	Confirmed time.Time
	// Self is set for the contact themselves.
	Self bool
}

func (c *Confirmer) describe(u *model.Account) ToConfirm {
	return ToConfirm{c.View.Known(u.UserID), c.View.LastConfirmed(u), query.ContactAt(c.Company(), c.pass.Address).User == u.UserID}
}

// Users returns by name those whom the open request awaits an answer about, or with all everyone who can be answered for.
func (c *Confirmer) Users(search string, all bool) (found []ToConfirm) {
	open, has := model.OpenConfirmation.Get(c.View, c.pass.Company), query.Searcher(search)
	if open == nil && !c.mayCorrect(c.View, c.Roster.Now()) {
		return nil
	}
	for u := range confirmations.Listed(c.View, c.pass.Company, "") {
		if user := c.describe(u); (all || open != nil && confirmations.Awaits(c.View, open, u)) && has(user.Name, string(user.Email)) {
			found = append(found, user)
		}
	}
	slices.SortStableFunc(found, func(a, b ToConfirm) int { return cmp.Compare(model.Fold(a.Label()), model.Fold(b.Label())) })
	return found
}

// mayCorrect reports whether a request was answered so lately that a leaver can still be named.
func (c *Confirmer) mayCorrect(v query.View, now time.Time) bool {
	latest := confirmations.Latest(v, c.pass.Company)
	return latest != nil && latest.State == model.Answered && now.Sub(latest.Closed) < feed.LinkLives[model.ToConfirm]
}

// Answer deactivates those who have left, and confirms the others of those who were shown.
func (c *Confirmer) Answer(ctx context.Context, shown, left []string) (o confirmations.Outcome, err error) {
	if len(shown)+len(left) > 2*access.PartSize {
		return o, query.Fail(query.ErrInvalid, "answer for at most %d users at a time", access.PartSize)
	}
	err = c.do(ctx, func(tx *rules.Tx) (err error) {
		if _, err := confirmations.FindOpen(tx.View, c.pass.Company); err != nil && !c.mayCorrect(tx.View, tx.Draft.Now) {
			return err
		}
		o, err = confirmations.Record(tx, c.pass.Company, confirmations.Answer{Stay: shown, Left: left, By: c.pass.Address})
		return err
	})
	return o, err
}

// ToApprove is a seat that waits for the contact.
type ToApprove struct {
	committees.Seat
	CommitteeName string
}

// Seats returns them.
func (c *Confirmer) Seats() (found []ToApprove) {
	for _, slug := range append([]string{c.pass.Company}, c.Company().Absorbed...) {
		for s := range model.UnapprovedSeats.Equal(c.View, slug).All() {
			if seat := committees.DescribeSeat(c.View, s); seat.State == query.SeatAwaitsContact {
				found = append(found, ToApprove{seat, model.Committees.Get(c.View, s.Committee).Name})
			}
		}
	}
	return found
}

// DecideSeat agrees to one of them, or ends it.
func (c *Confirmer) DecideSeat(ctx context.Context, committee, user string, agrees bool) error {
	return c.do(ctx, func(tx *rules.Tx) error {
		switch seat := model.Seats.Get(tx, model.SeatKey(committee, user)); {
		case tx.StateOfSeat(seat) != query.SeatAwaitsContact || tx.Successor(seat.Company) != c.pass.Company:
			return errNoSuchSeat
		case agrees:
			committees.Approve(tx, seat)
			return nil
		}
		return committees.TakeTx(tx, committee, user)
	})
}

// Errands counts what the association has asked of the contact, which the portal links to.
func (c *Portal) Errands() (n int) {
	if n = len((&Confirmer{errand{Handle: c.Handle, pass: c.pass}}).Seats()); model.OpenConfirmation.Get(c.View, c.pass.Company) != nil {
		n++
	}
	return n
}
