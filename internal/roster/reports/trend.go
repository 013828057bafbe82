package reports

import (
	"context"
	"slices"
	"sort"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Trend is how membership has gone.
type Trend struct {
	// Monthly is false for a history of under a month, which is told by the day.
	Monthly bool
	// Periods are oldest first, and the last is the present one.
	Periods []Period
}

// Period is a day or a month in UTC.
type Period struct {
	Start time.Time
	// Members is the count at its end.
	Members, Joined, Left int
}

// The lengths of a trend.
const (
	trendMonths = 12
	trendDays   = 30
)

// TrendOf returns that of a company's representatives, or with "" of all members. It counts back from today's members.
func TrendOf(ctx context.Context, s *access.Session, company string) (Trend, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return Trend{}, err
	}
	accounts, slugs := model.CountingAccounts(s.View), []string(nil)
	if company != "" {
		c, err := query.Find(s.View, model.Companies, "company", company)
		if err != nil {
			return Trend{}, err
		}
		slugs = append([]string{c.Slug}, c.Absorbed...)
		accounts = query.Where(model.AccountsByCompany.Equal(s.View, c.Slug).All(), func(u *model.Account) bool { return !u.Spare && u.Kind == model.Representative })
	}
	today := s.Roster.Now().UTC().Truncate(query.Day)
	firstMonth, firstDay := today.AddDate(0, 0, 1-today.Day()).AddDate(0, 1-trendMonths, 0), today.AddDate(0, 0, 1-trendDays)
	days, err := s.Roster.Store.Turnover(ctx, slugs, firstMonth)
	if err != nil {
		return Trend{}, query.Unavailable(err)
	}
	t := Trend{Monthly: slices.ContainsFunc(days, func(d model.Turnover) bool { return d.Day.Before(firstDay) })}
	start, months, step := firstDay, 0, 1
	if t.Monthly {
		start, months, step = firstMonth, 1, 0
	}
	for ; !start.After(today); start = start.AddDate(0, months, step) {
		t.Periods = append(t.Periods, Period{Start: start})
	}
	for _, d := range days {
		p := &t.Periods[max(sort.Search(len(t.Periods), func(i int) bool { return t.Periods[i].Start.After(d.Day) })-1, 0)]
		p.Joined, p.Left = p.Joined+d.Joined, p.Left+d.Left
	}
	members := 0
	for range query.Where(accounts, s.View.IsMember) {
		members++
	}
	for i, p := range slices.Backward(t.Periods) {
		t.Periods[i].Members = members
		members = max(members-p.Joined+p.Left, 0)
	}
	// Retention has deleted the leavers of earlier periods.
	kept := query.Cutoff(today, s.View.Settings().TermDays)
	for len(t.Periods) > 1 && t.Periods[0].Start.Before(kept) {
		t.Periods = t.Periods[1:]
	}
	return t, nil
}

// ReviewAges counts the open reviews, of a company or with "" of all, that are younger than each of some ages but
// not than the one before. The last count is of the rest.
func ReviewAges(s *access.Session, company string, ages []time.Duration) ([]int, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return nil, err
	}
	counts, now := make([]int, len(ages)+1), s.Roster.Now()
	for r := range model.ReviewsByState.Equal(s.View, string(model.Open)).All() {
		if query.Matches(company, r.Company) {
			counts[sort.Search(len(ages), func(i int) bool { return now.Sub(r.Opened) < ages[i] })]++
		}
	}
	return counts, nil
}
