package roster_test

import (
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func TestMatching(t *testing.T) {
	s := newScene(t)
	s.addDomain("bolt", "lab.acme.example")
	s.ok(companies.AddDomain(s.ctx, s.Admin(), "bolt", companies.DomainInput{Domain: "eu.acme.example", Exact: true}))
	for email, want := range map[string]string{
		"Ana@ACME.example":        "member acme ana@acme.example",
		"a@fns.acme.example":      "member acme a@fns.acme.example",
		"a@x.lab.acme.example":    "member bolt a@x.lab.acme.example",
		"a@eu.acme.example":       "member bolt a@eu.acme.example",
		"a@x.eu.acme.example":     "member acme a@x.eu.acme.example",
		"a@notacme.example":       "held hold:no_company",
		"a@acme.example.evil.org": "held hold:no_company",
		"a@acme.example.":         "held hold:no_company",
	} {
		s.expect(s.twin(s.shared, email), want)
	}
}

func TestSignupsAndChangesAtEachLevel(t *testing.T) {
	const (
		signed, changed = "member acme new@else.example", "member acme moved@else.example"
		kept            = "member acme old@acme.example"
	)
	for name, want := range map[string][2]string{
		"never hold":    {signed, changed},
		"never reject":  {signed, changed},
		"signup flag":   {signed + " flag:unlisted_domain", changed},
		"signup hold":   {"held acme hold:unlisted_domain", changed},
		"signup reject": {"", changed},
		"user flag":     {signed + " flag:unlisted_domain", changed + " flag:unlisted_domain"},
		"user hold":     {"held acme hold:unlisted_domain", kept + " hold:unlisted_domain"},
		"user reject":   {"", ""},
		"admin hold":    {"held acme hold:unlisted_domain", kept + " hold:unlisted_domain"},
		"admin reject":  {"", ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			level, action, _ := strings.Cut(name, " ")
			s.Policy(policy.Level(level), policy.Verdict(action))
			if id, err := s.create(s.acme, "new", "new@else.example"); want[0] == "" {
				s.fails(query.ErrRefused, "else.example")(err)
			} else {
				s.expect(id, want[0])
			}
			old := s.Push(s.acme, "old@acme.example")
			if err := s.replace(s.acme, old, "moved@else.example", true); want[1] == "" {
				s.fails(query.ErrRefused, "domain policy")(err)
				s.expect(old, kept)
			} else {
				s.expect(old, want[1])
			}
			s.Update(s.acme, old, "gone@bolt.example", false)
			s.expect(old, "inactive acme")

			_, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("hand@else.example"), Company: new("acme")})
			if level == "admin" {
				s.fails(query.ErrRefused, "add the domain")(err)
			} else {
				s.ok(err)
			}
		})
	}
}

func TestARefusalRevealsNoOtherCompanyAndIsRecorded(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelSignup, policy.Reject)
	_, foreign := s.create(s.acme, "boss", "boss@bolt.example")
	for range 2 {
		_, unlisted := s.create(s.acme, "boss", "boss@else.example")
		if got := strings.Replace(foreign.Error(), "bolt.example", "else.example", 1); got != unlisted.Error() {
			t.Fatalf("the two refusals differ: %q and %q", foreign, unlisted)
		}
	}
	refusals := func() map[string]provision.RefusalInfo {
		page, err := provision.Refusals(s.Admin(), "acme-idp", query.Paging{})
		s.ok(err)
		byEmail := map[string]provision.RefusalInfo{}
		for _, r := range page.Items {
			byEmail[r.Email] = r
		}
		return byEmail
	}
	if r := refusals(); len(r) != 2 || r["boss@else.example"].Count != 2 || r["boss@bolt.example"].Reason != policy.OtherCompany {
		t.Fatalf("the refusals are %+v", r)
	}
	s.addDomain("acme", "else.example")
	if r := refusals(); !r["boss@else.example"].Outdated || r["boss@bolt.example"].Outdated {
		t.Fatalf("after the domain was added, the refusals are %+v", r)
	}
	s.Push(s.acme, "boss@else.example")
	if r := refusals(); len(r) != 1 {
		t.Fatalf("after the push got through, the refusals are %+v", r)
	}
}

func TestProtectiveHoldsApplyAtNeverAndToEveryKind(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelNever, policy.Flag)
	staff, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "staff", Kind: model.Staff})
	s.ok(err)
	s.expect(s.Push(s.acme, "boss@bolt.example"), "held acme hold:other_company")
	s.expect(s.Push(staff.Token, "boss@bolt.example"), "held hold:other_company")
	s.expect(s.Push(s.bolt, "boss@bolt.example"), "member bolt boss@bolt.example")
	s.Policy(policy.LevelAdmin, policy.Reject)
	s.expect(s.Push(staff.Token, "clerk@association.example"), "member clerk@association.example")
	s.expect(s.twin(staff.Token, "clerk@association.example"), "held hold:address_taken")
}

func TestAFlaggedSignupStaysASignup(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelSignup, policy.Flag)
	id := s.Push(s.acme, "ana@one.example")
	s.Update(s.acme, id, "ana@two.example", true)
	s.expect(id, "member acme ana@two.example flag:unlisted_domain")
	s.Update(s.acme, id, "ana@two.example", false)
	s.Update(s.acme, id, "ana@two.example", true)
	s.expect(id, "member acme ana@two.example flag:unlisted_domain")
	s.Update(s.acme, id, "ana@acme.example", true)
	s.expect(id, "member acme ana@acme.example")
}

func TestCreatingInactiveSkipsNoCheck(t *testing.T) {
	s := newScene(t)
	pushed, err := s.IdP(s.acme).CreateUser(s.ctx, rostertest.Person("ana", "ana@acme.example", false))
	s.ok(err)
	s.expect(pushed.User.UserID, "inactive acme")
	s.Update(s.acme, pushed.User.UserID, "ana@else.example", true)
	s.expect(pushed.User.UserID, "held acme hold:unlisted_domain")
}

func TestAChangedAddressWaitsForReactivation(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelUser, policy.Hold)
	id := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, id, "ana@else.example", false)
	s.Update(s.acme, id, "ana@else.example", true)
	s.expect(id, "member acme ana@acme.example hold:unlisted_domain")
}

func TestANewInstallationHoldsAMoveToNobodysDomain(t *testing.T) {
	s := newScene(t)
	ana := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, ana, "ceo@newco.example", true)
	s.expect(ana, "member acme ana@acme.example hold:unlisted_domain")
}

func TestAnInvalidAddressNeverTakesEffect(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelSignup, policy.Hold)
	id := s.Push(s.acme, "ana@acme.example")
	s.Update(s.acme, id, "ana@acme.example.", true)
	s.expect(id, "member acme")
	s.expect(s.twin(s.acme, ""), "held acme hold:no_address")
}

func TestFreeingAnAddressGivesItToWhoWaitedLongest(t *testing.T) {
	s := newScene(t)
	holder := s.Push(s.acme, "ana@acme.example")
	second, third := s.twin(s.acme, "ANA@acme.example"), s.twin(s.acme, "ana@acme.example")
	s.expect(second, "held acme hold:address_taken")
	s.Update(s.acme, holder, "ana@acme.example", false)
	s.expect(second, "member acme ana@acme.example")
	s.expect(third, "held acme hold:address_taken")
	s.Update(s.acme, holder, "ana@acme.example", true)
	s.expect(holder, "held acme hold:address_taken")
}

func TestAChangeOfDomainsOrPolicyEvictsNobody(t *testing.T) {
	s := newScene(t)
	s.Policy(policy.LevelSignup, policy.Hold)
	id, held := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "ben@else.example")
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "acme.example"))
	s.expect(id, "member acme ana@acme.example")
	s.Policy(policy.LevelUser, policy.Reject)
	s.expect(id, "member acme ana@acme.example flag:unlisted_domain")
	s.ok(s.replace(s.acme, id, "ana@acme.example", true)) // an unchanged address is not judged
	s.Policy(policy.LevelNever, policy.Reject)
	s.expect(id, "member acme ana@acme.example")
	s.expect(held, "held acme hold:unlisted_domain")
	s.addDomain("bolt", "acme.example")
	s.expect(id, "member acme ana@acme.example flag:other_company")
	s.addDomain("acme", "else.example")
	s.expect(held, "member acme ben@else.example")
}

func TestSharedConnectionFollowsTheAddress(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.shared, "ana@acme.example")
	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	s.Update(s.shared, id, "ana@bolt.example", true)
	s.expect(id, "held bolt hold:moderated")

	limited, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "limited", Companies: []string{"acme"}})
	s.ok(err)
	outside := s.Push(limited.Token, "ben@bolt.example")
	s.expect(outside, "held hold:no_company")
	s.fails(query.ErrRefused, "doesn't serve bolt")(s.approve(outside, people.Approval{Company: "bolt"}))
}

func TestDuplicateDomains(t *testing.T) {
	s := newScene(t)
	s.fails(query.ErrConflict, "already belongs to acme")(companies.AddDomain(s.ctx, s.Admin(), "bolt", companies.DomainInput{Domain: " ACME.example "}))
	s.setPolicy(companies.PolicyChange{UniqueDomains: new(false)})
	s.addDomain("bolt", "acme.example")
	matched := s.Push(s.shared, "ana@acme.example")
	s.expect(matched, "member acme ana@acme.example flag:ambiguous")
	s.expect(s.Push(s.bolt, "ben@acme.example"), "member bolt ben@acme.example")
	s.SetStatus("acme", model.Suspended)
	s.expect(s.Push(s.shared, "cy@acme.example"), "member bolt cy@acme.example flag:ambiguous")
	s.SetStatus("acme", model.Active)
	s.fails(query.ErrConflict, "acme.example (acme and bolt)")(companies.SetPolicy(s.ctx, s.Admin(), companies.PolicyChange{UniqueDomains: new(true)}))
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "bolt", "acme.example"))
	s.expect(matched, "member acme ana@acme.example")
	s.setPolicy(companies.PolicyChange{UniqueDomains: new(true)})
}

func TestDomainsThatCantBeAccepted(t *testing.T) {
	s := newScene(t)
	for domain, text := range map[string]string{"co.jp": "public suffix", "gmail.com": "allow_shared", "a b.example": "space"} {
		s.fails(query.ErrInvalid, text)(companies.AddDomain(s.ctx, s.Admin(), "acme", companies.DomainInput{Domain: domain}))
	}
	s.fails(query.ErrInvalid, "public suffix")(companies.AddDomain(s.ctx, s.Admin(), "acme", companies.DomainInput{Domain: "co.jp", AllowShared: true}))
	s.ok(companies.AddDomain(s.ctx, s.Admin(), "acme", companies.DomainInput{Domain: "gmail.com", AllowShared: true}))

	s.fails(query.ErrConflict, "belongs to bolt")(companies.Add(s.ctx, s.Admin(), companies.Input{
		Name: "Côte & Søn, Inc.", Domains: []companies.DomainInput{{Domain: "cote.example"}, {Domain: "bolt.example"}},
	}))
	if c, err := companies.Add(s.ctx, s.Admin(), companies.Input{Name: "Côte & Søn, Inc."}); err != nil || c.Slug != "cote-son-inc" || c.Domains != nil {
		t.Fatalf("after a refusal, adding the company gave %+v, %v", c, err)
	}
}

func TestCompanyStatus(t *testing.T) {
	s := newScene(t)
	id := s.Push(s.acme, "ana@acme.example")
	s.SetStatus("acme", model.Suspended)
	s.expect(id, "nonmember acme ana@acme.example")
	later := s.Push(s.acme, "ben@acme.example")
	s.SetStatus("acme", model.Active)
	s.expect(later, "member acme ben@acme.example")

	s.SetStatus("acme", model.Former)
	s.expect(id, "nonmember acme")
	s.fails(query.ErrForbidden, "not a member")(s.create(s.acme, "cy", "cy@acme.example"))
	s.addDomain("bolt", "acme.example")
	s.expect(s.Push(s.bolt, "ana@acme.example"), "member bolt ana@acme.example")
	s.fails(query.ErrConflict, "belongs to bolt")(companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Status: new(model.Active)}))
	s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "bolt", "acme.example"))
	s.SetStatus("acme", model.Active)
	s.expect(later, "member acme ben@acme.example")
	s.expect(id, "held acme hold:address_taken")
}

func TestCap(t *testing.T) {
	s := newScene(t)
	setCap := func(n int) {
		s.ok(companies.Edit(s.ctx, s.Admin(), "acme", companies.Change{Terms: companies.Terms{Cap: &n}}))
	}
	setCap(1)
	first := s.Push(s.acme, "a@acme.example")
	second, third, fourth := s.Push(s.acme, "b@acme.example"), s.Push(s.acme, "c@acme.example"), s.Push(s.acme, "d@acme.example")
	s.expect(second, "held acme hold:over_cap")
	s.Update(s.acme, first, "a2@acme.example", true)
	s.expect(first, "member acme a2@acme.example")
	s.Update(s.acme, first, "a2@acme.example", false)
	s.expect(second, "member acme b@acme.example")
	s.expect(third, "held acme hold:over_cap")
	setCap(2)
	s.expect(third, "member acme c@acme.example")
	s.expect(fourth, "held acme hold:over_cap")
	s.ok(s.approve(fourth, people.Approval{}))
	s.expect(fourth, "member acme d@acme.example")
}

func TestCheckForetellsThePush(t *testing.T) {
	s := newScene(t)
	s.Push(s.acme, "taken@acme.example")
	s.byHand("imported@acme.example")
	for email, why := range map[string]string{
		"new@eu.acme.example":   "acme.example of acme covers",
		"taken@acme.example":    "another user",
		"imported@acme.example": "take them over",
		"a@bolt.example":        "another company, bolt",
		"a@bücher.example":      "bücher.example (xn--bcher-kva.example) is not among",
		"a@acme.example.":       "ends with a dot",
	} {
		answer, err := people.Check(s.Admin(), people.Question{Email: email, Connection: "acme-idp"})
		s.ok(err)
		pushed, err := s.IdP(s.acme).CreateUser(s.ctx, rostertest.Person("check "+email, email, true))
		s.ok(err)
		if answer.Signup != pushed.Outcome || !strings.Contains(answer.Why, why) {
			t.Errorf("%s: check says %v, %q, and the push got %v", email, answer.Signup, answer.Why, pushed.Outcome)
		}
	}
}

func TestCheckSaysThatASuspendedCompanyHasNoAccess(t *testing.T) {
	s := newScene(t)
	s.SetStatus("acme", model.Suspended)
	answer, err := people.Check(s.Admin(), people.Question{Email: "ana@acme.example"})
	if err != nil || answer.Signup.Verdict != policy.Accept || !strings.Contains(answer.Why, "acme is suspended") {
		t.Fatalf("got %+v, %v", answer, err)
	}
}

func TestEverySpellingIsOneAddress(t *testing.T) {
	s := newScene(t)
	jose := s.Push(s.acme, " José@acme.example\n")
	s.expect(jose, "member acme josé@acme.example")
	spellings := []string{"jose\u0301@acme.example", "JOSÉ@acme.example", " josé@acme.example "}
	for _, email := range spellings {
		answer, err := people.Check(s.Admin(), people.Question{Email: email})
		if s.ok(err); answer.Signup.Reason != policy.AddressTaken || !s.admits(people.Who{Email: email}, query.Gate{}) {
			t.Errorf("%+q is not the member's address: %+v", email, answer)
		}
	}
	s.ok(s.edit(jose, people.Change{Suspended: new(true)}))
	for _, email := range spellings {
		s.expect(s.twin(s.acme, email), "held acme hold:barred")
	}
	s.ok(s.create(s.acme, "Zoë", ""))
	s.fails(query.ErrConflict, "exists already")(s.create(s.acme, "ZOE\u0308", ""))
	s.Group(s.acme, "Équipe")
	s.fails(query.ErrConflict, "exists already")(s.IdP(s.acme).CreateGroup(s.ctx, provision.GroupChange{Name: new("e\u0301quipe")}))
}
