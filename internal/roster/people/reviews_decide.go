package people

import (
	"context"
	"errors"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Approval is what may go with approving a review.
type Approval struct {
	Note        string `json:"note,omitempty" doc:"why, for the record"`
	Company     string `json:"company,omitempty" doc:"on approval, place the user in this company"`
	AddDomain   bool   `json:"add_domain,omitempty" doc:"on approval, also accept the address's domain for the company (needs the admin role)"`
	TakeAddress bool   `json:"take_address,omitempty" doc:"on approval, take the address from the user who has it"`
}

func (a Approval) needs() access.Permission {
	if a.AddDomain {
		return access.ManageCompanies
	}
	return access.DecideReviews
}

// Approve puts a review's address in effect.
func Approve(ctx context.Context, s *access.Session, id string, a Approval) (ReviewInfo, error) {
	return decide(ctx, s, id, a.needs(), func(tx *rules.Tx) error { return approve(tx, id, rules.NewID(), a) })
}

// Reject keeps a review's address from being in effect. A signup is left
// unadmitted. After a change, the user keeps or gets back an earlier
// address if they may still have one, and is otherwise unadmitted. Rejecting an other_person review makes a new user of the person.
func Reject(ctx context.Context, s *access.Session, id, note string) (ReviewInfo, error) {
	return decide(ctx, s, id, access.DecideReviews, func(tx *rules.Tx) error { return reject(tx, id, rules.NewID(), note) })
}

// Reopen withdraws a decision that still stands. What is in effect stays until the next one.
func Reopen(ctx context.Context, s *access.Session, id string) (ReviewInfo, error) {
	return decide(ctx, s, id, access.DecideReviews, func(tx *rules.Tx) error { return tx.Reopen(id) })
}

func decide(ctx context.Context, s *access.Session, id string, needs access.Permission, f func(*rules.Tx) error) (ReviewInfo, error) {
	if err := s.Do(ctx, needs, f); err != nil {
		return ReviewInfo{}, err
	}
	return Review(s, id)
}

// openReview returns a review that is still to be decided, and a copy of its user.
func openReview(v query.View, id string) (*model.Review, *model.Account, error) {
	r, err := query.Find(v, model.Reviews, "review", id)
	if err != nil {
		return nil, nil, err
	}
	switch when := r.Closed.Format("2006-01-02 15:04 MST"); r.State {
	case model.Open:
	case model.Settled:
		return nil, nil, query.Fail(query.ErrConflict, "this review closed by itself at %s. %s", when, r.Note)
	default:
		return nil, nil, query.Fail(query.ErrConflict, "this review was already %s by %s at %s", r.State, r.ClosedBy, when)
	}
	u := *model.AccountOf(v, r.User)
	return r, &u, nil
}

// approve changes nothing if it refuses, so that a command on many can go on. Those of one batch are undone together.
func approve(tx *rules.Tx, id, batch string, a Approval) error {
	r, u, err := openReview(tx.View, id)
	if err != nil {
		return err
	}
	note, err := query.CleanNote(a.Note)
	if err != nil {
		return err
	}
	before, takes := *u, a.TakeAddress && tx.IsTaken(u, r.Address)
	if a.Company != "" && a.Company != u.Company {
		if err := companies.CheckJoinable(tx.View, a.Company); err != nil {
			return err
		}
		if c := model.Connections.Get(tx, u.Connection); c != nil && !query.Serves(c, a.Company) {
			return query.Refuse(policy.OtherCompany, "the connection %s manages this user and doesn't serve %s. Changing the user's company moves them, and releases them from it.", c.Name, a.Company)
		}
		u.Company = a.Company
	}
	if a.AddDomain {
		// The domain answers every other refusal of admit. This one must not leave it added.
		if tx.IsTaken(u, r.Address) && !a.TakeAddress {
			return rules.RefuseGrant(tx.View, u, r.Address, policy.AddressTaken)
		}
		if err := addDomainOf(tx, u, r.Address); err != nil {
			return err
		}
	}
	if err := tx.Approve(u, r, a.TakeAddress, note); err != nil {
		return err
	}
	if !a.AddDomain && !takes {
		tx.AllowUndo(id, batch, &before)
	}
	return nil
}

// addDomainOf lists an address's domain for u's company, unless that covers it already.
func addDomainOf(tx *rules.Tx, u *model.Account, a policy.Address) error {
	switch {
	case a == "":
		return query.Refuse(policy.NoAddress, "the user has no valid address, so there is no domain to add")
	case u.Company == "":
		return query.Refuse(policy.NoCompany, "say which company to add %s to", a.Domain())
	case query.ListedBy(tx.Owners(a.Domain()), u.Company):
		return nil
	}
	err := companies.AddDomainTx(tx, u.Company, companies.DomainInput{Domain: string(a.Domain())})
	if errors.Is(err, query.ErrConflict) { // to the caller, a conflict would mean that the review is closed
		return query.WithRemedy(query.RefusalIn(err).Remedy, query.Refuse(policy.OtherCompany, "%s", query.RefusalIn(err).Message))
	}
	return err
}

func reject(tx *rules.Tx, id, batch, note string) error {
	r, u, err := openReview(tx.View, id)
	if err != nil {
		return err
	}
	if note, err = query.CleanNote(note); err != nil {
		return err
	}
	before := *u
	tx.Reject(u, r, note)
	tx.AllowUndo(id, batch, &before)
	return nil
}
