package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// barredByAlias returns a suspended user, and a new account that lists their address beside its own.
func (s *scene) barredByAlias() (suspended, again string) {
	s.t.Helper()
	suspended = s.Push(s.acme, "ana@acme.example")
	s.shutOut(suspended)
	again = s.pushListing(s.acme, listing("e2", "Ana", "a.reyes@acme.example", "ana@acme.example"))
	s.expect(again, "held acme hold:barred")
	return suspended, again
}

func TestABarOutlastsTheEmailThatMetIt(t *testing.T) {
	after := func(steps func(s *scene, id string)) func(*scene) {
		return func(s *scene) {
			_, id := s.barredByAlias()
			steps(s, id)
			s.expect(id, "held acme hold:barred")
			s.ok(s.approve(id, people.Approval{}))
			if !s.User(id).Member {
				s.t.Error("the approval did not admit them")
			}
		}
	}
	tryEach(t, map[string]func(*scene){
		"released": after(func(s *scene, _ string) { s.release("acme-idp") }),
		"released, and a tag on their own page": after(func(s *scene, _ string) {
			s.release("acme-idp")
			s.moveOwn("a.reyes@acme.example", "a.reyes+x@acme.example")
		}),
		"released while the company is former": after(func(s *scene, _ string) {
			s.SetStatus("acme", model.Former)
			s.release("acme-idp")
			s.SetStatus("acme", model.Active)
		}),
		"ended with the connection, and reactivated by a contact": after(func(s *scene, id string) {
			s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate))
			s.ok(s.Portal(s.Contact("acme", "office@acme.example")).Reactivate(s.ctx, id))
		}),
		"no longer listed": after(func(s *scene, id string) {
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, id, provision.AnyVersion, listing("e2", "Ana", "a.reyes@acme.example")))
		}),
		"an older account that was in once, released": func(s *scene) {
			old := s.pushListing(s.acme, listing("e1", "Ana", "a.reyes@acme.example"))
			s.offboard(s.acme, old)
			s.Advance(query.Day)
			s.shutOut(s.Push(s.acme, "ana@acme.example"))
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, old, provision.AnyVersion, listing("e1", "Ana", "a.reyes@acme.example", "ana@acme.example")))
			s.expect(old, "held acme hold:barred")
			s.release("acme-idp")
			s.expect(old, "held acme hold:barred")
		},
		"lifting the suspension ends it while the email is listed": func(s *scene) {
			suspended, id := s.barredByAlias()
			s.ok(s.edit(suspended, people.Change{Suspended: new(false)}))
			s.expect(id, "member acme a.reyes@acme.example")
		},
	})
}

func TestNoEditPassesALastingBarInPassing(t *testing.T) {
	refused := func(change people.Change, first func(*scene)) func(*scene) {
		return func(s *scene) {
			_, id := s.barredByAlias()
			first(s)
			s.fails(query.ErrRefused, "suspended or rejected")(s.edit(id, change))
			s.expect(id, "held acme hold:barred")
		}
	}
	tryEach(t, map[string]func(*scene){
		"a new kind, once released":              refused(people.Change{Kind: new(model.Individual)}, func(s *scene) { s.release("acme-idp") }),
		"a company that their IdP doesn't serve": refused(people.Change{Company: new("dune")}, func(*scene) {}),
	})
}
