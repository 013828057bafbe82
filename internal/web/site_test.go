package web_test

import (
	"cmp"
	"context"
	"log/slog"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/httpserver"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/web"
)

func TestMain(m *testing.M) { browser.Main(m) }

// site is the pages of a real roster, served on loopback.
type site struct {
	*rostertest.World
	t      testing.TB
	URL    string
	router *gin.Engine
}

func newSite(t testing.TB, adjust ...func(o *web.Options, url string)) *site {
	t.Helper()
	return serve(t, rostertest.New(t), adjust...)
}

func serve(t testing.TB, w *rostertest.World, adjust ...func(o *web.Options, url string)) *site {
	t.Helper()
	w.Options.CanMail = true
	w.Restart()
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	s := &site{World: w, t: t, router: httpserver.NewRouter(log, w.Roster.Ready)}
	server := httptest.NewUnstartedServer(s.router)
	s.URL = "http://" + server.Listener.Addr().String()
	o := web.Options{Logger: log}
	for _, f := range adjust {
		f(&o, s.URL)
	}
	pages, err := web.New(w.Roster, o)
	if err != nil {
		t.Fatal(err)
	}
	pages.Mount(s.router)
	server.Start()
	t.Cleanup(server.Close)
	return s
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// directory stands in for the LDAP sync, which is an edge of its own. It is behind, and differs in one entry.
type directory struct {
	// newcomer is the DN of a further entry to adopt, and adoptions counts those that were no dry run.
	newcomer  string
	adoptions int
	mu        sync.Mutex
	asked     []dirreport.ReconcileOptions
	// stopped and err, if set, are how every reconcile ends.
	stopped string
	err     error
	// result, if set, is that of every reconcile.
	result *dirreport.Reconcile
}

// withDirectory also gives the site a target.
func withDirectory(d *directory) func(*web.Options, string) {
	return func(o *web.Options, _ string) { o.Directory, o.Targets = d, dirreport.Targets{target{}} }
}

func (*directory) Status(context.Context) (dirreport.Status, error) {
	return dirreport.Status{
		State: dirreport.Running, Since: time.Now().Add(-72 * time.Hour), URL: "ldaps://ldap.association.example", Backlog: 3, LagSeconds: 2.5,
		LastReconcile: &dirreport.Summary{At: time.Now().Add(-20 * time.Minute), Read: 412, Updated: 1},
	}, nil
}

func (*directory) Check(context.Context) dirreport.Check {
	return dirreport.Check{Findings: []dirreport.Finding{
		{URL: "ldaps://ldap.association.example", Test: "bind", Outcome: dirreport.Pass, Detail: "the password is accepted"},
		{URL: "ldaps://ldap.association.example", Test: "limits", Outcome: dirreport.Fail, Detail: "a search stops at 500 entries", Fix: "Lift the account's size limit"},
	}}
}

func (d *directory) Adopt(_ context.Context, _ *access.Session, o dirreport.AdoptOptions) (dirreport.Adoption, error) {
	if !o.DryRun {
		d.adoptions++
	}
	return dirreport.Adoption{DryRun: o.DryRun, Created: 1, Doubtful: 1, Entries: []dirreport.Candidate{
		{DN: "uid=backup,ou=people", Fate: dirreport.Doubtful, Doubt: dirreport.NewDoubt(dirreport.ServiceAccount, dirreport.NameIt, "It looks like a service's.")},
		{DN: cmp.Or(d.newcomer, "cn=Ana Reyes,ou=people"), Fate: dirreport.Created, Username: "areyes", Company: "acme", Changes: []dirreport.Diff{{Name: "o", Added: []string{"acme"}}}},
	}}, nil
}

func (d *directory) HandBack(_ context.Context, _ *access.Session, o dirreport.HandBackOptions) (dirreport.HandBack, error) {
	return dirreport.HandBack{DryRun: o.DryRun, Entries: []string{"cn=Ana Reyes,ou=people"}}, nil
}

func (d *directory) SetPassword(context.Context, string, string) error { return nil }

func (d *directory) Reconcile(_ context.Context, o dirreport.ReconcileOptions) (dirreport.Reconcile, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.asked = append(d.asked, o)
	if d.result != nil {
		return *d.result, nil
	}
	if d.stopped != "" || d.err != nil {
		return dirreport.Reconcile{Summary: dirreport.Summary{Read: 500, Stopped: d.stopped}}, d.err
	}
	return dirreport.Reconcile{Summary: dirreport.Summary{Read: 412, Updated: 1}, DryRun: o.DryRun, Changes: []dirreport.Change{{
		Action: dirreport.Update, DN: "uid=1,ou=people,dc=association,dc=example", Label: "ana@acme.example",
		Attributes: []dirreport.Diff{{Name: "cn", Removed: []string{"Ann"}, Added: []string{"Ana"}}},
	}}}, nil
}
