package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

// waysToLeave has them by the reason for which a signup is held afterwards.
var waysToLeave = map[string]func(*scene, string){"barred": (*scene).shutOut, "left_before": (*scene).switchOff}

// movesToApex give a company apex.example in place of dune.example.
var movesToApex = map[string]func(*scene, string){
	"renamed": func(s *scene, company string) {
		s.ok(people.RenameDomain(s.ctx, s.Admin(), company, people.DomainRename{From: "dune.example", To: "apex.example"}))
	},
	"by hand": func(s *scene, company string) {
		s.ok(companies.RemoveDomain(s.ctx, s.Admin(), company, "dune.example"))
		s.addDomain(company, "apex.example")
	},
}

func TestARenameTakesAlongWhoeverLeftAtTheDomain(t *testing.T) {
	// Each returns a user at ana@dune.example, and what then gives the domain to a company that is not theirs.
	owners := map[string]func(*scene) (id string, pass func() string){
		"an individual": func(s *scene) (string, func() string) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@dune.example"), Kind: new(model.Individual)})
			s.ok(err)
			return u.ID, func() string { return "dune" }
		},
		"under an earlier slug": func(s *scene) (string, func() string) {
			return s.byHand("ana@dune.example"), func() string {
				s.SetStatus("dune", model.Former)
				s.Company("dune2", "dune.example")
				return "dune2"
			}
		},
	}
	cases := map[string]func(*scene){}
	for who, add := range owners {
		for reason, leave := range waysToLeave {
			for how, move := range movesToApex {
				cases[who+", "+reason+", "+how] = func(s *scene) {
					id, pass := add(s)
					leave(s, id)
					company := pass()
					move(s, company)
					s.expect(s.signUp("ana@apex.example", ""), "held "+company+" hold:"+reason)
					s.expect(s.signUp("ben@apex.example", ""), "member "+company+" ben@apex.example")
				}
			}
		}
	}
	tryEach(t, cases)
}

func TestARenameKeepsTheLeaversOfAnEarlierSlug(t *testing.T) {
	cases := map[string]func(*scene){}
	for _, c := range []struct{ had, asks string }{
		{"ana@dune.example", "ana@sand.example"},
		{"ana@dune.example", "ana@lab.apex.example"},
		{"ana@old.example", "ana@apex.example"},
	} {
		for reason, leave := range waysToLeave {
			for how, move := range movesToApex {
				cases[c.had+" as "+c.asks+", "+reason+", "+how] = func(s *scene) {
					s.addDomain("dune", "old.example")
					leave(s, s.byHand(c.had))
					s.SetStatus("dune", model.Former)
					s.Company("dune2", "dune.example", "sand.example")
					move(s, "dune2")
					s.expect(s.signUp(c.asks, ""), "held dune2 hold:"+reason)
					s.expect(s.signUp("ben@apex.example", ""), "member dune2 ben@apex.example")
				}
			}
		}
	}
	tryEach(t, cases)
}

func TestNoChangeOfDomainsForgetsALeaver(t *testing.T) {
	cases := map[string]func(*scene){}
	for how, part := range map[string]func(*scene){
		"the old slug gives up the domain first": func(s *scene) {
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "dune", "dune.example"))
			s.Company("dune2", "dune.example")
			s.SetStatus("dune", model.Former)
		},
		"a third company absorbs the new slug": func(s *scene) {
			s.SetStatus("dune", model.Former)
			s.Company("between", "dune.example")
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "between", "dune.example"))
			s.Company("dune2")
			s.ok(companies.Merge(s.ctx, s.Admin(), "between", "dune2"))
		},
	} {
		for reason, leave := range waysToLeave {
			cases[how+", "+reason] = func(s *scene) {
				s.addDomain("dune", "old.example")
				leave(s, s.byHand("ana@old.example"))
				part(s)
				s.addDomain("dune2", "apex.example")
				s.expect(s.signUp("ana@apex.example", ""), "held dune2 hold:"+reason)
				s.expect(s.signUp("ben@apex.example", ""), "member dune2 ben@apex.example")
			}
		}
	}
	cases["a mail provider links no companies"] = func(s *scene) {
		s.shutOut(s.byHand("ana@dune.example"))
		s.Company("sand", "sand.example")
		for _, company := range []string{"dune", "sand"} {
			s.ok(companies.AddDomain(s.ctx, s.Admin(), company, companies.DomainInput{Domain: "gmail.com", AllowShared: true}))
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), company, "gmail.com"))
		}
		s.SetStatus("dune", model.Former)
		s.expect(s.signUp("ana@sand.example", ""), "member sand ana@sand.example")
	}
	tryEach(t, cases)
}
