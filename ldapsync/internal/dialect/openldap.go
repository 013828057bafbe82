package dialect

import (
	"cmp"
	"crypto/rand"
	"crypto/sha1" //nolint:gosec // see hashed
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

// passwordLock is the lock on OpenLDAP, which goes before each value of `userPassword`. Our account must read and write that in
// `ou=people` and `ou=inactive`. A password that is set there later never binds with the shipped rules, and without them is locked
// within about 30 s.
//
// No password hashes to a crypt value that starts with "!". Behind another prefix, such as "!" alone, a server takes the whole
// string for a password in clear text. The name tells our lock from one that an admin made in the same way.
const passwordLock = "{CRYPT}!memberbridge!"

// OpenLDAP is also the dialect for a server that we don't know. Its lock spoils each stored password, which needs no overlay.
var OpenLDAP = &Dialect{
	Name: "OpenLDAP", Schema: standard, EntryID: "entryUUID",
	Lock: Lock{
		LockAttribute: userPassword, Credential: userPassword, DropPassword: dropUserPassword,
		LockAttributes: []string{userPassword, policyLock, policyReset, policyChanged, policyHistory, policyGrace},
		On: func(have *ldap.Entry) []Edit {
			return rewritePasswords(have, func(stored string) string { return passwordLock + strings.TrimPrefix(stored, passwordLock) })
		},
		Off: func(have *ldap.Entry) []Edit {
			return rewritePasswords(have, func(stored string) string { return strings.TrimPrefix(stored, passwordLock) })
		},
		Reopened: func(since time.Time) string {
			return fmt.Sprintf("(&(modifyTimestamp>=%s)(%s=*))", since.UTC().Format(generalizedTime), userPassword)
		},
	},
	// A probe's password is stored hashed, as a member's is, unless the server wants to see it in clear text.
	Additions: func(_, password string) [][]ldap.Attribute {
		if password == "" {
			return [][]ldap.Attribute{nil}
		}
		return [][]ldap.Attribute{withPassword(hashed(password)), withPassword(password)}
	},
	SetPassword: setUnderPolicy, Objection: standardObjection, Guarded: passesThrough,
	Fragile: func(e *ldap.Entry) (why, remedy string) {
		if len(e.GetEqualFoldAttributeValues(userPassword)) > 1 {
			return "It has several passwords. The ppolicy overlay lets nobody write those, so with it a departure could end them for good.",
				"Leave it one password, and adopt again. If the server has no ppolicy, adopt it by name with --entry."
		}
		return "", ""
	},
	Standing: append([]string{policyLock, policyStart, policyEnd, policyName}, conventions...),
	Barred: func(e *ldap.Entry, now time.Time) string {
		switch e.GetEqualFoldAttributeValue(policyLock) {
		case "":
		case lockedForGood:
			return "it has " + policyLock
		default:
			return "it has a " + policyLock + ", which may be from failed logins and have run out"
		}
		if start, starts := timeIn(e, policyStart); starts && start.After(now) {
			return "its " + policyStart + " is still to come"
		}
		if end, ends := timeIn(e, policyEnd); ends && !end.After(now) {
			return "its " + policyEnd + " has passed"
		}
		return barredByConvention(e, now)
	},
	Fixes: Fixes{
		Rights:    "Apply the access rules in deploy/ldap/openldap.ldif, with your DNs in them.",
		Lock:      "Let the account read and write userPassword in ou=people and ou=inactive (with the ppolicy overlay, manage it). deploy/ldap/openldap.ldif does that.",
		Limits:    "Lift the account's search limits: size.prtotal=unlimited in olcLimits. deploy/ldap/openldap.ldif does that.",
		Passwords: "Let the account write userPassword in ou=people. deploy/ldap/openldap.ldif does that.",
	},
}

// hashed uses the one salted scheme that every OpenLDAP has.
func hashed(password string) string {
	salt := rand.Text()[:8]
	sum := sha1.Sum([]byte(password + salt)) //nolint:gosec // the password is random, and lasts a moment
	return "{SSHA}" + base64.StdEncoding.EncodeToString(append(sum[:], salt...))
}

// setUnderPolicy has the ppolicy overlay judge a password first. It passes any that comes from an account which may manage
// the entry, as ours may for the lock. So it is shown one where we only write, in an entry that has no class and is never stored.
func setUnderPolicy(s *session.Session, e *ldap.Entry, scratch, password string) error {
	trial := withPassword(password)
	if Shows(e, policyName) {
		trial = append(trial, ldap.Attribute{Type: policyName, Vals: e.GetEqualFoldAttributeValues(policyName)})
	}
	judge := func(attributes []ldap.Attribute) error {
		return s.Add(scratch, attributes, ldap.NewControlBeheraPasswordPolicy())
	}
	err := judge(trial)
	if len(trial) > 1 && session.Is(err, ldap.LDAPResultConstraintViolation) && session.PolicyError(err) == "" {
		err = judge(trial[:1]) // some versions let nobody name a policy
	}
	if session.PolicyError(err) != "" {
		return err
	}
	if err := cmp.Or(s.Err(), s.SetPassword(e.DN, password)); err != nil {
		return err
	}
	// They chose it themselves, so they need not change it. Without the overlay there is nothing to take off.
	if reset, _ := s.Get(e.DN, "("+policyReset+"=TRUE)", "1.1"); reset != nil {
		return s.Modify(e.DN, Replace(policyReset, nil))
	}
	return nil
}

const (
	policyStart = "pwdStartTime"
	policyEnd   = "pwdEndTime"
	policyName  = "pwdPolicySubentry"
	// lockedForGood is the policyLock that only an admin ends.
	lockedForGood = "000001010000Z"
)

// The state that OpenLDAP's ppolicy overlay resets at any change of a password, unless the same request names it.
const (
	// policyLock is kept through a lock and an unlock.
	policyLock = "pwdAccountLockedTime"
	// policyReset is kept too.
	policyReset = "pwdReset"
	// policyChanged is kept if our account may `manage` the entry. With only `write`, the password's age starts again, even if it had
	// expired.
	policyChanged = "pwdChangedTime"
	// policyHistory is kept with `manage`. With only `write`, two places in it are used.
	policyHistory = "pwdHistory"
	// policyGrace is kept with `manage`. `pwdFailureTime` and `pwdLastSuccess` are always cleared, so `pwdMaxIdle` counts from the
	// last change of password.
	policyGrace = "pwdGraceUseTime"
)

// relaxRules is the control with which an account that may manage an attribute writes one that the server keeps.
const relaxRules = "1.3.6.1.4.1.4203.666.5.12"

// rewritePasswords offers requests that keep less and less of the overlay's
// state, since a server may not know those attributes, or not let us write them.
func rewritePasswords(have *ldap.Entry, rewrite func(string) string) []Edit {
	values := have.GetEqualFoldAttributeValues
	before := values(userPassword)
	var after []string
	for _, stored := range before {
		if value := rewrite(stored); !slices.Contains(after, value) {
			after = append(after, value)
		}
	}
	if slices.Equal(before, after) {
		return nil
	}
	// The overlay looks for a deletion of some attributes, and would add others that are absent.
	// The deletion names no value, since a time that the overlay stored may not match itself.
	readd := func(attribute string) []ldap.Change {
		var request ldap.ModifyRequest
		if Shows(have, attribute) {
			request.Delete(attribute, nil)
			request.Add(attribute, values(attribute))
		}
		return request.Changes
	}
	restate := func(attribute string) []ldap.Change { return Replace(attribute, values(attribute)) }
	lock := readd(policyLock)
	writable := slices.Concat(lock, restate(policyReset))
	all := slices.Concat(writable, restate(policyChanged), restate(policyHistory), readd(policyGrace))

	// An exchange can't undo a change made since the read. But from an account
	// that may not manage passwords, the overlay takes its old value for a password in clear text.
	exchanged, replaced := Exchange(userPassword, before, after), Replace(userPassword, after)
	return []Edit{
		{slices.Concat(exchanged, all), []ldap.Control{ldap.NewControlString(relaxRules, true, "")}},
		{Changes: slices.Concat(exchanged, writable)},
		{Changes: slices.Concat(exchanged, lock)},
		{Changes: slices.Concat(replaced, writable)},
		{Changes: slices.Concat(replaced, lock)},
	}
}
