package query

import (
	"iter"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// An account that no IdP manages may be the second record of someone who is gone. [View.Leavers] alone says of whom, by comparing whole histories.

// A Likeness pairs an address in an account's history with one in a leaver's.
type Likeness struct{ Own, Theirs model.PastAddress }

// Leavers yields where u is like those of some bearers who are gone.
func (v View) Leavers(u *model.Account, bearers iter.Seq[model.PastAddress]) iter.Seq[Likeness] {
	return func(yield func(Likeness) bool) {
		var history []model.PastAddress
		for theirs := range Where(bearers, func(b model.PastAddress) bool { return b.User != u.UserID && v.IsGone(b) }) {
			if history == nil {
				history = v.tellingHistory(u)
			}
			for _, own := range history {
				if v.mayBeSamePerson(u, own, theirs) && !yield(Likeness{own, theirs}) {
					return
				}
			}
		}
	}
}

// NamesakesOf yields the namesakes of every address in u's history.
func (v View) NamesakesOf(u *model.Account) iter.Seq[model.PastAddress] {
	return func(yield func(model.PastAddress) bool) {
		seen := map[string]bool{}
		for _, own := range v.tellingHistory(u) {
			if name := model.AtAnyDomain(own.Address); !seen[name] {
				seen[name] = true
				for b := range v.Namesakes(own.Address) {
					if !yield(b) {
						return
					}
				}
			}
		}
	}
}

// tellingHistory returns the addresses that say who an account's user is. The account need not be stored as it is.
func (v View) tellingHistory(u *model.Account) []model.PastAddress {
	all := append(v.HistoryOf(u.UserID), v.Bearings(u)...)
	had := map[policy.Address]bool{}
	for b := range Where(slices.Values(all), model.PastAddress.WasInEffect) {
		had[b.Address] = true
	}
	return slices.DeleteFunc(all, func(b model.PastAddress) bool { return !b.IsTelling() || had[b.Address] && !b.WasInEffect() })
}

// mayBeSamePerson compares an address of u's with another user's.
func (v View) mayBeSamePerson(u *model.Account, own, theirs model.PastAddress) bool {
	if own.Other && own.Connection != "" { // it is not known since when the IdP listed it
		own.From = u.Created
	}
	switch {
	case model.AtAnyDomain(own.Address) != model.AtAnyDomain(theirs.Address),
		own.Other && theirs.Other, // an address that both only list may be a team's
		own.WasInEffect() && v.wasPassedOn(theirs, own.From),
		!theirs.Other && v.wasSentBeside(u, theirs): // that IdP has told the two apart
		return false
	}
	return v.CircleOf(u.Company, own.Address).isLike(own.Address, theirs)
}

// wasPassedOn reports whether a bearer had given up an address by the time that another got it. An inactive account goes on wanting
// and listing the name that was its own, which says nothing. One of a former company has lost its address without leaving.
func (v View) wasPassedOn(b model.PastAddress, when time.Time) bool {
	if !when.Before(b.Until) {
		return true
	}
	u := model.AccountOf(v, b.User)
	return !b.WasInEffect() && (u == nil || !u.Active || !b.Other) && v.CompanyStatus(v.Successor(b.Company)) != model.Former &&
		Exists(Where(model.PastByUser.Equal(v, b.User).All(), func(earlier *model.PastAddress) bool {
			return earlier.ID != b.ID && earlier.WasTheirs() && model.AtAnyDomain(earlier.Address) == model.AtAnyDomain(b.Address) && earlier.Company == b.Company && !when.Before(earlier.Until)
		}))
}

// MayHaveLeft reports whether an account that is out, and has no IdP, is like a leaver about whom no admin was asked.
// While it was in without an IdP, that was asked as each one left.
func (v View) MayHaveLeft(u *model.Account) bool {
	if v.isManaged(u) {
		return false
	}
	var asked time.Time
	if past := v.PastOf(u.UserID); past != nil && past[0].Connection == "" && v.MayBeOne(u.Company, past[0].Company) {
		asked = past[0].Until
	}
	return v.WasEndedElsewhere(u) || Exists(Where(v.Leavers(u, v.NamesakesOf(u)), func(l Likeness) bool {
		here := l.Own.Company == "" || v.MayBeOne(u.Company, l.Own.Company)
		return v.goneSince(l.Theirs).After(asked) && (here || v.IsSuspended(l.Theirs.User))
	}))
}

// IsGone reports whether a bearer has left the company, or was turned away.
func (v View) IsGone(b model.PastAddress) bool {
	return v.WasRejected(b.User) && !v.IsIn(model.AccountOf(v, b.User)) || v.HasLeft(b.User, b.Company)
}

// goneSince returns the latest time at which a bearer who is gone may have gone. It is Lasting if nothing tells.
func (v View) goneSince(b model.PastAddress) time.Time {
	user := model.UserOf(v, b.User)
	times := []time.Time{user.Deleted, user.Suspended}
	if u := model.AccountOf(v, b.User); u != nil && !u.Active {
		times = append(times, u.Modified)
	}
	if shutOut := slices.MaxFunc(times, time.Time.Compare); !shutOut.IsZero() && (b.Until.Equal(Lasting) || shutOut.After(b.Until)) {
		return shutOut
	}
	return b.Until
}

// wasSentBeside reports whether a bearer is of the connection that released u, and not of another that had or has its name.
func (v View) wasSentBeside(u *model.Account, b model.PastAddress) bool {
	sender, first, last := b.Connection, b.Until, b.Until
	if other := model.AccountOf(v, b.User); sender == "" && b.User != u.UserID && other != nil {
		sender, first, last = other.ReleasedBy, other.Created, other.Modified
	}
	if u.ReleasedBy == "" || u.ReleasedBy != sender {
		return false
	}
	latest := model.Connections.Get(v, sender)
	if latest != nil && !latest.Retired.IsZero() && !u.Modified.Before(latest.Created) { // u was of the latest
		return !last.Before(latest.Created)
	}
	return latest == nil || first.Before(latest.Created)
}

// Runs reports whether there is a connection of this name that is not retired.
func (v View) Runs(connection string) bool {
	c := model.Connections.Get(v, connection)
	return c != nil && c.Retired.IsZero()
}

// WasEndedElsewhere reports whether a connection that still runs has ended another account of a released user's.
func (v View) WasEndedElsewhere(u *model.Account) bool {
	return u.ReleasedBy != "" && slices.ContainsFunc(v.HistoryOf(u.UserID), func(b model.PastAddress) bool {
		if !v.Runs(b.Connection) || !v.AreColleagues(u, v.Bearing(u, u.Wanted), b) || v.wasSentBeside(u, b) {
			return false
		}
		spares := slices.DeleteFunc(model.AccountsOf(v, b.User), func(spare *model.Account) bool { return spare.Connection != b.Connection })
		if len(spares) > 0 {
			return slices.ContainsFunc(spares, func(spare *model.Account) bool { return !spare.Active })
		}
		// It has deleted them. That says nothing if they were sent again afterwards, or it was a predecessor of its name.
		return !u.Created.After(b.Until) && !model.Connections.Get(v, b.Connection).Created.After(b.Until)
	})
}

// AreColleagues reports whether an address of u's and another's were both in u's company, under any slug. An IdP's word reaches no further.
func (v View) AreColleagues(u *model.Account, own, theirs model.PastAddress) bool {
	isStaff := func(k model.Kind) bool { return k == model.Staff || k == model.Administrator }
	return (u.Kind == theirs.Kind || isStaff(u.Kind) && isStaff(theirs.Kind) || u.Company != "" && u.Kind != model.Nonmember) &&
		v.MayBeOne(u.Company, own.Company) && v.MayBeOne(u.Company, theirs.Company)
}
