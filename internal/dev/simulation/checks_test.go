package simulation

import (
	"cmp"
	"maps"
	"reflect"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// owners restates who owns an address: the companies with the longest domain that covers it.
func owners(s *model.State, a policy.Address) (slugs []string) {
	longest := 0
	for l := range model.Domains.All(s) {
		status := model.Companies.Get(s, l.Company).Status
		if !l.Covers(a.Domain()) || status == model.Former || len(l.Domain) < longest {
			continue
		}
		if len(l.Domain) > longest {
			longest, slugs = len(l.Domain), nil
		}
		slugs = append(slugs, l.Company)
	}
	return slugs
}

func decided(u *model.Account, a policy.Address, approved bool) bool {
	return slices.ContainsFunc(u.Decisions, func(d model.Decision) bool { return d.Address == a && d.Approved == approved })
}

// checkState checks what must hold at all times.
func (g *game) checkState(s *model.State) {
	gateway, holders, open := g.Admin(), map[policy.Address]bool{}, 0
	for u := range model.Accounts.All(s) {
		expect := func(ok bool, what string) {
			if !ok {
				g.t.Fatalf("%s: %s", what, describe(s, u))
			}
		}
		told, answered := g.told[u.SCIMID]
		expect(answered == managed(u), "the user is not managed as answered")
		if answered {
			expect(told == statement{u.Connection, u.Asserted.UserName, u.Asserted.ExternalID, u.Asserted.Email, u.Active, told.Other}, "the user is not as their IdP last stated")
			expect(g.IdP(g.tokens[u.Connection]).User(u.SCIMID) != nil, "the user's IdP can't reach them")
		}
		if c := model.Connections.Get(s, u.Connection); c != nil {
			expect(c.Company == "" || c.Company == u.Company, "a company's connection manages another company's user")
			expect(c.Companies == nil || u.Company == "" || slices.Contains(c.Companies, u.Company), "a limited connection manages a user outside its limit")
		}
		if u.Spare {
			expect(managed(u) && u.Address == "", "a spare account has an address, or no IdP")
			continue
		}
		if u.Address != "" {
			expect(!holders[u.Address], "an address has two holders")
			expect(u.Admission != model.Pending && u.Active, "an unadmitted or inactive user reserves an address")
			holders[u.Address] = true
		}

		m, err := people.FindMember(gateway, people.Who{User: u.UserID})
		g.must(err)
		expect(u.Active || m == nil, "an inactive user is a member")
		expect((m != nil) == isMember(s, u), "gateways are told wrongly")
		if u.Wanted != "" {
			byEmail, err := people.FindMember(gateway, people.Who{Email: u.Email})
			g.must(err)
			expect((byEmail != nil && byEmail.UserID == u.UserID) == (m != nil && u.Address == u.Wanted), "the asserted address finds the user wrongly")
		}

		r := model.OpenReview.Get(s, u.UserID)
		representative := u.Kind == model.Representative
		former := representative && u.Company != "" && model.Companies.Get(s, u.Company).Status == model.Former
		if u.Active && !former && (u.Admission == model.Pending || u.Address != u.Wanted) {
			expect(r != nil || decided(u, u.Wanted, false), "the user is stuck with no review and no decision")
		}
		if r != nil {
			open++
			expect(r.State == model.Open && r.User == u.UserID && r.Company == u.Company && u.Active, "the user's review is not an open one about them")
			expect((r.Verdict == policy.Flag) == (u.Admission != model.Pending && u.Address == r.Address) || r.Address == "", "a flag is not in effect, or a hold is")
		}
		if own := owners(s, u.Address); u.Address != "" && representative && !slices.Contains(own, u.Company) && (own != nil || policyOf(s, u.Company).Level.Checks(policy.AtChange)) {
			expect(r != nil || decided(u, u.Address, true), "an address outside the company's domains is in effect with no review and no approval")
		}
	}
	if n := model.ReviewsByState.Equal(s, string(model.Open)).Len(); n != open {
		g.t.Fatalf("not every open review is a user's: %d are open, and %d users have one", n, open)
	}
	for id := range g.told {
		if model.Accounts.Get(s, id) == nil {
			g.t.Fatalf("an answered account is gone: %s", id)
		}
	}
	for seat := range model.GroupMembers.All(s) {
		u, group := model.Accounts.Get(s, seat.Account), model.Groups.Get(s, seat.Group)
		if u == nil || group == nil || !group.Released && u.Connection != "" && u.Connection != group.Connection {
			g.t.Fatalf("a group has a user that it must not: %s has %s", show(group), describe(s, u))
		}
	}
}

// checkJudgingAgain checks that no verdict depends on who was looked at when.
func (g *game) checkJudgingAgain(s *model.State) {
	next, effects, err := g.Engine.Try(s, rules.Planned(rules.SystemActor, nil, func(tx *rules.Tx) error {
		tx.WakeEveryone()
		return nil
	}))
	if g.must(err); !effects.Empty() {
		g.say("judge everyone again")
		g.sayChanges(nil, s, next)
		g.t.Fatalf("judging again changes something: %s", show(effects.Writes()))
	}
}

// standing is what gateways and the directory know of a user.
type standing struct {
	member  bool
	company string
	address policy.Address
}

func standingOf(s *model.State, user string) standing {
	if u := model.AccountOf(s, user); u != nil {
		return standing{isMember(s, u), u.Company, u.Address}
	}
	return standing{}
}

// checkStep checks what one action may do.
func (g *game) checkStep(s step, before, after *model.State) {
	if s.err != nil && !reflect.DeepEqual(slices.Collect(model.Accounts.All(before)), slices.Collect(model.Accounts.All(after))) {
		g.t.Fatalf("a refused action changed users: %v", s.err)
	}
	for user := range model.Users.All(before) {
		if user.IsSuspended() && user.ID != s.pardons && !model.UserOf(after, survivor(after, user.ID)).IsSuspended() {
			g.t.Fatalf("a suspension ended that no admin ended: %s", user.ID)
		}
	}
	g.checkBystanders(s, before, after)
	g.checkAdmissions(s, before, after)
}

// checkBystanders checks what becomes of the users whom an action is not about.
func (g *game) checkBystanders(s step, before, after *model.State) {
	written := model.Accounts.Get(before, s.account)
	if created := model.Accounts.Get(after, s.account); written == nil && created != nil { // maybe for a user who was there
		written = model.AccountOf(before, created.UserID)
	}
	if written != nil && written.Connection != "" && written.Connection != s.connection {
		written = nil
	}
	for old := range model.CountingAccounts(before) {
		u := model.AccountOf(after, survivor(after, old.UserID))
		expect := func(ok bool, what string) {
			if !ok {
				g.t.Fatalf("%s:\nbefore %s\nafter  %s", what, describe(before, old), describe(after, u))
			}
		}
		was, is := standingOf(before, old.UserID), standingOf(after, survivor(after, old.UserID))
		expect(!s.still || was == is, "an action that admits and evicts nobody did")
		if written != nil && written.Spare && was != is { // it can only show that a released user or another has left, whose address is then free
			holder := model.AccountByAddress.Get(before, string(is.address))
			lastWord := old.UserID == written.UserID && old.ReleasedBy != "" && old.Company == written.Company && !is.member && !cmp.Or(model.Accounts.Get(after, written.SCIMID), &model.Account{}).Active
			expect(lastWord || old.UserID != written.UserID && g.leftWith(after, old, written) || holder != nil && holder.UserID != old.UserID && g.leftWith(after, holder, written),
				"a write to a spare account changed a standing")
		}
		keeps := u != nil && (!was.member || is.member) && (was.address == "" || is.address == was.address || is.address == u.Wanted)
		expect(old.UserID != s.asker || was.address == "" || keeps, "a change of address took a user's access or the address that they had")
		// When a retired IdP's user is joined with the account that its successor has for them, a deactivation, suspension or rejection of that one holds.
		expect(!s.gentle || old.UserID == s.asker || keeps || leftAtAnotherIdP(after, old, u) || isLikeOneWhoLeftAtAnotherIdP(before, after, u) ||
			u != nil && u.SCIMID != old.SCIMID && isShutOut(before, model.Accounts.Get(before, u.SCIMID)), "an action that evicts nobody did")
		if s.connection == "" || model.SameAccount(old, written) {
			continue
		}
		waited := old.Active && (old.Admission == model.Pending || old.Address != old.Wanted)
		gains := keeps && waited && is.address == old.Wanted && is.company == was.company
		// A twin, who had nothing, turns out to be the very user whom the request is about.
		joins := written != nil && u != nil && u.UserID == written.UserID && old.Admission == model.Pending
		expect(was.member == is.member && was.address == is.address && (!was.member || was == is) || gains || joins || g.leftWith(after, old, cmp.Or(model.Accounts.Get(after, s.account), written)), "a connection changed another user's standing")
		expect(old.Connection == u.Connection && old.Active == u.Active && old.Wanted == u.Wanted && reflect.DeepEqual(old.Asserted, u.Asserted), "a connection changed another user")
	}
}

// isOf reports whether a company is another, or may be that one under an earlier slug.
func isOf(s *model.State, earlier, company string) bool {
	return query.View{Reader: s}.MayBeOne(company, earlier)
}

// leftWith reports whether a user whom no IdP manages has had an address like one of an account that has just left their company. They may be one person.
func (g *game) leftWith(after *model.State, u, ended *model.Account) bool {
	if ended == nil || managed(u) {
		return false
	}
	now := model.Accounts.Get(after, ended.SCIMID)
	alike := func(a policy.Address) bool {
		return slices.ContainsFunc(query.View{Reader: after}.HistoryOf(ended.UserID), func(b model.PastAddress) bool {
			return isOf(after, b.Company, u.Company) && personAt(u.Company, b.Address) == personAt(u.Company, a)
		})
	}
	// The history has an address that an admin gave an inactive user, which no spell shows.
	had := func(b model.PastAddress) bool {
		return b.IsTelling() && (b.Company == "" || isOf(after, b.Company, u.Company)) && alike(b.Address)
	}
	return (now == nil || !now.Active || now.Company != u.Company || !now.Spare && model.UserOf(after, now.UserID).IsSuspended()) && (alike(u.Wanted) || slices.ContainsFunc(query.View{Reader: after}.HistoryOf(u.UserID), had))
}

// leftAtAnotherIdP reports whether a user who has just been released is, or has an address or alias like one of, someone whom another IdP has ended in their company, or an admin has suspended.
func leftAtAnotherIdP(after *model.State, old, u *model.Account) bool {
	v := query.View{Reader: after}
	if u == nil || u.Connection != "" || old.Connection == "" {
		return false
	}
	alike := slices.AppendSeq(v.HistoryOf(u.UserID), v.Namesakes(old.Address))
	for _, own := range v.HistoryOf(u.UserID) {
		if own.IsTelling() || own.Address == u.Wanted {
			alike = slices.AppendSeq(alike, v.Namesakes(own.Address))
		}
	}
	return slices.ContainsFunc(alike, func(b model.PastAddress) bool {
		ended := v.HasLeft(b.User, u.Company) || slices.ContainsFunc(model.AccountsOf(after, b.User), func(a *model.Account) bool { return !a.Active })
		deletedMeanwhile := b.User == u.UserID && !u.Created.After(b.Until) &&
			!slices.ContainsFunc(model.AccountsOf(after, b.User), func(a *model.Account) bool { return a.Connection == b.Connection })
		suspended := b.User != u.UserID && v.IsSuspended(b.User)
		sent := b.Connection != "" || b.User != u.UserID && slices.ContainsFunc(v.HistoryOf(b.User), func(other model.PastAddress) bool {
			return other.Connection != "" && other.Connection != old.Connection && isOf(after, other.Company, u.Company)
		})
		return ((ended || deletedMeanwhile) && sent && isOf(after, b.Company, u.Company) || suspended) && b.Connection != old.Connection
	})
}

// isLikeOneWhoLeftAtAnotherIdP reports whether a user without an IdP shares a name with a colleague whom that has just held,
// or joined with an account that had ended.
func isLikeOneWhoLeftAtAnotherIdP(before, after *model.State, u *model.Account) bool {
	v := query.View{Reader: after}
	return u != nil && !managed(u) && slices.ContainsFunc(v.HistoryOf(u.UserID), func(own model.PastAddress) bool {
		return query.Exists(query.Where(v.Namesakes(own.Address), func(b model.PastAddress) bool {
			old, held := model.AccountOf(before, b.User), model.AccountOf(after, b.User)
			return b.User != u.UserID && old != nil && held != nil && isOf(after, b.Company, u.Company) &&
				(leftAtAnotherIdP(after, old, held) && held.Admission == model.Pending || held.SCIMID != old.SCIMID && isShutOut(before, model.Accounts.Get(before, held.SCIMID)))
		}))
	})
}

// checkAdmissions checks the verdicts of a step.
func (g *game) checkAdmissions(s step, before, after *model.State) {
	for u := range model.CountingAccounts(after) {
		set := policyOf(after, u.Company)
		old := cmp.Or(model.Accounts.Get(before, u.SCIMID), &model.Account{})
		expect := func(ok bool, what string) {
			if !ok {
				g.t.Fatalf("%s:\nbefore %s\nafter  %s", what, describe(before, old), describe(after, u))
			}
		}
		if left := model.UserOf(before, u.UserID).Left; old.Asserted != nil && u.Asserted != nil && !old.Active && old.Asserted.ExternalID != u.Asserted.ExternalID && (left == nil || left.Doubted.IsZero()) {
			expect(!isMember(after, u), "a leaver's identity was handed over")
		}
		if counted := model.AccountOf(before, u.UserID); s.connection != "" && counted != nil {
			wasSuspended := query.Exists(query.Where(model.Users.All(before), func(p *model.User) bool { return p.IsSuspended() && survivor(after, p.ID) == u.UserID }))
			expect(counted.Kind == u.Kind && wasSuspended == model.UserOf(after, u.UserID).IsSuspended(), "a connection changed a kind or a suspension")
		}
		// A user keeps their address and admission when another account comes to count for them.
		earlier := cmp.Or(model.AccountOf(before, u.UserID), g.lastDeleted(u.UserID), old)
		if s.decides || u.Address == "" || u.Address == standingOf(before, u.UserID).address || decided(u, u.Address, true) {
			continue
		}
		// Policy alone has put a new address in effect.
		own, moment := owners(after, u.Address), policy.AtChange
		if old.Admission != model.Admitted && earlier.Admission != model.Admitted {
			moment = policy.AtSignup
			expect(!set.ModerateSignups, "a signup got past moderation")
		}
		if !slices.Contains(own, u.Company) {
			expect(own == nil || u.Connection == "" && u.ReleasedBy == "" && u.Kind != model.Representative, "another company's address took effect")
			expect(u.Kind != model.Representative || !set.Level.Checks(moment) || set.OnMismatch == policy.Flag, "a checked mismatch took effect")
		}
		expect(old.Admission != model.Pending || old.Wanted != u.Wanted || !decided(old, old.Wanted, false) || g.hadSinceRejection(u), "a rejected user got in with the same address")
	}
}

// checkSQL compares the index with what a start would load, and the open terms with the members.
func (g *game) checkSQL(s *model.State) {
	loaded, err := g.Store.Follow(ctx, model.Empty())
	g.must(err)
	if loaded.Position != s.Position { // the sync has raised or cleared an alert meanwhile
		s = g.State()
	}
	stored := maps.Collect(loaded.Records())
	for ref, record := range s.Records() {
		if !reflect.DeepEqual(stored[ref], record) {
			g.t.Fatalf("the index and SQL differ: %+v, %+v", record, stored[ref])
		}
		delete(stored, ref)
	}
	if len(stored) > 0 {
		g.t.Fatalf("only SQL has a record: %v", stored)
	}

	future := g.Roster.Now().AddDate(1, 0, 0)
	terms, err := g.Store.Tenures(ctx, firms, future, future)
	g.must(err)
	var got, want []string
	for _, t := range terms {
		got = append(got, t.User+" "+t.Company)
	}
	for u := range model.CountingAccounts(s) {
		if isMember(s, u) && u.Kind == model.Representative {
			want = append(want, u.UserID+" "+u.Company)
		}
	}
	slices.Sort(want)
	if slices.Sort(got); !slices.Equal(got, want) {
		g.t.Fatalf("the terms that last are not the representatives: %v, %v", got, want)
	}
}
