package roster_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

// scene is a world with acme and bolt, a connection for each, and a shared one.
type scene struct {
	*rostertest.World
	t                  *testing.T
	ctx                context.Context
	acme, bolt, shared string
}

func newScene(t *testing.T) *scene {
	t.Parallel()
	return sceneIn(t, rostertest.New(t))
}

func sceneIn(t *testing.T, w *rostertest.World) *scene {
	s := &scene{World: w, t: t, ctx: t.Context()}
	s.Company("acme", "acme.example")
	s.Company("bolt", "bolt.example")
	s.acme, s.bolt, s.shared = s.Connection("acme-idp", "acme"), s.Connection("bolt-idp", "bolt"), s.Connection("shared", "")
	return s
}

// expect compares a user's standing with one written as "state company address verdict:reason", less what is empty.
func (s *scene) expect(id, want string) {
	s.t.Helper()
	u := s.User(id)
	got := fmt.Sprint(u.State, " ", u.Company, " ", u.Address)
	if r := u.OpenReview; r != nil {
		got += fmt.Sprintf(" %s:%s", r.Verdict, r.Reason)
	}
	if got = strings.Join(strings.Fields(got), " "); got != want {
		s.t.Fatalf("the user is %q, want %q", got, want)
	}
}

// ok fails the test if the last of a call's results is an error.
func (s *scene) ok(results ...any) {
	s.t.Helper()
	if err := results[len(results)-1]; err != nil {
		s.t.Fatal(err)
	}
}

// fails expects an error of a kind, whose message has a text.
func (s *scene) fails(kind error, text string) func(results ...any) {
	return func(results ...any) {
		s.t.Helper()
		if err, _ := results[len(results)-1].(error); !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
			s.t.Fatalf("got the error %v, want %q with %q", err, kind, text)
		}
	}
}

func (s *scene) create(token, userName, email string) (string, error) {
	pushed, err := s.IdP(token).CreateUser(s.ctx, rostertest.Person(userName, email, true))
	if err != nil {
		return "", err
	}
	return pushed.User.UserID, nil
}

// twin creates a second user with an address, under another userName.
func (s *scene) twin(token, email string) string {
	s.t.Helper()
	id, err := s.create(token, fmt.Sprint("twin", s.State().Revision), email)
	s.ok(err)
	return id
}

func (s *scene) replace(token, id, email string, active bool) error {
	_, err := s.IdP(token).ReplaceUser(s.ctx, id, provision.AnyVersion, rostertest.Person("renamed", email, active))
	return err
}

func (s *scene) approve(user string, a people.Approval) (people.ReviewInfo, error) {
	return people.Approve(s.ctx, s.Admin(), s.ReviewOf(user), a)
}

// reject returns the review's id.
func (s *scene) reject(user string) string {
	s.t.Helper()
	r, err := people.Reject(s.ctx, s.Admin(), s.ReviewOf(user), "no")
	s.ok(err)
	return r.ID
}

func (s *scene) addDomain(company, domain string) {
	s.t.Helper()
	s.ok(companies.AddDomain(s.ctx, s.Admin(), company, companies.DomainInput{Domain: domain}))
}

func (s *scene) setPolicy(change companies.PolicyChange) {
	s.t.Helper()
	s.ok(companies.SetPolicy(s.ctx, s.Admin(), change))
}

func (s *scene) edit(id string, change people.Change) (people.Info, error) {
	return people.Edit(s.ctx, s.Admin(), id, change)
}

func (s *scene) byHand(email string) string {
	s.t.Helper()
	u, err := people.Add(s.ctx, s.Admin(), people.Change{Email: &email})
	s.ok(err)
	return u.ID
}

func (s *scene) admits(who people.Who, gate query.Gate) bool {
	s.t.Helper()
	m, err := people.Admits(s.Admin(), who, gate)
	s.ok(err)
	return m != nil
}

// expectAlerts compares the open alerts, each as its kind and subject.
func (s *scene) expectAlerts(want ...string) {
	s.t.Helper()
	var got []string
	for _, a := range s.Alerts() {
		got = append(got, fmt.Sprint(a.Kind, " ", a.Subject))
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the alerts are %q, want %q", got, want)
	}
}

func (s *scene) events(q model.EventQuery) []reports.Event {
	s.t.Helper()
	page, err := reports.Audit(s.ctx, s.Admin(), q, query.Paging{})
	s.ok(err)
	return page.Items
}
