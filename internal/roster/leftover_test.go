package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// displace returns an imported user, and the IdP's user to whom an admin then gave their address.
func (s *scene) displace(email string) (older, newer string) {
	s.t.Helper()
	older, newer = s.byHand(email), s.Push(s.acme, "x"+email)
	s.Update(s.acme, newer, email, true)
	s.ok(s.approve(newer, people.Approval{TakeAddress: true}))
	return older, newer
}

func TestALeaversAddressDoesNotFallToTheirOlderRecord(t *testing.T) {
	s := newScene(t)
	older, newer := map[string]string{}, map[string]string{}
	for _, email := range []string{"open@acme.example", "rejected@acme.example"} {
		older[email], newer[email] = s.displace(email)
	}
	s.reject(older["rejected@acme.example"])
	newer["released@acme.example"] = s.Push(s.acme, "released@acme.example")
	released := s.Push(s.shared, "released@acme.example")
	s.ok(provision.Retire(s.ctx, s.Admin(), "shared", provision.Release))

	for email, id := range newer {
		s.Update(s.acme, id, email, false)
		if s.admits(people.Who{Email: email}, query.Gate{}) {
			t.Fatalf("%s is still a member after its IdP deactivated it", email)
		}
	}
	s.expect(older["open@acme.example"], "held acme hold:left_before")
	s.expect(older["rejected@acme.example"], "rejected acme")
	s.expect(released, "held acme hold:left_before")

	byReason := people.ReviewFilter{Reason: policy.LeftBefore, Search: "open@"}
	s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: byReason}, people.Approval{}))
	s.expect(older["open@acme.example"], "member acme open@acme.example")
	s.twin(s.acme, "released@acme.example")
	s.expect(released, "member acme released@acme.example")
}

func TestNoDetourGivesALeaversAddressToTheirOlderRecord(t *testing.T) {
	const email = "ana@acme.example"
	suspend := func(s *scene, id string, suspended bool) { s.ok(s.edit(id, people.Change{Suspended: &suspended})) }
	for name, detour := range map[string]func(s *scene, older, newer string){
		"a suspension before they leave": func(s *scene, _, newer string) {
			suspend(s, newer, true)
			suspend(s, newer, false)
			s.Update(s.acme, newer, email, false)
		},
		"a suspension that outlasts them": func(s *scene, _, newer string) {
			suspend(s, newer, true)
			s.Update(s.acme, newer, email, false)
			suspend(s, newer, false)
		},
		"a lapse of the company": func(s *scene, _, newer string) {
			s.SetStatus("acme", model.Former)
			s.SetStatus("acme", model.Active)
			s.Update(s.acme, newer, email, false)
		},
		"a lapse that outlasts closed reviews": func(s *scene, _, newer string) {
			s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{ReviewDays: new(10)}))
			s.SetStatus("acme", model.Former)
			s.Update(s.acme, newer, email, false)
			s.Advance(11 * day)
			s.ok(roster.Tidy(s.ctx, s.Roster))
			s.SetStatus("acme", model.Active)
		},
		"a bulk approval": func(s *scene, _, newer string) {
			s.Update(s.acme, newer, email, false)
			s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Company: "acme"}}, people.Approval{}))
		},
		"an approval of the queue": func(s *scene, _, newer string) {
			s.Update(s.acme, newer, email, false)
			if routine, grave, err := people.QueuedIDs(s.Admin(), people.QueueFilter{}, ""); err != nil || routine != nil || len(grave) != 1 {
				s.t.Fatalf("got %v and %v, %v, want one review to decide by itself", routine, grave, err)
			}
		},
		"an edit of something else": func(s *scene, older, newer string) {
			s.Update(s.acme, newer, email, false)
			s.fails(query.ErrRefused, "may have left")(s.edit(older, people.Change{Kind: new(model.Individual)}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			older, newer := s.displace(email)
			if detour(s, older, newer); s.admits(people.Who{Email: email}, query.Gate{}) {
				t.Fatal("the address is still a member's after its IdP deactivated it")
			}
			s.ok(s.approve(older, people.Approval{}))
			s.SetStatus("acme", model.Former)
			s.SetStatus("acme", model.Active)
			s.expect(older, "member acme "+email)
		})
	}
}

func TestALeaversAddressDoesNotFallToAReleasedUserWhoWasMovingToIt(t *testing.T) {
	s := newScene(t)
	leaver, released := s.Push(s.acme, "ana@acme.example"), s.Push(s.shared, "old@acme.example")
	s.Update(s.shared, released, "ana@acme.example", true)
	s.ok(provision.Retire(s.ctx, s.Admin(), "shared", provision.Release))
	s.Update(s.acme, leaver, "ana@acme.example", false)
	s.expect(released, "held acme hold:left_before")
}
