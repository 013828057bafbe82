package roster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// sendAs creates an account with a name, and with its address's local part as the externalId, as Entra ID does.
func (s *scene) sendAs(token, name, email string) *model.Account {
	s.t.Helper()
	a := rostertest.Person(fmt.Sprint("user", s.State().Revision), email, true)
	a.ExternalID, _, _ = strings.Cut(email, "@")
	a.Profile.Name = name
	a.Profile.GivenName, a.Profile.FamilyName, _ = strings.Cut(name, " ")
	pushed, err := s.IdP(token).CreateUser(s.ctx, a)
	s.ok(err)
	return pushed.User
}

// expectOneUser checks that an account counts for the user of an older one.
func (s *scene) expectOneUser(older, newer *model.Account, want string) {
	s.t.Helper()
	if u := s.User(newer.UserID); u.ID != older.UserID || u.SCIMID != newer.SCIMID {
		s.t.Fatalf("got the user %s with the account %s, want %s with %s", u.ID, u.SCIMID, older.UserID, newer.SCIMID)
	}
	s.expect(older.UserID, want)
}

func (s *scene) expectTwoUsers(older, newer *model.Account, want string) {
	s.t.Helper()
	if s.User(newer.UserID).ID == older.UserID {
		s.t.Fatal("the newer account got the older one's user")
	}
	s.expect(newer.UserID, want)
}

func (s *scene) deleteAccount(token string, u *model.Account) {
	s.t.Helper()
	s.ok(s.IdP(token).DeleteUser(s.ctx, u.SCIMID, provision.AnyVersion))
}

func (s *scene) deactivateAccount(token string, u *model.Account) {
	s.t.Helper()
	s.ok(s.IdP(token).DeactivateUser(s.ctx, u.SCIMID, provision.AnyVersion))
}

func TestAPersonWhomTheirIdPCreatesAgainIsTheSameUser(t *testing.T) {
	s := newScene(t)
	softDelete := func(u *model.Account) {
		a := rostertest.Person("8d1f3c0a"+u.Asserted.UserName, "8d1f3c0a"+u.Email, false)
		a.ExternalID, a.Profile = u.Asserted.ExternalID, u.Profile
		s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, u.SCIMID, provision.AnyVersion, a))
	}
	remove := func(u *model.Account) { s.deleteAccount(s.acme, u) }
	for order, steps := range map[string]struct{ before, after []func(*model.Account) }{
		"delete-create":      {before: []func(*model.Account){remove}},
		"soft-delete-create": {before: []func(*model.Account){softDelete, remove}},
		"soft-create-delete": {[]func(*model.Account){softDelete}, []func(*model.Account){remove}},
		"create-delete":      {after: []func(*model.Account){remove}},
		"create-soft-delete": {after: []func(*model.Account){softDelete, remove}},
	} {
		t.Log(order)
		again := func(old *model.Account, name string) *model.Account {
			for _, step := range steps.before {
				step(old)
			}
			u := s.sendAs(s.acme, name, old.Email)
			for _, step := range steps.after {
				step(old)
			}
			s.fails(query.ErrNotFound, "")(s.IdP(s.acme).DeleteUser(s.ctx, old.SCIMID, provision.AnyVersion))
			return u
		}
		old := s.sendAs(s.acme, "Ana Reyes", order+"@acme.example")
		s.expectOneUser(old, again(old, "Ana Reyes"), "member acme "+old.Email)

		old = s.sendAs(s.acme, "Ana Reyes", order+".suspended@acme.example")
		s.ok(s.edit(old.UserID, people.Change{Suspended: new(true)}))
		s.expectOneUser(old, again(old, "Ana Reyes"), "suspended acme "+old.Email)

		old = s.sendAs(s.acme, "Ana Reyes", order+"@approved.example")
		s.ok(s.approve(old.UserID, people.Approval{}))
		s.expectOneUser(old, again(old, "Ana Reyes"), "member acme "+old.Email)

		old = s.sendAs(s.acme, "Ana Reyes", order+"@rejected.example")
		s.reject(old.UserID)
		if u := s.User(again(old, "Ana Reyes").UserID); u.Member || steps.before != nil && u.ID != old.UserID {
			t.Fatalf("the rejected user is back as %s, %s", u.ID, u.State)
		}

		for i, name := range []string{"Andre Reyes", "Ana Ruiz"} {
			old = s.sendAs(s.acme, "Ana Reyes", fmt.Sprint(order, i, "@acme.example"))
			s.ok(s.edit(old.UserID, people.Change{Kind: new(model.Administrator)}))
			hire := again(old, name)
			if s.expectTwoUsers(old, hire, "member acme "+old.Email); s.User(hire.UserID).Kind != model.Representative {
				t.Fatal("a new hire got the leaver's kind")
			}
		}
	}
}

func TestTwoIdPsOfOneCompanyEndWithOneUser(t *testing.T) {
	retire := func(how provision.Retirement) func(*scene, ...*model.Account) {
		return func(s *scene, _ ...*model.Account) { s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", how)) }
	}
	each := func(end func(*scene, string, *model.Account)) func(*scene, ...*model.Account) {
		return func(s *scene, all ...*model.Account) {
			for _, u := range all {
				end(s, s.acme, u)
			}
		}
	}
	for name, way := range map[string]struct {
		end      func(*scene, ...*model.Account)
		releases bool
	}{
		"released":               {retire(provision.Release), true},
		"retired and ended":      {retire(provision.Deactivate), false},
		"deactivated one by one": {each((*scene).deactivateAccount), false},
		"deleted one by one":     {each((*scene).deleteAccount), false},
		"released and left apart": {func(s *scene, all ...*model.Account) {
			s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
				g := *tx.GroupNamed("acme-idp", "Board")
				g.Released = true
				model.Groups.Put(tx.Draft, &g)
				for _, listed := range all {
					u := *model.Accounts.Get(tx, listed.SCIMID)
					u.Connection, u.ReleasedBy, u.Asserted = "", "acme-idp", nil
					tx.SaveAccount(&u)
				}
				return nil
			}))
			s.daysPass(0)
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			next := s.Connection("acme-next", "acme")
			var old, twins []*model.Account
			for _, local := range []string{"ana", "left", "suspended", "rejected"} {
				old, twins = append(old, s.sendAs(s.acme, "Ana Reyes", local+"@acme.example")), append(twins, s.sendAs(next, "Ana Reyes", local+"@acme.example"))
			}
			old, twins = append(old, s.sendAs(s.acme, "Ana Reyes", "hire@acme.example")), append(twins, s.sendAs(next, "Andre Ruiz", "hire@acme.example"))
			old, twins = append(old, s.sendAs(s.acme, "Ana Reyes", "abroad@acme.example")), append(twins, s.sendAs(s.bolt, "Ana Reyes", "abroad@acme.example"))
			s.Group(s.acme, "Board", old[0].SCIMID)
			s.Group(next, "Staff", twins[0].SCIMID)
			s.expectFound(reports.FindingTwoIdPs, "acme-next 5")
			if why := rules.Explain(s.Admin().View, twins[0], twins[0].Wanted, s.User(twins[0].UserID).OpenReview.Reason); !strings.Contains(why, "retire acme-idp") {
				t.Fatalf("the review says %q", why)
			}
			s.deactivateAccount(next, twins[1])
			s.ok(s.edit(twins[2].UserID, people.Change{Suspended: new(true)}))
			s.reject(twins[3].UserID)

			way.end(s, old...)
			s.expectOneUser(old[0], twins[0], "member acme ana@acme.example")
			s.expectOneUser(old[1], twins[1], "inactive acme")
			s.expectOneUser(old[2], twins[2], "suspended acme suspended@acme.example")
			s.expectTwoUsers(old[5], twins[5], "held bolt hold:other_company")
			if way.releases {
				s.expectOneUser(old[3], twins[3], "member acme rejected@acme.example")
			} else {
				s.expectTwoUsers(old[3], twins[3], "held acme hold:barred")
				s.expectTwoUsers(old[4], twins[4], "member acme hire@acme.example")
			}
			in := func(group string) bool {
				return s.admits(people.Who{Email: "ana@acme.example"}, query.Gate{Groups: []string{group}})
			}
			if !in("acme-next:Staff") || in("acme-idp:Board") != way.releases {
				t.Fatal("the user has the wrong groups")
			}
			s.expectFound(reports.FindingTwoIdPs)
			s.deactivateAccount(next, twins[0])
			s.expect(old[0].UserID, "inactive acme")
		})
	}
}

func TestARetirementsDryRunShowsOnlyWhoLosesAccess(t *testing.T) {
	s := newScene(t)
	ana, ben := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "ben@acme.example")
	twin := s.Push(s.shared, "ana@acme.example")
	effects, err := s.Admin().Preview(func(dry *access.Session) error {
		_, err := provision.Retire(s.ctx, dry, "acme-idp", provision.Deactivate)
		return err
	})
	s.ok(err)
	shows := func(id string) bool {
		return slices.ContainsFunc(effects, func(e access.Effect) bool { return e.User.UserID == id })
	}
	if shows(ana) || !shows(ben) {
		t.Fatalf("the dry run shows %+v", effects)
	}
	s.expect(twin, "held acme hold:address_taken")
}

func TestAChangeOfIdPCanBeCalledOff(t *testing.T) {
	s := newScene(t)
	old, twin := s.sendAs(s.acme, "Ana Reyes", "ana@acme.example"), s.sendAs(s.shared, "Ana Reyes", "ana@acme.example")
	s.deactivateAccount(s.acme, old)
	s.ok(s.replace(s.acme, old.SCIMID, old.Email, true))
	s.expectOneUser(old, twin, "member acme ana@acme.example")
	s.release("shared")
	s.expectOneUser(old, old, "member acme ana@acme.example")
}

func TestAStaleFileAddsNobodyASecondTime(t *testing.T) {
	s := newScene(t)
	f := &files{World: s.World, t: t}
	const file = "email,kind\nivy@home.example,individual\nsam@office.example,staff\na.reyes@acme.example,representative"
	f.users(file)
	for _, address := range []string{"ivy@home.example", "sam@office.example"} {
		s.ok(people.Delete(s.ctx, s.Admin(), model.AccountByAddress.Get(s.State(), address).UserID))
	}
	s.ok(s.edit(f.id("a.reyes"), people.Change{Email: new("ana@acme.example")}))
	const why = " was the email of someone who has left or has another now"
	if f.says(f.users(file).Warnings, "2"+why, "3"+why, "4"+why); f.people() != 1 {
		t.Fatalf("there are %d users", f.people())
	}
}
