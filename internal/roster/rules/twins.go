package rules

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// One person gets a second account when their IdP creates them again, or when a second IdP sends them
// while the first still runs. These rules keep them one user, whichever account comes or goes first.

// TwinOf returns the account that takes over when a stored one is released, or with leaves is deactivated or
// deleted, or nil. That is one which would have adopted it, had it come later. An active one comes first.
func TwinOf(v query.View, u *model.Account, leaves bool) (found *model.Account) {
	if u.Address == "" || query.Sender(u) == "" || MayBeAnother(v, u) {
		return nil
	}
	for _, a := range u.Addresses() {
		if v.IsTaken(u, a) {
			continue
		}
		for twin := range model.AccountsByMailbox.Equal(v, string(model.Mailbox(a))).All() {
			if twin.Wanted == a && (found == nil || twin.Active && !found.Active) && isTwin(v, u, twin, leaves) {
				found = twin
			}
		}
	}
	return found
}

// isTwin is for an account that wants one of u's addresses.
func isTwin(v query.View, u, twin *model.Account, leaves bool) bool {
	c := model.Connections.Get(v, twin.Connection)
	if c == nil || !c.Retired.IsZero() || twin.SCIMID == u.SCIMID || twin.Company != u.Company {
		return false
	}
	released := *u
	released.Connection, released.ReleasedBy = "", query.Sender(u)
	switch {
	case !MayAdopt(v, c, &released, twin.Wanted):
		return false
	case twin.Spare: // the change of IdP is called off
		return twin.UserID == u.UserID && twin.Active && !leaves && twin.Connection != u.Connection
	case twin.Admission != model.Pending || v.PastOf(twin.UserID) != nil || MayBeAnother(v, twin):
		return false
	case leaves && query.IsDeclined(twin): // nobody stays in by an account that an admin rejected
		return false
	}
	var l model.Leaver
	describeLeaver(&l, u, twin)
	if twin.Connection == u.Connection {
		return leaves && isCreatedAgain(l, twin)
	}
	l.ExternalID = "" // it is another IdP's
	// An adoption, too, compares the two only if there is a deactivation between them.
	return !leaves && twin.Active || !IsAnother(&l, twin)
}

// SentTwice returns the account that has the address which another IdP's account of the same person waits for, or nil.
func SentTwice(v query.View, twin *model.Account) *model.Account {
	u := model.AccountByAddress.Get(v, string(twin.Wanted))
	if u == nil || u.Connection == "" || u.Connection == twin.Connection || MayBeAnother(v, u) || !isTwin(v, u, twin, false) {
		return nil
	}
	return u
}

// JoinTwin makes one user of a stored account's and its twin's. The first keeps their id, and the twin counts.
func (tx *Tx) JoinTwin(u, twin *model.Account) {
	heir := *twin
	heir.Kind = u.Kind // which may be an admin's choice
	model.Accounts.Put(tx.Draft, &heir)
	tx.unite(twin.UserID, u.UserID, twin.SCIMID)
	var detail string
	if twin.UserID != u.UserID {
		detail = "merged with the user " + twin.UserID
	}
	tx.AuditUser("user.adopt", model.AccountOf(tx, u.UserID), policy.Outcome{}, detail)
}

// YieldToTwin has the twin take over, if there is one, from an account that its IdP is
// about to deactivate or delete. It returns the account as it is stored afterwards.
func (tx *Tx) YieldToTwin(stored *model.Account) *model.Account {
	if twin := TwinOf(tx.View, stored, true); twin != nil {
		tx.JoinTwin(stored, twin)
	}
	return model.Accounts.Get(tx, stored.SCIMID)
}

// isCreatedAgain reports whether a new account of a leaver's own IdP is theirs. No admin is asked, and
// an externalId may pass on with the address, so it doesn't make up for a name that differs in any part.
func isCreatedAgain(l model.Leaver, u *model.Account) bool {
	if l.ExternalID == "" || l.ExternalID != externalID(u) || IsAnother(&l, u) {
		return false
	}
	words := func(p model.Profile) []string {
		if p.GivenName != "" && p.FamilyName != "" {
			return query.NameWords(p.GivenName + " " + p.FamilyName)
		}
		return query.NameWords(realName(&l, u, p))
	}
	within := func(some, all []string) bool {
		return !slices.ContainsFunc(some, func(word string) bool { return !slices.Contains(all, word) })
	}
	was, is := words(l.Profile), words(u.Profile)
	return within(was, is) || within(is, was)
}
