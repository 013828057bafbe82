package console

import (
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// namesakesShown is how many users a refusal offers to choose from.
const namesakesShown = 5

// userCalled returns the user whom an admin means by an email, a username, an id, or a name that only one has.
// A name is matched as a search is, so the form must have a preview that names the user.
func (v *visit) userCalled(typed string) (people.Info, error) {
	if a, err := policy.ParseAddress(typed); err == nil {
		holder := model.AccountByAddress.Get(v.s.View, string(a))
		if holder == nil {
			return people.Info{}, invalid("No user has the email " + typed + ". Add them under Users first, or decide their review.")
		}
		typed = holder.UserID
	}
	if u, err := people.Get(v.s, typed); err == nil {
		return u, nil
	}
	found, err := people.List(v.s, people.Filter{Search: typed}, query.Paging{Limit: namesakesShown})
	switch {
	case err != nil:
		return people.Info{}, err
	case strings.TrimSpace(typed) == "" || len(found.Items) == 0:
		return people.Info{}, invalid("No user has the name or username “" + typed + "”.")
	case len(found.Items) == 1:
		return found.Items[0], nil
	}
	var emails []string
	for _, u := range found.Items {
		if u.Address != "" {
			emails = append(emails, string(u.Address))
		} else {
			emails = append(emails, u.Username)
		}
	}
	return people.Info{}, invalid("Several users match “" + typed + "”. Enter the email or username of the one that you mean, such as " + strings.Join(emails, " or ") + ".")
}
