package roster_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/policy"
)

const (
	smith       = "jsmith@acme.example"
	smithIn     = "member acme " + smith
	smithDoubts = "held acme hold:other_person"
)

func called(given, family string) model.Profile {
	return model.Profile{Name: given + " " + family, GivenName: given, FamilyName: family}
}

var john, jane = called("John", "Smith"), called("Jane", "Smith")

// state has an IdP say who has the account jsmith, by a create if id is "", and returns the user's id.
func (s *scene) state(token, id, externalID string, p model.Profile, active bool) string {
	s.t.Helper()
	a := rostertest.Person("jsmith", smith, active)
	a.ExternalID, a.Profile, a.Document = externalID, p, []byte(`{"displayName":"`+p.Name+`","employeeNumber":"`+p.EmployeeNumber+`"}`)
	if id == "" {
		pushed, err := s.IdP(token).CreateUser(s.ctx, a)
		s.ok(err)
		return pushed.User.UserID
	}
	pushed, err := s.IdP(token).ReplaceUser(s.ctx, id, provision.AnyVersion, a)
	s.ok(err)
	return pushed.User.UserID
}

func (s *scene) leaver(externalID string, p model.Profile) string {
	s.t.Helper()
	return s.state(s.acme, s.state(s.acme, "", externalID, p, true), externalID, p, false)
}

func (s *scene) smith() string {
	s.t.Helper()
	m, err := people.FindMember(s.Admin(), people.Who{Email: smith})
	if s.ok(err); m == nil {
		s.t.Fatal("nobody is a member at " + smith)
	}
	return m.UserID
}

func TestWhoCountsAsTheSamePerson(t *testing.T) {
	s := newScene(t)
	whole := func(name string) model.Profile { return model.Profile{Name: name} }
	numbered := func(number string) model.Profile { return model.Profile{Name: "John Smith", EmployeeNumber: number} }
	for _, c := range []struct {
		wasID, isID string
		was, is     model.Profile
		want        string
	}{
		{"1", "1", john, john, smithIn},
		{"1", "1", jane, called("Jane", "Okafor"), smithIn},
		{"1", "1", whole("山田花子"), whole("佐藤花子"), smithIn},
		{"1", "1", numbered("7"), numbered("7"), smithIn},
		{"", "", whole("jsmith"), jane, smithIn},
		{"", "", whole(smith), jane, smithIn},
		{"", "", jane, whole("jsmith"), smithIn},
		{"1", "1", numbered("7"), numbered("8"), smithDoubts},
		{"1", "1", called("Jose", "Smith"), called("JOSÉ Luis", "Smith"), smithIn},
		{"", "", whole("Jane Smith"), whole("Okafor, Jane"), smithIn},
		{"", "1", model.Profile{}, john, smithIn},
		{"", "1", whole("Smith John"), john, smithIn},
		{"1", "2", john, john, smithDoubts},
		{"1", "1", john, jane, smithDoubts},
		{"", "", whole("John Smith"), whole("Jane Smith"), smithDoubts},
		{"", "", whole("Smith, John"), whole("Smith, Jane"), smithDoubts},
		{"", "2", whole("John Smith"), jane, smithDoubts},
		{"", "", numbered("7"), numbered("8"), smithDoubts},
	} {
		t.Log(c)
		id := s.state(s.acme, s.leaver(c.wasID, c.was), c.isID, c.is, true)
		s.expect(id, c.want)
		s.ok(retention.Erase(s.ctx, s.Admin(), id))
	}
	for l := range model.Users.All(s.State()) {
		t.Errorf("%+v has outlived an erasure", l)
	}
}

func TestTheSamePersonGetsAllBack(t *testing.T) {
	s := newScene(t)
	id := s.leaver("1", john)
	s.Group(s.acme, "Board", id)
	s.state(s.acme, id, "2", john, true)
	r, err := s.approve(id, people.Approval{})
	s.ok(err)
	s.state(s.acme, id, "2", called("Johnny", "Smith"), true)
	if s.expect(id, smithIn); len(s.User(id).Groups) != 1 {
		t.Error("the groups are gone")
	}
	s.fails(query.ErrConflict, "decided once")(people.Reopen(s.ctx, s.Admin(), r.ID))
}

func TestAReturnIsWatchedForAWeek(t *testing.T) {
	s := newScene(t)
	id := s.leaver("1", john)
	s.Advance(400 * 24 * time.Hour)
	s.ok(s.edit(id, people.Change{Active: new(true)}))
	s.Advance(6 * 24 * time.Hour)
	s.Restart()
	s.state(s.acme, id, "2", jane, true)
	s.expect(id, smithDoubts)
	asked := s.ReviewOf(id)
	if s.state(s.acme, id, "3", jane, true); s.ReviewOf(id) == asked {
		t.Error("the review's question has changed")
	}
	s.state(s.acme, id, "1", john, true) // the IdP's mistake is undone
	s.expect(id, smithIn)
	s.Advance(2 * 24 * time.Hour)
	s.state(s.acme, id, "4", john, true)
	s.expect(id, smithIn)
}

func TestOnlyItsReviewEndsTheDoubt(t *testing.T) {
	s := newScene(t)
	id := s.state(s.acme, s.leaver("1", john), "2", jane, false)
	s.fails(query.ErrRefused, "another person")(s.edit(id, people.Change{Active: new(true), Email: new("jane@acme.example")}))
	s.ok(s.edit(id, people.Change{Active: new(true)}))
	s.expect(id, smithDoubts)
	s.state(s.acme, id, "2", jane, true)
	s.fails(query.ErrRefused, "another person")(s.edit(id, people.Change{Email: new("jane@acme.example")}))
	s.Policy(policy.LevelNever, policy.Flag)
	s.Advance(30 * 24 * time.Hour)
	s.addDomain("acme", "acme2.example")
	for _, which := range []people.Selection{{Filter: people.ReviewFilter{Company: "acme"}}, {IDs: []string{s.ReviewOf(id)}}} {
		approved, err := people.ApproveAll(s.ctx, s.Admin(), which, people.Approval{})
		s.ok(err)
		s.ok(people.RejectAll(s.ctx, s.Admin(), which, ""))
		if len(approved.Skipped) != 1 || !strings.Contains(approved.Skipped[0].Why, `as "John Smith", externalId "1", and is back as "Jane Smith"`) {
			t.Errorf("the approval skipped %+v", approved.Skipped)
		}
		s.expect(id, smithDoubts)
	}
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Release))
	s.state(s.Connection("next", "acme"), "", "", jane, true)
	s.expect(id, smithDoubts)
	s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Reason: policy.OtherPerson}}, people.Approval{}))
	s.expect(id, smithIn)
}

func TestACreateThatAdoptsALeaver(t *testing.T) {
	s := newScene(t)
	id := s.leaver("1", john)
	successor := func(name string) string {
		s.ok(provision.Retire(s.ctx, s.Admin(), name, provision.Deactivate))
		return s.Connection(name, "acme")
	}
	s.state(successor("acme-idp"), "", "a", john, true) // each IdP has its own externalIds
	s.expect(id, smithIn)

	idp := successor("acme-idp")
	s.state(idp, "", "b", jane, true)
	s.expect(id, smithDoubts)
	s.reject(id)
	hire := s.smith()
	if s.expect(id, "inactive acme"); hire == id || s.User(id).Profile != john || s.User(hire).Profile != jane {
		t.Fatalf("the leaver is %+v, and the new hire %+v", s.User(id).Account, s.User(hire).Account)
	}

	// She leaves too, and the account passes on again.
	s.state(idp, id, "b", jane, false)
	s.state(idp, id, "c", called("Jo", "Smith"), true)
	s.reject(hire)
	third := s.smith()
	s.state(idp, id, "c", called("Jo", "Smith"), false)
	for _, user := range []string{id, hire, third} {
		s.expect(user, "inactive acme")
	}

	// John comes back on a new account, which has an id of its own.
	s.ok(people.Delete(s.ctx, s.Admin(), hire))
	a := rostertest.Person("john", smith, true)
	a.Profile = john
	pushed, err := s.IdP(idp).CreateUser(s.ctx, a)
	s.ok(err)
	s.expect(id, smithDoubts)
	s.ok(s.approve(id, people.Approval{}))
	if s.expect(id, smithIn); pushed.User.UserID != id || s.IdP(idp).User(pushed.User.SCIMID).UserID != id || s.IdP(idp).User(id).UserID != third {
		t.Errorf("the create gave %+v", pushed.User)
	}
}

func TestANewHireIsJudgedAsASignup(t *testing.T) {
	s := newScene(t)
	id := s.leaver("1", john)
	s.ok(s.edit(id, people.Change{Suspended: new(true), Kind: new(model.Administrator)}))
	s.state(s.acme, id, "2", jane, true)
	s.reject(id)
	hire := s.IdP(s.acme).User(id)
	if s.expect(hire.UserID, "held acme hold:barred"); hire.Kind != model.Representative || !s.User(id).Suspended {
		t.Errorf("the new hire is %+v", hire)
	}
}

var stone = called("John", "Stone")

func TestASeparatedLeaverIsNeverAdoptedUnasked(t *testing.T) {
	s := newScene(t)
	id := s.state(s.acme, s.leaver("1", john), "2", stone, true)
	s.reject(id)
	first := s.smith()
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, id, provision.AnyVersion))
	if again := s.state(s.acme, "", "2", stone, true); again != first || again == id {
		t.Fatalf("the newcomer %s was created again as %s, and the leaver is %s", first, again, id)
	}
	s.deleteAccount(s.acme, s.User(first).Account)
	s.Advance(400 * 24 * time.Hour)
	scimID := s.User(s.state(s.acme, "", "3", stone, true)).SCIMID
	s.expect(id, smithDoubts)
	s.state(s.acme, scimID, "", john, true)
	s.expect(id, smithDoubts)
	s.state(s.acme, scimID, "2", stone, true)
	s.reject(id)
	hire := s.smith()

	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate))
	if adopted := s.state(s.Connection("next", "acme"), "", "z", stone, true); adopted != hire || hire == id {
		t.Errorf("%s was adopted, the newcomer is %s and the leaver %s", adopted, hire, id)
	}
	s.expect(hire, smithIn)
	s.expect(id, "inactive acme")
}

func TestASuspensionHoldsForWhomTheAdminSaw(t *testing.T) {
	s := newScene(t)
	id := s.state(s.acme, s.leaver("1", john), "2", jane, true)
	s.ok(s.edit(id, people.Change{Suspended: new(true)}))
	s.reject(id)
	hire := s.IdP(s.acme).User(id).UserID
	s.ok(s.replace(s.acme, id, "jane@acme.example", true))
	s.expect(hire, "suspended acme jane@acme.example")
	other := s.twin(s.acme, "other@acme.example")
	s.Update(s.acme, other, smith, true)
	s.expect(other, "member acme other@acme.example hold:barred")

	s.ok(s.edit(hire, people.Change{Suspended: new(false)}))
	s.expect(hire, "member acme jane@acme.example")
	s.expect(other, smithIn)
}

func TestLeavingOutANumberEndsNoDoubt(t *testing.T) {
	s := newScene(t)
	numbered := func(number string) model.Profile { return model.Profile{Name: "Kim Lee", EmployeeNumber: number} }
	id := s.leaver("", numbered("1"))
	for _, number := range []string{"2", ""} {
		s.state(s.acme, id, "", numbered(number), true)
		s.expect(id, smithDoubts)
	}
	s.state(s.acme, id, "", numbered("1"), true)
	s.expect(id, smithIn)

	s.state(s.acme, id, "", numbered(""), true)
	s.state(s.acme, id, "", numbered(""), false)
	s.state(s.acme, id, "", numbered("2"), true)
	s.expect(id, smithDoubts)
}

func TestErasingANewcomerLeavesNothingWithTheLeaver(t *testing.T) {
	for _, suspended := range []bool{false, true} {
		s := sceneIn(t, rostertest.New(t))
		id := s.leaver("1", john)
		s.ok(s.edit(id, people.Change{Suspended: &suspended}))
		for _, email := range []string{"z.newhire@acme.example", "zed.newhire@acme.example"} {
			a := rostertest.Person(email, email, true)
			a.ExternalID, a.Profile = "2", called("Zed", "Newhire")
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, id, provision.AnyVersion, a))
		}
		s.reject(id)
		s.ok(retention.Erase(s.ctx, s.Admin(), "zed.newhire@acme.example"))
		for ref, record := range s.State().Records() {
			text, err := json.Marshal(record)
			if s.ok(err); strings.Contains(strings.ToLower(string(text)), "newhire") {
				t.Errorf("%v is %s", ref, text)
			}
		}
		if u := s.User(id); u.Wanted != smith || u.Suspended != suspended {
			t.Errorf("the leaver is %+v", u.Account)
		}
	}
}

func TestReactivatingADoubtedUserAsks(t *testing.T) {
	s := newScene(t)
	id := s.state(s.acme, s.leaver("1", called("Bob", "Smith")), "1", called("Robert", "Smith"), true)
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate))
	s.ok(s.edit(id, people.Change{Active: new(true)}))
	s.expect(id, smithDoubts)
	s.ok(s.approve(id, people.Approval{}))
	s.expect(id, smithIn)
}

func TestAnAdminsNameRaisesNoDoubt(t *testing.T) {
	s := newScene(t)
	olga := called("Olga", "Smith")
	id := s.state(s.acme, "", "", olga, true)
	s.ok(s.edit(id, people.Change{Name: new("Helga Smith")}))
	s.state(s.acme, id, "", olga, false)
	s.state(s.acme, id, "", olga, true)
	s.expect(id, smithIn)

	s.ok(s.edit(id, people.Change{Name: new("Helga Smith")}))
	s.state(s.acme, id, "", jane, false)
	s.state(s.acme, id, "", jane, true)
	s.expect(id, smithDoubts)
}

func TestTheSamePersonIsNotTherebyGivenAnyAddress(t *testing.T) {
	s := newScene(t)
	id := s.leaver("1", john)
	back := rostertest.Person("jsmith", "ceo@newco.example", true)
	back.ExternalID, back.Profile = "2", jane
	s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, id, provision.AnyVersion, back))
	s.expect(id, smithDoubts)
	s.ok(s.approve(id, people.Approval{}))
	s.expect(id, "held acme hold:unlisted_domain")
	s.ok(s.approve(id, people.Approval{}))
	s.expect(id, "member acme ceo@newco.example")
}

func TestAFileAddsNoLeaverWhoseAccountIsInDoubt(t *testing.T) {
	s := newScene(t)
	s.state(s.acme, s.leaver("okta-1", model.Profile{Name: "John Smith"}), "okta-2", model.Profile{Name: "Jane Smith"}, true)
	again := strings.Replace(smith, "@", "+x@", 1)
	s.importRows("email\n" + again + "\n")
	if s.admits(people.Who{Email: again}, query.Gate{}) {
		t.Error("the file let the leaver in")
	}
}

func TestAFileAddsNobodyLikeARejectedUserBesideAMember(t *testing.T) {
	s := newScene(t)
	s.OpenPages()
	s.addDomain("acme", "apex.example")
	s.addDomain("acme", "acne.example")
	s.Push(s.acme, "ana@acme.example")
	s.reject(s.signUp("ana@apex.example", ""))
	s.fails(query.ErrInvalid, "1 error")(imports.Users(s.ctx, s.Admin(), []byte("email\nana@acne.example\n"), imports.Options{}))
	if s.admits(people.Who{Email: "ana@acne.example"}, query.Gate{}) {
		t.Error("the file let the rejected user in")
	}
}
