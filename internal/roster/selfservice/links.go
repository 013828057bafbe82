package selfservice

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

const (
	// linksPerWindow is how many links of one purpose an address gets, on all nodes together. Where unknown addresses are mailed too,
	// all `+tags` count as one.
	linksPerWindow = 5
	// linkWindow is the time in which those are counted.
	linkWindow = time.Hour
	// maxLinks is how many unexpired links of one purpose there can be.
	//
	// It bounds the memory that strangers can take.
	maxLinks = 20_000

	// PortalStay is how long a contact stays in the portal.
	PortalStay = 8 * time.Hour
	// ownPageStay is how long a user's own page stays open.
	ownPageStay = 30 * time.Minute
)

var (
	errDeadLink  = query.Fail(query.ErrNotFound, "this link has expired, or has been used or withdrawn")
	errDeadVisit = query.Fail(query.ErrUnauthenticated, "your visit has ended: ask for a new link")
)

// addLink stores a link that has no secret yet, unless its recipient has had enough of them.
func addLink(tx *rules.Tx, l model.Link) (*model.Link, error) {
	recent := 0
	for other := range model.LinksByMailbox.Equal(tx, string(model.Mailbox(l.To))).All() {
		if shareLimit(other, &l) && tx.Draft.Now.Sub(other.Created) < linkWindow {
			recent++
		}
	}
	if recent >= linksPerWindow {
		return nil, query.Fail(query.ErrTooMany, "this has been asked for %d times within an hour for that email: use a mail that has come already, or try again later", recent)
	}
	if model.LinksByPurpose.Equal(tx, string(l.Purpose)).Len() >= maxLinks {
		return nil, query.Fail(query.ErrTooMany, "there are too many requests waiting to be confirmed: try again later")
	}
	l.ID, l.Created, l.Expires = rules.NewID(), tx.Draft.Now, tx.Draft.Now.Add(feed.LinkLives[l.Purpose])
	model.Links.Put(tx.Draft, &l)
	return &l, nil
}

// shareLimit reports whether two links to one mailbox count toward the same limit. All +tags
// share one, so that they can't flood the mailbox. But nobody must be shut out by links that are
// of no use to them: the bare address has its own, as has each that is mailed only if it is known.
func shareLimit(a, b *model.Link) bool {
	tagged := func(l *model.Link) bool { return l.To != model.Mailbox(l.To) }
	onlyIfKnown := a.Purpose == model.ToOwnPage || a.Purpose == model.ToPortal || a.Purpose == model.ToSetPassword || a.Purpose.IsErrand()
	return a.Purpose == b.Purpose && (a.To == b.To || !onlyIfKnown && tagged(a) && tagged(b))
}

// sendLink is addLink and mailLink.
func sendLink(tx *rules.Tx, l model.Link) error {
	stored, err := addLink(tx, l)
	if err == nil {
		mailLink(tx, stored)
	}
	return err
}

// liveLink finds a link that still works. One that a contact asked for needs the portal to be open to them.
func liveLink(v query.View, secret string, now time.Time) (*model.Link, error) {
	l := query.First(model.LinksByHash.Equal(v, access.HashSecret(secret)).All())
	if l == nil || query.IsPast(l.Expires, now) || l.Company != "" && l.By != "" && !v.IsContact(l.Company, l.By) {
		return nil, errDeadLink
	}
	return l, nil
}

// liveFormLink is liveLink for one of the public forms or the portal.
func liveFormLink(v query.View, secret string, now time.Time) (*model.Link, error) {
	l, err := liveLink(v, secret, now)
	if err == nil && !l.Purpose.IsForForms() {
		return nil, errDeadLink
	}
	return l, err
}

// spendLink ends a link, and forgets all that was typed but the recipient. An erasure finds that by the user.
func spendLink(tx *rules.Tx, l *model.Link) {
	model.Links.Put(tx.Draft, &model.Link{ID: l.ID, Purpose: l.Purpose, To: l.To, User: l.User, Spent: true, Created: l.Created, Expires: l.Created.Add(linkWindow)})
}

// linksAskedBy returns the live links that a company's contacts or a user asked for.
func linksAskedBy(v query.View, asker string, now time.Time) []*model.Link {
	return slices.Collect(query.Where(model.LinksByAsker.Equal(v, asker).All(), func(l *model.Link) bool { return !query.IsPast(l.Expires, now) }))
}

// withdrawChanges ends the links that would change a user's address.
func withdrawChanges(tx *rules.Tx, u *model.Account) {
	for _, l := range slices.Concat(linksAskedBy(tx.View, u.UserID, tx.Draft.Now), linksAskedBy(tx.View, u.Company, tx.Draft.Now)) {
		if l.User == u.UserID {
			spendLink(tx, l)
		}
	}
}

func issueVisit(tx *rules.Tx, pass model.Visit, stay time.Duration) string {
	secret := access.NewSecret("pass")
	pass.Hash, pass.Expires = access.HashSecret(secret), tx.Draft.Now.Add(stay)
	model.Visits.Put(tx.Draft, &pass)
	return secret
}

func liveVisit(v query.View, hash string, now time.Time) *model.Visit {
	if pass := model.Visits.Get(v, hash); pass != nil && !query.IsPast(pass.Expires, now) {
		return pass
	}
	return nil
}

// DropExpiredLinks deletes the links and visits that have ended.
func DropExpiredLinks(ctx context.Context, r *access.Roster, now time.Time) error {
	return errors.Join(
		access.DropWhere(ctx, r, model.Links, func(_ query.View, l *model.Link) bool { return query.IsPast(l.Expires, now) }),
		access.DropWhere(ctx, r, model.Visits, func(_ query.View, pass *model.Visit) bool { return query.IsPast(pass.Expires, now) }))
}
