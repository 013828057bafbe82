package simulation

import (
	"cmp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// Whoever left or was shut out is a member again only by their IdP, their contact or an admin.
// That is about people, not records: a person can have any record at any of their addresses.

// personAt names who reads the mail of an address in a company: one local part is one person, with any
// +tag and at any domain. Outside a company the domain tells people apart too.
func personAt(company string, a policy.Address) string {
	local, _, _ := strings.Cut(a.Local(), "+")
	if company == "" {
		return local + "@" + string(a.Domain())
	}
	return local
}

type cause string

const (
	left      cause = "left"
	suspended cause = "suspended"
	rejected  cause = "rejected"
)

// departure is the end of a user's time in a company. It lasts until each of its people is let back in, or an admin withdraws it.
type departure struct {
	User, Company string
	Why           cause
	Step          int
	// People has the user's id, and the people whom the user stood for.
	People []string
}

// name notes an admin's act that names a user.
func (g *game) name(user string) {
	id := model.AccountOf(g.State(), user).SCIMID
	g.vouched[id], g.named[id], g.named[user] = g.now(), g.now(), g.now() // the word outlasts the account
}

func (g *game) withdraw(user string, why cause) {
	g.departures = slices.DeleteFunc(g.departures, func(d *departure) bool { return d.User == user && d.Why == why })
}

// lastHad returns until when a user had in a company an address that fits, or 0.
func (g *game) lastHad(user, company string, fits func(policy.Address) bool) (until int) {
	for _, sp := range g.spells {
		if sp.User == user && sp.Company == company && fits(sp.Address) {
			until = max(until, sp.Until)
		}
	}
	return until
}

// peopleOf returns whom a user stands for in a company: those whose mailboxes they had, unless another user has had them since.
func (g *game) peopleOf(user, company string) (people []string) {
	for _, own := range g.spells {
		if own.User != user || own.Company != company {
			continue
		}
		person := personAt(company, own.Address)
		if !slices.ContainsFunc(g.spells, func(sp *spell) bool {
			return sp.User != user && sp.Company == company && sp.From >= own.Until && personAt(company, sp.Address) == person
		}) {
			people = append(people, person)
		}
	}
	return people
}

// checkLeavers checks who got in during a step, and notes who left.
func (g *game) checkLeavers(before, after *model.State) {
	for _, sp := range g.spells {
		sp.User, sp.Company = survivor(after, sp.User), successor(after, sp.Company)
	}
	for _, d := range g.departures {
		if i := slices.Index(d.People, d.User); i >= 0 {
			d.People[i] = survivor(after, d.User)
		}
		d.User, d.Company = survivor(after, d.User), successor(after, d.Company)
		if u := model.AccountOf(after, d.User); d.Why == left && belongs(after, u) && u.Company == d.Company && !arrives(before, after, u) {
			d.People = nil // an admin has merged them with someone who is there, or the company that they left with theirs
		}
	}
	g.departures = slices.DeleteFunc(g.departures, func(d *departure) bool { return d.Why == suspended && !model.UserOf(after, d.User).IsSuspended() })
	for u := range model.CountingAccounts(after) {
		g.noteDeparture(before, after, model.AccountOf(before, u.UserID), u)
	}
	for old := range model.CountingAccounts(before) {
		if !model.UserOf(after, old.UserID).Deleted.IsZero() {
			g.noteDeparture(before, after, old, nil)
		}
	}
	for u := range model.CountingAccounts(after) {
		if belongs(after, u) {
			g.checkArrival(before, after, u)
			g.checkAddress(before, after, u)
		}
	}
	g.noteSpells(after)
}

// noteDeparture takes the account that counted for a user before a step, and the one that does after. One may be nil.
func (g *game) noteDeparture(before, after *model.State, old, u *model.Account) {
	depart := func(why cause, from *model.Account) {
		company := successor(after, from.Company)
		people := g.peopleOf(from.UserID, company)
		if from.Admission == model.Pending && from.Wanted != "" && why != left {
			people = append(people, personAt(company, from.Wanted))
		}
		// A person who has another record that belongs has not gone.
		for other := range model.AccountsByCompany.Equal(before, from.Company).All() {
			if stays := model.AccountOf(after, survivor(after, other.UserID)); other.UserID != from.UserID && belongs(before, other) && belongs(after, stays) {
				theirs := g.peopleOf(stays.UserID, company)
				people = slices.DeleteFunc(people, func(p string) bool { return slices.Contains(theirs, p) })
			}
		}
		g.departures = append(g.departures, &departure{from.UserID, company, why, g.now(), append(people, from.UserID)})
	}
	if old != nil && (u == nil || old.Active && !u.Active || successor(after, old.Company) != u.Company && old.Admission != model.Pending ||
		old.Kind != model.Nonmember && u.Kind == model.Nonmember) {
		depart(left, old)
	}
	if u != nil && model.UserOf(after, u.UserID).IsSuspended() && !model.UserOf(before, u.UserID).IsSuspended() {
		depart(suspended, u)
	}
	if r := model.OpenReview.Get(before, cmp.Or(old, u).UserID); r != nil && u != nil && u.Admission == model.Pending && r.Reason != policy.OtherPerson {
		if now := model.Reviews.Get(after, r.ID); now != nil && now.State == model.Rejected {
			depart(rejected, u)
		}
	}
}

// arrives reports whether an account that belongs did not before, or not in that company.
func arrives(before, after *model.State, u *model.Account) bool {
	old := model.Accounts.Get(before, u.SCIMID)
	return !belongs(before, old) || successor(after, old.Company) != u.Company
}

// checkArrival checks that somebody who may speak for an account has done so since its person went.
// An IdP speaks for as long as it manages the account and calls it active.
func (g *game) checkArrival(before, after *model.State, u *model.Account) {
	var arrivals []string
	isNew := arrives(before, after, u)
	if isNew {
		arrivals = append(arrivals, u.UserID)
	}
	if person := personAt(u.Company, u.Address); u.Address != "" &&
		(isNew || g.lastHad(u.UserID, u.Company, func(a policy.Address) bool { return personAt(u.Company, a) == person }) == 0) {
		arrivals = append(arrivals, person)
	}
	comes := func(person string) bool { return slices.Contains(arrivals, person) }
	for _, d := range g.departures {
		if d.Company != u.Company || !slices.ContainsFunc(d.People, comes) {
			continue
		}
		if !g.told[u.SCIMID].Active && g.vouched[u.SCIMID] < d.Step {
			g.t.Fatalf("someone who was gone (%s) is back with nobody's word: %s\nafter %s", d.Why, describe(after, u), show(d))
		}
		if d.People = slices.DeleteFunc(d.People, comes); d.User == u.UserID {
			d.People = nil
		}
	}
}

// checkAddress checks that only an admin puts in effect an address that a suspended user had last.
func (g *game) checkAddress(before, after *model.State, u *model.Account) {
	if old := model.Accounts.Get(before, u.SCIMID); u.Address == "" || old != nil && old.Address == u.Address && successor(after, old.Company) == u.Company {
		return
	}
	same := func(a policy.Address) bool { return a == u.Address }
	for _, d := range g.departures {
		if d.Why == suspended && max(g.lastHad(u.UserID, u.Company, same), g.named[u.SCIMID], g.named[u.UserID]) < min(d.Step, g.lastHad(d.User, u.Company, same)) {
			g.t.Fatalf("a suspended user's address took effect with no admin's word: %s\nafter %s", describe(after, u), show(d))
		}
	}
}

// hadSinceRejection reports whether an account's address was in effect for its user after they were last rejected, as through a merge.
func (g *game) hadSinceRejection(u *model.Account) bool {
	had := g.lastHad(u.UserID, u.Company, func(a policy.Address) bool { return a == u.Address })
	for _, d := range slices.Backward(g.departures) {
		if d.User == u.UserID && d.Why == rejected {
			return had > d.Step
		}
	}
	return false
}
