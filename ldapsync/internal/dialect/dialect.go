// Package dialect holds all in which the supported directory servers differ, each server in a file of its own.
// To support another, add its file, and list it in All before any server that it is built on. Its access rules
// go in deploy/ldap. For the suite to run on it, ldaptest must start one, and ldapsync's everyServer list it.
// So must the tests that have lists of their own: search for "DS389: true". Its package goes in internal/dev/scripts/get-programs.
package dialect

import (
	"slices"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

// All has the dialects in the order in which a server is tried for them. The last is for any other.
var All = []*Dialect{ActiveDirectory, DS389, OpenLDAP}

// Of returns a server's dialect. It is no guide if the session has ended by then.
func Of(s *session.Session) *Dialect {
	return All[slices.IndexFunc(All, func(d *Dialect) bool { return d.recognises == nil || d.recognises(s) })]
}

// Named returns the dialect with a Name, or else OpenLDAP.
func Named(name string) *Dialect {
	if i := slices.IndexFunc(All, func(d *Dialect) bool { return d.Name == name }); i >= 0 {
		return All[i]
	}
	return OpenLDAP
}

// A Dialect is one kind of server.
type Dialect struct {
	Name string
	// recognises looks at the root DSE. Only the last of All has none.
	recognises func(*session.Session) bool
	Schema
	Lock
	// EntryID is the attribute with the server's own id for an entry.
	EntryID string
	// Additions returns, best first, the sets of further attributes with which to add a person. Without a password they must not be able to bind.
	Additions func(uid, password string) [][]ldap.Attribute
	// SetPassword gives an entry a password, under the server's policy. The scratch DN is one where we may add an entry that is no person's.
	SetPassword func(s *session.Session, e *ldap.Entry, scratch, password string) error
	// Objection returns in words what the policy has against a password, given SetPassword's error, or "" if that is not the policy's.
	Objection func(error) string
	// Barred says what, other than our lock, keeps an entry from binding, or returns "". It needs the Standing attributes.
	Barred func(e *ldap.Entry, now time.Time) string
	// Special says why the server counts an entry as no ordinary person's, or returns "". It may be nil.
	Special func(e *ldap.Entry) string
	// Guarded reports whether a mailed link must not set an entry's password, as that would get round another way to log in, or give an admin's rights.
	Guarded func(e *ldap.Entry) bool
	// Fragile says why a departure would harm an entry and what to do about it, or returns "". It may be nil.
	Fragile  func(e *ldap.Entry) (why, remedy string)
	Standing []string
	Fixes    Fixes
}

// Schema is how entries are named, and what they can hold.
type Schema struct {
	// Tags is the attribute for our marker and our other tags. People, groups and units can all have several values of it.
	Tags string
	// Naming names the entry of a person whom we add, and Login holds the name that they log in with.
	Naming, Login string
	// Logins returns the values of Login under which a username's entries may stand.
	Logins func(uid string) []string
	// Aside returns what frees a username's Login on an entry that is set aside. It is nil if two entries can share one.
	Aside func(uid string) []ldap.Change
	// OneName is set if an entry loses its old name when it gets a new one, and its Naming can't be modified.
	OneName bool
	// PersonClasses are those of a person whom we add. An entry with one of FullClasses can hold all that we write, and with one of TagClasses our tags.
	PersonClasses, FullClasses, TagClasses []string
	// People is a filter for whatever may be a person's entry or a login.
	People string
	// GroupClass is that of companies and groups. DomainClass lets a company list its domains, and may be "".
	GroupClass, DomainClass string
	// Required are the classes that a server of this kind may lack.
	Required []string
	// AlwaysEmptiable is set if no group needs a member.
	AlwaysEmptiable bool
	// AbsentMember is a result code that a server also gives for deleting a member that a group doesn't have, or 0.
	AbsentMember uint16
	// Single lists the attributes of a person that hold one value.
	Single []string
	// MaxChars has the most UTF-16 units in an attribute, where that is less than we allow anyway.
	MaxChars map[string]int
	// MaxName bounds a group's name without its suffix, as the sum of NameWidth.
	MaxName   int
	NameWidth func(rune) int
	// FoldsAccents is set if names that differ only in accents are one.
	FoldsAccents bool
}

// Lock is a way to keep an entry from binding that can be undone.
type Lock struct {
	// LockAttribute holds it, and LockAttributes is what to read of an entry to lock or unlock it.
	LockAttribute  string
	LockAttributes []string
	// Credential is the attribute without which an entry can't bind. Universal is set if every person has it.
	Credential string
	Universal  bool
	// LocksAhead is set if the lock covers a password that is set later.
	LocksAhead bool
	// Inherited is set if ou=inactive may show a lock of the server's own in place of ours. That then shows whether an entry can bind.
	Inherited bool
	// On returns the ways to lock an entry, best first, or nil if it shows nothing that needs locking.
	On func(have *ldap.Entry) []Edit
	// Off returns the ways to take off our lock and no other, best first, or nil if the entry doesn't show it.
	Off func(have *ldap.Entry) []Edit
	// DropPassword returns what ends an entry's password for good.
	DropPassword func() []ldap.Change
	// Reopened returns a filter for the entries whose lock may have ended since a time. It may be nil.
	Reopened func(since time.Time) string
}

// Fixes tell an admin how to grant what is missing.
type Fixes struct{ Rights, Lock, Limits, Passwords string }

// An Edit is one request to modify an entry.
type Edit struct {
	Changes  []ldap.Change
	Controls []ldap.Control
}

// Replace returns the modification that leaves an attribute with these values, or with none.
func Replace(attribute string, values []string) []ldap.Change {
	var request ldap.ModifyRequest
	request.Replace(attribute, values)
	return request.Changes
}

// Exchange is a replacement that fails unless the old values are still there.
func Exchange(attribute string, before, after []string) []ldap.Change {
	var request ldap.ModifyRequest
	if len(before) > 0 { // an empty list would delete them all
		request.Delete(attribute, before)
	}
	if len(after) > 0 {
		request.Add(attribute, after)
	}
	return request.Changes
}

// Shows reports whether an attribute was read with an entry.
func Shows(e *ldap.Entry, attribute string) bool {
	return len(e.GetEqualFoldAttributeValues(attribute)) > 0
}
