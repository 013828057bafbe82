package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

func (v *visit) userFilter() people.Filter {
	return people.Filter{
		Search: v.query("q"), Company: v.query("company"), Connection: v.query("connection"), ReleasedBy: v.query("released_by"),
		Kind: model.Kind(v.query("kind")), State: query.UserState(v.query("state")),
	}
}

func usersPage(v *visit) error {
	found, err := people.List(v.s, v.userFilter(), v.paging())
	if err != nil {
		return err
	}
	return v.show("users", "Users", found)
}

func newUserPage(v *visit) error { return v.adminPage("user_new", "Add a user") }

func (v *visit) userChange() people.Change {
	return people.Change{
		Name: changed[string](v, "name"), Email: changed[string](v, "email"), Company: changed[string](v, "company"),
		Kind: changed[model.Kind](v, "kind"), TakeAddress: v.ticked("take_address"),
	}
}

func userRoute(id string) string { return "/users/" + id }

func addUser(v *visit) error {
	var added people.Info
	return v.confirm(&question{
		Title: "Add " + cmp.Or(v.field("name"), v.field("email")) + "?", Lead: "A user whom an admin adds is admitted at once.", Button: "Add the user", Back: "/users",
		routine: func(e access.Effect) bool { return e.User.UserID == added.ID },
		do: func(s *access.Session) (err error) {
			added, err = people.Add(v.ctx(), s, v.userChange())
			return err
		},
		then: func() error { return v.done(userRoute(added.ID), "Added %s.", nameOf(added.Account)) },
	})
}

// user returns the one in the request's path.
func (v *visit) user() (people.Info, error) { return people.Get(v.s, v.g.Param("id")) }

func userPage(v *visit) error {
	u, err := people.GetRecord(v.s, v.g.Param("id"))
	if err != nil {
		return err
	}
	reviews, reviewsErr := people.Reviews(v.s, people.ReviewFilter{User: u.ID}, everything)
	history, historyErr := reports.Audit(v.ctx(), v.s, model.EventQuery{User: u.ID}, query.Paging{Limit: 15})
	duplicates, duplicatesErr := people.Duplicates(v.s, people.DuplicateFilter{User: u.ID}, query.Paging{Limit: 1})
	story, storyErr := reports.StoryOf(v.ctx(), v.s, u.ID)
	if err := cmp.Or(reviewsErr, historyErr, duplicatesErr, storyErr); err != nil {
		return err
	}
	slices.Reverse(reviews.Items)
	var document bytes.Buffer
	if u.Asserted != nil {
		if err := json.Indent(&document, u.Asserted.Document.Bytes(), "", "  "); err != nil {
			return fmt.Errorf("the document of the user %s: %w", u.ID, err)
		}
	}
	return v.show("user", nameOf(u.Account), struct {
		people.Record
		Duplicates []people.Duplicate
		Document   string
		Reviews    []people.ReviewInfo
		Events     query.Page[reports.Event]
		Story      reports.Story
		Seats      []committees.Seat
	}{u, duplicates.Items, document.String(), reviews.Items, history, story, committees.SeatsOf(v.s.View, u.ID)})
}

func editUser(v *visit) error {
	u, err := v.user()
	if err != nil {
		return err
	}
	change := v.userChange()
	q := v.warnedEdit(u, change)
	q.Title, q.Button = "Save these changes to "+nameOf(u.Account)+"?", "Save"
	q.Lead = "They keep their id. If their connection doesn't serve their company from now on, it loses them, and that company's own can take them over."
	if change.Company == nil && change.Kind == nil && !change.TakeAddress {
		q.Lead = "What an admin enters takes effect at once."
		q.routine = func(e access.Effect) bool { return e.User.UserID == u.ID && e.Before.Member == e.After.Member }
	}
	return v.confirm(q)
}

func (v *visit) userEdit(u people.Info, change people.Change) *question {
	return &question{
		Back: userRoute(u.ID),
		do:   func(s *access.Session) error { return failure(people.Edit(v.ctx(), s, u.ID, change)) },
		then: func() error { return v.done(userRoute(u.ID), "Saved.") },
	}
}

// warnedEdit is userEdit for a change that is confirmed first. One that needs the admin's word on the user's
// address says why, and confirming it gives that word: for the warning that was shown, and no other.
func (v *visit) warnedEdit(u people.Info, change people.Change) *question {
	q := v.userEdit(u, change)
	if change.Email != nil {
		return q
	}
	refusal, ok := errors.AsType[*query.Error](failure(v.s.Preview(q.do)))
	if !ok || refusal.Remedy != query.RemedyGiveEmail {
		return q
	}
	warning := refusal.Message + ", or confirm here that they shall have " + cmp.Or(string(u.Wanted), "no email") + "."
	if change.Email = &u.Email; u.Wanted == "" {
		change.Email = new("") // what their IdP sent would be refused as invalid
	}
	q = v.userEdit(u, change)
	q.Cautions = []string{warning}
	return q
}

// standings are the changes of a user's standing that one button makes.
var standings = map[string]struct {
	change     people.Change
	verb, lead string
	danger     bool
}{
	"suspend":    {people.Change{Suspended: new(true)}, "Suspend", "They lose access until an admin lifts the suspension. Their identity provider can't lift it, not even by creating them anew.", true},
	"unsuspend":  {people.Change{Suspended: new(false)}, "Reinstate", "This lifts the suspension.", false},
	"deactivate": {people.Change{Active: new(false)}, "Deactivate", "They lose access, and their email becomes free. This is for someone who has left. Their company can undo it, so to keep someone out, suspend them.", true},
	"keep":       {people.Change{Kept: new(true)}, "Keep", "They stay although the new identity provider never sends them. Only an admin or their company's contact will end their access.", false},
	"unkeep":     {people.Change{Kept: new(false)}, "Stop keeping", "They are deactivated in 30 days, unless the new identity provider sends them.", false},
	"reactivate": {people.Change{Active: new(true)}, "Reactivate", "This admits them again, with the email that they had.", false},
}

func changeStanding(v *visit) error {
	u, err := v.user()
	if err != nil {
		return err
	}
	to, ok := standings[v.field("to")]
	if !ok {
		return invalid("Choose what to change.")
	}
	q := v.warnedEdit(u, to.change)
	q.Title, q.Lead, q.Button, q.Danger = to.verb+" "+nameOf(u.Account)+"?", to.lead, to.verb, to.danger
	return v.confirm(q)
}

func deleteUser(v *visit) error {
	u, err := v.user()
	if err != nil {
		return err
	}
	return v.confirm(&question{
		Title: "Delete " + nameOf(u.Account) + "?", Lead: "This can't be undone. Their closed reviews stay on record.",
		Button: "Delete", Danger: true, Back: userRoute(u.ID),
		do:   func(s *access.Session) error { return people.Delete(v.ctx(), s, u.ID) },
		then: func() error { return v.done("/users", "Deleted %s.", nameOf(u.Account)) },
	})
}
