package reports

import (
	"fmt"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// The kinds of finding about a change of IdP, which are listed last.
const (
	// FindingTwoIdPs means that one connection manages some users and a second has sent them too, as during a change of IdP.
	FindingTwoIdPs FindingKind = "two_idps"
	// FindingHandover means that the new IdP has yet to send some released users or groups. It gives the day on which their access
	// ends.
	FindingHandover FindingKind = "handover"
)

// twoIdPs finds the users whom one connection manages, and a second has sent too.
func twoIdPs(v query.View) (found []Finding) {
	type overlap struct{ company, first, second string }
	var order []overlap
	users := map[overlap][]string{}
	for twin := range model.Accounts.All(v) {
		if twin.Admission != model.Pending || twin.Spare {
			continue
		}
		if u := rules.SentTwice(v, twin); u != nil {
			o := overlap{u.Company, u.Connection, twin.Connection}
			if users[o] == nil {
				order = append(order, o)
			}
			users[o] = append(users[o], u.UserID)
		}
	}
	for _, o := range order {
		found = append(found, Finding{Kind: FindingTwoIdPs, Company: o.company, Connection: o.second, Users: users[o], Message: fmt.Sprintf(
			"%[1]s has sent %[2]s whom %[3]s manages, and nothing that it says of them counts. If it replaces %[3]s, retire that and release its users: each is then one user, whom %[1]s manages.",
			o.second, query.CountOf(len(users[o]), "user"), o.first)})
	}
	return found
}

// handovers finds the released users who will be deactivated, and the groups that will be emptied.
func handovers(v query.View) (found []Finding) {
	for h := range model.Handovers.All(v) {
		f := Finding{Kind: FindingHandover, Company: v.Successor(h.Company), Connection: h.Successor, Message: provision.DescribeHandover(v, h)}
		for u := range model.AccountsByHandover.Equal(v, h.ID).All() {
			f.Users = append(f.Users, u.UserID)
		}
		if provision.HasWork(v, h) {
			found = append(found, f)
		}
	}
	return found
}
