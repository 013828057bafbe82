package rostertest

import (
	"context"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

// OpenPages turns the public pages on. It restarts a world that had no mail.
func (w *World) OpenPages() {
	w.t.Helper()
	w.WithMail()
	_, err := companies.SetPolicy(context.Background(), w.Admin(), companies.PolicyChange{SignupForm: new(true)})
	w.must(err)
}

// Public returns a fresh handle of a stranger.
func (w *World) Public() *selfservice.Public {
	w.t.Helper()
	pub, err := selfservice.NewPublic(context.Background(), w.Roster)
	w.must(err)
	return pub
}

// Letters returns those that wait in the outbox for an address, oldest first.
func (w *World) Letters(to string) (letters []*model.Letter) {
	for d := range model.DeliveriesByRecipient.Equal(w.State(), to).All() {
		if d.Letter != nil {
			letters = append(letters, d.Letter)
		}
	}
	return letters
}

// Link returns a secret of the newest link that waits for an address, as if its mail were sent.
func (w *World) Link(to string) string {
	w.t.Helper()
	for _, letter := range slices.Backward(w.Letters(to)) {
		if letter.Link != "" {
			secret, err := feed.NewOutbox(w.Roster).MintLink(context.Background(), letter.Link)
			w.must(err)
			return secret
		}
	}
	w.t.Fatalf("rostertest: no link waits for %s", to)
	return ""
}

// Follow follows that link.
func (w *World) Follow(to string) selfservice.Followed {
	w.t.Helper()
	secret := w.Link(to)
	result, err := w.Public().Follow(context.Background(), secret, "")
	w.must(err)
	return result
}

// Apply hands in a company's application, and returns its id.
func (w *World) Apply(name, email string, domains ...string) string {
	w.t.Helper()
	w.must(w.Public().Apply(context.Background(), selfservice.ApplicationInput{Company: name, Domains: domains, Name: "Its contact", Email: email}))
	w.Follow(email)
	all := slices.Collect(model.Applications.All(w.State()))
	return all[len(all)-1].ID
}

// Contact makes an address a company's only contact, and returns their pass to its portal.
func (w *World) Contact(company, email string) string {
	w.t.Helper()
	ctx := context.Background()
	_, err := companies.Edit(ctx, w.Admin(), company, companies.Change{Contacts: &[]companies.ContactInput{{Email: email}}})
	w.must(err)
	w.must(w.Public().AskForPortal(ctx, email))
	return w.Follow(email).Pass
}

// Portal returns a fresh handle of the contact who has this pass.
func (w *World) Portal(pass string) *selfservice.Portal {
	w.t.Helper()
	c, err := w.Public().Portal(pass)
	w.must(err)
	return c
}
