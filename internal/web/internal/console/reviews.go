package console

import (
	"cmp"
	"slices"

	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

// How much of the queue one page has.
const (
	groupsShown  = 20
	reviewsShown = 5
	// reviewsOfOneGroup is for a group that has the page to itself.
	reviewsOfOneGroup = 100
)

func (v *visit) queueFilter() people.QueueFilter {
	return people.QueueFilter{
		Search: v.query("q"), Company: v.query("company"), Group: v.query("group"),
		Verdict: policy.Verdict(v.query("verdict")), Reason: policy.Reason(v.query("reason")),
	}
}

// reviewGroup is a group of reviews with what is said once above its reviews.
type reviewGroup struct {
	*people.ReviewGroup
	// Why is empty if no two of its reviews share theirs.
	Why   string
	Hints []companies.Hint
}

// Doubtful reports whether adding the domain should not be suggested: one person is no evidence for it, and some hints speak against it.
func (p reviewGroup) Doubtful() bool {
	return p.Len() == 1 || slices.ContainsFunc(p.Hints, func(h companies.Hint) bool {
		return h.Kind == companies.HintTypo || h.Kind == companies.HintPublicProvider
	})
}

func reviewGroupOf(p *people.ReviewGroup) reviewGroup {
	shown, seen := reviewGroup{ReviewGroup: p}, map[string]int{}
	for _, r := range p.Reviews {
		if seen[r.Why]++; seen[r.Why] > seen[shown.Why] && (seen[r.Why] > 1 || len(p.Reviews) == 1) {
			shown.Why = r.Why
		}
		if shown.Hints == nil {
			shown.Hints = r.Hints
		}
	}
	return shown
}

func queuePage(v *visit) error {
	f := v.queueFilter()
	groups, reviews := people.Window{From: v.from(), Size: groupsShown}, people.Window{Size: reviewsShown}
	if f.Group != "" {
		groups, reviews = people.Window{Size: 1}, people.Window{From: v.from(), Size: reviewsOfOneGroup}
	}
	q, err := people.ReviewQueue(v.s, f, groups, reviews)
	if err != nil {
		return err
	}
	p := v.pager("/reviews", groups, q.TotalGroups, "group")
	if f.Group != "" {
		p = v.pager("/reviews", reviews, q.TotalReviews, "review")
	}
	// Deciding the last of a page or of a group leads on to what is left.
	switch {
	case v.problem != "":
	case v.from() > 0 && v.from() >= p.Total:
		return v.redirect(v.keeping("/reviews", "from", ""))
	case f.Group != "" && p.Total == 0 && f.Search == "":
		return v.redirect(v.keeping("/reviews", "group", ""))
	}
	var shown []reviewGroup
	for _, p := range q.Groups {
		shown = append(shown, reviewGroupOf(p))
	}
	return v.show("queue", "Reviews", struct {
		Groups []reviewGroup
		Total  int
		Pager  pager
	}{shown, q.TotalReviews, p})
}

func closedReviewsPage(v *visit) error {
	w := people.Window{From: v.from(), Size: pageSize}
	reviews, total, err := people.ClosedReviews(v.s, v.queueFilter(), w)
	if err != nil {
		return err
	}
	return v.show("reviews_closed", "Reviews", struct {
		Reviews []people.ReviewInfo
		Pager   pager
	}{reviews, v.pager("/reviews/closed", w, total, "review")})
}

func reviewRoute(id string) string { return "/reviews/" + id }

func reviewPage(v *visit) error { return v.showReview(v.g.Param("id")) }

func (v *visit) showReview(id string) error {
	r, reviewErr := people.Review(v.s, id)
	choices, choicesErr := people.ReviewChoices(v.s, id)
	if err := cmp.Or(reviewErr, choicesErr); err != nil {
		return err
	}
	now, _ := people.Get(v.s, r.User) // zero for one who was deleted
	return v.show("review", nameOf(r.Person), struct {
		people.ReviewInfo
		Now     people.Info
		Choices people.Choices
	}{r, now, choices})
}
