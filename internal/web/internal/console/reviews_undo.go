package console

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// decidedCookie has one of the reviews that the browser decided last.
const decidedCookie = "decided"

// offerUndo has the queue offer to undo the decision on some reviews, in place of any earlier one.
func (v *visit) offerUndo(ids []string) {
	for _, id := range ids {
		if r, err := people.Review(v.s, id); err == nil && r.Prior != nil {
			v.Site.SetCookie(v.g, decidedCookie, id, people.UndoWithin)
			return
		}
	}
	v.Site.SetCookie(v.g, decidedCookie, "", -time.Second)
}

// decision is one that can be undone, by the id of any of its reviews.
type decision struct{ Review, Words string }

// LastDecision is nil if the visitor has nothing to undo.
func (w view) LastDecision() *decision {
	id := w.v.Site.Cookie(w.v.g, decidedCookie)
	r, _ := people.Review(w.v.s, id) // DecidedWith fails for the same
	ids, err := people.DecidedWith(w.v.s, id)
	if err != nil || r.ClosedBy != w.v.s.Actor() {
		return nil
	}
	d := &decision{id, "the rejection of " + nameOf(r.Person)}
	if r.State == model.Approved {
		d.Words = "the approval of " + nameOf(r.Person)
	}
	if len(ids) > 1 {
		d.Words += " and " + page.Number(len(ids)-1) + " more"
	}
	return d
}

// undoDecision takes one click, unless it affects others than the users whom the decision was about.
func undoDecision(v *visit) error {
	id := v.g.Param("id")
	ids, err := people.DecidedWith(v.s, id)
	if err != nil {
		return err
	}
	var undone people.Decided
	users := v.usersOf(ids)
	return v.confirm(&question{
		Title: "Undo this decision?", Lead: "The reviews are open again, and their users stand as they did before.", Button: "Undo", Back: v.keeping("/reviews"),
		routine: func(e access.Effect) bool { return users[e.User.UserID] },
		do: func(s *access.Session) (err error) {
			undone, err = people.Undo(v.ctx(), s, id)
			return err
		},
		then: func() error { return v.report("Undid the decision on", undone) },
	})
}
