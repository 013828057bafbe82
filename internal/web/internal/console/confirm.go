package console

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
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
	// routine, if set, says of an effect that the form has shown it already. A command that has no other, and no notes, is not asked about.
	routine func(access.Effect) bool
	// do is called several times, all but the last as a dry run. Whatever it leaves in Points and Cautions is part of what is confirmed.
	do func(*access.Session) error
	// then answers once the command is carried out.
	then func() error
}

// nobody is the routine of a command that is asked about as soon as it affects a user.
func nobody(access.Effect) bool { return false }

func (q *question) isRoutine(p access.Preview) bool {
	return q.routine != nil && p.Notes == nil && !slices.ContainsFunc(p.Effects, func(e access.Effect) bool { return !q.routine(e) })
}

// maxCautions is how many of the things that a command passes over are named.
const maxCautions = 10

// caution says what a command on many passes over, and why.
func caution(skipped []people.Skipped) (lines []string) {
	for _, s := range skipped[:min(len(skipped), maxCautions)] {
		lines = append(lines, cmp.Or(s.Email, "Someone without an email")+" is left out. "+page.Sentence(s.Why+remedies[s.Remedy]))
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

func isLoss(e access.Effect) bool { return e.Before.Member && !e.After.Member && e.ContinuesAs == "" }

func impactOf(effects []access.Effect) impact {
	i := impact{Total: len(effects)}
	var losses, others []access.Effect
	for _, e := range effects {
		if isLoss(e) {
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

// changedMeanwhile heads a preview that takes the place of one that was confirmed.
const changedMeanwhile = "Things have changed since your preview, so this click did nothing. Here is how it stands now."

// confirm shows what q would do, with a button that sends the same form again, and the preview's seal, to do exactly that.
func (v *visit) confirm(q *question) error {
	seal, points, cautions := access.Seal(v.field("confirmed")), slices.Clip(q.Points), slices.Clip(q.Cautions)
	agreed := func(p access.Preview) bool { return p.Seal == seal || seal == "" && q.isRoutine(p) }
	p, err := v.s.ConfirmIf(v.ctx(), agreed, func() error {
		q.Points, q.Cautions = points, cautions
		err := q.do(v.s)
		v.s.Shown(q.Title, q.Lead, q.Points, q.Cautions)
		return err
	})
	if err == nil {
		return q.then()
	}
	if !errors.Is(err, access.ErrChanged) {
		return err
	}
	if seal != "" {
		v.status, v.problem = http.StatusConflict, changedMeanwhile
	}
	fields := maps.Clone(v.form)
	fields.Del("csrf")
	fields.Del("confirmed")
	if q.Note {
		fields.Del("note")
	}
	q.Cautions = slices.Concat(p.Notes, q.Cautions)
	return v.show("confirm", q.Title, struct {
		*question
		Impact impact
		Fields url.Values
		Typed  string
		Seal   access.Seal
	}{q, impactOf(p.Effects), fields, v.field("note"), p.Seal})
}
