package cli

import (
	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
)

func init() {
	noun("domain", "Manage companies' accepted email domains")
	define("domain list [COMPANY]", "List accepted domains", func(c *command) action {
		list := lister(c, 0, "DOMAIN COMPANY SUBDOMAINS PROOF", func(d api.Domain) row { return row{d.Domain.Display(), d.Company, !d.Exact, d.Proof} })
		return func(args []string) error {
			if len(args) > 0 {
				return list(get("companies", args[0], "domains"))
			}
			return list(get("domains"))
		}
	})
	define("domain add COMPANY DOMAIN", "Accept a domain, and settle the reviews that it explains", func(c *command) action {
		var in companies.DomainInput
		c.flags(&in, "domain")
		c.dryRun()
		return func(args []string) error {
			in.Domain = args[1]
			return show(c, post(in, "companies", args[0], "domains"), func(d api.Domain) { c.say("%s.", accepts(d)) })
		}
	})
	define("domain remove COMPANY DOMAIN", "Remove a domain\nIt evicts nobody: addresses left outside are flagged where the policy checks them.", func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			return show(c, remove("companies", args[0], "domains", args[1]), func(nothing) { c.say("%s no longer accepts %s.", args[0], args[1]) })
		}
	})
	explain("domain add", `
A domain covers its subdomains, by whole labels, unless it is exact. Adding it again changes
that. Across companies the most specific domain owns an address. A public suffix, such as co.jp,
is refused. A public mail provider or a shared parent, such as gmail.com or onmicrosoft.com,
needs --allow-shared, but the built-in list of those is not complete.

Pushes that were rejected stay in "refusal list" until the IdP sends them again.`)
}

func accepts(d api.Domain) string {
	if d.Exact {
		return d.Company + " accepts " + d.Domain.Display() + ", without its subdomains"
	}
	return d.Company + " accepts " + d.Domain.Display() + " and its subdomains"
}
