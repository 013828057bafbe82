package people

import (
	"cmp"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Question asks what would become of an address. With neither Company nor
// Connection, the company is matched by domain.
type Question struct {
	Email      string     `json:"email"`
	Company    string     `json:"company,omitempty" doc:"as a user of this company, and not matched by domain"`
	Connection string     `json:"connection,omitempty" doc:"as pushed by this connection"`
	Kind       model.Kind `json:"kind,omitempty" doc:"as a user of this kind; by default the connection's, or representative"`
}

// Answer explains the verdicts that an address would get.
type Answer struct {
	// Address is empty if the email is invalid.
	Address policy.Address
	// Company is the one that the user would be of.
	Company string
	// Owners are the most specific accepted domains that cover the address.
	Owners []*model.AcceptedDomain
	// Holder has the address in effect, and Adopts is who a create would take over. Either may be nil.
	Holder, Adopts *model.Account
	// Standing is the Holder's.
	Standing query.UserState
	// Signup is the verdict for a new user, Change for an admitted one who
	// moves to the address, and Admin for an association admin's own edit.
	Signup, Change, Admin policy.Outcome
	// Policy gave those verdicts.
	Policy policy.Applied
	// Why explains Signup.
	Why string
	// Hints guess what is wrong with an address that matches nothing.
	Hints []companies.Hint
}

// Check explains what would become of an address. It changes nothing.
func Check(s *access.Session, q Question) (Answer, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return Answer{}, err
	}
	v := s.View
	c, err := askedConnection(v, q)
	if err != nil {
		return Answer{}, err
	}
	u := &model.Account{Kind: c.Kind, Company: c.Company, Connection: c.Name, Email: strings.TrimSpace(q.Email)}
	u.Wanted, _ = policy.ParseAddress(u.Email) // Why says what is wrong with it
	a := Answer{Address: u.Wanted, Owners: v.Owners(u.Wanted.Domain()), Holder: model.AccountByAddress.Get(v, string(u.Wanted)), Adopts: rules.Adoptable(v, c, u.Wanted)}
	if query.IsShared(c) {
		u.Company = v.PickOwner(a.Owners, c)
	}
	a.Hints, a.Policy = companies.HintsFor(v, u, u.Wanted), v.AppliedTo(u.Company)
	f, inForce := v.Facts(u, u.Wanted), v.PolicyFor(u.Company)
	f.Ambiguous, f.Full = query.IsShared(c) && len(a.Owners) > 1, rules.IsFull(v, u)
	a.Company, a.Signup, a.Admin = u.Company, inForce.Judge(policy.AtSignup, f), inForce.Permit(f)
	if f.Ambiguous = false; f.Mismatch == policy.NoCompany { // an admitted user has a company
		f = v.Facts(&model.Account{Kind: u.Kind, Company: "(any)"}, u.Wanted)
	}
	a.Change = inForce.Judge(policy.AtChange, f)

	switch {
	case a.Adopts != nil && model.SameAccount(a.Adopts, a.Holder):
		a.Signup, a.Company = v.Outcome(a.Adopts), a.Adopts.Company
		a.Why = "The email is that of a user whom no connection manages, and a push would take them over."
	case a.Signup.Reason != "":
		a.Why = rules.ExplainAll(v, u, u.Wanted, a.Signup.Reason)
	case query.ListedBy(a.Owners, u.Company):
		a.Why = "The accepted domain " + a.Owners[0].Domain.Display() + " of " + v.CompanyName(u.Company) + " covers the email."
	case f.Exempt:
		a.Why = "Domain checks apply to representatives only."
	default:
		a.Why = rules.Explain(v, u, u.Wanted, f.Mismatch) + " Signups are not checked at level " + string(inForce.Level) + "."
	}
	if a.Holder != nil {
		if a.Standing = v.StateOf(a.Holder); a.Standing == query.UserMember && !model.SameAccount(a.Adopts, a.Holder) {
			a.Why = "This is the email of a member, " + query.Called(a.Holder) + ". For anyone else who came with it: " + a.Why
		}
	}
	if status := v.CompanyStatus(a.Company); u.Kind == model.Representative && a.Company != "" && status != model.Active {
		a.Why += " " + a.Company + " is " + string(status) + ", so none of its representatives has access."
	}
	return a, nil
}

// askedConnection returns the connection that a question names, or one like what it describes.
func askedConnection(v query.View, q Question) (*model.Connection, error) {
	if q.Connection != "" {
		if q.Company != "" || q.Kind != "" {
			return nil, query.Fail(query.ErrInvalid, "a connection has its own company and kind: give either it or them")
		}
		return v.LiveConnection(q.Connection)
	}
	c := &model.Connection{Name: "(any)", Company: q.Company, Kind: cmp.Or(q.Kind, model.Representative)}
	if err := companies.CheckJoinable(v, q.Company); q.Company != "" && err != nil {
		return nil, err
	}
	return c, query.CheckKind(c.Kind)
}
