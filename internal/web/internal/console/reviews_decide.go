package console

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// selected is the value of a button that decides the ticked reviews, where any other is one review's id.
const selected = "selected"

// decision returns which of the buttons approve and reject was pressed, and its value.
func (v *visit) decision() (approve bool, target string, err error) {
	if v.ticked("approve") == v.ticked("reject") {
		return false, "", invalid("Choose either to approve or to reject.")
	}
	return v.ticked("approve"), v.field("approve") + v.field("reject"), nil
}

func (v *visit) approval() people.Approval {
	return people.Approval{Note: v.field("note"), Company: v.field("company"), AddDomain: v.ticked("add_domain"), TakeAddress: v.ticked("take_address")}
}

func decideReview(v *visit) error {
	approve, _, err := v.decision()
	if err != nil {
		return err
	}
	return v.decideOne(v.g.Param("id"), approve)
}

func decideInQueue(v *visit) error {
	approve, target, err := v.decision()
	if err != nil {
		return err
	}
	ids := v.form["review"]
	switch {
	case target != selected:
		ids = []string{target}
	case len(ids) == 0:
		return invalid("Tick the reviews to decide first.")
	}
	if len(ids) > 1 {
		q := v.askAboutMany(ids, approve, nil)
		q.Title, q.Button, q.Lead = verb(approve)+" "+page.Count(len(ids), "review")+"?", verb(approve), leadOf(approve)
		q.routine = v.seenIn(ids)
		return v.confirm(q)
	}
	err = v.decideOne(ids[0], approve)
	if errors.Is(err, query.ErrRefused) { // the review's own page has the choices that it needs
		v.refuse(err)
		return v.showReview(ids[0])
	}
	return err
}

// seenIn is the routine of deciding reviews that the page has named: it covers their users, unless one loses access.
func (v *visit) seenIn(ids []string) func(access.Effect) bool {
	if v.ticked("add_domain") {
		return nil
	}
	users := v.usersOf(ids)
	return func(e access.Effect) bool { return users[e.User.UserID] && !isLoss(e) }
}

func (v *visit) usersOf(reviews []string) map[string]bool {
	users := map[string]bool{}
	for _, id := range reviews {
		if r, err := people.Review(v.s, id); err == nil {
			users[r.User] = true
		}
	}
	return users
}

func (v *visit) decideOne(id string, approve bool) error {
	r, err := people.Review(v.s, id)
	if err != nil {
		return err
	}
	name := nameOf(r.Person)
	q := &question{
		Title: verb(approve) + " " + name + "?", Lead: leadOf(approve), Button: verb(approve), Danger: !approve, Note: true,
		Back: v.keeping(reviewRoute(id)), routine: v.seenIn([]string{id}),
		do: func(s *access.Session) error {
			if approve {
				return failure(people.Approve(v.ctx(), s, id, v.approval()))
			}
			return failure(people.Reject(v.ctx(), s, id, v.field("note")))
		},
		then: func() error {
			v.offerUndo([]string{id})
			return v.done(v.keeping("/reviews"), "%s %s.", pastTense(approve), name)
		},
	}
	if approve && v.ticked("add_domain") {
		company, domain := cmp.Or(v.field("company"), r.Company), string(r.Address.Domain())
		q.Title, q.Button = fmt.Sprintf("Add %s to %s and approve %s?", domain, v.companyName(company), name), "Add the domain and approve"
		v.aboutToAdd(q, company, domain)
	}
	if err = v.confirm(q); !errors.Is(err, query.ErrConflict) {
		return err
	}
	if v.s.Refresh(v.ctx()) == nil && v.decidedAlike(id, approve) { // the form was sent twice
		return q.then()
	}
	v.tell(warningCookie, v.explain(err).Message+" Your decision was not applied.") // someone else was quicker
	return v.redirect(v.keeping(reviewRoute(id)))
}

// decidedAlike reports whether the visitor has already given a review this answer.
func (v *visit) decidedAlike(id string, approve bool) bool {
	r, err := people.Review(v.s, id)
	return err == nil && r.ClosedBy == v.s.Actor() && (approve && r.State == model.Approved && !v.ticked("add_domain") || !approve && r.State == model.Rejected)
}

func verb(approve bool) string {
	if approve {
		return "Approve"
	}
	return "Reject"
}

func leadOf(approve bool) string {
	if approve {
		return "The email that was sent takes effect. No domain is added, so the next user is judged as before."
	}
	return "A user keeps access only if they have an earlier email to go back to. Any other stays out, or loses the access that they have."
}

func pastTense(approve bool) string {
	if approve {
		return "Approved"
	}
	return "Rejected"
}

func (v *visit) decideAll(s *access.Session, ids []string, approve bool) (people.Decided, error) {
	if approve {
		return people.ApproveAll(v.ctx(), s, people.Selection{IDs: ids}, v.approval())
	}
	return people.RejectAll(v.ctx(), s, people.Selection{IDs: ids}, v.field("note"))
}

// askAboutMany leaves the question's words to its caller, but for the cautions.
func (v *visit) askAboutMany(ids []string, approve bool, cautions []string) *question {
	var decided people.Decided
	q := &question{Note: true, Danger: !approve, Back: v.keeping("/reviews")}
	q.do = func(s *access.Session) (err error) {
		decided, err = v.decideAll(s, ids, approve)
		q.Cautions = slices.Concat(cautions, caution(decided.Skipped))
		return err
	}
	q.then = func() error {
		if decided.Count > 0 {
			v.offerUndo(without(ids, decided.Skipped))
		}
		return v.report(pastTense(approve), decided)
	}
	return q
}

func without(ids []string, skipped []people.Skipped) []string {
	out := map[string]bool{}
	for _, s := range skipped {
		out[s.ID] = true
	}
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return out[id] })
}

// report says what was done to many reviews. Those that were passed over get a page, since a message has no room for them.
func (v *visit) report(did string, d people.Decided) error {
	did += " " + page.Count(d.Count, "review") + "."
	if len(d.Skipped) == 0 {
		return v.done(v.keeping("/reviews"), "%s", did)
	}
	return v.show("reviews_skipped", page.Count(len(d.Skipped), "review")+" left out", struct {
		Did     string
		Skipped excerpt[people.Skipped]
	}{did, excerptOf(d.Skipped, rowsShown)})
}

// decideGroup decides a whole group, after a dry run. The form that confirms it
// lists the reviews, so that one which arrives meanwhile is not decided unseen.
func decideGroup(v *visit) error {
	if v.ticked("add") {
		v.form["approve"], v.form["add_domain"] = v.form["add"], []string{"on"}
	}
	approve, key, err := v.decision()
	if err != nil {
		return err
	}
	if !v.ticked("confirmed") {
		if err := v.listGroup(key, approve); err != nil {
			return err
		}
	}
	ids := strings.Fields(v.field("reviews"))
	if len(ids) == 0 {
		v.tell(warningCookie, "There is nothing left in that group to decide together.")
		return v.redirect(v.keeping("/reviews"))
	}
	var apart []string
	if n, _ := strconv.Atoi(v.field("apart")); n > 0 {
		apart = []string{"This leaves out " + page.Count(n, "review") +
			" about an email that is another company's, or that of someone who was suspended or rejected, or who may have left. Look at those one by one."}
	}
	q := v.askAboutMany(ids, approve, apart)
	v.describeGroup(q, key, len(ids), approve)
	return v.confirm(q)
}

// listGroup puts into the form the ids of the group's reviews, and how many it leaves out.
func (v *visit) listGroup(key string, approve bool) error {
	f := v.queueFilter()
	f.Group = key
	ids, grave, err := people.QueuedIDs(v.s, f, v.field("company"))
	if !approve {
		ids, grave = append(ids, grave...), nil
	}
	v.form.Set("reviews", strings.Join(ids, " "))
	v.form.Set("apart", strconv.Itoa(len(grave)))
	return err
}

func (v *visit) describeGroup(q *question, key string, n int, approve bool) {
	company, domain, _ := strings.Cut(key, "/")
	if v.ticked("company") {
		company = v.field("company")
	}
	which := page.Count(n, "review")
	if domain != "" {
		which += " at " + domain
	}
	q.Title, q.Button, q.Lead = verb(approve)+" "+which+"?", verb(approve), leadOf(approve)
	if approve && v.ticked("add_domain") {
		q.Title, q.Button = fmt.Sprintf("Add %s to %s and approve %s?", domain, v.companyName(company), page.Count(n, "review")), "Add the domain and approve"
		v.aboutToAdd(q, company, domain)
	}
}

func reopenReview(v *visit) error {
	r, err := people.Reopen(v.ctx(), v.s, v.g.Param("id"))
	if err != nil {
		return err
	}
	return v.done(reviewRoute(r.ID), "The review is open again. What is in effect stays until you decide it.")
}
