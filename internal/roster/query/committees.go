package query

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
)

// SeatState says whether a seat counts, and if not what it waits for.
type SeatState string

// The states of a seat. The first that fits is its own.
const (
	// SeatDormant means that its holder is not a member now, or the committee is closed. It counts again when they are back.
	SeatDormant SeatState = "dormant"
	// SeatAwaitsChair means that its holder has changed employer. A chair keeps or ends it, or an admin seats them again.
	SeatAwaitsChair SeatState = "awaits_chair"
	// SeatAwaitsContact means that a chair gave it, and the committee has `contact_approval`. The company's contact agrees or
	// declines.
	SeatAwaitsContact SeatState = "awaits_contact"
	// SeatCounts means that it gives access.
	SeatCounts SeatState = "counts"
)

// StateOfSeat is the one place that says whether a seat counts. It is "" for nil.
func (v View) StateOfSeat(s *model.Seat) SeatState {
	if s == nil {
		return ""
	}
	switch u := model.AccountOf(v, s.User); {
	case !v.IsMember(u) || model.Committees.Get(v, s.Committee).Closed:
		return SeatDormant
	case v.Successor(s.Company) != u.Company:
		return SeatAwaitsChair
	case s.Unapproved:
		return SeatAwaitsContact
	}
	return SeatCounts
}

// The prefixes of a Place's By, where that is no actor.
const (
	ByGroup = "group:"
	ByTier  = "tier:"
)

// Place is how a member sits on a committee now.
type Place struct {
	Committee string
	Role      model.SeatRole
	// By is the actor who gave the seat, or the group or tier that the committee takes in.
	By string
}

// PlacesOf returns where the user of an account sits, by slug. It takes nil, and is empty for anyone but a member.
func (v View) PlacesOf(u *model.Account) (places []Place) {
	if u == nil || !model.HasCommittees(v) || !v.IsMember(u) {
		return nil
	}
	for s := range model.SeatsByUser.Equal(v, u.UserID).All() {
		if v.StateOfSeat(s) == SeatCounts {
			places = append(places, Place{s.Committee, s.Role, s.By})
		}
	}
	for _, g := range v.GroupsOf(u) {
		for c := range model.CommitteesByGroup.Equal(v, model.Fold(g.Label())).All() {
			places = append(places, Place{c.Slug, model.AsMember, ByGroup + g.Label()})
		}
	}
	if company := model.Companies.Get(v, u.Company); company != nil && u.Kind == model.Representative {
		for c := range model.CommitteesByTier.Equal(v, model.Fold(company.Tier)).All() {
			places = append(places, Place{c.Slug, model.AsMember, ByTier + company.Tier})
		}
	}
	slices.SortStableFunc(places, func(a, b Place) int { return cmp.Compare(a.Committee, b.Committee) })
	return slices.CompactFunc(places, func(a, b Place) bool { return a.Committee == b.Committee })
}

// CommitteesOf returns the slugs of those places. It is never nil.
func (v View) CommitteesOf(u *model.Account) []string {
	slugs := []string{}
	for _, p := range v.PlacesOf(u) {
		slugs = append(slugs, p.Committee)
	}
	return slugs
}

// SitsOn reports whether the user of an account, which may be nil, sits on a committee.
func (v View) SitsOn(u *model.Account, committee string) bool {
	return slices.ContainsFunc(v.PlacesOf(u), func(p Place) bool { return p.Committee == committee })
}

// Chairs reports whether a user does so now.
func (v View) Chairs(user, committee string) bool {
	s := model.Seats.Get(v, model.SeatKey(committee, user))
	return v.StateOfSeat(s) == SeatCounts && s.Role == model.AsChair
}

// ChairsOf returns the accounts of those who chair a committee now.
func (v View) ChairsOf(committee string) (chairs []*model.Account) {
	for s := range model.ChairsOf.Equal(v, committee).All() {
		if v.StateOfSeat(s) == SeatCounts {
			chairs = append(chairs, model.AccountOf(v, s.User))
		}
	}
	return chairs
}

// GroupsLabelled returns the groups that have a label, in whatever case.
func (v View) GroupsLabelled(label string) []*model.Group {
	connection, name, _ := strings.Cut(label, ":")
	return model.GroupsByName.Equal(v, model.Scoped(model.Fold(connection), model.Fold(name)))
}

// UsersFrom returns the ids of the users in some groups, and in the companies of some tiers, members or not. One may come twice.
func (v View) UsersFrom(groups, tiers []string) (users []string) {
	for _, label := range groups {
		for _, g := range v.GroupsLabelled(label) {
			for u := range v.UsersIn(g.ID) {
				users = append(users, u.UserID)
			}
		}
	}
	for _, tier := range tiers {
		for c := range model.CompaniesByTier.Equal(v, model.Fold(tier)).All() {
			for u := range model.AccountsByCompany.Equal(v, c.Slug).All() {
				users = append(users, u.UserID)
			}
		}
	}
	return users
}

// CandidatesFor returns, in order, the ids of all who have a seat on a committee or are in one of its sources.
func (v View) CandidatesFor(c *model.Committee) []string {
	users := v.UsersFrom(c.Groups, c.Tiers)
	for s := range model.SeatsOn(v, c.Slug).All() {
		users = append(users, s.User)
	}
	slices.Sort(users)
	return slices.Compact(users)
}

// MembersOn yields those who sit on a committee.
func (v View) MembersOn(committee string) iter.Seq[*model.Account] {
	return func(yield func(*model.Account) bool) {
		if c := model.Committees.Get(v, committee); c != nil {
			for _, user := range v.CandidatesFor(c) {
				if u := model.AccountOf(v, user); v.SitsOn(u, committee) && !yield(u) {
					return
				}
			}
		}
	}
}
