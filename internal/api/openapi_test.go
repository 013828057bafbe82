package api_test

import (
	"cmp"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/gin-gonic/gin"
)

func TestTheDocumentIsValidOpenAPI(t *testing.T) {
	doc, err := openapi3.NewLoader().LoadFromData(newSite(t).as("").do("GET /openapi.json", "").is(200).Body.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	if err := doc.Validate(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestAnUndocumentedAnswerIsCaught(t *testing.T) {
	req := httptest.NewRequest("GET", "/api/v1/whoami", nil)
	for body, valid := range map[string]bool{
		`{"actor":"a","role":"admin"}`:           true,
		`{"actor":"a"}`:                          false,
		`{"actor":"a","role":"root"}`:            false,
		`{"actor":null,"role":"admin"}`:          false,
		`{"actor":"a","role":"admin","more":[]}`: false,
	} {
		w := httptest.NewRecorder()
		w.Header().Set("Content-Type", "application/json")
		w.Body.WriteString(body)
		if err := conforms(req, match{req.URL.Path, &gin.Context{}}, w); (err == nil) != valid {
			t.Errorf("%s: got %v, want valid %t", body, err, valid)
		}
	}
}

func TestTheManualHasEveryRoute(t *testing.T) {
	manual, err := os.ReadFile("../../docs/reference/api.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, request := range mounted() {
		want := "| `" + request + "` | " + cmp.Or[any](documented(request).Extensions["x-role"], "none").(string) + " |"
		if !strings.Contains(string(manual), want) {
			t.Errorf("docs/reference/api.md lacks a row that starts %s", want)
		}
	}
}
