package simulation

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// The world is small, so that people collide.
var (
	firms       = []string{"acme", "bolt", "core"}
	homes       = map[string]string{"acme": "acme.example", "bolt": "bolt.example", "core": "eu.acme.example"}
	domains     = []string{"acme.example", "bolt.example", "eu.acme.example", "new.example", "x.bolt.example"}
	locals      = []string{"ana", "ana", " ana", "ana+x", "Bén", "BE\u0301N", "cy"}
	connections = map[string]provision.ConnectionInput{
		"acme-idp":  {Company: "acme"},
		"acme-next": {Company: "acme"},
		"bolt-idp":  {Company: "bolt"},
		"shared":    {},
		"limited":   {Companies: []string{"acme", "core"}},
		"staff":     {Kind: model.Staff},
	}
)

// game is one run.
type game struct {
	*rostertest.World
	directory directory
	hasSQL    bool

	t      *trial
	random *rand.Rand
	// began has when each step did. The number of the present step is its length.
	began []time.Time
	// lots has a number for each account that stays the same when a game is shortened, as its id and its position don't.
	lots map[string]uint64

	// tokens has the live connections' tokens by name.
	tokens map[string]string
	// told has, by SCIM id, what each account's IdP last stated and had answered, and deleted what it had stated of those that it deleted.
	told    map[string]statement
	deleted []deletion
	// passes has a contact's pass for each company, and unread the links that have yet to be followed.
	passes map[string]string
	unread []link
	// export is a file of the users as they once were.
	export []byte

	witness
}

// step is what an action did, as the checks need to know it.
type step struct {
	// connection is the IdP that acted, if one did, and account the SCIM id of the one that it wrote to.
	connection, account string
	// decides is set when an admin may admit people whom policy wouldn't.
	decides bool
	// gentle is set when nobody but the asker may lose anything, and still when nothing may change for anybody.
	gentle, still bool
	// asker is the user whose change of address was confirmed.
	asker string
	// pardons is the user whose suspension may end.
	pardons string
	err     error
}

type action struct {
	weight int
	do     func() step
}

func (g *game) actions() []action {
	return []action{
		{10, g.create}, {12, g.update}, {2, g.swap}, {3, g.delete}, {3, g.createAgain}, {3, g.createTwin}, {2, g.changeGroup}, {1, g.deleteGroup},
		{5, g.approve}, {4, g.reject}, {2, g.reopen}, {2, g.decideAll},
		{2, g.setPolicy}, {1, g.setUsernames}, {2, g.addDomain}, {2, g.removeDomain}, {1, g.renameDomain}, {2, g.editCompany}, {1, g.mergeCompanies},
		{3, g.addUser}, {4, g.editUser}, {2, g.suspend}, {1, g.deleteUser}, {3, g.mergeUsers}, {1, g.erase}, {1, g.connect}, {2, g.retire},
		{1, g.exportUsers}, {1, g.importUsers}, {3, g.adoptEntry},
		{6, g.signUp}, {4, g.changeOwnAddress}, {3, g.invite}, {2, g.readdress}, {4, g.switchByContact}, {2, g.followOldLink},
		{1, g.editCommittee}, {3, g.seat}, {2, g.seatByChair}, {1, g.editTerms}, {1, g.setCompanyPolicy}, {2, g.confirmRoster},
		{1, g.passTime}, {1, g.restart}, {1, g.failCommit},
	}
}

// setUp returns the actions to draw from. Each game favours some and lacks others, which gets further than an even mix.
func (g *game) setUp() (deck []func() step) {
	g.OpenPages()
	for _, slug := range firms {
		g.Company(slug, homes[slug])
	}
	for _, name := range slices.Sorted(maps.Keys(connections)) {
		if g.sometimes(2) {
			g.addConnection(name)
		}
	}
	if g.sometimes(2) {
		g.setPolicy()
	}
	g.setUsernames()
	for _, a := range g.actions() {
		for range a.weight * one(g, 0, 1, 1, 3) {
			deck = append(deck, a.do)
		}
	}
	return deck
}

// stepLength keeps the limit on mailed links from refusing most of them.
const stepLength = 20 * time.Minute

func (g *game) play(t *trial, s script) {
	g.t, g.random, g.witness = t, rand.New(rand.NewPCG(s.setting, 0)), newWitness()
	g.lots, g.tokens, g.told, g.passes = map[string]uint64{}, map[string]string{}, map[string]statement{}, map[string]string{}
	if s.setting%3 == 0 { // so that nearly everything is left to sweeps
		g.Options.Part, g.Roster.Options.Part = 1, 1
	}
	deck := g.setUp()
	g.directory.start(g)
	defer g.directory.stop()
	g.directory.check(g)

	for _, seed := range s.steps {
		t.played++
		g.Advance(stepLength)
		g.must(errors.Join(companies.TendTerms(ctx, g.Roster), g.Roster.Sweep(ctx)))
		g.random, g.began = rand.New(rand.NewPCG(seed, 0)), append(g.began, g.Roster.Now().Add(-time.Second))
		before := g.State()
		did := one(g, deck...)()
		g.must(g.Roster.Sweep(ctx))
		after := g.State()
		g.sayChanges(did.err, before, after)
		if refusal := (*query.Error)(nil); did.err != nil && !errors.As(did.err, &refusal) {
			t.Fatalf("the action failed with no refusal: %v", did.err)
		}
		for u := range model.Accounts.All(after) {
			if g.lots[u.SCIMID] == 0 {
				seed++
				g.lots[u.SCIMID] = seed
			}
		}
		g.checkStep(did, before, after)
		g.checkLeavers(before, after)
		g.checkHistory(after)
		g.checkIdentities(after)
		g.checkState(after)
		g.checkMembership(after)
		g.checkJudgingAgain(after)
		if g.hasSQL {
			g.checkSQL(after)
		}
		g.directory.check(g)
	}
}

// now is the number of the present step.
func (g *game) now() int { return len(g.began) }

func (g *game) must(err error) {
	if err != nil {
		g.t.Fatalf("an action that must work failed: %v", err)
	}
}

func one[T any](g *game, of ...T) T { return of[g.random.IntN(len(of))] }

// sometimes draws true about once in n times.
func (g *game) sometimes(n int) bool { return g.random.IntN(n) == 0 }

func maybe[T any](g *game, n int, of ...T) *T {
	if v := one(g, of...); g.sometimes(n) {
		return &v
	}
	return nil
}

// pick draws a record, or nil if there are none.
func pick[T any](g *game, table *model.Table[T]) *T {
	if all := slices.Collect(table.All(g.State())); all != nil {
		return one(g, all...)
	}
	return nil
}

// account draws one of those that keep selects, or nil if there are none.
func (g *game) account(keep func(*model.Account) bool) (drawn *model.Account) {
	draw, best := g.random.Uint64(), uint64(0)
	for u := range query.Where(model.Accounts.All(g.State()), keep) {
		if n := rand.NewPCG(g.lots[u.SCIMID], draw).Uint64(); n >= best {
			drawn, best = u, n
		}
	}
	return drawn
}

func counts(u *model.Account) bool    { return !u.Spare }
func managed(u *model.Account) bool   { return u.Connection != "" }
func unmanaged(u *model.Account) bool { return u.Connection == "" }

// email draws an address, mostly at the first domain of a company, if one is given.
func (g *game) email(company string) string {
	local, domain := one(g, locals...), one(g, domains...)
	if !g.sometimes(3) && company != "" {
		domain = homes[company]
	}
	if g.sometimes(16) {
		return one(g, "", "ana@acme.example.", "ana%bolt.example@acme.example")
	}
	return local + "@" + domain
}

// isMember restates the definition of a member.
func isMember(s *model.State, u *model.Account) bool {
	return belongs(s, u) && (u.Kind != model.Representative || model.Companies.Get(s, u.Company).Status == model.Active)
}

// belongs reports whether an account, which may be nil, makes a member for as long as its company is one.
func belongs(s *model.State, u *model.Account) bool {
	return u != nil && !u.Spare && u.Admission != model.Pending && u.Active && !model.UserOf(s, u.UserID).IsSuspended() && u.Kind != model.Nonmember
}

func isShutOut(s *model.State, u *model.Account) bool {
	return !u.Active || model.UserOf(s, u.UserID).IsSuspended() || decided(u, u.Wanted, false)
}

// successor returns what a company is called after any mergers.
func successor(s *model.State, slug string) string {
	if c := model.Companies.Get(s, slug); c != nil && c.MergedInto != "" {
		return c.MergedInto
	}
	return slug
}
