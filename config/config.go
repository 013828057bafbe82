// Package config turns a YAML file, the environment and flags into the
// server's validated settings.
package config

import (
	"errors"
	"log/slog"
	"net/netip"
	"time"
)

// Settings are what the server runs with. Paths that came from the file have
// been resolved against its folder, and secrets have been read from theirs.
type Settings struct {
	Listen      string // host and port
	Data        string // the folder for SQLite and the first admin token
	PublicURL   string // without a trailing slash; empty if not set
	AdminToken  string
	DatabaseURL string // PostgreSQL; empty for SQLite
	RateLimit   int    // operations a second per connection; 0 is no limit
	DNSServer   string // IP address and port; empty for the system's resolver
	// TrustedProxies are the networks whose X-Forwarded-For is believed.
	TrustedProxies []netip.Prefix
	Limits         Limits
	TLS            TLS
	Log            Log
	LDAP           LDAP
	OIDC           OIDC
	Mail           Mail
	Webhook        Webhook
	// These two lists come from the file alone.
	Webhooks []Webhook
	Targets  []Target
}

// Limits bound what one connection can store, and the open sockets. Each is 0 for its default.
type Limits struct {
	Users, Unadmitted, Groups, Seats, MemoryMiB, Values, Namesakes, Sockets int
}

// TLS names the server's certificate and key. Both are empty for plain HTTP.
type TLS struct {
	CertFile string
	KeyFile  string
}

// Log says what is logged, and how.
type Log struct {
	Level  slog.Level
	Format string // "text" or "json"
}

// LDAP describes the directory. Sync is off when there are no URLs.
type LDAP struct {
	URLs     []string // tried in order
	BindDN   string
	Password string
	BaseDN   string
	// These five are "" for the default.
	PeopleDN, CompaniesDN, GroupsDN, CommitteesDN, InactiveDN string
	CAFile                                                    string
	InsecureSkipVerify                                        bool
	ReconcileInterval                                         time.Duration
}

// OIDC describes the provider that admins log in to the console with. Without
// an Issuer they log in with a token.
type OIDC struct {
	Issuer       string
	ClientID     string
	ClientSecret string
	RoleClaim    string
	Admins       []string // values of RoleClaim
	Reviewers    []string
	Scopes       []string // asked for beside the usual ones
}

// Mail describes outgoing mail, which is off without a URL.
type Mail struct {
	URL    string // of the SMTP server, perhaps with a password
	CAFile string
	From   string
	Admins []string
	// The least times between digests to admins and to a company's contacts. 0 is never.
	DigestInterval  time.Duration
	ContactInterval time.Duration
}

// Target describes a SCIM server that members are provisioned to.
type Target struct {
	Name, URL, Token, CAFile string
	// Company and Group narrow who is sent.
	Company, Group, Committee string
	// UserName is "username" or "email".
	UserName string
}

// Webhook describes a receiver of webhooks, which is off without a URL.
type Webhook struct {
	Name    string // only in Webhooks
	URL     string
	Secrets []string // more than one during a rotation
	Events  []string // none means all
}

// Sources are where settings come from. Flags override Env, which overrides File.
type Sources struct {
	File  string            // the path of a YAML file, or empty
	Env   []string          // as os.Environ returns it
	Flags map[string]string // by key, such as "listen"; only those that were given
}

func defaults() Settings {
	return Settings{
		Listen:    "127.0.0.1:8080",
		Data:      "data",
		RateLimit: 1000,
		Log:       Log{Level: slog.LevelInfo, Format: "text"},
		LDAP:      LDAP{ReconcileInterval: time.Hour},
		OIDC:      OIDC{RoleClaim: "email"},
		Mail:      Mail{DigestInterval: time.Hour, ContactInterval: 24 * time.Hour},
	}
}

// Load reads and checks the settings. Its error has a line for each fault,
// which names the key where it was given and never shows a secret.
func Load(src Sources) (Settings, error) {
	s := defaults()
	keys := s.keys()
	file, fileErr := fromFile(src.File, keys, s.lists())
	env, envErr := fromEnv(src.Env, keys)
	flags, flagErr := fromFlags(src.Flags, keys)

	faults := []error{fileErr, envErr, flagErr}
	for _, k := range keys {
		faults = append(faults, k.apply(flags, env, file))
	}
	if err := errors.Join(faults...); err != nil {
		return Settings{}, err
	}
	if err := s.checkTogether(); err != nil {
		return Settings{}, err
	}
	return s, nil
}
