package api_test

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

const (
	anyone   model.Role = ""
	gateway             = model.RoleGateway
	reviewer            = model.RoleReviewer
	admin               = model.RoleAdmin
)

// everyRoute has, for each route, a request that succeeds and the least role
// that may make it. Names in braces are those of furnish.
var everyRoute = []struct {
	request, body string
	least         model.Role
	status        int
}{
	{"GET /openapi.json", "", anyone, 200},
	{"GET /whoami", "", gateway, 200},
	{"GET /membership?email=ann@example.com", "", gateway, 200},
	{"GET /auth", "", gateway, 200},
	{"GET /companies/{company}/members", "", gateway, 200},
	{"GET /discover?email=ann@example.com", "", gateway, 200},
	{"GET /members", "", gateway, 200},
	{"GET /changes?cursor={cursor}", "", gateway, 200},
	{"POST /bounces", `{"email":"ann@example.com"}`, gateway, 204},

	{"GET /policy", "", reviewer, 200},
	{"PATCH /policy", `{"level":"user"}`, admin, 200},
	{"GET /settings", "", reviewer, 200},
	{"PATCH /settings", `{"audit_days":30}`, admin, 200},
	{"GET /logo", "", reviewer, 200},
	{"PUT /logo", string(rostertest.Picture(4, 2)), admin, 204},
	{"DELETE /logo", "", admin, 204},
	{"GET /check?email=ann@example.com", "", reviewer, 200},
	{"GET /doctor", "", reviewer, 200},

	{"GET /companies", "", reviewer, 200},
	{"POST /companies", `{"slug":"initech","domains":["initech.example"],"contacts":[{"email":"bill@initech.example"}]}`, admin, 201},
	{"GET /companies/{company}", "", reviewer, 200},
	{"PATCH /companies/{company}", `{"status":"suspended"}`, admin, 200},
	{"POST /companies/{company}/merge", `{"into":"globex"}`, admin, 200},
	{"DELETE /companies/{unused}", "", admin, 200},
	{"GET /companies/{company}/representatives", "", reviewer, 200},

	{"GET /confirmations", "", reviewer, 200},
	{"GET /companies/{company}/confirmations", "", reviewer, 200},
	{"POST /companies/{company}/confirmations", `{"due":"2099-01-31"}`, admin, 201},
	{"POST /companies/{company}/confirmations/withdraw", "", admin, 204},
	{"POST /companies/{company}/confirmations/enforce", "", admin, 200},

	{"GET /committees", "", reviewer, 200},
	{"POST /committees", `{"slug":"legal","name":"Legal","groups":["acme-idp:staff"]}`, admin, 201},
	{"GET /committees/{committee}", "", reviewer, 200},
	{"PATCH /committees/{committee}", `{"tiers":["gold"]}`, admin, 200},
	{"DELETE /committees/{committee}", "", admin, 204},
	{"GET /committees/{committee}/members?date=2099-01-31", "", reviewer, 200},
	{"GET /committees/{committee}/seats", "", reviewer, 200},
	{"PUT /committees/{committee}/members/{unmanaged}", `{"role":"chair"}`, admin, 200},
	{"DELETE /committees/{committee}/members/{user}", "", admin, 204},
	{"POST /import/committees", "committee,email\nlegal,ann@example.com", admin, 200},
	{"GET /export/committees", "", reviewer, 200},

	{"GET /domains", "", reviewer, 200},
	{"GET /companies/{company}/domains", "", reviewer, 200},
	{"POST /companies/{company}/domains", `{"domain":"example.org"}`, admin, 201},
	{"DELETE /companies/{company}/domains/{domain}", "", admin, 204},
	{"POST /companies/{company}/domains/{domain}/rename", `{"to":"example.org"}`, admin, 200},
	{"GET /companies/{company}/domains/{domain}/proof", "", reviewer, 200},
	{"POST /companies/{company}/domains/{domain}/proof", "", reviewer, 200},

	{"GET /connections", "", reviewer, 200},
	{"POST /connections", `{"name":"shared"}`, admin, 201},
	{"GET /connections/{connection}", "", reviewer, 200},
	{"PATCH /connections/{connection}", `{"issuer":"https://acme.okta.example"}`, admin, 200},
	{"GET /connections/{connection}/requests", "", reviewer, 200},
	{"POST /connections/{connection}/rotate", "", admin, 200},
	{"POST /connections/{rotating}/redo-rotation", "", admin, 200},
	{"POST /connections/{rotating}/finish-rotation", "", admin, 204},
	{"POST /connections/{connection}/retire", `{"users":"deactivate"}`, admin, 200},
	{"GET /groups", "", reviewer, 200},
	{"DELETE /groups/{releasedGroup}", "", admin, 204},

	{"GET /tokens", "", admin, 200},
	{"POST /tokens", `{"name":"portal","role":"gateway"}`, admin, 201},
	{"DELETE /tokens/{token}", "", admin, 204},

	{"GET /users", "", reviewer, 200},
	{"POST /users", `{"email":"new@example.com"}`, admin, 201},
	{"GET /users/{user}", "", reviewer, 200},
	{"GET /users/{user}/story", "", reviewer, 200},
	{"PATCH /users/{user}", `{"suspended":true}`, admin, 200},
	{"DELETE /users/{unmanaged}", "", admin, 204},
	{"POST /users/{user}/transfer", `{"company":"globex","email":"ann@globex.example"}`, admin, 200},
	{"POST /users/{unmanaged}/merge", `{"into":"{user}"}`, admin, 200},
	{"GET /duplicates", "", reviewer, 200},
	{"POST /duplicates/dismiss", `{"user":"{user}","other":"{unmanaged}"}`, admin, 204},
	{"POST /erasures", `{"subject":"ann@example.com"}`, admin, 200},

	{"GET /reviews", "", reviewer, 200},
	{"GET /reviews/{review}", "", reviewer, 200},
	{"POST /reviews/{review}/approve", "", reviewer, 200},
	{"POST /reviews/{review}/reject", `{"note":"unknown"}`, reviewer, 200},
	{"POST /reviews/{rejected}/reopen", "", reviewer, 200},
	{"POST /reviews/{rejected}/undo", "", reviewer, 200},
	{"POST /reviews/approve", `{"filter":{"company":"acme"}}`, reviewer, 200},
	{"POST /reviews/reject", `{"ids":["{review}"]}`, reviewer, 200},

	{"GET /applications", "", reviewer, 200},
	{"GET /applications/{application}", "", reviewer, 200},
	{"POST /applications/{application}/check", "", reviewer, 200},
	{"POST /applications/{application}/approve", `{"answer":"Welcome."}`, admin, 200},
	{"POST /applications/{application}/reject", "", admin, 200},

	{"GET /refusals", "", reviewer, 200},
	{"GET /alerts", "", reviewer, 200},
	{"DELETE /alerts/{alert}", "", reviewer, 204},
	{"GET /audit", "", reviewer, 200},
	{"GET /export/audit", "", reviewer, 200},
	{"GET /backup", "", admin, 200},

	{"POST /import/companies", "name,domains\nInitech,initech.example", admin, 200},
	{"POST /import/users", "email\nnew@example.com", admin, 200},
	{"GET /export/companies", "", reviewer, 200},
	{"GET /export/users", "", reviewer, 200},

	{"GET /outbox", "", admin, 200},
	{"GET /outbox/{delivery}", "", admin, 200},
	{"POST /outbox/test", `{"email":"ann@example.com"}`, admin, 202},
	{"POST /outbox/retry", "", admin, 200},
	{"POST /outbox/discard", "", admin, 200},

	{"GET /ldap/status", "", reviewer, 200},
	{"POST /ldap/check", "", admin, 200},
	{"POST /ldap/reconcile", "", admin, 200},
	{"POST /ldap/adopt", "", admin, 200},
	{"POST /ldap/hand-back", "", admin, 200},

	{"GET /targets", "", reviewer, 200},
	{"GET /targets/{target}", "", reviewer, 200},
	{"POST /targets/{target}/reconcile", "", admin, 200},
}

// idleTarget has nothing to do.
type idleTarget struct{}

func (idleTarget) Name() string { return "wiki" }

func (idleTarget) Status(context.Context) (dirreport.TargetStatus, error) {
	return dirreport.TargetStatus{Name: "wiki", State: dirreport.Running, Failures: []dirreport.Failure{}}, nil
}

func (idleTarget) Reconcile(_ context.Context, o dirreport.ReconcileOptions) (dirreport.TargetReconcile, error) {
	return dirreport.TargetReconcile{DryRun: o.DryRun, Changes: []dirreport.TargetChange{}}, nil
}

// furnished is a site with one of everything.
type furnished struct {
	*site
	names  *strings.Replacer
	tokens map[model.Role]string
	idp    string
}

func furnish(t *testing.T) furnished {
	s := newSiteWith(t, api.Options{Directory: &scriptedDirectory{}, Targets: dirreport.Targets{idleTarget{}}})
	idp := s.acme()
	s.Company("globex", "globex.example")
	s.Company("unused")
	user, held, rejected := s.Push(idp, "ann@example.com"), s.Push(idp, "guest@elsewhere.example"), s.reviewOf(s.Push(idp, "eve@elsewhere.example"))
	s.Group(idp, "staff", user)
	s.do("POST /reviews/"+rejected+"/reject", "").is(200)

	old := s.Connection("old-idp", "acme")
	unmanaged := s.Push(old, "bob@example.com")
	released := s.Group(old, "board", unmanaged)
	s.do("POST /connections/old-idp/retire", `{"users":"release"}`).is(200)
	s.Connection("globex-idp", "globex")
	s.do("POST /connections/globex-idp/rotate", "").is(200)

	s.Policy("signup", "reject")
	if _, err := s.IdP(idp).CreateUser(t.Context(), rostertest.Person("x", "x@elsewhere.example", true)); !errors.Is(err, query.ErrRefused) {
		t.Fatalf("got %v, want a refusal", err)
	}
	s.IdP(idp).DeactivationFailed(t.Context(), user, "a time-out")
	logged := model.Request{At: time.Now().Add(time.Second), Method: "POST", Path: "/Users", Status: 201, User: user, Verdict: "accept", Body: "{}"}
	if err := provision.LogRequests(t.Context(), s.Roster, map[string][]model.Request{"acme-idp": {logged}}); err != nil {
		t.Fatal(err)
	}
	s.Token("spare", gateway)
	s.do("PUT /logo", string(rostertest.Picture(2, 2))).is(204)
	if err := feed.NewOutbox(s.Roster).Open(t.Context(), model.Channels{Mail: true}); err != nil {
		t.Fatal(err)
	}
	delivery := into[api.Delivery](s.do("POST /outbox/test", `{"email":"ann@example.com"}`).is(202)).ID
	s.OpenPages()
	s.Committee("board", committees.Settings{})
	s.Seat("board", user, "")
	s.do("PATCH /companies/acme", `{"contacts":[{"email":"office@example.com"}]}`).is(200)
	s.do("POST /companies/acme/confirmations", "").is(201)
	application := s.Apply("Globex Inc.", "hank@globex.test", "globex.test")
	return furnished{
		site: s, idp: idp,
		tokens: map[model.Role]string{gateway: s.Token("g", gateway), reviewer: s.Token("r", reviewer), admin: s.Token("a", admin)},
		names: strings.NewReplacer("{committee}", "board", "{target}", "wiki", "{cursor}", into[api.Members](s.do("GET /members", "").is(200)).Changes, "{unused}", "unused", "{company}", "acme", "{domain}", "example.com", "{connection}", "acme-idp", "{rotating}", "globex-idp",
			"{releasedGroup}", released, "{token}", "spare", "{user}", user, "{unmanaged}", unmanaged,
			"{review}", s.reviewOf(held), "{rejected}", rejected, "{alert}", s.Alerts()[0].ID, "{delivery}", delivery, "{application}", application),
	}
}

var parameter = regexp.MustCompile(`\{\w+\}|:\w+`)

// shape returns a route without its query and the names of its parameters.
func shape(request string) string {
	request, _, _ = strings.Cut(strings.Replace(request, api.Prefix, "", 1), "?")
	return parameter.ReplaceAllString(request, "*")
}

func documented(request string) *openapi3.Operation {
	for path, item := range spec().Paths.Map() {
		for method, operation := range item.Operations() {
			if shape(method+" "+path) == shape(request) {
				return operation
			}
		}
	}
	return nil
}

// mounted returns the routes that the router has, with forward auth once.
func mounted() (requests []string) {
	router := gin.New()
	api.New(nil, api.Options{}).Mount(router)
	for _, r := range router.Routes() {
		if strings.HasPrefix(r.Path, api.Prefix) && (r.Path != api.Prefix+"/auth" || r.Method == "GET") {
			requests = append(requests, r.Method+" "+specPath(strings.TrimPrefix(r.Path, api.Prefix)))
		}
	}
	return requests
}

func TestEveryRouteIsListedAndDocumented(t *testing.T) {
	listed := map[string]bool{}
	for _, r := range everyRoute {
		listed[shape(r.request)] = true
	}
	for _, request := range mounted() {
		if !listed[shape(request)] {
			t.Errorf("add %s to everyRoute", request)
		}
		if documented(request) == nil {
			t.Errorf("the OpenAPI document lacks %s", request)
		}
	}
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	t.Parallel()
	ranks := []model.Role{anyone, gateway, reviewer, admin}
	shared := furnish(t)
	for _, r := range everyRoute {
		t.Run(r.request, func(t *testing.T) {
			f := shared
			if f.site = f.as(""); !strings.HasPrefix(r.request, "GET ") {
				f = furnish(t)
			}
			f.t = t
			try := func(token, query string) answer {
				t.Helper()
				return f.as(token).do(f.names.Replace(r.request)+query, f.names.Replace(r.body), "X-Auth-Request-Email", "ann@example.com")
			}
			operation := documented(r.request)
			if role := cmp.Or[any](operation.Extensions["x-role"], ""); role != string(r.least) {
				t.Errorf("the document asks for the role %q, want %q", role, r.least)
			}
			queries := []string{""}
			if operation.Parameters.GetByInAndName("query", "dry_run") != nil {
				queries = append(queries, "?dry_run=true")
			}

			before, least := f.State().Revision, slices.Index(ranks, r.least)
			for _, query := range queries {
				for _, role := range ranks[:least] {
					if role != anyone {
						try(f.tokens[role], query).fails(403, "needs the "+string(r.least)+" role")
						continue
					}
					for _, token := range []string{"", "not-a-token", f.idp} {
						try(token, query).is(401)
					}
				}
				if query != "" {
					try(f.tokens[r.least], query).is(200, `{"dry_run":true}`)
				}
			}
			if f.State().Revision != before {
				t.Fatal("a refused request or a dry run changed something")
			}

			try(f.tokens[r.least], "").is(r.status)
			for _, role := range ranks[least+1:] {
				// What was done once may now be gone or in conflict.
				if a := try(f.tokens[role], ""); !slices.Contains([]int{r.status, 404, 409}, a.Code) {
					t.Errorf("%s got %d %s", role, a.Code, a.Body)
				}
			}
		})
	}
}

func TestAddingADomainByApprovalNeedsAnAdmin(t *testing.T) {
	t.Parallel()
	f := furnish(t)
	s := f.as(f.tokens[reviewer])
	s.do(f.names.Replace("POST /reviews/{review}/approve"), `{"add_domain":true}`).fails(403, "admin")
	s.do("POST /reviews/approve", `{"filter":{"company":"acme"},"add_domain":true}`).fails(403, "admin")
}
