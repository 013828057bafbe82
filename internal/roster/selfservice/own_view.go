package selfservice

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// OwnView is a user's own page, as it stands now.
type OwnView struct {
	*OwnStanding
	// Change is the new address whose link they have yet to follow, or nil.
	Change *OwnChange
}

// OwnChange is a change of address that a user has asked for.
type OwnChange struct {
	Forecast
	To      policy.Address
	Mailing feed.Mailing
}

// OwnView returns the page of whoever has a Followed's Visit. It changes nothing, so the page can be loaded again.
func (pub *Public) OwnView(secret string) (OwnView, error) {
	v, now := pub.View, pub.Roster.Now()
	var u *model.Account
	pass := liveVisit(v, access.HashSecret(secret), now)
	if pass != nil && pass.Errand == "" {
		u = query.First(query.Where(v.AccountsAt(pass.Address, ""), func(u *model.Account) bool { return u.UserID == pass.User }))
	}
	if u == nil {
		return OwnView{}, query.Fail(query.ErrNotFound, "your visit has ended: ask for a new link")
	}
	page := OwnView{OwnStanding: ownStanding(v, u, pass.Address)}
	for _, l := range linksAskedBy(v, u.UserID, now) {
		if expected, err := forecastChange(v, u, l.To); err == nil && l.By == pass.Address {
			page.Change = &OwnChange{expected, l.To, feed.MailingOf(v, l)}
		}
	}
	return page, nil
}

// promiseOutcome is for the owner of a mailbox who is about to read that their user waits.
func promiseOutcome(tx *rules.Tx, u *model.Account, mailbox policy.Address) {
	if r := tx.ReviewOf(u); r != nil && r.Verdict == policy.Hold && r.Address == mailbox {
		feed.PromiseOutcome(tx, r)
	}
}
