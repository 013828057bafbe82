package query

import (
	"cmp"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// Not every likeness to a leaver is a reason to ask an admin. This file says whose end speaks against whom.

// IsGone reports whether a bearer has left the company, or was turned away.
func (v View) IsGone(b model.PastAddress) bool {
	return v.hasEnded(b, b.Company) || v.WasRejected(b.User) && model.AccountOf(v, b.User).Admission == model.Pending
}

// hasEnded is HasLeft. It is also true of anyone who was made a nonmember, of staff who are no longer that,
// and of a user who is held because an IdP has ended their other account.
func (v View) hasEnded(b model.PastAddress, company string) bool {
	u := model.AccountOf(v, b.User)
	return v.HasLeft(b.User, company) || company == "" && (u.Demoted || b.Kind.IsStaff() && !u.Kind.IsStaff()) || u.Admission == model.Pending && v.WasEndedElsewhere(u)
}

// goneSince returns about when a bearer went. What becomes of a leaver's account afterwards moves it only if they never were in.
func (v View) goneSince(b model.PastAddress) time.Time {
	user, u := model.UserOf(v, b.User), model.AccountOf(v, b.User)
	times := []time.Time{user.Suspended, b.From}
	for rejected := range model.RejectedByUser.Equal(v, b.User).All() {
		times = append(times, rejected.Until)
	}
	switch last := v.lastSpell(b.User); {
	case user.IsSuspended():
	case last.WasUsed() && last.Company == b.Company && (u == nil || u.Admission != model.Pending):
		times = append(times, last.Until)
	case u != nil && !u.Active:
		times = append(times, u.Modified)
	case !b.Until.Equal(Lasting):
		times = append(times, b.Until)
	}
	return slices.MaxFunc(times, time.Time.Compare)
}

// lastSpell returns the last past address that a user was in with. It is the zero value if there is none.
func (v View) lastSpell(user string) model.PastAddress {
	return *cmp.Or(First(Where(slices.Values(v.PastOf(user)), (*model.PastAddress).WasUsed)), &model.PastAddress{})
}

// WasAnswered reports whether an admin has approved a user in spite of a likeness to another, with this name and since this leaver went.
func (v View) WasAnswered(l Likeness) bool {
	if u := model.AccountOf(v, l.Theirs.User); u != nil && !v.IsShutOut(u) && u.Company == v.Successor(l.Theirs.Company) { // a nonmember has yet to go
		return false
	}
	return Exists(Where(model.ReviewsByUser.Equal(v, l.Own.User).All(), func(r *model.Review) bool {
		hadName := model.AtAnyDomain(r.Address) == model.AtAnyDomain(l.Own.Address) || r.Doubt == policy.LeftBefore && !cmp.Or(l.Own.From, l.Own.Until).After(r.Closed)
		return TellsApart(r) && hadName && r.Closed.After(v.goneSince(l.Theirs))
	}))
}

// TellsApart reports whether a review is an admin's word that its user may be in, though they are like another.
func TellsApart(r *model.Review) bool {
	return r.State == model.Approved && (r.Doubt == policy.LeftBefore || r.Doubt == policy.AddressTaken || r.Reason == policy.Barred)
}

// IsNotable reports whether a user's end says something of a company's members: an IdP has sent them there, or they are suspended.
// Any other was most likely put away as a duplicate.
func (v View) IsNotable(user, company string) bool {
	u := model.AccountOf(v, user)
	return v.IsSuspended(user) || u != nil && Sender(u) != "" && v.MayBeOne(company, u.Company) ||
		slices.ContainsFunc(v.HistoryOf(user), func(b model.PastAddress) bool { return b.Connection != "" && v.MayBeOne(company, b.Company) })
}

// MayHaveLeft reports whether an account that is out, and has no IdP, is like a leaver about whom no admin was asked.
// Any leaver counts against one that has not been in its company. One that has was compared with each as they left, unless an IdP
// managed it. So only what went on behind its back counts.
func (v View) MayHaveLeft(u *model.Account) bool {
	if v.isManaged(u) {
		return false
	}
	last := v.lastSpell(u.UserID)
	wasIn := last.WasUsed() && v.MayBeOne(u.Company, last.Company)
	if (u.Admission == model.Pending || !wasIn || last.Connection != "" || last.Ending == model.EndWithdrawn) && v.LeaverBehindIdP(u) != "" {
		return true
	}
	rejectedSince := func(b *model.PastAddress) bool { return b.Until.After(last.Until) } // as a signup that was then merged into them
	if u.Admission != model.Pending && Exists(Where(model.RejectedByUser.Equal(v, u.UserID).All(), rejectedSince)) {
		return true
	}
	return Exists(Where(v.allLeavers(u), func(l Likeness) bool {
		here := (l.Own.Company == "" || v.MayBeOne(u.Company, l.Own.Company)) &&
			(u.Company != "" || l.Own.Address == u.Wanted || model.Mailbox(l.Own.Address) == model.Mailbox(l.Theirs.Address))
		return (here || v.IsSuspended(l.Theirs.User)) && (!wasIn || v.goneSince(l.Theirs).After(last.Until) && v.wasMeant(u, l) || v.wasTurnedAwayAfter(l.Theirs, last.Until))
	}))
}

// wasTurnedAwayAfter reports whether an admin has rejected or suspended a bearer since some time, other than at an IdP's slip.
func (v View) wasTurnedAwayAfter(b model.PastAddress, t time.Time) bool {
	return b.Ending == model.EndRejected && b.Until.After(t) || b.IsTelling() && model.UserOf(v, b.User).Suspended.After(t)
}

// LeaverBehindIdP returns a user, or "", whose end would have held an account if no IdP had managed it: an admin has suspended them,
// or another IdP has ended them. What a retired IdP has ended doesn't count, or a change of IdP would hold everyone at the next.
func (v View) LeaverBehindIdP(u *model.Account) string {
	if v.WasEndedElsewhere(u) {
		return u.UserID
	}
	for l := range v.allLeavers(u) {
		suspended := v.IsSuspended(l.Theirs.User) && !v.WasSentBeside(u, l.Theirs)
		sent := slices.ContainsFunc(v.HistoryOf(l.Theirs.User), func(b model.PastAddress) bool { return v.isOfRunningIdP(b) && v.MayBeOne(u.Company, b.Company) })
		if (suspended || sent) && v.Reaches(u, l, suspended) && !v.WasAnswered(l) {
			return l.Theirs.User
		}
	}
	return ""
}

// Reaches reports whether a leaver's end can take an account's admission. An IdP's word stops at its company.
// With suspends it is an admin's, which goes as far as the address.
func (v View) Reaches(u *model.Account, l Likeness, suspends bool) bool {
	near := u.Company != "" || model.Mailbox(l.Own.Address) == model.Mailbox(l.Theirs.Address)
	return near && v.areColleagues(u, l.Own, l.Theirs) && v.hasEnded(l.Theirs, u.Company) && v.wasMeant(u, l) || suspends && l.Theirs.WasTheirs()
}

// wasMeant reports whether a leaver's address says who they were. One that they only wanted may have been an IdP's slip, if they
// were let in with another or have asked for another since. Or it may be a guest's, at a domain that is not the company's.
func (v View) wasMeant(u *model.Account, l Likeness) bool {
	theirs, d := l.Theirs, l.Theirs.Address.Domain()
	switch {
	case theirs.WasTheirs():
		return true
	case theirs.Other:
		return l.Own.WasInEffect() && model.Mailbox(l.Own.Address) == model.Mailbox(theirs.Address)
	case v.PastOf(theirs.User) == nil && !v.IsNotable(theirs.User, u.Company): // a signup that was put away, and is a bar if it was rejected
		return false
	}
	// A domain that an IdP uses and nobody has ever listed may be one that the company has yet to add.
	unlisted := theirs.Connection != "" && !d.Shared()
	for at := d; at != "" && unlisted; at = at.Parent() {
		unlisted = !slices.ContainsFunc(v.EverListing(at), func(l *model.AcceptedDomain) bool { return l.Covers(d) })
	}
	wasIn := slices.ContainsFunc(v.HistoryOf(theirs.User), model.PastAddress.WasInEffect)
	return (theirs.WasTheLast() || !wasIn) && (v.HasOwned(u.Company, theirs.Address) || unlisted)
}

// WasEndedElsewhere reports whether a connection that still runs has ended another account of a released user's.
func (v View) WasEndedElsewhere(u *model.Account) bool {
	return u.ReleasedBy != "" && slices.ContainsFunc(v.HistoryOf(u.UserID), func(b model.PastAddress) bool {
		if !v.isOfRunningIdP(b) || !v.areColleagues(u, v.Bearing(u, u.Wanted), b) || v.WasSentBeside(u, b) {
			return false
		}
		spares := slices.DeleteFunc(model.AccountsOf(v, b.User), func(spare *model.Account) bool {
			return spare.Connection != b.Connection || !v.MayBeOne(u.Company, spare.Company)
		})
		if len(spares) > 0 {
			return slices.ContainsFunc(spares, func(spare *model.Account) bool { return !spare.Active })
		}
		// It has deleted them, unless they were moved away. That says nothing if they were sent again afterwards.
		moved := func(own *model.PastAddress) bool {
			return own.Connection == b.Connection && own.Ending == model.EndMoved && !own.Until.Before(b.Until)
		}
		return !Exists(Where(model.PastByUser.Equal(v, b.User).All(), moved)) && !u.Created.After(b.Until)
	})
}

// isOfRunningIdP reports whether a bearer's connection still runs, and not only a later one of its name.
func (v View) isOfRunningIdP(b model.PastAddress) bool {
	c := model.Connections.Get(v, b.Connection)
	return c != nil && c.Retired.IsZero() && !c.Created.After(b.Until)
}

// areColleagues reports whether an address of u's and another's were both in u's company, under any slug. An IdP's word reaches no further.
func (v View) areColleagues(u *model.Account, own, theirs model.PastAddress) bool {
	return (u.Kind == theirs.Kind || u.Kind.IsStaff() && theirs.Kind.IsStaff() || u.Company != "" && u.Kind != model.Nonmember) &&
		(v.MayBeOne(u.Company, own.Company) || own.Company == "" && v.HasOwned(u.Company, own.Address)) && v.MayBeOne(u.Company, theirs.Company)
}
