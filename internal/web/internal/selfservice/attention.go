package selfservice

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

// cause is what the users in one group of the list have in common.
type cause struct {
	Verdict policy.Verdict
	Why     string
}

// troubleGroup has those of a cause who are on one page. Total counts the other pages too.
type troubleGroup struct {
	// Trouble is that of its first user, whose remedy most of the others share.
	selfservice.Trouble
	Users []selfservice.Trouble
	Total int
}

func causeOf(t selfservice.Trouble) cause { return cause{t.Verdict, t.Why} }

// attentionPage lists first the group with the newest user.
func attentionPage(v *visit) error {
	troubles := v.portal.Troubles()
	places, totals := map[cause]int{}, map[cause]int{}
	for i, t := range troubles {
		if totals[causeOf(t)]++; totals[causeOf(t)] == 1 {
			places[causeOf(t)] = i
		}
	}
	slices.SortStableFunc(troubles, func(a, b selfservice.Trouble) int { return places[causeOf(a)] - places[causeOf(b)] })
	shown := partOf(v, troubles)
	var groups []troubleGroup
	for _, t := range shown.Items {
		if c := causeOf(t); groups == nil || causeOf(groups[len(groups)-1].Trouble) != c {
			groups = append(groups, troubleGroup{Trouble: t, Total: totals[c]})
		}
		last := &groups[len(groups)-1]
		last.Users = append(last.Users, t)
	}
	return v.show("attention", "Held or refused", part[troubleGroup]{groups, shown.Next})
}
