package rules

import (
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Revive gives a new account, which is not stored yet and says what its connection sent, to the user whom that connection deleted
// or deactivated, if it has created them again. With onlySuspended, they must be suspended. It reports whether it did.
func (tx *Tx) Revive(u *model.Account, onlySuspended bool) bool {
	c, owners := model.Connections.Get(tx, u.Connection), tx.Owners(u.Wanted.Domain())
	wants := func(b model.PastAddress) bool { return b.Address == u.Wanted }
	for _, candidate := range slices.Backward(sentBefore(tx.View, u)) {
		user, old := model.UserOf(tx, candidate), model.AccountOf(tx, candidate)
		l := user.Left
		// Some IdPs delete by deactivating and renaming.
		if old != nil && (tx.IsShutOut(old) || old.Admission == model.Pending && query.IsDeclined(old)) {
			l = deletedLeaver(tx.View, old)
		}
		if l == nil || l.Deleted == nil || l.Deleted.Connection != c.Name || onlySuspended && !user.IsSuspended() {
			continue
		}
		// An externalId may pass on, so it needs the same address and name. To keep a suspension or a bar, it is enough that nothing speaks against it.
		stays := (user.IsSuspended() || l.Deleted.Admission == model.Pending && wasBarred(tx.View, *u, candidate)) && l.ExternalID == externalID(u) && !IsAnother(l, u)
		if !stays && (onlySuspended || old != nil && old.Active || !isCreatedAgain(*l, u) || !slices.ContainsFunc(tx.HistoryOf(candidate), wants)) {
			continue
		}
		company := tx.Successor(l.Company)
		if !query.Serves(c, company) || !user.IsSuspended() && query.IsShared(c) && company != "" && owners != nil && !query.ListedBy(owners, company) {
			continue
		}
		if old != nil {
			tx.setAside(old)
		}
		u.UserID, u.Company, u.Kind, u.Admission, u.Decisions = user.ID, company, l.Deleted.Kind, l.Deleted.Admission, l.Deleted.Decisions
		user.Deleted, user.LastName, user.Left = time.Time{}, "", nil
		model.PutUser(tx.Draft, user)
		tx.renewDepartures(u)
		return true
	}
	return false
}

// renewDepartures lets a contact who was away at a merger return by their new account. That of a merged user may be the other company's.
func (tx *Tx) renewDepartures(u *model.Account) {
	stored := model.Companies.Get(tx, u.Company)
	if stored == nil || len(tx.IdsOf(u.UserID)) > 1 {
		return
	}
	if i := slices.IndexFunc(stored.Contacts, func(c model.Contact) bool { return c.Left.User == u.UserID && c.Left.Account != "" }); i >= 0 {
		c := *stored
		c.Contacts = slices.Clone(c.Contacts)
		c.Contacts[i].Left.Account = u.SCIMID
		model.Companies.Put(tx.Draft, &c)
	}
}

// sentBefore returns the users who have or had an account's externalId at its connection.
func sentBefore(v query.View, u *model.Account) (users []string) {
	const most = 20 // an externalId that more share says nothing
	id := model.Scoped(u.Connection, externalID(u))
	for _, user := range model.DeletedByExternalID.Some(v, id, most) {
		users = append(users, user.ID)
	}
	for _, old := range model.AccountsByExternalID.Some(v, id, most) {
		users = append(users, old.UserID)
	}
	return users
}

// wasBarred reports whether a user has met a bar, or would with an account like u.
func wasBarred(v query.View, u model.Account, user string) bool {
	u.UserID = user
	return v.MetBar(user) != nil || v.HasDroppedBarred(&u)
}
