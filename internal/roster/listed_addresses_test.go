package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

func TestARetiredIdPSpeaksForNobodyBetweenParts(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"deactivated between two parts of calling off a new IdP": func(s *scene) {
			next := s.Connection("acme-new", "acme")
			s.Push(next, "ben@acme.example")
			ana := s.Push(s.acme, "ana@acme.example")
			twin := s.twin(next, "ana@acme.example")
			s.Options.Part = 1
			s.Restart()
			s.FailNextCommit(rostertest.CommitSavedButFailed)
			_, _ = provision.Retire(s.ctx, s.Admin(), "acme-new", provision.Release)
			s.offboard(s.acme, ana)
			s.daysPass(0)
			s.expectOut(twin)
		},
	})
}

func TestAMergeOfTwoHeldRecordsKeepsTheHold(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a held second record is merged with their held signup": func(s *scene) {
			second, sent := s.twoRecords()
			s.Contact("acme", "ana@acme.example")
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, sent, provision.AnyVersion))
			signup := s.signUp("ana+x@acme.example", "")
			s.expect(second, "held acme hold:left_before")
			s.expect(signup, "held acme hold:left_before")
			s.mergeInto(signup, second)
			s.expectOut(second)
			s.expectShutOutOf("acme", "ana@acme.example")
		},
	})
}

func TestALeaversWantedAddressCounts(t *testing.T) {
	load := func(s *scene, file string) { s.ok(imports.Users(s.ctx, s.Admin(), []byte(file), imports.Options{})) }
	tryEach(t, map[string]func(*scene){
		"the IdP blanks a leaver whose new address was held": func(s *scene) {
			ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, listing("e1", "Ana", "ana.reyes@apex.example")))
			s.offboard(s.acme, ana)
			blanked := listing("e1", "Former", "gone1@acme.example")
			blanked.Active = new(false)
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, blanked))
			s.addDomain("acme", "apex.example")
			s.release("acme-idp")
			s.expectOut(s.signUp("ana.reyes@apex.example", ""))
		},
		"imported as a leaver, and a stale row has that as its login": func(s *scene) {
			load(s, "email,active\nana@dune.example,false")
			s.expect(s.newest(), "inactive dune")
			load(s, "mail,user principal name,display name\nana.reyes@dune.example,ana@dune.example,Ana Reyes")
			s.expectOut(s.newest())
		},
	})
}

func TestASecondRecordAtAnyListedAddressIsHeld(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"imported at a private address that the IdP lists": func(s *scene) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("areyes@home.example"), Company: new("acme")})
			s.ok(err)
			s.Contact("acme", "areyes@home.example")
			s.offboard(s.acme, s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example", "areyes@home.example")))
			s.letHandoverEnd()
			s.expectOut(u.ID)
			s.expectShutOutOf("acme", "areyes@home.example")
		},
		"the domain is renamed before they leave": func(s *scene) {
			second, sent := s.twoRecords()
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, sent, provision.AnyVersion, listing("e1", "Ana", "ana.reyes@apex.example", "ana@acme.example")))
			s.offboard(s.acme, sent)
			s.letHandoverEnd()
			s.expectOut(second)
		},
		"approved as a signup long before, and created inactive": func(s *scene) {
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			second := s.signUp("ana@dune.example", "")
			s.ok(s.approve(second, people.Approval{}))
			s.daysPass(100)
			inactive := listing("e1", "Ana", "ana.reyes@dune.example", "ana@dune.example")
			inactive.Active = new(false)
			s.pushListing(s.Connection("dune-idp", "dune"), inactive)
			s.expectOut(second)
		},
		"staff": func(s *scene) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@assoc.example"), Kind: new(model.Staff)})
			s.ok(err)
			idp, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "staff", Kind: model.Staff})
			s.ok(err)
			s.offboard(idp.Token, s.pushListing(idp.Token, listing("e1", "Ana", "ana.reyes@assoc.example", "ana@assoc.example")))
			s.letHandoverEnd()
			s.expectOut(u.ID)
		},
		"released, and suspended under the successor's address": func(s *scene) {
			old := s.Push(s.acme, "ana@acme.example")
			s.Contact("acme", "ana@acme.example")
			s.release("acme-idp")
			next := s.Connection("acme-new", "acme")
			sent := s.pushListing(next, listing("n1", "Ana", "ana.reyes@acme.example", "ana@acme.example"))
			s.offboard(next, sent)
			s.shutOut(sent)
			s.expectOut(old)
			s.expectShutOutOf("acme", "ana@acme.example")
		},
	})
}

func TestASuspensionFollowsTheExternalID(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"blanked, deleted, and created again with the same externalId": func(s *scene) {
			ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.shutOut(ana)
			s.offboard(s.acme, ana)
			blanked := listing("e1", "Former", "gone1@acme.example")
			blanked.Active = new(false)
			s.ok(s.IdP(s.acme).ReplaceUser(s.ctx, ana, provision.AnyVersion, blanked))
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			s.expectOut(s.pushListing(s.acme, listing("e1", "Ana", "ana.lee@acme.example")))
		},
		"a shared IdP creates them again in a sister company": func(s *scene) {
			ana := s.pushListing(s.shared, listing("e1", "Ana", "ana@acme.example"))
			s.shutOut(ana)
			s.ok(s.IdP(s.shared).DeleteUser(s.ctx, ana, provision.AnyVersion))
			s.expectOut(s.pushListing(s.shared, listing("e1", "Ana", "ana@bolt.example")))
		},
		"an import adds them as an individual at the other domain": func(s *scene) {
			s.addDomain("dune", "sand.example")
			s.shutOut(s.byHand("ana@dune.example"))
			_, _ = imports.Users(s.ctx, s.Admin(), []byte("email,kind\nana@sand.example,individual"), imports.Options{})
			s.expectOut(s.newest())
		},
	})
}

func TestANewDomainJudgesTheNamesakesOfAListedAddress(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"of a suspended user": func(s *scene) {
			s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example", "areyes@apex.example")))
			s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
			namesake := s.pushListing(s.acme, listing("e2", "A. Reyes", "areyes@acme.example"))
			reason := func() policy.Reason { return s.User(namesake).OpenReview.Reason }
			before := reason()
			s.addDomain("acme", "apex.example")
			if before != policy.Moderated || reason() != policy.Barred {
				s.t.Errorf("held for %s before the domain was the company's, and for %s after", before, reason())
			}
		},
	})
}
