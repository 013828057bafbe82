package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

// offerFile imports a file that may be refused.
func (s *scene) offerFile(file string) {
	s.t.Helper()
	report, err := imports.Users(s.ctx, s.Admin(), []byte(file), imports.Options{})
	if err != nil && report.Errors == nil {
		s.t.Fatal(err)
	}
}

func (s *scene) addedAs(kind model.Kind, email string) string {
	s.t.Helper()
	u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: &email, Kind: &kind})
	s.ok(err)
	return u.ID
}

func TestALeaverIsKnownByEveryAddressInTheirRow(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"she signs up at the row's login": func(s *scene) {
			ana := s.byHand("ana.reyes@dune.example")
			s.importRows("email,login,active\nana.reyes@dune.example,areyes@dune.example,no")
			s.expect(ana, "inactive dune")
			s.expectOut(s.signUp("areyes@dune.example", ""))
		},
		"the login found her, and she signs up at the row's email": func(s *scene) {
			ana := s.byHand("areyes@dune.example")
			s.importRows("email,login,active\nana.reyes@dune.example,areyes@dune.example,no")
			s.expect(ana, "inactive dune")
			s.expectOut(s.signUp("ana.reyes@dune.example", ""))
		},
		"the row suspends her, and she signs up at a proxy address": func(s *scene) {
			ana := s.byHand("ana.reyes@dune.example")
			s.importRows("email,proxy addresses,suspended\nana.reyes@dune.example,smtp:areyes@dune.example,yes")
			s.expectOut(ana)
			s.expectOut(s.signUp("areyes@dune.example", ""))
		},
	})
}

func TestARowWhoseLoginIsLikeALeaversAddsNobody(t *testing.T) {
	story := func(end func(*scene, string), login string) func(*scene) {
		return func(s *scene) {
			s.addDomain("dune", "sand.example")
			end(s, s.byHand("areyes@dune.example"))
			s.offerFile("email,login\nana.reyes@sand.example," + login)
			s.expectOut(s.newest())
		}
	}
	tryEach(t, map[string]func(*scene){
		"deactivated": story((*scene).switchOff, "areyes@sand.example"),
		"suspended":   story((*scene).shutOut, "areyes@sand.example"),
	})
}

func TestALeaverIsKnownAtTheOtherDomainOfAFormerCompany(t *testing.T) {
	left := func(s *scene, end func(*scene, string)) {
		s.addDomain("dune", "sand.example")
		end(s, s.byHand("ana@dune.example"))
		s.SetStatus("dune", model.Former)
	}
	inBulk := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			left(s, end)
			s.Company("shore", "shore.example")
			again := s.signUp("ana@sand.example", "")
			s.expectOut(again)
			s.approveEach(people.ReviewFilter{Domain: "sand.example"}, people.Approval{Company: "shore", AddDomain: true})
			s.expectOut(again)
		}
	}
	byFile := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			left(s, end)
			s.offerFile("email,kind\nana@sand.example,individual")
			s.expectOut(s.newest())
		}
	}
	tryEach(t, map[string]func(*scene){
		"suspended, and a bulk approval adds the domain":   inBulk((*scene).shutOut),
		"deactivated, and a bulk approval adds the domain": inBulk((*scene).switchOff),
		"suspended, and a file adds her as an individual":  byFile((*scene).shutOut),
	})
}

func TestAContactWhoWasDeletedOrHeldMustReturnAsARepresentative(t *testing.T) {
	const email = "ana@acme.example"
	asIndividual := people.Change{Email: new(email), Kind: new(model.Individual), Company: new("")}
	tryEach(t, map[string]func(*scene){
		"deleted by her IdP, and merged with her user as an individual": func(s *scene) {
			ana := s.Push(s.acme, email)
			s.Contact("acme", email)
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			second := s.addedAs(model.Individual, email)
			s.expectNoPortal(email)
			s.mergeInto(second, ana)
			s.expectShutOutOf("acme", email)
		},
		"held as a leaver, and made an individual": func(s *scene) {
			second, sent := s.twoRecords()
			s.Contact("acme", email)
			s.offboard(s.acme, sent)
			s.expect(second, "held acme hold:left_before")
			s.expectNoPortal(email)
			s.ok(s.edit(second, asIndividual))
			s.expectShutOutOf("acme", email)
		},
		"rejected, and made an individual": func(s *scene) {
			second, sent := s.twoRecords()
			s.Contact("acme", email)
			s.offboard(s.acme, sent)
			s.reject(second)
			s.expectNoPortal(email)
			s.ok(s.edit(second, asIndividual))
			s.expectShutOutOf("acme", email)
		},
	})
}

func TestEndingALeaversOwnMembershipOpensNoPortal(t *testing.T) {
	tryEach(t, map[string]func(*scene){"an individual is made a nonmember": func(s *scene) {
		const email = "ana@acme.example"
		ana := s.Push(s.acme, email)
		s.Contact("acme", email)
		s.offboard(s.acme, ana)
		second := s.addedAs(model.Individual, email)
		s.expectNoPortal(email)
		s.daysPass(365)
		s.ok(s.edit(second, people.Change{Kind: new(model.Nonmember)}))
		s.expectShutOutOf("acme", email)
	}})
}

func TestAnOldExportMakesNobodyStaffAgain(t *testing.T) {
	story := func(kind model.Kind) func(*scene) {
		return func(s *scene) {
			ana := s.addedAs(kind, "ana@assoc.example")
			s.ok(s.edit(ana, people.Change{Kind: new(model.Representative), Company: new("dune"), Email: new("ana@dune.example")}))
			s.SetStatus("dune", model.Former)
			s.expectOut(ana)
			s.offerFile(exportHeader + ana + ",ana@assoc.example,,," + string(kind) + ",true,false,member,")
			s.expectOut(ana)
		}
	}
	tryEach(t, map[string]func(*scene){"staff": story(model.Staff), "an administrator": story(model.Administrator)})
}

func TestAFileMovesNoDormantRecordOfALeaverIntoTheirCompany(t *testing.T) {
	tryEach(t, map[string]func(*scene){"the domain came after she left": func(s *scene) {
		old := s.byHand("ana@dune.example")
		s.SetStatus("dune", model.Former)
		s.offboard(s.acme, s.Push(s.acme, "ana@acme.example"))
		s.addDomain("acme", "dune.example")
		s.offerFile("email,company\nana@dune.example,acme")
		s.expectOut(old)
	}})
}

func TestAFileTreatsASuspendedUserNoBetterThanADeactivatedOne(t *testing.T) {
	story := func(end func(*scene, string)) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			end(s, s.byHand("ana@acme.example"))
			s.offerFile("email,company\nana@apex.example,dune")
			s.expectOut(s.newest())
		}
	}
	tryEach(t, map[string]func(*scene){"the row names another company": story((*scene).shutOut)})
}

func TestAFileThatSuspendsSomeoneAddsNoSecondRecordOfTheirs(t *testing.T) {
	story := func(rows string) func(*scene) {
		return func(s *scene) {
			s.addDomain("dune", "sand.example")
			ana := s.byHand("ana@dune.example")
			s.offerFile("email,suspended\n" + rows)
			if !s.User(ana).Member {
				s.expectOut(s.newest())
			}
		}
	}
	tryEach(t, map[string]func(*scene){
		"the new row is the first": story("ana@sand.example,no\nana@dune.example,yes"),
	})
}

func TestASignupThatMovedOnIsStillALeaversInABulkApproval(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"made a nonmember": func(s *scene) {
			ana := s.addedAs(model.Individual, "ana@dune.example")
			second := s.signUp("ana+x@dune.example", "")
			s.moveOwn("ana+x@dune.example", "reyes@dune.example")
			s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
			s.approveEach(people.ReviewFilter{Reason: policy.AddressTaken}, people.Approval{})
			s.expectOut(second)
		},
	})
}

func TestAListWithoutIdsReturnsNobodyUnderANewSlug(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"transferred to a company that is then suspended": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "", false))
			s.SetStatus("bolt", model.Suspended)
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "dune.example")
			s.expectOut(ana)
			s.offerFile("email,company\nana@dune.example,dune2")
			s.expectOut(ana)
		},
	})
}
