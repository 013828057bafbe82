package query

import (
	"cmp"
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

// allLeavers is Leavers among the namesakes of every address in u's history.
func (v View) allLeavers(u *model.Account) iter.Seq[Likeness] {
	return v.Leavers(u, func(yield func(model.PastAddress) bool) {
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
	})
}

// tellingHistory returns the addresses that say who an account's user is. The account need not be stored as it is.
func (v View) tellingHistory(u *model.Account) []model.PastAddress {
	all := append(v.HistoryOf(u.UserID), v.Bearings(u)...)
	had, first := map[policy.Address]bool{}, Lasting
	for b := range Where(slices.Values(all), model.PastAddress.WasInEffect) {
		if had[b.Address] = true; b.From.Before(first) {
			first = b.From
		}
	}
	all = slices.DeleteFunc(all, func(b model.PastAddress) bool { return !b.IsTelling() || had[b.Address] && !b.WasInEffect() })
	for i, b := range all {
		// It is not known since when an IdP has listed an address, and its first one may have waited beside the leaver's.
		if b.Other && b.Connection != "" || Sender(u) != "" && b.From.After(u.Created) && b.From.Equal(first) {
			all[i].From = u.Created
		}
	}
	return all
}

// mayBeSamePerson compares an address of u's with another user's.
func (v View) mayBeSamePerson(u *model.Account, own, theirs model.PastAddress) bool {
	switch {
	case model.AtAnyDomain(own.Address) != model.AtAnyDomain(theirs.Address),
		own.Other && theirs.Other, // an address that both only list may be a team's
		own.WasInEffect() && v.wasPassedOn(theirs, own.From),
		!theirs.Other && v.WasSentBeside(u, theirs): // that IdP has told the two apart
		return false
	}
	return v.CircleOf(cmp.Or(v.Successor(own.Company), u.Company), own.Address).isLike(own.Address, theirs)
}

// wasPassedOn reports whether a bearer had given up an address by the time that another got it.
// An inactive or spare account goes on bearing the name that was its own, which says nothing.
func (v View) wasPassedOn(b model.PastAddress, when time.Time) bool {
	isLeftOver := b.Ending != "" && !b.Other && !b.Asked && !b.WasUsed()
	if u := model.AccountOf(v, b.User); b.Until.Equal(Lasting) {
		isLeftOver = !u.Active || !slices.Contains(v.Bearings(u), b)
	}
	switch {
	case !when.Before(b.Until):
		return true
	case !isLeftOver, v.CompanyStatus(v.Successor(b.Company)) == model.Former: // which takes an address without anyone leaving
		return false
	}
	return Exists(Where(model.PastByUser.Equal(v, b.User).All(), func(earlier *model.PastAddress) bool {
		return earlier.ID != b.ID && earlier.WasTheirs() && model.AtAnyDomain(earlier.Address) == model.AtAnyDomain(b.Address) && v.Successor(earlier.Company) == v.Successor(b.Company) && !when.Before(earlier.Until)
	}))
}

// WasSentBeside reports whether a bearer is of the connection that released u, and not of another that had or has its name.
func (v View) WasSentBeside(u *model.Account, b model.PastAddress) bool {
	switch {
	case u.Run == nil:
		return false
	case b.Connection == "":
		other := model.AccountOf(v, b.User)
		return b.User != u.UserID && other != nil && other.Run != nil && other.ReleasedBy == u.ReleasedBy && other.Run.From.Equal(u.Run.From)
	case b.Connection != u.ReleasedBy, b.Until.Before(u.Run.From):
		return false
	}
	// A large connection releases its users in parts, all before a successor takes its name.
	latest := model.Connections.Get(v, b.Connection)
	return !b.Until.After(u.Run.Until) || latest != nil && latest.Created.Equal(u.Run.From)
}
