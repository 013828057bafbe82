package web_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"golang.org/x/oauth2"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/web"
)

type claims = map[string]any

// provider is an OpenID Connect server that insists on PKCE, the client's secret and single-use codes.
type provider struct {
	URL string
	// token and info are added to the ID token and to UserInfo.
	token, info claims
	// key signs the ID token. It is the published one unless a test replaces it.
	key    *ecdsa.PrivateKey
	grants sync.Map
}

func newKey() *ecdsa.PrivateKey { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

func newProvider(t *testing.T, token, info claims) *provider {
	p := &provider{token: token, info: info, key: newKey()}
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	p.URL = strings.Replace(server.URL, "127.0.0.1", "localhost", 1) // to a browser, another site
	keys := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: p.key.Public(), KeyID: "key", Algorithm: oidc.ES256}}}
	mux.Handle("/keys", keys)
	mux.HandleFunc("/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, claims{
			"issuer": p.URL, "authorization_endpoint": p.URL + "/auth", "token_endpoint": p.URL + "/token", "jwks_uri": p.URL + "/keys",
			"userinfo_endpoint": p.URL + "/userinfo", "id_token_signing_alg_values_supported": []string{oidc.ES256},
		})
	})
	mux.HandleFunc("/auth", func(w http.ResponseWriter, r *http.Request) {
		q, code := r.URL.Query(), rand.Text()
		p.grants.Store(code, q)
		fmt.Fprintf(w, `<!doctype html><a href="%s?code=%s&amp;state=%s">Sign in</a>`, q.Get("redirect_uri"), code, q.Get("state"))
	})
	mux.HandleFunc("/token", p.redeem)
	mux.HandleFunc("/userinfo", func(w http.ResponseWriter, _ *http.Request) { answer(w, claims{"sub": "user-1"}, p.info) })
	return p
}

func merged(parts ...claims) []byte {
	all := claims{}
	for _, part := range parts {
		maps.Copy(all, part)
	}
	return must(json.Marshal(all))
}

func answer(w http.ResponseWriter, parts ...claims) {
	w.Header().Set("Content-Type", "application/json")
	must(w.Write(merged(parts...)))
}

func (p *provider) redeem(w http.ResponseWriter, r *http.Request) {
	grant, _ := p.grants.LoadAndDelete(r.FormValue("code"))
	asked, _ := grant.(url.Values)
	id, secret, _ := r.BasicAuth()
	if id != "console" || secret != "s3cret" || asked.Get("redirect_uri") != r.FormValue("redirect_uri") ||
		asked.Get("code_challenge_method") != "S256" || asked.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) {
		http.Error(w, `{"error":"invalid_grant"}`, http.StatusBadRequest)
		return
	}
	token := merged(claims{"iss": p.URL, "aud": id, "sub": "user-1", "nonce": asked.Get("nonce"), "exp": time.Now().Add(time.Hour).Unix()}, p.token)
	answer(w, claims{"access_token": "access", "token_type": "Bearer", "id_token": oidctest.SignIDToken(p.key, "key", oidc.ES256, string(token))})
}

func (p *provider) with(claim string, admins ...string) func(*web.Options, string) {
	return func(o *web.Options, url string) {
		o.PublicURL = url
		o.OIDC = web.OIDC{Issuer: p.URL, ClientID: "console", ClientSecret: "s3cret", RoleClaim: claim, Admins: admins, Reviewers: []string{"kim@assoc.example", "helpers"}}
	}
}

func (s *site) atProvider() *visitor {
	return s.stranger().get("/access").follow("Continue with single sign-on")
}

func TestSingleSignOn(t *testing.T) {
	ana := claims{"email": "Ana@Assoc.example", "email_verified": true}
	plus := func(more claims) (all claims) {
		all = maps.Clone(ana)
		maps.Copy(all, more)
		return all
	}
	const notConfirmed, noRole = "didn't confirm the login", "neither an admin nor a reviewer"
	for _, c := range []struct {
		name, claim string
		token, info claims
		status      int
		shows       string
	}{
		{"a listed address", "", ana, nil, 200, "Ana@Assoc.example This browserAdmin"},
		{"a reviewer's address", "", claims{"email": "kim@assoc.example", "email_verified": "true"}, nil, 200, "This browserReviewer"},
		{"an address only in UserInfo", "", nil, ana, 200, "This browserAdmin"},
		{"the higher of two groups", "groups", claims{"groups": []any{"helpers", 7, "Board members"}}, nil, 200, "user-1 This browserAdmin"},
		{"a nested claim", "realm_access.roles", claims{"realm_access": claims{"roles": []string{"helpers"}}}, nil, 200, "This browserReviewer"},
		{"a claim that is a URL", "https://assoc.example/role", claims{"https://assoc.example/role": "helpers", "email": "x@y.example"}, nil, 200, "x@y.example (user-1)"},

		{"an unlisted address", "", plus(claims{"email": "eve@assoc.example"}), nil, 403, noRole},
		{"an address with a Kelvin sign", "", plus(claims{"email": "\u212aim@assoc.example"}), nil, 403, noRole},
		{"an unverified address", "", plus(claims{"email_verified": false}), nil, 403, "verified"},
		{"a group in another case", "groups", claims{"groups": []string{"board members"}}, nil, 403, noRole},
		{"a listed address where groups count", "groups", plus(claims{"groups": []string{}}), nil, 403, noRole},

		{"another client's token", "", plus(claims{"aud": "other"}), nil, 502, notConfirmed},
		{"another issuer's token", "", plus(claims{"iss": "https://other.example"}), nil, 502, notConfirmed},
		{"another login's token", "", plus(claims{"nonce": "other"}), nil, 502, notConfirmed},
		{"an expired token", "", plus(claims{"exp": 1000}), nil, 502, notConfirmed},
		{"another person's UserInfo", "", nil, plus(claims{"sub": "user-2"}), 502, notConfirmed},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t, newProvider(t, c.token, c.info).with(c.claim, "ana@assoc.example", "Board members"))
			v := s.atProvider().follow("Sign in").expectStatus(c.status, c.shows)
			if c.status != http.StatusOK {
				v.get("/").expect("Continue with single sign-on")
			}
		})
	}
}

func TestAMissingClaimIsNamedOnThePageAndInTheLog(t *testing.T) {
	unverified := claims{"email": "ana@assoc.example"}
	overage := claims{"_claim_names": claims{"groups": "src1"}, "_claim_sources": claims{"src1": claims{"endpoint": "https://graph.example/groups"}}}
	for _, c := range []struct {
		name, claim     string
		token, info     claims
		missing, remedy string
	}{
		{"too many groups for Entra", "groups", overage, unverified, "groups", "too many groups"},
		{"roles only in Keycloak's access token", "realm_access.roles", unverified, unverified, "realm_access.roles", "Add to ID token"},
		{"no address", "", nil, nil, "email", "oidc.scopes"},
		{"an address of unknown standing", "", unverified, nil, "email_verified", "another claim"},
		{"the same in UserInfo", "", nil, unverified, "email_verified", "another claim"},
	} {
		t.Run(c.name, func(t *testing.T) {
			log := must(os.Create(filepath.Join(t.TempDir(), "log")))
			defer log.Close()
			s := newSite(t, newProvider(t, c.token, c.info).with(c.claim, "ana@assoc.example"),
				func(o *web.Options, _ string) { o.Logger = slog.New(slog.NewTextHandler(log, nil)) })
			named := fmt.Sprintf("sent no claim %q", c.missing)
			s.atProvider().follow("Sign in").expectStatus(http.StatusForbidden, named, c.remedy).get("/").expect("Continue with single sign-on")
			if logged := strings.ReplaceAll(string(must(os.ReadFile(log.Name()))), `\"`, `"`); !strings.Contains(logged, named) {
				t.Errorf("the log is %s, want it to say %s", logged, named)
			}
		})
	}
}

func TestSingleSignOnGuards(t *testing.T) {
	p := newProvider(t, claims{"email": "ana@assoc.example", "email_verified": true}, nil)
	s := newSite(t, p.with("", "ana@assoc.example"))
	s.stranger().do(formRequest(s.URL+"/console/login", url.Values{"token": {rostertest.AdminToken}})).expectStatus(http.StatusForbidden, "not tokens")

	v := s.atProvider()
	back := strings.TrimPrefix(attr(v.find("a", "Sign in"), "href"), v.base)
	s.stranger().get(back).expectStatus(http.StatusBadRequest, "another browser")
	s.atProvider().get(back).expectStatus(http.StatusBadRequest, "another browser")
	s.stranger().get("/login/callback?code=x&state=").expectStatus(http.StatusBadRequest)
	v.get(back).expect("Tokens").get(back).expectStatus(http.StatusBadRequest)

	v.base = serve(t, s.World, p.with("", "someone-else@assoc.example")).URL + "/console"
	v.get("/").expect(loginEnded)

	forger := newProvider(t, p.token, nil)
	forger.key = newKey()
	newSite(t, forger.with("", "ana@assoc.example")).atProvider().follow("Sign in").expectStatus(http.StatusBadGateway)
	absent := &provider{URL: p.URL + "/nowhere"}
	newSite(t, absent.with("", "ana@assoc.example")).atProvider().expectStatus(http.StatusBadGateway, "Continue with single sign-on")
}

func TestSingleSignOnInABrowser(t *testing.T) {
	s := newSite(t, newProvider(t, claims{"email": "ana" + markup, "groups": []string{"board"}}, nil).with("groups", "board"))
	tab := browser.Open(t)
	tab.Go(s.URL + "/console/policy")
	tab.Follow("Continue with single sign-on")
	tab.Follow("Sign in")
	tab.Expect("When are emails checked?", "ana"+markup)
	expectNoInjection(t, tab)
	tab.Follow("Log out")
	tab.Expect("You have logged out")
}
