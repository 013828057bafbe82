package api

import (
	"net/http"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	list := func(c *call, f confirmations.Filter) (List[Confirmation], error) {
		return paged(confirmationOf)(confirmations.List(c.Session, f, c.page))
	}
	handle("GET /confirmations", op{id: "listConfirmations", summary: "List the requests to confirm users, oldest first", role: reviewer, paged: true}, list)
	handle("GET /companies/{slug}/confirmations", op{id: "listCompanyConfirmations", summary: "List those to one company", role: reviewer, paged: true},
		func(c *call, _ none) (List[Confirmation], error) {
			return list(c, confirmations.Filter{Company: c.param("slug")})
		})
	handle("POST /companies/{slug}/confirmations", op{id: "askToConfirm", summary: "Ask a company's contacts to confirm its users without an IdP", role: admin, status: http.StatusCreated, dryRun: true},
		func(c *call, in confirmations.Request) (Confirmation, error) {
			return one(confirmationOf)(confirmations.Ask(c.ctx, c.Session, c.param("slug"), in))
		})
	handle("POST /companies/{slug}/confirmations/withdraw", op{id: "withdrawConfirmation", summary: "Close the open request, and change nobody", role: admin},
		func(c *call, _ none) (none, error) {
			return none{}, confirmations.Withdraw(c.ctx, c.Session, c.param("slug"))
		})
	handle("POST /companies/{slug}/confirmations/enforce", op{id: "enforceConfirmation", summary: "Deactivate those who are unconfirmed, and close the open request", role: admin, dryRun: true},
		func(c *call, _ none) (confirmations.Enforcement, error) {
			return confirmations.Enforce(c.ctx, c.Session, c.param("slug"))
		})
}

// Confirmation is a request to a company's contacts.
type Confirmation struct {
	ID          string                  `json:"id"`
	Company     string                  `json:"company"`
	State       model.ConfirmationState `json:"state"`
	Opened      time.Time               `json:"opened"`
	Due         model.Date              `json:"due"`
	Overdue     bool                    `json:"overdue"`
	Mailed      time.Time               `json:"mailed" doc:"when its contacts were last sent the link"`
	AnsweredBy  policy.Address          `json:"answered_by,omitempty" doc:"the contact who last answered for anyone"`
	Confirmed   int                     `json:"confirmed"`
	Left        int                     `json:"left" doc:"how many were marked as having left"`
	Unconfirmed int                     `json:"unconfirmed" doc:"how many it still awaits an answer about"`
	Closed      time.Time               `json:"closed,omitzero"`
}

func confirmationOf(c confirmations.Info) Confirmation {
	return Confirmation{c.ID, c.Company, c.State, c.Opened, c.Due, c.Overdue && c.State == model.Awaited, c.Mailed, c.AnsweredBy, c.Stayed, c.Left, c.Unconfirmed, c.Closed}
}
