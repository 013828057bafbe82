package console

import (
	"cmp"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

func (w view) OpenApplications() (int, error) { return selfservice.OpenApplications(w.v.s) }

func applicationsPage(v *visit) error {
	state := cmp.Or(model.ReviewState(v.query("show")), model.Open)
	if state == "all" {
		state = ""
	}
	all, err := gather(func(p query.Paging) (query.Page[selfservice.ApplicationInfo], error) {
		return selfservice.Applications(v.s, state, p)
	})
	if err != nil {
		return err
	}
	return v.show("applications", "Applications", searched(v, all, "application", func(a selfservice.ApplicationInfo) []string {
		texts := []string{a.Name, string(a.By), string(a.Domain)}
		for _, proof := range a.Proofs {
			texts = append(texts, string(proof.Domain))
		}
		return texts
	}))
}

func applicationPage(v *visit) error {
	a, err := selfservice.Application(v.s, v.g.Param("id"))
	if err != nil {
		return err
	}
	return v.show("application", a.Name, a)
}

func approveApplication(v *visit) error {
	a, err := selfservice.Application(v.s, v.g.Param("id"))
	if err != nil {
		return err
	}
	title, lead := "Make "+a.Name+" a member?", "Its domains are accepted, its users can sign up, and its contact can open its portal."
	if a.Domain != "" {
		title, lead = "Add "+string(a.Domain)+" to "+a.Name+"?", "Emails at it and its subdomains count as the company's, which may admit users who are held."
	}
	return v.confirm(&question{
		Title: title, Lead: lead, Button: "Approve", Back: "/applications/" + a.ID,
		do: func(s *access.Session) error {
			return failure(selfservice.ApproveApplication(v.ctx(), s, a.ID, v.field("answer")))
		},
		then: func() error { return v.done("/applications", "Approved the application of %s.", a.Name) },
	})
}

func rejectApplication(v *visit) error {
	a, err := selfservice.Application(v.s, v.g.Param("id"))
	if err != nil {
		return err
	}
	return v.confirm(&question{
		Title: "Reject the application of " + a.Name + "?", Lead: "Its contact is mailed that, with your answer. This can't be undone.",
		Button: "Reject", Danger: true, Back: "/applications/" + a.ID,
		do: func(s *access.Session) error {
			return failure(selfservice.RejectApplication(v.ctx(), s, a.ID, v.field("answer")))
		},
		then: func() error { return v.done("/applications", "Rejected the application of %s.", a.Name) },
	})
}

func checkApplication(v *visit) error {
	a, err := selfservice.CheckApplication(v.ctx(), v.s, v.g.Param("id"))
	if err != nil {
		return err
	}
	var missing []string
	for _, proof := range a.Proofs {
		if proof.Why != "" {
			missing = append(missing, proof.Why)
		}
	}
	if missing == nil {
		return v.done("/applications/"+a.ID, "Every record is there.")
	}
	v.tell(warningCookie, strings.Join(missing, " "))
	return v.redirect("/applications/" + a.ID)
}
