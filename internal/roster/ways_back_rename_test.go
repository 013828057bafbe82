package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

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
		for reason, leave := range map[string]func(*scene, string){"barred": (*scene).shutOut, "left_before": (*scene).switchOff} {
			cases[who+", "+reason] = func(s *scene) {
				id, pass := add(s)
				leave(s, id)
				company := pass()
				s.ok(people.RenameDomain(s.ctx, s.Admin(), company, people.DomainRename{From: "dune.example", To: "apex.example"}))
				s.expect(s.signUp("ana@apex.example", ""), "held "+company+" hold:"+reason)
				s.expect(s.signUp("ben@apex.example", ""), "member "+company+" ben@apex.example")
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
		for reason, leave := range map[string]func(*scene, string){"barred": (*scene).shutOut, "left_before": (*scene).switchOff} {
			cases[c.had+" as "+c.asks+", "+reason] = func(s *scene) {
				s.addDomain("dune", "old.example")
				leave(s, s.byHand(c.had))
				s.SetStatus("dune", model.Former)
				s.Company("dune2", "dune.example", "sand.example")
				s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune2", people.DomainRename{From: "dune.example", To: "apex.example"}))
				s.expect(s.signUp(c.asks, ""), "held dune2 hold:"+reason)
				s.expect(s.signUp("ben@apex.example", ""), "member dune2 ben@apex.example")
			}
		}
	}
	tryEach(t, cases)
}
