package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/pgtest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

// A world is a server that syncs to slapd, with the company acme and its IdP.
type world struct {
	*servetest.Server
	t         *testing.T
	directory *ldaptest.Server
	idp       servetest.IdP
	want      servetest.Members
}

func newWorld(t *testing.T, env ...string) *world {
	t.Helper()
	directory := ldaptest.New(t)
	return worldOf(t, servetest.New(t, append(servetest.LDAP(directory), env...)...), directory)
}

// worldOf gives a running server acme and its IdP.
func worldOf(t *testing.T, s *servetest.Server, directory *ldaptest.Server) *world {
	t.Helper()
	w := &world{Server: s, t: t, directory: directory, want: servetest.Members{}}
	must(t, w.AddCompany("acme", "Acme", "example.com", "example.co.jp"))
	var err error
	w.idp, err = w.Connect("acme-idp", "acme")
	must(t, err)
	return w
}

// withTarget starts another memberbridge, which is a server's SCIM target from its next start.
func withTarget(t *testing.T, s *servetest.Server) *servetest.Server {
	t.Helper()
	target := servetest.New(t)
	var upstream struct{ Token string }
	must(t, target.Do(http.MethodPost, "/api/v1/connections", servetest.Object{"name": "upstream", "kind": "staff"}, &upstream))
	settings := filepath.Join(t.TempDir(), "memberbridge.yaml")
	must(t, os.WriteFile(settings, fmt.Appendf(nil, "targets:\n  - name: wiki\n    url: %s/scim/v2\n    token: %s\n", target.URL, upstream.Token), 0o600))
	s.Args = []string{"--config", settings}
	return target
}

// onEachStore runs a test in a world on SQLite and in one on PostgreSQL.
func onEachStore(t *testing.T, test func(*testing.T, *world)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { test(t, newWorld(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, newWorld(t, "MEMBERBRIDGE_DATABASE_URL="+pgtest.URL(t))) })
}

// push creates a user at acme, and expects nothing of it yet.
func (w *world) push(email string) (id string) {
	w.t.Helper()
	id, err := w.idp.Push("Test Person", email)
	must(w.t, err)
	return id
}

func (w *world) in(email, id string) { w.want[email] = servetest.Member{User: id, Company: "acme"} }
func (w *world) out(email string)    { w.want[email] = servetest.Member{} }

// agree checks the API at once, and the directory when it has caught up.
func (w *world) agree() {
	w.t.Helper()
	must(w.t, w.want.CheckAPI(w.Client))
	must(w.t, w.want.AwaitDirectory(w.directory))
}

// onlyReview returns the one open review, which must be as described.
func (w *world) onlyReview(email, verdict, reason string) servetest.Review {
	w.t.Helper()
	reviews, err := w.OpenReviews()
	must(w.t, err)
	if len(reviews) != 1 || reviews[0].Email != email || reviews[0].Verdict != verdict || reviews[0].Reason != reason {
		w.t.Fatalf("open reviews = %+v, want one: %s %s %s", reviews, email, verdict, reason)
	}
	return reviews[0]
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, status int) servetest.StatusError {
	t.Helper()
	refusal, ok := errors.AsType[*servetest.StatusError](err)
	if !ok || refusal.Status != status {
		t.Fatalf("got %v, want status %d", err, status)
	}
	return *refusal
}

// finish runs a command that should end by itself, and returns all it printed.
func finish(t *testing.T, cmd *exec.Cmd) (string, error) {
	t.Helper()
	p, err := testenv.Start(cmd, syscall.SIGKILL)
	must(t, err)
	err = p.Stop(0) // no signal, only the deadline
	return p.Output(), err
}
