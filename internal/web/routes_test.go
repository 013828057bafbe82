package web_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/dnstest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

type need int

const (
	nobody need = iota
	reviewer
	admin
)

// route is a request that would be carried out for someone with the role that it needs.
type route struct {
	pattern string
	need    need
	// form is a POST's body. {review}, {closed}, {alert}, {group} and {login} stand for ids.
	form string
}

var routes = []route{
	{"GET /", nobody, ""},
	{"GET /assets/:name", nobody, ""},
	{"GET /assets/logo", nobody, ""},
	{"GET /console", nobody, ""},
	{"GET /console/login", nobody, ""},
	{"POST /console/login", nobody, "token=" + rostertest.AdminToken},
	{"GET /console/login/start", nobody, ""},
	{"GET /console/login/callback", nobody, ""},

	{"GET /console/", reviewer, ""},
	{"GET /console/search", reviewer, ""},
	{"GET /console/doctor", reviewer, ""},
	{"GET /console/alerts", reviewer, ""},
	{"POST /console/alerts/add-domain", admin, "company=halden&domain=halden-group.example"},
	{"POST /console/alerts/dismiss", reviewer, "alert={alert}"},

	{"GET /console/reviews", reviewer, ""},
	{"GET /console/reviews/closed", reviewer, ""},
	{"GET /console/reviews/:id", reviewer, ""},
	{"POST /console/reviews", admin, "approve={review}&add_domain=on"},
	{"POST /console/reviews", admin, "approve=selected&review={review}&review={closed}&add_domain=on"},
	{"POST /console/reviews/group", admin, "add=kestrel/kestrelnet.exmaple&reviews={review}"},
	{"POST /console/reviews/:id", admin, "approve={review}&add_domain=on"},
	{"POST /console/reviews", reviewer, "reject={review}"},
	{"POST /console/reviews/group", reviewer, "approve=kestrel/kestrelnet.exmaple&reviews={review}"},
	{"POST /console/reviews/:id", reviewer, "approve={review}"},
	{"POST /console/reviews/:id/reopen", reviewer, ""},
	{"POST /console/reviews/:id/undo", reviewer, ""},

	{"GET /console/applications", reviewer, ""},
	{"GET /console/applications/:id", reviewer, ""},
	{"POST /console/applications/:id/check", reviewer, ""},
	{"POST /console/applications/:id/approve", admin, "answer=Welcome"},
	{"POST /console/applications/:id/reject", admin, ""},

	{"GET /console/companies", reviewer, ""},
	{"GET /console/companies/:slug", reviewer, ""},
	{"GET /console/companies/:slug/representatives", reviewer, ""},
	{"GET /console/companies/:slug/proof", reviewer, ""},
	{"POST /console/companies/:slug/proof", reviewer, ""},
	{"GET /console/new/company", admin, ""},
	{"POST /console/new/company", admin, "name=Orbital"},
	{"POST /console/companies/:slug/edit", admin, "name=Halden"},
	{"POST /console/companies/:slug/contacts", admin, "contact_email=ana@halden.example"},
	{"POST /console/companies/:slug/add-domain", admin, "domain=halden.test"},
	{"POST /console/companies/:slug/rename-domain", admin, "old=halden.test&new=halden2.test"},
	{"POST /console/companies/:slug/remove-domain", admin, "listed=halden2.test"},
	{"POST /console/companies/:slug/status", admin, "status=active"},

	{"POST /console/companies/:slug/terms", admin, "tier=gold"},
	{"POST /console/companies/:slug/policy", admin, "level=signup"},
	{"GET /console/confirmations", reviewer, ""},
	{"GET /console/companies/:slug/confirmation", reviewer, ""},
	{"POST /console/companies/:slug/confirmation", admin, ""},
	{"POST /console/companies/:slug/confirmation/withdraw", admin, ""},
	{"POST /console/companies/:slug/confirmation/enforce", admin, ""},
	{"GET /console/committees", reviewer, ""},
	{"POST /console/committees", admin, "name=Legal"},
	{"GET /console/committees/:slug", reviewer, ""},
	{"POST /console/committees/:slug/edit", admin, "add_tier=silver"},
	{"POST /console/committees/:slug/seat", admin, "user={user}&role=member"},
	{"POST /console/committees/:slug/unseat", admin, "user={user}"},
	{"GET /console/export/committees", reviewer, ""},

	{"GET /console/users", reviewer, ""},
	{"GET /console/users/:id", reviewer, ""},
	{"GET /console/new/user", admin, ""},
	{"POST /console/new/user", admin, "email=new@halden.example"},
	{"POST /console/users/:id/edit", admin, "name=Ana"},
	{"POST /console/users/:id/standing", admin, "to=suspend"},
	{"GET /console/duplicates", reviewer, ""},
	{"POST /console/duplicates/dismiss", admin, "user={user}&into={other}"},
	{"POST /console/duplicates/merge", admin, "user={user}&into={user}&account={user}"},

	{"GET /console/connections", reviewer, ""},
	{"GET /console/connections/:name", reviewer, ""},
	{"GET /console/connections/:name/requests", reviewer, ""},
	{"GET /console/connections/:name/refusals", reviewer, ""},
	{"GET /console/connections/:name/groups", reviewer, ""},
	{"GET /console/new/connection", admin, ""},
	{"POST /console/new/connection", admin, "name=second&company=halden"},
	{"POST /console/connections/:name/issuer", admin, "issuer=https://halden.okta.example"},
	{"POST /console/connections/:name/rotate", admin, ""},
	{"POST /console/connections/:name/redo-rotation", admin, ""},
	{"POST /console/connections/:name/finish-rotation", admin, ""},
	{"POST /console/connections/:name/retire", admin, "users=release"},
	{"POST /console/connections/:name/groups/delete", admin, "group={group}"},
	{"POST /console/users/:id/delete", admin, ""},
	{"POST /console/users/:id/erase", admin, ""},
	{"GET /console/erase", admin, ""},
	{"POST /console/erase", admin, "subject={gone}"},
	{"POST /console/companies/:slug/delete", admin, ""},
	{"POST /console/companies/:slug/merge", admin, "into=northwind"},

	{"GET /console/policy", reviewer, ""},
	{"POST /console/policy", admin, "level=admin"},
	{"GET /console/policy/settings", reviewer, ""},
	{"POST /console/policy/settings", admin, "audit_days=400"},
	{"GET /console/policy/association", reviewer, ""},
	{"POST /console/policy/association", admin, "association_name=Alliance"},
	{"POST /console/policy/association/remove-logo", admin, ""},
	{"POST /console/policy/association/logo", admin, "file=" + url.QueryEscape(string(rostertest.Picture(4, 2)))},
	{"GET /console/check", reviewer, ""},
	{"GET /console/audit", reviewer, ""},
	{"GET /console/import", reviewer, ""},
	{"POST /console/import", admin, "file=name%0AZenith"},
	{"GET /console/export/companies", reviewer, ""},
	{"GET /console/export/users", reviewer, ""},
	{"GET /console/export/audit", reviewer, ""},
	{"GET /console/directory", reviewer, ""},
	{"POST /console/directory/check", admin, ""},
	{"POST /console/directory/reconcile", admin, "repair=yes"},
	{"POST /console/directory/adopt", admin, ""},
	{"POST /console/directory/hand-back", admin, "user=areyes"},
	{"GET /console/targets", reviewer, ""},
	{"POST /console/targets/reconcile", admin, "target=wiki"},
	{"GET /console/notifications", admin, ""},
	{"POST /console/notifications/retry", admin, ""},
	{"POST /console/notifications/discard", admin, ""},
	{"POST /console/notifications/test", admin, "email=ana@halden.example"},

	{"GET /console/access", reviewer, ""},
	{"POST /console/access/add-token", admin, "name=script&role=admin"},
	{"POST /console/access/revoke-token", admin, "token=script"},
	{"POST /console/access/end-login", reviewer, "login={login}"},
	{"POST /console/logout", reviewer, ""},
}

func TestEveryRouteIsListed(t *testing.T) {
	listed := map[string]bool{"GET /healthz": true, "HEAD /healthz": true, "GET /readyz": true, "HEAD /readyz": true}
	for _, r := range routes {
		listed[r.pattern] = true
	}
	for _, r := range selfServiceRoutes {
		listed[r.pattern] = true
	}
	for _, pattern := range errandRoutes {
		listed[pattern] = true
	}
	s := newSite(t).furnish("")
	served := map[string]bool{}
	for _, r := range s.router.Routes() {
		served[r.Method+" "+r.Path] = true
	}
	admin := s.admin()
	for pattern := range served {
		switch {
		case listed[pattern]:
			delete(listed, pattern)
		case strings.HasPrefix(pattern, "GET") && served["POST"+pattern[len("GET"):]]:
			// Opening a form's target leads to another page, whose own check applies.
			r := s.request(route{pattern: pattern}, "", "")
			if admin.do(r).expect().answer.Request.URL.Path == r.URL.Path {
				t.Errorf("%s is a page, and is not in the table of routes and roles", pattern)
			}
		default:
			t.Errorf("%s is not in the table of routes and roles", pattern)
		}
	}
	if len(listed) > 0 {
		t.Errorf("these are listed and not served: %v", slices.Sorted(maps.Keys(listed)))
	}
}

// request fills a route's pattern in with what the scene has, and a new review or application each time.
func (s *scene) request(r route, csrf, login string) *http.Request {
	method, path, _ := strings.Cut(r.pattern, " ")
	var review, application, alert, group string
	if strings.Contains(r.pattern, "/reviews") {
		review = s.ReviewOf(s.push("kestrel-okta", fmt.Sprintf("kestrel%d.test", s.people), 1).UserID)
	}
	if strings.HasSuffix(r.pattern, "/undo") {
		must(people.Approve(s.t.Context(), s.Admin(), review, people.Approval{}))
	}
	if strings.Contains(r.form, "{gone}") {
		r.form = "subject=" + s.push("kestrel-okta", "gone.test", 1).UserID
	}
	if strings.Contains(r.pattern, "/applications/") {
		s.people++
		domain := fmt.Sprintf("applicant%d.test", s.people)
		application = s.Apply("Applicant", "office@"+domain, domain)
	}
	if strings.HasSuffix(r.pattern, ":slug/delete") {
		s.people++
		slug := fmt.Sprint("mistyped", s.people)
		s.Company(slug)
		path = strings.Replace(path, ":slug", slug, 1)
	}
	if strings.Contains(r.pattern, "/confirmation/") {
		must(confirmations.Ask(s.t.Context(), s.Admin(), "tessera", confirmations.Request{}))
	}
	for _, a := range s.Alerts() {
		alert = a.ID
	}
	for g := range model.Groups.All(s.State()) {
		group = g.ID
	}
	ids := strings.NewReplacer(
		"/assets/:name", "/assets/base.css", "/reviews/:id/reopen", "/reviews/"+s.decided+"/reopen", "/reviews/:id", "/reviews/"+review,
		"/applications/:id", "/applications/"+application, "/committees/:slug", "/committees/safety", ":slug/confirmation", "tessera/confirmation",
		"/users/:id/erase", "/users/"+s.other+"/erase", "/proof", "/proof?domain=halden.example", ":id", s.member, ":slug", "halden", ":name", "halden-okta",
		"{user}", s.member, "{other}", s.other, "{review}", review, "{closed}", s.decided, "{alert}", alert, "{group}", group, "{login}", login,
	)
	if method == http.MethodGet {
		return must(http.NewRequest(method, s.URL+ids.Replace(path), nil))
	}
	form := must(url.ParseQuery(ids.Replace(r.form) + "&csrf=" + csrf))
	if form.Has("file") {
		return uploadRequest(s.URL+path, form)
	}
	return formRequest(s.URL+ids.Replace(path), form)
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	for _, role := range []struct {
		name  string
		has   need
		logIn func(*site) *visitor
	}{
		{"stranger", nobody, func(s *site) *visitor { return s.stranger().get("/login") }},
		{"gateway", nobody, func(s *site) *visitor {
			return s.stranger().get("/login").press("Log in", "token", s.Token("gateway", model.RoleGateway)).expectStatus(http.StatusForbidden, "reviewer role")
		}},
		{"contact", nobody, func(s *site) *visitor { return s.contact("membership@halden.example") }},
		{"reviewer", reviewer, (*site).reviewer},
		{"admin", admin, (*site).admin},
	} {
		t.Run(role.name, func(t *testing.T) {
			w := rostertest.New(t)
			w.Options.LookupTXT = dnstest.New(t).LookupTXT
			s := serve(t, w, withDirectory(&directory{})).furnish("")
			v := role.logIn(s.site)
			var csrf, login string
			if role.has > nobody {
				csrf = v.value("csrf")
				login = s.secondLogin(v)
			}
			v.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
			for _, r := range routes {
				if r.need == nobody {
					s.expectOpen(r)
					continue
				}
				if role.has >= r.need && r.pattern[0] == 'P' {
					s.expectForgeryRefused(v, r, csrf, login)
				}
				request := s.request(r, csrf, login)
				before := s.State().Revision
				answer := v.do(request).confirmed().answer
				status, toLogin := answer.StatusCode, strings.HasPrefix(answer.Header.Get("Location"), "/console/login")
				switch {
				case role.has == nobody && !toLogin, role.has > nobody && role.has < r.need && status != http.StatusForbidden:
					t.Errorf("%s %s is not refused: %d", r.pattern, r.form, status)
				case role.has < r.need && s.State().Revision != before:
					t.Errorf("%s %s was refused, and changed something", r.pattern, r.form)
				case role.has >= r.need && !allowed(r, status, toLogin):
					t.Errorf("%s %s answered %d: %s", r.pattern, r.form, status, textOf(v.page))
				}
				if !strings.HasPrefix(answer.Header.Get("Content-Security-Policy"), "default-src 'none'") || answer.Header.Get("Cache-Control") != "no-store" {
					t.Errorf("%s has the headers %v", r.pattern, answer.Header)
				}
			}
		})
	}
}

// allowed reports whether a request got past the check of its role.
func allowed(r route, status int, toLogin bool) bool {
	if r.pattern == "POST /console/notifications/test" { // no mail is set up
		return status == http.StatusConflict
	}
	return status < 400 && toLogin == (r.pattern == "POST /console/logout")
}

// secondLogin logs a visitor's holder in once more, and returns that login's id.
func (s *scene) secondLogin(v *visitor) string {
	s.holder(v.token)
	return attr(v.get("/access").find("button", "End"), "value")
}

func (s *scene) expectOpen(r route) {
	want := http.StatusOK
	if strings.Contains(r.pattern, "/login/") { // there is no single sign-on here
		want = http.StatusNotFound
	}
	s.stranger().do(s.request(r, "", "")).expectStatus(want)
}

// expectForgeryRefused sends a form without its login's token, and then with it from another site.
func (s *scene) expectForgeryRefused(v *visitor, r route, csrf, login string) {
	unsigned, foreign := s.request(r, "", login), s.request(r, csrf, login)
	foreign.Header.Set("Sec-Fetch-Site", "same-site")
	before := s.State().Revision
	v.do(unsigned).expectStatus(http.StatusForbidden, "from another login")
	v.do(foreign).expectStatus(http.StatusForbidden, "Another site")
	if s.State().Revision != before {
		s.t.Errorf("a forged %s changed something", r.pattern)
	}
}
