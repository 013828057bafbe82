package ldapsync

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
)

func committeeDN(slug string) string { return "cn=" + slug + ",ou=committees," + base }

var boardDN = committeeDN("board")

func (w *world) editBoard(change committees.Change) {
	w.t.Helper()
	_, err := committees.Edit(w.t.Context(), w.Admin(), "board", change)
	w.must(err)
	w.sync()
}

func TestACommitteeIsAGroup(t *testing.T) {
	onEach(t, func(t *testing.T, w *world) {
		ids := w.pushMany("u", 3)
		w.Committee("board", committees.Settings{Name: new("The Board")})
		w.Seat("board", ids[0], model.AsChair)
		w.Seat("board", ids[1], "")
		w.sync()
		w.expect(boardDN, "description", "The Board")
		w.expect(boardDN, "member", w.personDN(ids[0]), w.personDN(ids[1]))
		w.setActive(ids[0], false)
		w.sync()
		w.expect(boardDN, "member", w.personDN(ids[1]))
		w.setActive(ids[0], true)
		w.must(committees.Take(t.Context(), w.Admin(), "board", ids[1]))
		w.sync()
		w.expect(boardDN, "member", w.personDN(ids[0]))

		w.must(w.modify(boardDN, "add", "member", w.personDN(ids[2])))
		if r := w.reconcile(dirreport.ReconcileOptions{}); r.Updated != 1 || r.Added+r.Removed != 0 {
			t.Errorf("the reconcile gave %+v", r)
		}
		w.expect(boardDN, "member", w.personDN(ids[0]))
		if check := w.syncer.Check(t.Context()); !strings.Contains(fmt.Sprint(check), "entries can be added") {
			t.Errorf("the check gave %+v", check)
		}
		w.editBoard(committees.Change{Closed: new(true)})
		w.expectGone(boardDN)
		w.editBoard(committees.Change{Closed: new(false)})
		w.expect(boardDN, "member", w.personDN(ids[0]))
	})
}

// Rules and settings from before there were committees must keep nothing else from working.
func TestACommitteeThatCantBeWrittenHoldsUpNobody(t *testing.T) {
	for cause, prepare := range map[string]func(*testing.T) *world{
		"its rights for the committees' OU": func(t *testing.T) *world {
			return newWorld(t, ldaptest.NewWith(t, ldaptest.Options{Rules: ldaptest.FirstRelease}))
		},
		"set ldap.committees_dn": func(t *testing.T) *world {
			w := newWorld(t, ldaptest.New(t))
			w.configure(func(o *Options) { o.GroupsDN = "ou=committees," + base })
			return w
		},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			w := prepare(t)
			w.Committee("board", committees.Settings{})
			id := w.pushMany("u", 1)[0]
			w.Seat("board", id, "")
			w.run()
			w.awaitAlert(dirreport.AlertEntriesRefused)
			testenv.Eventually(t, func() error { return mentions(fmt.Sprint(w.status().Failures), cause) })
			w.expect(companyDN("acme"), "member", w.personDN(id))
			w.setActive(id, false)
			testenv.Eventually(t, func() error {
				if w.entry(w.personDN(id)) != nil {
					return errors.New("the leaver is still among the people")
				}
				return nil
			})
		})
	}
}
