package rules

import (
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Revive gives a new account, which is not stored yet and says what its connection sent, to the user whom that connection deleted
// or deactivated, if it has created them again. With onlyBarred, they must be suspended or barred. It reports whether it did.
func (tx *Tx) Revive(u *model.Account, onlyBarred bool) bool {
	c, owners := model.Connections.Get(tx, u.Connection), tx.Owners(u.Wanted.Domain())
	wants := func(b model.PastAddress) bool { return b.Address == u.Wanted }
	for _, candidate := range slices.Backward(sentBefore(tx.View, u)) {
		user, old := model.UserOf(tx, candidate), model.AccountOf(tx, candidate)
		l := user.Left
		// Some IdPs delete by deactivating and renaming.
		if old != nil && (tx.IsShutOut(old) || old.Admission == model.Pending && query.IsDeclined(old)) {
			l = deletedLeaver(tx.View, old)
		}
		if l == nil || l.Deleted == nil || l.Deleted.Connection != c.Name {
			continue
		}
		// An externalId may pass on, so it needs the same address and name. To keep a suspension or a bar, it is enough that nothing speaks against it.
		stays := (user.IsSuspended() || l.Deleted.Admission == model.Pending && wasBarred(tx.View, *u, candidate)) && sharesAnID(*l, u)
		if !stays && (onlyBarred || old != nil && old.Active || !isCreatedAgain(*l, u) || !slices.ContainsFunc(tx.HistoryOf(candidate), wants)) {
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

// sentBefore returns the users who are suspended and may have an account's employee number, and then those with its externalId.
func sentBefore(v query.View, u *model.Account) (users []string) {
	if number := u.Profile.EmployeeNumber; number != "" {
		for user := range model.SuspendedUsers.Prefix(v, "").All() {
			if old := model.AccountOf(v, user.ID); old != nil && old.Profile.EmployeeNumber == number || user.Left != nil && user.Left.Profile.EmployeeNumber == number {
				users = append(users, user.ID)
			}
		}
	}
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

// sharesAnID reports whether an account has a leaver's externalId, and nothing says that it is another's, or else their employee number and whole name.
func sharesAnID(l model.Leaver, u *model.Account) bool {
	if l.ExternalID == externalID(u) {
		return !IsAnother(&l, u)
	}
	l.ExternalID = ""
	name := query.NameWords(realName(&l, u, u.Profile))
	return u.Profile.EmployeeNumber != "" && l.Profile.EmployeeNumber == u.Profile.EmployeeNumber && len(name) > 0 && slices.Equal(name, query.NameWords(l.Profile.Name))
}

// wasBarred reports whether a user has met a bar, or would with an account like u.
func wasBarred(v query.View, u model.Account, user string) bool {
	u.UserID = user
	return v.MetBar(user) != nil || v.HasDroppedBarred(&u)
}
