package dialect

import (
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

const (
	accountLock = "nsAccountLock"
	// ourTrue is the lock on 389 DS, as the value of `nsAccountLock`. Our account must read and write that in `ou=people` and
	// `ou=inactive`. The server ignores case, so the spelling marks our lock, and one that an admin sets stays.
	ourTrue = "tRUE"
)

// DS389 is 389 Directory Server. It refuses a hashed password from most accounts, so it is the account that is locked.
var DS389 = &Dialect{
	Name: "389 Directory Server", Schema: standard, EntryID: "nsUniqueId",
	// That goes by the name and class of its schema's entry, since its root entry is often hidden.
	recognises: func(s *session.Session) bool {
		schema, _ := s.Get("cn=schema", "(objectClass=ldapSubentry)", "1.1") // others refuse in various ways
		return schema != nil
	},
	Lock: Lock{
		LockAttribute: accountLock, LockAttributes: []string{userPassword, accountLock}, Credential: userPassword,
		LocksAhead: true, Inherited: true, DropPassword: dropUserPassword,
		On: func(have *ldap.Entry) []Edit {
			if isAccountLocked(have) {
				return nil
			}
			return []Edit{{Changes: Exchange(accountLock, have.GetEqualFoldAttributeValues(accountLock), []string{ourTrue})}}
		},
		Off: func(have *ldap.Entry) []Edit {
			if !slices.Contains(have.GetEqualFoldAttributeValues(accountLock), ourTrue) {
				return nil
			}
			return []Edit{{Changes: Exchange(accountLock, []string{ourTrue}, nil)}}
		},
	},
	Additions: func(_, password string) [][]ldap.Attribute {
		if password == "" {
			return [][]ldap.Attribute{nil}
		}
		return [][]ldap.Attribute{withPassword(password)} // which it hashes itself
	},
	SetPassword: func(s *session.Session, e *ldap.Entry, _, password string) error {
		return s.SetPassword(e.DN, password)
	},
	Objection: standardObjection, Guarded: passesThrough,
	Standing: append([]string{accountLock, "accountUnlockTime"}, conventions...),
	Barred: func(e *ldap.Entry, now time.Time) string {
		if isAccountLocked(e) {
			return "it has " + accountLock
		}
		// The start of 1970 stands for a lockout that only an admin ends.
		if until, set := timeIn(e, "accountUnlockTime"); set && (until.After(now) || until.Unix() == 0) {
			return "it is locked out after failed logins"
		}
		return barredByConvention(e, now)
	},
	Fixes: Fixes{
		Rights:    "Apply the access rules in deploy/ldap/389ds.ldif, with your DNs in them.",
		Lock:      "Let the account read and write nsAccountLock in ou=people and ou=inactive. deploy/ldap/389ds.ldif does that.",
		Limits:    "Lift the account's search limits: nsPagedSizeLimit and nsPagedLookThroughLimit of -1. deploy/ldap/389ds.ldif does that.",
		Passwords: "Connect with TLS, and apply deploy/ldap/389ds-passwords.ldif.",
	},
}

func isAccountLocked(e *ldap.Entry) bool {
	return slices.ContainsFunc(e.GetEqualFoldAttributeValues(accountLock), func(v string) bool { return strings.EqualFold(v, ourTrue) })
}
