package web_test

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/dnstest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// selfServiceRoute is a request that would be carried out for anyone, or for a contact of the company that it is about.
type selfServiceRoute struct {
	pattern string
	public  bool
	// form is a POST's body. What is in braces stands for one of the company's ids.
	form string
}

var selfServiceRoutes = []selfServiceRoute{
	{"GET /signup", true, ""},
	{"POST /signup", true, "name=Ana&email=ana@acme.example"},
	{"GET /apply", true, ""},
	{"POST /apply", true, "company=Cirrus&domains=cirrus.example&name=Ana&email=ana@cirrus.example"},
	{"GET /me", true, ""},
	{"POST /me", true, "email=ana@acme.example"},
	{"POST /me/address", true, "pass={pass}&email=moved@acme.example"},
	{"GET /password", true, ""},
	{"POST /password", true, "email=ana@acme.example"},
	{"GET /link/:secret", true, ""},
	{"POST /link/:secret", true, ""},
	{"GET /link/:secret/page", true, ""},
	{"GET /portal", true, ""},
	{"GET /portal/login", true, ""},
	{"POST /portal/login", true, "email=ana@acme.example"},

	{"GET /portal/", false, ""},
	{"POST /portal/invite", false, "name=Ana&email=invited@acme.example"},
	{"POST /portal/withdraw", false, "request={invitation}"},
	{"GET /portal/attention", false, ""},
	{"GET /portal/users/:id", false, ""},
	{"POST /portal/users/:id/name", false, "name=Renamed"},
	{"POST /portal/users/:id/address", false, "email=readdressed@acme.example"},
	{"POST /portal/users/:id/deactivate", false, ""},
	{"POST /portal/users/:id/reactivate", false, ""},
	{"GET /portal/domains", false, ""},
	{"POST /portal/domains/ask", false, "domain=another.example"},
	{"POST /portal/domains/check", false, "request={request}"},
	{"POST /portal/domains/withdraw", false, "request={request}"},
	{"GET /portal/connections", false, ""},
	{"POST /portal/connections", false, ""},
	{"GET /portal/connections/:name/requests", false, ""},
	{"POST /portal/connections/:name/issuer", false, "issuer=https://idp.example"},
	{"POST /portal/connections/:name/rotate", false, ""},
	{"POST /portal/connections/:name/finish-rotation", false, ""},
	{"POST /portal/logout", false, ""},
}

// passerBy is a stranger outside the console.
func (s *site) passerBy() *visitor {
	v := s.stranger()
	v.base = s.URL
	return v
}

// contact opens the portal with a link that is taken from the outbox.
func (s *site) contact(email string) *visitor {
	s.t.Helper()
	v := s.passerBy().get("/portal/").press("Mail me a link", "email", email).expect("Check your mail")
	return v.get(model.LinkPath + s.Link(email)).press("Open the portal").expect("Users")
}

// tenant is a company with one of everything that the portal shows. Every name, address and domain of it has its slug.
type tenant struct {
	*site
	slug string
	ids  *strings.Replacer
}

func (s *site) tenant(slug string) tenant {
	ctx, domain := s.t.Context(), slug+".example"
	s.Company(slug, domain)
	pass := s.Contact(slug, "office@"+domain)
	s.ok(s.Portal(pass).Invite(ctx, "Person of "+slug, "person@"+domain))
	own := s.Follow("person@" + domain)
	s.ok(s.Portal(pass).Invite(ctx, "Guest of "+slug, "guest@"+domain))
	s.ok(s.Portal(pass).AskForDomain(ctx, slug+"-labs.example", ""))
	connection, secrets, err := s.Portal(pass).Connect(ctx)
	s.ok(err)
	s.Push(secrets.Token, "held@"+slug+"-group.example")
	s.ok(provision.LogRequests(ctx, s.Roster, map[string][]model.Request{connection: {{At: s.Engine.Now(), Method: "GET", Path: "/Users/" + slug, Status: 404}}}))
	c := s.Portal(pass)
	return tenant{s, slug, strings.NewReplacer(
		":secret/page", own.Visit+"/page", ":id", c.Users("person@", query.Paging{}).Items[0].ID, ":name", connection, ":secret", s.Link("guest@"+domain),
		"{invitation}", c.Unconfirmed()[0].ID, "{request}", c.AskedDomains()[0].ID, "{pass}", own.Pass,
	)}
}

func (s *site) ok(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func twoTenants(t *testing.T) (acme, bolt tenant) {
	t.Parallel()
	w := rostertest.New(t)
	w.Options.LookupTXT = dnstest.New(t).LookupTXT
	s := serve(t, w, withDirectory(&directory{}))
	s.OpenPages()
	must(companies.SetSettings(t.Context(), s.Admin(), companies.SettingsChange{Passwords: new(true)}))
	return s.tenant("acme"), s.tenant("bolt")
}

func (c tenant) request(r selfServiceRoute, csrf string) *http.Request {
	method, path, _ := strings.Cut(c.ids.Replace(r.pattern), " ")
	if method == http.MethodGet {
		return must(http.NewRequest(method, c.URL+path, nil))
	}
	return formRequest(c.URL+path, must(url.ParseQuery(c.ids.Replace(r.form)+"&csrf="+csrf)))
}

// expectNoEffect sends a request, and fails the test unless it is answered so and changes nothing.
func (c tenant) expectNoEffect(v *visitor, r *http.Request, status int, texts ...string) {
	c.t.Helper()
	before := c.State().Revision
	if v.do(r).expectStatus(status, texts...); c.State().Revision != before {
		c.t.Errorf("%s %s changed something", r.Method, r.URL.Path)
	}
}

func TestAContactReachesNothingOfAnotherCompany(t *testing.T) {
	acme, bolt := twoTenants(t)
	v := acme.contact("office@acme.example")
	csrf := v.value("csrf")
	unknown := tenant{acme.site, "", strings.NewReplacer(":id", "none", ":name", "none")}
	for _, r := range selfServiceRoutes {
		if r.public {
			continue
		}
		if whole := r.pattern + r.form; bolt.ids.Replace(whole) != whole {
			acme.expectNoEffect(v, unknown.request(r, csrf), http.StatusNotFound)
			forNobody := textOf(v.page)
			acme.expectNoEffect(v, bolt.request(r, csrf), http.StatusNotFound)
			if got := textOf(v.page); got != forNobody {
				t.Errorf("%s tells another company's id from one that doesn't exist:\n%s\n%s", r.pattern, got, forNobody)
			}
		}
		want := cmp.Or(map[string]int{"POST /portal/connections": http.StatusConflict}[r.pattern], http.StatusOK) // it has one
		// Secrets are random, and may spell anything.
		if v.do(acme.request(r, csrf)).expectStatus(want); strings.Contains(textOf(v.page), "bolt") || strings.Contains(v.body, "bolt.example") {
			t.Errorf("%s shows something of another company:\n%s", r.pattern, textOf(v.page))
		}
	}
}

func TestOpeningAFormsTargetLeadsToItsPage(t *testing.T) {
	acme, _ := twoTenants(t)
	v := acme.contact("office@acme.example")
	acme.SetStatus("acme", model.Suspended)
	for target, text := range map[string]string{
		"/me/address": "Mail me a link", "/portal/logout": "membership is suspended", "/portal/users/:id/name": "Save the name",
		"/portal/domains/ask": "Ask for a domain", "/portal/connections/:name/rotate": "Make new secrets",
	} {
		acme.expectNoEffect(v, acme.request(selfServiceRoute{pattern: "GET " + target}, ""), http.StatusOK, text)
	}
}

func TestOnlyAContactReachesThePortal(t *testing.T) {
	acme, _ := twoTenants(t)
	admin, user, dismissed := acme.admin(), acme.passerBy(), acme.contact("office@acme.example")
	user.get("/me").press("Mail me a link", "email", "person@acme.example")
	user.get(model.LinkPath + acme.Link("person@acme.example")).press("Open my page").expect("You are a member")
	tokens := map[*visitor]string{admin: admin.value("csrf"), dismissed: dismissed.value("csrf")}
	acme.Contact("acme", "successor@acme.example")
	contact := acme.contact("successor@acme.example")
	csrf := contact.value("csrf")
	for _, r := range selfServiceRoutes {
		if r.public {
			continue
		}
		for _, v := range []*visitor{acme.passerBy(), admin, user, dismissed} {
			acme.expectNoEffect(v, acme.request(r, tokens[v]), http.StatusOK, "Mail me a link")
		}
		if r.pattern[0] == 'P' {
			acme.expectNoEffect(contact, acme.request(r, tokens[dismissed]), http.StatusForbidden, "from another visit")
			foreign := acme.request(r, csrf)
			foreign.Header.Set("Sec-Fetch-Site", "same-site")
			acme.expectNoEffect(contact, foreign, http.StatusForbidden, "Another site")
		}
	}
}

func TestPublicRoutesNeedNoCookieAndRefuseOtherSites(t *testing.T) {
	acme, _ := twoTenants(t)
	for _, r := range selfServiceRoutes {
		if !r.public {
			continue
		}
		v := acme.passerBy()
		v.client.Jar = nil
		if r.pattern[0] == 'P' {
			foreign := acme.request(r, "")
			foreign.Header.Set("Origin", "https://elsewhere.example")
			acme.expectNoEffect(v, foreign, http.StatusForbidden, "Another site")
			v.do(acme.request(r, "")).expect()
		} else {
			acme.expectNoEffect(v, acme.request(r, ""), http.StatusOK)
		}
		h := v.answer.Header
		if h.Get("Set-Cookie") != "" || h.Get("Cache-Control") != "no-store" || !strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s has the headers %v", r.pattern, h)
		}
	}
}

func TestNoSelfServiceRouteWorksWhileTheFormIsOff(t *testing.T) {
	acme, _ := twoTenants(t)
	v := acme.contact("office@acme.example")
	csrf := v.value("csrf")
	must(companies.SetPolicy(t.Context(), acme.Admin(), companies.PolicyChange{SignupForm: new(false)}))
	must(companies.SetSettings(t.Context(), acme.Admin(), companies.SettingsChange{Passwords: new(false)}))
	for _, r := range selfServiceRoutes {
		acme.expectNoEffect(v, acme.request(r, csrf), http.StatusNotFound, "doesn't offer these pages")
	}
}
