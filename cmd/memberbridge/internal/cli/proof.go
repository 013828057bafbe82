package cli

import (
	"errors"

	"github.com/memberbridge/memberbridge/internal/api"
)

func init() {
	define("domain prove COMPANY DOMAIN", "Look for a company's proof in a domain's DNS\nUntil it is there, this shows the record to publish, and fails.", func(c *command) action {
		return func(args []string) error {
			p, err := showAndReturn(c, post(nil, "companies", args[0], "domains", args[1], "proof"), func(p api.Proof) {
				c.details("Domain", p.Domain, "Company", p.Company, "State", p.State, "Last seen", p.Seen, "TXT record", p.Name, "Value", p.Value)
			})
			if err == nil && p.Why != "" {
				return errors.New(p.Why)
			}
			return err
		}
	})
	explain("domain prove", `
The TXT record goes at _memberbridge.DOMAIN, or at the domain itself. Its value fits one
installation, company and domain, and doesn't expire. The domain needn't be listed, and a proof
doesn't list it. A merger keeps proofs, and removing a domain drops its proof. DNS is asked only
when somebody checks, and if it gives no answer the state stays.`)
}
