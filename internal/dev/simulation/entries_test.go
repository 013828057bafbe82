package simulation

import (
	"fmt"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/entries"
)

// adoptEntry offers the roster someone else's entry. Only naming the entry is an admin's word for its person.
func (g *game) adoptEntry() step {
	if _, isReal := g.directory.(*slapd); isReal { // which has no such entry
		return g.addUser()
	}
	company, uid := one(g, firms...), fmt.Sprint("old", g.random.IntN(6))
	f := entries.Found{Username: one(g, uid, uid, ""), Named: g.sometimes(4), Profile: model.Profile{Name: one(g, "", "Ana Reyes", "Cy Young")}}
	f.DN, f.Place, f.Locked = "uid="+uid, "uid="+uid, f.Named && g.sometimes(3)
	for range one(g, 1, 1, 2) {
		f.Own.Mails = append(f.Own.Mails, g.email(company))
	}
	for entry := range model.AdoptedEntries.All(g.State()) {
		if entry.Place == f.Place && !entry.HandedBack {
			return g.handBack()
		}
	}
	if f.Own.Addresses() == nil {
		return g.addUser()
	}
	g.say("adopt", f)
	var out entries.Outcome
	g.must(entries.Adopt(ctx, g.Admin(), []entries.Found{f}, entries.Options{Done: func(_ int, all []entries.Outcome) { out = all[0] }}))
	if out.Doubt != nil {
		return step{still: true}
	}
	user := out.Account.UserID
	if member := standingOf(g.State(), user).member; member != out.Member || !f.Named && !member || out.Added && f.Locked && member {
		g.t.Fatalf("an adoption locked someone out, or let someone in: %s", describe(g.State(), out.Account))
	}
	if out.Before != "" {
		g.usernames[user] = f.Username
	}
	if f.Named {
		g.name(user)
	}
	return step{still: !out.Added, gentle: true, decides: out.Added}
}

func (g *game) handBack() step {
	g.say("hand back all entries")
	_, _, err := entries.HandBack(ctx, g.Admin(), nil, false)
	g.must(err)
	return step{still: true}
}
