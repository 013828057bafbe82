package console

import (
	"cmp"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/policy"
)

// pictures are the charts of the association, or of one company.
type pictures struct{ Members, Turnover, Ages chart }

func (v *visit) pictures(company string) (pictures, error) {
	trend, trendErr := reports.TrendOf(v.ctx(), v.s, company)
	ages, agesErr := reports.ReviewAges(v.s, company, []time.Duration{query.Day, 3 * query.Day, 7 * query.Day, 28 * query.Day})
	if err := cmp.Or(trendErr, agesErr); err != nil {
		return pictures{}, err
	}
	axis, format := "Day (UTC)", "2 Jan"
	if trend.Monthly {
		axis, format = "Month", "Jan 2006"
	}
	members := chart{Axis: axis, Series: []series{{Colour: "accept", Name: "Members"}}}
	turnover := chart{Axis: axis, Beside: true, Series: []series{{Colour: "flag", Name: "Joined"}, {Colour: "reject", Name: "Left"}}}
	for _, p := range trend.Periods {
		members.add(p.Start.Format(format), p.Members)
		turnover.add(p.Start.Format(format), p.Joined, p.Left)
	}
	waiting := chart{Axis: "Waiting for", Every: true, Series: []series{{Colour: "hold", Name: "Reviews"}}}
	for i, label := range []string{"Under a day", "1–2 days", "3–6 days", "1–3 weeks", "Longer"} {
		waiting.add(label, ages[i])
	}
	return pictures{members.drawn(), turnover.drawn(), waiting.drawn()}, nil
}

const verdictDays = 30

func (v *visit) verdicts() (chart, error) {
	counts, err := feed.VerdictCounts(v.ctx(), v.s, verdictDays)
	verdicts := []policy.Verdict{policy.Accept, policy.Flag, policy.Hold, policy.Reject}
	c := chart{Axis: "Day (UTC)"}
	for i, name := range []string{"Accepted", "Flagged", "Held", "Refused"} {
		c.Series = append(c.Series, series{Colour: string(verdicts[i]), Name: name})
	}
	today := v.s.Roster.Now().UTC().Truncate(query.Day)
	for day := today.AddDate(0, 0, 1-verdictDays); !day.After(today); day = day.AddDate(0, 0, 1) {
		sums := make([]int, len(verdicts))
		for _, n := range counts {
			if i := slices.Index(verdicts, n.Verdict); i >= 0 && n.Day.Equal(day) {
				sums[i] += n.Count
			}
		}
		c.add(day.Format("2 Jan"), sums...)
	}
	return c.drawn(), err
}
