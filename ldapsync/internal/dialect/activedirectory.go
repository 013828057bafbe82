package dialect

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/text/encoding/unicode"

	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

const (
	accountName    = "sAMAccountName"
	accountControl = "userAccountControl"
	unicodePwd     = "unicodePwd"
	// extensionName is on every class, and holds several values. A group can't have businessCategory here.
	extensionName = "extensionName"
	// Bits of userAccountControl.
	disabled, normalAccount, needsSmartCard = 2, 512, 0x40000
	// disabledTag is the mark of the lock on Active Directory, where the account is disabled in `userAccountControl`. A return enables
	// only an account with this tag, so take it off to keep one disabled. One that is enabled in `ou=inactive` is disabled again
	// within about 30 s.
	//
	// It is set with the bit, in one request.
	disabledTag = "memberbridge-disabled"
)

// ActiveDirectory is Microsoft's server, and Samba's.
var ActiveDirectory = &Dialect{
	Name: "Active Directory", EntryID: "objectGUID",
	recognises: func(s *session.Session) bool {
		const capabilities, isAD = "supportedCapabilities", "1.2.840.113556.1.4.800"
		root, _ := s.Get("", "(objectClass=*)", capabilities) // others may hide it
		return root != nil && slices.Contains(root.GetEqualFoldAttributeValues(capabilities), isAD)
	},
	Schema: Schema{
		Tags: extensionName, Naming: "cn", Login: accountName, OneName: true,
		Logins: func(uid string) []string { return slices.Compact([]string{uid, shortName(uid), asideName(uid)}) },
		Aside:  func(uid string) []ldap.Change { return Replace(accountName, []string{asideName(uid)}) },

		PersonClasses: []string{"top", "person", "organizationalPerson", "user"}, FullClasses: []string{"user"}, TagClasses: []string{"user"},
		People:     "(objectClass=user)",
		GroupClass: "group", AlwaysEmptiable: true, AbsentMember: ldap.LDAPResultUnwillingToPerform,
		Single:   []string{"mail", "employeeType"},
		MaxChars: map[string]int{"sn": 64, "givenName": 64, "displayName": 256, "title": 64, "employeeNumber": 512, "telephoneNumber": 64, "mobile": 64},
		// With its suffix, that is the 64 of a cn.
		MaxName: 51, NameWidth: utf16.RuneLen, FoldsAccents: true,
	},
	Lock: Lock{
		LockAttribute: accountControl, LockAttributes: []string{accountControl, extensionName}, Credential: accountControl, Universal: true, LocksAhead: true,
		On: func(have *ldap.Entry) []Edit {
			flags, isAccount := controlOf(have)
			if !isAccount || flags&disabled != 0 {
				return nil
			}
			changes := Replace(accountControl, []string{strconv.FormatInt(flags|disabled, 10)})
			if !isDisabledByUs(have) {
				changes = append(changes, Exchange(extensionName, nil, []string{disabledTag})...)
			}
			return []Edit{{Changes: changes}}
		},
		Off: func(have *ldap.Entry) []Edit {
			flags, isAccount := controlOf(have)
			if !isAccount || !isDisabledByUs(have) {
				return nil
			}
			return []Edit{{Changes: append(Replace(accountControl, []string{strconv.FormatInt(flags&^disabled, 10)}), Exchange(extensionName, []string{disabledTag}, nil)...)}}
		},
		DropPassword: func() []ldap.Change { return Replace(unicodePwd, []string{quoted(unknownPassword())}) },
		Reopened: func(time.Time) string {
			const bitAnd = "1.2.840.113556.1.4.803"
			return "(&(objectClass=user)(!(" + accountControl + ":" + bitAnd + ":=" + strconv.Itoa(disabled) + ")))"
		},
	},
	// Microsoft's server enables no account without a password, unless that may be blank. So one gets a password that nobody knows.
	Additions: func(uid, password string) [][]ldap.Attribute {
		account := []ldap.Attribute{{Type: accountName, Vals: []string{shortName(uid)}}, {Type: accountControl, Vals: []string{strconv.Itoa(normalAccount)}}}
		return [][]ldap.Attribute{append(account, ldap.Attribute{Type: unicodePwd, Vals: []string{quoted(cmp.Or(password, unknownPassword()))}})}
	},
	SetPassword: func(s *session.Session, e *ldap.Entry, _, password string) error {
		return s.Modify(e.DN, Replace(unicodePwd, []string{quoted(password)}))
	},
	// Samba adds the rule in words. Microsoft's server gives only the number of ERROR_PASSWORD_RESTRICTION.
	Objection: func(err error) string {
		if !strings.HasPrefix(session.Message(err), "0000052D") {
			return ""
		}
		_, words, _ := strings.Cut(session.Message(err), "check_password_restrictions: ")
		return cmp.Or(words, "it must be long enough, mix capitals, small letters, digits or signs, and not contain your name")
	},
	Standing: []string{accountControl, "accountExpires", "servicePrincipalName", "adminCount", "isCriticalSystemObject", "memberOf", "primaryGroupID"},
	Barred: func(e *ldap.Entry, now time.Time) string {
		// The time counts tenths of a microsecond from 1601, and 0 is never.
		const ticks, untilUnix = 10_000_000, 11_644_473_600
		expires, _ := strconv.ParseInt(e.GetEqualFoldAttributeValue("accountExpires"), 10, 64)
		switch flags, _ := controlOf(e); {
		case flags&disabled != 0:
			return "it is disabled"
		case expires > 0 && expires/ticks-untilUnix <= now.Unix():
			return "it has expired"
		}
		return ""
	},
	Special: specialAccount,
	Guarded: func(e *ldap.Entry) bool {
		flags, _ := controlOf(e)
		return flags&needsSmartCard != 0 || specialAccount(e) != ""
	},
	Fixes: Fixes{
		Rights:    "Run deploy/ldap/active-directory.ps1, or samba.sh, with your DNs. Connect with TLS, without which the server takes no new account.",
		Lock:      "Let the account write userAccountControl and extensionName, and reset passwords, in ou=people and ou=inactive. The scripts in deploy/ldap do that.",
		Limits:    "Raise MaxQueryDuration or MaxResultSetSize in the server's LDAP policy, or give memberbridge a base DN with less below it.",
		Passwords: "Connect with TLS, and let the account reset passwords in ou=people. The scripts in deploy/ldap do that.",
	},
}

func specialAccount(e *ldap.Entry) string {
	switch flags, _ := controlOf(e); {
	case flags&normalAccount == 0, strings.EqualFold(e.GetEqualFoldAttributeValue("isCriticalSystemObject"), "true"):
		return "it is an account of the system's"
	case Shows(e, "servicePrincipalName"):
		return "it has a servicePrincipalName"
	case e.GetEqualFoldAttributeValue("adminCount") == "1":
		return "it is a protected admin's account, which delegated rights can't disable"
	case slices.ContainsFunc(e.GetEqualFoldAttributeValues("memberOf"), adminGroup.MatchString), slices.Contains(adminGroupIDs, e.GetEqualFoldAttributeValue("primaryGroupID")):
		return "it is in a group of the domain's admins"
	}
	return ""
}

// The protected groups of MS-ADTS 3.1.1.6.1.2, for Samba, which sets no adminCount. Those outside Builtin can be moved, or be a primary group.
var (
	adminGroup    = regexp.MustCompile(`(?i)^CN=((Domain|Enterprise|Schema) Admins|(Administrators|Replicator|(Account|Backup|Print|Server) Operators),CN=Builtin),`)
	adminGroupIDs = []string{"512", "518", "519"}
)

// shortName returns the sAMAccountName for a username. That has at most 20 characters, so a longer one gives way to its start and a digest.
func shortName(uid string) string {
	const most, kept = 20, 11
	if len(uid) <= most {
		return uid
	}
	digest := sha256.Sum256([]byte(uid))
	return strings.ToValidUTF8(uid[:kept], "") + "~" + hex.EncodeToString(digest[:4])
}

func asideName(uid string) string { return shortName("spare~" + uid + "~" + strings.Repeat("0", 20)) }

func controlOf(e *ldap.Entry) (flags int64, isAccount bool) {
	flags, err := strconv.ParseInt(e.GetEqualFoldAttributeValue(accountControl), 10, 64)
	return flags, err == nil
}

func isDisabledByUs(e *ldap.Entry) bool {
	return slices.Contains(e.GetEqualFoldAttributeValues(extensionName), disabledTag)
}

// unknownPassword has each kind of character that a policy may ask for. The server refuses one that holds
// a word of the account's name, from three letters on, so its letters come in twos.
func unknownPassword() string {
	pairs := slices.Collect(slices.Chunk([]byte(rand.Text()+"a7"), 2))
	return string(bytes.Join(pairs, []byte(",")))
}

// quoted returns a password as unicodePwd takes it.
func quoted(password string) string {
	value, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(`"` + password + `"`) // it can encode any text
	return value
}
