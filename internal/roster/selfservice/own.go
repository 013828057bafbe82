package selfservice

import (
	"context"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// OwnStanding is what a user is told about themselves. It gives no reason, which is for admins.
type OwnStanding struct {
	// Company is its name.
	Name, Company string
	State         query.UserState
	// Address is in effect, and Asked is another that waits or, with Declined, was rejected.
	Address, Asked policy.Address
	Declined       bool
	// Duplicate is set if that was because of a user whom the association knows already.
	Duplicate bool
	// Flagged is set while Address is up for review.
	Flagged bool
	// Promised is set if they will be mailed the outcome.
	Promised bool
	// Managed is set if an IdP decides their address, and MayChange if they do.
	Managed, MayChange bool
}

// userOfMailbox returns the user whom the owner of a mailbox is: the one who has the
// address in effect, or else the newest who has none and asserts it. Any IdP can
// assert it, so those of the company that owns it come first, and then active ones.
func userOfMailbox(v query.View, a policy.Address) (found *model.Account) {
	owners := v.Owners(a.Domain())
	rank := func(u *model.Account) (n int) {
		if query.ListedBy(owners, u.Company) {
			n = 2
		}
		if u.Active {
			n++
		}
		return n
	}
	for u := range v.AccountsAt(a, "") {
		if u.Address == a {
			return u
		}
		if u.Address == "" && (found == nil || rank(u) >= rank(found)) {
			found = u
		}
	}
	return found
}

// mayChangeAddress reports whether the owner of a mailbox may give a user, who may be nil, another address.
func mayChangeAddress(v query.View, u *model.Account, mailbox policy.Address) bool {
	if u == nil || u.Connection != "" || v.IsSuspended(u.UserID) {
		return false
	}
	return u.Address == mailbox || u.Wanted == mailbox && v.StateOf(u) == query.UserHeld
}

// ownStanding describes a user to the owner of a mailbox.
func ownStanding(v query.View, u *model.Account, mailbox policy.Address) *OwnStanding {
	s := &OwnStanding{State: v.StateOf(u), Managed: u.Connection != "", MayChange: mayChangeAddress(v, u, mailbox)}
	// Whoever has only confirmed an address that waits may be a stranger, at a mistyped one.
	if u.Address == "" || u.Address == mailbox {
		s.Name, s.Company, s.Address = u.Profile.Name, v.CompanyName(u.Company), u.Address
	}
	if u.Wanted != u.Address {
		s.Asked, s.Declined, s.Duplicate = u.Wanted, query.IsDeclined(u), feed.IsDuplicate(u)
	}
	s.Flagged, s.Promised = v.Outcome(u).Verdict == policy.Flag, feed.IsPromisedOutcome(v, u)
	return s
}

// OwnPage is the handle of a user who followed a link to their own page, for one request.
type OwnPage struct {
	access.Handle
	pass *model.Visit
}

// OwnPage returns the handle of whoever has this pass.
func (pub *Public) OwnPage(secret string) (*OwnPage, error) {
	o := &OwnPage{pub.Handle, &model.Visit{Hash: access.HashSecret(secret)}}
	if _, err := o.user(o.View, o.Roster.Now()); err != nil {
		return nil, err
	}
	o.pass = model.Visits.Get(o.View, o.pass.Hash)
	return o, nil
}

func (o *OwnPage) user(v query.View, now time.Time) (*model.Account, error) {
	if pass := liveVisit(v, o.pass.Hash, now); pass != nil && pass.Errand == "" {
		if u := model.AccountOf(v, pass.User); mayChangeAddress(v, u, pass.Address) {
			return u, nil
		}
	}
	return nil, errDeadVisit
}

// ChangeAddress mails the link that confirms a new address, in place of any earlier one.
func (o *OwnPage) ChangeAddress(ctx context.Context, email string) (expected Forecast, err error) {
	a, err := query.TypedAddress(email)
	if err != nil {
		return expected, err
	}
	err = whileOpen(ctx, &o.Handle, false, func(tx *rules.Tx) error {
		u, err := o.user(tx.View, tx.Draft.Now)
		if err != nil {
			return err
		}
		if err := checkNewAddress(tx.View, u, a); err != nil {
			return err
		}
		if expected, err = forecastChange(tx.View, u, a); err != nil {
			return err
		}
		withdrawChanges(tx, u)
		return sendLink(tx, model.Link{Purpose: model.ToChangeAddress, To: a, User: u.UserID, By: o.pass.Address})
	})
	return expected, err
}

func forecastChange(v query.View, u *model.Account, a policy.Address) (Forecast, error) {
	placed := *u
	if u.Kind == model.Representative && u.Company == "" {
		placed.Company = v.PickOwner(v.Owners(a.Domain()), nil)
	}
	return forecast(v, &placed, a, rules.MomentOf(u))
}

// checkNewAddress refuses an address that is not new, or that an admin rejected for this user.
func checkNewAddress(v query.View, u *model.Account, a policy.Address) error {
	switch {
	case a == u.Address && a != u.Wanted: // going back to the address in effect
		return nil
	case a == u.Wanted && !query.IsDeclined(u):
		return query.Fail(query.ErrInvalid, "that email has been given already")
	case a == u.Wanted || query.First(query.Where(model.ReviewsByUser.Equal(v, u.UserID).All(), rejecting(v, a, u.Company))) != nil:
		return errDeclined
	}
	return nil
}

var errDeclined = query.Refuse(policy.Barred, "the association declined this email, and only the association can change that")

// rejecting selects the reviews that rejected a mailbox, under any +tag, in a company or one that it absorbed.
func rejecting(v query.View, a policy.Address, company string) func(*model.Review) bool {
	return func(r *model.Review) bool {
		return r.State == model.Rejected && model.Mailbox(r.Address) == model.Mailbox(a) && v.Successor(r.Company) == company
	}
}

// changeAddress carries out a confirmed change that a user or their company's contact asked for.
func changeAddress(tx *rules.Tx, l *model.Link) (*model.Account, error) {
	stored := model.AccountOf(tx, l.User)
	if stored == nil {
		return nil, errDeadLink
	}
	u := *stored
	if l.Company == "" {
		if !mayChangeAddress(tx.View, stored, l.By) || checkNewAddress(tx.View, stored, l.To) != nil {
			return nil, errDeadLink
		}
		tx.Actor, u.SignedUp = model.UserActor+u.UserID, u.SignedUp || u.Admission != model.Admitted
	} else {
		if checkReaddress(tx.View, l.Company, l.By, stored, l.To) != nil {
			return nil, errDeadLink
		}
		if tx.Actor = contactActor(l.Company); u.Admission == model.Admitted {
			excuse(tx, &u, l.To)
		}
	}
	if err := claim(tx, &u, l.To); err != nil {
		return nil, err
	}
	mailChange(tx, stored, &u, l.Company)
	return &u, nil
}
