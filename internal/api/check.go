package api

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /check", op{id: "checkAddress", summary: "Explain the verdict that an address would get", role: reviewer},
		func(c *call, q people.Question) (Explanation, error) {
			return one(explanationOf)(people.Check(c.Session, q))
		})
}

// Explanation is what would become of an address.
type Explanation struct {
	Address policy.Address `json:"address" doc:"its normal form, or empty if it is invalid"`
	Company string         `json:"company" doc:"the one that the user would be of"`
	Verdict policy.Verdict `json:"verdict" doc:"for a signup"`
	Reason  policy.Reason  `json:"reason,omitempty"`
	Why     string         `json:"why" doc:"the verdict in words"`
	Hints   []Hint         `json:"hints,omitempty" doc:"guesses at what is wrong with an address that matches nothing"`
	Change  policy.Outcome `json:"change" doc:"for an admitted user who moves to the address"`
	Admin   policy.Outcome `json:"admin" doc:"for an admin's own edit"`
	Policy  policy.Applied `json:"policy" doc:"the one that gave these verdicts"`
	Domains []Domain       `json:"domains" doc:"the most specific accepted domains that cover it"`
	Holder  string         `json:"holder,omitempty" doc:"the user who has it in effect"`
	Adopts  string         `json:"adopts,omitempty" doc:"the user whom a signup would take over"`
}

func explanationOf(a people.Answer) Explanation {
	return Explanation{
		Address: a.Address, Company: a.Company, Verdict: a.Signup.Verdict, Reason: a.Signup.Reason, Why: a.Why, Hints: each(a.Hints, hintOf),
		Change: a.Change, Admin: a.Admin, Policy: a.Policy, Domains: each(a.Owners, domainOf), Holder: idOf(a.Holder), Adopts: idOf(a.Adopts),
	}
}

func idOf(u *model.Account) string {
	if u == nil {
		return ""
	}
	return u.UserID
}
