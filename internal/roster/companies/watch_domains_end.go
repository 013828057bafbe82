package companies

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// FollowNewDomains ends the alert about a new domain when the draft deals with the last of its users.
func FollowNewDomains(tx *rules.Tx) {
	if !model.AlertsByKind.Equal(tx, string(AlertNewDomain)).Exceeds(0) {
		return
	}
	seen := map[string]bool{}
	for before := range model.Accounts.Changed(tx.Draft) {
		if before == nil {
			continue
		}
		topic := (&model.Tally{Kind: AlertNewDomain, Company: before.Company, Domain: before.Wanted.Domain()}).Key()
		if a := model.AlertByTopic.Get(tx, topic); a != nil && !seen[topic] {
			seen[topic] = true
			endIfSpent(tx, a)
		}
	}
}

// EndSpentDomainAlerts also ends those whose refusals or company have gone.
func EndSpentDomainAlerts(tx *rules.Tx) error {
	for a := range model.AlertsByKind.Equal(tx, string(AlertNewDomain)).All() {
		endIfSpent(tx, a)
	}
	return nil
}

func endIfSpent(tx *rules.Tx, a *model.Alert) {
	wants := func(u *model.Account) bool {
		return u.Company == a.Company && u.Wanted.Domain() == a.Domain && u.Kind == model.Representative && u.Active && query.DecisionOn(u, u.Wanted) == nil
	}
	refused := func(r *model.Refusal) bool { return r.Company == a.Company && r.Address.Domain() == a.Domain }
	gone := a.Company != "" && !query.OwnsDomains(tx.CompanyStatus(a.Company))
	if gone || !query.Exists(query.Where(model.AccountsByDomain.Equal(tx, model.DomainPath(a.Domain)).All(), wants)) && !query.Exists(query.Where(model.Refusals.All(tx), refused)) {
		tx.EndAlert(a, "alert.clear")
	}
}
