package api

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /audit", op{id: "listEvents", summary: "Search the audit trail, newest first", role: reviewer, paged: true},
		func(c *call, q model.EventQuery) (List[Event], error) {
			return paged(eventOf)(reports.Audit(c.ctx, c.Session, q, c.page))
		})
}

// Event is a line of the audit trail. It stores only ids, and the names beside them are looked up as it is read.
type Event struct {
	Revision    int64          `json:"revision"`
	At          time.Time      `json:"at"`
	Actor       string         `json:"actor"`
	Action      string         `json:"action"`
	User        string         `json:"user,omitempty"`
	Company     string         `json:"company,omitempty"`
	Connection  string         `json:"connection,omitempty"`
	Verdict     policy.Verdict `json:"verdict,omitempty"`
	Reason      policy.Reason  `json:"reason,omitempty"`
	Detail      string         `json:"detail,omitempty"`
	UserName    string         `json:"user_name,omitempty" doc:"the user's name, until they are erased"`
	UserEmail   policy.Address `json:"user_email,omitempty" doc:"their present address, or their last"`
	CompanyName string         `json:"company_name,omitempty"`
	ActorName   string         `json:"actor_name,omitempty" doc:"the name of a chair, or of a user who acted on their own page"`
}

func eventOf(e reports.Event) Event {
	return Event{e.Revision, e.At, e.Actor, e.Action, e.User, e.Company, e.Connection, e.Verdict, e.Reason, e.Detail, e.Who.Name, e.Who.Email, e.CompanyName, e.ActorUser.Name}
}
