package people

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Merger is an admin's word that two users are one person.
type Merger struct {
	Into    string `json:"into" doc:"the id of the user who goes on, with their username and directory entry"`
	Account string `json:"account,omitempty" doc:"the id of the account that shall count; by default the one that an IdP manages"`
}

// Merge makes one user of two, and returns the survivor. One of them may have been deleted.
// Merging a user into themselves changes only which of their accounts counts.
func Merge(ctx context.Context, s *access.Session, id string, m Merger) (Info, error) {
	err := s.Do(ctx, access.ManageUsers, func(tx *rules.Tx) error {
		if m.Into == "" {
			return query.InField("into", query.Fail(query.ErrInvalid, "say which user to merge this one into"))
		}
		from, into := tx.UserMeant(id), tx.UserMeant(m.Into)
		users := slices.Compact([]string{into, from})
		for _, user := range users {
			if err := checkMergeable(tx.View, user); user == into && errors.Is(err, query.ErrNotFound) {
				return query.InField("into", err)
			} else if err != nil {
				return err
			}
		}
		counting, err := chooseAccount(tx.View, users, m.Account)
		if err != nil || from == into && !counting.Spare {
			return err
		}
		tx.Unite(from, into, counting.SCIMID)
		u, detail := model.AccountOf(tx, into), "the account "+counting.SCIMID+" counts"
		if from != into {
			detail = "the user " + from + " was merged into this one, and " + detail
		}
		tx.AuditUser("user.merge", u, policy.Outcome{}, detail)
		return nil
	})
	if err != nil {
		return Info{}, err
	}
	return Get(s, m.Into)
}

// findOrDeleted is FindUser, except that a deleted user has no account and no error.
func findOrDeleted(v query.View, user string) (*model.Account, error) {
	if !model.UserOf(v, user).Deleted.IsZero() {
		return nil, nil
	}
	return v.FindUser(user)
}

// checkMergeable refuses an unknown user, and one of whom it is unclear who they are.
func checkMergeable(v query.View, user string) error {
	u, err := findOrDeleted(v, user)
	if u != nil && rules.MayBeAnother(v, u) {
		return query.Refuse(policy.OtherPerson, "The IdP gave the account of the user %s to what may be another person. "+
			"Say in their review whether it is, and merge afterwards. If they are inactive, making them active opens that review.", user)
	}
	return err
}

// chooseAccount returns the account that is to count for some users, of whom the survivor is the first.
func chooseAccount(v query.View, users []string, chosen string) (*model.Account, error) {
	var all []*model.Account
	for _, user := range users {
		all = append(all, model.AccountsOf(v, user)...)
	}
	ask := func(code query.Code, why string) error {
		described := make([]string, len(all))
		for i, u := range all {
			described[i] = fmt.Sprintf("%s (%s)", u.SCIMID, DescribeAccount(u))
		}
		return query.WithRemedy(query.RemedyChooseAccount, query.InField("account", query.Fail(code, "%s. The accounts are %s", why, strings.Join(described, " and "))))
	}
	named := slices.IndexFunc(all, func(u *model.Account) bool { return u.SCIMID == chosen })
	switch {
	case all == nil:
		return nil, query.Fail(query.ErrConflict, "a merge needs one user who has not been deleted")
	case named >= 0:
		return all[named], nil
	case chosen != "":
		return nil, ask(query.ErrInvalid, fmt.Sprintf("%.80q is not an account of these users", chosen))
	case len(users) == 1 && len(all) == 1:
		return nil, query.Fail(query.ErrConflict, "these are one user already")
	case len(users) == 1:
		return nil, ask(query.ErrConflict, "these are one user already")
	}
	counting := slices.Collect(query.Where(slices.Values(all), func(u *model.Account) bool { return !u.Spare }))
	slices.SortStableFunc(counting, func(a, b *model.Account) int { return cmp.Compare(precedence(v, a), precedence(v, b)) })
	first, last := counting[0], counting[len(counting)-1]
	waits, out := first.Connection == "" && first.Admission == model.Pending, v.IsDormant(last) || query.IsDeclined(last)
	switch {
	case waits && model.SameAccount(first, last):
		return nil, ask(query.ErrConflict, "one of these users was deleted, and comes back if the other's account counts")
	case model.SameAccount(first, last):
	case waits && out && query.Matches(first.Company, last.Company):
		return last, nil // a signup that waits must not undo a departure or a rejection
	case waits && out:
		return nil, ask(query.ErrConflict, "one of these users has left or was rejected, and the other waits to join another company")
	case out && first.Admission == model.Pending && v.WasRejected(first.UserID):
		return nil, ask(query.ErrConflict, "one of these users has left and the other was rejected, but they may come back if the rejected account counts")
	case last.Connection != "" && last.Active == first.Active:
		return nil, ask(query.ErrConflict, "an IdP manages each of these users, and only one account can count")
	case last.Kind == model.Administrator && first.Kind != model.Administrator && v.IsMember(last):
		return nil, ask(query.ErrConflict, "one of these users is an administrator, and stays one only if that account counts")
	}
	return first, nil
}

// precedence is lowest for the account that counts by default.
func precedence(v query.View, u *model.Account) int {
	managed := u.Connection != ""
	return slices.Index([]bool{managed && u.Active, managed, v.IsIn(u), u.Active, true}, true)
}

// DescribeAccount tells one of a user's accounts from the others.
func DescribeAccount(u *model.Account) string {
	parts := []string{string(u.Wanted), string(u.Kind), u.Company, "no IdP", "active"}
	if u.Connection != "" {
		parts[3] = "from " + u.Connection
	}
	if !u.Active {
		parts[4] = "inactive"
	}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}

// AlertSpareReactivated is raised when an IdP reactivates a spare account, which gives no access. It ends when that account
// counts, or is deactivated or deleted.
//
// Its subject is the account's id.
const AlertSpareReactivated model.AlertKind = "spare_reactivated"

// WatchSpareAccounts raises that alert, and ends it once the account counts, is inactive or is gone.
func WatchSpareAccounts(tx *rules.Tx) {
	for before, after := range model.Accounts.Changed(tx.Draft) {
		switch {
		case before == nil || !before.Spare:
		case after == nil || !after.Spare || !after.Active:
			tx.ClearAlert(AlertSpareReactivated, before.SCIMID)
		case !before.Active:
			tx.RaiseAlert(model.Alert{
				Kind: AlertSpareReactivated, Subject: after.SCIMID, Company: after.Company, Connection: after.Connection, Users: []string{after.UserID},
				Message: after.Connection + " reactivated a spare account, which gives no access while another of the user's accounts counts. " +
					"If the user has gone back to that employer, have this account count. If it has passed to somebody else, have the IdP delete it and create a new one.",
			})
		}
	}
}
