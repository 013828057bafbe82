package query

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// UserState is a word for where a user stands.
type UserState string

// The states of a user. The first that fits is theirs.
const (
	// UserMember means that the user has access, though a review may be open. Only these reach the directory and pass a gateway.
	UserMember UserState = "member"
	// UserInactive means that their IdP, an admin or their company's contact has deactivated them.
	UserInactive UserState = "inactive"
	// UserSuspended means that an admin has shut them out, whatever their IdP says.
	UserSuspended UserState = "suspended"
	// UserNonmember means that they represent a former company. Or they are admitted, and are of the kind `nonmember` or represent a
	// suspended company.
	UserNonmember UserState = "nonmember"
	// UserHeld means that they are not admitted, and a review is open.
	UserHeld UserState = "held"
	// UserRejected means that they are not admitted, by an admin's decision.
	UserRejected UserState = "rejected"
)

// standing is the one place that says where a user stands, given the account that counts and its company's status.
func standing(user model.User, u *model.Account, company model.Status) UserState {
	represents := u.Kind == model.Representative && u.Company != ""
	switch {
	case !u.Active || u.Spare:
		return UserInactive
	case user.IsSuspended():
		return UserSuspended
	case represents && !OwnsDomains(company):
		return UserNonmember
	case u.Admission == model.Pending && IsDeclined(u):
		return UserRejected
	case u.Admission == model.Pending:
		return UserHeld
	case u.Kind == model.Nonmember, u.Kind == model.Representative && company != model.Active:
		return UserNonmember
	}
	return UserMember
}

// StateOf returns where the user of an account stands.
func (v View) StateOf(u *model.Account) UserState {
	return standing(model.UserOf(v, u.UserID), u, v.statusFor(u))
}

// statusFor returns the status of an account's company. Nobody of one that has rejoined is back before they are judged.
func (v View) statusFor(u *model.Account) model.Status {
	if s := v.AwaitsReport(u); s != nil && !OwnsDomains(s.Was) {
		return s.Was
	}
	return v.CompanyStatus(u.Company)
}

// IsMember takes nil.
func (v View) IsMember(u *model.Account) bool { return u != nil && v.StateOf(u) == UserMember }

// AwaitsReport returns the sweep that has yet to tell of what an account's company has become, or nil.
func (v View) AwaitsReport(u *model.Account) *model.Sweep {
	s := model.SweepOfCompany.Get(v, u.Company)
	if s == nil || u.SCIMID <= s.After || u.Created.After(s.Began) || model.ReportedAccounts.Get(v, model.Scoped(u.Company, u.SCIMID)) != nil {
		return nil
	}
	return s
}

// IsReportedMember is IsMember as the tenures and the webhooks have it, which may lag behind the status of a large company.
func (v View) IsReportedMember(u *model.Account) bool {
	if u == nil {
		return false
	}
	if s := v.AwaitsReport(u); s != nil {
		return standing(model.UserOf(v, u.UserID), u, s.Was) == UserMember
	}
	return v.IsMember(u)
}

// IsSuspended reports whether an admin has shut a user out.
func (v View) IsSuspended(user string) bool { return model.UserOf(v, user).IsSuspended() }

// IsShutOut reports whether a user is deactivated or suspended.
func (v View) IsShutOut(u *model.Account) bool { return !u.Active || v.IsSuspended(u.UserID) }

// HasLeft reports whether a user who was of a company, or with "" of none, is no longer there.
func (v View) HasLeft(user, company string) bool {
	u := model.AccountOf(v, user)
	return u == nil || v.IsShutOut(u) || model.UserOf(v, user).LeftSinceBackup || company != "" && (u.Kind == model.Nonmember || u.Company != v.Successor(company))
}

// IsDormant reports whether an account can have no address in effect, and so needs no verdict.
func (v View) IsDormant(u *model.Account) bool { return !u.Active || u.Spare || v.OfFormerCompany(u) }

// IsIn reports whether an account's admission is in effect. It takes nil.
func (v View) IsIn(u *model.Account) bool {
	return u != nil && u.Admission != model.Pending && !v.IsDormant(u)
}

// OfFormerCompany reports whether an account represents a company that owns no domains.
func (v View) OfFormerCompany(u *model.Account) bool {
	return u.Kind == model.Representative && u.Company != "" && !OwnsDomains(v.statusFor(u))
}

// Represents returns the company of a member who is a representative, and otherwise "".
func (v View) Represents(u *model.Account) string {
	if v.IsMember(u) && u.Kind == model.Representative {
		return u.Company
	}
	return ""
}

// ReviewOf returns the open review about an account, or nil.
func (v View) ReviewOf(u *model.Account) *model.Review {
	if u.Spare {
		return nil
	}
	return model.OpenReview.Get(v, u.UserID)
}

// DecisionOn returns the decision on record about an address of u in u's present company, or nil.
func DecisionOn(u *model.Account, a policy.Address) *model.Decision {
	for _, d := range u.Decisions {
		if d.Address == a && d.Company == u.Company {
			return &d
		}
	}
	return nil
}

// IsDeclined reports whether an admin rejected the address that an account wants.
func IsDeclined(u *model.Account) bool {
	d := DecisionOn(u, u.Wanted)
	return d != nil && !d.Approved
}

// Outcome returns the verdict that stands on an account's wanted address.
func (v View) Outcome(u *model.Account) policy.Outcome {
	if r := v.ReviewOf(u); r != nil {
		return r.Outcome
	}
	if IsDeclined(u) && u.Active {
		return policy.Outcome{Verdict: policy.Hold, Reason: DecisionOn(u, u.Wanted).Reason}
	}
	return Accepted
}

// Accepted is the outcome for an address that takes effect with no question.
var Accepted = policy.Outcome{Verdict: policy.Accept}

// ReviewAbout returns u's open review if it is about this address in u's company, and otherwise nil.
func (v View) ReviewAbout(u *model.Account, a policy.Address) *model.Review {
	if r := v.ReviewOf(u); r != nil && r.Address == a && r.Company == u.Company {
		return r
	}
	return nil
}

// DecidedBy reports whether a review's decision still stands for a user, who may be nil.
func DecidedBy(u *model.Account, review string) bool {
	return u != nil && slices.ContainsFunc(u.Decisions, func(d model.Decision) bool { return d.Review == review })
}
