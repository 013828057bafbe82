package access

import (
	"reflect"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Standing is what is in effect for a user. It is zero for one who doesn't exist.
type Standing struct {
	Member  bool
	Company string
	Address policy.Address
	// Unlisted is set for a member who represents a company that doesn't own their address.
	Unlisted bool
	// Review is the verdict of the open review, if there is one.
	Review policy.Outcome
	// Committees has the slugs of those that they sit on, and Chairs of those that they chair.
	Committees, Chairs []string
}

// Effect is what commands would do to one user.
type Effect struct {
	User          *model.Account
	Before, After Standing
	// ContinuesAs is the member whom the user would be merged into. Their own id ends, but not their access.
	ContinuesAs string
}

// Preview is Rehearse for a caller who needs only the effects. It calls f with a session of its own.
func (s *Session) Preview(f func(*Session) error) ([]Effect, error) {
	dry := *s
	p, err := dry.Rehearse(func() error { return f(&dry) })
	return p.Effects, err
}

// EffectsOn returns those of some users whose standing differs between two views. It is never nil.
func EffectsOn(ids []string, from, to query.View) []Effect {
	effects := []Effect{}
	for _, id := range ids {
		before, after := model.AccountOf(from, id), model.AccountOf(to, id)
		e := Effect{User: query.Either(before, after), Before: inEffect(from, before), After: inEffect(to, after)}
		if after == nil && to.IsMember(model.AccountOf(to, to.Survivor(id))) {
			e.ContinuesAs = to.Survivor(id)
		}
		if !reflect.DeepEqual(e.Before, e.After) {
			effects = append(effects, e)
		}
	}
	return effects
}

// UsersAtStake returns the ids of those whose standing a draft may change, in order.
// At most levels a change of domains leaves their records as they are.
func UsersAtStake(d *model.Draft) []string {
	ids := slices.Concat(rules.AffectedUsers(d), rules.SeatedSingly(d), rules.SeatedInBulk(d))
	for before, after := range model.Reviews.Changed(d) {
		ids = append(ids, query.Either(before, after).User)
	}
	for before, after := range model.Domains.Changed(d) {
		for u := range model.AccountsByDomain.Prefix(d, model.DomainPath(query.Either(before, after).Domain)).All() {
			ids = append(ids, u.UserID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func inEffect(v query.View, u *model.Account) Standing {
	if u == nil {
		return Standing{}
	}
	s := Standing{Member: v.IsMember(u), Company: u.Company, Address: u.Address}
	s.Unlisted = v.Represents(u) != "" && u.Address != "" && !query.ListedBy(v.Owners(u.Address.Domain()), u.Company)
	if r := v.ReviewOf(u); r != nil {
		s.Review = r.Outcome
	}
	for _, p := range v.PlacesOf(u) {
		if s.Committees = append(s.Committees, p.Committee); p.Role == model.AsChair {
			s.Chairs = append(s.Chairs, p.Committee)
		}
	}
	return s
}

// Sketch runs f on a draft of what the session sees, and drops that. Nothing follows from it.
func (s *Session) Sketch(f func(*rules.Tx) error) error {
	_, _, err := s.Roster.engine.Try(s.state, func(d *model.Draft) error { return f(rules.NewTx(d, s.Holder)) })
	return err
}
