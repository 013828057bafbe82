package feed

import (
	"slices"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

func TestEveryReasonIsPutInWords(t *testing.T) {
	v, u := query.View{Reader: model.Empty()}, &model.Account{Company: "acme", Wanted: "ana@acme.example"}
	// A contact hears of these from AdviseContact itself, or they hold nobody.
	elsewhere := []policy.Reason{policy.UnlistedDomain, policy.NoAddress, policy.OtherCompany, policy.NoCompany, policy.OverCap, policy.HasIdP, policy.Ambiguous}
	for _, r := range policy.Reasons() {
		if rules.Explain(v, u, u.Wanted, r) == string(r) {
			t.Errorf("rules.Explain has no sentence for %s", r)
		}
		if adviseAdmin(v, Waiter{Company: u.Company, Address: u.Wanted, Outcome: policy.Outcome{Reason: r}}).Remedy == "" {
			t.Errorf("adminAdvice has nothing for %s", r)
		}
		if ownDomainAdvice[r].Remedy == "" && !slices.Contains(elsewhere, r) {
			t.Errorf("ownDomainAdvice has nothing for %s", r)
		}
	}
}
