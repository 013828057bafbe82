package api_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func TestTheDocumentedCodesAndRemediesAreTheRealOnes(t *testing.T) {
	manual, err := os.ReadFile("../../docs/reference/api.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(manual), "\n## Errors\n")
	section, _, _ = strings.Cut(section, "\n## ")
	codes, remedies := map[string]string{}, map[query.Remedy]bool{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (\\d*)").FindAllStringSubmatch(section, -1) {
		if name, status := row[1], row[2]; status != "" {
			codes[name] = status
		} else if name != "code" && name != "remedy" {
			remedies[query.Remedy(name)] = true
		}
	}
	problem := spec().Components.Schemas["Problem"].Value.Properties
	for code, status := range api.Statuses {
		if codes[string(code)] != fmt.Sprint(status) || !slices.Contains(problem["code"].Value.Enum, any(string(code))) {
			t.Errorf("the manual or OpenAPI lacks the code %s, with the status %d", code, status)
		}
	}
	for remedy := range query.Remedies {
		if !remedies[remedy] || !strings.Contains(problem["remedy"].Value.Description, string(remedy)) {
			t.Errorf("the manual or OpenAPI lacks the remedy %s", remedy)
		}
	}
	if len(codes) != len(api.Statuses) || len(remedies) != len(query.Remedies) {
		t.Errorf("the manual has %v and %v, of which some don't exist", codes, slices.Collect(maps.Keys(remedies)))
	}
}

func TestAProblemHasItsCodeFieldAndRemedy(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	idp := s.acme()
	s.Push(idp, "ann@example.com")
	s.Company("globex", "globex.example")
	s.Push(idp, "bo@elsewhere.example")
	s.do("PATCH /policy", `{"level":"admin"}`).is(200)
	for _, c := range []struct {
		request, body string
		status        int
		want          string
	}{
		{"GET /users?limit=x", "", 400, `{"code":"malformed","field":"limit"}`},
		{"PATCH /companies/acme", `{"cap":"x"}`, 400, `{"code":"malformed","field":"cap"}`},
		{"GET /companies/acne", "", 404, `{"code":"not_found","field":"company","remedy":null,"cause":null}`},
		{"GET /users?state=gone", "", 422, `{"code":"invalid","field":"state"}`},
		{"PATCH /settings", `{"surge_size":-1}`, 422, `{"code":"invalid","field":"surge_size"}`},
		{"POST /companies/acme/domains", `{"domain":"gmail.com"}`, 422, `{"code":"invalid","remedy":"allow_shared"}`},
		{"POST /companies/acme/domains", `{"domain":"globex.example"}`, 409, `{"code":"conflict","remedy":"share_domains",
			"cause":"globex.example already belongs to globex: remove it there",
			"detail":"globex.example already belongs to globex: remove it there, or run \"memberbridge policy set --unique-domains=false\""}`},
		{"POST /users", `{"email":"ann@example.com"}`, 422, `{"code":"refused","reason":"address_taken","remedy":"take_address"}`},
		{"POST /reviews/approve", `{"filter":{"company":"acme"}}`, 200, `{"skipped":[{"remedy":"add_domain"}]}`},
		{"POST /import/companies", "slug,name,domains\nini,Ini,globex.example\n", 422, `{"code":"invalid","errors":[{"row":2,"remedy":"share_domains"}]}`},
	} {
		s.do(c.request, c.body).is(c.status, c.want)
	}
	s.FailNextCommit(rostertest.CommitLost)
	s.do("POST /companies", `{"slug":"ini"}`).is(503, `{"code":"unavailable"}`)
}

func TestTheRoutersOwnProblemsHaveTheAPIsCodes(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for path, status := range map[string]int{"/nothing": 404, "/policy": 405} {
		w := httptest.NewRecorder()
		s.router.ServeHTTP(w, httptest.NewRequest("PUT", api.Prefix+path, nil))
		var p api.Problem
		if err := json.Unmarshal(w.Body.Bytes(), &p); err != nil || w.Code != status || api.Statuses[p.Code] != status {
			t.Errorf("PUT %s: got %d %s, want a code of the status %d", path, w.Code, w.Body, status)
		}
	}
}
