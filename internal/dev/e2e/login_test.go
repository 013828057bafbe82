package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

func TestLoginRecipeFromPushToDeparture(t *testing.T) {
	t.Parallel()
	directory := ldaptest.New(t)
	server := servetest.Unstarted(t, servetest.LDAP(directory)...)
	target := withTarget(t, server)
	must(t, server.Start())
	site := newLoginSite(t, server)

	site.visitor().mustLogIn("a newcomer")
	ana := checkWhatTheApplicationIsTold(site)
	checkWhoSpeaksForWhom(site)
	checkLoginRedirects(site)
	checkLoginsInTwoTabs(site)
	checkDiscovery(site)

	inDirectory := func() (bool, error) {
		found, err := directory.Search("ou=people,"+directory.BaseDN, "(mail="+loginAna+")", "uid")
		return len(found) > 0, err
	}
	inTarget := func() (bool, error) {
		m, err := target.Membership(loginAna)
		return m.Member, err
	}
	cursor, listed := "", false
	inFeed := func() (bool, error) {
		var page struct {
			Items         []servetest.Membership
			Next, Changes string
		}
		path := "/api/v1/members"
		if cursor != "" {
			path = "/api/v1/changes?cursor=" + url.QueryEscape(cursor)
		}
		if err := site.gateway.Do(http.MethodGet, path, nil, &page); err != nil {
			return false, err
		}
		if cursor == "" {
			page.Next = page.Changes
		}
		cursor = page.Next
		for _, item := range page.Items {
			if item.User == site.ana {
				listed = item.Member
			}
		}
		return listed, nil
	}
	places := map[string]func() (bool, error){"LDAP": inDirectory, "the feed": inFeed, "the SCIM target": inTarget}
	has := func(place string, want bool) func() error {
		return func() error {
			got, err := places[place]()
			if err == nil && got != want {
				err = fmt.Errorf("%s has Ana: %t, want %t", place, got, want)
			}
			return err
		}
	}
	for place := range places {
		testenv.Eventually(t, has(place, true))
	}

	start := time.Now()
	must(t, site.acme.SetActive(site.ana, false))
	if got := ana.ask(http.MethodGet, "/page"); got.status != http.StatusForbidden {
		t.Errorf("Ana's first request after her deactivation gave %+v", got)
	}
	t.Logf("out of forward auth after %v", time.Since(start))
	var waiting sync.WaitGroup // side by side, so that no time includes another's
	for place := range places {
		waiting.Go(func() {
			if err := testenv.Poll(has(place, false)); err != nil {
				t.Error(err)
				return
			}
			t.Logf("out of %s after %v", place, time.Since(start))
		})
	}
	waiting.Wait()
	ana.isRefused("a leaver")

	bo, _ := site.logIn("bolt-idp", loginBo, "")
	bo.expect("Bo, who stays", "/page", http.StatusOK, loginBo)
	server.Kill()
	bo.expect("Bo, without memberbridge", "/page", http.StatusInternalServerError)
}

func checkWhatTheApplicationIsTold(site *loginSite) (ana loginVisitor) {
	t := site.t
	const page = "/minutes?company=bolt&year=2026"
	ana, next := site.logIn("acme-idp", loginAna, "rd="+url.QueryEscape(page))
	want := map[string]string{
		"page": page, "X-Member-User": site.ana, "X-Member-Username": "ana.silva", "X-Member-Name": "Ana%20Silva", "X-Member-Email": loginAna,
		"X-Member-Kind": "representative", "X-Member-Company": "acme", "X-Member-Groups": "acme-idp:Board", "X-Member-Groups-Omitted": "0",
	}
	for name := range want {
		ana.headers[name] = "made up"
	}
	answer := ana.ask(http.MethodGet, next)
	var got map[string]string
	if err := json.Unmarshal([]byte(answer.body), &got); err != nil || !maps.Equal(got, want) {
		t.Fatalf("Ana got %+v, want %v", answer, want)
	}

	// Cy has no groups, and can't make any up.
	cy, _ := site.logIn("own", loginCy, "")
	cy.headers = ana.headers
	cy.expect("Cy at the association's login", "/page", http.StatusOK, `"X-Member-Company":"cove","X-Member-Email":"`+loginCy+`","X-Member-Groups-Omitted":"0"`)
	return ana
}

func checkWhoSpeaksForWhom(site *loginSite) {
	for _, c := range []struct{ idp, email, rightful string }{
		{"bolt-idp", loginAna, "acme-idp"},
		{"bolt-idp", loginCy, "own"},
		{"own", loginAna, "acme-idp"},
		{"acme-idp", "stranger@acme.example", "bolt-idp"},
	} {
		who := c.email + " at " + c.idp
		v, _ := site.logIn(c.idp, c.email, "")
		v.isRefused(who)

		v.headers["X-Auth-Request-Issuer"], v.headers["X-Auth-Request-Email"] = site.idps[c.rightful].Issuer(), c.email
		v.headers["X-Forwarded-Uri"] = "/oauth2/" + c.rightful + "/auth"
		v.isRefused(who + " with forged headers")
		swapped := v.with("login_with", c.rightful)
		swapped.mustLogIn(who + " with the selector swapped")
		swapped.with("session_"+c.rightful, v.cookies["session_"+c.idp]).mustLogIn(who + " with the session renamed too")
		for _, selector := range []string{"", "unknown", c.idp + "/../" + c.rightful, site.idps[c.rightful].Issuer()} {
			v.with("login_with", selector).mustLogIn(who + " with the selector " + selector)
		}

		// A true session at the other IdP lends nothing to this one.
		if c.rightful == "bolt-idp" {
			continue
		}
		other, _ := site.logIn(c.rightful, "stranger@elsewhere.example", "")
		both := v.with("session_"+c.rightful, other.cookies["session_"+c.rightful])
		both.isRefused(who + " with two sessions")
		both.with("login_with", c.rightful).isRefused(who + " with two sessions and the selector swapped")
	}
	for _, path := range []string{"/_login", "/_membership"} {
		site.visitor().expect("a newcomer", path, http.StatusNotFound)
	}
	site.visitor().expect("an IdP without a line", "/oauth2/unknown/start", http.StatusForbidden, "membership@example.org")
	site.visitor().expect("a login that never began", "/oauth2/own/callback?error=access_denied", http.StatusForbidden, "membership@example.org")
}

func checkLoginRedirects(site *loginSite) {
	for _, elsewhere := range []string{"https://elsewhere.example/", "//elsewhere.example/", `/\elsewhere.example/`, "/\t/elsewhere.example/"} {
		query := "rd=" + url.QueryEscape(elsewhere)
		v, next := site.logIn("own", loginCy, query)
		out := v.ask(http.MethodGet, "/oauth2/logout?"+query)
		if next != "/" || out.location != "/" {
			site.t.Errorf("for %q, the login led to %q and the logout to %q", elsewhere, next, out.location)
		}
		v.with("login_with", "own").mustLogIn("Cy after logging out")
	}
}

func checkLoginsInTwoTabs(site *loginSite) {
	v := site.visitor()
	tabs := map[string]string{}
	for _, page := range []string{"/first", "/second"} {
		tabs[page] = v.ask(http.MethodGet, "/oauth2/own/start?rd="+page).location
	}
	for page, idp := range tabs {
		site.vouch("own", loginCy)
		if got := v.ask(http.MethodGet, v.ask(http.MethodGet, idp).location); got.location != page {
			site.t.Errorf("the login in the tab for %s gave %+v", page, got)
		}
	}
}

func checkDiscovery(site *loginSite) {
	v := site.visitor()
	v.headers["Authorization"] = "Bearer made-up"
	v.expect("Ana", "/oauth2/discover?email="+loginAna+"&email="+loginBo+"&other=1", http.StatusOK, `"acme-idp"`)
	v.expect("Cy", "/oauth2/discover?email="+loginCy, http.StatusOK, "{}")
	testenv.Eventually(site.t, func() error {
		for range 30 {
			if v.ask(http.MethodGet, "/oauth2/discover?email="+loginCy).status == http.StatusTooManyRequests {
				return nil
			}
		}
		return errors.New("discovery has no limit")
	})
}

func TestLoginRecipeInABrowser(t *testing.T) {
	t.Parallel()
	site := newLoginSite(t, servetest.New(t))
	tab := browser.Open(t)
	const page = "/minutes?year=2026#march"
	logIn := func(typed, idp, asserted string) {
		t.Helper()
		site.vouch(idp, asserted)
		tab.Fill("Your work email", typed)
		tab.Follow("Continue")
		if at := browser.Eval[string](tab, "location.href"); at != site.url+page {
			t.Fatalf("%s ended at %s", typed, at)
		}
	}

	tab.Go(site.url + page)
	tab.Fill("Your work email", "ana")
	tab.Click("Continue")
	tab.Expect("That is not an email address.")

	logIn(loginBo, "bolt-idp", loginAna)
	tab.Expect("You have no access", "membership@example.org")
	tab.Follow("Log in as someone else")
	logIn("Ana+x@ACME.example", "acme-idp", loginAna)
	tab.Expect(`"X-Member-Username":"ana.silva"`)

	tab.Go(site.url + "/oauth2/logout?rd=" + url.QueryEscape(page))
	logIn(loginCy, "own", loginCy)
	tab.Expect(`"X-Member-Company":"cove"`)
}
