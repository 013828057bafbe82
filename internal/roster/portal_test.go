package roster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

func TestAContactIsJudgedInTheAdminColumn(t *testing.T) {
	s := openScene(t)
	pass := s.Contact("dune", "office@dune.example")
	s.eachPolicy(func(name string, level policy.Level, action policy.Verdict) {
		old, moved, guest := name+"@dune.example", name+"@else.example", "guest-"+name+"@else.example"
		id := s.byHand(old)
		changeErr, inviteErr := s.Portal(pass).ChangeAddress(s.ctx, id, moved), s.Portal(pass).Invite(s.ctx, "A guest", guest)
		if level == policy.LevelAdmin && action == policy.Reject {
			s.fails(query.ErrRefused, "else.example is not accepted")(changeErr)
			s.fails(query.ErrRefused, "else.example is not accepted")(inviteErr)
			return
		}
		s.ok(changeErr)
		s.ok(inviteErr)
		s.expect(id, "member dune "+old)
		s.Follow(moved)
		s.Follow(guest)
		s.expectMail(old, "Your email is being changed")
		if level == policy.LevelAdmin {
			s.expect(id, "member dune "+old+" hold:unlisted_domain")
			s.expect(s.newest(), "held dune hold:unlisted_domain")
		} else {
			s.expect(id, "member dune "+moved)
			s.expect(s.newest(), "member dune "+guest)
		}
	})
}

func TestAContactCannotPassTheHoldsThatProtectOthers(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelNever, policy.Hold)
	pass := s.Contact("dune", "office@dune.example")
	ana, suspended := s.byHand("ana@dune.example"), s.byHand("suspended@dune.example")
	s.byHand("ben@dune.example")
	s.ok(s.edit(suspended, people.Change{Suspended: new(true)}))
	for email, reason := range map[string]string{"ana@bolt.example": "other_company", "ben@dune.example": "address_taken", "suspended@dune.example": "barred"} {
		s.ok(s.Portal(pass).ChangeAddress(s.ctx, ana, email))
		s.Follow(email)
		s.expect(ana, "member dune ana@dune.example hold:"+reason)
	}
	s.fails(query.ErrForbidden, "suspended")(s.Portal(pass).ChangeAddress(s.ctx, suspended, "fresh@dune.example"))

	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	s.ok(s.Portal(pass).Invite(s.ctx, "Kim", "kim@dune.example"))
	s.Follow("kim@dune.example")
	kim := s.newest()
	s.ok(s.Portal(pass).Deactivate(s.ctx, kim))
	s.ok(s.Portal(pass).Reactivate(s.ctx, kim))
	s.expect(kim, "held dune hold:moderated")
	s.reject(kim)
	s.ok(s.Portal(pass).Deactivate(s.ctx, kim))
	s.fails(query.ErrForbidden, "declined")(s.Portal(pass).Reactivate(s.ctx, kim))
	s.fails(query.ErrRefused, "declined")(s.Portal(pass).Invite(s.ctx, "Kim", "kim@dune.example"))
}

func TestAContactEndsAndRestoresAccess(t *testing.T) {
	s := openScene(t)
	pass := s.Contact("dune", "office@dune.example")
	ana := s.byHand("ana@dune.example")
	s.ok(s.Portal(pass).Rename(s.ctx, ana, "Ana Costa"))
	s.ok(s.Portal(pass).Deactivate(s.ctx, ana))
	s.expect(ana, "inactive dune")
	s.ok(companies.Edit(s.ctx, s.Admin(), "dune", companies.Change{Terms: companies.Terms{Cap: new(1)}}))
	ben := s.byHand("ben@dune.example")
	s.fails(query.ErrRefused, "as many representatives")(s.Portal(pass).Reactivate(s.ctx, ana))
	s.ok(s.Portal(pass).Deactivate(s.ctx, ben))
	s.ok(s.Portal(pass).Reactivate(s.ctx, ana))
	s.expect(ana, "member dune ana@dune.example")
	if last := s.events(model.EventQuery{User: ana})[0]; last.Actor != "contact:dune" || s.User(ana).Profile.Name != "Ana Costa" {
		t.Errorf("the last event is %+v, and the name %q", last, s.User(ana).Profile.Name)
	}
}

func TestAContactEditsOnlyUnmanagedRepresentatives(t *testing.T) {
	s := openScene(t)
	c := s.Portal(s.Contact("acme", "office@acme.example"))
	staff, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("staff@acme.example"), Company: new("acme"), Kind: new(model.Staff)})
	s.ok(err)
	for id, want := range map[string]string{s.Push(s.acme, "ana@acme.example"): "identity provider manages", staff.ID: "association manages"} {
		for _, err := range []error{c.Rename(s.ctx, id, "X"), c.ChangeAddress(s.ctx, id, "x@acme.example"), c.Deactivate(s.ctx, id), c.Reactivate(s.ctx, id)} {
			s.fails(query.ErrForbidden, want)(err)
		}
	}
	s.ok(provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "staff-idp", Company: "acme", Kind: model.Staff}))
	for _, name := range []string{"staff-idp", "shared", "bolt-idp"} {
		s.fails(query.ErrNotFound, "no such connection")(c.Rotate(s.ctx, name))
	}
}

func TestThePortalHasOneReasonOutsideTheCompanysDomains(t *testing.T) {
	s := openScene(t)
	pass := s.Contact("acme", "office@acme.example")
	s.Push(s.bolt, "taken@bolt.example")
	s.Push(s.bolt, "theirs@else.example")
	s.Push(s.shared, "unplaced@else.example")
	for _, action := range []policy.Verdict{policy.Hold, policy.Reject} {
		s.Policy(policy.LevelSignup, action)
		for _, email := range []string{"ana@else.example", "ana@bolt.example", "taken@bolt.example"} {
			if _, err := s.create(s.acme, fmt.Sprint(action, email), email); (err != nil) != (action == policy.Reject) {
				t.Fatal(email, err)
			}
		}
	}
	var told []string
	troubles := s.Portal(pass).Troubles()
	for _, trouble := range troubles {
		told = append(told, strings.ReplaceAll(fmt.Sprint(trouble.Verdict, ": ", trouble.Why, " ", trouble.Remedy), string(trouble.Domain), "X"))
	}
	const why = ": X is not one of your accepted domains. Give them a company email in your identity provider, or ask for the domain if it is yours."
	if got := slices.Compact(slices.Sorted(slices.Values(told))); len(troubles) != 6 || !slices.Equal(got, []string{"hold" + why, "reject" + why + " Then provision them again."}) {
		t.Errorf("the contact is told of %d people: %q", len(troubles), got)
	}
	s.ok(provision.LogRequests(s.ctx, s.Roster, map[string][]model.Request{"acme-idp": {{At: s.Engine.Now(), Status: 201, Verdict: policy.Hold, Reason: policy.OtherCompany}}}))
	if requests, err := s.Portal(pass).Requests(s.ctx, "acme-idp"); err != nil || len(requests) != 1 || requests[0].Reason != "" {
		t.Errorf("the request log is %+v, %v", requests, err)
	}
}

func TestAContactRunsTheCompanysConnection(t *testing.T) {
	s := openScene(t)
	ana := s.signUp("ana@dune.example", "")
	pass := s.Contact("dune", "office@dune.example")
	name, old, err := s.Portal(pass).Connect(s.ctx)
	if s.ok(err); s.Push(old.Token, "ana@dune.example") != ana {
		t.Error("the connection didn't adopt the company's user")
	}
	s.expect(s.Push(old.Token, "ben@bolt.example"), "held dune hold:other_company")
	s.fails(query.ErrConflict, "has a connection already")(s.Portal(pass).Connect(s.ctx))
	fresh, err := s.Portal(pass).Rotate(s.ctx, name)
	s.ok(err)
	s.IdP(old.Token)
	s.ok(s.Portal(pass).FinishRotation(s.ctx, name))
	s.fails(query.ErrUnauthenticated, "")(provision.Connect(s.ctx, s.Roster, old.Token))
	s.IdP(fresh.Token)
	s.expectMail("office@dune.example", "New secrets for the identity provider of dune", "New secrets for the identity provider of dune")
	s.expectNotStored(old.Token, fresh.Token, fresh.ClientSecret)
}

func TestAStayInThePortalEnds(t *testing.T) {
	for name, end := range map[string]func(s *scene, pass, user string){
		"logged out":     func(s *scene, pass, _ string) { s.ok(s.Portal(pass).LogOut(s.ctx)) },
		"expired":        func(s *scene, _, _ string) { s.Advance(selfservice.PortalStay) },
		"replaced":       func(s *scene, _, _ string) { s.Contact("acme", "successor@acme.example") },
		"former company": func(s *scene, _, _ string) { s.SetStatus("acme", model.Former) },
		"deactivated":    func(s *scene, _, user string) { s.Update(s.acme, user, "office@acme.example", false) },
		"deleted":        func(s *scene, _, user string) { s.ok(s.IdP(s.acme).DeleteUser(s.ctx, user, provision.AnyVersion)) },
		"transferred": func(s *scene, _, user string) {
			s.ok(people.Transfer(s.ctx, s.Admin(), user, "bolt", "new@bolt.example", false))
		},
		"suspended": func(s *scene, _, user string) { s.ok(s.edit(user, people.Change{Suspended: new(true)})) },
	} {
		t.Run(name, func(t *testing.T) {
			s := openScene(t)
			user := s.Push(s.acme, "office@acme.example")
			pass := s.Contact("acme", "office@acme.example")
			waiting := s.Portal(pass)
			s.ok(waiting.Invite(s.ctx, "Myself", "private@else.example"))
			invitation := s.Link("private@else.example")
			end(s, pass, user)
			if _, err := s.Public().Link(invitation); (err == nil) != (name == "logged out" || name == "expired") {
				t.Errorf("their invitation: %v", err)
			}
			s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
			s.fails(query.ErrUnauthenticated, "ended")(waiting.Rotate(s.ctx, "acme-idp"))
		})
	}
}

func TestAContactWhoLeftCannotComeBack(t *testing.T) {
	s := openScene(t)
	const email = "office@acme.example"
	user := s.Push(s.acme, email)
	s.Contact("acme", email)
	s.ok(s.IdP(s.acme).DeleteUser(s.ctx, user, provision.AnyVersion))
	s.signUp(email, "")
	s.ok(s.Public().AskForPortal(s.ctx, email))
	secret := s.Link(email)
	s.fails(query.ErrForbidden, "no longer opens the portal")(s.Public().Follow(s.ctx, secret, ""))
	s.twin(s.acme, email)
	s.fails(query.ErrForbidden, "no longer opens the portal")(s.Public().Follow(s.ctx, secret, ""))
}

func TestAContactsVisitEndsWhenTheyAreMadeANonmemberAtAnotherAddress(t *testing.T) {
	s := openScene(t)
	ana, ben := s.byHand("ana@dune.example"), s.byHand("ben@dune.example")
	pass := s.Contact("dune", "ana+portal@dune.example")
	s.ok(s.edit(ana, people.Change{Kind: new(model.Nonmember)}))
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))

	// A nonmember who has the contact's very address stays the contact.
	pass = s.Contact("dune", "ben@dune.example")
	s.ok(s.edit(ben, people.Change{Kind: new(model.Nonmember)}))
	s.Portal(pass)
}

func TestAMergerEndsTheAbsorbedPortal(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelUser, policy.Hold)
	s.byHand("office@dune.example")
	ana := s.byHand("ana@dune.example")
	s.move(s.visit("ana@dune.example").Pass, "ana@else.example")
	s.reject(ana)
	pass := s.Contact("dune", "office@dune.example")
	s.ok(s.Portal(pass).Invite(s.ctx, "Kim", "kim@dune.example"))
	s.ok(companies.Merge(s.ctx, s.Admin(), "dune", "acme"))
	s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
	s.Follow("kim@dune.example")
	s.expect(s.newest(), "member acme kim@dune.example")

	c := s.Portal(s.Contact("acme", "office@dune.example"))
	if troubles := c.Troubles(); len(troubles) != 1 || troubles[0].User != ana {
		t.Errorf("the contact is told of %+v, and not of the rejection", troubles)
	}
	s.fails(query.ErrRefused, "declined")(c.Invite(s.ctx, "Ana", "ana@else.example"))
}

func TestAnotherCompanysIdPClosesNoDoor(t *testing.T) {
	s := openScene(t)
	pass := s.Contact("dune", "office@dune.example")
	limited, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "limited", Companies: []string{"bolt"}})
	s.ok(err)
	for _, token := range []string{s.bolt, limited.Token} {
		for _, email := range []string{"office@dune.example", "ana@dune.example"} {
			s.Update(token, s.Push(token, email), email, false)
		}
	}
	s.Portal(pass)
	s.Contact("dune", "office@dune.example")
	s.expect(s.signUp("ana@dune.example", ""), "member dune ana@dune.example")

	s.setPolicy(companies.PolicyChange{ModerateSignups: new(true)})
	s.signUp("ben@dune.example", "")
	s.Push(s.bolt, "ben@dune.example")
	if got := s.visit("ben@dune.example").Standing; got.Company != "dune" {
		t.Errorf("the page of someone who waits shows %+v", got)
	}
}

func TestAnotherCompanysIdPOpensNoDoor(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelNever, policy.Hold)
	const email = "counsel@else.example"
	id := s.Push(s.acme, email)
	s.Contact("acme", email)
	s.Update(s.acme, id, email, false)
	s.Push(s.bolt, email)
	s.ok(s.Public().AskForPortal(s.ctx, email))
	secret := s.Link(email)
	s.fails(query.ErrForbidden, "no longer opens the portal")(s.Public().Follow(s.ctx, secret, ""))
}

func TestAContactCannotUndoARetirement(t *testing.T) {
	s := openScene(t)
	pass := s.Contact("acme", "office@acme.example")
	s.ok(provision.Retire(s.ctx, s.Admin(), "acme-idp", provision.Deactivate))
	s.fails(query.ErrForbidden, "retired")(s.Portal(pass).Connect(s.ctx))
	s.Connection("acme-idp", "acme")
	s.ok(s.Portal(pass).Rotate(s.ctx, "acme-idp"))
}

func TestACompanysIdPAdoptsNobodyFromTheAssociations(t *testing.T) {
	s := openScene(t)
	staff, err := provision.AddConnection(s.ctx, s.Admin(), provision.ConnectionInput{Name: "board", Company: "acme", Kind: model.Administrator})
	s.ok(err)
	chair := s.Push(staff.Token, "chair@acme.example")
	s.ok(provision.Retire(s.ctx, s.Admin(), "board", provision.Release))
	s.expect(s.Push(s.acme, "chair@acme.example"), "held acme hold:address_taken")
	s.expect(chair, "member acme chair@acme.example")
}

func TestATagGetsAroundNoDecision(t *testing.T) {
	s := openScene(t)
	s.Policy(policy.LevelUser, policy.Flag)
	contact, ana := s.Contact("dune", "office@dune.example"), s.byHand("ana@dune.example")
	s.move(s.visit("ana@dune.example").Pass, "ana+1@else.example")
	s.reject(ana)
	own := s.visit("ana@dune.example").Pass
	for _, email := range []string{"ana@else.example", "ana+2@else.example"} {
		s.fails(query.ErrRefused, "declined")(s.askToMove(own, email))
		s.fails(query.ErrRefused, "declined")(s.Portal(contact).ChangeAddress(s.ctx, ana, email))
		s.fails(query.ErrRefused, "declined")(s.Portal(contact).Invite(s.ctx, "Ana", email))
	}

	s.ok(s.edit(s.byHand("suspended@dune.example"), people.Change{Suspended: new(true)}))
	s.ok(s.Portal(contact).ChangeAddress(s.ctx, ana, "suspended+2@dune.example"))
	s.Follow("suspended+2@dune.example")
	s.expect(ana, "member dune ana@dune.example hold:barred")
}

func TestAContactOfTwoCompaniesOpensOneAtATime(t *testing.T) {
	s := openScene(t)
	s.Contact("acme", "counsel@else.example")
	s.Contact("bolt", "counsel@else.example")
	s.ok(s.Public().AskForPortal(s.ctx, "counsel@else.example"))
	secret := s.Link("counsel@else.example")
	s.fails(query.ErrNotFound, "")(s.Public().Follow(s.ctx, secret, "dune"))
	result, err := s.Public().Follow(s.ctx, secret, "bolt")
	s.ok(err)
	ana := s.byHand("ana@acme.example")
	s.fails(query.ErrNotFound, "no such user")(s.Portal(result.Pass).User(ana))
}

func TestAnInvitationEndsWheneverThePortalClosesToItsSender(t *testing.T) {
	for name, end := range map[string]func(s *scene){
		"suspended in another company": func(s *scene) {
			s.ok(s.edit(s.Push(s.bolt, "office@bolt.example"), people.Change{Suspended: new(true)}))
		},
		"first known as a leaver": func(s *scene) {
			s.ok(imports.Users(s.ctx, s.Admin(), []byte("email,company,active\noffice@bolt.example,dune,false"), imports.Options{}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := openScene(t)
			pass := s.Contact("dune", "office@bolt.example")
			s.ok(s.Portal(pass).Invite(s.ctx, "Myself", "private@else.example"))
			invitation := s.Link("private@else.example")
			end(s)
			s.fails(query.ErrUnauthenticated, "ended")(s.Public().Portal(pass))
			s.fails(query.ErrNotFound, "this link")(s.Public().Follow(s.ctx, invitation, ""))
		})
	}
}
