package api

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /applications", op{id: "listApplications", summary: "List applications to join and for a domain, oldest first", role: reviewer, paged: true},
		func(c *call, q ApplicationQuery) (List[Application], error) {
			return paged(applicationOf)(selfservice.Applications(c.Session, q.State, c.page))
		})
	handle("GET /applications/{id}", op{id: "getApplication", summary: "Show an application", role: reviewer},
		func(c *call, _ none) (Application, error) {
			return one(applicationOf)(selfservice.Application(c.Session, c.param("id")))
		})
	handle("POST /applications/{id}/check", op{id: "checkApplication", summary: "Look its domains' proofs up in DNS", role: reviewer},
		func(c *call, _ none) (Application, error) {
			return one(applicationOf)(selfservice.CheckApplication(c.ctx, c.Session, c.param("id")))
		})
	handle("POST /applications/{id}/approve", op{id: "approveApplication", summary: "Make the company active, or accept the domain", role: admin, dryRun: true},
		func(c *call, in ApplicationDecision) (Application, error) {
			return one(applicationOf)(selfservice.ApproveApplication(c.ctx, c.Session, c.param("id"), in.Answer))
		})
	handle("POST /applications/{id}/reject", op{id: "rejectApplication", summary: "Turn an application down", role: admin, dryRun: true},
		func(c *call, in ApplicationDecision) (Application, error) {
			return one(applicationOf)(selfservice.RejectApplication(c.ctx, c.Session, c.param("id"), in.Answer))
		})
	explain("approveApplication", "It gets 409 if the application is closed, or a domain is taken.")
}

// Application is a company's request to join, or a contact's for a domain.
type Application struct {
	ID         string            `json:"id"`
	Company    string            `json:"company"`
	Name       string            `json:"name" doc:"the company's"`
	Domain     policy.Domain     `json:"domain,omitempty" doc:"set when a member company asks for a domain"`
	Contact    policy.Address    `json:"contact,omitempty" doc:"the confirmed address of whoever asked"`
	Message    string            `json:"message,omitempty"`
	Proofs     []Proof           `json:"proofs,omitempty" doc:"one for each domain, while it is open"`
	Duplicates []Duplicate       `json:"duplicates,omitempty" doc:"other companies that it may really be about, while it is open"`
	Caution    string            `json:"caution,omitempty"`
	State      model.ReviewState `json:"state"`
	Opened     time.Time         `json:"opened"`
	Closed     time.Time         `json:"closed,omitzero"`
	ClosedBy   string            `json:"closed_by,omitempty"`
	Answer     string            `json:"answer,omitempty"`
}

// Duplicate is a company that resembles an application.
type Duplicate struct {
	Company string       `json:"company"`
	Name    string       `json:"name"`
	Status  model.Status `json:"status"`
	Why     []string     `json:"why"`
}

func applicationOf(a selfservice.ApplicationInfo) Application {
	return Application{
		ID: a.ID, Company: a.Company, Name: a.Name, Domain: a.Domain, Contact: a.By, Message: a.Message, Caution: a.Caution,
		State: a.State, Opened: a.Opened, Closed: a.Closed, ClosedBy: a.ClosedBy, Answer: a.Answer, Proofs: each(a.Proofs, proofOf),
		Duplicates: each(a.Duplicates, func(d selfservice.Duplicate) Duplicate {
			return Duplicate{d.Company.Slug, d.Company.Name, d.Company.Status, d.Why}
		}),
	}
}

// ApplicationQuery selects applications.
type ApplicationQuery struct {
	State model.ReviewState `json:"state,omitempty" doc:"only those that are open, approved, rejected or settled"`
}

// ApplicationDecision is what may go with approving or rejecting an application.
type ApplicationDecision struct {
	Answer string `json:"answer,omitempty" doc:"words for the mail to whoever asked"`
}
