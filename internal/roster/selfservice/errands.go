package selfservice

import (
	"context"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Errands is the handle of anyone at all on the pages for the jobs that the association hands out: chairing a
// committee, and confirming a company's users and seats. They need outgoing mail, and not the public forms.
type Errands struct{ access.Handle }

// ErrandStay is how long the page of a chair, or of a contact who confirms users, stays open.
const ErrandStay = PortalStay

// NewErrands returns the handle, or ErrClosed while there can be no such job.
func NewErrands(ctx context.Context, r *access.Roster) (*Errands, error) {
	e := &Errands{access.Handle{Roster: r, Holder: publicActor}}
	if err := e.Refresh(ctx); err != nil {
		return nil, err
	}
	if !r.Options.CanMail || !model.HasCommittees(e.View) && !model.Confirmations.Prefix(e.View, "").Exceeds(0) {
		return nil, query.ErrClosed
	}
	return e, nil
}

// Ask mails a link for an errand to an address that has it. For any other it does the same but for the mail.
func (e *Errands) Ask(ctx context.Context, errand model.LinkPurpose, email string) error {
	a, err := query.TypedAddress(email)
	if err != nil {
		return err
	}
	return e.Commit(ctx, false, func(tx *rules.Tx) error {
		link, known := model.Link{Purpose: errand, To: a}, companiesToConfirm(tx.View, a) != nil
		if errand == model.ToChair {
			u := memberAt(tx.View, a)
			if known = u != nil && chairedBy(tx.View, u.UserID) != nil; known {
				link.User = u.UserID
			}
		}
		l, err := addLink(tx, link)
		if err == nil && known {
			mailErrand(tx, l, "Your link", "You asked for a new link.")
		}
		return err
	})
}

// companiesToConfirm returns those for which an address speaks.
func companiesToConfirm(v query.View, a policy.Address) []Choice {
	return slices.DeleteFunc(companiesOfContact(v, a), func(c Choice) bool { return !v.IsContact(c.Slug, a) })
}

// IsLink reports whether a secret is that of a live link for an errand.
func (e *Errands) IsLink(secret string) bool {
	l, err := liveLink(e.View, secret, e.Roster.Now())
	return err == nil && l.Purpose.IsErrand()
}

// errandLink finds a link whose reader still has the errand, and for a contact the companies that it is good for.
func errandLink(v query.View, secret string, now time.Time) (l *model.Link, companies []Choice, err error) {
	if l, err = liveLink(v, secret, now); err != nil {
		return nil, nil, err
	}
	if l.Purpose == model.ToConfirm {
		companies = slices.DeleteFunc(companiesToConfirm(v, l.To), func(c Choice) bool { return !query.Matches(v.Successor(l.Company), c.Slug) })
	}
	if len(companies) == 0 && (l.Purpose != model.ToChair || !isChairAt(v, l.User, l.To)) {
		return nil, nil, errDeadLink
	}
	return l, companies, nil
}

// Link describes a link without using it up.
func (e *Errands) Link(secret string) (LinkInfo, error) {
	l, companies, err := errandLink(e.View, secret, e.Roster.Now())
	if err != nil {
		return LinkInfo{}, err
	}
	return LinkInfo{Purpose: l.Purpose, To: l.To, Portals: companies}, nil
}

// Follow uses a link up, and returns its pass. A contact's takes the slug of one of its Portals, or "" for the first.
func (e *Errands) Follow(ctx context.Context, secret, company string) (result Followed, err error) {
	if _, err := e.Link(secret); err != nil {
		return result, err
	}
	err = e.Commit(ctx, false, func(tx *rules.Tx) error {
		l, companies, err := errandLink(tx.View, secret, tx.Draft.Now)
		if err != nil {
			return err
		}
		visit := model.Visit{Address: l.To, User: l.User, Errand: l.Purpose}
		if tx.Actor = model.ChairActor + l.User; l.Purpose == model.ToConfirm {
			i := slices.IndexFunc(companies, func(c Choice) bool { return query.Matches(company, c.Slug) })
			if i < 0 {
				return errDeadLink
			}
			visit.Company, tx.Actor = companies[i].Slug, contactActor(companies[i].Slug)
		}
		spendLink(tx, l)
		tx.Audit(model.Event{Action: "login.start", Company: visit.Company})
		result = Followed{Purpose: l.Purpose, Pass: issueVisit(tx, visit, ErrandStay)}
		return nil
	})
	return result, err
}

// errand is what the handles of a chair and of a contact share.
type errand struct {
	access.Handle
	pass *model.Visit
	// holds reports whether the pass's holder still has the job.
	holds func(query.View) bool
}

// do carries out a command, unless its sender lost the job while it waited.
func (e *errand) do(ctx context.Context, f func(*rules.Tx) error) error {
	err := e.Commit(ctx, true, func(tx *rules.Tx) error {
		if liveVisit(tx.View, e.pass.Hash, tx.Draft.Now) == nil || !e.holds(tx.View) {
			return errDeadVisit
		}
		return f(tx)
	})
	if err == nil {
		e.Finish(ctx)
	}
	return err
}

// Email returns where the holder's link went.
func (e *errand) Email() policy.Address { return e.pass.Address }

// LogOut ends the stay.
func (e *errand) LogOut(ctx context.Context) error {
	return e.do(ctx, func(tx *rules.Tx) error {
		model.Visits.Delete(tx.Draft, e.pass.Hash)
		return nil
	})
}
