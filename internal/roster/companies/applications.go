package companies

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// AlertApplication is raised when a company applies, or a contact asks for a domain. It ends when that is decided.
//
// Its subject is the application's id.
const AlertApplication model.AlertKind = "application"

var applicationActions = map[model.ReviewState]string{model.Approved: "application.approve", model.Rejected: "application.reject", model.Settled: "application.settle"}

// CloseApplication ends an open application, and mails a decision to whoever asked.
func CloseApplication(tx *rules.Tx, stored *model.Application, state model.ReviewState, answer string) {
	a := *stored
	a.State, a.Closed, a.ClosedBy, a.Answer = state, tx.Draft.Now, tx.Actor, answer
	model.Applications.Put(tx.Draft, &a)
	tx.Audit(model.Event{Action: applicationActions[state], Company: a.Company, Detail: string(a.Domain)})
	tx.ClearAlert(AlertApplication, a.ID)
	if state != model.Settled {
		feed.MailDecision(tx, &a)
	}
}

// applications moves the absorbed company's requests for domains.
func (m merger) applications() {
	for stored := range model.ApplicationsByCompany.Equal(m, m.from).All() {
		if a := *stored; a.State == model.Open {
			a.Company, a.Name = m.into, m.CompanyName(m.into)
			model.Applications.Put(m.Draft, &a)
		}
	}
}
