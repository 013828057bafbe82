// Package ldapsync keeps an LDAP directory in step with the members. It works
// through the durable set of dirty entries, losses of access first, so nothing
// that changes a member waits for the directory or is lost while it is down.
package ldapsync

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/ldapsync/internal/dialect"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
	"github.com/memberbridge/memberbridge/ldapsync/internal/mirror"
	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

// Options describe the directory.
type Options struct {
	// URLs are ldap:// or ldaps:// servers that hold the same directory. The
	// first that takes writes is used until it fails. ldap:// uses StartTLS,
	// unless it is to this machine and nothing is set about TLS.
	URLs             []string
	BindDN, Password string
	// BaseDN is an existing entry.
	BaseDN string
	// These are where entries go, below BaseDN. Each is by default an OU directly below it.
	PeopleDN, CompaniesDN, GroupsDN, CommitteesDN, InactiveDN string
	// CAFile holds, as PEM, the authorities to trust in place of the system's.
	CAFile string
	// InsecureSkipVerify lets anyone on the network pose as the server and learn the password.
	InsecureSkipVerify bool
	// ReconcileInterval is an hour if zero.
	ReconcileInterval time.Duration
	// Logger is slog.Default() if nil.
	Logger *slog.Logger
}

// timing holds the waits that tests shorten.
type timing struct {
	// Both kinds of retry start at firstRetry and double, up to their own limit.
	firstRetry, reconnect, retryLoss, retryOther time.Duration
	// alertAfter is how long the server may be down before an admin is told.
	alertAfter time.Duration
	// heartbeat is how often an idle sync looks at the directory.
	heartbeat time.Duration
	// reconcile is the time between reconciles, and inDoubt that after one stopped or the server may have restarted.
	reconcile, inDoubt time.Duration
}

// A Syncer keeps one directory. Its methods may be called at once, and on any node.
type Syncer struct {
	roster    *access.Roster
	directory *feed.Directory
	// mirrors has one for each kind of server, and current the one that was used last.
	mirrors map[*dialect.Dialect]*mirror.Mirror
	current atomic.Pointer[mirror.Mirror]
	servers []session.Server
	log     *slog.Logger
	timing  timing

	// preferred is the index of the server to try first.
	preferred atomic.Int64
	// leading is set while this node runs the sync.
	leading atomic.Bool
	// urgent is held while losses are synced. All other work pauses for it,
	// since a server takes writes one at a time, in the order of arrival.
	urgent sync.RWMutex
	// turn has room for one reconcile, check or adoption.
	turn chan struct{}
}

// New checks the options. It doesn't connect.
func New(r *access.Roster, o Options) (*Syncer, error) {
	if len(o.URLs) == 0 || o.BindDN == "" || o.Password == "" || o.BaseDN == "" {
		return nil, errors.New("the directory needs a URL, a bind DN, a password and a base DN")
	}
	config, err := o.tlsConfig()
	if err != nil {
		return nil, err
	}
	s := &Syncer{
		roster: r, mirrors: map[*dialect.Dialect]*mirror.Mirror{}, directory: feed.NewDirectory(r), log: cmp.Or(o.Logger, slog.Default()), turn: make(chan struct{}, 1),
		timing: timing{
			firstRetry: feed.DefaultRetries.First, reconnect: 3 * time.Second, retryLoss: feed.DefaultRetries.Loss, retryOther: feed.DefaultRetries.Other,
			alertAfter: time.Minute, heartbeat: 30 * time.Second, reconcile: cmp.Or(o.ReconcileInterval, time.Hour), inDoubt: 5 * time.Minute,
		},
	}
	for i, text := range o.URLs {
		u, err := url.Parse(text)
		if err != nil || u.Scheme != "ldap" && u.Scheme != "ldaps" || u.Hostname() == "" || u.User != nil {
			return nil, fmt.Errorf("directory URL %d is not like ldap://host:389 or ldaps://host:636", i+1)
		}
		s.servers = append(s.servers, session.Server{URL: u, BindDN: o.BindDN, Password: o.Password, TLS: config, Timeout: 30 * time.Second})
	}
	units := map[layout.Unit]string{layout.People: o.PeopleDN, layout.Companies: o.CompaniesDN, layout.Groups: o.GroupsDN, layout.Committees: o.CommitteesDN, layout.Inactive: o.InactiveDN}
	for _, d := range dialect.All {
		tree, err := layout.New(d, o.BaseDN, units, s.directory.Latest().Installation())
		if err != nil {
			return nil, err
		}
		s.mirrors[d] = &mirror.Mirror{Layout: tree, SearchBudget: 2 * time.Second, Now: func() mirror.View { return view{s.directory.Latest()} }}
	}
	s.current.Store(s.mirrors[dialect.OpenLDAP])
	s.directory.SetFinder(s.keeps)
	return s, nil
}

// mirror is for what needs no connection.
func (s *Syncer) mirror() *mirror.Mirror { return s.current.Load() }

// keeps reports whether the directory has an entry of ours for a user.
func (s *Syncer) keeps(ctx context.Context, id string) (kept bool, err error) {
	w, err := s.open(ctx, func(w mirror.Writer) (err error) {
		kept, err = w.Keeps(id)
		return err
	})
	if err == nil {
		w.Session.Close()
	}
	return kept, err
}

func (o Options) tlsConfig() (*tls.Config, error) {
	if o.CAFile == "" && !o.InsecureSkipVerify {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: o.InsecureSkipVerify}
	if o.CAFile != "" {
		pem, err := os.ReadFile(o.CAFile)
		if err != nil {
			return nil, fmt.Errorf("the directory's CA file: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("the directory's CA file %s holds no PEM certificate", o.CAFile)
		}
	}
	return config, nil
}

// Run syncs until ctx ends, whatever happens to the directory. Of several
// nodes that share a database, one does the work at a time.
func (s *Syncer) Run(ctx context.Context) {
	s.directory.Lead(ctx, func(ctx context.Context) {
		s.leading.Store(true)
		defer s.leading.Store(false)
		s.lead(ctx)
	})
}
