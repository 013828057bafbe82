package roster_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// clutter stores, for each number in a range, a company with one of all that a follower looks at.
func (s *scene) clutter(from, to int) {
	s.t.Helper()
	s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
		for i := from; i < to; i++ {
			name := fmt.Sprint("c", i)
			domain := policy.Domain(name + ".example")
			model.Companies.Put(tx.Draft, &model.Company{Slug: name, Status: model.Active, Contacts: []model.Contact{{Email: policy.Address("boss@" + domain)}}})
			model.Connections.Put(tx.Draft, &model.Connection{Name: name, Company: name})
			model.Applications.Put(tx.Draft, &model.Application{ID: name, Company: name, Domain: domain, State: model.Open})
			model.Logins.Put(tx.Draft, &model.Login{Hash: name, Actor: model.SSOActor + "Boss@" + string(domain)})
			tx.RaiseAlert(model.Alert{Kind: query.AlertDeactivationFailed, Subject: name, Connection: name, Users: []string{name}})
			tx.RaiseAlert(model.Alert{Kind: companies.AlertNewDomain, Subject: name, Company: name, Domain: domain})
		}
		return nil
	}))
}

func TestACommandCostsTheSameWhateverElseIsStored(t *testing.T) {
	s := sceneIn(t, rostertest.New(t))
	leaver, err := people.Add(s.ctx, s.Admin(), people.Change{Email: new("ana@else.example"), Kind: new(model.Individual)})
	s.ok(err)
	commands := map[string]func(*access.Session) error{
		"a leaver without a company": func(admin *access.Session) error {
			_, err := people.Edit(s.ctx, admin, leaver.ID, people.Change{Active: new(false)})
			return err
		},
		"an import": func(admin *access.Session) error {
			_, err := imports.Users(s.ctx, admin, []byte("email\nben@acme.example\ncy@acme.example"), imports.Options{})
			return err
		},
		"a new domain": func(admin *access.Session) error {
			_, err := companies.AddDomain(s.ctx, admin, "acme", companies.DomainInput{Domain: "new.example"})
			return err
		},
	}
	allocations := func(name string) float64 {
		return testing.AllocsPerRun(3, func() { s.ok(s.Admin().Preview(commands[name])) })
	}
	const n = 100
	s.clutter(0, n)
	few := map[string]float64{}
	for name := range commands {
		few[name] = allocations(name)
	}
	s.clutter(n, 4*n)
	for name := range commands {
		if many := allocations(name); many > few[name]+n {
			t.Errorf("%s takes %.0f allocations beside %d of each record, and %.0f beside %d", name, few[name], n, many, 4*n)
		}
	}
}

func TestHousekeepingWritesInPartsAndOnlyIfItMust(t *testing.T) {
	s := newScene(t)
	s.ok(s.Roster.System(s.ctx, func(tx *rules.Tx) error {
		for i := range 2*access.PartSize + 1 {
			model.Refusals.Put(tx.Draft, &model.Refusal{Connection: "shared", UserName: fmt.Sprint(i), Last: tx.Draft.Now.AddDate(-1, 0, 0)})
			model.Links.Put(tx.Draft, &model.Link{ID: fmt.Sprint(i), To: "ana@acme.example", Expires: tx.Draft.Now})
		}
		return nil
	}))
	before := s.State().Revision
	s.ok(roster.Tidy(s.ctx, s.Roster))
	if state := s.State(); state.Revision != before+6 || query.Exists(model.Refusals.All(state)) || query.Exists(model.Links.All(state)) {
		t.Errorf("housekeeping made %d commits, want all gone in three for each table", state.Revision-before)
	}
	s.Advance(query.Day)
	s.FailNextCommit(rostertest.CommitLost)
	s.ok(roster.Tidy(s.ctx, s.Roster))
}

func TestAnImportWaitsItsTurn(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := sceneIn(t, rostertest.New(t))
		file := []byte("email\nana@acme.example")
		s.ok(s.Roster.Importing.Take(s.ctx))
		gone, leave := context.WithCancel(s.ctx)
		leave()
		s.fails(context.Canceled, "")(imports.Users(gone, s.Admin(), file, imports.Options{DryRun: true}))

		reports, admin := make(chan imports.Report, 1), s.Admin()
		go func() {
			report, err := imports.Users(s.ctx, admin, file, imports.Options{DryRun: true})
			if err != nil {
				t.Error(err)
			}
			reports <- report
		}()
		synctest.Wait()
		s.byHand("ana@acme.example")
		s.Roster.Importing.Release()
		if report := <-reports; report.Unchanged != 1 {
			t.Errorf("got %+v, want a check against what was done meanwhile", report)
		}

		// A refusal passes the turn on too.
		s.fails(query.ErrInvalid, "1000 columns")(imports.Users(s.ctx, s.Admin(), []byte(strings.Repeat("email,", 1001)), imports.Options{}))
		s.ok(imports.Users(s.ctx, s.Admin(), file, imports.Options{}))
	})
}

func TestADeactivationReadsNoneOfItsIdPsNamesakes(t *testing.T) {
	s := sceneIn(t, rostertest.New(t))
	ana := s.Push(s.acme, "ana@acme.example")
	allocations := func(from, to int) float64 {
		for i := from; i < to; i++ {
			s.offboard(s.acme, s.Push(s.acme, fmt.Sprintf("ana@lab%d.acme.example", i)))
		}
		return testing.AllocsPerRun(3, func() {
			s.ok(s.Admin().Preview(func(admin *access.Session) error {
				_, err := people.Edit(s.ctx, admin, ana, people.Change{Active: new(false)})
				return err
			}))
		})
	}
	const n = 50
	if few, many := allocations(0, n), allocations(n, 4*n); many > few+n {
		t.Errorf("it takes %.0f allocations beside %d namesakes, and %.0f beside %d", few, n, many, 4*n)
	}
}
