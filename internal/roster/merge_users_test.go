package roster_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/policy"
)

// described is an IdP's word on someone with a name.
func described(email, name, externalID string, active bool) provision.Assertion {
	a := rostertest.Person(email, email, active)
	a.Profile.Name, a.ExternalID = name, externalID
	return a
}

func (s *scene) pushAs(token, email, name, externalID string) string {
	s.t.Helper()
	pushed, err := s.IdP(token).CreateUser(s.ctx, described(email, name, externalID, true))
	s.ok(err)
	return pushed.User.UserID
}

// restate has an IdP say whether one of its accounts is active, and nothing new besides.
func (s *scene) restate(token, account string, active bool) {
	s.t.Helper()
	u := s.IdP(token).User(account)
	s.ok(s.IdP(token).ReplaceUser(s.ctx, account, provision.AnyVersion, described(u.Email, u.Profile.Name, u.Asserted.ExternalID, active)))
}

func (s *scene) mergeUsers(id, into, account string) (people.Info, error) {
	return people.Merge(s.ctx, s.Admin(), id, people.Merger{Into: into, Account: account})
}

func (s *scene) expectAddresses(id string, want ...string) {
	s.t.Helper()
	r, err := people.GetRecord(s.Admin(), id)
	s.ok(err)
	var got []string
	for _, b := range r.History {
		got = append(got, fmt.Sprint(b.Address, " ", b.Company, " ", b.Until.IsZero()))
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the addresses are %q, want %q", got, want)
	}
}

func TestAChangeOfEmployerAndBack(t *testing.T) {
	s := newScene(t)
	old := s.Push(s.acme, "ana@acme.example")
	s.Advance(time.Hour)
	hired := s.Push(s.bolt, "ana@bolt.example")
	s.fails(query.ErrConflict, "Set account")(s.mergeUsers(hired, old, ""))
	s.fails(query.ErrInvalid, "not an account")(s.mergeUsers(hired, old, "other"))
	s.fails(query.ErrNotFound, "no user")(s.mergeUsers(hired, "nobody", ""))
	s.restate(s.acme, old, false)

	effects, err := s.Admin().Preview(func(dry *access.Session) error {
		_, err := people.Merge(s.ctx, dry, hired, people.Merger{Into: old})
		return err
	})
	if err != nil || len(effects) != 2 || effects[0].After.Address != "ana@bolt.example" || effects[1].After.Member {
		t.Fatalf("the dry run shows %+v, %v", effects, err)
	}
	s.ok(s.mergeUsers(hired, old, ""))
	s.Restart()
	s.expect(old, "member bolt ana@bolt.example")
	s.expectAddresses(hired, "ana@acme.example acme false", "ana@bolt.example bolt true")
	if got := s.events(model.EventQuery{User: hired, Action: "user.create"}); s.User(hired).ID != old || len(got) != 2 {
		t.Fatalf("the other id finds %s and %v", s.User(hired).ID, got)
	}
	s.fails(query.ErrConflict, "one user already")(s.mergeUsers(hired, old, ""))

	s.restate(s.bolt, hired, false)
	s.restate(s.acme, old, true)
	s.expect(old, "inactive bolt")
	s.expectAlerts("spare_reactivated " + old)
	s.ok(s.mergeUsers(old, old, old))
	s.expect(old, "member acme ana@acme.example")
	s.expectAlerts()
	s.ok(s.IdP(s.bolt).DeleteUser(s.ctx, hired, provision.AnyVersion))
	s.expect(old, "member acme ana@acme.example")

	s.ok(retention.Erase(s.ctx, s.Admin(), hired))
	s.fails(query.ErrNotFound, "no user")(people.Get(s.Admin(), old))
	if query.Exists(model.PastAddresses.All(s.State())) || query.Exists(model.Accounts.All(s.State())) {
		t.Fatal("erasure left an address or an account")
	}
}

func TestMergingEitherWay(t *testing.T) {
	deleted := func(s *scene, email string) string {
		id := s.Push(s.acme, email)
		s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion))
		return id
	}
	for name, c := range map[string]struct {
		users func(*scene) (a, b string)
		want  string
	}{
		"a deleted leaver": {func(s *scene) (string, string) {
			return deleted(s, "ana@acme.example"), s.Push(s.bolt, "ana@bolt.example")
		}, "member bolt ana@bolt.example"},
		"an import with a private address": {func(s *scene) (string, string) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@home.example"), Company: new("acme")})
			s.ok(err)
			return u.ID, s.Push(s.acme, "ana@acme.example")
		}, "member acme ana@acme.example"},
		"a suspension": {func(s *scene) (string, string) {
			id := s.byHand("ana@acme.example")
			s.ok(s.edit(id, people.Change{Suspended: new(true)}))
			return id, s.Push(s.bolt, "ana@bolt.example")
		}, "suspended bolt ana@bolt.example"},
		"a hold at another company": {func(s *scene) (string, string) {
			s.Policy(policy.LevelUser, policy.Hold)
			return s.byHand("ana@acme.example"), s.Push(s.bolt, "ana@else.example")
		}, "held bolt hold:unlisted_domain"},
		"a leaver with a second record": {func(s *scene) (string, string) {
			id := s.Push(s.acme, "ana@acme.example")
			s.restate(s.acme, id, false)
			return id, s.byHand("a.reyes@acme.example")
		}, "inactive acme"},
	} {
		for _, reversed := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", reversed), func(t *testing.T) {
				s := newScene(t)
				a, b := c.users(s)
				if reversed {
					a, b = b, a
				}
				s.ok(s.mergeUsers(a, b, ""))
				s.expect(b, c.want)
				if got := s.User(a).ID; got != b {
					t.Fatalf("the other id finds %s, want %s", got, b)
				}
			})
		}
	}
}

func TestAMergeThatNeedsMoreFromTheAdmin(t *testing.T) {
	s := newScene(t)
	boss, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@home.example"), Kind: new(model.Administrator)})
	s.ok(err)
	ana := s.pushAs(s.acme, "ana@acme.example", "Ana Reyes", "1")
	s.fails(query.ErrConflict, "administrator")(s.mergeUsers(ana, boss.ID, ""))

	s.restate(s.acme, ana, false)
	s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, described("ana@acme.example", "Bea Cho", "2", true)))
	s.fails(query.ErrRefused, "may be another person")(s.mergeUsers(ana, boss.ID, ana))
	s.ok(s.approve(ana, people.Approval{}))
	if u, err := s.mergeUsers(ana, boss.ID, ana); err != nil || u.Kind != model.Representative {
		t.Fatalf("got %+v, %v, want the kind of the account that counts", u, err)
	}
}

func TestAMergeKeepsTheQuestionOfWhoComesBack(t *testing.T) {
	s := newScene(t)
	ana, imported := s.pushAs(s.acme, "ana@acme.example", "Ana Reyes", "1"), s.byHand("a.reyes@acme.example")
	s.restate(s.acme, ana, false)
	s.ok(s.mergeUsers(ana, imported, ""))
	s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, described("ana@acme.example", "Bea Cho", "2", true)))
	s.expect(imported, "held acme hold:other_person")
}

func TestTheDryRunOfAMergeShowsWhoGetsTheFreedAddress(t *testing.T) {
	s := newScene(t)
	old := s.Push(s.acme, "ana@acme.example")
	waiting, hired := s.twin(s.acme, "ana@acme.example"), s.Push(s.bolt, "ana@bolt.example")
	effects, err := s.Admin().Preview(func(dry *access.Session) error {
		_, err := people.Merge(s.ctx, dry, hired, people.Merger{Into: old, Account: hired})
		return err
	})
	s.ok(err)
	s.ok(s.mergeUsers(hired, old, hired))
	shown := slices.ContainsFunc(effects, func(e access.Effect) bool { return e.User.UserID == waiting && e.After.Member })
	if is := s.User(waiting).Member; !is || !shown {
		t.Fatalf("the one who waited is a member: %t, and the dry run said %t", is, shown)
	}
}

func TestAddressesLeaveOutWhatWasNeverInEffect(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Hold)
	id := s.Push(s.acme, "ana@acme.example")
	for _, email := range []string{"ana@else.example", "reyes@acme.example", "ana@other.example"} {
		s.Advance(time.Hour)
		s.Update(s.acme, id, email, true)
	}
	s.expectAddresses(id, "ana@acme.example acme false", "reyes@acme.example acme true")
}
