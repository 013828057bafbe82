package web_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/httpserver"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/web"
	"github.com/memberbridge/memberbridge/policy"
)

func TestWhatEachActionOnAMismatchTellsPeople(t *testing.T) {
	const (
		refused = "use a company email"
		flagged = "You can finish with it, but the association will look at it"
		held    = "You can finish with it, but it then awaits approval"
		plain   = "Nothing happens until you follow it. The mail can take"
	)
	for _, c := range []struct {
		level          policy.Level
		action         policy.Verdict
		signup, change string
	}{
		{policy.LevelNever, policy.Reject, held, plain},
		{policy.LevelNever, policy.Flag, held, plain},
		{policy.LevelNever, policy.Hold, held, plain},
		{policy.LevelSignup, policy.Reject, refused, plain},
		{policy.LevelSignup, policy.Flag, held, plain},
		{policy.LevelSignup, policy.Hold, held, plain},
		{policy.LevelUser, policy.Reject, refused, refused},
		{policy.LevelUser, policy.Flag, held, flagged},
		{policy.LevelUser, policy.Hold, held, held},
		{policy.LevelAdmin, policy.Reject, refused, refused},
		{policy.LevelAdmin, policy.Hold, held, held},
	} {
		t.Run(fmt.Sprint(c.level, " ", c.action), func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			s.OpenPages()
			s.Company("dune", "dune.example")
			s.Policy(c.level, c.action)
			v := s.passerBy()
			v.client.Jar = nil
			finish := func(email, told string) {
				t.Helper()
				if told == refused {
					if v.expectStatus(http.StatusUnprocessableEntity, told); v.value("email") != email {
						t.Errorf("the form has %q, and not what was typed", v.value("email"))
					}
					return
				}
				v.expect(told).get(model.LinkPath + s.Link(email)).press("Confirm").expect(map[string]string{
					plain: "You are a member. Name", flagged: "will still look at your email", held: email + " awaits approval",
				}[told])
			}
			v.get("/signup").press("Sign up", "name", "Ben", "email", "ben@else.example")
			finish("ben@else.example", c.signup)
			v.get("/signup").press("Sign up", "name", "Ana", "email", "ana@dune.example")
			finish("ana@dune.example", plain)
			v.press("Mail the link", "email", "ana@else.example")
			finish("ana@else.example", c.change)
		})
	}
}

func TestASignupOutlastsAScannerAndReachesAReviewer(t *testing.T) {
	t.Parallel()
	o := newPostOffice(t)
	o.Company("dune", "dune.example")
	must(companies.SetPolicy(t.Context(), o.Admin(), companies.PolicyChange{ModerateSignups: new(true)}))
	v := o.passerBy().get("/signup").press("Sign up", "name", "Ana", "email", "ana@dune.example").expect("it awaits approval")
	link := strings.TrimPrefix(o.mail("ana@dune.example", "Confirm").Link(), o.URL)
	for range 2 {
		v.get(link).expect()
	}
	if forms := elements(v.page, "form"); len(forms) != 1 || has(forms[0], "action") || len(elements(v.page, "input", "a")) > 0 || o.openReviews() > 0 {
		t.Fatalf("there are %d reviews, and the link shows:\n%s", o.openReviews(), v.body)
	}
	v.press("Confirm").expect("awaits approval")
	v.do(formRequest(o.URL+link, nil)).expectStatus(http.StatusNotFound, "has been used")
	if o.openReviews() != 1 {
		t.Errorf("there are %d reviews", o.openReviews())
	}
	o.reviewer().get("/reviews").expect("New, from the signup form").follow("Ana").expect("The name is whatever was typed").press("Approve")
	o.mail("ana@dune.example", "awaits approval")
	o.mail("ana@dune.example", "membership is confirmed")
}

func TestThePortalOffersNoConnectionAfterARetirement(t *testing.T) {
	s, _ := withAcme(t)
	s.OpenPages()
	s.Contact("acme", "office@acme.example")
	name := must(provision.Connections(t.Context(), s.Admin(), "acme", query.Paging{})).Items[0].Name
	must(provision.Retire(t.Context(), s.Admin(), name, provision.Deactivate))
	s.contact("office@acme.example").follow("Identity provider").expect("The association retired").lacks("Set up a connection")
}

func TestThePortalAndTheConsoleShowThatAContactLeftWithSecrets(t *testing.T) {
	s, idp := withAcme(t)
	s.OpenPages()
	ana := s.Push(idp, "ana@acme.example")
	portal := s.Portal(s.Contact("acme", "ana@acme.example"))
	must(portal.Rotate(t.Context(), must(portal.Connections(t.Context()))[0].Name))
	s.admin().get("/companies/acme").lacks("Has left")
	s.Update(idp, ana, "ana@acme.example", false)
	s.admin().get("/companies/acme").expect("Has left").get("/alerts").expect("A former contact has secrets", "A company has no contact left")
	s.Contact("acme", "office@acme.example")
	s.contact("office@acme.example").expect("no longer a contact may have the secrets").follow("Replace them").expect("Revoke the old secrets")
}

func TestARejectedApplicationInTheAuditTrail(t *testing.T) {
	s := newSite(t)
	s.OpenPages()
	must(selfservice.RejectApplication(t.Context(), s.Admin(), s.Apply("Cirrus", "office@cirrus.example", "cirrus.example"), ""))
	v := s.admin().get("/audit")
	v.press("Search", "action", attr(v.find("option", "Application"), "value")).expect("Application rejected", "cirrus").lacks("Company added")
	if strings.Contains(v.body, "/companies/cirrus") {
		t.Error("the page links to a company that was deleted")
	}
}

func TestNoFormTellsWhatIsKnown(t *testing.T) {
	acme, _ := twoTenants(t)
	acme.Policy(policy.LevelUser, policy.Hold)
	must(people.Add(t.Context(), acme.Admin(), people.Change{Email: new("suspended@acme.example"), Suspended: new(true)}))
	own := acme.ids.Replace("{pass}")
	// alike sends a form with each address, and compares the answers without it.
	alike := func(route, form string, emails ...string) {
		t.Helper()
		var first string
		for _, email := range emails {
			fields := must(url.ParseQuery(form))
			fields.Set("email", email)
			v := acme.passerBy().do(formRequest(acme.URL+route, fields))
			v.answer.Header.Del("Date")
			v.answer.Header.Del("Content-Length")
			_, domain, _ := strings.Cut(email, "@")
			answer := strings.NewReplacer(email, "", domain, "").Replace(fmt.Sprint(v.answer.StatusCode, v.answer.Header, v.body))
			if first == "" {
				first = answer
			} else if answer != first {
				t.Errorf("%s tells %s from %s:\n%s\n%s", route, email, emails[0], answer, first)
			}
		}
	}
	people := []string{"unknown@acme.example", "person@acme.example", "office@acme.example", "suspended@acme.example", "person@bolt.example"}
	alike("/signup", "name=Ana", people...)
	alike("/me", "", append(people, "unknown@else.example")...)
	alike("/portal/login", "", people...)
	alike("/apply", "company=acme&domains=cirrus.example&name=Ana", people[:3]...)
	alike("/me/address", "pass="+own, "unknown@acme.example", "suspended@acme.example")
	alike("/me/address", "pass="+own, "unknown@else.example", "person@bolt.example")
	must(companies.SetPolicy(t.Context(), acme.Admin(), companies.PolicyChange{SelectCompany: new(true)}))
	alike("/signup", "name=Ana&company=acme", "unknown@else.example", "person@bolt.example")
}

func TestFormsAreLimitedByRecipientAndByClient(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.OpenPages()
	var log strings.Builder
	logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	router := httpserver.NewRouter(logger, s.Roster.Ready)
	s.ok(httpserver.TrustProxies(router, logger, []netip.Prefix{netip.MustParsePrefix("192.0.2.1/32")}))
	must(web.New(s.Roster, web.Options{})).Mount(router)
	send := func(from, forwardedFor, route, email string) *httptest.ResponseRecorder {
		r, answer := formRequest(route, url.Values{"name": {"Ana"}, "email": {email}}), httptest.NewRecorder()
		r.RemoteAddr = from + ":1234"
		r.Header.Set("X-Forwarded-For", forwardedFor)
		router.ServeHTTP(answer, r)
		return answer
	}
	// taken counts the forms that get through before the first is refused. Some more come free as time passes.
	taken := func(form func(i int) *httptest.ResponseRecorder) (int, *httptest.ResponseRecorder) {
		for i := range 100 {
			if answer := form(i); answer.Code != http.StatusOK {
				return i, answer
			}
		}
		t.Fatal("no form was refused")
		return 0, nil
	}

	n, last := taken(func(i int) *httptest.ResponseRecorder {
		return send("192.0.2.1", fmt.Sprint("198.51.100.", i), "/signup", "victim@else.example")
	})
	if n != 5 || last.Code != http.StatusTooManyRequests || len(s.Letters("victim@else.example")) != 5 {
		t.Errorf("one recipient: %d after %d forms", last.Code, n)
	}
	for from, claim := range map[string]string{"192.0.2.1": "198.51.100.%d, 203.0.113.7", "192.0.2.2": "198.51.100.%d"} {
		n, last := taken(func(i int) *httptest.ResponseRecorder {
			return send(from, fmt.Sprintf(claim, i), []string{"/signup", "/me", "/portal/login"}[i%3], fmt.Sprintf("person%d@else.example", i))
		})
		if n < 30 || last.Code != http.StatusTooManyRequests || last.Header().Get("Retry-After") == "" {
			t.Errorf("one client by way of %s: %d with %v after %d forms", from, last.Code, last.Header(), n)
		}
	}
	if answer := send("192.0.2.1", "203.0.113.8", "/me", "ana@else.example"); answer.Code != http.StatusOK {
		t.Errorf("another client of the proxy got %d", answer.Code)
	}

	secret := s.Link("victim@else.example")
	for range 2 {
		send("192.0.2.2", "", model.LinkPath+secret, "")
	}
	if text := log.String(); !strings.Contains(text, "route=/link/:secret status=404") || strings.Contains(text, secret) || strings.Contains(text, "else.example") {
		t.Errorf("the log is:\n%s", text)
	}
}
