package query

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/memdb"
	"github.com/memberbridge/memberbridge/policy"
)

// Addresses are given out again, and a mailbox can outlive a job. So an address never
// says that two users are one person: its history only raises questions for an admin.

// Lasting is the Until of an address that an account still has or wants.
var Lasting = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// Bearing describes an account's address, in effect or wanted, as one that has yet to end.
func (v View) Bearing(u *model.Account, a policy.Address) model.PastAddress {
	b := model.PastAddress{User: u.UserID, Company: u.Company, Connection: u.Connection, Kind: u.Kind, Address: a, Until: Lasting}
	if a == u.Address {
		b.From = *cmp.Or(u.Since, &u.Created)
	}
	// A connection that doesn't serve the address's owner must not get it barred there.
	b.Everywhere = u.Kind == model.Representative && u.Company == "" && v.Owners(a.Domain()) == nil
	return b
}

// Bearings describes every address that an account has, wants or lists.
func (v View) Bearings(u *model.Account) []model.PastAddress { return v.bearingsLike(u, "") }

// bearingsLike is Bearings, but may leave out those whose local part doesn't start with a text.
func (v View) bearingsLike(u *model.Account, start string) (all []model.PastAddress) {
	for _, a := range u.Addresses() {
		all = append(all, v.Bearing(u, a))
	}
	for _, a := range u.OthersLike(start) {
		b := v.Bearing(u, a)
		b.Other, b.Everywhere = true, v.HasOwned(u.Company, a)
		all = append(all, b)
	}
	return all
}

// OwnsAlone reports whether an address is in a company's domains, and in no other's.
func (v View) OwnsAlone(company string, a policy.Address) bool {
	owners := v.Owners(a.Domain())
	return owners != nil && !ListedByOther(owners, v.Successor(company))
}

// HasOwned is OwnsAlone, but also holds for a domain that was the company's and is nobody's now.
func (v View) HasOwned(company string, a policy.Address) bool {
	if v.Owners(a.Domain()) != nil {
		return v.OwnsAlone(company, a)
	}
	return slices.ContainsFunc(v.EverListed(v.Successor(company)), func(l *model.AcceptedDomain) bool { return l.Covers(a.Domain()) })
}

// recalled returns a past address as it counts now: one that was only listed becomes an alias when the company gets its domain.
func (v View) recalled(stored *model.PastAddress) model.PastAddress {
	b := *stored
	b.Everywhere = b.Everywhere || b.Other && v.HasOwned(b.Company, b.Address)
	return b
}

// Bearers yields everyone who has, had, wants or wanted an address.
func (v View) Bearers(a policy.Address) iter.Seq[model.PastAddress] {
	mailbox := string(model.Mailbox(a))
	return Where(v.namesakesAmong(model.AccountsByMailbox.Equal(v, mailbox), model.PastByMailbox.Equal(v, mailbox), a), func(b model.PastAddress) bool { return b.Address == a })
}

// Namesakes is Bearers for all addresses that differ from this one only in their +tag or their domain.
func (v View) Namesakes(a policy.Address) iter.Seq[model.PastAddress] {
	return v.namesakesAmong(model.AccountsByMailbox.Prefix(v, model.AtAnyDomain(a)), model.PastByMailbox.Prefix(v, model.AtAnyDomain(a)), a)
}

func (v View) namesakesAmong(accounts memdb.Range[model.Account], past memdb.Range[model.PastAddress], a policy.Address) iter.Seq[model.PastAddress] {
	name := model.AtAnyDomain(a)
	return func(yield func(model.PastAddress) bool) {
		for u := range accounts.All() {
			for _, b := range v.bearingsLike(u, strings.TrimSuffix(name, "@")) {
				if model.AtAnyDomain(b.Address) == name && !yield(b) {
					return
				}
			}
		}
		for b := range past.All() {
			if !yield(v.recalled(b)) {
				return
			}
		}
	}
}

// PastOf returns the addresses that were in effect for a user, the last to end first.
func (v View) PastOf(user string) []*model.PastAddress {
	past := slices.Collect(Where(model.PastByUser.Equal(v, user).All(), func(b *model.PastAddress) bool { return b.WasInEffect() }))
	slices.Reverse(past)
	return past
}

// lastHad returns until when an address was in effect for u's user in u's company, or the zero time.
func (v View) lastHad(u *model.Account, a policy.Address) time.Time {
	if stored := model.AccountOf(v, u.UserID); stored != nil && stored.Address == a && v.Successor(stored.Company) == u.Company {
		return Lasting
	}
	for _, b := range v.PastOf(u.UserID) {
		if b.Address == a && v.Successor(b.Company) == u.Company {
			return b.Until
		}
	}
	return time.Time{}
}

// CountsIn reports whether a bearer says anything about a company, or with "" about any.
// Every IdP can assert any address, so another company's users close no door in this one.
func (v View) CountsIn(company string, b model.PastAddress) bool {
	return company == "" || v.Successor(b.Company) == company || b.Everywhere || b.Company == "" && b.Kind != model.Representative
}

// Fallbacks returns the addresses that an admitted account may keep or go back to, the latest first: the one in
// effect, and those that it gave up only by a deactivation or for one under review, and that nobody has had since.
// It has "" for an account that was let in without an address.
func (v View) Fallbacks(u *model.Account) (found []policy.Address) {
	if u.Admission != model.Admitted {
		return nil
	}
	past := v.PastOf(u.UserID)
	if u.Address != "" || past == nil || past[0].Ending == model.EndChanged {
		found = append(found, u.Address)
	}
	// What the account had a moment ago is not history yet.
	if stored := model.Accounts.Get(v, u.SCIMID); stored != nil && stored.Company != u.Company {
		return found
	}
	for _, own := range past {
		if v.Successor(own.Company) != u.Company || own.Ending != model.EndPaused && own.Ending != model.EndDeleted && own.Ending != model.EndDisplaced {
			break
		}
		passedOn := func(b model.PastAddress) bool {
			return b.User != u.UserID && b.WasInEffect() && b.Until.After(own.Until)
		}
		if !Exists(Where(v.Bearers(own.Address), passedOn)) {
			found = append(found, own.Address)
		}
	}
	return found
}

// LastAddress returns the address that a user has in effect, or else the last that they had, or "".
func (v View) LastAddress(user string) policy.Address {
	if u := model.AccountOf(v, user); u != nil && u.Address != "" {
		return u.Address
	}
	for _, b := range v.PastOf(user) {
		if b.Ending != model.EndRejected {
			return b.Address
		}
	}
	return ""
}

// LastToHave returns who has an address in effect, or had it last. It is the zero value if nobody ever did.
func (v View) LastToHave(a policy.Address) (last model.PastAddress) {
	for b := range v.Bearers(a) {
		if b.WasInEffect() && b.Until.After(last.Until) {
			last = b
		}
	}
	return last
}

// WasSomeones reports whether a list that adds a user at an address may be a stale one, about someone who has left or has moved on.
func (v View) WasSomeones(a policy.Address) bool { return v.LastToHave(a).User != "" }
