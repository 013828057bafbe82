package rostertest

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

// Committee adds one whose name is its slug.
func (w *World) Committee(slug string, settings committees.Settings) {
	w.t.Helper()
	_, err := committees.Add(context.Background(), w.Admin(), committees.NewCommittee{Slug: slug, Settings: settings})
	w.must(err)
}

// Seat has an admin seat a user.
func (w *World) Seat(committee, user string, role model.SeatRole) {
	w.t.Helper()
	_, err := committees.Give(context.Background(), w.Admin(), committee, user, committees.Seating{Role: role})
	w.must(err)
}

// SetTerms changes a company's.
func (w *World) SetTerms(slug string, terms companies.Terms) {
	w.t.Helper()
	_, err := companies.Edit(context.Background(), w.Admin(), slug, companies.Change{Terms: terms})
	w.must(err)
}

// InDays returns the date so many days from the world's today.
func (w *World) InDays(days int) string {
	return string(model.DateOf(w.Roster.Now().AddDate(0, 0, days)))
}

// WithMail restarts a world that had no mail.
func (w *World) WithMail() {
	if !w.Options.CanMail {
		w.Options.CanMail = true
		w.Restart()
	}
}

// Errands returns a fresh handle of a stranger on the pages for chairs and contacts.
func (w *World) Errands() *selfservice.Errands {
	w.t.Helper()
	e, err := selfservice.NewErrands(context.Background(), w.Roster)
	w.must(err)
	return e
}

// ErrandPass follows the newest link that waits for an address, and returns its pass.
func (w *World) ErrandPass(to string) string {
	w.t.Helper()
	secret := w.Link(to)
	followed, err := w.Errands().Follow(context.Background(), secret, "")
	w.must(err)
	return followed.Pass
}

// Chair returns a fresh handle of the chair who has this pass.
func (w *World) Chair(pass string) *selfservice.Chair {
	w.t.Helper()
	c, err := w.Errands().Chair(pass)
	w.must(err)
	return c
}

// Confirmer returns a fresh handle of the contact who has this pass.
func (w *World) Confirmer(pass string) *selfservice.Confirmer {
	w.t.Helper()
	c, err := w.Errands().Confirmer(pass)
	w.must(err)
	return c
}
