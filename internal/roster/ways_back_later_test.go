package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

func disabledListing(externalID, given string, emails ...string) provision.Assertion {
	a := listing(externalID, given, emails...)
	a.Active = new(false)
	return a
}

func TestAnAdoptionThatDeactivatesEndsASecondRecord(t *testing.T) {
	story := func(email string, atOnce bool) func(*scene) {
		return func(s *scene) {
			s.addDomain("dune", "sand.example")
			second := s.signUp(email, "")
			ana := s.byHand("ana@dune.example")
			idp := s.Connection("dune-idp", "dune")
			if atOnce {
				s.pushListing(idp, disabledListing("e1", "Ana", "ana@dune.example"))
			} else {
				s.offboard(idp, s.pushListing(idp, listing("e1", "Ana", "ana@dune.example")))
			}
			s.expect(ana, "inactive dune")
			s.expectOut(second)
		}
	}
	tryEach(t, map[string]func(*scene){
		"adopted, then deactivated":     story("ana@sand.example", false),
		"sent inactive, another domain": story("ana@sand.example", true),
		"sent inactive, a tag":          story("ana+x@dune.example", true),
	})
}

func TestASuspensionReachesAnAliasAtAnotherOfTheCompanysDomains(t *testing.T) {
	story := func(emails ...string) func(*scene) {
		return func(s *scene) {
			s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
			s.release("acme-idp")
			s.expectOut(s.pushListing(s.Connection("acme-new", "acme"), listing("n1", "Ana", emails...)))
		}
	}
	tryEach(t, map[string]func(*scene){
		"the address at the new domain": story("ana@apex.example"),
		"an alias at the old domain":    story("ana.reyes@apex.example", "ana@acme.example"),
		"an alias at the new domain":    story("ana.reyes@apex.example", "ana@apex.example"),
	})
}

func TestAReleasedUserWhoIsOutIsJudgedByAllThatTheirIdPSent(t *testing.T) {
	waits := func(emails ...string) func(*scene) {
		return func(s *scene) {
			ana := s.byHand("ana@acme.example")
			s.capAt("acme", 1)
			sent := s.pushListing(s.acme, listing("e1", "Ana", emails...))
			s.expect(sent, "held acme hold:over_cap")
			s.release("acme-idp")
			s.ok(s.Portal(s.Contact("acme", "office@acme.example")).Deactivate(s.ctx, ana))
			s.expectOut(sent)
		}
	}
	rejoins := func(renamed bool) func(*scene) {
		return func(s *scene) {
			old := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			if renamed {
				s.resend(s.acme, old, listing("e1", "Ana", "reyes@acme.example"))
			}
			s.release("acme-idp")
			s.SetStatus("acme", model.Former)
			s.daysPass(30)
			s.Company("acme2", "acme.example")
			ana := s.byHand("ana@acme.example")
			s.daysPass(30)
			s.switchOff(ana)
			s.SetStatus("acme2", model.Former)
			s.SetStatus("acme", model.Active)
			s.expectOut(old)
		}
	}
	tryEach(t, map[string]func(*scene){
		"her departure frees the place, the address": waits("ana@eu.acme.example"),
		"her departure frees the place, an alias":    waits("a.reyes@acme.example", "ana@acme.example"),
		"the old slug rejoins, the address":          rejoins(false),
		"the old slug rejoins, an earlier address":   rejoins(true),
	})
}

func TestTwoIdPsOfOneNameTellNobodyApart(t *testing.T) {
	story := func(successor string, end func(s *scene, id string)) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			old := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.release("acme-idp")
			s.daysPass(1)
			ana := s.pushListing(s.Connection(successor, "acme"), listing("n1", "Ana", "ana@apex.example"))
			s.daysPass(5)
			s.release(successor)
			end(s, ana)
			s.letHandoverEnd()
			s.expectOut(old)
		}
	}
	tryEach(t, map[string]func(*scene){
		"another name, suspended":    story("acme-new", (*scene).shutOut),
		"another name, deactivated":  story("acme-new", (*scene).switchOff),
		"the same name, suspended":   story("acme-idp", (*scene).shutOut),
		"the same name, deactivated": story("acme-idp", (*scene).switchOff),
	})
}

func TestABarOutlastsEveryRenameOfAnotherAccount(t *testing.T) {
	created := func(first provision.Assertion) func(*scene) {
		return func(s *scene) {
			s.shutOut(s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example")))
			again := s.pushListing(s.acme, first)
			s.resend(s.acme, again, listing("e2", "Ana", "ana.lee@acme.example"))
			s.expectOut(again)
		}
	}
	moved := func(email string) func(*scene) {
		return func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.shutOut(s.pushListing(s.shared, listing("e1", "Ana", "ana@acme.example")))
			again := s.pushListing(s.shared, listing("e2", "Ana", email))
			s.expect(again, "held acme hold:barred")
			s.resend(s.shared, again, listing("e2", "Ana", "ana@bolt.example"))
			s.expectOut(again)
		}
	}
	tryEach(t, map[string]func(*scene){
		"created active":   created(listing("e2", "Ana", "ana@acme.example")),
		"created inactive": created(disabledListing("e2", "Ana", "ana@acme.example")),
		"met at the address, and moved to a company":  moved("ana@acme.example"),
		"met at another domain, and moved to another": moved("ana@apex.example"),
		"an older account that had the address": func(s *scene) {
			old := s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example"))
			s.offboard(s.acme, old)
			s.daysPass(30)
			s.shutOut(s.pushListing(s.acme, listing("e2", "Ana", "ana@acme.example")))
			s.resend(s.acme, old, listing("e1", "Ana", "ana@acme.example"))
			s.expect(old, "held acme hold:barred")
			s.resend(s.acme, old, listing("e1", "Ana", "ana.lee@acme.example"))
			s.expectOut(old)
		},
	})
}

func TestWhatIsLearnedOfALeaverLaterEndsASecondRecord(t *testing.T) {
	const first, alias = "a.reyes@acme.example", "ana@acme.example"
	story := func(then func(s *scene, id string)) func(*scene) {
		return func(s *scene) {
			second := s.byHand(alias)
			then(s, s.pushListing(s.acme, listing("e1", "Ana", first)))
			s.expectOut(second)
		}
	}
	merged := func(end func(s *scene, id string)) func(*scene) {
		return story(func(s *scene, id string) {
			third := s.byHand("ana@eu.acme.example")
			end(s, id)
			s.mergeInto(third, id)
			s.expectOut(id)
		})
	}
	tryEach(t, map[string]func(*scene){
		"an alias, then suspended": story(func(s *scene, id string) {
			s.resend(s.acme, id, listing("e1", "Ana", first, alias))
			s.shutOut(id)
		}),
		"deactivated, then an alias": story(func(s *scene, id string) {
			s.offboard(s.acme, id)
			s.resend(s.acme, id, disabledListing("e1", "Ana", first, alias))
		}),
		"suspended, then an alias": story(func(s *scene, id string) {
			s.shutOut(id)
			s.resend(s.acme, id, listing("e1", "Ana", first, alias))
		}),
		"suspended, then merged":   merged((*scene).shutOut),
		"deactivated, then merged": merged(func(s *scene, id string) { s.offboard(s.acme, id) }),
	})
}

func TestARenameOfTheDomainTakesBackNoAddressThatWasPassedOn(t *testing.T) {
	story := func(renamed bool, then func(s *scene, old, hire string)) func(*scene) {
		return func(s *scene) {
			old := s.byHand("john@dune.example")
			s.switchOff(old)
			s.daysPass(300)
			hire := s.byHand("john@dune.example")
			s.daysPass(30)
			if renamed {
				s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune", people.DomainRename{From: "dune.example", To: "sand.example"}))
			}
			s.daysPass(30)
			then(s, old, hire)
			if u := s.User(hire); !u.Member {
				s.t.Errorf("the new hire is %s", u.State)
			}
		}
	}
	suspended := func(s *scene, old, _ string) { s.shutOut(old) }
	rejoins := func(s *scene, _, _ string) {
		s.SetStatus("dune", model.Former)
		s.daysPass(30)
		s.SetStatus("dune", model.Active)
	}
	tryEach(t, map[string]func(*scene){
		"the leaver is suspended":          story(false, suspended),
		"renamed, the leaver is suspended": story(true, suspended),
		"the company rejoins":              story(false, rejoins),
		"renamed, the company rejoins":     story(true, rejoins),
	})
}
