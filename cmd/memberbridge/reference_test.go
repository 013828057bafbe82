package main

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/config"
	"github.com/memberbridge/memberbridge/internal/dev/manual/reference"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

func TestTheReferenceIsCurrent(t *testing.T) {
	// The workers don't run, so nothing connects to the directory or the target. They are there for their metrics.
	token, nowhere := strings.Repeat("reference", 4), testenv.Loopback(testenv.FreePort(t))
	settings, err := config.Load(config.Sources{Flags: map[string]string{
		"data": t.TempDir(), "admin_token": token,
		"ldap.url": "ldap://" + nowhere, "ldap.base_dn": "dc=example", "ldap.bind_dn": "cn=us,dc=example", "ldap.password": "secret",
	}})
	if err != nil {
		t.Fatal(err)
	}
	settings.Targets = []config.Target{{Name: "wiki", URL: "http://" + nowhere, Token: "secret", UserName: "username"}}
	n, err := openNode(t.Context(), settings, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer n.close()
	if err := n.wire(t.Context()); err != nil {
		t.Fatal(err)
	}
	reference.Check(t, reference.Product{Root: rootCommand(), Server: n.router, AdminToken: token})
}
