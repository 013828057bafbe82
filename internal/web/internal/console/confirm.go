package console

import (
	"cmp"
	"maps"
	"net/url"
	"slices"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// question is a command that is shown as a dry run before it is carried out.
type question struct {
	Title, Lead, Button string
	// Points are listed under Lead. The command may fill them and Cautions in.
	Points, Cautions []string
	// Doubts and Proof are about a domain that is to be added.
	Doubts []string
	Proof  *companies.ProofInfo
	// Danger marks a command that takes access or data away, and Note one that takes a note.
	Danger, Note bool
	// NoUsers leaves out who is affected, for a command that is not about users.
	NoUsers bool
	// Back is the route to go to without doing it.
	Back string
	do   func(*access.Session) error
	// then answers once the command is carried out.
	then func() error
}

func (q *question) carryOut(s *access.Session) error {
	if err := q.do(s); err != nil {
		return err
	}
	return q.then()
}

// maxCautions is how many of the things that a command passes over are named.
const maxCautions = 10

// caution says what a command on many passes over, and why.
func caution(skipped []people.Skipped) (lines []string) {
	for _, s := range skipped[:min(len(skipped), maxCautions)] {
		lines = append(lines, cmp.Or(s.Email, "Someone without an address")+" is left out. "+page.Sentence(s.Why+remedies[s.Remedy]))
	}
	if more := len(skipped) - len(lines); more > 0 {
		lines = append(lines, "So are "+page.Number(more)+" more.")
	}
	return lines
}

// impact sums up a dry run.
type impact struct {
	Gain, Lose, Flagged, Settled, Total int
	// Seated and Unseated count those who are members before and after, and gain or lose a committee.
	Seated, Unseated int
	// Some are the first effects, losses of access before the rest.
	Some []access.Effect
}

const maxEffectsShown = 100

func impactOf(effects []access.Effect) impact {
	i := impact{Total: len(effects)}
	var losses, others []access.Effect
	for _, e := range effects {
		if e.Before.Member && !e.After.Member && e.ContinuesAs == "" {
			losses = append(losses, e)
		} else {
			others = append(others, e)
		}
		if !e.Before.Member && e.After.Member {
			i.Gain++
		}
		lacks := func(some, others access.Standing) bool {
			return some.Member && others.Member && slices.ContainsFunc(some.Committees, func(slug string) bool { return !slices.Contains(others.Committees, slug) })
		}
		if lacks(e.After, e.Before) {
			i.Seated++
		}
		if lacks(e.Before, e.After) {
			i.Unseated++
		}
		switch before, after := e.Before.Review.Verdict != "", e.After.Review.Verdict != ""; {
		case after && !before:
			i.Flagged++
		case before && !after:
			i.Settled++
		}
	}
	i.Lose, i.Some = len(losses), slices.Concat(losses, others)[:min(len(effects), maxEffectsShown)]
	return i
}

// confirm shows what q would do, with a button that sends the same form again to do it.
func (v *visit) confirm(q *question) error {
	if v.ticked("confirmed") {
		return q.carryOut(v.s)
	}
	effects, err := v.s.Preview(q.do)
	if err != nil {
		return err
	}
	fields := maps.Clone(v.form)
	fields.Del("csrf")
	fields.Del("note")
	return v.show("confirm", q.Title, struct {
		*question
		Impact impact
		Fields url.Values
		Typed  string
	}{q, impactOf(effects), fields, v.field("note")})
}
