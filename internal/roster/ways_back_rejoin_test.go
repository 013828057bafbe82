package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
)

// expectBarredWhileLinked has a namesake of dune's suspended Ana wait at a company, while dune2 gets dune's domain, and dune gives it up and then rejoins.
func (s *scene) expectBarredWhileLinked(company string) {
	s.t.Helper()
	s.byHand("ben@sand.example")
	s.capAt(company, 1)
	ana := s.Push(s.Connection("dune-idp", company), "ana@sand.example")
	s.expect(ana, "held "+company+" hold:over_cap")
	s.addDomain("dune2", "dune.example")
	s.expect(ana, "held "+company+" hold:barred")
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "dune.example"))
	s.expect(ana, "held "+company+" hold:barred")
	s.SetStatus("dune", model.Active)
	s.expect(ana, "held "+company+" hold:over_cap")
}

func TestNoWayBackUnderANewSlug(t *testing.T) {
	rejoin := func(s *scene) {
		s.SetStatus("dune", model.Former)
		s.Company("dune2", "dune.example")
		s.addDomain("dune2", "sand.example")
	}
	tryEach(t, map[string]func(*scene){
		"deactivated, and a signup at another domain": func(s *scene) {
			s.switchOff(s.byHand("ana@dune.example"))
			rejoin(s)
			s.expect(s.signUp("ana@sand.example", ""), "held dune2 hold:left_before")
			s.expect(s.signUp("ben@sand.example", ""), "member dune2 ben@sand.example")
		},
		"deactivated, and a list at a subdomain": func(s *scene) {
			s.switchOff(s.byHand("ana@dune.example"))
			rejoin(s)
			s.ok(imports.Users(s.ctx, s.Admin(), []byte("email\nana@lab.dune.example"), imports.Options{}))
			s.expectOut(s.newest())
		},
		"deactivated, and a signup at an alias whose domain was unlisted": func(s *scene) {
			s.offboard(s.acme, s.pushListing(s.acme, listing("e1", "Ana", "ana@acme.example", "a.reyes@apex.example")))
			s.SetStatus("acme", model.Former)
			s.Company("acme2", "acme.example", "apex.example")
			s.expect(s.signUp("a.reyes@apex.example", ""), "held acme2 hold:left_before")
		},
		"deactivated while held": func(s *scene) {
			s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			s.switchOff(s.signUp("ana@dune.example", ""))
			rejoin(s)
			s.expectOut(s.signUp("ana@dune.example", ""))
		},
		"suspended, and an IdP at another domain": func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			rejoin(s)
			s.expect(s.Push(s.Connection("dune-idp", "dune2"), "ana@sand.example"), "held dune2 hold:barred")
		},
		"whoever waits is judged again as the two companies are linked and parted": func(s *scene) {
			s.addDomain("dune", "old.example")
			s.shutOut(s.byHand("ana@old.example"))
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "sand.example")
			s.expectBarredWhileLinked("dune2")
		},
		"an unrelated company's namesake joins": func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			rejoin(s)
			s.expect(s.Push(s.acme, "ana@acme.example"), "member acme ana@acme.example")
		},
	})
}

func TestNoWayBackUnderAThirdSlug(t *testing.T) {
	after := func(leave func(*scene, string), reason string) func(*scene) {
		return func(s *scene) {
			leave(s, s.byHand("ana@dune.example"))
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "dune.example", "sand.example")
			s.SetStatus("dune2", model.Former)
			s.Company("dune3", "sand.example")
			s.expect(s.signUp("ana@sand.example", ""), "held dune3 hold:"+reason)
			s.expect(s.signUp("ben@sand.example", ""), "member dune3 ben@sand.example")
		}
	}
	tryEach(t, map[string]func(*scene){
		"deactivated": after((*scene).switchOff, "left_before"),
		"suspended":   after((*scene).shutOut, "barred"),
		"whoever waits is judged again as the first two are linked and parted": func(s *scene) {
			s.addDomain("dune", "old.example")
			s.shutOut(s.byHand("ana@old.example"))
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "sand.example")
			s.SetStatus("dune2", model.Former)
			s.Company("dune3", "sand.example")
			s.expectBarredWhileLinked("dune3")
		},
	})
}
