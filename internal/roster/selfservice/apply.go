package selfservice

import (
	"cmp"
	"context"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// maxOpenApplications is how many applications one mailbox can have waiting.
const maxOpenApplications = 3

// ApplicationInput is a company's application as it was typed.
type ApplicationInput struct {
	Company string
	Domains []string
	// Name and Email are those of the primary contact.
	Name, Email string
	Message     string
}

func cleanMessage(s string) (string, error) {
	return query.CleanText("the message", s, query.MaxNote, "\r\n\t")
}

// Apply mails the contact the link that hands an application in. Until that is followed no admin sees it.
func (pub *Public) Apply(ctx context.Context, in ApplicationInput) error {
	l := model.Link{Purpose: model.ToApply, Applying: &model.Applying{}}
	var errs [5]error
	l.Applying.Name, errs[0] = typedName("the company's name", in.Company)
	l.Applying.Domains, errs[1] = askableDomains(in.Domains)
	l.Name, errs[2] = typedName("your name", in.Name)
	l.To, errs[3] = query.TypedAddress(in.Email)
	l.Applying.Message, errs[4] = cleanMessage(in.Message)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	return whileOpen(ctx, &pub.Handle, false, func(tx *rules.Tx) error {
		if err := checkUnused(tx.View, l.Applying.Domains); err != nil {
			return err
		}
		return sendLink(tx, l)
	})
}

func askableDomains(typed []string) (domains []policy.Domain, err error) {
	if len(typed) == 0 || len(typed) > maxAsked {
		return nil, query.Fail(query.ErrInvalid, "give 1 to %d email domains of the company", maxAsked)
	}
	for _, text := range typed {
		d, err := askableDomain(text)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(domains, d) {
			domains = append(domains, d)
		}
	}
	return domains, nil
}

// checkUnused refuses a domain that a member company covers, without naming that.
func checkUnused(v query.View, domains []policy.Domain) error {
	for _, d := range domains {
		if v.Owners(d) != nil {
			return query.Fail(query.ErrConflict, "the domain %s is in use already. If your company is a member, sign up as one of its representatives; otherwise ask the association", d.Display())
		}
	}
	return nil
}

// apply adds the applied company that a confirmed application describes.
func apply(tx *rules.Tx, l *model.Link) (proofs []companies.ProofInfo, err error) {
	form := l.Applying
	if err := checkUnused(tx.View, form.Domains); err != nil {
		return nil, err
	}
	open := OpenApplicationsOf(tx.View, func(a *model.Application) bool { return a.Domain == "" && model.Mailbox(a.By) == model.Mailbox(l.To) })
	switch {
	case slices.ContainsFunc(open, func(a *model.Application) bool { return query.SameName(a.Name) == query.SameName(form.Name) }):
		return nil, query.Fail(query.ErrConflict, "you have handed in this company's application already, and will be mailed the decision")
	case len(open) >= maxOpenApplications:
		return nil, query.Fail(query.ErrConflict, "you have %d applications waiting for a decision already", len(open))
	}
	in := companies.Input{Name: form.Name, Contacts: []companies.ContactInput{{Name: l.Name, Email: string(l.To)}}}
	in.Slug = query.FreeSlug(cmp.Or(query.SlugFrom(form.Name), query.SlugFrom(string(form.Domains[0]))), func(slug string) bool { return model.Companies.Get(tx, slug) != nil })
	for _, d := range form.Domains {
		in.Domains = append(in.Domains, companies.DomainInput{Domain: string(d)})
	}
	if _, err := companies.AddTx(tx, in, model.Applied); err != nil {
		return nil, err
	}
	a := openApplication(tx, model.Application{Company: in.Slug, Name: form.Name, By: l.To, Message: form.Message})
	proofs = proofsOf(tx.View, a)
	mailReceipt(tx, a, proofs)
	return proofs, nil
}
