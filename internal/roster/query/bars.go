package query

import (
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// TurnedAway returns when a bearer, who was suspended or rejected, last had the address before that. It is zero for anyone else.
func (v View) TurnedAway(b model.PastAddress) time.Time {
	suspended := model.UserOf(v, b.User).Suspended
	if b.Ending == model.EndRejected || suspended.After(b.Until) {
		return b.Until
	}
	return suspended
}

// Bars yields those who keep u from an address: the users whom an admin suspended or rejected, and who had it, or wanted
// it in u's circle, under any +tag. Whoever has had it in effect since is not kept from it. A rejection
// bars its own user too, so that a change of domains asks an admin before it lets them in.
//
// An account that has not had the address beside such a user may be their other one, and so may one that an IdP adopted while it was
// held for that. It is also barred by their name at another domain of the circle, and by an address that it lists beside its own.
func (v View) Bars(u *model.Account, a policy.Address) iter.Seq[model.PastAddress] {
	addresses := []policy.Address{a}
	if a == u.Wanted {
		addresses = append(addresses, u.OtherAddresses()...)
	}
	return func(yield func(model.PastAddress) bool) {
		var bars func(b model.PastAddress, at policy.Address) bool // which most addresses never need
		for _, at := range addresses {
			for b := range v.TurnedAwayNamesakes(at) {
				if bars == nil {
					bars = v.barTest(u, a)
				}
				if bars(b, at) && !yield(b) {
					return
				}
			}
		}
	}
}

// barTest returns whether a namesake of one of u's addresses keeps u from an address.
func (v View) barTest(u *model.Account, a policy.Address) func(b model.PastAddress, at policy.Address) bool {
	circle, had := v.CircleOf(u.Company, a), sync.OnceValue(func() time.Time { return v.lastHad(u, a) })
	besideThem := func(theirs model.PastAddress) bool {
		return theirs.WasInEffect() && had().Truncate(time.Millisecond).After(theirs.From)
	}
	return func(b model.PastAddress, at policy.Address) bool {
		since, rejected := v.TurnedAway(b), b.Ending == model.EndRejected
		sameMailbox := model.Mailbox(b.Address) == model.Mailbox(at)
		sameCompany := circle.Has(b.Company) || b.Company == u.Company && (sameMailbox || b.Kind == u.Kind && !b.Address.Domain().Shared())
		switch {
		case b.User == u.UserID && !rejected, since.IsZero(), had().After(since):
			return false
		case at == a && sameMailbox:
			return b.User == u.UserID || b.WasInEffect() || b.Everywhere || sameCompany
		case slices.ContainsFunc(v.HistoryOf(u.UserID), func(own model.PastAddress) bool {
			return own.WasInEffect() && own.Until.After(since) && model.Mailbox(own.Address) == model.Mailbox(b.Address)
		}): // whoever was spared the bar takes that to another address
			return false
		case !had().IsZero() && slices.ContainsFunc(v.HistoryOf(b.User), besideThem) && (!v.isManaged(u) || v.HeldAs(u.UserID) != policy.LeftBefore):
			return false
		case rejected: // it may have been for the domain
			isNew := u.Admission == model.Pending && v.PastOf(u.UserID) == nil // for any other, it was most likely their duplicate
			return b.Everywhere && circle.Covers(b.Address) && circle.Covers(a) && (at == a || isNew && sameMailbox && !b.Other && !v.IsATeams(at, u))
		case !b.WasInEffect() && !b.Everywhere && (!sameCompany || b.Other || b.Address.Domain().Shared()):
			return false
		case b.Other && at != a && v.IsATeams(at, u):
			return false
		}
		// A domain that nobody lists may be one that the company has yet to add.
		owners := v.Owners(a.Domain())
		return sameMailbox || (at == a || circle.Covers(at)) && (sameCompany || circle.Knows(b)) && (circle.Covers(a) || ListedBy(owners, u.Company) || owners == nil && !a.Domain().Shared() && !b.Other)
	}
}

// MetBar returns the review in which a user met a bar, if nothing but doubts has been asked about them since, and no admin has approved them.
func (v View) MetBar(user string) *model.Review {
	r := v.LastReview(user)
	switch {
	case r == nil || r.State == model.Approved:
		return nil
	case r.Reason == policy.Barred, r.State == model.Rejected && (r.Reason == policy.OverCap || r.Reason == policy.Moderated): // which was for no address
		return r
	case r.Doubt == "" && r.Reason != policy.OtherPerson && r.Reason != policy.LeftSinceBackup:
		return nil
	}
	past := v.PastOf(user)
	return First(Where(model.ReviewsByUser.Equal(v, user).All(), func(r *model.Review) bool {
		return r.Reason == policy.Barred && r.State != model.Approved && (past == nil || !r.Opened.Before(past[0].Until.Truncate(time.Millisecond)))
	}))
}

// HasDroppedBarred reports whether an IdP's account has met a bar on an address which it no longer wants or lists.
// An IdP may correct such a slip for a user who has been in with another.
func (v View) HasDroppedBarred(u *model.Account) bool {
	if u.Admission != model.Pending || Sender(u) == "" || IsDeclined(u) {
		return false
	}
	stored := model.Accounts.Get(v, u.SCIMID)
	if stored == nil && u.SCIMID == u.UserID { // a new user has no history
		return false
	}
	r, wasIn := v.MetBar(u.UserID), u.Connection != "" && v.PastOf(u.UserID) != nil
	switch {
	case (stored == nil || !stored.Active) && u.Active && !wasIn && !v.IsBarred(u, u.Wanted): // while it was inactive or deleted, it had no review
	case r == nil, r.Address == u.Wanted && !r.Reopened && v.IsBarred(u, u.Wanted), u.Connection == "" && r.ID != v.LastReview(u.UserID).ID:
		return false
	}
	return slices.ContainsFunc(v.HistoryOf(u.UserID), func(own model.PastAddress) bool {
		then, met := *u, func(b model.PastAddress) bool { return b.User != u.UserID || r != nil }
		then.Company = v.Successor(own.Company)
		return own.Address != u.Wanted && (!wasIn || own.WasInEffect()) &&
			(Exists(Where(v.Bars(u, own.Address), met)) || then.Company != u.Company && Exists(Where(v.Bars(&then, own.Address), met)))
	})
}

// IsATeams reports whether a member other than u lists an address beside their own.
func (v View) IsATeams(a policy.Address, u *model.Account) bool {
	return Exists(Where(model.AccountsByMailbox.Equal(v, string(model.Mailbox(a))).All(), func(other *model.Account) bool {
		return other.UserID != u.UserID && other.Company == u.Company && v.IsIn(other) && !v.IsSuspended(other.UserID) && slices.Contains(other.OtherAddresses(), a)
	}))
}

// TurnedAwayNamesakes yields at least those namesakes who were suspended or rejected. Of a crowd
// at one address and all who are suspended, it goes through whichever are fewer.
func (v View) TurnedAwayNamesakes(a policy.Address) iter.Seq[model.PastAddress] {
	prefix, suspended := model.AtAnyDomain(a), model.SuspendedUsers.Prefix(v, "")
	if n := 4 * suspended.Len(); n > 0 && !model.AccountsByMailbox.Prefix(v, prefix).Exceeds(n) && !model.PastByMailbox.Prefix(v, prefix).Exceeds(n) {
		return v.Namesakes(a)
	}
	return func(yield func(model.PastAddress) bool) {
		for user := range suspended.All() {
			for _, b := range v.HistoryOf(user.ID) {
				if model.AtAnyDomain(b.Address) == prefix && !yield(b) {
					return
				}
			}
		}
		for b := range model.RejectedByMailbox.Prefix(v, prefix).All() {
			if !yield(*b) {
				return
			}
		}
	}
}

// IsBarred reports whether anyone [View.Bars] u from an address.
func (v View) IsBarred(u *model.Account, a policy.Address) bool {
	return Exists(v.Bars(u, a))
}
