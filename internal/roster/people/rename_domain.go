package people

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// DomainRename is a company's move from one domain to another.
type DomainRename struct {
	From        string `json:"-"`
	To          string `json:"to"`
	KeepOld     bool   `json:"keep_old,omitempty" doc:"go on accepting the old domain, as for a transition"`
	AllowShared bool   `json:"allow_shared,omitempty" doc:"accept a public mail provider, where anyone can get an address"`
}

// Renamed says what a rename did to the addresses at or below the old domain.
type Renamed struct {
	// Rewritten counts the users who got the new domain, and Managed those who wait for their IdP to send it.
	Rewritten, Managed int
	// Skipped has the users whose address stays although no IdP manages it.
	Skipped []Skipped
}

// Skipped is a user or a review that a command on many passed over.
type Skipped struct {
	ID, Email, Why string
	Remedy         query.Remedy
}

// RenameDomain lists the new domain in place of the old, and rewrites the addresses of the company's contacts and of its
// users whom no IdP manages. The old one goes last, so a rename that was cut off can be given again.
func RenameDomain(ctx context.Context, s *access.Session, company string, in DomainRename) (result Renamed, err error) {
	to, invalid := query.TypedDomain(in.To)
	step := func(do func(renaming) error) func(*rules.Tx) error {
		return func(tx *rules.Tx) error {
			old, err := tx.FindDomain(company, in.From)
			if err = cmp.Or(err, invalid); err != nil {
				return err
			}
			return do(renaming{tx, old, to})
		}
	}
	// Those who wait at the new domain come first.
	if err := s.Do(ctx, access.ManageCompanies, step(func(r renaming) error { return r.begin(in) })); err != nil {
		return result, err
	}
	var accounts []string
	for u := range model.AccountsByCompany.Equal(s.View, company).All() {
		accounts = append(accounts, u.SCIMID)
	}
	for part := range slices.Chunk(accounts, s.Roster.Options.Part) {
		if err := s.DoPart(ctx, access.ManageCompanies, step(func(r renaming) error { r.users(part, &result); return nil })); err != nil {
			return Renamed{}, err
		}
	}
	err = s.Do(ctx, access.ManageCompanies, step(func(r renaming) error {
		if r.contacts(); !in.KeepOld {
			companies.RemoveDomainTx(r.Tx, r.old)
		}
		r.ClearAlert(companies.AlertBounces, (&model.Tally{Company: company, Domain: r.old.Domain}).Subject())
		r.Audit(model.Event{Action: "domain.rename", Company: company, Detail: fmt.Sprintf("from %s to %s, for %s", r.old.Domain, to, query.CountOf(result.Rewritten, "user"))})
		return nil
	}))
	return result, err
}

func (r renaming) begin(in DomainRename) error {
	if r.to == r.old.Domain {
		return query.Fail(query.ErrInvalid, "the new domain is the old one")
	}
	// The new domain may be listed already, to settle reviews. It must cover no less than the old did.
	listed := model.Domains.Get(r, model.DomainKey(r.to, r.old.Company))
	return companies.AddDomainTx(r.Tx, r.old.Company, companies.DomainInput{Domain: in.To, Exact: r.old.Exact && (listed == nil || listed.Exact), AllowShared: in.AllowShared})
}

type renaming struct {
	*rules.Tx
	old *model.AcceptedDomain
	to  policy.Domain
}

// rewrite returns an address at the new domain. It is false for one that the old domain doesn't own.
func (r renaming) rewrite(a policy.Address) (string, bool) {
	if !slices.Contains(r.Owners(a.Domain()), r.old) {
		return "", false
	}
	return strings.TrimSuffix(string(a), string(r.old.Domain)) + string(r.to), true
}

func (r renaming) users(accounts []string, result *Renamed) {
	for _, id := range accounts {
		stored := model.Accounts.Get(r, id)
		if stored == nil || stored.Spare || stored.Company != r.old.Company {
			continue
		}
		email, ok := r.rewrite(stored.Wanted)
		if !ok {
			continue
		}
		if stored.Connection != "" {
			result.Managed++
			continue
		}
		if err := r.user(*stored, email); err != nil {
			result.Skipped = append(result.Skipped, Skipped{ID: stored.UserID, Email: stored.Email, Why: query.RefusalIn(err).Message})
		} else {
			result.Rewritten++
		}
	}
}

// user gives u a new email. That is an admin's edit, which admits, so it is refused wherever nobody has decided that.
func (r renaming) user(u model.Account, email string) error {
	if u.Admission != model.Admitted || r.ReviewOf(&u) != nil || r.IsIn(&u) && u.Address != u.Wanted {
		return errors.New("the user is held, flagged or rejected")
	}
	if r.HadAddress(u.UserID, u.Wanted) && !slices.Contains(r.Fallbacks(&u), u.Wanted) {
		return errors.New("the email has since been another user's")
	}
	a, err := query.TypedAddress(email)
	if err != nil {
		return err
	}
	// An IdP's user must get the address, or its deactivation would leave this one in their place.
	if twin := query.First(query.Where(r.AccountsAt(a, ""), func(o *model.Account) bool {
		return o.Connection != "" && r.CountsIn(u.Company, r.Bearing(o, a))
	})); twin != nil {
		return fmt.Errorf("the connection %s has a user at %s already, %s: if that is the same person, delete this one", twin.Connection, a, twin.UserID)
	}
	if r.IsBarred(&u, a) {
		return errors.New(rules.Explain(r.Tx.View, &u, a, policy.Barred))
	}
	return EditTx(r.Tx, &u, Change{Email: &email})
}

// rewriteValid is rewrite for a result that is dropped if it is too long to be an address.
func (r renaming) rewriteValid(a policy.Address) (policy.Address, bool) {
	email, ok := r.rewrite(a)
	moved, err := policy.ParseAddress(email)
	return moved, ok && err == nil
}

// contacts rewrites those who are only an address. One who is a user goes where that user has gone.
func (r renaming) contacts() {
	c := *model.Companies.Get(r, r.old.Company)
	c.Contacts = slices.Clone(c.Contacts)
	for i, contact := range c.Contacts {
		a, ok := r.rewriteValid(contact.Email)
		if ok && (contact.User == "" && !r.ContactLeft(c.Slug, contact) || r.LastAddress(contact.User) == a) {
			c.Contacts[i].Email = a
		}
	}
	model.Companies.Put(r.Draft, &c)
}
