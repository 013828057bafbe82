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
