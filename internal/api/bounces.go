package api

import "github.com/memberbridge/memberbridge/internal/roster/companies"

func init() {
	handle("POST /bounces", op{id: "reportBounce", summary: "Report that mail to an address bounced, which evicts nobody", role: gateway},
		func(c *call, in Bounce) (none, error) {
			return none{}, companies.ReportBounce(c.ctx, c.Session, in.Email)
		})
}

// Bounce is an address that mail could not reach.
type Bounce struct {
	Email string `json:"email" doc:"the address that bounced"`
}
