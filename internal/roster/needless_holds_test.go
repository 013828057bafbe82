package roster_test

import (
	"fmt"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

func TestARejectedDuplicateHoldsNoMemberWhoReturns(t *testing.T) {
	story := func(away func(*scene, string)) func(*scene) {
		return func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.reject(s.signUp("ana+x@dune.example", ""))
			s.daysPass(30)
			s.expect(ana, "member dune ana@dune.example")
			away(s, ana)
			s.expect(ana, "member dune ana@dune.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"back from leave": story(func(s *scene, id string) {
			office := s.Contact("dune", "office@dune.example")
			s.ok(s.Portal(office).Deactivate(s.ctx, id))
			s.ok(s.Portal(office).Reactivate(s.ctx, id))
		}),
		"the company rejoins": story(func(s *scene, _ string) {
			s.SetStatus("dune", model.Former)
			s.SetStatus("dune", model.Active)
		}),
	})
}

func TestAnIdPsSlipEvictsNoColleague(t *testing.T) {
	corrected := func(slip string) func(*scene) {
		return func(s *scene) {
			john, other := s.correctedSlip(slip)
			s.offboard(s.acme, other)
			s.expect(john, "member acme john@acme.example")
		}
	}
	stray := func(email string) func(*scene) {
		return func(s *scene) {
			john := s.byHand("john@acme.example")
			s.offboard(s.acme, s.Push(s.acme, email))
			s.expect(john, "member acme john@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"the colleague's address, corrected": corrected("john@acme.example"),
		"a private address, corrected":       corrected("john@gmail.com"),
		"a guest from another company":       stray("john@bolt.example"),
		"a guest at a public provider":       stray("john@gmail.com"),
	})
}

func TestARenameOfTheDomainEvictsNoNewHire(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.offboard(s.acme, s.Push(s.acme, "john@acme.example"))
	s.release("acme-idp")
	s.daysPass(300)
	s.addDomain("acme", "apex.example")
	hire := s.signUp("john@apex.example", "")
	s.ok(s.approve(hire, people.Approval{}))
	s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
	s.expect(hire, "member acme john@apex.example")
}

func TestADuplicateThatWasPutAwayHoldsNoReleasedUser(t *testing.T) {
	story := func(former bool) func(*scene) {
		return func(s *scene) {
			duplicate, ana := s.twoRecords()
			s.switchOff(duplicate)
			s.daysPass(300)
			if former {
				s.SetStatus("acme", model.Former)
			}
			s.release("acme-idp")
			if former {
				s.SetStatus("acme", model.Active)
			}
			s.expect(ana, "member acme ana.reyes@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){"released while the company is former": story(true), "while it is active": story(false)})
}

func TestAnAnsweredQuestionIsNotAskedAgain(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"approved past a bar, and released": func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.shutOut(s.byHand("john@acme.example"))
			s.daysPass(100)
			hire := s.Push(s.acme, "john@apex.example")
			s.ok(s.approve(hire, people.Approval{}))
			s.release("acme-idp")
			s.expect(hire, "member acme john@apex.example")
		},
		"approved after a release, and the company rejoins": func(s *scene) {
			ana := s.sendAs(s.acme, "Ana Reyes", "ana@acme.example")
			s.sendAs(s.Connection("trial", "acme"), "Ana Reyes", "ana@acme.example")
			s.deactivateAccount(s.acme, ana)
			s.release("trial")
			s.ok(s.approve(ana.UserID, people.Approval{}))
			s.SetStatus("acme", model.Former)
			s.SetStatus("acme", model.Active)
			s.expect(ana.UserID, "member acme ana@acme.example")
		},
	})
}

func TestATransferIsNoEndingAfterAMerger(t *testing.T) {
	tryEach(t, map[string]func(*scene){"her IdP is released": func(s *scene) {
		ana := s.Push(s.acme, "ana@acme.example")
		s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
		s.Push(s.bolt, "ana@bolt.example")
		s.daysPass(100)
		s.ok(companies.Merge(s.ctx, s.Admin(), "bolt", "acme"))
		s.release("bolt-idp")
		s.expect(ana, "member acme ana@bolt.example")
	}})
}

func TestRemovingAReleasedUserEvictsNobodyWhomTheirIdPSentBesideThem(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"an old leaver is deleted, whose mail goes to a colleague": func(s *scene) {
			ana, ben := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")), s.pushListing(s.acme, listing("e2", "Ben", "ben@acme.example"))
			s.offboard(s.acme, ana)
			s.resend(s.acme, ben, listing("e2", "Ben", "ben@acme.example", "ana@acme.example"))
			s.daysPass(300)
			s.release("acme-idp")
			s.expect(ben, "member acme ben@acme.example")
			s.ok(people.Delete(s.ctx, s.Admin(), ana))
			s.expect(ben, "member acme ben@acme.example")
		},
		"an old leaver is deleted, who has a namesake": func(s *scene) {
			s.addDomain("acme", "apex.example")
			john, namesake := s.Push(s.acme, "john@acme.example"), s.Push(s.acme, "john@apex.example")
			s.offboard(s.acme, john)
			s.release("acme-idp")
			s.expect(namesake, "member acme john@apex.example")
			s.ok(people.Delete(s.ctx, s.Admin(), john))
			s.expect(namesake, "member acme john@apex.example")
		},
		"a namesake is transferred": func(s *scene) {
			s.addDomain("acme", "apex.example")
			john, namesake := s.Push(s.acme, "john@acme.example"), s.Push(s.acme, "john@apex.example")
			s.release("acme-idp")
			s.ok(people.Transfer(s.ctx, s.Admin(), john, "dune", "john@dune.example", false))
			s.expect(namesake, "member acme john@apex.example")
		},
	})
}

func TestANamesakeWhoseChangeWasRejectedIsHeldAndNotRejected(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.addDomain("acme", "apex.example")
	john, other := s.byHand("john@acme.example"), s.Push(s.acme, "john@apex.example")
	s.moveOwn("john@acme.example", "jsmith@home.example")
	s.reject(john)
	s.expect(john, "member acme john@acme.example")
	s.offboard(s.acme, other)
	s.expect(john, "held acme hold:left_before")
}

func TestDeletingALeaverAsksNoAnsweredQuestionAgain(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.addDomain("acme", "apex.example")
	john, other := s.byHand("john@acme.example"), s.Push(s.acme, "john@apex.example")
	s.offboard(s.acme, other)
	s.ok(s.approve(john, people.Approval{}))
	office := s.Contact("acme", "office@acme.example")
	s.ok(s.Portal(office).Deactivate(s.ctx, john))
	s.deleteAccount(s.acme, model.AccountOf(s.State(), other))
	s.ok(s.Portal(office).Reactivate(s.ctx, john))
	s.expect(john, "member acme john@acme.example")
}

func TestPuttingAwayAHeldSignupHoldsNoMemberWhoReturns(t *testing.T) {
	story := func(putAway func(s *scene, office, id string)) func(*scene) {
		return func(s *scene) {
			office, ana := s.Contact("dune", "office@dune.example"), s.byHand("ana@dune.example")
			s.ok(s.Portal(office).Deactivate(s.ctx, ana))
			duplicate := s.signUp("ana@dune.example", "")
			s.expect(duplicate, "held dune hold:left_before")
			putAway(s, office, duplicate)
			s.ok(s.Portal(office).Reactivate(s.ctx, ana))
			s.expect(ana, "member dune ana@dune.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"the contact deactivates it": story(func(s *scene, office, id string) { s.ok(s.Portal(office).Deactivate(s.ctx, id)) }),
		"an admin deletes it":        story(func(s *scene, _, id string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) }),
	})
}

func TestRetiringAnIdPEvictsNobodyWhomItDidNotManage(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"the company has rejoined under a new slug": func(s *scene) {
			s.Push(s.acme, "ana@acme.example")
			s.SetStatus("acme", model.Former)
			s.daysPass(300)
			s.Company("acme2", "acme.example")
			ana := s.signUp("ana@acme.example", "")
			s.ok(s.approve(ana, people.Approval{}))
			s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate))
			s.expect(ana, "member acme2 ana@acme.example")
		},
	})
}

func TestAnAdoptionAtANewEmployerEvictsNobodyAtTheOldOne(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.addDomain("dune", "sand.example")
	stays, goes := s.byHand("john@dune.example"), s.byHand("john@sand.example")
	s.ok(people.Transfer(s.ctx, s.Admin(), goes, "bolt", "j.okafor@bolt.example", false))
	s.expect(stays, "member dune john@dune.example")
	s.Push(s.bolt, "j.okafor@bolt.example")
	s.expect(stays, "member dune john@dune.example")
}

func TestARetiredIdPsEndingDoesNotCountWhenItsNameIsUsedAgain(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	ana := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
	pilot := s.Connection("acme-new", "acme")
	s.ok(s.IdP(pilot).DeleteUser(s.ctx, s.pushListing(pilot, listing("n1", "Ana", "ana@acme.example")), provision.AnyVersion))
	s.release("acme-new")
	s.daysPass(300)
	s.Connection("acme-new", "acme")
	s.release("acme-idp")
	s.expect(ana, "member acme ana@acme.example")
}

func TestDeletingARejectedDuplicateHoldsNoMemberWhoReturns(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	office, ana := s.Contact("dune", "office@dune.example"), s.byHand("ana@dune.example")
	duplicate := s.signUp("ana+x@dune.example", "")
	s.reject(duplicate)
	s.ok(s.Portal(office).Deactivate(s.ctx, ana))
	s.ok(people.Delete(s.ctx, s.Admin(), duplicate))
	s.ok(s.Portal(office).Reactivate(s.ctx, ana))
	s.expect(ana, "member dune ana@dune.example")
}

func TestWhatIsNoEndingEvictsNobody(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"an IdP renames a nonmember": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana, guest := s.byHand("ana@acme.example"), s.Push(s.acme, "ben@acme.example")
			s.ok(s.edit(guest, people.Change{Kind: new(model.Nonmember)}))
			s.Update(s.acme, guest, "ana@apex.example", true)
			s.expect(ana, "member acme ana@acme.example")
		},
		"an admin takes a suspended user's address for a member": func(s *scene) {
			ben := s.byHand("ben@acme.example")
			s.shutOut(s.Push(s.acme, "ana@acme.example"))
			s.ok(s.edit(ben, people.Change{Email: new("ana@acme.example"), TakeAddress: true}))
			s.expect(ben, "member acme ana@acme.example")
		},
		"an IdP is released that lists a member's address for a suspended user": func(s *scene) {
			cy := s.Push(s.acme, "cy@acme.example")
			s.shutOut(s.pushListing(s.acme, listing("e2", "Ana", "ana@acme.example", "cy@acme.example")))
			s.release("acme-idp")
			s.expect(cy, "member acme cy@acme.example")
		},
	})
}

func TestPuttingAwayADuplicateHoldsNoIndividualOfASuspendedCompany(t *testing.T) {
	s := openScene(t)
	s.KeepCommandsApart()
	s.addDomain("dune", "sand.example")
	ana, duplicate := s.byHand("ana@dune.example"), s.byHand("ana@sand.example")
	s.ok(s.edit(ana, people.Change{Kind: new(model.Individual)}))
	s.SetStatus("dune", model.Suspended)
	s.expect(ana, "member dune ana@dune.example")
	s.switchOff(duplicate)
	s.expect(ana, "member dune ana@dune.example")
}

func TestDeactivatingARejectedDuplicateHoldsNoMemberWhoReturns(t *testing.T) {
	s := apartScene(t)
	office, ana := s.Contact("dune", "office@dune.example"), s.byHand("ana@dune.example")
	duplicate := s.signUp("ana+x@dune.example", "")
	s.reject(duplicate)
	s.ok(s.Portal(office).Deactivate(s.ctx, ana))
	s.switchOff(duplicate)
	s.ok(s.Portal(office).Reactivate(s.ctx, ana))
	s.expect(ana, "member dune ana@dune.example")
}

func TestASuspendedUsersCorrectedSlipHoldsNoColleagueWhoReturns(t *testing.T) {
	story := func(slip string) func(*scene) {
		return func(s *scene) {
			john, other := s.correctedSlip(slip)
			office := s.Contact("acme", "office@acme.example")
			s.ok(s.Portal(office).Deactivate(s.ctx, john))
			s.shutOut(other)
			s.ok(s.Portal(office).Reactivate(s.ctx, john))
			s.expect(john, "member acme john@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){"the colleague's address": story("john@acme.example"), "a private address": story("john@gmail.com")})
}

func TestTheEndOfALeaversSpareAccountEvictsNoNewHire(t *testing.T) {
	story := func(end func(*scene, string, *model.Account)) func(*scene) {
		return func(s *scene) {
			old := s.sendAs(s.acme, "John Reyes", "john@acme.example")
			idp := s.Connection("acme-new", "acme")
			counts := s.sendAs(idp, "John Reyes", "john@acme.example")
			s.ok(s.mergeUsers(counts.UserID, old.UserID, counts.SCIMID))
			s.deactivateAccount(idp, counts)
			s.daysPass(100)
			hire := s.byHand("john@acme.example")
			s.daysPass(10)
			s.expect(hire, "member acme john@acme.example")
			end(s, s.acme, old)
			s.expect(hire, "member acme john@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){"deleted": story((*scene).deleteAccount), "deactivated": story((*scene).deactivateAccount)})
}

func TestARetirementInPartsTellsNamesakesApartAsASmallOneDoes(t *testing.T) {
	story := func(colleagues int) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			john := s.Push(s.acme, "john@acme.example")
			for i := range colleagues {
				s.Push(s.acme, fmt.Sprintf("u%d@acme.example", i))
			}
			s.Push(s.acme, "john@apex.example")
			s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate))
			s.daysPass(1)
			s.ok(s.Portal(s.Contact("acme", "office@acme.example")).Reactivate(s.ctx, john))
			s.expect(john, "member acme john@acme.example")
		}
	}
	tryEach(t, map[string]func(*scene){"2 users": story(0), "72 users": story(70)})
}

func TestAStrangerWhoWasInByMistakeClosesNoContactsPortal(t *testing.T) {
	const contact = "john@acme.example"
	tryEach(t, map[string]func(*scene){
		"the approval is undone": func(s *scene) {
			s.Contact("acme", contact)
			stranger := s.Push(s.acme, "john@gmail.com")
			s.approveAndUndo(stranger)
			s.expectStillContact("acme", contact)
		},
		"flagged, and then rejected": func(s *scene) {
			s.setPolicy(companies.PolicyChange{OnMismatch: new(policy.Flag)})
			s.Contact("acme", contact)
			stranger := s.Push(s.acme, "john@gmail.com")
			s.expect(stranger, "member acme john@gmail.com flag:unlisted_domain")
			s.reject(stranger)
			s.expectStillContact("acme", contact)
		},
	})
}

func TestAHoldThatAnAdminsEditEndedIsNotRenewed(t *testing.T) {
	s := apartScene(t)
	s.capAt("acme", 1)
	s.byHand("ben@acme.example")
	ana := s.Push(s.acme, "ana@acme.example")
	s.ok(people.Reopen(s.ctx, s.Admin(), s.reject(ana)))
	s.ok(s.edit(ana, people.Change{Email: new("ana@acme.example"), TakeAddress: true}))
	s.capAt("acme", 10)
	s.expect(ana, "member acme ana@acme.example")
	s.daysPass(100)
	s.Update(s.acme, ana, "ana@acme.example", false)
	cover := s.Push(s.acme, "cy@acme.example")
	s.Update(s.acme, cover, "ana@acme.example", true)
	s.Update(s.acme, ana, "ana@acme.example", true)
	s.Update(s.acme, cover, "cy@acme.example", true)
	s.expect(ana, "member acme ana@acme.example")
}

// correctedSlip returns John, and a colleague for whom their IdP once sent a wrong address.
func (s *scene) correctedSlip(slip string) (john, other string) {
	john = s.byHand("john@acme.example")
	other = s.pushListing(s.acme, listing("e2", "John", "j.okafor@acme.example"))
	s.resend(s.acme, other, listing("e2", "John", slip))
	s.resend(s.acme, other, listing("e2", "John", "j.okafor@acme.example"))
	s.daysPass(300)
	return john, other
}

func TestMovingAnInactiveDuplicateHoldsNobody(t *testing.T) {
	s := apartScene(t)
	s.addDomain("dune", "sand.example")
	s.SetStatus("dune", model.Suspended)
	old, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Active: new(false)})
	s.ok(err)
	ana := s.byHand("ana@dune.example")
	s.ok(s.edit(old.ID, people.Change{Email: new("ana@sand.example")}))
	s.expect(ana, "nonmember dune ana@dune.example")
}
