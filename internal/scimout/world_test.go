package scimout

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/scim"
)

// A service is another memberbridge, behind whatever a test puts in its way.
type service struct {
	*rostertest.World
	url, token string

	mu sync.Mutex
	// quirk may answer a request itself, or pass it on.
	quirk  func(w http.ResponseWriter, r *http.Request, body string, next http.Handler)
	writes []string
}

func newService(t *testing.T) *service {
	s := &service{World: rostertest.New(t)}
	secrets, err := provision.AddConnection(t.Context(), s.Admin(), provision.ConnectionInput{Name: "in", Kind: model.Staff})
	if err != nil {
		t.Fatal(err)
	}
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	scim.New(s.Roster, scim.Options{}).Mount(router)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if s.mu.Lock(); r.Method != http.MethodGet {
				s.writes = append(s.writes, r.Method+" "+r.URL.Path+" "+string(body))
			}
			s.mu.Unlock()
			router.ServeHTTP(w, r)
		})
		s.mu.Lock()
		quirk := s.quirk
		if s.mu.Unlock(); quirk == nil {
			next(w, r)
		} else {
			quirk(w, r, string(body), next)
		}
	}))
	t.Cleanup(server.Close)
	s.url, s.token = server.URL+"/scim/v2", secrets.Token
	return s
}

type quirk = func(w http.ResponseWriter, r *http.Request, body string, next http.Handler)

func (s *service) behave(q quirk) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.quirk = q
}

// takeWrites returns those that got through since the last call.
func (s *service) takeWrites() (writes []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	writes, s.writes = s.writes, nil
	return writes
}

// refusing answers the requests that it picks with a status.
func refusing(status int, picks func(r *http.Request, body string) bool) quirk {
	return func(w http.ResponseWriter, r *http.Request, body string, next http.Handler) {
		if picks(r, body) {
			http.Error(w, `{"detail":"not today"}`, status)
		} else {
			next.ServeHTTP(w, r)
		}
	}
}

var down = refusing(http.StatusInternalServerError, func(*http.Request, string) bool { return true })

// The ways in which real servers differ from ours.
var quirks = map[string]quirk{
	"as it is": nil,
	"no PATCH": refusing(http.StatusMethodNotAllowed, func(r *http.Request, _ string) bool { return r.Method == http.MethodPatch }),
	"few filters": refusing(http.StatusBadRequest, func(r *http.Request, _ string) bool {
		filter := r.URL.Query().Get("filter")
		return filter != "" && !strings.HasPrefix(filter, "userName ") && !strings.HasPrefix(filter, "displayName ")
	}),
	"it hides members": func(w http.ResponseWriter, r *http.Request, _ string, next http.Handler) {
		if q := r.URL.Query(); strings.Contains(r.URL.Path, "/Groups") {
			q.Set("excludedAttributes", "members")
			r.URL.RawQuery = q.Encode()
		}
		next.ServeHTTP(w, r)
	},
	"it ignores filters": func(w http.ResponseWriter, r *http.Request, _ string, next http.Handler) {
		q := r.URL.Query()
		q.Del("filter")
		r.URL.RawQuery = q.Encode()
		next.ServeHTTP(w, r)
	},
}

// add makes an account that was there before us.
func (s *service) add(userName, email string) string {
	pushed, _ := s.IdP(s.token).CreateUser(context.Background(), rostertest.Person(userName, email, true))
	return pushed.User.SCIMID
}

func (s *service) account(id string) *model.Account { return s.IdP(s.token).User(id) }

// of returns the account with a user's id as its externalId.
func (s *service) of(user string) *model.Account {
	return query.First(slices.Values(s.IdP(s.token).UsersByExternalID(user)))
}

// facts lists the active accounts of our users, and all their seats.
func (s *service) facts() (facts []string) {
	idp := s.IdP(s.token)
	for u := range idp.Users().All() {
		if u.Asserted.ExternalID == "" || !model.IsID(u.Asserted.ExternalID) {
			continue
		}
		if u.Active {
			facts = append(facts, fmt.Sprintln(u.Asserted.ExternalID, strings.ToLower(u.Email), u.Profile.Name))
		}
		for _, g := range idp.GroupsOf(u) {
			facts = append(facts, fmt.Sprintln(u.Asserted.ExternalID, "is in", g.Name))
		}
	}
	return slices.Sorted(slices.Values(facts))
}

type world struct {
	*rostertest.World
	t       *testing.T
	acme    string
	service *service
	target  *Target
	options Options
	stop    func()
}

func newWorld(t *testing.T) *world {
	w := &world{World: rostertest.New(t), t: t, service: newService(t), stop: func() {}}
	w.Company("acme", "acme.example")
	w.acme = w.Connection("idp", "acme")
	w.options = Options{Name: "wiki", URL: w.service.url, Token: w.service.token, Logger: slog.New(slog.DiscardHandler)}
	t.Cleanup(func() { w.stop() })
	return w
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// start runs the sync with the options as they are now, in place of any that runs. It returns after the first reconcile.
func (w *world) start() {
	w.t.Helper()
	w.stop()
	target, err := New(w.Roster, w.options)
	w.must(err)
	const short = 10 * time.Millisecond
	target.timing = timing{feed.Retries{First: short, Loss: short, Other: short}, short, 5 * short, short, time.Hour, time.Hour}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	began := time.Now()
	running.Go(func() { target.Run(ctx) })
	w.target, w.stop = target, func() { cancel(); running.Wait() }
	w.await("the first reconcile", func(s dirreport.TargetStatus) bool { return s.LastReconcile != nil && s.LastReconcile.At.After(began) })
}

func (w *world) await(what string, done func(dirreport.TargetStatus) bool) (status dirreport.TargetStatus) {
	w.t.Helper()
	testenv.Eventually(w.t, func() (err error) {
		if status, err = w.target.Status(w.t.Context()); err == nil && !done(status) {
			err = fmt.Errorf("waiting for %s: %+v", what, status)
		}
		return err
	})
	return status
}

// queued waits until the queue has had all changes so far.
func (w *world) queued() {
	w.t.Helper()
	testenv.Eventually(w.t, func() error {
		var at place
		now, err := w.target.queue.Present(w.t.Context())
		w.must(err)
		if w.must(w.target.queue.ReadNote(w.t.Context(), placeNote, &at)); at.Cursor != now {
			return fmt.Errorf("the queue is at %s, and the log at %s", at.Cursor, now)
		}
		return nil
	})
}

func (w *world) drained() {
	w.t.Helper()
	w.queued()
	w.await("an empty queue", func(s dirreport.TargetStatus) bool { return s.Backlog == 0 })
}

// agrees waits for the sync, and compares the service with the members who should be there.
func (w *world) agrees() {
	w.t.Helper()
	w.drained()
	var want []string
	v := query.View{Reader: w.State()}
	for u := range query.Where(model.CountingAccounts(v), v.IsMember) {
		labels := append(v.GroupLabels(u), v.CommitteesOf(u)...)
		if w.options.Committee != "" && !slices.Contains(labels, w.options.Committee) || !query.Matches(w.options.Company, u.Company) || w.options.Group != "" && !slices.Contains(labels, w.options.Group) {
			continue
		}
		want = append(want, fmt.Sprintln(u.UserID, u.Address, u.Profile.Name))
		for _, label := range labels {
			want = append(want, fmt.Sprintln(u.UserID, "is in", label))
		}
	}
	if slices.Sort(want); !slices.Equal(w.service.facts(), want) {
		w.t.Fatalf("the service has\n%s\nand should have\n%s", w.service.facts(), want)
	}
}

func (w *world) reconcile(o dirreport.ReconcileOptions) dirreport.TargetReconcile {
	w.t.Helper()
	result, err := w.target.Reconcile(w.t.Context(), o)
	w.must(err)
	return result
}

// expectAlert waits for an alert of a kind that has some words, or with "" for there to be none.
func (w *world) expectAlert(kind model.AlertKind, words string) {
	w.t.Helper()
	testenv.Eventually(w.t, func() error {
		if message := w.target.queue.Latest().Alert(kind, "wiki"); !strings.Contains(message, words) || words == "" && message != "" {
			return fmt.Errorf("the alert %s is %q, want %q", kind, message, words)
		}
		return nil
	})
}

func (w *world) pushMany(n int) (ids []string) {
	for i := range n {
		ids = append(ids, w.Push(w.acme, fmt.Sprintf("p%d@acme.example", i)))
	}
	return ids
}

func (w *world) setActive(id string, active bool) { w.Update(w.acme, id, w.User(id).Email, active) }

func (w *world) changeGroup(id string, change provision.GroupChange) {
	w.t.Helper()
	_, err := w.IdP(w.acme).ChangeGroup(w.t.Context(), id, provision.AnyVersion, change)
	w.must(err)
}

func mentions(value any, words ...string) error {
	text, _ := json.Marshal(value)
	for _, word := range words {
		if !strings.Contains(string(text), word) {
			return fmt.Errorf("%s doesn't mention %q", text, word)
		}
	}
	return nil
}

func (w *world) importMany(from, to int) {
	w.t.Helper()
	file := []byte("email\n")
	for i := from; i < to; i++ {
		file = fmt.Appendf(file, "i%d@acme.example\n", i)
	}
	_, err := imports.Users(w.t.Context(), w.Admin(), file, imports.Options{})
	w.must(err)
}
