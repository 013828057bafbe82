package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func TestAReleasedUserDoesNotOutlastTheirSpareAccount(t *testing.T) {
	// merged returns the spare account of a user whose account from the connection "trial" counts.
	merged := func(s *scene, email string) *model.Account {
		counting := s.sendAs(s.Connection("trial", "acme"), "Ana Reyes", "ana@acme.example")
		spare := s.sendAs(s.acme, "Ana Reyes", email)
		s.ok(people.Merge(s.ctx, s.Admin(), spare.UserID, people.Merger{Into: counting.UserID, Account: counting.SCIMID}))
		return spare
	}
	const held, member = "held acme hold:left_before", "member acme ana@acme.example"
	cases := map[string]func(*scene){
		"the spare is a former employer's": func(s *scene) {
			counting, spare := s.sendAs(s.acme, "Ana Reyes", "ana@acme.example"), s.sendAs(s.bolt, "Ana Reyes", "ana@bolt.example")
			s.ok(people.Merge(s.ctx, s.Admin(), spare.UserID, people.Merger{Into: counting.UserID, Account: counting.SCIMID}))
			s.release("acme-idp")
			s.deactivateAccount(s.bolt, spare)
			s.expect(counting.UserID, member)
		},
		"an admin has answered": func(s *scene) {
			spare := merged(s, "reyes@acme.example")
			s.release("trial")
			s.deactivateAccount(s.acme, spare)
			s.ok(s.approve(spare.UserID, people.Approval{}))
			s.deleteAccount(s.acme, spare)
			s.expect(spare.UserID, member)
		},
		"the spare never had an address": func(s *scene) {
			spare := merged(s, "ana@apex.example")
			s.deactivateAccount(s.acme, spare)
			s.release("trial")
			s.expect(spare.UserID, held)
		},
	}
	for how, end := range map[string]func(*scene, string, *model.Account){"deactivated": (*scene).deactivateAccount, "deleted": (*scene).deleteAccount} {
		cases[how+" while the company is former"] = func(s *scene) {
			spare := merged(s, "ana@acme.example")
			s.SetStatus("acme", model.Former)
			s.release("trial")
			end(s, s.acme, spare)
			s.SetStatus("acme", model.Active)
			s.expect(spare.UserID, held)
		}
		cases[how+" after the release"] = func(s *scene) {
			spare := merged(s, "reyes@acme.example")
			s.release("trial")
			s.expect(spare.UserID, member)
			end(s, s.acme, spare)
			s.expect(spare.UserID, held)
		}
		for _, email := range []string{"ana@acme.example", "reyes@acme.example"} {
			cases[how+" before the release, as "+email] = func(s *scene) {
				spare := merged(s, email)
				end(s, s.acme, spare)
				s.expect(spare.UserID, member)
				s.release("trial")
				s.expect(spare.UserID, held)
			}
		}
	}
	tryEach(t, cases)
}
