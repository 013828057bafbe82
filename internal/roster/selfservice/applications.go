package selfservice

import (
	"context"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/memdb"
)

// ApplicationInfo is an application with what an admin needs to decide it. A closed one has only its record.
type ApplicationInfo struct {
	*model.Application
	// Contact is the name of whoever asked.
	Contact string
	// Proofs has one for each domain that is asked for.
	Proofs     []companies.ProofInfo
	Duplicates []Duplicate
	// Caution says what else speaks against it.
	Caution string
}

func applicationInfo(v query.View, a *model.Application) ApplicationInfo {
	info := ApplicationInfo{Application: a}
	if a.State != model.Open {
		return info
	}
	c := model.Companies.Get(v, a.Company)
	for _, contact := range c.Contacts {
		if contact.Email == a.By {
			info.Contact = contact.Name
		}
	}
	info.Proofs = proofsOf(v, a)
	info.Duplicates = duplicatesOf(v, a, info.Proofs)
	switch {
	case !query.HasContact(c.Contacts, a.By):
		info.Caution = "Whoever asked is no longer a contact of the company."
	case v.ContactLeft(c.Slug, *query.ContactAt(c, a.By)):
		info.Caution = "Whoever asked has since left the company, or was suspended."
	case a.Domain == "" && !slices.ContainsFunc(v.DomainsOf(c.Slug), func(l *model.AcceptedDomain) bool { return l.Covers(a.By.Domain()) }):
		info.Caution = "The contact's address is at none of these domains, so it doesn't show that they belong to the company."
	}
	return info
}

func proofsOf(v query.View, a *model.Application) (proofs []companies.ProofInfo) {
	c := model.Companies.Get(v, a.Company)
	if a.Domain != "" {
		return []companies.ProofInfo{companies.DescribeProof(v, c, a.Domain)}
	}
	for _, l := range v.DomainsOf(c.Slug) {
		proofs = append(proofs, companies.DescribeProof(v, c, l.Domain))
	}
	return proofs
}

// OpenApplicationsOf returns the open applications that keep selects.
func OpenApplicationsOf(v query.View, keep func(*model.Application) bool) []*model.Application {
	return slices.Collect(query.Where(model.ApplicationsByState.Equal(v, string(model.Open)).All(), keep))
}

// OpenApplications counts them without reading them.
func OpenApplications(s *access.Session) (int, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return 0, err
	}
	return model.ApplicationsByState.Equal(s.View, string(model.Open)).Len(), nil
}

// Application returns one application.
func Application(s *access.Session, id string) (ApplicationInfo, error) {
	return access.Read(s, model.Applications, "application", id, func(a *model.Application) ApplicationInfo { return applicationInfo(s.View, a) })
}

// Applications lists those in a state, or with "" all, oldest first.
func Applications(s *access.Session, state model.ReviewState, paging query.Paging) (query.Page[ApplicationInfo], error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return query.Page[ApplicationInfo]{}, err
	}
	if err := query.CheckOneOf("state", state, model.Open, model.Approved, model.Rejected, model.Settled); state != "" && err != nil {
		return query.Page[ApplicationInfo]{}, err
	}
	found := query.Where(model.Applications.After(s.View, paging.After), func(a *model.Application) bool { return query.Matches(state, a.State) })
	return query.PageOf(paging, found, func(a *model.Application) string { return a.ID }, func(a *model.Application) ApplicationInfo { return applicationInfo(s.View, a) }), nil
}

// CheckApplication is CheckProof for each domain of an open application.
func CheckApplication(ctx context.Context, s *access.Session, id string) (ApplicationInfo, error) {
	info, err := Application(s, id)
	if err == nil {
		err = checkOpen(info.Application)
	}
	for i := 0; err == nil && i < len(info.Proofs); i++ {
		info.Proofs[i], err = companies.CheckProof(ctx, s, info.Company, string(info.Proofs[i].Domain))
	}
	return info, err
}

func checkOpen(a *model.Application) error {
	if a.State != model.Open {
		return query.Fail(query.ErrConflict, "this application was already %s by %s at %s", a.State, a.ClosedBy, a.Closed.Format("2006-01-02 15:04 MST"))
	}
	return nil
}

// ApproveApplication makes the company active, or lists the domain. The answer is mailed to whoever asked.
func ApproveApplication(ctx context.Context, s *access.Session, id, answer string) (ApplicationInfo, error) {
	return decideApplication(ctx, s, id, model.Approved, answer, func(tx *rules.Tx, a *model.Application) error {
		if a.Domain != "" {
			return companies.AddDomainTx(tx, a.Company, companies.DomainInput{Domain: string(a.Domain)})
		}
		return companies.EditTx(tx, a.Company, companies.Change{Status: new(model.Active)})
	})
}

// RejectApplication turns it down. A company that has only applied is deleted, which frees its slug.
func RejectApplication(ctx context.Context, s *access.Session, id, answer string) (ApplicationInfo, error) {
	if a := model.Applications.Get(s.View, id); a != nil && a.Domain == "" {
		s.Disclose("The company %s is deleted, with its contact and its domains.", a.Name)
		for _, l := range s.View.DomainsOf(a.Company) {
			s.Disclose("%s becomes free for others.", l.Domain.Display())
		}
	}
	return decideApplication(ctx, s, id, model.Rejected, answer, func(tx *rules.Tx, a *model.Application) error {
		if a.Domain == "" {
			for _, l := range tx.DomainsOf(a.Company) {
				companies.RemoveDomainTx(tx, l)
			}
			model.Companies.Delete(tx.Draft, a.Company)
		}
		return nil
	})
}

func decideApplication(ctx context.Context, s *access.Session, id string, state model.ReviewState, answer string, f func(*rules.Tx, *model.Application) error) (ApplicationInfo, error) {
	err := s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) error {
		a, err := query.Find(tx.View, model.Applications, "application", id)
		if err != nil {
			return err
		}
		if err := checkOpen(a); err != nil {
			return err
		}
		if answer, err = query.CleanText("the answer", answer, query.MaxNote, "\r\n\t"); err != nil {
			return err
		}
		if err := f(tx, a); err != nil {
			return err
		}
		companies.CloseApplication(tx, a, state, answer)
		return nil
	})
	if err != nil {
		return ApplicationInfo{}, err
	}
	return Application(s, id)
}

func openApplication(tx *rules.Tx, a model.Application) *model.Application {
	a.ID, a.Opened, a.State = rules.NewID(), tx.Draft.Now, model.Open
	model.Applications.Put(tx.Draft, &a)
	tx.Audit(model.Event{Action: "application.open", Company: a.Company, Detail: string(a.Domain)})
	message := fmt.Sprintf("The company %s applies to join.", a.Name)
	if a.Domain != "" {
		message = fmt.Sprintf("The company %s asks for the domain %s.", a.Name, a.Domain.Display())
	}
	tx.RaiseAlert(model.Alert{Kind: companies.AlertApplication, Subject: a.ID, Company: a.Company, Message: message})
	return &a
}

// CloseAnsweredApplications closes those that the draft answered in another way, as by adding the domain.
func CloseAnsweredApplications(tx *rules.Tx) {
	for _, id := range applicationsAtStake(tx) {
		a := model.Applications.Get(tx, id)
		switch status := tx.CompanyStatus(a.Company); {
		case status == model.Applied:
		case a.Domain == "" && status == model.Former:
			companies.CloseApplication(tx, a, model.Rejected, "")
		case status == model.Former:
			companies.CloseApplication(tx, a, model.Settled, "The company is no longer a member.")
		case a.Domain == "" || query.ListedBy(tx.Owners(a.Domain), a.Company):
			companies.CloseApplication(tx, a, model.Approved, "")
		}
	}
}

// applicationsAtStake returns the ids of the open applications whose company the draft changed, or whose domain's owners it may have. They are in order.
func applicationsAtStake(tx *rules.Tx) (ids []string) {
	note := func(applications memdb.Range[model.Application]) {
		for a := range applications.All() {
			if a.State == model.Open {
				ids = append(ids, a.ID)
			}
		}
	}
	for before, after := range model.Companies.Changed(tx.Draft) {
		slug := query.Either(before, after).Slug
		note(model.ApplicationsByCompany.Equal(tx, slug))
		for _, l := range tx.DomainsOf(slug) {
			note(model.OpenApplicationsByPath.Prefix(tx, model.DomainPath(l.Domain)))
		}
	}
	for before, after := range model.Domains.Changed(tx.Draft) {
		note(model.OpenApplicationsByPath.Prefix(tx, model.DomainPath(query.Either(before, after).Domain)))
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
