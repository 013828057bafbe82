package rules

import (
	"iter"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// A user whom no IdP manages may be the second record of someone who has left their company. Nothing else would end their access,
// so an admin is asked. The question arises when the one leaves, or when the other loses their IdP. Either way two whole histories are compared.

// holdSecondRecords is for an account as it was before its user left its company, or as an admin suspends them. Otherwise one that no IdP
// sent says nothing about those who are in. A spare one's IdP has the last word on a user whose own has released them.
func (tx *Tx) holdSecondRecords(left *model.Account, suspends bool) {
	if u := model.AccountOf(tx, left.UserID); left.Spare && left.Active && u != nil && u.ReleasedBy != "" && u.Company == left.Company {
		tx.holdIfLeftElsewhere(u)
	}
	if left.Spare && !tx.HasLeft(left.UserID, left.Company) {
		return
	}
	history, evicts := tx.HistoryOf(left.UserID), query.Sender(left) != "" || tx.IsSuspended(left.UserID)
	for _, user := range unmanagedNamesakes(tx.View, history) {
		u := model.AccountOf(tx, user)
		if u == nil || user == left.UserID || !u.Active || !evicts && tx.IsIn(u) { // an inactive one is compared when it returns
			continue
		}
		leftTheirs := u.Company == left.Company || tx.MayBeOne(u.Company, left.Company) && tx.HasLeft(left.UserID, u.Company)
		answered := answeredAbout(query.View{Reader: tx.Draft.Base}, u, left)
		tx.holdIfSecondRecord(u, func(own model.PastAddress) iter.Seq[model.PastAddress] {
			return query.Where(slices.Values(history), func(theirs model.PastAddress) bool {
				return !slices.Contains(answered, theirs.Address) && (leftTheirs && areColleagues(tx.View, u, own, theirs) || suspends && isKnownAs(tx.View, u, own, theirs))
			})
		})
	}
}

// answeredAbout returns the addresses of a user who was gone already, if an admin has since approved u in spite of a doubt or a bar.
func answeredAbout(base query.View, u, left *model.Account) (addresses []policy.Address) {
	d := query.DecisionOn(u, u.Wanted)
	if d == nil || !d.Approved || model.AccountOf(base, left.UserID) == nil || !base.HasLeft(left.UserID, left.Company) {
		return nil
	}
	r := model.Reviews.Get(base, d.Review)
	if r == nil || r.Doubt == "" && r.Reason != policy.Barred || r.Closed.Before(left.Created) {
		return nil
	}
	for _, b := range base.HistoryOf(left.UserID) {
		if b.WasInEffect() && b.Until.Truncate(time.Millisecond).After(r.Closed) && !base.IsSuspended(b.User) {
			return nil
		}
		addresses = append(addresses, b.Address)
	}
	return addresses
}

// unmanagedNamesakes returns at least the users whom no IdP manages, and who have, want or had a name in someone's history.
func unmanagedNamesakes(v query.View, history []model.PastAddress) (users []string) {
	// An IdP may have a crowd of namesakes. None of them need be read unless it has released somebody.
	mayBeUnmanaged := map[string]bool{"": true}
	for _, theirs := range history {
		name := model.AtAnyDomain(theirs.Address)
		for u := range model.UnmanagedByMailbox.Prefix(v, name).All() {
			users = append(users, u.UserID)
		}
		for own := range model.TellingByMailbox.Prefix(v, name).All() {
			if _, known := mayBeUnmanaged[own.Connection]; !known {
				mayBeUnmanaged[own.Connection] = model.ReleasedAccounts.Equal(v, own.Connection).Exceeds(0)
			}
			if mayBeUnmanaged[own.Connection] && (!own.Other || !theirs.Other) {
				users = append(users, own.User)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(users)))
}

// holdIfLeftElsewhere is for an account that has been released. Another IdP may have ended the same person, while both ran or since,
// or an admin may have suspended them.
func (tx *Tx) holdIfLeftElsewhere(u *model.Account) {
	tx.holdIfSecondRecord(u, func(own model.PastAddress) iter.Seq[model.PastAddress] {
		return query.Where(slices.Values(slices.AppendSeq(tx.HistoryOf(u.UserID), tx.Namesakes(own.Address))), func(theirs model.PastAddress) bool {
			// An earlier suspension barred the address, so an admin has been asked. Two users of one IdP are told apart by it.
			suspended := theirs.User != u.UserID && model.UserOf(tx, theirs.User).Suspended.After(own.From) && !tx.WasSentBeside(u, theirs)
			return (suspended || wasEndedByIdP(tx.View, u, theirs)) && areColleagues(tx.View, u, own, theirs) || suspended && isKnownAs(tx.View, u, own, theirs)
		})
	})
}

// wasEndedByIdP reports whether a connection that still runs has ended a bearer, who may be another account of u's own user.
func wasEndedByIdP(v query.View, u *model.Account, b model.PastAddress) bool {
	c := model.Connections.Get(v, b.Connection)
	switch {
	case c == nil || !c.Retired.IsZero():
		return false
	case b.User != u.UserID:
		return v.HasLeft(b.User, u.Company)
	}
	spares := slices.DeleteFunc(model.AccountsOf(v, b.User), func(spare *model.Account) bool { return spare.Connection != c.Name })
	if len(spares) > 0 {
		return slices.ContainsFunc(spares, func(spare *model.Account) bool { return !spare.Active })
	}
	// It has deleted them. That says nothing if they were sent again afterwards, or it was a predecessor of its name.
	return !u.Created.After(b.Until) && !c.Created.After(b.Until)
}

// holdIfSecondRecord holds u if any address in its history may have been the same person's as one of the leavers' that are given for it.
func (tx *Tx) holdIfSecondRecord(u *model.Account, leavers func(own model.PastAddress) iter.Seq[model.PastAddress]) {
	if u.Connection != "" {
		return
	}
	history := slices.Collect(query.Where(model.PastByUser.Equal(tx, u.UserID).All(), func(b *model.PastAddress) bool { return b.IsTelling() }))
	for _, b := range tx.Bearings(u) {
		history = append(history, &b)
	}
	for _, own := range history {
		for theirs := range leavers(*own) {
			if mayBeSecondRecord(tx.View, u, *own, theirs) {
				tx.holdAsLeaver(*u, theirs.User)
				return
			}
		}
	}
}

// mayBeSecondRecord compares an address of an account's with one of a leaver's. A spare account is its user's at whatever address.
func mayBeSecondRecord(v query.View, u *model.Account, own, theirs model.PastAddress) bool {
	if own.Other {
		if theirs.Other || u.ReleasedBy == "" || own.Connection == "" { // an address that both only list may be a team's
			return false
		}
		own.From = u.Created // it is not known since when it was listed
	}
	// An address that was only wanted may have been a slip, if they were let in with another or have asked for another since.
	leftWith := slices.Contains([]model.Ending{"", model.EndPaused, model.EndDeleted, model.EndMoved}, theirs.Ending)
	meant := !theirs.Other && (leftWith || v.PastOf(theirs.User) == nil)
	switch {
	case own.User != theirs.User && model.AtAnyDomain(own.Address) != model.AtAnyDomain(theirs.Address),
		// One who waits is judged by the address that they want before they get in, but by no other.
		u.Admission == model.Pending && (own.Address == u.Wanted || query.IsDeclined(u) || v.MayBeKnown(u.UserID)),
		own.User != theirs.User && own.WasInEffect() && wasPassedOn(v, theirs, own.From),
		!own.WasInEffect() && !meant && !theirs.WasTheirs(),
		!theirs.Other && v.WasSentBeside(u, theirs): // that IdP has told the two apart
		return false
	}
	// A domain that an IdP uses and nobody lists may be one that the company has yet to add.
	d := theirs.Address.Domain()
	unlisted := theirs.Connection != "" && v.Owners(d) == nil && !d.Shared()
	isTheirs := theirs.WasTheirs() || own.User == theirs.User && !theirs.Other || meant && (v.HasOwned(u.Company, theirs.Address) || unlisted)
	return isTheirs && u.Company != "" || (isTheirs || theirs.Other) && model.Mailbox(own.Address) == model.Mailbox(theirs.Address)
}

// areColleagues reports whether an address of u's and another's were both in u's company, under any slug. An IdP's word reaches no further.
func areColleagues(v query.View, u *model.Account, own, theirs model.PastAddress) bool {
	isStaff := func(k model.Kind) bool { return k == model.Staff || k == model.Administrator }
	return (u.Kind == theirs.Kind || isStaff(u.Kind) && isStaff(theirs.Kind) || u.Company != "" && u.Kind != model.Nonmember) &&
		v.MayBeOne(u.Company, own.Company) && v.MayBeOne(u.Company, theirs.Company)
}

// isKnownAs reports whether another's address was theirs, and is the mailbox of one of u's or is known to u's circle. A suspension reaches that far.
func isKnownAs(v query.View, u *model.Account, own, theirs model.PastAddress) bool {
	return theirs.WasTheirs() && (model.Mailbox(theirs.Address) == model.Mailbox(own.Address) || v.CircleOf(u.Company, own.Address).Knows(theirs))
}

// wasPassedOn reports whether a bearer had given up an address by the time that another got it. An inactive account goes on wanting
// and listing the name that was its own, which says nothing. One of a former company has lost its address without leaving.
func wasPassedOn(v query.View, b model.PastAddress, when time.Time) bool {
	if !when.Before(b.Until) {
		return true
	}
	u := model.AccountOf(v, b.User)
	return !b.WasInEffect() && (u == nil || !u.Active || !b.Other) && v.CompanyStatus(v.Successor(b.Company)) != model.Former &&
		query.Exists(query.Where(model.PastByUser.Equal(v, b.User).All(), func(earlier *model.PastAddress) bool {
			return earlier.ID != b.ID && earlier.WasTheirs() && model.AtAnyDomain(earlier.Address) == model.AtAnyDomain(b.Address) && earlier.Company == b.Company && !when.Before(earlier.Until)
		}))
}

var leftBefore = policy.Outcome{Verdict: policy.Hold, Reason: policy.LeftBefore}

// doubt makes u a signup who waits until an admin answers, though the review be closed.
func (tx *Tx) doubt(u *model.Account) {
	Unadmit(u)
	tx.openReview(u, u.Wanted, leftBefore)
	r := *tx.ReviewOf(u)
	r.Doubt = policy.LeftBefore
	model.Reviews.Put(tx.Draft, &r)
	tx.wakeBehind(u.UserID)
}

func (tx *Tx) holdAsLeaver(u model.Account, leaver string) {
	tx.doubt(&u)
	tx.SaveAccount(&u)
	tx.Wake(&u)
	tx.AuditUser("user.judge", &u, leftBefore, "may be the user "+leaver+", who has left")
}
