package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"

	"github.com/memberbridge/memberbridge/internal/api"
)

const (
	defaultURL = "http://127.0.0.1:8080"
	// patience keeps a script from waiting for ever on a server that hangs. It ends when an answer starts.
	patience = 10 * time.Minute
)

// server is where commands go, and as whom.
type server struct {
	url, token string
	// tokenSource says where the token came from.
	tokenSource string
	http        *http.Client
}

func findServer() (*server, error) {
	given := cmp.Or(os.Getenv("MEMBERBRIDGE_URL"), defaultURL)
	u, err := url.Parse(given)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return nil, fmt.Errorf("MEMBERBRIDGE_URL must be the server's address alone, such as %s", defaultURL)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.ResponseHeaderTimeout = patience
	s := &server{
		url: strings.TrimSuffix(strings.TrimRight(given, "/"), api.Prefix),
		// A redirect would turn a POST into a GET, whose success would pass for the command's.
		http: &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	if s.token, s.tokenSource, err = findToken(ip.IsLoopback() || u.Hostname() == "localhost"); err != nil {
		return nil, err
	}
	if s.token = strings.TrimSpace(s.token); s.token == "" || strings.ContainsFunc(s.token, unicode.IsControl) {
		return nil, fmt.Errorf("%s must hold one token, on one line", s.tokenSource)
	}
	return s, nil
}

// findToken falls back on the first admin token in the data folder, which is
// never sent to another machine unasked.
func findToken(local bool) (token, source string, err error) {
	token, file := os.Getenv("MEMBERBRIDGE_TOKEN"), os.Getenv("MEMBERBRIDGE_TOKEN_FILE")
	switch {
	case token != "" && file != "":
		return "", "", errors.New("MEMBERBRIDGE_TOKEN and MEMBERBRIDGE_TOKEN_FILE are both set: keep one")
	case token != "":
		return token, "MEMBERBRIDGE_TOKEN", nil
	case file != "":
		text, err := os.ReadFile(file)
		if err != nil {
			return "", "", fmt.Errorf("MEMBERBRIDGE_TOKEN_FILE: %w", err)
		}
		return string(text), file, nil
	}
	file = filepath.Join(cmp.Or(os.Getenv("MEMBERBRIDGE_DATA"), "data"), "admin-token")
	if text, err := os.ReadFile(file); local && err == nil {
		return string(text), file, nil
	}
	return "", "", errors.New("set MEMBERBRIDGE_TOKEN to an API token; a new server leaves its first one in admin-token, in its data folder, once it has started")
}
