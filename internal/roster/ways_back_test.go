package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Each case is a way by which a leaver might come back or stay.

func (s *scene) expectOut(id string) {
	s.t.Helper()
	if u := s.User(id); u.Member {
		s.t.Errorf("they are a member of %q at %s", u.Company, u.Address)
	}
}

func (s *scene) expectShutOutOf(company, email string) {
	s.t.Helper()
	if (query.View{Reader: s.State()}).IsContact(company, policy.Address(email)) && s.enter(email) != "" {
		s.t.Errorf("%s opens the portal of %s", email, company)
	}
}

func (s *scene) switchOff(id string) {
	s.t.Helper()
	s.ok(s.edit(id, people.Change{Active: new(false)}))
}
func (s *scene) shutOut(id string) {
	s.t.Helper()
	s.ok(s.edit(id, people.Change{Suspended: new(true)}))
}

func (s *scene) importStale(file string) {
	s.t.Helper()
	if report, _ := imports.Users(s.ctx, s.Admin(), []byte(file), imports.Options{}); len(report.Warnings)+len(report.Errors) == 0 {
		s.t.Errorf("the import said nothing of its stale row: %+v", report)
	}
}

func (s *scene) mergeInto(from, into string) {
	s.t.Helper()
	s.ok(people.Merge(s.ctx, s.Admin(), from, people.Merger{Into: into}))
}

func (s *scene) invited(pass, email string) string {
	s.t.Helper()
	s.ok(s.Portal(pass).Invite(s.ctx, "Ana", email))
	s.Follow(email)
	return s.newest()
}

func (s *scene) capAt(company string, n int) {
	s.t.Helper()
	s.ok(companies.Edit(s.ctx, s.Admin(), company, companies.Change{Terms: companies.Terms{Cap: &n}}))
}

// letHandoverEnd lets a handover begin, be announced and end.
func (s *scene) letHandoverEnd() {
	for _, days := range []int{0, 24, 8, 60} {
		s.daysPass(days)
	}
}

const exportHeader = "id,email,name,company,kind,active,suspended,state,connection\n"

func tryEach(t *testing.T, cases map[string]func(*scene)) {
	for name, f := range cases {
		t.Run(name, func(t *testing.T) {
			f(apartScene(t))
		})
	}
}

func TestNoWayBackByAnotherCompany(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"suspended, and the company rejoins under a new slug": func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			s.SetStatus("dune", model.Former)
			s.Company("dune2", "dune.example")
			s.expectOut(s.signUp("ana@dune.example", ""))
		},
		"deactivated by the IdP, and the domain moves": func(s *scene) {
			s.addDomain("acme", "sold.example")
			s.Update(s.acme, s.Push(s.acme, "ana@sold.example"), "ana@sold.example", false)
			s.ok(companies.RemoveDomain(s.ctx, s.Admin(), "acme", "sold.example"))
			s.addDomain("dune", "sold.example")
			s.expectOut(s.signUp("ana@sold.example", ""))
		},
		"suspended, and a subdomain gets a company": func(s *scene) {
			s.barAt(s.acme, "ana@lab.acme.example")
			s.setPolicy(companies.PolicyChange{UniqueDomains: new(false)})
			s.addDomain("dune", "lab.acme.example")
			s.expectOut(s.signUp("ana@lab.acme.example", "dune"))
		},
		"suspended, and picks the domain's other owner": func(s *scene) {
			s.setPolicy(companies.PolicyChange{UniqueDomains: new(false)})
			s.addDomain("dune", "acme.example")
			s.shutOut(s.Push(s.acme, "ana@acme.example"))
			s.expectOut(s.signUp("ana+x@acme.example", "dune"))
		},
		"suspended individual, and an IdP": func(s *scene) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@acme.example"), Kind: new(model.Individual)})
			s.ok(err)
			s.shutOut(u.ID)
			s.switchOff(u.ID)
			s.expectOut(s.twin(s.acme, "ana@acme.example"))
		},
		"suspended, and another company's contact": func(s *scene) {
			u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@else.example"), Company: new("acme")})
			s.ok(err)
			s.shutOut(u.ID)
			s.switchOff(u.ID)
			s.expectOut(s.invited(s.Contact("dune", "office@dune.example"), "ana@else.example"))
		},
		"the company lapses and returns": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.switchOff(ana)
			second := s.signUp("ana+x@dune.example", "")
			s.SetStatus("dune", model.Former)
			s.SetStatus("dune", model.Active)
			s.expectOut(ana)
			s.expectOut(second)
		},
	})
}

func TestNoWayBackByImport(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"an export from before a transfer": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
			s.importStale(exportHeader + ana + ",ana@dune.example,,dune,representative,true,false,member,")
			if s.User(ana).Company == "dune" {
				s.expectOut(ana)
			}
			s.expectShutOutOf("dune", "ana@dune.example")
		},
		"an export from before nonmember": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
			s.importStale(exportHeader + ana + ",ana@acme.example,,acme,representative,true,false,member,acme-idp")
			s.expectOut(ana)
		},
		"a list without ids from before nonmember": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
			s.importStale("email,kind\nana@dune.example,representative")
			s.expectOut(ana)
		},
		"an export from while they were inactive": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, ana, "ana@acme.example", false)
			s.Update(s.acme, ana, "ana@acme.example", true)
			s.shutOut(ana)
			s.importStale(exportHeader + ana + ",ana@acme.example,,acme,representative,false,false,inactive,acme-idp")
			s.expectOut(ana)
		},
		"a list at the renamed domain": func(s *scene) {
			s.Update(s.acme, s.Push(s.acme, "ana@acme.example"), "ana@acme.example", false)
			s.ok(people.RenameDomain(s.ctx, s.Admin(), "acme", people.DomainRename{From: "acme.example", To: "apex.example"}))
			s.importStale("email\nana@apex.example")
			s.expectOut(s.newest())
		},
		"a list with a suspended user's tag": func(s *scene) {
			s.shutOut(s.byHand("ana@dune.example"))
			s.importStale("email\nana+x@dune.example")
			s.expectOut(s.newest())
		},
		"an export from before a deactivation": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.switchOff(ana)
			s.importStale(exportHeader + ana + ",ana@dune.example,,dune,representative,true,false,member,")
			s.expectOut(ana)
		},
	})
}

func TestNoWayBackByMerge(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a deactivated contact and their held signup": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.switchOff(ana)
			second := s.signUp("ana@dune.example", "")
			s.expect(second, "held dune hold:left_before")
			s.mergeInto(second, ana)
			s.expectOut(ana)
			s.expectShutOutOf("dune", "ana@dune.example")
		},
		"never adopted, and their held signup": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.release("acme-idp")
			s.Push(s.Connection("acme-new", "acme"), "ben@acme.example")
			s.letHandoverEnd()
			s.expect(ana, "inactive acme")
			s.mergeInto(s.signUp("ana@acme.example", ""), ana)
			s.letHandoverEnd()
			s.expectOut(ana)
		},
		"rejected, and their held signup": func(s *scene) {
			s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			ana := s.signUp("ana@dune.example", "")
			s.reject(ana)
			s.capAt("dune", 0)
			second := s.signUp("ana+x@dune.example", "")
			s.expectOut(second)
			s.mergeInto(ana, second)
			s.expectOut(second)
		},
		"deactivated by a live IdP": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, ana, "ana@acme.example", false)
			s.mergeInto(s.signUp("ana@acme.example", ""), ana)
			s.expectOut(ana)
		},
		"deleted by a live IdP": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			s.ok(s.IdP(s.acme).DeleteUser(s.ctx, ana, provision.AnyVersion))
			second := s.signUp("ana@acme.example", "")
			s.fails(query.ErrConflict, "was deleted")(s.mergeUsers(second, ana, ""))
			s.expectOut(second)
		},
	})
}

func TestNoWayBackAfterRejection(t *testing.T) {
	rejected := func(s *scene) string {
		ana := s.signUp("ana@sand.example", "")
		s.reject(ana)
		s.addDomain("dune", "sand.example")
		s.expect(ana, "held dune hold:barred")
		return ana
	}
	tryEach(t, map[string]func(*scene){
		"their own page, once the reason lapses": func(s *scene) {
			ana := rejected(s)
			s.move(s.visit("ana@sand.example").Pass, "ana+x@sand.example")
			s.expectOut(ana)
		},
		"a contact, once the reason lapses": func(s *scene) {
			ana := rejected(s)
			s.ok(s.Portal(s.Contact("dune", "office@dune.example")).ChangeAddress(s.ctx, ana, "ana@dune.example"))
			s.Follow("ana@dune.example")
			s.expectOut(ana)
		},
		"a second signup, once the reason lapses": func(s *scene) {
			rejected(s)
			s.expectOut(s.signUp("ana+x@sand.example", ""))
		},
		"an earlier address by signup": func(s *scene) {
			s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			ana := s.signUp("a.reyes@dune.example", "")
			s.move(s.visit("a.reyes@dune.example").Pass, "ana@dune.example")
			s.reject(ana)
			second := s.signUp("a.reyes@dune.example", "")
			s.capAt("dune", 0)
			s.expectOut(second)
		},
		"an earlier address by the IdP": func(s *scene) {
			s.Push(s.acme, "ben@acme.example")
			s.capAt("acme", 1)
			ana := s.Push(s.acme, "a.reyes@acme.example")
			s.Update(s.acme, ana, "ana@acme.example", true)
			s.reject(ana)
			s.capAt("acme", 0)
			s.Update(s.acme, ana, "a.reyes@acme.example", true)
			s.expectOut(ana)
		},
		"a suspended user's tag by the IdP": func(s *scene) {
			s.shutOut(s.Push(s.acme, "ana@acme.example"))
			s.expectOut(s.twin(s.acme, "ana+x@acme.example"))
		},
	})
}

func TestNoWayBackToThePortal(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"suspended, and then deactivated elsewhere": func(s *scene) {
			ana := s.Push(s.bolt, "ana@bolt.example")
			s.Contact("dune", "ana@bolt.example")
			s.shutOut(ana)
			s.expectNoPortal("ana@bolt.example")
			s.Update(s.bolt, ana, "ana@bolt.example", false)
			s.expectShutOutOf("dune", "ana@bolt.example")
		},
		"named at the company's other domain": func(s *scene) {
			s.addDomain("acme", "apex.example")
			s.Contact("acme", "ana@apex.example")
			ana := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, ana, "ana@acme.example", false)
			s.shutOut(ana)
			s.expectShutOutOf("acme", "ana@apex.example")
		},
		"transferred, and the companies merge": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			s.Contact("dune", "ana@dune.example")
			s.ok(people.Transfer(s.ctx, s.Admin(), ana, "bolt", "ana@bolt.example", false))
			s.ok(companies.Merge(s.ctx, s.Admin(), "dune", "bolt"))
			s.expectShutOutOf("bolt", "ana@bolt.example")
		},
	})
}

func TestNoWayBackByASecondRecord(t *testing.T) {
	tryEach(t, map[string]func(*scene){
		"a contact invites themselves beside an IdP": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			second := s.invited(s.Contact("acme", "ana@acme.example"), "private@else.example")
			s.Update(s.acme, ana, "ana@acme.example", false)
			s.letHandoverEnd()
			s.expectOut(second)
		},
		"a tag dodges adoption": func(s *scene) {
			ana := s.byHand("ana@acme.example")
			s.move(s.visit("ana@acme.example").Pass, "ana+x@acme.example")
			sent := s.Push(s.acme, "ana@acme.example")
			s.Update(s.acme, sent, "ana@acme.example", false)
			s.letHandoverEnd()
			s.expectOut(ana)
		},
		"approve-all with a company, while employed": func(s *scene) {
			ana := s.byHand("ana@dune.example")
			second := s.signUp("ana@sand.example", "")
			s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Reason: policy.NoCompany}}, people.Approval{Company: "dune", AddDomain: true}))
			s.switchOff(ana)
			s.expectOut(second)
		},
		"approve-all with a company, afterwards": func(s *scene) {
			s.switchOff(s.byHand("ana@dune.example"))
			second := s.signUp("ana@sand.example", "")
			s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Reason: policy.NoCompany}}, people.Approval{Company: "dune"}))
			s.expectOut(second)
			s.addDomain("dune", "sand.example")
			s.expectOut(second)
		},
		"a released contact moves out of a shared successor's reach": func(s *scene) {
			ana, control := s.Push(s.acme, "ana@acme.example"), s.Push(s.acme, "kim@acme.example")
			pass := s.Contact("acme", "ana@acme.example")
			s.release("acme-idp")
			s.Push(s.shared, "ben@acme.example")
			s.daysPass(0)
			s.ok(s.Portal(pass).ChangeAddress(s.ctx, ana, "ana@else.example"))
			s.Follow("ana@else.example")
			s.letHandoverEnd()
			s.expect(control, "inactive acme")
			s.expectOut(ana)
			s.expectShutOutOf("acme", "ana@else.example")
		},
		"a released user does, at signup": func(s *scene) {
			s.Policy(policy.LevelSignup, policy.Hold)
			ana := s.Push(s.acme, "ana@acme.example")
			s.release("acme-idp")
			s.Push(s.shared, "ben@acme.example")
			s.move(s.visit("ana@acme.example").Pass, "ana@else.example")
			s.letHandoverEnd()
			s.expectOut(ana)
		},
		"the held twin of an IdP that was called off": func(s *scene) {
			ana := s.Push(s.acme, "ana@acme.example")
			twin := s.twin(s.Connection("acme-new", "acme"), "ana@acme.example")
			s.release("acme-new")
			s.Update(s.acme, ana, "ana@acme.example", false)
			s.expect(twin, "held acme hold:left_before")
			s.move(s.visit("ana@acme.example").Pass, "alias@acme.example")
			s.expectOut(twin)
		},
		"two signups wait for a place": func(s *scene) {
			s.byHand("ben@dune.example")
			s.capAt("dune", 1)
			ana, second := s.signUp("ana@dune.example", ""), s.signUp("ana+x@dune.example", "")
			s.ok(people.ApproveAll(s.ctx, s.Admin(), people.Selection{Filter: people.ReviewFilter{Company: "dune"}}, people.Approval{}))
			s.ok(people.Delete(s.ctx, s.Admin(), ana))
			s.capAt("dune", 0)
			s.daysPass(4000)
			s.Policy(policy.LevelNever, policy.Flag)
			s.expectOut(second)
		},
	})
}

func apartScene(t *testing.T) *scene {
	s := openScene(t)
	s.KeepCommandsApart()
	return s
}
