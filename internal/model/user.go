package model

import (
	"cmp"
	"time"

	"github.com/google/uuid"

	"github.com/memberbridge/memberbridge/memdb"
)

// User is a person's one record for life. It outlasts their accounts, and a merge. Nothing
// is stored for a user of whom there is only the id to say: read one with [UserOf].
type User struct {
	ID string `json:"id"`
	// Readable is their username, if that is not their id. Erasure leaves only ErasedUsername, its digest, so that nobody gets it again.
	Readable       string `json:"username,omitempty"`
	ErasedUsername string `json:"erased_username,omitempty"`
	// Suspended is when an admin shut them out.
	Suspended time.Time `json:"suspended,omitzero"`
	// MergedInto is the user who has their accounts and their history. That one is never merged itself.
	MergedInto string `json:"merged_into,omitempty"`
	// Deleted is when the last of their accounts was, until they have another.
	Deleted time.Time `json:"deleted,omitzero"`
	// LastName is what they were called then, for the history.
	LastName string `json:"last_name,omitempty"`
	// Left is who they were when they left.
	Left *Leaver `json:"left,omitempty"`
	// LeftSinceBackup is set if the directory showed them as a leaver after a restore, until an admin answers that or they leave again.
	LeftSinceBackup bool `json:"left_since_backup,omitempty"`
}

// IsID reports whether a text has the form of the ids that we make.
func IsID(text string) bool {
	const length, version = 36, 14
	return len(text) == length && text[version] == '7' && uuid.Validate(text) == nil
}

// Username is never another user's. Only the adoption of an entry changes it.
func (u User) Username() string { return cmp.Or(u.Readable, u.ID) }

// IsSuspended reports whether an admin has shut the user out.
func (u User) IsSuspended() bool { return !u.Suspended.IsZero() }

// SuspendsNewcomer reports whether the user was suspended while their account was in use by who may be another person, and so it was aimed at that one.
func (u User) SuspendsNewcomer() bool {
	return u.Suspended.After(u.Left.Doubted) && !u.Left.Returned.IsZero() && !u.Suspended.Before(u.Left.Returned)
}

// Leaver is how an IdP described a user before it deactivated or deleted them. By this it is told whether who comes back is the same person.
type Leaver struct {
	// Connection has this counted among what it stores.
	Connection string  `json:"connection,omitempty"`
	Company    string  `json:"company,omitempty"`
	ExternalID string  `json:"external_id,omitempty"`
	UserName   string  `json:"user_name,omitempty"`
	Email      string  `json:"email,omitempty"`
	Profile    Profile `json:"profile,omitzero"`
	// Groups holds the ids of the groups that they were in.
	Groups []string `json:"groups,omitempty"`
	// Returned is when the account was made active again.
	Returned time.Time `json:"returned,omitzero"`
	// Doubted is since when the IdP has described what may be another person.
	Doubted time.Time `json:"doubted,omitzero"`
	// Separated is set once an admin has said that the account passed to somebody else. No likeness shows who comes next.
	Separated bool `json:"separated,omitempty"`
	// Deleted is set once the IdP has deleted the account.
	Deleted *DeletedAccount `json:"deleted,omitempty"`
}

// DeletedAccount is what a user gets back if their IdP creates them again.
type DeletedAccount struct {
	Connection string     `json:"connection"`
	Kind       Kind       `json:"kind"`
	Admission  Admission  `json:"admission,omitempty"`
	Decisions  []Decision `json:"decisions,omitempty"`
}

// Users and their indexes.
var (
	Users = newLargeTable("person", func(u *User) string { return u.ID })
	// UserByUsername takes a UsernameDigest.
	UserByUsername = Users.UniqueList(func(u *User) string { return cmp.Or(u.ErasedUsername, UsernameDigest(u.Readable)) })
	// DeletedByExternalID lists those whom a connection deleted, by its Scoped externalId for them.
	DeletedByExternalID = Users.Lookup(func(u *User) string {
		if u.Left == nil || u.Left.Deleted == nil {
			return ""
		}
		return Scoped(u.Left.Deleted.Connection, u.Left.ExternalID)
	})
	// SuspendedUsers has them all under one value.
	SuspendedUsers = Users.List(func(u *User) string { return when(u.IsSuspended(), "suspended") })
	// UsersMergedInto lists those who were, under the id of the user who remains.
	UsersMergedInto = Users.List(func(u *User) string { return u.MergedInto })
)

// UsernameDigest stands for a readable username, in whatever case.
func UsernameDigest(username string) string {
	if username == "" {
		return ""
	}
	return digest(Fold(username))
}

// UserOf returns the user with an id, stored or not.
func UserOf(r memdb.Reader, id string) User {
	if u := Users.Get(r, id); u != nil {
		return *u
	}
	return User{ID: id}
}

// PutUser stores a user, or nothing if there is only the id to say.
func PutUser(d *Draft, u User) {
	if u == (User{ID: u.ID}) {
		Users.Delete(d, u.ID)
	} else {
		Users.Put(d, &u)
	}
}
