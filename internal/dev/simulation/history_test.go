package simulation

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// witness is the game's own record of what it saw. It takes nothing from the product's history. Times are numbers of steps.
type witness struct {
	spells     []*spell
	departures []*departure
	// vouched has, by SCIM id, when an IdP, a contact or an admin last said that an account's user belongs, and named when an admin did.
	vouched, named map[string]int
	// usernames has each user's, and owners the user of each that was ever given.
	usernames, owners map[string]string
	// suspendedFirms has the companies whose suspension is an admin's.
	suspendedFirms map[string]bool
}

func newWitness() witness {
	return witness{vouched: map[string]int{}, named: map[string]int{}, usernames: map[string]string{}, owners: map[string]string{}, suspendedFirms: map[string]bool{}}
}

// spell is a time for which an address was in effect.
type spell struct {
	User, Company string
	Address       policy.Address
	From, Until   int
	account       string
}

const lasting = math.MaxInt

// survivor returns a user's id after any merges.
func survivor(s *model.State, user string) string {
	return cmp.Or(model.UserOf(s, user).MergedInto, user)
}

// forget is for a user who is about to be erased.
func (g *game) forget(s *model.State, user string) {
	g.spells = slices.DeleteFunc(g.spells, func(sp *spell) bool { return sp.User == user })
	g.departures = slices.DeleteFunc(g.departures, func(d *departure) bool { return d.User == user })
	maps.DeleteFunc(g.usernames, func(id, _ string) bool { return survivor(s, id) == user })
}

// noteSpells brings the spells up to date.
func (g *game) noteSpells(s *model.State) {
	goesOn := map[string]bool{}
	for _, sp := range g.spells {
		if u := model.Accounts.Get(s, sp.account); sp.Until == lasting && u != nil && u.Address == sp.Address && u.Company == sp.Company {
			goesOn[sp.account] = true
		} else {
			sp.Until = min(sp.Until, g.now())
		}
	}
	for u := range model.Accounts.All(s) {
		if u.Address != "" && !goesOn[u.SCIMID] {
			g.spells = append(g.spells, &spell{u.UserID, u.Company, u.Address, g.now(), lasting, u.SCIMID})
		}
	}
}

// stepAt returns the number of the step in which a time fell.
func (g *game) stepAt(t time.Time) int {
	if t.Equal(query.Lasting) {
		return lasting
	}
	n, _ := slices.BinarySearchFunc(g.began, t, time.Time.Compare)
	return n
}

// checkHistory compares each user's addresses with the spells. What began and ended within one step was never seen.
func (g *game) checkHistory(s *model.State) {
	seen, users := map[spell]bool{}, map[string]bool{}
	for _, sp := range g.spells {
		seen[spell{sp.User, sp.Company, sp.Address, sp.From, sp.Until, ""}], users[sp.User] = true, true
	}
	for u := range model.Accounts.All(s) {
		users[u.UserID] = true
	}
	for user := range users {
		for _, b := range (query.View{Reader: s}).HistoryOf(user) {
			sp := spell{user, successor(s, b.Company), b.Address, g.stepAt(b.From), g.stepAt(b.Until), ""}
			if b.WasInEffect() && sp.From != sp.Until && !seen[sp] {
				g.t.Fatalf("the history has an address that was not in effect then: %s, not in %s", show(sp), show(g.spells))
			}
			delete(seen, sp)
		}
	}
	for sp := range seen {
		g.t.Fatalf("the history lacks an address that was in effect: %s", show(sp))
	}
}

// checkIdentities checks the ids and names that are given once.
func (g *game) checkIdentities(s *model.State) {
	for _, d := range g.deleted {
		if model.Accounts.Get(s, d.account.SCIMID) != nil {
			g.t.Fatalf("a deleted SCIM id is back: %s", d.account.SCIMID)
		}
	}
	counting := map[string]int{}
	for u := range model.Accounts.All(s) {
		if counting[u.UserID] += 0; counts(u) {
			counting[u.UserID]++
		}
	}
	for id, n := range counting {
		user := model.UserOf(s, id)
		if n != 1 || user.MergedInto != "" || !user.Deleted.IsZero() {
			g.t.Fatalf("not exactly one account counts for a user, or they are merged or deleted: %d for %s", n, show(user))
		}
		if owner := g.owners[user.Username()]; owner != "" && owner != id {
			g.t.Fatalf("a username was given twice: %s", user.Username())
		}
		g.owners[user.Username()], g.usernames[id] = id, cmp.Or(g.usernames[id], user.Username())
	}
	for id, username := range g.usernames {
		if now := model.UserOf(s, id).Username(); now != username {
			g.t.Fatalf("a username changed: from %s to %s", username, now)
		}
	}
}
