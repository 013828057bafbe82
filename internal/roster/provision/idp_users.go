package provision

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Assertion is a whole user as an IdP states them.
type Assertion struct {
	UserName   string
	ExternalID string
	Emails     []policy.Email
	// Active is true for a new user if it is nil, and otherwise stays as it is.
	Active  *bool
	Profile model.Profile
	// Document is the SCIM resource without id, meta, active, groups and
	// password. The same resource must give the same bytes.
	Document json.RawMessage
}

// Pushed is the result of a create or a replace.
type Pushed struct {
	User *model.Account
	// Outcome is for the request log. The IdP is not told it.
	Outcome policy.Outcome
}

// push is an Assertion with all the work done that needs no state.
type push struct {
	asserted *model.Asserted
	claim    policy.Address
	active   *bool
	profile  model.Profile
}

func (a Assertion) prepare() (push, error) {
	if strings.TrimSpace(a.UserName) == "" {
		return push{}, query.Fail(query.ErrInvalid, "userName is required")
	}
	var doc bytes.Buffer
	if err := json.Compact(&doc, a.Document); err != nil {
		return push{}, fmt.Errorf("the user's document: %w", err)
	}
	asserted := &model.Asserted{UserName: a.UserName, ExternalID: a.ExternalID, Email: policy.ChooseEmail(a.Emails, a.UserName), Document: model.NewDocument(doc.String())}
	for _, e := range a.Emails {
		if e.Value != "" {
			asserted.Emails = append(asserted.Emails, model.Fold(e.Value))
		}
	}
	claim, _ := policy.ParseAddress(asserted.Email) // an invalid address is judged as none
	return push{asserted, claim, a.Active, a.Profile}, nil
}

// CreateUser adds a user, adopts the unmanaged one who has the address, or gives a new account to one whom the connection creates again.
func (c *IdP) CreateUser(ctx context.Context, a Assertion) (Pushed, error) {
	return c.push(ctx, a, func(tx *rules.Tx, in push) (model.Account, string, error) {
		connection := model.Connections.Get(tx, c.name)
		u := tx.NewAccount(connection.Kind, connection.Company)
		if tx.OfFormerCompany(&u) {
			return u, "", query.Fail(query.ErrForbidden, "this connection's company is not a member of the association, so it can't add users")
		}
		u.Connection, u.Asserted, u.Profile, u.Email, u.Wanted = c.name, in.asserted, in.profile, strings.TrimSpace(in.asserted.Email), in.claim
		action := "user.create"
		found := rules.Adoptable(tx.View, connection, in.claim)
		if found == nil {
			found = rules.AdoptableByEntry(tx.View, connection, &u)
		}
		// A leaver's own signup, which is held, must not come between them and their user. Nor must any user come between them and their suspension.
		if tx.Revive(&u, found != nil && found.Address == in.claim) {
			action = "user.return"
		} else if found != nil {
			u, action = *found, "user.adopt"
			u.Active = true
			// From now on the IdP says which of its groups they are in.
			tx.Ungroup(&u, func(g *model.Group) bool { return !g.Released })
		}
		u.Connection, u.ReleasedBy, u.SignedUp = c.name, "", false
		return u, action, nil
	})
}

// ReplaceUser states a user anew. With ErrStale, Refresh and compute the user again.
func (c *IdP) ReplaceUser(ctx context.Context, id string, version int64, a Assertion) (Pushed, error) {
	return c.push(ctx, a, func(tx *rules.Tx, _ push) (model.Account, string, error) {
		u, err := managedUser(tx.View, c.name, id, version)
		if err != nil {
			return model.Account{}, "", err
		}
		return *u, "user.update", nil
	})
}

// DeleteUser removes a user. Their userName and address are free afterwards.
func (c *IdP) DeleteUser(ctx context.Context, id string, version int64) error {
	return c.Commit(ctx, true, func(tx *rules.Tx) error {
		u, err := managedUser(tx.View, c.name, id, version)
		if err != nil {
			return err
		}
		u = tx.YieldToTwin(u)
		watchPace(tx, c.name, u, nil)
		tx.RemoveAccount(u)
		tx.ClearAlertFor(query.AlertUpdateRefused, c.name, u.UserID)
		return nil
	})
}

func managedUser(v query.View, connection, id string, version int64) (*model.Account, error) {
	u := userOf(v, connection, id)
	if u == nil {
		return nil, query.Fail(query.ErrNotFound, "there is no user %.80q", id)
	}
	return u, checkVersion(version, u.Version)
}

// heavyDocument is the size from which storing one takes as long as a part of a large command.
const heavyDocument = 32 << 10

// push applies an assertion to the user whom subject picks, and records a refusal.
func (c *IdP) push(ctx context.Context, a Assertion, subject func(*rules.Tx, push) (model.Account, string, error)) (Pushed, error) {
	in, err := a.prepare()
	if err != nil {
		return Pushed{}, err
	}
	var u model.Account
	commit := c.Commit
	if len(a.Document) > heavyDocument {
		commit = c.CommitHeavy
	}
	err = commit(ctx, a.Active != nil && !*a.Active, c.withinLimits(func(tx *rules.Tx) (err error) {
		var action string
		if u, action, err = subject(tx, in); err != nil {
			return err
		}
		if err := assert(tx, &u, in, action); err != nil {
			return err
		}
		return checkAccount(tx, &u, c.Roster.Options.Limits)
	}))
	if refusal, ok := errors.AsType[*query.Error](err); ok && errors.Is(err, query.ErrRefused) {
		c.recordRefusal(ctx, &u, refusal.Reason)
	}
	if err != nil {
		return Pushed{}, c.tell(ctx, err)
	}
	stored := c.User(u.SCIMID)
	return Pushed{stored, c.View.Outcome(stored)}, nil
}

// assert applies what an IdP says to u, judges the result if that is called for, and saves it.
func assert(tx *rules.Tx, u *model.Account, in push, action string) error {
	if other := tx.UserNamed(u.Connection, in.asserted.UserName); other != nil && other.SCIMID != u.SCIMID {
		return query.Fail(query.ErrConflict, "a user with the userName %.200q exists already", in.asserted.UserName)
	}
	stored := model.Accounts.Get(tx, u.SCIMID)
	if stored != nil && stored.Connection != "" && in.active != nil && !*in.active {
		stored = tx.YieldToTwin(stored)
		*u = *stored
	}
	if u.Asserted == nil || u.Asserted.Email != in.asserted.Email {
		u.Email, u.Wanted = strings.TrimSpace(in.asserted.Email), in.claim
	}
	query.Assign(&u.Active, in.active)
	if stored == nil || stored.Active != u.Active || !reflect.DeepEqual(u.Asserted, in.asserted) {
		u.Asserted, u.Profile = in.asserted, in.profile
		var out policy.Outcome
		doubted := stored != nil && !u.Spare && tx.CompareWithLeaver(stored, u)
		switch doubted = tx.HoldLookalike(stored, u) || doubted; {
		case stored == nil || stored.Active != u.Active || stored.Wanted != u.Wanted:
			out = tx.Judge(u, rules.ByRequest)
		case stored.Connection != u.Connection || doubted || !slices.Equal(stored.OtherAddresses(), u.OtherAddresses()):
			out = tx.Judge(u, rules.ByCircumstance)
		}
		if out.Verdict == policy.Reject {
			return query.Refuse(out.Reason, "%s", rules.ExplainToIdP(u))
		}
		if !u.Active {
			out = policy.Outcome{}
		}
		tx.Touch(u)
		tx.SaveAccount(u)
		tx.AuditUser(rules.ActivityAction(action, stored, u), u, out, rules.DescribeEdit(stored, u))
		watchPace(tx, u.Connection, stored, u)
		if moved := stored != nil && stored.Admission != model.Pending && stored.Wanted.Domain() != u.Wanted.Domain(); u.Active && !u.Spare && (moved || out.Reason != "") {
			companies.WatchDomain(tx, u)
		}
	}
	forgetRefusal(tx, u)
	tx.ClearAlertFor(query.AlertUpdateRefused, u.Connection, u.UserID)
	return nil
}
