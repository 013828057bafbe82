package api_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
)

const addressHeader = "X-Auth-Request-Email"

// gatewaySite has a member, ann, in the group staff, and a held user, a leaver and another company's member.
func gatewaySite(t *testing.T) (s *site, idp, ann string) {
	s = newSite(t)
	idp = s.acme()
	person := rostertest.Person("ann", "Ann@Example.com", true)
	person.ExternalID = "e 1"
	pushed, err := s.IdP(idp).CreateUser(t.Context(), person)
	if err != nil {
		t.Fatal(err)
	}
	s.Group(idp, "staff", pushed.User.UserID)
	s.Push(idp, "a+b@example.com")
	s.Push(idp, "held@elsewhere.example")
	s.Update(idp, s.Push(idp, "leaver@example.com"), "leaver@example.com", false)
	s.Company("globex", "globex.example")
	s.Push(s.Connection("globex-idp", "globex"), "gil@globex.example")
	return s.as(s.Token("portal", gateway)), idp, pushed.User.UserID
}

func TestMembership(t *testing.T) {
	t.Parallel()
	s, _, ann := gatewaySite(t)
	answers := func(want string, queries ...string) {
		t.Helper()
		for _, query := range queries {
			if got := s.do("GET /membership?"+query, "").is(200).Body.String(); got != want+"\n" {
				t.Errorf("%s: got %s, want %s", query, got, want)
			}
		}
	}
	answers(`{"member":true,"user":"`+ann+`","username":"`+ann+`","name":"`+s.User(ann).Profile.Name+`","email":"ann@example.com","kind":"representative","company":"acme","groups":["acme-idp:staff"],"committees":[]}`,
		"email=ann@example.com", "email=ANN%40example.COM", "user="+ann, "connection=acme-idp&external_id=e+1",
		"email=ann@example.com&connection=acme-idp&user="+ann+"&")
	answers(`{"member":false}`,
		"email=nobody@example.com", "email=held@elsewhere.example", "email=leaver@example.com", "email=ann", "email=", "email", "user=x",
		"email=ann@example.com&email=ann@example.com", "email=&email=ann@example.com", "email=nobody@example.com&email=ann@example.com",
		"email=ann@example.com&connection=globex-idp", "email=ann@example.com&connection=", "email=ann@example.com&connection=%zz",
		"email=gil@globex.example&user="+ann, "connection=globex-idp&external_id=e+1", "email=a+b@example.com", "email=ann@example.com%0Ax",
		"", "&", "=", "connection=acme-idp", "external_id=e+1", "email=ann@example.com&external_id=e+1", "email=%ff", "user=%00", "connection=none&external_id=e+1",
		"email=ann@example.com&idp=globex-idp", "email=ann@example.com&company=globex", "EMAIL=ann@example.com", "email=ann@example.com;user=x",
		"email="+strings.Repeat("a", 5000)+"@example.com")
	s.member("a+b@example.com", true)
	s.as("no token of ours").do("GET /membership?idp=", "").is(401)
	s.do("GET /companies/acme/members", "").is(200, `{"items":[{"email":"ann@example.com"},{"email":"a+b@example.com"}]}`)
}

func TestForwardAuth(t *testing.T) {
	t.Parallel()
	s, _, ann := gatewaySite(t)
	for query, status := range map[string]int{
		"": 200, "company=acme": 200, "company=globex&company=acme": 200, "group=acme-idp:STAFF": 200, "company=acme&connection=acme-idp": 200,
		"company=globex": 403, "group=staff": 403, "group=globex-idp:staff": 403, "company=globex&group=acme-idp:staff": 403, "connection=globex-idp": 403,
		"company=": 403, "group": 403, "companies=globex": 403, "company=%zz": 403, "company=globex;x": 403, "email=ann@example.com": 403,
	} {
		s.do("GET /auth?"+query, "", addressHeader, "ann@example.com").is(status)
	}
	for _, headers := range [][]string{
		nil, {addressHeader, ""}, {addressHeader, "held@elsewhere.example"}, {addressHeader, "leaver@example.com"},
		{addressHeader, "ann@example.com, gil@globex.example"}, {addressHeader, "ann@example.com", addressHeader, "ann@example.com"},
	} {
		if a := s.do("GET /auth", "", headers...).is(403); a.Header().Get("X-Member-User") != "" {
			t.Errorf("%q: a refusal has headers %v", headers, a.Header())
		}
	}
	for _, method := range []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND", "QUERY"} {
		s.do(method+" /auth", "a body for someone else", addressHeader, "leaver@example.com").is(403)
		h := s.do(method+" /auth", "a body for someone else", addressHeader, "ann@example.com").is(200).Header()
		for name, want := range map[string]string{
			"User": ann, "Email": "ann@example.com", "Kind": "representative", "Company": "acme", "Groups": "acme-idp:staff", "Groups-Omitted": "0",
		} {
			if got := h.Get("X-Member-" + name); got != want {
				t.Errorf("%s: X-Member-%s is %q, want %q", method, name, got, want)
			}
		}
	}
}

func TestGroupNamesStayTextInAHeader(t *testing.T) {
	t.Parallel()
	s, idp, ann := gatewaySite(t)
	groups := func() http.Header { return s.do("GET /auth", "", addressHeader, "ann@example.com").is(200).Header() }
	s.Group(idp, "x,globex-idp:admins é", ann)
	if got, want := groups().Get("X-Member-Groups"), "acme-idp:staff,acme-idp:x%2Cglobex-idp:admins%20%C3%A9"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for i := range 20 {
		s.Group(idp, fmt.Sprint(strings.Repeat("z", 190), i), ann)
	}
	h := groups()
	if sent := strings.Count(h.Get("X-Member-Groups"), ",") + 1; len(h.Get("X-Member-Groups")) > 3000 || h.Get("X-Member-Groups-Omitted") != fmt.Sprint(22-sent) {
		t.Errorf("got %v, want the groups within 3000 bytes, and the rest counted", h)
	}
	s.do("GET /auth?group=acme-idp:"+strings.Repeat("z", 190)+"9", "", addressHeader, "ann@example.com").is(200)
}

func BenchmarkMembership(b *testing.B) {
	w, router := rostertest.New(b), gin.New()
	w.Company("acme", "example.com")
	w.Push(w.Connection("idp", "acme"), "ann@example.com")
	api.New(w.Roster, api.Options{}).Mount(router)
	req := httptest.NewRequest("GET", "/api/v1/membership?email=ann%40example.com", nil)
	req.Header.Set("Authorization", "Bearer "+w.Token("portal", gateway))
	answer := httptest.NewRecorder()
	for b.Loop() {
		answer.Body.Reset()
		router.ServeHTTP(answer, req)
	}
	if !strings.HasPrefix(answer.Body.String(), `{"member":true`) {
		b.Fatalf("got %s", answer.Body)
	}
}
