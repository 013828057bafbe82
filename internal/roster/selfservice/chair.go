package selfservice

import (
	"cmp"
	"context"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Chair is the handle of someone who chairs a committee, for one request. It shows nothing of any other committee.
type Chair struct{ errand }

// chairedBy returns the committees that a user chairs now.
func chairedBy(v query.View, user string) (all []*model.Committee) {
	for s := range model.SeatsByUser.Equal(v, user).All() {
		if v.Chairs(user, s.Committee) {
			all = append(all, model.Committees.Get(v, s.Committee))
		}
	}
	return all
}

// isChairAt reports whether a user chairs any, and still has an address.
func isChairAt(v query.View, user string, a policy.Address) bool {
	u := memberAt(v, a)
	return u != nil && u.UserID == user && chairedBy(v, user) != nil
}

// Chair returns the handle of the chair who has this pass.
func (e *Errands) Chair(secret string) (*Chair, error) {
	pass := liveVisit(e.View, access.HashSecret(secret), e.Roster.Now())
	if pass == nil || pass.Errand != model.ToChair || !isChairAt(e.View, pass.User, pass.Address) {
		return nil, errDeadVisit
	}
	c := &Chair{errand{e.Handle, pass, func(v query.View) bool { return isChairAt(v, pass.User, pass.Address) }}}
	c.Holder = model.ChairActor + pass.User
	return c, nil
}

// Committees returns those that they chair.
func (c *Chair) Committees() []*model.Committee { return chairedBy(c.View, c.pass.User) }

func (c *Chair) committee(v query.View, slug string) (*model.Committee, error) {
	if !v.Chairs(c.pass.User, slug) {
		return nil, query.Fail(query.ErrNotFound, "you chair no such committee")
	}
	return model.Committees.Get(v, slug), nil
}

// Chaired is a committee as its chair sees it.
type Chaired struct {
	committees.Info
	// Waiting has the seats that wait for a chair or a contact.
	Waiting []committees.Seat
	// Sitting is a page of those who sit on it, and Dormant the first seats of those who are not members now.
	Sitting query.Page[committees.Sitting]
	Dormant query.Page[committees.Seat]
}

// Committee returns one of theirs.
func (c *Chair) Committee(slug, search string, paging query.Paging) (Chaired, error) {
	stored, err := c.committee(c.View, slug)
	if err != nil {
		return Chaired{}, err
	}
	seats := func(state query.SeatState) query.Page[committees.Seat] {
		return committees.SeatsIn(c.View, slug, committees.SeatFilter{State: state, Search: search}, query.Paging{Limit: paging.Limit})
	}
	return Chaired{
		committees.Describe(c.View, stored), append(seats(query.SeatAwaitsChair).Items, seats(query.SeatAwaitsContact).Items...),
		committees.MembersIn(c.View, slug, committees.MemberFilter{Search: search}, paging), seats(query.SeatDormant),
	}, nil
}

// CompanyOf returns the name of a user's present company, or "".
func (c *Chair) CompanyOf(user string) string {
	return c.View.CompanyName(cmp.Or(model.AccountOf(c.View, user), &model.Account{}).Company)
}

// CompanyName returns that of a company for which someone sits.
func (c *Chair) CompanyName(slug string) string { return c.View.CompanyName(slug) }

// maxAtOnce is how many a chair seats in one step.
const maxAtOnce = 50

// Seated says what became of the emails that a chair gave.
type Seated struct {
	Counting, Waiting int
	// Unknown has those that are no member's, for whatever reason.
	Unknown []string
}

// Seat seats the members who have some emails. A chair is shown no list to choose from, as that would be the whole roster.
func (c *Chair) Seat(ctx context.Context, slug, emails string) (result Seated, err error) {
	typed := query.AddressInText.FindAllString(emails, -1)
	if len(typed) == 0 || len(typed) > maxAtOnce {
		return result, query.Fail(query.ErrInvalid, "give from 1 to %d emails", maxAtOnce)
	}
	err = c.do(ctx, func(tx *rules.Tx) error {
		committee, err := c.committee(tx.View, slug)
		if err != nil {
			return err
		}
		for _, email := range slices.Compact(slices.Sorted(slices.Values(typed))) {
			a, _ := policy.ParseAddress(email) // no member has an invalid one
			u := memberAt(tx.View, a)
			if u == nil {
				result.Unknown = append(result.Unknown, email)
			} else if err := seatByChair(tx, committee, u); err != nil {
				return err
			} else if tx.SitsOn(u, slug) {
				result.Counting++
			} else {
				result.Waiting++
			}
		}
		return nil
	})
	return result, err
}

// seatByChair leaves a seat that is for the user's company as it is.
func seatByChair(tx *rules.Tx, c *model.Committee, u *model.Account) error {
	if old := model.Seats.Get(tx, model.SeatKey(c.Slug, u.UserID)); old != nil && tx.Successor(old.Company) == u.Company {
		return nil
	}
	return committees.GiveTx(tx, model.Seat{Committee: c.Slug, User: u.UserID, Company: u.Company, Unapproved: c.ContactApproval && u.Company != ""})
}

var errNoSuchSeat = query.Fail(query.ErrConflict, "that seat has changed meanwhile, so nothing was done: look at it again")

// Keep lets someone who has changed their employer keep their seat, for the company that the chair was shown by name.
func (c *Chair) Keep(ctx context.Context, slug, user, company string) (state query.SeatState, err error) {
	err = c.do(ctx, func(tx *rules.Tx) error {
		committee, err := c.committee(tx.View, slug)
		if err != nil {
			return err
		}
		u := model.AccountOf(tx, user)
		if model.Seats.Get(tx, model.SeatKey(slug, user)) == nil || !tx.IsMember(u) || tx.CompanyName(u.Company) != company {
			return errNoSuchSeat
		}
		return seatByChair(tx, committee, u)
	})
	return c.View.StateOfSeat(model.Seats.Get(c.View, model.SeatKey(slug, user))), err
}

// Unseat ends a seat. That of a chair is theirs to end only while it waits, and not while it counts or is dormant.
func (c *Chair) Unseat(ctx context.Context, slug, user string) error {
	return c.do(ctx, func(tx *rules.Tx) error {
		if _, err := c.committee(tx.View, slug); err != nil {
			return err
		}
		switch seat := model.Seats.Get(tx, model.SeatKey(slug, user)); {
		case seat == nil:
			return errNoSuchSeat
		case seat.Role == model.AsChair && !waits(tx.StateOfSeat(seat)):
			return query.Fail(query.ErrForbidden, "only the association ends a chair's seat")
		}
		return committees.TakeTx(tx, slug, user)
	})
}

// SeatOf returns one on a committee of theirs.
func (c *Chair) SeatOf(slug, user string) (committees.Seat, error) {
	if _, err := c.committee(c.View, slug); err != nil {
		return committees.Seat{}, err
	}
	if seat := model.Seats.Get(c.View, model.SeatKey(slug, user)); seat != nil {
		return committees.DescribeSeat(c.View, seat), nil
	}
	return committees.Seat{}, errNoSuchSeat
}

// HasSeat reports whether a user sits on a committee by a seat of their own.
func (c *Chair) HasSeat(slug, user string) bool {
	_, err := c.SeatOf(slug, user)
	return err == nil
}
