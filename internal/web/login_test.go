package web_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/pgtest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/web"
)

const loginEnded = "Your login has ended"

func TestLoginsEnd(t *testing.T) {
	for name, end := range map[string]func(*site){
		"by age": func(s *site) { s.Advance(time.Hour) },
		"with the token": func(s *site) {
			s.admin().get("/access").press("Revoke reviewer").press("Revoke the token").expect("Revoked")
		},
		"by an admin": func(s *site) { s.admin().get("/access").press("End the login of reviewer").expect("Ended the login") },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			v := s.reviewer()
			s.Advance(access.LoginLifetime - time.Hour)
			v.get("/policy").expect("Only an admin")
			end(s)
			v.press("Log out").expect("nothing was changed")
			v.get("/policy").expect(loginEnded)
		})
	}
}

func (v *visitor) secret() *http.Cookie {
	return v.client.Jar.Cookies(must(url.Parse(v.base + "/")))[0]
}

func TestLoggingOutEndsACopyOfTheCookie(t *testing.T) {
	s := newSite(t)
	v, thief := s.admin(), s.stranger()
	thief.client.Jar.SetCookies(must(url.Parse(s.URL)), []*http.Cookie{v.secret()})
	thief.get("/").expect("Overview")
	v.press("Log out").expect("You have logged out")
	thief.get("/").expect(loginEnded)
}

func TestLoginRecords(t *testing.T) {
	w, ctx := rostertest.New(t), t.Context()
	door := w.Roster.Door(access.LoginPolicy{})
	secret := must(door.LogInWithToken(ctx, rostertest.AdminToken, "127.0.0.1"))
	for ref, record := range w.State().Records() {
		if stored := string(must(model.Encode(record))); strings.Contains(stored, secret) || strings.Contains(stored, rostertest.AdminToken) {
			t.Errorf("the %s holds a secret: %s", ref.Table, stored)
		}
	}
	if _, err := w.Roster.SignIn(ctx, secret); !errors.Is(err, query.ErrUnauthenticated) {
		t.Errorf("a login's secret as an API token: %v", err)
	}

	own := must(door.Resume(ctx, must(door.LogInWithToken(ctx, w.Token("reviewer", model.RoleReviewer), ""))))
	admins := must(door.Resume(ctx, secret))
	if len(own.Logins()) != 1 || len(admins.Logins()) != 2 {
		t.Fatalf("the reviewer sees %v, and the admin %v", own.Logins(), admins.Logins())
	}
	if err := own.EndLogin(ctx, admins.Logins()[1].ID); !errors.Is(err, query.ErrNotFound) {
		t.Errorf("a reviewer ending an admin's login: %v", err)
	}
	if err := admins.EndLogin(ctx, own.Logins()[0].ID); err != nil {
		t.Fatal(err)
	}
	if err := feed.DismissAlert(ctx, own, "any"); !errors.Is(err, query.ErrUnauthenticated) {
		t.Errorf("a command under way when its login was ended: %v", err)
	}

	w.Restart()
	if _, err := w.Roster.Door(access.LoginPolicy{}).Resume(ctx, secret); err != nil {
		t.Errorf("after a restart: %v", err)
	}
	if _, err := w.Roster.Door(access.LoginPolicy{Claim: "groups"}).Resume(ctx, secret); !errors.Is(err, query.ErrUnauthenticated) {
		t.Errorf("after single sign-on was turned on: %v", err)
	}
	w.Options.AdminToken = strings.Repeat("x", 32)
	w.Restart()
	if _, err := w.Roster.Door(access.LoginPolicy{}).Resume(ctx, secret); !errors.Is(err, query.ErrUnauthenticated) {
		t.Errorf("after the configured token was changed: %v", err)
	}
	w.Advance(access.LoginLifetime)
	if err := roster.Tidy(ctx, w.Roster); err != nil {
		t.Fatal(err)
	}
	for l := range model.Logins.All(w.State()) {
		t.Errorf("an expired login is still stored: %+v", l)
	}
}

func TestEveryNodeKnowsALogin(t *testing.T) {
	database := pgtest.URL(t)
	first, second := serve(t, rostertest.OnPostgres(t, database)), serve(t, rostertest.OnPostgres(t, database))
	v := first.admin()
	cookie := v.secret()
	v.base = second.URL + "/console" // cookies don't tell ports apart
	v.get("/new/company").press("Add the company", "name", "Acme").expect("Added Acme").press("Log out")
	v = first.stranger()
	v.client.Jar.SetCookies(must(url.Parse(first.URL)), []*http.Cookie{cookie})
	v.get("/").expect(loginEnded)
}

func TestFailedLoginsAreThrottled(t *testing.T) {
	s := newSite(t)
	var in *visitor
	for range 12 { // successes don't count
		in = s.admin()
	}
	v, failures := s.stranger().get("/login"), 0
	for v.press("Log in", "token", "a-guess").answer.StatusCode == http.StatusUnauthorized && failures < 100 {
		failures++
	}
	v.expectStatus(http.StatusTooManyRequests, "Try again in")
	if failures < 10 || v.answer.Header.Get("Retry-After") == "" || strings.Contains(v.body, "a-guess") {
		t.Errorf("after %d failures: %v\n%s", failures, v.answer.Header, v.body)
	}
	in.get("/").expect("Overview")
}

func TestLoginLeadsOnWithinTheConsole(t *testing.T) {
	s := newSite(t)
	s.stranger().get("/check?email=ana%40acme.example").press("Log in", "token", " "+rostertest.AdminToken+"\n").expect("No company accepts acme.example")
	for _, next := range []string{"https://elsewhere.example/", "//elsewhere.example", `/\elsewhere.example`, "/../../healthz", "/%2e%2e/healthz", "@elsewhere.example", "/\r\nX: y"} {
		v := s.stranger()
		v.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
		v.get("/login?next="+url.QueryEscape(next)).press("Log in", "token", rostertest.AdminToken)
		if to := v.resolve(v.answer.Header.Get("Location")); !strings.HasPrefix(to, s.URL+"/console/") || strings.Contains(to, "..") {
			t.Errorf("next=%q leads to %s", next, to)
		}
	}
}

func TestAnotherSiteCannotLogSomeoneIn(t *testing.T) {
	s := newSite(t)
	r := formRequest(s.URL+"/console/login", url.Values{"token": {rostertest.AdminToken}})
	r.Header.Set("Origin", "https://elsewhere.example")
	s.stranger().do(r).expectStatus(http.StatusForbidden).get("/").expect("Log in")
}

func TestBehindAProxyWithTLSAndAPath(t *testing.T) {
	proxy := httptest.NewUnstartedServer(nil)
	public := "https://" + proxy.Listener.Addr().String() + "/members"
	s := newSite(t, func(o *web.Options, _ string) { o.PublicURL = public }).furnish("")
	forward := httputil.NewSingleHostReverseProxy(must(url.Parse(s.URL)))
	cookies := make(chan *http.Cookie, 10)
	forward.ModifyResponse = func(r *http.Response) error {
		for _, c := range r.Cookies() {
			cookies <- c
		}
		return nil
	}
	proxy.Config.Handler = http.StripPrefix("/members", forward)
	proxy.StartTLS()
	defer proxy.Close()

	v := s.stranger()
	v.base, v.client.Transport = public+"/console", proxy.Client().Transport
	v.get("").press("Log in", "token", rostertest.AdminToken).expect("Overview")
	if c := <-cookies; !strings.HasPrefix(c.Name, "__Host-") || !c.Secure || !c.HttpOnly || c.SameSite != http.SameSiteLaxMode {
		t.Errorf("the cookie is %v", c)
	}
	for _, route := range s.pages() {
		for _, n := range elements(v.get(route).expect().page, "a", "form", "link", "script", "img", "button") {
			if to := attr(n, "href") + attr(n, "action") + attr(n, "src") + attr(n, "formaction"); !strings.HasPrefix(v.resolve(to), public+"/") && to != "mailto:office@sensors.example" {
				t.Errorf("%s refers to %s", route, to)
			}
		}
	}
	if got := v.get("/connections/halden-okta").value("SCIM URL"); got != public+"/scim/v2" {
		t.Errorf("the SCIM URL is %s", got)
	}
}
