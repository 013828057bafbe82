package roster_test

import (
	"slices"
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
)

func TestAWholeListCoversThoseWhoWait(t *testing.T) {
	with := func(file string) func(*scene) {
		return func(s *scene) {
			ids := []string{s.byHand("ana@dune.example"), s.byHand("ben@dune.example")}
			s.capAt("dune", 2)
			gone, listed, second := s.signUp("cy@dune.example", ""), s.signUp("di@dune.example", ""), s.signUp("ana+x@dune.example", "")
			s.signUp("ed@dune.example", "")
			s.signUp("flo@dune.example", "") // the file is not too short for lacking so many of them
			whole := imports.Options{Company: "dune", DeactivateMissing: true, DryRun: true}
			dry, err := imports.Users(s.ctx, s.Admin(), []byte(file), whole)
			if s.ok(err); !slices.ContainsFunc(dry.Effects, func(e access.Effect) bool { return e.User.UserID == listed }) {
				s.t.Errorf("the dry run has the effects %+v", dry.Effects)
			}
			whole.DryRun = false
			report, err := imports.Users(s.ctx, s.Admin(), []byte(file), whole)
			if s.ok(err); report.Missing != dry.Missing || report.Changed != dry.Changed {
				s.t.Errorf("got %+v after the dry run %+v", report, dry)
			}
			s.expectMembers(ids, true, false)
			s.expect(gone, "inactive dune")
			s.expect(listed, "member dune di@dune.example")
			s.expect(second, "held dune hold:address_taken")
			if past := s.Admin().View.PastOf(gone); past != nil {
				s.t.Errorf("they had the place for a moment: %+v", past[0])
			}
		}
	}
	tryEach(t, map[string]func(*scene){
		"a missing member frees the place": with("email\nana@dune.example\ndi@dune.example"),
		"a row frees it":                   with("email,active\nana@dune.example,true\nben@dune.example,false\ndi@dune.example,true"),
	})
}
