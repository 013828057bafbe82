package rules

import (
	"cmp"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// remember adds to a user's history what a change of their account ends. After a deletion u is nil.
func (tx *Tx) remember(stored, u *model.Account) {
	moved := u != nil && tx.Successor(stored.Company) != u.Company
	ending := model.EndChanged
	switch {
	case u == nil:
		ending = model.EndDeleted
	case moved:
		ending = model.EndMoved
	case u.Admission == model.Pending && (u.Active || stored.Address != ""):
		ending = model.EndWithdrawn
	case tx.IsDormant(u):
		ending = model.EndPaused
	case isReviewed(tx.View, u, u.Address):
		ending = model.EndDisplaced
	}
	if u != nil && !moved && stored.Address != "" && stored.Kind.IsStaff() && !u.Kind.IsStaff() {
		b := tx.Bearing(stored, stored.Address)
		b.From, b.Other, b.Everywhere = time.Time{}, true, true // they keep the address, which was theirs as staff
		tx.AddPast(b, model.EndMoved)
	}
	var stays []model.PastAddress
	if u != nil && !moved {
		stays = tx.Bearings(u)
	}
	// While it is unclear whose the account is, so is whose its addresses are. A suspension since then is aimed at who has it.
	user := model.UserOf(tx, stored.UserID)
	unclear := MayBeAnother(tx.View, stored) && !user.Suspended.After(user.Left.Doubted)
	for _, b := range tx.Bearings(stored) {
		lasts := func(now model.PastAddress) bool {
			return now.Address == b.Address && (now.WasInEffect() || !b.WasInEffect() && now.Other == b.Other)
		}
		switch {
		case slices.ContainsFunc(stays, lasts) && (!stored.Active || u.Active): // a deactivation ends them all
		case b.Other && !stored.Active && tx.isOnRecord(b): // it ended with the deactivation
			tx.WakeAt(b.Address)
		case unclear && !b.WasInEffect() && (!b.Other && stored.Email != user.Left.Email || b.Other && user.Left.Doubted.Before(tx.Draft.Instant)):
			tx.WakeAt(b.Address)
		default:
			b.Asked = stored.Active && !stored.Spare && !b.Other && !b.WasInEffect()
			tx.AddPast(b, ending)
		}
	}
}

// isOnRecord reports whether a user's history has an address that they list, and has it count as far.
func (tx *Tx) isOnRecord(b model.PastAddress) bool {
	return query.Exists(query.Where(model.PastByUser.Equal(tx, b.User).All(), func(old *model.PastAddress) bool {
		return old.Address == b.Address && tx.Successor(old.Company) == b.Company && (old.WasInEffect() || old.Other && old.Everywhere == b.Everywhere && old.Ending == model.EndPaused)
	}))
}

// isReviewed reports whether an address of u is, or was, before an admin.
func isReviewed(v query.View, u *model.Account, a policy.Address) bool {
	d := query.DecisionOn(u, a)
	return v.ReviewAbout(u, a) != nil || d != nil && d.Review != ""
}

// AddPast ends a bearing now. Of an address that was only wanted, the last time is enough.
func (tx *Tx) AddPast(b model.PastAddress, ending model.Ending) {
	b.ID, b.Until, b.Ending = NewID(), tx.Draft.Instant, ending
	var spells []*model.PastAddress
	for old := range model.PastByUser.Equal(tx, b.User).All() {
		if old.WasInEffect() && old.Address == b.Address && old.Company == b.Company {
			spells = append(spells, old)
		}
		if !old.WasInEffect() && old.Address == b.Address && old.Company == b.Company && old.Everywhere == b.Everywhere && (b.Other || !old.Other) && (b.Asked || !old.Asked) && (old.Ending != model.EndRejected || ending == model.EndRejected) {
			model.PastAddresses.Delete(tx.Draft, old.ID)
		}
	}
	model.PastAddresses.Put(tx.Draft, &b)
	if len(spells) >= maxSpells {
		second := *spells[1]
		second.From = spells[0].From
		model.PastAddresses.Put(tx.Draft, &second)
		model.PastAddresses.Delete(tx.Draft, spells[0].ID)
	}
}

// maxSpells is how many times of having one address are kept apart, for a user whom an IdP keeps switching off and on.
const maxSpells = 100

// forgetPast deletes some of a user's history. Whoever waits behind it is left for an admin to decide.
func (tx *Tx) forgetPast(user string, which func(model.PastAddress) bool) {
	forgotten := func(b model.PastAddress) bool { return b.User == user && which(b) }
	past := slices.Collect(query.Where(slices.Values(tx.HistoryOf(user)), which))
	for b := range query.Where(slices.Values(past), func(b model.PastAddress) bool { return !tx.TurnedAway(b).IsZero() }) {
		for u := range model.WokenByName.Equal(tx, model.AtAnyDomain(b.Address)).All() {
			if r := tx.ReviewOf(u); r != nil && r.Reason == policy.Barred && u.UserID != user && query.Exists(query.Where(tx.Bars(u, u.Wanted), forgotten)) {
				lasting := *r
				lasting.Suspects = nil // lifting another suspension must not end it
				tx.insist(&lasting)
			}
		}
	}
	for _, b := range past {
		tx.WakeAt(b.Address)
		model.PastAddresses.Delete(tx.Draft, b.ID)
	}
}

// ForgetPastAddress deletes one entry of a user's history.
func (tx *Tx) ForgetPastAddress(b *model.PastAddress) {
	tx.forgetPast(b.User, func(other model.PastAddress) bool { return other.ID == b.ID })
}

// ForgetUser deletes a user's accounts and history. Of them, and of those merged into them, only the digest of a username stays.
func (tx *Tx) ForgetUser(user string) {
	for _, u := range model.AccountsOf(tx, user) {
		if u.Spare {
			tx.Drop(u)
		}
	}
	if u := model.AccountOf(tx, user); u != nil {
		tx.RemoveAccount(u)
		tx.holdSecondRecords() // while there is a history to compare
		for _, other := range tx.waitingNamesakes(user) {
			tx.judgeAgain(other.SCIMID)
		}
	}
	tx.forgetPast(user, func(model.PastAddress) bool { return true })
	for _, id := range tx.IdsOf(user) {
		old := model.UserOf(tx, id)
		model.PutUser(tx.Draft, model.User{ID: id, ErasedUsername: cmp.Or(old.ErasedUsername, model.UsernameDigest(old.Readable))})
	}
}

// ForgetName deletes what is kept of who a deleted user was.
func (tx *Tx) ForgetName(id string) {
	user := model.UserOf(tx, id)
	user.LastName, user.Left = "", nil
	model.PutUser(tx.Draft, user)
}

// NoteAlias adds to a user's history an address that their adopted entry, or their row in a file, has beside theirs.
func (tx *Tx) NoteAlias(u *model.Account, a policy.Address) {
	b := tx.Bearing(u, a)
	b.Other, b.Everywhere = true, tx.HasOwned(u.Company, a)
	tx.AddPast(b, model.EndChanged)
	tx.WakeAt(a)
	tx.Wake(u)
}
