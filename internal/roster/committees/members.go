package committees

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Sitting is one with its user.
type Sitting struct {
	*model.Sitting
	Holder query.Known
}

// MemberFilter selects who sits, or sat.
type MemberFilter struct {
	Date   time.Time `json:"date,omitzero" doc:"who sat on it at any time of this date in UTC, or of this time's day in its own zone; by default who does now"`
	Search string    `json:"search,omitempty" doc:"a part of their name or address, or of their company's name"`
}

// Members lists those who sit on a committee, the longest first. On a past date a user comes once for each role and company that they had.
func Members(s *access.Session, slug string, f MemberFilter, paging query.Paging) (query.Page[Sitting], error) {
	if _, err := Get(s, slug); err != nil {
		return query.Page[Sitting]{}, err
	}
	return MembersIn(s.View, slug, f, paging), nil
}

// MembersIn is Members with no check.
func MembersIn(v query.View, slug string, f MemberFilter, paging query.Paging) query.Page[Sitting] {
	from, has := time.Date(f.Date.Year(), f.Date.Month(), f.Date.Day(), 0, 0, 0, 0, f.Date.Location()), query.Searcher(f.Search)
	found := query.Where(model.SittingsByCommittee.Equal(v, slug).After(paging.After), func(s *model.Sitting) bool {
		if f.Date.IsZero() && (!s.Until.IsZero() || !v.SitsOn(model.AccountOf(v, s.User), slug)) ||
			!f.Date.IsZero() && (!s.From.Before(from.AddDate(0, 0, 1)) || query.IsPast(s.Until, from)) {
			return false
		}
		who := v.Known(s.User)
		return has(who.Name, string(who.Email), v.CompanyName(s.Company))
	})
	return query.PageOf(paging, found, model.Sittings.Key, func(s *model.Sitting) Sitting { return Sitting{s, v.Known(s.User)} })
}
