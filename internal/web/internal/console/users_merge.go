package console

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func duplicatesPage(v *visit) error {
	found, err := people.Duplicates(v.s, people.DuplicateFilter{User: v.query("user"), Company: v.query("company")}, v.paging())
	if err != nil {
		return err
	}
	return v.show("duplicates", "Likely duplicates", found)
}

func dismissDuplicate(v *visit) error {
	if err := people.DismissDuplicate(v.ctx(), v.s, people.Dismissal{User: v.field("user"), Other: v.field("into")}); err != nil {
		return err
	}
	return v.done("/duplicates", "These two won't be suggested again.")
}

// candidate finds the user in a form's field, by id, username or address.
func (v *visit) candidate(field string) (people.Candidate, error) {
	id := v.field(field)
	if strings.Contains(id, "@") {
		found, err := people.List(v.s, people.Filter{Email: id}, v.paging())
		if err != nil {
			return people.Candidate{}, err
		}
		if len(found.Items) == 0 {
			return people.Candidate{}, invalid("No user has that email. Check it, or enter the id or the username.")
		}
		if len(found.Items) > 1 {
			return people.Candidate{}, invalid(fmt.Sprintf("%s have that email. Enter the id or the username instead.", query.CountOf(len(found.Items), "user")))
		}
		id = found.Items[0].ID
	}
	return people.FindCandidate(v.s, id)
}

func calledBy(c people.Candidate) string {
	if c.Name != "" && c.Email != "" && c.Name != string(c.Email) {
		return fmt.Sprintf("%s (%s)", c.Name, c.Email)
	}
	return cmp.Or(c.Name, string(c.Email), c.Username)
}

func mergeUsers(v *visit) error {
	if err := v.s.Require(access.ManageUsers); err != nil {
		return err
	}
	from, fromErr := v.candidate("user")
	into, intoErr := v.candidate("into")
	if err := cmp.Or(fromErr, intoErr); err != nil {
		return err
	}
	q := &question{
		Title:  fmt.Sprintf("Merge %s into %s?", calledBy(from), calledBy(into)),
		Lead:   "They become one user, with the history of both, and a suspension of either holds. This can't be undone.",
		Button: "Merge the users", Danger: true, Back: "/duplicates",
		Points: []string{
			fmt.Sprintf("%s keeps their id, the username %s, and their directory entry with its password.", calledBy(into), into.Username),
			fmt.Sprintf("The id of %s leads to them from now on, and the directory entry %s is taken out of use.", calledBy(from), from.Username),
		},
		then: func() error { return v.done(userRoute(into.ID), "Merged the users.") },
	}
	if from.ID == into.ID {
		q.Title, q.Lead = "Have another account count for "+calledBy(into)+"?", "The account that counts now becomes spare, or is dropped if no identity provider manages it."
		q.Button, q.Back, q.Points = "Switch accounts", userRoute(into.ID), nil
		q.then = func() error { return v.done(userRoute(into.ID), "Saved.") }
	}
	q.do = func(s *access.Session) error {
		u, err := people.Merge(v.ctx(), s, from.ID, people.Merger{Into: into.ID, Account: v.field("account")})
		if err != nil {
			return err
		}
		// What is confirmed is what was shown, whatever an IdP does meanwhile.
		v.form.Set("user", from.ID)
		v.form.Set("into", into.ID)
		v.form.Set("account", u.SCIMID)
		q.Points = append(q.Points, "The account that counts: "+people.DescribeAccount(u.Account)+".", "Their state afterwards: "+string(u.State)+".")
		return nil
	}
	err := v.confirm(q)
	if err == nil || query.RefusalIn(err).Remedy != query.RemedyChooseAccount || from.ID == into.ID {
		return err
	}
	var accounts []*model.Account
	for _, id := range []string{into.ID, from.ID} {
		r, _ := people.GetRecord(v.s, id) // a deleted user has none
		accounts = append(accounts, r.Accounts...)
	}
	return v.show("merge", "Which account shall count?", struct {
		User, Into string
		Accounts   []*model.Account
	}{from.ID, into.ID, accounts})
}
