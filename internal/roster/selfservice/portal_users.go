package selfservice

import (
	"context"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// maxUnconfirmed is how many addresses of one company can wait for their owners to follow a link.
const maxUnconfirmed = 200

// excuse judges an address in the Admin column for a contact: where that is
// unchecked, one in nobody's domains is an exception, as after an admin's edit.
// The caller then judges u as anyone else, so every hold that protects others applies.
func excuse(tx *rules.Tx, u *model.Account, a policy.Address) {
	mismatch := tx.Facts(u, a).Mismatch
	// Beside an IdP, that would be a second record which its deactivation never reaches.
	if !tx.PolicyFor(u.Company).Level.Checks(policy.AtAdmin) && (mismatch == policy.UnlistedDomain || mismatch == policy.NoAddress) && query.DecisionOn(u, a) == nil && !tx.HasIdP(u.Company) {
		rules.RecordDecision(u, model.Decision{Address: a, Company: u.Company, Approved: true, Reason: mismatch})
	}
}

// checkTyped refuses an address that a contact may not give to u, at a moment.
func checkTyped(v query.View, u *model.Account, a policy.Address, m policy.Moment) error {
	if a != u.Address && query.First(query.Where(model.ReviewsByState.Equal(v, string(model.Rejected)).All(), rejecting(v, a, u.Company))) != nil {
		return errDeclined
	}
	_, err := forecast(v, u, a, m)
	return err
}

// Invite mails someone the link that makes them one of the company's users.
func (c *Portal) Invite(ctx context.Context, name, email string) (err error) {
	l := model.Link{Purpose: model.ToJoin}
	if l.Name, err = typedName("the user's name", name); err != nil {
		return err
	}
	if l.To, err = query.TypedAddress(email); err != nil {
		return err
	}
	return c.do(ctx, false, func(tx *rules.Tx) error {
		if err := checkTyped(tx.View, &model.Account{Kind: model.Representative, Company: c.pass.Company}, l.To, policy.AtAdmin); err != nil {
			return err
		}
		for u := range tx.AccountsAt(l.To, "") {
			if showsTo(tx.View, c.pass.Company, u) && (u.Active || contactManages(u)) {
				return query.Fail(query.ErrConflict, "your company has someone with this email already: find them among its users")
			}
		}
		for _, earlier := range linksAskedBy(tx.View, c.pass.Company, tx.Draft.Now) {
			if earlier.Purpose == model.ToJoin && earlier.To == l.To {
				spendLink(tx, earlier)
			}
		}
		return c.sendLink(tx, l)
	})
}

func (c *Portal) sendLink(tx *rules.Tx, l model.Link) error {
	if len(linksAskedBy(tx.View, c.pass.Company, tx.Draft.Now)) >= maxUnconfirmed {
		return query.Fail(query.ErrTooMany, "your company has %d emails waiting to be confirmed: withdraw some, or wait", maxUnconfirmed)
	}
	l.Company, l.By = c.pass.Company, c.pass.Address
	return sendLink(tx, l)
}

// join adds the user whom a confirmed invitation describes, unless the company has them.
func join(tx *rules.Tx, l *model.Link) (u *model.Account, known bool, err error) {
	if u := registered(tx.View, l.To, l.Company); u != nil && u.Company == l.Company {
		return u, true, nil
	}
	u = new(tx.NewAccount(model.Representative, l.Company))
	if err := checkTyped(tx.View, u, l.To, policy.AtAdmin); err != nil {
		return nil, false, err
	}
	tx.Actor, u.Profile.Name = contactActor(l.Company), l.Name
	excuse(tx, u, l.To)
	return u, false, claim(tx, u, l.To)
}

// Unconfirmed is an address that a contact typed, and whose link has not been followed.
type Unconfirmed struct {
	ID string
	// User is set for a change of address, and empty for an invitation.
	User, Name string
	Address    policy.Address
	Expires    time.Time
	Mailing    feed.Mailing
}

// Unconfirmed lists them, oldest first.
func (c *Portal) Unconfirmed() (found []Unconfirmed) {
	for _, l := range linksAskedBy(c.View, c.pass.Company, c.Roster.Now()) {
		if l.User == "" {
			found = append(found, Unconfirmed{l.ID, "", l.Name, l.To, l.Expires, feed.MailingOf(c.View, l)})
		} else if u, err := visibleUser(c.View, c.pass.Company, l.User); err == nil {
			found = append(found, Unconfirmed{l.ID, u.UserID, u.Profile.Name, l.To, l.Expires, feed.MailingOf(c.View, l)})
		}
	}
	return found
}

// Withdraw ends the link of an Unconfirmed.
func (c *Portal) Withdraw(ctx context.Context, id string) error {
	return c.do(ctx, true, func(tx *rules.Tx) error {
		l := model.Links.Get(tx, id)
		if l == nil || l.By == "" || l.Company != c.pass.Company {
			return query.Fail(query.ErrNotFound, "no such request is waiting: it may have been confirmed")
		}
		spendLink(tx, l)
		return nil
	})
}

// editable returns one of a company's users whom its contact manages.
func editable(v query.View, company, id string) (*model.Account, error) {
	u, err := visibleUser(v, company, id)
	switch {
	case err != nil:
		return nil, err
	case u.Connection != "":
		return nil, query.Fail(query.ErrForbidden, "an identity provider manages this user: change them there")
	case !contactManages(u):
		return nil, query.Fail(query.ErrForbidden, "the association manages this user")
	}
	return u, nil
}

var errTurnedAway = query.Fail(query.ErrForbidden, "the association suspended or declined this user, and only the association can change that")

func isTurnedAway(v query.View, u *model.Account) bool {
	return v.IsSuspended(u.UserID) || u.Admission == model.Pending && query.IsDeclined(u)
}

// checkReaddress refuses a contact's change of an address, when it is asked for and again when it is confirmed.
func checkReaddress(v query.View, company string, by policy.Address, u *model.Account, a policy.Address) error {
	if _, err := editable(v, company, u.UserID); err != nil {
		return err
	}
	switch c := model.Companies.Get(v, company); {
	case isTurnedAway(v, u):
		return errTurnedAway
	case !u.Active:
		return query.Fail(query.ErrConflict, "this user is deactivated: reactivate them first")
	case query.ContactAt(c, by).User != u.UserID && slices.ContainsFunc(c.Contacts, func(other model.Contact) bool { return other.User == u.UserID }):
		// The portal would go along, and only an admin names a contact.
		return query.Fail(query.ErrForbidden, "this user is a contact too: they can change their email on their own page, or ask the association")
	}
	if err := checkNewAddress(v, u, a); err != nil {
		return err
	}
	if u.Admission != model.Admitted {
		return checkTyped(v, u, a, policy.AtSignup)
	}
	return checkTyped(v, u, a, policy.AtAdmin)
}

// ChangeAddress mails the link that confirms a user's new address, in place of any earlier one.
func (c *Portal) ChangeAddress(ctx context.Context, id, email string) error {
	return c.edit(ctx, false, id, func(tx *rules.Tx, u *model.Account) error {
		a, err := query.TypedAddress(email)
		if err != nil {
			return err
		}
		if err := checkReaddress(tx.View, c.pass.Company, c.pass.Address, u, a); err != nil {
			return err
		}
		withdrawChanges(tx, u)
		return c.sendLink(tx, model.Link{Purpose: model.ToChangeAddress, To: a, User: u.UserID})
	})
}

// edit runs a command on a copy of a user whom the contact manages.
func (c *Portal) edit(ctx context.Context, urgent bool, id string, f func(*rules.Tx, *model.Account) error) error {
	return c.do(ctx, urgent, func(tx *rules.Tx) error {
		stored, err := editable(tx.View, c.pass.Company, id)
		if err != nil {
			return err
		}
		return f(tx, new(*stored))
	})
}

// Rename changes a user's name.
func (c *Portal) Rename(ctx context.Context, id, name string) error {
	return c.edit(ctx, false, id, func(tx *rules.Tx, u *model.Account) error {
		name, err := typedName("the user's name", name)
		if err != nil {
			return err
		}
		return people.EditTx(tx, u, people.Change{Name: &name})
	})
}

// Deactivate ends a user's access, unless that would leave the company without a contact.
func (c *Portal) Deactivate(ctx context.Context, id string) error {
	return c.edit(ctx, true, id, func(tx *rules.Tx, u *model.Account) error {
		if !slices.ContainsFunc(tx.PresentContacts(model.Companies.Get(tx, c.pass.Company)), func(other model.Contact) bool { return other.User != u.UserID }) {
			return query.Fail(query.ErrConflict, "you are your company's only contact, so nobody could open this portal afterwards: "+
				"ask the association to name another contact first, or to deactivate you")
		}
		withdrawChanges(tx, u)
		return people.EditTx(tx, u, people.Change{Active: new(false)})
	})
}

// Reactivate has a user judged again. Unlike an admin's edit, it may leave them held.
func (c *Portal) Reactivate(ctx context.Context, id string) error {
	return c.edit(ctx, false, id, func(tx *rules.Tx, u *model.Account) error {
		switch {
		case u.Active:
			return nil
		case isTurnedAway(tx.View, u):
			return errTurnedAway
		case u.Admission == model.Admitted && rules.IsFull(tx.View, u): // the cap holds only signups, and would let them past
			return query.Refuse(policy.OverCap, "your company has as many representatives as it may have: deactivate someone first, or ask the association for more places")
		}
		stored := *u
		if u.Active = true; u.Admission == model.Admitted {
			excuse(tx, u, u.Wanted)
		}
		out := tx.Judge(u, rules.ByRequest)
		if out.Verdict == policy.Reject {
			return query.Refuse(policy.UnlistedDomain, "this user's email is not at one of your accepted domains: invite them at one that is")
		}
		tx.Touch(u)
		tx.SaveAccount(u)
		tx.AuditUser("user.reactivate", u, out, rules.DescribeEdit(&stored, u))
		return nil
	})
}
