package rules

import (
	"cmp"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// A user whom no IdP manages may be the second record of someone who has left their company. Nothing else would end
// their access, so an admin is asked. The question arises when the one leaves, or when the other loses their IdP.

// holdSecondRecords is for an account as it was before its user left its company. Unless an IdP sent it or an admin has suspended
// the user, it says nothing about others. A spare one's IdP has the last word on a user whose own has released them.
func (tx *Tx) holdSecondRecords(left *model.Account) {
	if u := model.AccountOf(tx, left.UserID); left.Spare && left.Active && u != nil && u.ReleasedBy != "" && u.Company == left.Company {
		tx.holdIfLeftElsewhere(u)
	}
	if query.Sender(left) == "" && !tx.IsSuspended(left.UserID) || left.Spare && !tx.HasLeft(left.UserID, left.Company) {
		return
	}
	base := query.View{Reader: tx.Draft.Base}
	wasGone := model.AccountOf(base, left.UserID) != nil && base.HasLeft(left.UserID, left.Company)
	for _, theirs := range tx.HistoryOf(left.UserID) {
		namesakes := slices.Collect(tx.UnmanagedNamesakes(theirs.Address))
		if !theirs.Other {
			for alias := range model.PastAliasesByMailbox.Prefix(tx, model.AtAnyDomain(theirs.Address)).All() {
				namesakes = append(namesakes, *alias)
			}
		}
		for _, own := range namesakes {
			u := model.AccountOf(tx, own.User)
			if u == nil || u.UserID == left.UserID || u.Company != left.Company || !mayBeSecondRecord(tx.View, u, own, theirs, left.Wanted) {
				continue
			}
			if d := query.DecisionOn(u, u.Wanted); !wasGone || d == nil || !d.Approved || d.Review == "" { // or an admin has been asked
				tx.holdAsLeaver(*u, left.UserID)
			}
		}
	}
}

// holdIfLeftElsewhere is for an account that has been released. Another IdP may have ended the same person, while both ran or since,
// or an admin may have suspended them.
func (tx *Tx) holdIfLeftElsewhere(u *model.Account) {
	own := tx.Bearing(u, cmp.Or(u.Address, u.Wanted))
	if past := tx.PastOf(u.UserID); past != nil && tx.OfFormerCompany(u) { // they get that address back if it rejoins
		own = *past[0]
	}
	if own.Address == "" {
		return
	}
	ended := func(b model.PastAddress, c *model.Connection) bool {
		if b.User != u.UserID {
			return tx.HasLeft(b.User, u.Company)
		}
		accounts := model.AccountsOf(tx, b.User)
		if i := slices.IndexFunc(accounts, func(spare *model.Account) bool { return spare.Connection == c.Name }); i >= 0 {
			return slices.ContainsFunc(accounts[i:], func(spare *model.Account) bool { return spare.Connection == c.Name && !spare.Active })
		}
		// It has deleted them. That says nothing if they were sent again afterwards, or it was a predecessor of its name.
		return !u.Created.After(b.Until) && !c.Created.After(b.Until)
	}
	// An earlier suspension barred the address, so an admin has been asked. Two users of one IdP are told apart by it.
	suspended := func(user string) bool {
		other := model.AccountOf(tx, user)
		return user != u.UserID && model.UserOf(tx, user).Suspended.After(own.From) && (other == nil || query.Sender(other) != u.ReleasedBy)
	}
	holds := func(own, theirs model.PastAddress) bool {
		c := model.Connections.Get(tx, theirs.Connection)
		return mayBeSecondRecord(tx.View, u, own, theirs, "") && (c != nil && c.Retired.IsZero() && ended(theirs, c) || suspended(theirs.User))
	}
	// A spare account is theirs at whatever address.
	history := tx.HistoryOf(u.UserID)
	for _, theirs := range slices.AppendSeq(slices.Clip(history), tx.Namesakes(own.Address)) {
		if holds(own, theirs) {
			tx.holdAsLeaver(*u, theirs.User)
			return
		}
	}
	for _, alias := range history {
		if !isReleasedAlias(u, alias) {
			continue
		}
		for theirs := range tx.Namesakes(alias.Address) {
			if holds(alias, theirs) {
				tx.holdAsLeaver(*u, theirs.User)
				return
			}
		}
	}
}

// isReleasedAlias reports whether the connection that released u listed an address for it, in its company's own domains.
func isReleasedAlias(u *model.Account, b model.PastAddress) bool {
	return b.Other && b.Everywhere && u.ReleasedBy != "" && b.Connection == u.ReleasedBy
}

// mayBeSecondRecord compares an address of an account's with one of a leaver's, who wanted another last.
func mayBeSecondRecord(v query.View, u *model.Account, own, theirs model.PastAddress, last policy.Address) bool {
	if own.Other {
		if theirs.Other || !isReleasedAlias(u, own) { // an address that both only list may be a team's
			return false
		}
		own.From = u.Created // it is not known since when it was listed
	}
	switch {
	case u.Connection != "" || !u.Active,
		// One who waits is judged by their address before they get in, but not by an alias.
		u.Admission == model.Pending && (!own.Other || query.IsDeclined(u) || query.MayBeKnown(v.LastReview(u.UserID))),
		v.Successor(theirs.Company) != u.Company || v.Successor(own.Company) != u.Company,
		u.Kind != theirs.Kind && (u.Company == "" || u.Kind == model.Nonmember),
		own.User != theirs.User && !own.From.Before(theirs.Until), // an address that they got once the leaver had given it up was passed on
		!own.WasInEffect() && theirs.Address != last,
		!theirs.Other && wasSentBeside(v, u, theirs): // that IdP has told the two apart
		return false
	}
	// An address that was only wanted may have been a slip, if they were let in with another or have asked for another since.
	meant := theirs.Address == last || last == "" && v.PastOf(theirs.User) == nil
	// A domain that an IdP uses and nobody lists may be one that the company has yet to add.
	d := theirs.Address.Domain()
	unlisted := theirs.Connection != "" && !theirs.Other && v.Owners(d) == nil && !d.Shared()
	isTheirs := theirs.WasTheirs() || own.User == theirs.User && !theirs.Other || meant && (v.OwnsAlone(u.Company, theirs.Address) || unlisted)
	return isTheirs && u.Company != "" || (isTheirs || theirs.Other) && model.Mailbox(own.Address) == model.Mailbox(theirs.Address)
}

// wasSentBeside reports whether a bearer is of the connection that released u, and not of a successor that has its name.
func wasSentBeside(v query.View, u *model.Account, b model.PastAddress) bool {
	if u.ReleasedBy == "" || u.ReleasedBy != b.Connection {
		return false
	}
	c := model.Connections.Get(v, b.Connection)
	return c == nil || !c.Retired.IsZero() || c.Created.After(b.Until)
}

func (tx *Tx) holdAsLeaver(u model.Account, leaver string) {
	out := policy.Outcome{Verdict: policy.Hold, Reason: policy.LeftBefore}
	Unadmit(&u)
	tx.openReview(&u, u.Wanted, out)
	r := *tx.ReviewOf(&u)
	r.Doubt = policy.LeftBefore // which lasts until an admin answers it, though the review be closed
	model.Reviews.Put(tx.Draft, &r)
	tx.SaveAccount(&u)
	tx.Wake(&u)
	tx.AuditUser("user.judge", &u, out, "may be the user "+leaver+", who has left")
}
