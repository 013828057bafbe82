package ldapsync

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// These entries have what only the servers of the RFCs allow: several mails, logins or passwords, or no login at all.
func TestOddAdoptedEntries(t *testing.T) {
	t.Parallel()
	for name, play := range map[string]func(*world){
		"a team's address gives nobody an entry":          teamAddress,
		"a user without an IdP is matched by name too":    unmanagedUser,
		"an entry without a uid stands beside ours":       withoutUID,
		"a leaver's other entry is new since a reconcile": newOtherEntry,
		"what is handed back gets no other":               handedBackForGood,
		"further logins and passwords":                    furtherLogins,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, ldaptest.New(t))
			w.pushMany("p", 5)
			w.sync()
			play(w)
		})
	}
}

func (w *world) useReadableNames() {
	_, err := companies.SetSettings(w.t.Context(), w.Admin(), companies.SettingsChange{Usernames: new(model.UsernamesReadable)})
	w.must(err)
}

func (w *world) handBack(users ...string) {
	w.t.Helper()
	_, err := w.syncer.HandBack(w.t.Context(), w.Admin(), dirreport.HandBackOptions{Users: users})
	w.must(err)
}

func unmanagedUser(w *world) {
	_, err := people.Add(w.t.Context(), w.Admin(), people.Change{Email: new("sales@acme.example"), Name: new("Somebody")})
	w.must(err)
	w.expectDoubt(w.old("di", "di@acme.example", "sales@acme.example"), dirreport.SharedMail)
}

func teamAddress(w *world) {
	w.pushNamed("Somebody", "sales@acme.example")
	w.expectDoubt(w.old("di", "di@acme.example", "sales@acme.example"), dirreport.SharedMail)

	ed := w.adoptOne(w.old("ed", "help@acme.example", "givened@acme.example", "e.old@acme.example"), "")
	nameless := func(email string) string {
		a := rostertest.Person(email, email, true)
		a.Profile = model.Profile{}
		pushed, err := w.IdP(w.acme).CreateUser(w.t.Context(), a)
		w.must(err)
		return pushed.User.UserID
	}
	if nameless("help@acme.example") == ed {
		w.t.Error("an account without a name got the user, by a team's address")
	}
	if nameless("e.old@acme.example") != ed {
		w.t.Error("an address that has his name didn't find the user")
	}
}

func withoutUID(w *world) {
	stays, leaves := w.Push(w.acme, "fay@acme.example"), w.member("gil")
	w.sync()
	fay, gil := w.old("fay", "fay@acme.example"), w.old("gil", "gil@acme.example")
	for _, o := range []oldHand{fay, gil} {
		w.must(w.modify(o.dn, "delete", "uid"))
	}
	w.setActive(leaves, false)
	w.expectFailure("may still let them in")
	w.adoptOne(fay, "")
	w.adoptOne(gil, dirreport.NotMember)
	w.sync()
	w.expect(fay.dn, "uid", stays)
	w.expectGone(w.personDN(stays), gil.dn)
	w.expectBinds(w.parkedDN(leaves), false, passwordOf("gil"))
}

func newOtherEntry(w *world) {
	id := w.member("fay")
	w.reconcile(dirreport.ReconcileOptions{})
	w.old("fay", "fay@acme.example")
	w.setActive(id, false)
	w.expectFailure("may still let them in")
}

func handedBackForGood(w *world) {
	w.useReadableNames()
	lea := w.pushNamed("Lea", "lea@acme.example")
	w.sync()
	w.must(w.server.SetPassword(w.personDN("lea.old"), "secret"))
	o := w.old("lea.old", "lea@acme.example")
	w.adoptOne(o, dirreport.TwoEntries)
	w.sync()
	w.handBack(lea)
	w.sync()
	w.must(w.move(o.dn, "cn=Lea,"+w.addOU("admins", base)))
	w.edit(lea, people.Change{Name: new("Lea New")})
	w.sync()
	w.reconcile(dirreport.ReconcileOptions{Confirm: true})
	w.expectGone(w.personDN("lea.old"))
}

func furtherLogins(w *world) {
	w.useReadableNames()
	staff := w.addOU("staff", "ou=people,"+base)
	w.adoptOne(w.addOld("cn=Max,"+staff, "mo", []string{"mo@acme.example"}, "uid: max.old"), "")
	if name := w.User(w.pushNamed("Max", "other@acme.example")).Username; name != "max.old2" {
		w.t.Errorf("a new user is %s", name)
	}
	w.expectDoubt(w.addOld("cn=Two,"+staff, "two", []string{"two@acme.example"}, "userPassword: another"), dirreport.Unfit)

	for _, login := range []string{rules.NewID(), "İlker"} {
		o := w.addOld("cn="+login+","+staff, login, []string{rules.NewID() + "@acme.example"})
		id := w.adoptOne(o, "")
		w.sync()
		if name := w.User(id).Username; name == login {
			w.expect(o.dn, "uid", login)
		} else {
			w.expect(o.dn, "uid", login, name)
		}
	}
}
