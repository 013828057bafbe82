package roster_test

import (
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

func TestALeaverCannotSignUpAtAnotherOfTheirAddresses(t *testing.T) {
	deactivate := func(s *scene, id string) { s.ok(s.edit(id, people.Change{Active: new(false)})) }
	stay := func(*scene, string) {}
	why := map[string]string{"left_before": "who has left your company", "address_taken": "Another user has or had this email"}
	for name, c := range map[string]struct {
		leave         func(s *scene, id string)
		email, reason string
	}{
		"an earlier address":      {deactivate, "a.reyes@dune.example", "left_before"},
		"a second domain":         {deactivate, "ana@sand.example", "left_before"},
		"a subdomain":             {deactivate, "ana@lab.dune.example", "left_before"},
		"an earlier one, tagged":  {deactivate, "a.reyes+x@sand.example", "left_before"},
		"a +tag while employed":   {stay, "ana+spare@dune.example", "address_taken"},
		"earlier, while employed": {stay, "a.reyes@dune.example", "address_taken"},
		"deleted before a rename": {func(s *scene, id string) {
			s.ok(people.Delete(s.ctx, s.Admin(), id))
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "dune", people.DomainRename{From: "dune.example", To: "dust.example"}))
		}, "ana@dust.example", "left_before"},
	} {
		t.Run(name, func(t *testing.T) {
			s := openScene(t)
			s.addDomain("dune", "sand.example")
			pass := s.Contact("dune", "office@sand.example")
			ana := s.signUp("a.reyes@dune.example", "")
			s.move(s.visit("a.reyes@dune.example").Pass, "ana@dune.example")
			s.expect(ana, "member dune ana@dune.example")
			c.leave(s, ana)

			// Until the link is followed, all is as for an address that nobody knows.
			for _, email := range []string{"nobody@sand.example", c.email} {
				revision, mailed := s.State().Revision, len(s.Letters(email))
				forecast, err := s.sendSignup(email, "")
				if s.ok(err); forecast != (selfservice.Forecast{}) || s.State().Revision != revision+1 || len(s.Letters(email)) != mailed+1 {
					t.Errorf("the form answers %s with %+v, or with other commits or mail", email, forecast)
				}
			}
			told := s.Follow(c.email)
			s.expect(s.newest(), "held dune hold:"+c.reason)
			if told.Known || told.Standing.State != "held" || string(told.Standing.Asked) != c.email || told.Standing.Name != "An applicant" {
				t.Errorf("the applicant is shown %+v", told.Standing)
			}
			s.expectLastMail(c.email, "Your request awaits approval", "once the association approves it")
			if got := s.Portal(pass).Troubles(); len(got) != 1 || got[0].Email != c.email || !strings.Contains(got[0].Why, why[c.reason]) {
				t.Errorf("the contact is told %+v", got)
			}
		})
	}
}

func (s *scene) expectLastMail(to, subject, text string) {
	s.t.Helper()
	letters := s.Letters(to)
	if last := letters[len(letters)-1]; last.Subject != subject || !strings.Contains(last.Body, text) {
		s.t.Fatalf("%s was last mailed %+v, want %q with %q", to, last, subject, text)
	}
}

func TestADuplicateSignupIsToldWhatIsTrue(t *testing.T) {
	s := openScene(t)
	pass, ana := s.Contact("dune", "office@dune.example"), s.byHand("ana@dune.example")
	s.reject(s.signUp("ana+1@dune.example", ""))
	s.expectLastMail("ana+1@dune.example", "You may be registered already", "Nothing has changed for that user")
	if got := s.visit("ana+1@dune.example").Standing; !got.Duplicate {
		t.Errorf("their page shows %+v", got)
	}
	if got := s.Portal(pass).Troubles(); len(got) != 1 || !strings.Contains(got[0].Why, "second record") {
		t.Errorf("the contact is told %+v", got)
	}

	for _, email := range []string{"ana+2@dune.example", "ana+3@dune.example"} {
		from, into := s.signUp(email, ""), ana
		if email == "ana+3@dune.example" {
			from, into = into, from
		}
		s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
			tx.Unite(from, into, ana)
			return nil
		}))
		s.expect(into, "member dune ana@dune.example")
		s.expectLastMail(email, "You are registered already", "keeps the email that it had")
	}
	s.expectMail("ana@dune.example")
}

func TestARejectedDuplicateIsNoLeaverAndStaysRejected(t *testing.T) {
	s := openScene(t)
	s.addDomain("dune", "sand.example")
	lee, tagged, second := s.signUp("lee@dune.example", ""), s.signUp("lee+x@dune.example", ""), s.signUp("lee@sand.example", "")
	s.reject(tagged)
	s.expect(second, "held dune hold:barred")
	s.switchOff(lee)
	s.expect(tagged, "rejected dune")
	s.mergeInto(second, lee)
	s.expectLastMail("lee@sand.example", "You are registered already", "gives no access at present")
}

func TestADryRunCountsNoMergedMemberAsALoss(t *testing.T) {
	s := newScene(t)
	from, into := s.byHand("ana@acme.example"), s.Push(s.bolt, "ana@bolt.example")
	effects, err := s.Admin().Preview(func(dry *access.Session) error {
		_, err := people.Merge(s.ctx, dry, from, people.Merger{Into: into})
		return err
	})
	if s.ok(err); len(effects) != 1 || effects[0].User.UserID != from || effects[0].ContinuesAs != into {
		t.Errorf("the effects are %+v", effects)
	}
}
