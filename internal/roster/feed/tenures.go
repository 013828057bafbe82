package feed

import (
	"cmp"
	"context"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// RecordTenures ends and begins the tenures of those whose company or membership the draft changed.
func RecordTenures(tx *rules.Tx) {
	base := query.View{Reader: tx.Draft.Base}
	represented := func(u *model.Account) string {
		if u.Kind != model.Representative {
			return ""
		}
		return u.Company
	}
	for before, after := range rules.ChangedUsers(tx.Draft) {
		was, is := base.IsReportedMember(before), tx.IsMember(after)
		if was && is && represented(before) == represented(after) {
			continue
		}
		if was {
			tx.Draft.Tenures = append(tx.Draft.Tenures, model.Tenure{User: before.UserID, Ended: tx.Draft.Now, Name: before.Profile.Name, Address: before.Address})
		}
		if is {
			tx.Draft.Tenures = append(tx.Draft.Tenures, model.Tenure{User: after.UserID, Company: represented(after), Began: tx.Draft.Now})
		}
	}
}

// Representatives returns the tenures of those who represented a company at any
// time on the day of date, in date's time zone. It includes the companies that
// this one has absorbed, under their own slugs. A tenure that lasts has the
// user's present name and address; an erased user's has neither.
func Representatives(ctx context.Context, s *access.Session, company string, date time.Time) ([]model.Tenure, error) {
	c, err := access.Read(s, model.Companies, "company", company, query.Itself)
	if err != nil {
		return nil, err
	}
	from := time.Date(date.Year(), date.Month(), date.Day(), 0, 0, 0, 0, date.Location())
	tenures, err := s.Roster.Store.Tenures(ctx, append([]string{c.Slug}, c.Absorbed...), from, from.AddDate(0, 0, 1))
	for i, t := range tenures {
		if u := model.AccountOf(s.View, t.User); u != nil && t.Ended.IsZero() {
			tenures[i].Name, tenures[i].Address = u.Profile.Name, u.Address
		}
	}
	return tenures, query.Unavailable(err)
}

// VerdictCounts counts the verdicts on new and changed addresses for each of
// the last days in UTC, today included. Days without any are left out, and a
// push that is refused again and again counts once.
func VerdictCounts(ctx context.Context, s *access.Session, days int) ([]model.VerdictCount, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return nil, err
	}
	since := s.Roster.Now().UTC().Truncate(query.Day).AddDate(0, 0, 1-cmp.Or(days, 1))
	counts, err := s.Roster.Store.VerdictCounts(ctx, since, []string{"user.create", "user.adopt", "user.return", "user.update", "user.reactivate", "user.refuse"})
	return counts, query.Unavailable(err)
}
