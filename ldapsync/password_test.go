package ldapsync

import (
	"errors"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func (w *world) expectPasswordRefused(user, password string, words ...string) {
	w.t.Helper()
	refusal, ok := errors.AsType[*query.Error](w.syncer.SetPassword(w.t.Context(), user, password))
	if !ok {
		w.t.Fatal("the password was not refused in words")
	}
	w.must(mentions(refusal.Message, words...))
}

func TestSettingAPassword(t *testing.T) {
	on(t, map[string]ldaptest.Options{"OpenLDAP": {}, "389": {DS389: true, TLS: true}, "AD": activeDirectory}, func(t *testing.T, w *world) {
		const first, second = " Grüße, with spaces ", "another long one"
		ana := w.Push(w.acme, "ana@acme.example")
		w.drain(w.lane(model.Container))
		w.expectPasswordRefused(ana, first, "isn't ready")
		w.sync()
		if w.server.DS389 {
			w.expectPasswordRefused(ana, first, "admins have been told")
			w.must(mentions(w.alert(dirreport.AlertPasswordRefused), "389ds-passwords.ldif"))
		}
		w.must(errors.Join(w.server.AllowPasswords(), w.syncer.SetPassword(t.Context(), ana, first)))
		w.expectBinds(w.personDN(ana), true, first)
		w.expectNoAlerts()
		for _, stored := range w.entry(w.personDN(ana)).GetEqualFoldAttributeValues("userPassword") {
			if strings.Contains(stored, "with spaces") {
				t.Error("the directory has the password in clear text")
			}
		}

		t.Log("a link gets round no other login, and gives no admin's rights")
		bo := w.addOld(w.personDN("bo"), "bo", []string{"bo@acme.example"})
		if w.server.AD {
			cy := w.old("cy", "cy@acme.example")
			w.must(errors.Join(w.modify(bo.dn, "replace", "userAccountControl", "262656"), w.modify("cn=Domain Admins,cn=Users,"+base, "add", "member", cy.dn)))
			admin := w.adoptOne(cy, dirreport.ServiceAccount)
			w.sync()
			w.expectPasswordRefused(admin, second, "special rights")
		} else if !w.server.DS389 { // which passes logins on by a plugin, and not by the password
			w.must(w.modify(bo.dn, "replace", "userPassword", "{SASL}bo@EXAMPLE.ORG"))
		}
		if id := w.adoptOne(bo, ""); !w.server.DS389 {
			w.sync()
			w.expectPasswordRefused(id, second, "other means")
		}

		w.must(w.server.SetPasswordPolicy(14))
		w.expectPasswordRefused(ana, "Too short 1", "doesn't accept", "too short")
		w.expectBinds(w.personDN(ana), true, first)
		w.must(w.syncer.SetPassword(t.Context(), ana, second))
		w.expectBinds(w.personDN(ana), true, second)
		w.expectBinds(w.personDN(ana), false, first)
		w.sync()

		w.lockOut(w.personDN(ana), 0)
		w.expectPasswordRefused(ana, first, "is locked")
		w.setActive(ana, false)
		w.expectPasswordRefused(ana, first, "isn't ready")
		w.server.Kill()
		w.expectPasswordRefused(ana, first, "not answering")
	})
}

// With the overlay a new password ends a lock, and one that an admin sets must be changed.
func TestAPasswordUnderPPolicy(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ldaptest.New(t))
	ana, bo := w.hashedMember("ana"), w.hashedMember("bo")
	w.policy("pwdMustChange: TRUE")
	w.must(w.modify(w.personDN(bo), "add", "pwdAccountLockedTime", "000001010000Z"))
	w.expectPasswordRefused(bo, "a new password", "is locked")
	for name, bar := range map[string][2]string{"early": {"pwdStartTime", "29990101000000Z"}, "late": {"pwdEndTime", "20200101000000Z"}} {
		id := w.hashedMember(name)
		w.must(w.modify(w.personDN(id), "add", bar[0], bar[1]))
		w.expectBinds(w.personDN(id), false, "secret")
		w.expectPasswordRefused(id, "a new password", "is locked")
	}
	w.must(w.syncer.SetPassword(t.Context(), ana, "a new password"))
	if found, err := w.search(w.personDN(ana), "(pwdReset=TRUE)"); err != nil || len(found) > 0 {
		t.Errorf("they must change the password that they chose (%v)", err)
	}

	w.must(w.server.Apply("dn: cn=strict," + base + "\nobjectClass: device\nobjectClass: pwdPolicy\ncn: strict\npwdAttribute: userPassword\npwdCheckQuality: 2\npwdMinLength: 20"))
	w.must(w.modify(w.personDN(ana), "add", "pwdPolicySubentry", "cn=strict,"+base))
	w.expectPasswordRefused(ana, "a new password", "too short")
}
