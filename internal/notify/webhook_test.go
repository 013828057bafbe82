package notify

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/pgtest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

var secrets = []string{"whsec_" + strings.Repeat("old0", 8), "whsec_" + strings.Repeat("new1", 11)}

// receiver checks each webhook against both secrets.
type receiver struct {
	*httptest.Server
	mu     sync.Mutex
	status int
	header http.Header
	ids    []string
	taken  []string
	// details are the last one's.
	details string
	// committees are those of the last one's member.
	committees []string
}

func newReceiver(t *testing.T) *receiver {
	r := &receiver{status: http.StatusNoContent}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		r.mu.Lock()
		defer r.mu.Unlock()
		body, _ := io.ReadAll(req.Body)
		for _, secret := range secrets {
			if verifier, err := webhooks.NewWebhook(secret); err != nil || verifier.Verify(body, req.Header) != nil {
				t.Errorf("%s is not signed with %s", body, secret)
			}
		}
		var got struct {
			Type      string
			Timestamp time.Time
			Data      struct {
				Email, Company, State, Reason, Name, Group, Was, Committee string
				AlertKind                                                  string `json:"alert_kind"`
				Groups, Committees, Joined, Left                           []string
			}
		}
		if err := json.Unmarshal(body, &got); err != nil || got.Timestamp.IsZero() {
			t.Errorf("%s: %v", body, err)
		}
		if r.ids = append(r.ids, req.Header.Get("webhook-id")); r.status/100 == 2 {
			d := got.Data
			r.taken = append(r.taken, strings.Join(strings.Fields(fmt.Sprintln(got.Type, d.Email, d.Company, d.State, d.Reason, d.AlertKind, d.Group, d.Was, d.Committee)), " "))
			r.details, r.committees = fmt.Sprintln(d.Name, d.Groups, d.Joined, d.Left), d.Committees
		}
		for name, values := range r.header {
			w.Header()[name] = values
		}
		w.WriteHeader(r.status)
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *receiver) options(events ...string) Options {
	return Options{Webhooks: []WebhookOptions{{URL: r.URL + "/hunter2", Secrets: secrets, Events: events}}}
}

func (r *receiver) answer(status int, header http.Header) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status, r.header = status, header
}

// took checks what was taken since the last call, and returns the ids of all attempts since then.
func (r *receiver) took(t *testing.T, want ...string) (ids []string) {
	t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(r.taken, want) {
		t.Errorf("got %q\nwant %q", r.taken, want)
	}
	ids, r.ids, r.taken = r.ids, nil, nil
	return ids
}

func TestWebhooksTellWhatHappened(t *testing.T) {
	hook := newReceiver(t)
	r := newRig(t, hook.options())
	took := func(want ...string) {
		t.Helper()
		r.after(0)
		hook.took(t, want...)
	}
	ana := r.Push(r.okta, "ana@else.example")
	took("review.opened ana@else.example acme open unlisted_domain")
	_, err := people.Approve(t.Context(), r.Admin(), r.ReviewOf(ana), people.Approval{})
	r.must(err)
	took("member.joined ana@else.example acme", "review.closed ana@else.example acme approved unlisted_domain")
	r.Update(r.okta, ana, "ana@acme.example", true)
	took("member.changed ana@acme.example acme")
	r.IdP(r.okta).DeactivationFailed(t.Context(), ana, "a test")
	took("alert.raised deactivation_failed")
	r.Update(r.okta, ana, "boss@acme.example", false)
	took("member.left ana@acme.example acme", "alert.ended deactivation_failed")

	r.Policy(policy.LevelSignup, policy.Reject)
	for range 2 {
		if _, err := r.IdP(r.okta).CreateUser(t.Context(), rostertest.Person("bo", "bo@else.example", true)); err == nil {
			t.Fatal("the push was not refused")
		}
	}
	took("user.refused bo@else.example acme unlisted_domain")

	_, err = imports.Users(t.Context(), r.Admin(), []byte("email\ncy@acme.example"), imports.Options{DryRun: true})
	r.must(err)
	took()
}

func TestWebhooksAreRetriedAcrossRestartsWithOneID(t *testing.T) {
	hook := newReceiver(t)
	r := newRig(t, hook.options("member", "alert.raised"))
	hook.answer(http.StatusInternalServerError, nil)
	r.Push(r.okta, "held@else.example")
	r.Push(r.okta, "ana@acme.example")
	for _, wait := range []time.Duration{0, 5 * time.Second, 30 * time.Second} {
		r.after(wait)
	}
	if r.failing() != "" {
		t.Errorf("an alert after three attempts: %s", r.failing())
	}
	r.restart()
	if r.after(2 * time.Minute); !strings.Contains(r.failing(), "500 Internal Server Error") {
		t.Errorf("the alert after four attempts is %q", r.failing())
	}
	hook.answer(http.StatusOK, nil)
	r.after(5 * time.Minute)
	if ids := hook.took(t, "member.joined ana@acme.example acme"); len(ids) != 5 || len(slices.Compact(ids)) != 1 {
		t.Errorf("the attempts had the ids %q, want one id five times", ids)
	}
	if r.failing() != "" || len(r.waiting()) > 0 {
		t.Errorf("after delivery: alert %q, outbox %v", r.failing(), r.waiting())
	}
}

func TestWhatAReceiverAnswersIsHeeded(t *testing.T) {
	hook := newReceiver(t)
	r := newRig(t, hook.options())
	r.Push(r.okta, "ana@acme.example")
	attempts := func(wait time.Duration, want int) {
		t.Helper()
		r.after(wait)
		if got := len(hook.took(t)); got != want {
			t.Fatalf("%d attempts after %v, want %d", got, wait, want)
		}
	}
	hook.answer(http.StatusTooManyRequests, http.Header{"Retry-After": {"1800"}})
	attempts(0, 1)
	attempts(20*time.Minute, 0)
	hook.answer(http.StatusTemporaryRedirect, http.Header{"Location": {hook.URL + "/elsewhere"}})
	attempts(10*time.Minute, 1)
	hook.answer(http.StatusGone, nil)
	attempts(time.Hour, 1)
	attempts(24*time.Hour, 0)

	hook.answer(http.StatusOK, nil)
	_, err := feed.RetryDeliveries(t.Context(), r.Admin())
	r.must(err)
	r.after(0)
	hook.took(t, "member.joined ana@acme.example acme")
}

func TestWebhooksAreGivenUpAndThenExpire(t *testing.T) {
	hook := newReceiver(t)
	r := newRig(t, hook.options())
	hook.Close()
	r.Push(r.okta, "ana@acme.example")
	r.after(3 * 24 * time.Hour)
	if d := r.waiting(); len(d) != 1 || !d[0].Due.IsZero() || !strings.Contains(r.failing(), "no answer") || strings.Contains(r.failing(), "hunter2") {
		t.Fatalf("outbox %+v, alert %q", d, r.failing())
	}
	if r.after(11 * 24 * time.Hour); len(r.waiting()) > 0 {
		t.Errorf("after two weeks the outbox has %+v", r.waiting())
	}
}

func TestANoticeIsCommittedWithItsChange(t *testing.T) {
	hook := newReceiver(t)
	r := newRig(t, hook.options())
	for fault, email := range map[rostertest.Fault]string{rostertest.CommitLost: "lost@acme.example", rostertest.CommitSavedButFailed: "saved@acme.example"} {
		idp := r.IdP(r.okta)
		r.FailNextCommit(fault)
		if _, err := idp.CreateUser(t.Context(), rostertest.Person(email, email, true)); err == nil {
			t.Fatal("the commit did not fail")
		}
		r.restart()
	}
	r.after(0)
	hook.took(t, "member.joined saved@acme.example acme")
}

func TestOneNodeSendsAndAnotherTakesOver(t *testing.T) {
	t.Parallel()
	hook, url := newReceiver(t), pgtest.URL(t)
	a, b := rostertest.OnPostgres(t, url), rostertest.OnPostgres(t, url)
	stopA := run(t, a, hook.options())
	b.Company("acme", "acme.example")
	okta := b.Connection("okta", "acme")
	push := func(email string) {
		t.Helper()
		b.Push(okta, email)
		awaitEmptyOutbox(t, b)
		hook.took(t, "member.joined "+email+" acme")
	}
	push("first@acme.example")
	stopB := run(t, b, hook.options())
	push("both@acme.example")
	stopA()
	push("second@acme.example")

	stopB()
	run(t, a, Options{})
	testenv.Eventually(t, func() error {
		if open := model.OpenChannels.Get(b.State(), model.ChannelsKey); open != nil {
			return fmt.Errorf("with no webhook set, commands still queue %v", open.Notices)
		}
		return nil
	})
}

func TestEachReceiverHasItsOwnWebhooks(t *testing.T) {
	crm, wiki := newReceiver(t), newReceiver(t)
	options := crm.options("member.left")
	options.Webhooks = append(options.Webhooks, WebhookOptions{Name: "wiki", URL: wiki.URL, Secrets: secrets, Events: []string{"member", "group"}})
	r := newRig(t, options)
	took := func(want, details string) {
		t.Helper()
		r.after(0)
		if wiki.took(t, want); wiki.details != details+"\n" {
			t.Errorf("%s has %q, want %q", want, wiki.details, details)
		}
	}
	ana := r.Push(r.okta, "ana@acme.example")
	took("member.joined ana@acme.example acme", r.User(ana).Profile.Name+" [] [] []")
	group := r.Group(r.okta, "staff", ana)
	took("group.changed okta:staff", " [] ["+ana+"] []")
	renamed := rostertest.Person("Ana Reyes", "ana@acme.example", true)
	_, err := r.IdP(r.okta).ReplaceUser(t.Context(), ana, provision.AnyVersion, renamed)
	r.must(err)
	took("member.changed ana@acme.example acme", "Ana Reyes [okta:staff] [] []")
	_, err = r.IdP(r.okta).ChangeGroup(t.Context(), group, provision.AnyVersion, provision.GroupChange{Name: new("team"), Remove: []string{ana}})
	r.must(err)
	took("group.changed okta:team okta:staff", " [] [] ["+ana+"]")
	r.must(r.IdP(r.okta).DeleteGroup(t.Context(), group, provision.AnyVersion))
	took("group.deleted okta:team", " [] [] []")
	crm.took(t)

	t.Log("one that is down holds up no other, and a leaver who was deleted has their last address")
	crm.answer(http.StatusBadGateway, nil)
	r.must(r.IdP(r.okta).DeleteUser(t.Context(), ana, provision.AnyVersion))
	took("member.left ana@acme.example acme", " [] [] []")
	crm.answer(http.StatusOK, nil)
	r.after(time.Minute)
	crm.took(t, "member.left ana@acme.example acme")
}

func TestWebhooksTellWhoJoinsAndLeavesACommittee(t *testing.T) {
	hook, members := newReceiver(t), newReceiver(t)
	options := hook.options("committee")
	options.Webhooks = append(options.Webhooks, WebhookOptions{Name: "members", URL: members.URL, Secrets: secrets, Events: []string{"member.joined"}})
	r := newRig(t, options)
	moved := func(joined, left string) {
		t.Helper()
		r.after(0)
		if hook.took(t, "committee.changed board"); hook.details != " [] ["+joined+"] ["+left+"]\n" {
			t.Errorf("got %q, want %q to join and %q to leave", hook.details, joined, left)
		}
	}
	ana := r.Push(r.okta, "ana@acme.example")
	r.Committee("board", committees.Settings{})
	r.Seat("board", ana, model.AsMember)
	moved(ana, "")
	r.Seat("board", ana, model.AsChair)
	r.after(0)
	hook.took(t)

	r.SetTerms("acme", companies.Terms{MemberUntil: new(r.InDays(-100))})
	moved("", ana)
	r.SetTerms("acme", companies.Terms{MemberUntil: new(r.InDays(100))})
	moved(ana, "")
	if members.took(t, "member.joined ana@acme.example acme", "member.joined ana@acme.example acme"); !slices.Equal(members.committees, []string{"board"}) {
		t.Errorf("the member who came back has the committees %q", members.committees)
	}
	r.must(committees.Take(t.Context(), r.Admin(), "board", ana))
	moved("", ana)
}
