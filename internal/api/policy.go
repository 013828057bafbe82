package api

import (
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /policy", op{id: "getPolicy", summary: "Show the policy", role: reviewer},
		func(c *call, _ none) (policy.Policy, error) { return companies.Policy(c.Session) })
	handle("PATCH /policy", op{id: "setPolicy", summary: "Change the policy", role: admin, dryRun: true},
		func(c *call, in companies.PolicyChange) (policy.Policy, error) {
			return companies.SetPolicy(c.ctx, c.Session, in)
		})
	explain("setPolicy", "A contradiction gets 422, and `unique_domains` 409 while duplicates remain.")
}
