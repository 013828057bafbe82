package policy

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Level says at which moments addresses are checked against accepted domains.
// Each level checks all that the one before it does.
type Level string

// The enforcement levels.
const (
	LevelNever  Level = "never"
	LevelSignup Level = "signup"
	LevelUser   Level = "user"
	LevelAdmin  Level = "admin"
)

var levels = []Level{LevelNever, LevelSignup, LevelUser, LevelAdmin}

// Moment is the way by which an address arrives.
type Moment int

// The moments, in the order in which the levels come to check them.
const (
	// AtSignup is a new user's address, and each later one until a signup is accepted or approved.
	AtSignup Moment = iota + 1
	// AtChange is a new address from a user or their identity provider.
	AtChange
	// AtAdmin is an address that an admin or a company's contact enters or approves.
	AtAdmin
)

// Checks reports whether addresses that arrive at m are checked at this level.
func (l Level) Checks(m Moment) bool { return slices.Index(levels, l) >= int(m) }

// Policy is an association's enforcement settings.
type Policy struct {
	Level Level `json:"level"`
	// OnMismatch is the verdict for a checked address outside the company's domains: Reject, Flag or Hold.
	OnMismatch Verdict `json:"on_mismatch"`
	// ModerateSignups holds every signup that would otherwise take effect.
	ModerateSignups bool `json:"moderate_signups"`
	// UniqueDomains keeps a domain from being listed by two companies.
	UniqueDomains bool `json:"unique_domains"`
	// SignupForm turns on the public pages.
	SignupForm bool `json:"signup_form"`
	// SelectCompany has applicants pick their company instead of being matched by domain.
	SelectCompany bool `json:"select_company"`
}

// Default returns the policy of a new installation.
func Default() Policy {
	return Policy{Level: LevelUser, OnMismatch: Hold, UniqueDomains: true}
}

// Validate reports an unknown value or a contradiction.
func (p Policy) Validate() error {
	switch {
	case !slices.Contains(levels, p.Level):
		return fmt.Errorf("level %.40q is unknown: use never, signup, user or admin", p.Level)
	case !slices.Contains([]Verdict{Reject, Flag, Hold}, p.OnMismatch):
		return fmt.Errorf("on_mismatch %.40q is unknown: use reject, flag or hold", p.OnMismatch)
	case p.Level == LevelAdmin && p.OnMismatch == Flag:
		return errors.New("level admin lets no mismatched address take effect, and flagging lets every one: use hold or reject, or level user")
	}
	return nil
}

// Override is what one company has in place of the association's policy. What is empty is as the association has it.
type Override struct {
	Level           Level   `json:"level,omitempty" doc:"where its addresses are checked: never, signup, user or admin"`
	OnMismatch      Verdict `json:"on_mismatch,omitempty" doc:"the verdict for an address outside its domains: reject, flag or hold"`
	ModerateSignups *bool   `json:"moderate_signups,omitempty" doc:"hold each of its signups for review"`
}

// IsZero reports whether it changes nothing.
func (o Override) IsZero() bool { return o == Override{} }

// With returns the policy for a company.
func (p Policy) With(o Override) Policy {
	p.Level, p.OnMismatch = cmp.Or(o.Level, p.Level), cmp.Or(o.OnMismatch, p.OnMismatch)
	if o.ModerateSignups != nil {
		p.ModerateSignups = *o.ModerateSignups
	}
	return p
}

// Source says whose a policy is.
type Source string

// The sources of a policy. It is the company's if any part is.
const (
	OfAssociation Source = "association"
	OfCompany     Source = "company"
)

// Applied is the part of a policy that gave a verdict.
type Applied struct {
	Source          Source  `json:"source" doc:"company if it has a policy of its own, and otherwise association"`
	Level           Level   `json:"level,omitempty"`
	OnMismatch      Verdict `json:"on_mismatch,omitempty"`
	ModerateSignups bool    `json:"moderate_signups,omitempty"`
}

// Applied describes the policy for a company.
func (p Policy) Applied(o Override) Applied {
	p, source := p.With(o), OfCompany
	if o.IsZero() {
		source = OfAssociation
	}
	return Applied{source, p.Level, p.OnMismatch, p.ModerateSignups}
}

// String says whose it is, and what it has.
func (a Applied) String() string {
	text := "the association's"
	if a.Source == OfCompany {
		text = "the company's own"
	}
	if a.Level != "" {
		text += fmt.Sprintf(": level %s, %s on a mismatch", a.Level, a.OnMismatch)
	}
	if a.ModerateSignups {
		text += ", signups moderated"
	}
	return text
}
