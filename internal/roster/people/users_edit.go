package people

import (
	"context"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Change is an association admin's edit. What is nil stays, or for a new
// user is the default: an active representative of the company that owns the address.
type Change struct {
	Email       *string     `json:"email,omitempty" doc:"their address"`
	Name        *string     `json:"name,omitempty" doc:"their full name"`
	Company     *string     `json:"company,omitempty" doc:"their company; for a new representative, by default the one that owns the address"`
	Kind        *model.Kind `json:"kind,omitempty" doc:"representative, individual, staff, administrator or nonmember"`
	Active      *bool       `json:"active,omitempty" doc:"whether they are active, which their IdP can change again"`
	Suspended   *bool       `json:"suspended,omitempty" doc:"whether they are shut out, whatever their IdP says"`
	Kept        *bool       `json:"kept,omitempty" doc:"whether a released user stays although the new IdP never sends them"`
	TakeAddress bool        `json:"take_address,omitempty" doc:"take the address from the user who has it"`
	// GivenName and FamilyName are parts of the name. A new name without them has none.
	GivenName, FamilyName *string `json:"-"`
}

// Add adds a user whom no connection manages. It admits them, or is refused.
func Add(ctx context.Context, s *access.Session, in Change) (Info, error) {
	var id string
	before := s.View
	err := s.Do(ctx, access.ManageUsers, func(tx *rules.Tx) error {
		u := tx.NewAccount(model.Representative, "")
		id = u.UserID
		return editSingly(tx, &u, in)
	})
	if err != nil {
		return Info{}, err
	}
	discloseWaived(s, before, id)
	return Get(s, id)
}

// Edit changes a user. A new address, company or kind, or a reactivation,
// admits them or is refused; it is never flagged or held. Only reactivating
// someone who may be another person than who left opens a review, which asks that.
//
// For a user whom a connection manages, a new address stands until the IdP
// sends a different one, and a name or active until it next sends a change.
// A company that the connection doesn't serve releases the user from it.
func Edit(ctx context.Context, s *access.Session, id string, change Change) (Info, error) {
	before := s.View
	err := s.Do(ctx, access.ManageUsers, func(tx *rules.Tx) error {
		stored, err := tx.FindUser(id)
		if err != nil {
			return err
		}
		u := *stored
		return editSingly(tx, &u, change)
	})
	if err != nil {
		return Info{}, err
	}
	discloseWaived(s, before, s.View.UserMeant(id))
	return Get(s, id)
}

// Delete removes a user whom no connection manages.
func Delete(ctx context.Context, s *access.Session, id string) error {
	return s.Do(ctx, access.ManageUsers, func(tx *rules.Tx) error {
		u, err := tx.FindUser(id)
		if err != nil {
			return err
		}
		if u.Connection != "" {
			return query.Fail(query.ErrConflict, "the connection %s manages this user and would create them again: suspend them, or remove them in that identity provider", u.Connection)
		}
		tx.RemoveAccount(u)
		return nil
	})
}

// editSingly is EditTx for an admin who has looked at this very user.
func editSingly(tx *rules.Tx, u *model.Account, change Change) error {
	was := u.Wanted
	if err := EditTx(tx, u, change); err != nil {
		return err
	}
	if u.Wanted != was && u.Kind == model.Nonmember && !u.Demoted && !u.SignedUp && query.Sender(u) == "" {
		companies.KeepAsContact(tx, u)
	}
	return nil
}

// EditTx applies an admin's edit to a new user or a copy of a stored one, and saves it.
func EditTx(tx *rules.Tx, u *model.Account, change Change) error {
	if err := fillIn(tx.View, u, change); err != nil {
		return err
	}
	if model.Accounts.Get(tx, u.SCIMID) == nil && u.Wanted == "" && u.Profile.Name == "" {
		return query.Fail(query.ErrInvalid, "a user needs an email or a name")
	}
	return tx.SaveEdit(u, rules.Edit{GivesEmail: change.Email != nil, Take: change.TakeAddress, Suspended: change.Suspended})
}

// fillIn checks an edit's values and copies them to u.
func fillIn(v query.View, u *model.Account, change Change) (err error) {
	if change.Email != nil {
		if u.Email, u.Wanted = strings.TrimSpace(*change.Email), ""; u.Email != "" {
			if u.Wanted, err = query.TypedAddress(u.Email); err != nil {
				return err
			}
		}
	}
	if err := fillInName(&u.Profile, change); err != nil {
		return err
	}
	if change.Company != nil && *change.Company != u.Company {
		if u.Company = *change.Company; u.Company != "" {
			if err := companies.CheckJoinable(v, u.Company); err != nil {
				return err
			}
		}
	}
	query.Assign(&u.Kind, change.Kind)
	query.Assign(&u.Active, change.Active)
	if query.Assign(&u.Kept, change.Kept); u.Kept && u.ReleasedBy == "" {
		return query.Fail(query.ErrInvalid, "only a user whom a retired connection released can be kept")
	}
	return query.CheckKind(u.Kind)
}

func fillInName(p *model.Profile, change Change) (err error) {
	set := func(to, given *string) {
		if given != nil && err == nil {
			*to, err = query.CleanLine("the user's name", *given)
		}
	}
	before := p.Name
	if set(&p.Name, change.Name); p.Name != before {
		p.GivenName, p.FamilyName = "", ""
	}
	set(&p.GivenName, change.GivenName)
	set(&p.FamilyName, change.FamilyName)
	return err
}

// Transfer moves one person to another company under the same id, with a
// new address unless email is "". If their connection doesn't serve that
// company, it loses them, and the company's own IdP can adopt them.
func Transfer(ctx context.Context, s *access.Session, id, company, email string, takeAddress bool) (Info, error) {
	if err := s.Require(access.ManageUsers); err != nil {
		return Info{}, err
	}
	if company == "" {
		return Info{}, query.Fail(query.ErrInvalid, "say which company to transfer the user to")
	}
	change := Change{Company: &company, TakeAddress: takeAddress}
	if email != "" {
		change.Email = &email
	}
	return Edit(ctx, s, id, change)
}
