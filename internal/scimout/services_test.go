package scimout

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

// Each test has our own server behave as a hosted service's documents say that it does.

// filteringBy refuses, with a status, a search by any but some attributes.
func filteringBy(status int, attributes ...string) quirk {
	return refusing(status, func(r *http.Request, _ string) bool {
		attribute, _, filters := strings.Cut(r.URL.Query().Get("filter"), " ")
		return filters && !slices.Contains(attributes, attribute)
	})
}

func TestGitLab(t *testing.T) {
	t.Parallel()
	const prefix = "/api/scim/v2/application"
	w := newWorld(t)
	w.options.URL = strings.TrimSuffix(w.service.url, "/scim/v2") + prefix
	w.service.behave(func(w http.ResponseWriter, r *http.Request, body string, next http.Handler) {
		if r.URL.Path = "/scim/v2" + strings.TrimPrefix(r.URL.Path, prefix); strings.Contains(body, "members[") {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		filteringBy(http.StatusPreconditionFailed, "userName", "externalId", "displayName")(w, r, body, next)
	})
	ids := w.pushMany(3)
	staff := w.Group(w.acme, "staff", ids...)
	w.start()
	w.agrees()
	w.changeGroup(staff, provision.GroupChange{Remove: ids[:2]})
	w.agrees()
}

func TestAnAccountWhoseIDIsItsExternalID(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	ana := w.Push(w.acme, "ana@acme.example")
	w.Update(w.acme, ana, "ana@acme.example", false)
	var deactivated atomic.Bool
	w.service.behave(func(w http.ResponseWriter, r *http.Request, body string, next http.Handler) {
		account := fmt.Sprintf(`{"id":%q,"userName":"aruiz","active":%t}`, ana, !deactivated.Load())
		switch {
		case r.Method == http.MethodPatch:
			deactivated.Store(strings.HasSuffix(r.URL.Path, ana) && strings.Contains(body, "false"))
		case strings.HasSuffix(r.URL.Path, "/Users"):
			fmt.Fprintf(w, `{"totalResults":1,"Resources":[%s]}`, account)
		case strings.HasSuffix(r.URL.Path, ana):
			fmt.Fprint(w, account)
		default:
			next.ServeHTTP(w, r)
		}
	})
	w.start()
	w.reconcile(dirreport.ReconcileOptions{Confirm: true})
	if w.drained(); !deactivated.Load() {
		t.Error("the leaver's account is active")
	}
}

func TestAServiceWithoutGroupsOrDiscovery(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.service.behave(refusing(http.StatusNotFound, func(r *http.Request, _ string) bool { return !strings.Contains(r.URL.Path, "/Users") }))
	ids := w.pushMany(2)
	w.Group(w.acme, "staff", ids...)
	w.start()
	if w.drained(); len(w.service.facts()) != len(ids) {
		t.Errorf("the service has %q", w.service.facts())
	}
}

func TestAServiceThatRequiresNames(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.service.behave(refusing(http.StatusBadRequest, func(r *http.Request, body string) bool {
		return r.Method == http.MethodPost && mentions(body, "givenName", "familyName", "displayName") != nil
	}))
	w.importMany(0, 2)
	w.start()
	if w.drained(); len(w.service.facts()) != 2 {
		t.Errorf("the service has %q", w.service.facts())
	}
	if r := w.reconcile(dirreport.ReconcileOptions{DryRun: true}); len(r.Changes) > 0 {
		t.Errorf("a reconcile gives %+v", r)
	}
}

func TestARefusedNameHoldsUpNoReturn(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	id := w.service.add("areyes", "ana@acme.example")
	ana := w.Push(w.acme, "ana@acme.example")
	w.setActive(ana, false)
	w.service.behave(refusing(http.StatusBadRequest, func(_ *http.Request, body string) bool { return strings.Contains(body, "displayName") }))
	w.start()
	w.reconcile(dirreport.ReconcileOptions{Confirm: true})
	if w.drained(); w.service.account(id).Active {
		t.Fatal("the leaver's account is active")
	}
	w.setActive(ana, true)
	w.await("the refusal", func(s dirreport.TargetStatus) bool { return mentions(s, "not today") == nil })
	if !w.service.account(id).Active {
		t.Error("she has no access")
	}
}

func TestAccountsAreMatchedWithoutTheRFCsFilterOnEmails(t *testing.T) {
	for name, filter := range map[string]string{"Slack's filter": "email", "no filter": ""} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			stays, left := w.service.add("areyes", "ana@acme.example"), w.service.add("bli", "bo@acme.example")
			w.service.behave(func(w http.ResponseWriter, r *http.Request, body string, next http.Handler) {
				if r.Method == http.MethodPost { // the address is taken
					w.WriteHeader(http.StatusConflict)
					return
				}
				filteringBy(http.StatusBadRequest, "userName", filter)(w, r, body, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "filter=email%20", "filter=emails.value%20", 1)
					next.ServeHTTP(w, r)
				}))
			})
			w.start()
			ana := w.Push(w.acme, "ana@acme.example")
			if w.setActive(w.Push(w.acme, "bo@acme.example"), false); filter == "" {
				w.reconcile(dirreport.ReconcileOptions{Confirm: true})
			}
			if w.agrees(); w.service.of(ana).SCIMID != stays || w.service.account(left).Active {
				t.Errorf("Ana has %+v, and Bo %+v", w.service.of(ana), w.service.account(left))
			}
		})
	}
}

func TestAListThatHasOnlyCursors(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	var circles atomic.Bool
	w.service.behave(func(w http.ResponseWriter, r *http.Request, _ string, next http.Handler) {
		q := r.URL.Query()
		switch count, _ := strconv.Atoi(q.Get("count")); {
		case strings.HasSuffix(r.URL.Path, "/ServiceProviderConfig"):
			fmt.Fprint(w, `{"pagination":{"cursor":true,"index":false}}`)
		case q.Has("startIndex") || count > 100:
			w.WriteHeader(http.StatusBadRequest)
		case q.Has("cursor"):
			at, _ := strconv.Atoi(strings.TrimPrefix(q.Get("cursor"), "a+/="))
			r.URL.RawQuery = fmt.Sprintf("count=2&startIndex=%d", at+1)
			answer := httptest.NewRecorder()
			next.ServeHTTP(answer, r)
			var page struct {
				Resources  []json.RawMessage
				NextCursor string `json:"nextCursor,omitempty"`
			}
			if err := json.Unmarshal(answer.Body.Bytes(), &page); err != nil {
				t.Error(err)
			}
			if len(page.Resources) > 0 || circles.Load() {
				page.NextCursor = fmt.Sprint("a+/=", at+len(page.Resources))
			}
			_ = json.NewEncoder(w).Encode(page) // the client may be gone
		default:
			next.ServeHTTP(w, r)
		}
	})
	w.pushMany(5)
	w.start()
	w.agrees()
	if r := w.reconcile(dirreport.ReconcileOptions{DryRun: true}); r.Read != 5 || len(r.Changes) > 0 || r.Stopped != "" {
		t.Errorf("a reconcile gives %+v", r)
	}
	circles.Store(true)
	w.must(mentions(w.reconcile(dirreport.ReconcileOptions{DryRun: true}).Stopped, "in a circle"))
}

func TestGitHubsRateLimitIsAPause(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.start()
	var until atomic.Int64
	w.service.behave(func(w http.ResponseWriter, r *http.Request, _ string, next http.Handler) {
		if !until.CompareAndSwap(0, time.Now().Unix()+2) {
			if time.Now().Unix() < until.Load() {
				t.Errorf("%s %s came before the limit's end", r.Method, r.URL.Path)
			}
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("X-Ratelimit-Remaining", "0")
		w.Header().Set("X-Ratelimit-Reset", fmt.Sprint(until.Load()))
		w.WriteHeader(http.StatusForbidden)
	})
	w.pushMany(1)
	w.agrees()
}
