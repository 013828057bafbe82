package roster_test

import (
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func TestALeaverWhoIsOutAlreadyIsKnownByEveryAddressInTheirRow(t *testing.T) {
	const row = "email,login,active\nana.reyes@dune.example,areyes@dune.example,no"
	story := func(end func(*scene, string), file string) func(*scene) {
		return func(s *scene) {
			ana := s.byHand("ana.reyes@dune.example")
			end(s, ana)
			s.importRows(file)
			s.expectOut(s.signUp("areyes@dune.example", ""))
		}
	}
	tryEach(t, map[string]func(*scene){
		"deactivated": story((*scene).switchOff, row),
		"suspended":   story((*scene).shutOut, "email,proxy addresses,suspended\nana.reyes@dune.example,smtp:areyes@dune.example,yes"),
		"deleted":     story(func(s *scene, id string) { s.ok(people.Delete(s.ctx, s.Admin(), id)) }, row),
		"her IdP ended her, and a later list has the login": func(s *scene) {
			s.offboard(s.acme, s.Push(s.acme, "ana.reyes@acme.example"))
			s.importRows("email,login,active\nana.reyes@acme.example,areyes@acme.example,no")
			s.offerFile("email\nareyes@acme.example")
			s.expectOut(s.newest())
		},
	})
}

func TestAFileMovesNoRecordOfALeaverOutOfASuspendedCompany(t *testing.T) {
	story := func(end func(*scene, string), move func(s *scene, old string)) func(*scene) {
		return func(s *scene) {
			old := s.byHand("ana@dune.example")
			s.SetStatus("dune", model.Suspended)
			ana := s.Push(s.acme, "ana@acme.example")
			end(s, ana)
			if s.User(old).Member || s.User(ana).Member {
				s.t.Fatal("she never lost access")
			}
			move(s, old)
			s.expectOut(old)
		}
	}
	offboard := func(s *scene, id string) { s.offboard(s.acme, id) }
	byAddress := func(s *scene, _ string) {
		s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "dune.example"))
		s.addDomain("acme", "dune.example")
		s.offerFile("email,company\nana@dune.example,acme")
	}
	tryEach(t, map[string]func(*scene){
		"the domain came after she left": story(offboard, byAddress),
		"the domain stays":               story(offboard, func(s *scene, _ string) { s.offerFile("email,company\nana@dune.example,acme") }),
		"the row gives the leaver's own address": story(offboard, func(s *scene, old string) {
			s.offerFile("id,email,company\n" + old + ",ana@acme.example,acme")
		}),
		"suspended, and the domain stays": story((*scene).shutOut, func(s *scene, _ string) { s.offerFile("email,company\nana@dune.example,acme") }),
	})
}

func TestAnOldListOfCompaniesReturnsNoPortalToAContactWhoWasTakenOff(t *testing.T) {
	const email = "ana@dune.example"
	story := func(afterwards func(s *scene, ana string)) func(*scene) {
		return func(s *scene) {
			ana := s.byHand(email)
			s.nameContacts("dune", email)
			var export strings.Builder
			s.ok(imports.ExportCompanies(s.Admin(), &export, true))
			s.switchOff(ana)
			s.expectNoPortal(email)
			afterwards(s, ana)
			s.expectShutOutOf("dune", email)
			if report, err := imports.Companies(s.ctx, s.Admin(), []byte(export.String()), imports.Options{}); err != nil && report.Errors == nil {
				s.t.Fatal(err)
			}
			s.expectShutOutOf("dune", email)
		}
	}
	tryEach(t, map[string]func(*scene){
		"she is an individual now, and was replaced": story(func(s *scene, ana string) {
			s.ok(s.edit(ana, people.Change{Active: new(true), Kind: new(model.Individual), Company: new("")}))
			s.nameContacts("dune", "ben@dune.example")
		}),
		"she is an individual at a private address, and was replaced": story(func(s *scene, ana string) {
			s.ok(s.edit(ana, people.Change{Active: new(true), Kind: new(model.Individual), Email: new("reyes@home.example")}))
			s.nameContacts("dune", "ben@dune.example")
		}),
		"she joined a company that hers then absorbed": story(func(s *scene, ana string) {
			s.ok(s.edit(ana, people.Change{Active: new(true), Company: new("bolt"), Email: new("ana@bolt.example")}))
			s.ok(companies.Merge(s.ctx, s.Admin(), "bolt", "dune"))
		}),
	})
}

func (s *scene) importCompanyRows(file string) {
	s.t.Helper()
	s.ok(imports.Companies(s.ctx, s.Admin(), []byte(file), imports.Options{}))
}

func TestAFileTakesThePortalFromAReplacedContact(t *testing.T) {
	s := apartScene(t)
	ana := s.Push(s.acme, "a.reyes@acme.example")
	s.Update(s.acme, ana, "ana@acme.example", true)
	s.nameContacts("acme", "ben@agency.example")
	s.fails(query.ErrInvalid, "1 error")(imports.Companies(s.ctx, s.Admin(), []byte("slug,contacts\nacme,a.reyes@acme.example"), imports.Options{}))
	s.importCompanyRows("slug,contacts\nacme,a.reyes@acme.example;cai@agency.example")
	s.expectShutOutOf("acme", "ben@agency.example")
	s.expectShutOutOf("acme", "a.reyes@acme.example")
}

func TestAFileNamesAContactWhoIsThere(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a former company is made ready to rejoin": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.nameContacts("dune", "ben@agency.example")
			s.SetStatus("dune", model.Former)
			s.importCompanyRows("slug,contacts\ndune,ana@dune.example")
			s.importCompanyRows("slug,status\ndune,active")
			s.expect(ana, "member dune ana@dune.example")
			s.expectStillContact("dune", "ana@dune.example")
		},
		"a member at the other domain, who was on leave once": func(s *scene) {
			s.addDomain("acme", "apex.example")
			ana := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, ana, "ana@acme.example", false)
			s.Update(s.acme, ana, "ana@acme.example", true)
			s.importCompanyRows("slug,contacts\nacme,ana@apex.example")
			s.expectStillContact("acme", "ana@apex.example")
		},
		"a role address whose holder took a personal one": func(s *scene) {
			ana := s.byHand("office@dune.example")
			s.ok(s.edit(ana, people.Change{Email: new("ana@dune.example")}))
			s.ok(people.Add(s.ctx, s.Admin(), people.Change{Email: new("office@dune.example"), Company: new("dune"), Kind: new(model.Nonmember)}))
			s.importCompanyRows("slug,contacts\ndune,office@dune.example")
			s.expectStillContact("dune", "office@dune.example")
		},
	})
}

func TestAListRemembersTheAliasOfALeaverWhoWasRenamed(t *testing.T) {
	s := apartScene(t)
	ana := s.Push(s.acme, "ana.reyes@acme.example")
	s.Update(s.acme, ana, "ana.cruz@acme.example", true)
	s.offboard(s.acme, ana)
	s.importRows("email,login,active\nana.reyes@acme.example,areyes@acme.example,no")
	s.offerFile("email\nareyes@acme.example")
	s.expectOut(s.newest())
}
