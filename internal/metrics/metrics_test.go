package metrics_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/pgtest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/httpserver"
	"github.com/memberbridge/memberbridge/internal/metrics"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/scim"
)

type lagging struct{}

func (lagging) Status(context.Context) (dirreport.Status, error) {
	return dirreport.Status{State: dirreport.Down, Backlog: 7, Losses: 2, Failing: 1, LagSeconds: 90}, nil
}

type laggingTarget struct{ dirreport.Target }

func (laggingTarget) Status(context.Context) (dirreport.TargetStatus, error) {
	return dirreport.TargetStatus{Name: "wiki", State: dirreport.Down, Backlog: 5, Losses: 3, LagSeconds: 70}, nil
}

type node struct {
	*rostertest.World
	t       *testing.T
	router  *gin.Engine
	gateway string
}

func start(t *testing.T, w *rostertest.World, directory metrics.Directory) node {
	n := node{w, t, httpserver.NewRouter(slog.New(slog.DiscardHandler), w.Roster.Ready), w.Token("prometheus", model.RoleGateway)}
	metrics.New(w.Roster, metrics.Options{Version: "v1.2.3", Directory: directory, Targets: dirreport.Targets{laggingTarget{}}}).Mount(n.router)
	scim.New(w.Roster, scim.Options{}).Mount(n.router)
	n.router.GET("/panic/:id", func(*gin.Context) { panic("on purpose") })
	return n
}

func (n node) call(method, path, token string) *httptest.ResponseRecorder {
	req, answer := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	req.Header.Set("Authorization", "Bearer "+token)
	n.router.ServeHTTP(answer, req)
	return answer
}

// shows waits for a scrape with these lines, and returns it.
func (n node) shows(lines ...string) (page string) {
	n.t.Helper()
	testenv.Eventually(n.t, func() error {
		page = n.call(http.MethodGet, "/metrics", n.gateway).Body.String()
		for _, line := range lines {
			if !strings.Contains(page, "\nmemberbridge_"+line+"\n") {
				return fmt.Errorf("no %s in\n%s", line, page)
			}
		}
		return nil
	})
	return page
}

func TestFiguresFollowWhatHappensAndNameNobody(t *testing.T) {
	n := start(t, rostertest.New(t), lagging{})
	n.shows("members 0", "open_reviews 0", "oldest_review_age_seconds 0")
	if err := feed.NewOutbox(n.Roster).Open(t.Context(), model.Channels{Mail: true}); err != nil {
		t.Fatal(err)
	}
	if _, err := feed.SendTest(t.Context(), n.Admin(), "private@private.example", ""); err != nil {
		t.Fatal(err)
	}
	n.Company("private-company", "private.example")
	idp := n.Connection("private-idp", "private-company")
	id := n.Push(idp, "private@private.example")
	n.Push(idp, "private@elsewhere.example")
	n.IdP(idp).DeactivationFailed(t.Context(), id, "private cause")
	n.FailNextCommit(rostertest.CommitLost)
	if _, err := n.IdP(idp).CreateUser(t.Context(), rostertest.Person("lost", "lost@private.example", true)); !errors.Is(err, query.ErrUnavailable) {
		t.Fatal(err)
	}
	n.call(http.MethodGet, "/scim/v2/Users/"+id+"?attributes=private", idp)
	n.call(http.MethodGet, "/scim/v2/private", idp)
	n.call("private", "/private", "")
	n.call(http.MethodGet, "/panic/private", "")

	page := n.shows(
		`build_info{version="v1.2.3"} 1`, "database_up 1", "users 2", "members 1", "open_reviews 1", "queue_length 0",
		`open_alerts{kind="deactivation_failed"} 1`, `outbox_messages{channel="mail"} 1`, `outbox_messages{channel="webhook"} 0`,
		`verdicts_total{reason="",verdict="accept"} 1`, `verdicts_total{reason="unlisted_domain",verdict="hold"} 1`,
		"commit_duration_seconds_count 7", "commit_writes_total 7", "commit_failures_total 1",
		`http_requests_total{code="200",method="GET",route="/scim/v2/Users"} 1`,
		`http_requests_total{code="404",method="GET",route="/scim/v2/*path"} 1`,
		`http_requests_total{code="404",method="other",route="other"} 1`,
		`http_requests_total{code="500",method="GET",route="/panic/:id"} 1`,
		`ldap_state{state="down"} 1`, `ldap_state{state="running"} 0`, "ldap_lag_seconds 90", "ldap_backlog_losses 2",
		`target_up{target="wiki"} 0`, `target_backlog_losses{target="wiki"} 3`, `target_lag_seconds{target="wiki"} 70`,
	)
	if strings.Contains(page, "private") || strings.Contains(page, id) {
		t.Errorf("something private is in\n%s", page)
	}
	for token, want := range map[string]int{"": 401, "wrong": 401, idp: 401, rostertest.AdminToken: 200} {
		if got := n.call(http.MethodGet, "/metrics", token).Code; got != want {
			t.Errorf("the token %q got %d, want %d", token, got, want)
		}
	}
}

func TestANodeWithoutItsDatabaseSaysSo(t *testing.T) {
	server := pgtest.New(t)
	n := start(t, rostertest.OnPostgres(t, server.URL(t)), nil)
	server.Stop()
	if page := n.shows("database_up 0", "ldap_enabled 0"); strings.Contains(page, "ldap_lag") {
		t.Error("there is a lag without a directory")
	}
	if got := n.call(http.MethodGet, "/metrics", "wrong").Code; got != http.StatusUnauthorized {
		t.Errorf("a wrong token got %d", got)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func fullPage(t *testing.T) string {
	n := start(t, rostertest.New(t), lagging{})
	n.call(http.MethodGet, "/scim/v2/Users", "")
	return n.shows()
}

func TestTheRulesAndTheManualUseTheRealNames(t *testing.T) {
	page, manual := fullPage(t), read(t, "../../docs/reference/metrics.md")
	for _, name := range regexp.MustCompile(`memberbridge_\w+`).FindAllString(read(t, "../../deploy/prometheus/alerts.yml")+manual, -1) {
		if !regexp.MustCompile(`\n(# TYPE )?` + name + `[ {]`).MatchString(page) {
			t.Errorf("there is no metric %s", name)
		}
	}
	for _, match := range regexp.MustCompile(`# TYPE (memberbridge_\w+)`).FindAllStringSubmatch(page, -1) {
		if !strings.Contains(manual, "`"+match[1]+"`") {
			t.Errorf("docs/reference/metrics.md lacks %s", match[1])
		}
	}
}

func TestPrometheusAcceptsTheMetricsAndFiresTheRules(t *testing.T) {
	promtool := testenv.Need(t, "promtool", "prometheus")
	for _, args := range []string{"check metrics", "check config --syntax-only ../../deploy/prometheus/scrape.yml", "test rules testdata/alerts.yml"} {
		cmd := promtool.Command(strings.Fields(args)...)
		cmd.Stdin = strings.NewReader(fullPage(t))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}
