// Package reference derives docs/reference from the product: from its commands, its OpenAPI document, its tables of
// settings and columns, the comments on its constants, and the answers that a server gives to examples.
// The page on the directory is written by a test of ldapsync/internal/layout, which only ldapsync can import.
package reference

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
)

// A Product is the commands, and a new server that has a directory and a target in its settings.
type Product struct {
	Root       *cobra.Command
	Server     http.Handler
	AdminToken string
}

// Check holds each page to the product, or with -update-reference writes it.
func Check(t *testing.T, product Product) {
	for _, each := range []struct {
		file, title string
		write       func(writer)
	}{
		{"commands.md", "Commands", writer.commands},
		{"settings.md", "Settings", writer.settings},
		{"api.md", "The HTTP API", writer.routes},
		{"objects.md", "The API's objects", writer.objects},
		{"states.md", "Reasons and states", writer.states},
		{"alerts.md", "Alerts, findings and hints", writer.alerts},
		{"limits.md", "Limits", writer.limits},
		{"webhooks.md", "Webhooks", writer.webhooks},
		{"files.md", "Files to import", writer.files},
		{"names.md", "Addresses and usernames", writer.names},
		{"scim.md", "SCIM", writer.scim},
		{"metrics.md", "Metrics", writer.metrics},
	} {
		t.Run(each.file, func(t *testing.T) {
			w := writer{page.New(t, each.file, each.title), product}
			each.write(w)
			w.Check()
		})
	}
}

type writer struct {
	*page.Page
	Product
}

// send makes a request, such as "GET /metrics". Any further lines of it are headers.
func (w writer) send(token, request, body string) *httptest.ResponseRecorder {
	lines := strings.Split(request, "\n")
	method, target, _ := strings.Cut(lines[0], " ")
	r := httptest.NewRequest(method, strings.NewReplacer(" ", "%20", `"`, "%22").Replace(target), strings.NewReader(body))
	r.Header.Set("Authorization", "Bearer "+token)
	for _, line := range lines[1:] {
		name, value, _ := strings.Cut(line, ": ")
		r.Header.Set(name, value)
	}
	answer := httptest.NewRecorder()
	w.Server.ServeHTTP(answer, r)
	return answer
}

// ask returns the answer to a request that must succeed. The token is by default the admin's.
func ask[T any](w writer, token, request, body string) (result T) {
	answer := w.send(cmp.Or(token, w.AdminToken), request, body)
	if err := json.Unmarshal(answer.Body.Bytes(), &result); err != nil || answer.Code >= 300 {
		w.Fatalf("%s: %d %s (%v)", request, answer.Code, answer.Body, err)
	}
	return result
}
