package selfservice

import (
	"context"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

const publicActor = "form"

// Public is the handle of anyone at all, for one request. Nothing that it
// answers depends on whether an address is known, until a link that was mailed
// to that address is followed.
type Public struct{ access.Handle }

// NewPublic returns the handle for the public pages, or ErrClosed.
func NewPublic(ctx context.Context, r *access.Roster) (*Public, error) {
	p := &Public{access.Handle{Roster: r, Holder: publicActor}}
	if err := p.Refresh(ctx); err != nil {
		return nil, err
	}
	if !r.Options.CanMail || !p.View.Policy().SignupForm {
		return nil, query.ErrClosed
	}
	return p, nil
}

// whileOpen carries out a command unless the public pages were closed while it waited.
func whileOpen(ctx context.Context, h *access.Handle, urgent bool, f func(*rules.Tx) error) error {
	return h.Commit(ctx, urgent, func(tx *rules.Tx) error {
		if !tx.Policy().SignupForm {
			return query.ErrClosed
		}
		return f(tx)
	})
}

// Choice is a company as the signup form lists it.
type Choice struct{ Slug, Name string }

// Choices returns the companies to pick from by name, and false if the address finds the company.
func (pub *Public) Choices() (choices []Choice, pick bool) {
	if !query.PicksCompany(pub.View.Policy()) {
		return nil, false
	}
	for _, c := range pub.View.CompaniesByName(func(c *model.Company) bool { return c.Status == model.Active }) {
		choices = append(choices, Choice{c.Slug, c.Name})
	}
	return choices, true
}

// AskForOwnPage mails a user the link to their own page.
func (pub *Public) AskForOwnPage(ctx context.Context, email string) error {
	return pub.askToEnter(ctx, email, model.ToOwnPage, func(v query.View, a policy.Address) bool { return userOfMailbox(v, a) != nil })
}

// AskForPortal mails a contact the link to their company's portal.
func (pub *Public) AskForPortal(ctx context.Context, email string) error {
	return pub.askToEnter(ctx, email, model.ToPortal, func(v query.View, a policy.Address) bool { return companiesOfContact(v, a) != nil })
}

// askToEnter stores a link for an unknown address too, and only leaves out the
// mail. So the answer, the commit that it waits for and the limit are the same.
func (pub *Public) askToEnter(ctx context.Context, email string, purpose model.LinkPurpose, known func(query.View, policy.Address) bool) error {
	a, err := query.TypedAddress(email)
	if err != nil {
		return err
	}
	return whileOpen(ctx, &pub.Handle, false, func(tx *rules.Tx) error {
		l, err := addLink(tx, model.Link{Purpose: purpose, To: a})
		if err == nil && known(tx.View, a) {
			mailLink(tx, l)
		}
		return err
	})
}

// companiesOfContact returns the companies whose portal is open to an address.
func companiesOfContact(v query.View, a policy.Address) (choices []Choice) {
	for _, c := range v.CompaniesByName(func(c *model.Company) bool { return query.SpeaksFor(c, a) }) {
		choices = append(choices, Choice{c.Slug, c.Name})
	}
	return choices
}

// LinkInfo is what following a link would do.
type LinkInfo struct {
	Purpose model.LinkPurpose
	To      policy.Address
	// Name is the person's and Company the name of theirs, as far as the form gave them.
	Name, Company string
	Applying      *model.Applying
	// Portals are those that a link ToPortal opens.
	Portals []Choice
}

// Link describes a link without using it up, since mail scanners open links too.
func (pub *Public) Link(secret string) (LinkInfo, error) {
	v := pub.View
	l, err := liveFormLink(v, secret, pub.Roster.Now())
	if err != nil {
		return LinkInfo{}, err
	}
	info := LinkInfo{Purpose: l.Purpose, To: l.To, Name: l.Name, Company: v.CompanyName(v.Successor(l.Company)), Applying: l.Applying}
	if l.Purpose == model.ToPortal {
		if info.Portals = companiesOfContact(v, l.To); info.Portals == nil {
			return LinkInfo{}, errDeadLink
		}
	}
	return info, nil
}

// Followed is what came of following a link.
type Followed struct {
	Purpose model.LinkPurpose
	// Standing is set for every purpose but ToApply and ToPortal.
	Standing *OwnStanding
	// Known says that a signup or an invitation added nobody, because the address had a user.
	Known bool
	// Pass opens the user's own page or the portal. It is empty if the link gives no such right.
	Pass string
	// Visit is set with Standing, and shows it again. Where there is a Pass, it is the same.
	Visit string
	// Proofs are the DNS records that would back an application.
	Proofs []companies.ProofInfo
}

// Follow uses a link up and does what it stands for, under the rules as they
// are now. A refusal leaves it unused. A link ToPortal takes the slug of one of
// its Portals, or "" for the first.
func (pub *Public) Follow(ctx context.Context, secret, portal string) (result Followed, err error) {
	if _, err := liveFormLink(pub.View, secret, pub.Roster.Now()); err != nil {
		return result, err
	}
	err = whileOpen(ctx, &pub.Handle, false, func(tx *rules.Tx) error {
		l, err := liveFormLink(tx.View, secret, tx.Draft.Now)
		if err != nil {
			return err
		}
		spendLink(tx, l)
		result, err = followLink(tx, l, portal)
		return err
	})
	return result, err
}

func followLink(tx *rules.Tx, l *model.Link, portal string) (result Followed, err error) {
	result.Purpose = l.Purpose
	var u *model.Account
	switch l.Purpose {
	case model.ToApply:
		result.Proofs, err = apply(tx, l)
		return result, err
	case model.ToPortal:
		portals := companiesOfContact(tx.View, l.To)
		i := slices.IndexFunc(portals, func(c Choice) bool { return query.Matches(portal, c.Slug) })
		if i < 0 {
			return result, errDeadLink
		}
		if !tx.IsContact(portals[i].Slug, l.To) {
			return result, errContactLeft
		}
		tx.Actor = contactActor(portals[i].Slug)
		tx.Audit(model.Event{Action: "login.start", Company: portals[i].Slug})
		result.Pass = issueVisit(tx, model.Visit{Address: l.To, Company: portals[i].Slug}, PortalStay)
		return result, nil
	case model.ToSignUp:
		u, result.Known, err = signUp(tx, l)
	case model.ToJoin:
		u, result.Known, err = join(tx, l)
	case model.ToChangeAddress:
		u, err = changeAddress(tx, l)
	default:
		if u = userOfMailbox(tx.View, l.To); u == nil {
			err = errDeadLink
		}
	}
	if err != nil {
		return result, err
	}
	promiseOutcome(tx, u, l.To)
	result.Visit = issueVisit(tx, model.Visit{Address: l.To, User: u.UserID}, ownPageStay)
	if result.Standing = ownStanding(tx.View, u, l.To); result.Standing.MayChange {
		result.Pass = result.Visit
	}
	return result, nil
}
