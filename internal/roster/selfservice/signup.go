package selfservice

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Signup is the public form as it was typed. Company counts only where the applicant picks one.
type Signup struct{ Name, Email, Company string }

// Forecast is what an applicant is told before they confirm their address. It
// rests on the domain and the policy alone, so the verdict may be stricter.
type Forecast struct {
	// Outside is set if the address is outside the company's domains, or every company's, and that matters.
	Outside bool
	// Waits is set if an admin will have to approve it.
	Waits bool
}

// SignUp mails the link that completes a signup. Until that is followed there is no user.
func (pub *Public) SignUp(ctx context.Context, in Signup) (forecast Forecast, err error) {
	l := model.Link{Purpose: model.ToSignUp}
	if l.Name, err = typedName("your name", in.Name); err != nil {
		return forecast, err
	}
	if l.To, err = query.TypedAddress(in.Email); err != nil {
		return forecast, err
	}
	err = whileOpen(ctx, &pub.Handle, false, func(tx *rules.Tx) error {
		l.Company = pickedCompany(tx.View, in.Company)
		if _, forecast, err = companyForSignup(tx.View, l.To, l.Company); err != nil {
			return err
		}
		return sendLink(tx, l)
	})
	return forecast, err
}

func typedName(what, typed string) (string, error) {
	name, err := query.CleanLine(what, typed)
	if err == nil && name == "" {
		err = query.Fail(query.ErrInvalid, "%s is missing", what)
	}
	return name, err
}

// pickedCompany returns the company that an applicant named, or "" while applicants don't pick one.
func pickedCompany(v query.View, named string) string {
	if query.PicksCompany(v.Policy()) {
		return named
	}
	return ""
}

// companyForSignup returns the company of someone who signs up, "" if there is none, or refuses them.
func companyForSignup(v query.View, a policy.Address, picked string) (company string, f Forecast, err error) {
	company = v.Successor(picked)
	switch {
	case picked == "" && !query.PicksCompany(v.Policy()):
		company = v.PickOwner(v.Owners(a.Domain()), nil)
	case v.CompanyStatus(company) != model.Active:
		return "", f, query.Fail(query.ErrInvalid, "choose your company from the list")
	}
	u := &model.Account{Kind: model.Representative, Company: company}
	f, err = forecast(v, u, a, policy.AtSignup)
	if picked != "" && v.PolicyFor(company).Level.Checks(policy.AtSignup) && !query.ListedBy(v.Owners(a.Domain()), company) {
		err = query.Refuse(policy.UnlistedDomain, "the domain %s is not one that %s uses here: give your email at that company, or ask its contact to have the domain added",
			a.Domain().Display(), v.CompanyName(company))
	}
	return company, f, err
}

// forecast judges the domain of an address, and nothing that would tell whether
// the address is known. It reads the same whoever else may own the domain.
func forecast(v query.View, u *model.Account, a policy.Address, m policy.Moment) (Forecast, error) {
	all := v.Facts(u, a)
	f := policy.Facts{Mismatch: all.Mismatch, Exempt: all.Exempt}
	if f.Mismatch == policy.OtherCompany {
		f.Mismatch = policy.UnlistedDomain
	}
	out := v.PolicyFor(u.Company).Judge(m, f)
	if out.Verdict == policy.Reject {
		return Forecast{}, refuseOutside(a)
	}
	return Forecast{Outside: f.Mismatch != "" && out.Verdict != policy.Accept && out.Reason == f.Mismatch, Waits: out.Verdict == policy.Hold}, nil
}

func refuseOutside(a policy.Address) error {
	return query.Refuse(policy.UnlistedDomain, "the domain %s is not accepted here: use a company email", a.Domain().Display())
}

// signUp adds the user whom a confirmed signup describes, unless the address has one.
func signUp(tx *rules.Tx, l *model.Link) (u *model.Account, known bool, err error) {
	company, _, err := companyForSignup(tx.View, l.To, pickedCompany(tx.View, l.Company))
	if err != nil {
		return nil, false, err
	}
	if u := registered(tx.View, l.To, company); u != nil {
		promiseOutcome(tx, u, l.To)
		feed.MailStanding(tx, u, l.To)
		return u, true, nil
	}
	u = new(tx.NewAccount(model.Representative, company))
	u.Profile.Name, u.SignedUp = l.Name, true
	return u, false, claim(tx, u, l.To)
}

// registered returns the user who has an address, or who already asks for it in a company.
func registered(v query.View, a policy.Address, company string) *model.Account {
	if holder := model.AccountByAddress.Get(v, string(a)); holder != nil {
		return holder
	}
	return query.First(query.Where(v.AccountsAt(a, ""), func(u *model.Account) bool { return u.Active && u.Company == company }))
}

// claim gives a new user, or a copy of a stored one, an address whose link was
// followed. It judges and saves them, and has them told the outcome.
func claim(tx *rules.Tx, u *model.Account, a policy.Address) error {
	stored, earlier := model.Accounts.Get(tx, u.SCIMID), tx.ReviewOf(u)
	u.Email, u.Wanted = string(a), a
	out := tx.Judge(u, rules.ByRequest)
	if out.Verdict == policy.Reject {
		return refuseOutside(a)
	}
	feed.PromiseOutcome(tx, tx.ReviewOf(u))
	if tx.ReviewOf(u) != nil || !tx.IsDormant(u) && (earlier == nil || !earlier.OwesMail) { // else the end of that review tells them
		feed.MailStanding(tx, u, a)
	}
	action := "user.update"
	if stored == nil {
		action = "user.create"
		tx.Touch(u)
	}
	tx.SaveAccount(u)
	tx.AuditUser(action, u, out, rules.DescribeEdit(stored, u))
	return nil
}
