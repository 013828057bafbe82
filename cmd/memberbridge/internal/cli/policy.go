package cli

import (
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	noun("policy", "Show and change how domains are enforced")
	define("policy show", "Show the policy", func(c *command) action {
		return func([]string) error { return show(c, get("policy"), settings[policy.Policy](c)) }
	})
	define("policy set", "Change the policy\nIt evicts nobody. Turn a switch off with =false, as in --unique-domains=false.", func(c *command) action {
		var in companies.PolicyChange
		c.flags(&in)
		c.dryRun()
		return func([]string) error {
			return show(c, patch(in, "policy"), settings[policy.Policy](c))
		}
	})
	explain("policy set", `
The level admin can't go with flag. While --unique-domains is off, every company that lists a
domain owns it, and it can't be turned on again while duplicates remain. With --select-company,
and always while --unique-domains is off, the signup form lists the active companies. It then
refuses an address outside the picked company's domains, except at the level never. Without the
list, an address in nobody's domains is held as no_company, or refused if --on-mismatch is
reject.`)
}
