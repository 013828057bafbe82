package simulation

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

var (
	boards = []string{"board", "forum"}
	tiers  = []string{"gold", "Gold", "silver", ""}
)

// placesOf restates where a user sits, and as what.
func placesOf(s *model.State, u *model.Account) map[string]model.SeatRole {
	if !isMember(s, u) {
		return nil
	}
	places := map[string]model.SeatRole{}
	for c := range query.Where(model.Committees.All(s), func(c *model.Committee) bool { return !c.Closed }) {
		lists := func(names []string, name string) bool {
			return slices.ContainsFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
		}
		if u.Kind == model.Representative && lists(c.Tiers, model.Companies.Get(s, u.Company).Tier) ||
			slices.ContainsFunc(query.View{Reader: s}.GroupLabels(u), func(label string) bool { return lists(c.Groups, label) }) {
			places[c.Slug] = model.AsMember
		}
		if seat := model.Seats.Get(s, model.SeatKey(c.Slug, u.UserID)); seat != nil && !seat.Unapproved && successor(s, seat.Company) == u.Company {
			places[c.Slug] = seat.Role
		}
	}
	return places
}

func committeesOf(s *model.State, u *model.Account) []string {
	return slices.Sorted(maps.Keys(placesOf(s, u)))
}

// policyOf restates the policy for a company.
func policyOf(s *model.State, company string) policy.Policy {
	p := model.Installations.Get(s, model.InstallationKey).Policy
	if c := model.Companies.Get(s, company); c != nil {
		p.Level, p.OnMismatch, p.ModerateSignups = cmp.Or(c.Policy.Level, p.Level), cmp.Or(c.Policy.OnMismatch, p.OnMismatch), *cmp.Or(c.Policy.ModerateSignups, &p.ModerateSignups)
	}
	return p
}

// checkMembership compares the history of committees with who sits, and each company's status with its term.
func (g *game) checkMembership(s *model.State) {
	var recorded, want []string
	for sitting := range query.Where(model.Sittings.All(s), func(s *model.Sitting) bool { return s.Until.IsZero() }) {
		recorded = append(recorded, fmt.Sprint(sitting.User, sitting.Committee, sitting.Company, sitting.Role))
	}
	for u := range model.CountingAccounts(s) {
		for slug, role := range placesOf(s, u) {
			want = append(want, fmt.Sprint(u.UserID, slug, u.Company, role))
		}
		if told := (query.View{Reader: s}).CommitteesOf(u); !slices.Equal(told, committeesOf(s, u)) {
			g.t.Fatalf("gateways are told the wrong committees: %v for %s", told, describe(s, u))
		}
	}
	slices.Sort(want)
	if slices.Sort(recorded); !slices.Equal(recorded, want) {
		g.t.Fatalf("the sittings that last are not those who sit: %v, %v", recorded, want)
	}
	grace := model.Installations.Get(s, model.InstallationKey).Settings.GraceDays
	for c := range model.Companies.All(s) {
		if g.suspendedFirms[c.Slug] && c.MergedInto != "" {
			g.suspendedFirms[c.MergedInto], g.suspendedFirms[c.Slug] = true, false
		}
	}
	for c := range query.Where(model.Companies.All(s), func(c *model.Company) bool { return c.Status != model.Former }) {
		over := c.MemberUntil != "" && string(c.MemberUntil) < g.InDays(-grace)
		if (c.Status == model.Suspended) != (over || g.suspendedFirms[c.Slug]) {
			g.t.Fatalf("a status is not as the term and the admins have it: %s", show(c))
		}
	}
}

func (g *game) editCommittee() step {
	slug := one(g, boards...)
	settings := committees.Settings{Tiers: maybe(g, 2, []string{"gold"}, []string{}), ContactApproval: maybe(g, 3, true, false)}
	if group := pick(g, model.Groups); group != nil && g.sometimes(2) {
		settings.Groups = &[]string{group.Label()}
	}
	change := committees.Change{Settings: settings, Closed: maybe(g, 4, true, false, false)}
	g.say("set the committee", slug, change)
	return step{still: true, err: g.previewed(func(s *access.Session) (err error) {
		if model.Committees.Get(s.View, slug) == nil {
			_, err = committees.Add(ctx, s, committees.NewCommittee{Slug: slug, Settings: settings})
		} else {
			_, err = committees.Edit(ctx, s, slug, change)
		}
		return err
	})}
}

func (g *game) seat() step {
	c, u := pick(g, model.Committees), g.account(counts)
	if c == nil || u == nil {
		return g.editCommittee()
	}
	how := one(g, model.AsMember, model.AsChair, "none")
	g.say("seat", u.UserID, "on", c.Slug, "as", how)
	return step{still: true, err: g.previewed(func(s *access.Session) error {
		if how == "none" {
			return committees.Take(ctx, s, c.Slug, u.UserID)
		}
		_, err := committees.Give(ctx, s, c.Slug, u.UserID, committees.Seating{Role: how})
		return err
	})}
}

// errandPass asks for an errand's link and follows it. It returns "" if no mail came.
func (g *game) errandPass(errand model.LinkPurpose, email, company string) string {
	l, _ := g.mailed(func() error { return g.Errands().Ask(ctx, errand, email) }) // too many links are no mail either
	if l.secret == "" {
		return ""
	}
	followed, _ := g.Errands().Follow(ctx, l.secret, company) // the address may be a contact of another company only
	return followed.Pass
}

// seatByChair has anyone with a chair's seat try, whether or not that counts.
func (g *game) seatByChair() step {
	s, slug := g.State(), one(g, boards...)
	chair := g.account(func(u *model.Account) bool {
		seat := model.Seats.Get(s, model.SeatKey(slug, u.UserID))
		return u.Address != "" && seat != nil && seat.Role == model.AsChair
	})
	u := g.account(func(u *model.Account) bool { return u.Address != "" })
	if chair == nil {
		return g.seat()
	}
	g.say(chair.UserID, "seats", u.UserID, "on", slug)
	err := query.ErrClosed
	if pass := g.errandPass(model.ToChair, string(chair.Address), ""); pass != "" {
		_, err = g.Chair(pass).Seat(ctx, slug, string(u.Address))
	}
	if err == nil && placesOf(s, chair)[slug] != model.AsChair {
		g.t.Fatalf("someone who is no chair gave a seat: %s", describe(s, chair))
	}
	return step{still: true, err: err}
}

func (g *game) editTerms() step {
	slug := one(g, firms...)
	terms := companies.Terms{MemberUntil: maybe(g, 2, g.InDays(-40), g.InDays(-25), g.InDays(5), g.InDays(400), ""), Tier: maybe(g, 2, tiers...)}
	g.say("set the terms of", slug, terms)
	return step{still: terms.MemberUntil == nil, err: g.previewed(func(s *access.Session) error {
		_, err := companies.Edit(ctx, s, slug, companies.Change{Terms: terms})
		return err
	})}
}

func (g *game) setCompanyPolicy() step {
	slug := one(g, firms...)
	own := policy.Override{
		Level: one(g, "", policy.LevelSignup, policy.LevelUser, policy.LevelNever, policy.LevelAdmin), OnMismatch: one(g, "", "", policy.Hold, policy.Flag, policy.Reject),
		ModerateSignups: maybe(g, 4, true, false),
	}
	g.say("set the policy of", slug, own)
	return step{still: true, err: g.previewed(func(s *access.Session) error {
		_, err := companies.Edit(ctx, s, slug, companies.Change{Terms: companies.Terms{Policy: &own}})
		return err
	})}
}

// confirmRoster asks a company, or has its contact answer, or enforces the request.
func (g *game) confirmRoster() step {
	slug := one(g, firms...)
	contacts := []companies.ContactInput{{Email: "boss@" + homes[slug]}}
	switch open := model.OpenConfirmation.Get(g.State(), slug); {
	case open == nil:
		g.say("ask", slug, "to confirm")
		_, err := companies.Edit(ctx, g.Admin(), slug, companies.Change{Contacts: &contacts})
		if err == nil {
			_, err = confirmations.Ask(ctx, g.Admin(), slug, confirmations.Request{})
		}
		return step{still: true, err: err}
	case g.sometimes(4):
		g.say("deactivate the unconfirmed of", slug)
		return step{err: g.previewed(func(s *access.Session) error {
			_, err := confirmations.Enforce(ctx, s, slug)
			return err
		})}
	}
	pass, u := g.errandPass(model.ToConfirm, contacts[0].Email, slug), g.account(counts)
	if pass == "" || u == nil {
		return step{still: true}
	}
	for _, seat := range g.Confirmer(pass).Seats() {
		g.must(g.Confirmer(pass).DecideSeat(ctx, seat.Committee, seat.User, g.sometimes(2)))
	}
	var left []string
	if g.sometimes(2) {
		left = []string{u.UserID}
	}
	g.say("the contact of", slug, "answers for", u.UserID, left)
	_, err := g.Confirmer(pass).Answer(ctx, []string{u.UserID}, left)
	return step{still: left == nil || u.Company != slug || managed(u), err: err}
}
