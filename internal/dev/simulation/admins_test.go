package simulation

import (
	"bytes"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/policy"
)

// review draws a user's newest review in one of some states, or nil.
func (g *game) review(states ...model.ReviewState) *model.Review {
	s := g.State()
	newest := func(u *model.Account) (found *model.Review) {
		for r := range model.ReviewsByUser.Equal(s, u.UserID).All() {
			if slices.Contains(states, r.State) {
				found = r
			}
		}
		return found
	}
	if u := g.account(func(u *model.Account) bool { return counts(u) && newest(u) != nil }); u != nil {
		return newest(u)
	}
	return nil
}

func (g *game) approve() step {
	r := g.review(model.Open)
	if r == nil {
		return g.create()
	}
	a := people.Approval{AddDomain: g.sometimes(5), TakeAddress: g.sometimes(2)}
	if company := one(g, firms...); r.Company == "" || g.sometimes(8) {
		a.Company = company
	}
	g.say("approve", r.User, a)
	before := g.State()
	info, err := people.Approve(ctx, g.Admin(), r.ID, a)
	if err != nil {
		return step{err: err}
	}
	g.name(r.User)
	// Saying who a user is leaves what speaks against their address to the next review, or to an earlier rejection.
	switch next, u := model.OpenReview.Get(g.State(), r.User), info.Person; {
	case r.Reason == policy.OtherPerson && next != nil:
		if next.Reason == r.Reason || next.Address != r.Address {
			g.t.Fatalf("an approval opened another review: %s, %s", show(r), show(next))
		}
	case r.Reason == policy.OtherPerson && decided(model.AccountOf(before, r.User), r.Address, false):
	case (u.Admission == model.Pending || u.Address != r.Address) && u.Address != u.Wanted:
		g.t.Fatalf("an approval did not take effect: %s", show(r))
	}
	return step{decides: true}
}

func (g *game) reject() step {
	r := g.review(model.Open)
	if r == nil {
		return g.create()
	}
	g.say("reject", r.User)
	info, err := people.Reject(ctx, g.Admin(), r.ID, "")
	g.must(err)
	if u := info.Person; r.Address != "" && u.Address == r.Address || r.Signup && u.Admission != model.Pending {
		g.t.Fatalf("a rejection did not take effect: %s", show(r))
	}
	if r.Reason == policy.OtherPerson { // a suspension that was aimed at the newcomer goes with them
		return step{pardons: r.User}
	}
	return step{}
}

func (g *game) reopen() step {
	r := g.review(model.Approved, model.Rejected)
	if r == nil {
		return g.approve()
	}
	g.say("reopen", r.User, r.Address)
	_, err := people.Reopen(ctx, g.Admin(), r.ID)
	if err == nil {
		g.withdraw(r.User, rejected)
	}
	return step{gentle: true, err: err}
}

// decideAll names nobody.
func (g *game) decideAll() step {
	which := people.Selection{Filter: people.ReviewFilter{Company: one(g, firms...)}}
	if g.sometimes(3) {
		g.say("reject all of", which.Filter.Company)
		_, err := people.RejectAll(ctx, g.Admin(), which, "")
		return step{err: err}
	}
	a := people.Approval{AddDomain: g.sometimes(3), TakeAddress: g.sometimes(3)}
	g.say("approve all of", which.Filter.Company, a)
	_, err := people.ApproveAll(ctx, g.Admin(), which, a)
	return step{decides: true, err: err}
}

// previewed runs a command after its dry run, which must have foretold it.
func (g *game) previewed(command func(*access.Session) error) error {
	before := g.State()
	effects, dryErr := g.Admin().Preview(command)
	if g.directory.othersWrote(before, g.State()) {
		g.t.Fatalf("a dry run changed the state")
	}
	err := command(g.Admin())
	if (err == nil) != (dryErr == nil) {
		g.t.Fatalf("a dry run and its command were answered differently: %v, %v", dryErr, err)
	}
	after := g.State()
	for old := range model.CountingAccounts(before) {
		foretold, sits := standingOf(before, old.UserID), committeesOf(before, old)
		if i := slices.IndexFunc(effects, func(e access.Effect) bool { return e.User.UserID == old.UserID }); i >= 0 {
			foretold = standing{effects[i].After.Member, effects[i].After.Company, effects[i].After.Address}
			sits = effects[i].After.Committees
		}
		if got := standingOf(after, old.UserID); got != foretold || !slices.Equal(sits, committeesOf(after, model.AccountOf(after, old.UserID))) {
			g.t.Fatalf("a dry run foretold wrongly: %v for %s, who is %v", foretold, old.UserID, got)
		}
	}
	return err
}

func (g *game) setPolicy() step {
	change := companies.PolicyChange{
		Level:           new(one(g, policy.LevelSignup, policy.LevelUser, policy.LevelNever, policy.LevelAdmin)),
		OnMismatch:      new(one(g, policy.Hold, policy.Flag, policy.Reject)),
		ModerateSignups: new(g.sometimes(5)),
		UniqueDomains:   maybe(g, 2, false, true),
		SelectCompany:   maybe(g, 3, false, true),
	}
	g.say("set the policy", change)
	return step{still: true, err: g.previewed(func(s *access.Session) error {
		_, err := companies.SetPolicy(ctx, s, change)
		return err
	})}
}

func (g *game) setUsernames() step {
	how := one(g, model.UsernamesByID, model.UsernamesReadable)
	g.say("set usernames to", how)
	_, err := companies.SetSettings(ctx, g.Admin(), companies.SettingsChange{Usernames: &how})
	return step{still: true, err: err}
}

func (g *game) addDomain() step {
	company, in := one(g, firms...), companies.DomainInput{Domain: one(g, domains...), Exact: g.sometimes(4)}
	g.say("add to", company, in)
	_, err := companies.AddDomain(ctx, g.Admin(), company, in)
	return step{gentle: true, err: err}
}

func (g *game) removeDomain() step {
	l := pick(g, model.Domains)
	if l == nil {
		return g.addDomain()
	}
	g.say("remove from", l.Company, l.Domain)
	return step{gentle: true, err: g.previewed(func(s *access.Session) error { return companies.RemoveDomain(ctx, s, l.Company, string(l.Domain)) })}
}

func (g *game) renameDomain() step {
	l := pick(g, model.Domains)
	if l == nil {
		return g.addDomain()
	}
	in := people.DomainRename{From: string(l.Domain), To: one(g, domains...)}
	g.say("rename at", l.Company, l.Domain, in)
	_, err := people.RenameDomain(ctx, g.Admin(), l.Company, in)
	return step{decides: true, gentle: true, err: err}
}

func (g *game) editCompany() step {
	slug := one(g, firms...)
	change := companies.Change{Status: new(one(g, model.Active, model.Active, model.Active, model.Suspended, model.Former)), Terms: companies.Terms{Cap: maybe(g, 2, 1, 2, 0)}}
	g.say("edit", slug, change)
	err := g.previewed(func(s *access.Session) error {
		_, err := companies.Edit(ctx, s, slug, change)
		return err
	})
	if err == nil {
		g.suspendedFirms[slug] = *change.Status == model.Suspended
	}
	return step{err: err}
}

func (g *game) mergeCompanies() step {
	from, into := one(g, firms...), one(g, firms...)
	g.say("merge", from, "into", into)
	return step{gentle: true, err: g.previewed(func(s *access.Session) error {
		_, err := companies.Merge(ctx, s, from, into)
		return err
	})}
}

func (g *game) userChange() people.Change {
	return people.Change{
		Company:     maybe(g, 5, firms...),
		Kind:        maybe(g, 6, model.Individual, model.Representative, model.Staff, model.Nonmember),
		Active:      maybe(g, 4, false, true),
		Suspended:   maybe(g, 8, true, false),
		TakeAddress: g.sometimes(4),
	}
}

func (g *game) addUser() step {
	change := g.userChange()
	change.Email, change.Name = new(g.email(one(g, firms...))), new("By Hand")
	g.say("add", change)
	info, err := people.Add(ctx, g.Admin(), change)
	if err == nil {
		g.name(info.ID)
	}
	return step{decides: true, err: err}
}

func (g *game) editUser() step {
	u := g.account(counts)
	if u == nil {
		return g.addUser()
	}
	change := g.userChange()
	change.Email = maybe(g, 4, g.email(u.Company))
	g.say("edit", u.UserID, change)
	info, err := people.Edit(ctx, g.Admin(), u.UserID, change)
	if err != nil {
		return step{err: err}
	}
	if s, ok := g.told[u.SCIMID]; ok {
		s.Active = info.Active
		if g.told[u.SCIMID] = s; info.Connection == "" {
			delete(g.told, u.SCIMID)
		}
	}
	g.name(u.UserID)
	return step{decides: true, pardons: u.UserID}
}

// suspend suspends a user, or ends that.
func (g *game) suspend() step {
	u := g.account(counts)
	if u == nil {
		return g.addUser()
	}
	was := model.UserOf(g.State(), u.UserID).IsSuspended()
	g.say("set suspended of", u.UserID, "to", !was)
	_, err := people.Edit(ctx, g.Admin(), u.UserID, people.Change{Suspended: new(!was)})
	if g.must(err); was {
		g.name(u.UserID)
	}
	return step{gentle: was, pardons: u.UserID}
}

func (g *game) deleteUser() step {
	u := g.account(unmanaged)
	if u == nil {
		return g.addUser()
	}
	g.say("delete", u.UserID)
	return step{err: people.Delete(ctx, g.Admin(), u.UserID)}
}

func (g *game) mergeUsers() step {
	from := g.account(counts)
	into := g.account(func(u *model.Account) bool { return !model.SameAccount(u, from) })
	if into == nil {
		return g.addUser()
	}
	id, in := from.UserID, people.Merger{Into: into.UserID, Account: one(g, "", "", from.SCIMID, into.SCIMID)}
	if g.sometimes(6) && g.deleted != nil {
		id = one(g, g.deleted...).account.UserID
	}
	if g.sometimes(2) {
		id, in.Into = in.Into, id
	}
	g.say("merge the user", id, in)
	err := g.previewed(func(s *access.Session) error {
		_, err := people.Merge(ctx, s, id, in)
		return err
	})
	if err == nil {
		g.name(survivor(g.State(), id))
	}
	return step{decides: true, err: err}
}

func (g *game) erase() step {
	u := g.account(counts)
	if u == nil {
		return g.addUser()
	}
	g.say("erase", u.UserID)
	for _, gone := range model.AccountsOf(g.State(), u.UserID) {
		delete(g.told, gone.SCIMID)
	}
	g.forget(g.State(), u.UserID)
	_, err := retention.Erase(ctx, g.Admin(), u.UserID)
	g.must(err)
	return step{pardons: u.UserID}
}

func (g *game) exportUsers() step {
	g.say("export")
	var file bytes.Buffer
	g.must(imports.ExportUsers(g.Admin(), &file, people.Filter{}))
	g.export = file.Bytes()
	return step{still: true}
}

// importUsers imports an old export as it is. Whoever made that knew nothing of who has left since, so it names nobody.
func (g *game) importUsers() step {
	if g.export == nil {
		return g.exportUsers()
	}
	g.say("import")
	_, err := imports.Users(ctx, g.Admin(), g.export, imports.Options{})
	return step{decides: true, err: err}
}

// passTime stays within the years for which history is kept.
func (g *game) passTime() step {
	days := one(g, 1, 8, 31, 400)
	if time.Until(g.Roster.Now()) > 5*365*query.Day {
		days = 1
	}
	g.say("days pass:", days)
	g.Advance(time.Duration(days) * query.Day)
	g.must(roster.Tidy(ctx, g.Roster))
	return step{}
}

func (g *game) restart() step {
	g.say("restart")
	g.directory.stop()
	g.Restart()
	g.directory.start(g)
	return step{still: true}
}
