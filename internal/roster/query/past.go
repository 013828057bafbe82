package query

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"sync"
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
		b.Other, b.Everywhere = true, v.OwnsAlone(u.Company, a)
		all = append(all, b)
	}
	return all
}

// OwnsAlone reports whether an address is in a company's domains, though it be a former one, and in no other's.
func (v View) OwnsAlone(company string, a policy.Address) bool {
	owners := v.Owners(a.Domain())
	if company = v.Successor(company); owners == nil && v.CompanyStatus(company) == model.Former {
		return slices.ContainsFunc(v.DomainsOf(company), func(l *model.AcceptedDomain) bool { return l.Covers(a.Domain()) })
	}
	return owners != nil && !ListedByOther(owners, company)
}

// Continues reports whether a company is an earlier one, or has absorbed it, or may be that one under a new slug: it is one of that former company's [View.Heirs].
func (v View) Continues(company, earlier string) bool {
	earlier = v.Successor(earlier)
	return earlier == company || v.CompanyStatus(earlier) == model.Former && slices.Contains(v.Heirs(earlier), company)
}

// Heirs returns a company, and if it is a former one all that list a domain of its, and their heirs in turn.
func (v View) Heirs(company string) []string {
	heirs := []string{company}
	for i := 0; i < len(heirs); i++ {
		if v.CompanyStatus(heirs[i]) != model.Former {
			continue
		}
		for _, l := range v.DomainsOf(heirs[i]) {
			for other := range model.DomainsByDomain.Equal(v, string(l.Domain)).All() {
				if !slices.Contains(heirs, other.Company) && !l.Domain.Shared() {
					heirs = append(heirs, other.Company)
				}
			}
		}
	}
	return heirs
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

// UnmanagedNamesakes is namesakes for accounts that have, or had then, no connection. Of past addresses it has those that were in effect.
func (v View) UnmanagedNamesakes(a policy.Address) iter.Seq[model.PastAddress] {
	return v.namesakesAmong(model.UnmanagedByMailbox.Prefix(v, model.AtAnyDomain(a)), model.UnmanagedPastByMailbox.Prefix(v, model.AtAnyDomain(a)), a)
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
			if !yield(*b) {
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

// TurnedAway returns when a bearer, who was suspended or rejected, last had the address before that. It is zero for anyone else.
func (v View) TurnedAway(b model.PastAddress) time.Time {
	suspended := model.UserOf(v, b.User).Suspended
	if b.Ending == model.EndRejected || suspended.After(b.Until) {
		return b.Until
	}
	return suspended
}

// Bars yields those who keep u from an address: the users whom an admin suspended or rejected, and who had it, or wanted
// it in u's company, under any +tag. Whoever has had it in effect since is not kept from it. A rejection
// bars its own user too, so that a change of domains asks an admin before it lets them in.
//
// An account that has not had the address beside a suspended user may be their other one. It is also barred by
// their address at another domain that is or may be the company's, and by one that it lists beside the address.
func (v View) Bars(u *model.Account, a policy.Address) iter.Seq[model.PastAddress] {
	had := sync.OnceValue(func() time.Time { return v.lastHad(u, a) })
	bars := func(b model.PastAddress, at policy.Address) bool {
		since := v.TurnedAway(b)
		if b.User == u.UserID && b.Ending != model.EndRejected || since.IsZero() || had().After(since) {
			return false
		}
		sameMailbox, sameCompany := model.Mailbox(b.Address) == model.Mailbox(at), v.Continues(u.Company, b.Company)
		if at == a && sameMailbox {
			return b.User == u.UserID || b.WasInEffect() || b.Everywhere || sameCompany
		}
		wasTheirs := b.WasInEffect() || b.Everywhere || sameCompany && !b.Other && !b.Address.Domain().Shared()
		besideThem := func(theirs model.PastAddress) bool { return !had().Before(theirs.From) }
		if b.Ending == model.EndRejected || !wasTheirs || !had().IsZero() && slices.ContainsFunc(v.HistoryOf(b.User), besideThem) {
			return false
		}
		// A domain that nobody lists may be one that the company has yet to add.
		owners := v.Owners(a.Domain())
		return sameMailbox || sameCompany && at == a && (ListedBy(owners, u.Company) || owners == nil && !a.Domain().Shared() && !b.Other)
	}
	addresses := []policy.Address{a}
	if a == u.Wanted {
		addresses = append(addresses, u.OtherAddresses()...)
	}
	return func(yield func(model.PastAddress) bool) {
		for _, at := range addresses {
			for b := range v.turnedAwayNamesakes(at) {
				if bars(b, at) && !yield(b) {
					return
				}
			}
		}
	}
}

// turnedAwayNamesakes yields at least those namesakes who were suspended or rejected. Of a crowd
// at one address and all who are suspended, it goes through whichever are fewer.
func (v View) turnedAwayNamesakes(a policy.Address) iter.Seq[model.PastAddress] {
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

// isGone reports whether a bearer has left the company, or was turned away.
func (v View) isGone(b model.PastAddress) bool {
	return v.WasRejected(b.User) && !v.IsIn(model.AccountOf(v, b.User)) || v.HasLeft(b.User, b.Company)
}

// WasRejected reports whether a rejection is in a user's history.
func (v View) WasRejected(user string) bool { return model.RejectedByUser.Equal(v, user).Exceeds(0) }

// CountsIn reports whether a bearer says anything about a company, or with "" about any.
// Every IdP can assert any address, so another company's users close no door in this one.
func (v View) CountsIn(company string, b model.PastAddress) bool {
	return company == "" || v.Successor(b.Company) == company || b.Everywhere || b.Company == "" && b.Kind != model.Representative
}

// MayBeKnown reports whether a review, which may be nil, holds a signup who may be another user, present or past.
func MayBeKnown(r *model.Review) bool {
	return r != nil && r.Signup && r.Verdict == policy.Hold && (r.Reason == policy.Barred || r.Doubt == policy.LeftBefore || r.Doubt == policy.AddressTaken)
}

// predecessors yields the other users whose second record u may be, if u got an address: those who had it, left with
// it or are held with it as a second record, under any +tag, or at any domain in u's company. If u has had it, only
// who had it later counts, and while u is out whoever left later.
func (v View) predecessors(u *model.Account, a policy.Address) iter.Seq[model.PastAddress] {
	had := v.lastHad(u, a)
	hasNamesake := u.Admission == model.Admitted &&
		(model.Mailbox(u.Address) == model.Mailbox(a) || u.Company != "" && model.AtAnyDomain(u.Address) == model.AtAnyDomain(a))
	return Where(v.Namesakes(a), func(b model.PastAddress) bool {
		sameMailbox := model.Mailbox(b.Address) == model.Mailbox(a)
		alike := sameMailbox && (b.WasInEffect() || v.CountsIn(u.Company, b)) ||
			u.Company != "" && v.Continues(u.Company, b.Company) && (sameMailbox || !b.Other || b.WasTheirs())
		switch {
		case b.User == u.UserID, !alike, hasNamesake && b.Address != a:
			return false
		case had.IsZero():
			return b.WasTheirs() || v.isGone(b) || u.Admission == model.Pending && MayBeKnown(model.OpenReview.Get(v, b.User))
		case u.Address == "" && v.shutOutSince(b.User).After(had):
			return true
		}
		return b.Until.After(had) && (b.Address == a && b.WasInEffect() || u.Admission == model.Pending && v.isGone(b))
	})
}

// shutOutSince returns about when a user was deleted, suspended or deactivated, or the zero time.
func (v View) shutOutSince(id string) time.Time {
	user, u := model.UserOf(v, id), model.AccountOf(v, id)
	if u != nil && !u.Active && u.Modified.After(user.Suspended) {
		return u.Modified
	}
	return slices.MaxFunc([]time.Time{user.Deleted, user.Suspended}, time.Time.Compare)
}

// isApplicant reports whether an account that no IdP sent, or whose user has since typed its address, has yet to be admitted.
func isApplicant(u *model.Account) bool {
	return u.Admission != model.Admitted && (Sender(u) == "" || u.SignedUp)
}

// Doubt returns why only an admin may give u an address, or "". An IdP speaks for its own accounts, so
// this is for the others. It lasts until an approval, even if its ground is erased or the leaver returns.
func (v View) Doubt(u *model.Account, a policy.Address) policy.Reason {
	if c := model.Connections.Get(v, u.Connection); u.Connection != "" && (c == nil || c.Retired.IsZero()) || a != "" && a == u.Address && u.Admission == model.Admitted {
		return ""
	}
	isSignup := isApplicant(u)
	var doubt policy.Reason
	if r := v.LastReview(u.UserID); r != nil && r.State != model.Approved && (r.State == model.Open || !v.lastHad(u, r.Address).Truncate(time.Millisecond).After(r.Opened)) {
		// Whoever chose an address like another user's, and has never been in, may be that user at any address.
		stillAlike := r.Address == a || u.SignedUp && u.Admission == model.Pending && v.PastOf(u.UserID) == nil
		if r.Doubt == policy.AddressTaken && stillAlike || r.Doubt != policy.AddressTaken && isSignup || r.Doubt == policy.LeftBefore && u.Admission == model.Pending {
			doubt = r.Doubt
		}
		// A new address doesn't shake off whoever's second record they were.
		if isSignup && r.Doubt != "" && r.Address != a && Exists(Where(v.predecessors(u, r.Address), v.isGone)) {
			return policy.LeftBefore
		}
	}
	if a != "" && doubt != policy.LeftBefore {
		// Beside someone who is still there, a rejected namesake was most likely a duplicate too.
		var ofOthers policy.Reason
		for b := range v.predecessors(u, a) {
			switch {
			case !isSignup || !v.isGone(b) || !v.lastHad(u, a).IsZero():
				ofOthers = policy.AddressTaken
			case v.HasLeft(b.User, b.Company):
				return policy.LeftBefore
			default:
				ofOthers = cmp.Or(ofOthers, policy.LeftBefore)
			}
		}
		if doubt == "" || ofOthers == policy.LeftBefore {
			doubt = ofOthers
		}
	}
	if isSignup && u.SignedUp && doubt == "" && v.HasIdP(u.Company) {
		return policy.HasIdP
	}
	if doubt == "" && ((isSignup || u.Admission == model.Pending) && v.WasRejected(u.UserID) || isSignup && v.wasMovedOut(u)) {
		return policy.LeftBefore
	}
	return doubt
}

// wasMovedOut reports whether an account's user has left its company before, for another or for none.
// A merge does that without a move, which then shows only in their moving back.
func (v View) wasMovedOut(u *model.Account) bool {
	return u.Company != "" && Exists(Where(model.PastByUser.Equal(v, u.UserID).All(), func(b *model.PastAddress) bool {
		return v.Continues(u.Company, b.Company) && (b.Ending == model.EndMoved || b.WasInEffect() && v.hasMovedSince(u, b.Until))
	}))
}

// hasMovedSince reports whether an account's user has changed company after some time, or is about to.
func (v View) hasMovedSince(u *model.Account, t time.Time) bool {
	if stored := model.AccountOf(v, u.UserID); stored != nil && v.Successor(stored.Company) != u.Company {
		return true
	}
	return Exists(Where(model.PastByUser.Equal(v, u.UserID).All(), func(b *model.PastAddress) bool { return b.Ending == model.EndMoved && b.Until.After(t) }))
}

// LastReview returns a user's open review, or else the one that closed last, or nil.
func (v View) LastReview(user string) (last *model.Review) {
	for r := range model.ReviewsByUser.Equal(v, user).All() {
		if r.State == model.Open {
			return r
		}
		if last == nil || !r.Closed.Before(last.Closed) {
			last = r
		}
	}
	return last
}

// HasIdP reports whether a connection sends a company's people. A shared one
// that is open to all companies counts for those whose people it has sent.
func (v View) HasIdP(company string) bool {
	if company == "" {
		return false
	}
	for c := range model.Connections.All(v) {
		if c.Retired.IsZero() && (c.Company == company || slices.Contains(c.Companies, company)) {
			return true
		}
	}
	return Exists(Where(model.AccountsByCompany.Equal(v, company).All(), func(u *model.Account) bool { return u.Connection != "" }))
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

// IsSecondRecord reports whether u waits for an address that was another user's, and no IdP speaks for u.
func (v View) IsSecondRecord(u *model.Account) bool {
	r := v.LastReview(u.UserID)
	return r != nil && r.Address == u.Wanted && v.Doubt(u, u.Wanted) == policy.AddressTaken
}

// WasSomeones reports whether a list that adds a user at an address may be a stale one, about someone who has left or has moved on.
func (v View) WasSomeones(a policy.Address) bool {
	return Exists(Where(v.Bearers(a), func(b model.PastAddress) bool { return b.WasInEffect() }))
}

// IsLikeALeavers reports whether a new user at an address, in a company or with nil in the address's own, may be
// someone who is gone, or who was in and now waits to return. A barred address is told apart.
func (v View) IsLikeALeavers(a policy.Address, company *string) bool {
	u := &model.Account{Kind: model.Representative, Company: v.PickOwner(v.Owners(a.Domain()), nil)}
	Assign(&u.Company, company)
	isOut := func(b model.PastAddress) bool {
		theirs := model.AccountOf(v, b.User)
		return v.isGone(b) || b.WasInEffect() && theirs != nil && theirs.Admission == model.Pending
	}
	return a != "" && Exists(Where(v.predecessors(u, a), isOut)) && !v.IsBarred(u, a)
}
