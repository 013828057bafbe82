package api

import (
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func init() {
	handle("POST /companies/{slug}/domains/{domain}/rename",
		op{id: "renameDomain", summary: "Replace a domain, and rewrite the addresses that no IdP manages", role: admin, dryRun: true},
		func(c *call, in people.DomainRename) (Renamed, error) {
			in.From = c.param("domain")
			r, err := people.RenameDomain(c.ctx, c.Session, c.param("slug"), in)
			return Renamed{r.Rewritten, r.Managed, each(r.Skipped, skippedOf)}, err
		})
	handle("POST /companies/{slug}/merge", op{id: "mergeCompany", summary: "Move all that a company has to another, for good", role: admin, dryRun: true},
		func(c *call, in Merger) (companies.Merged, error) {
			return companies.Merge(c.ctx, c.Session, c.param("slug"), in.Into)
		})
	handle("POST /users/{id}/transfer", op{id: "transferUser", summary: "Move a user to another company, under the same id", role: admin, dryRun: true},
		func(c *call, in Transfer) (User, error) {
			return one(userOf)(people.Transfer(c.ctx, c.Session, c.param("id"), in.Company, in.Email, in.TakeAddress))
		})
}

// Renamed says what became of the addresses at or below the old domain.
type Renamed struct {
	Rewritten int       `json:"rewritten" doc:"how many users got the new domain"`
	Managed   int       `json:"managed" doc:"how many wait for their IdP to send it"`
	Skipped   []Skipped `json:"skipped"`
}

// Skipped is a user or a review that a request about many passed over.
type Skipped struct {
	ID    string `json:"id"`
	Email string `json:"email"`
	Why   string `json:"why"`
	Advice
}

func skippedOf(s people.Skipped) Skipped {
	why, advice := advise(s.Why, s.Remedy)
	return Skipped{s.ID, s.Email, why, advice}
}

// Merger names the company that goes on.
type Merger struct {
	Into string `json:"into" doc:"the slug of the company that goes on"`
}

// Transfer is one person's move to another company.
type Transfer struct {
	Company     string `json:"company" doc:"the slug of their new company"`
	Email       string `json:"email,omitempty" doc:"their address there, if it changes"`
	TakeAddress bool   `json:"take_address,omitempty" doc:"take the address from the user who has it"`
}
