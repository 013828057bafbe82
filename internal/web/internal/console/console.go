// Package console is the admins' and reviewers' pages. It translates between
// forms and the roster, which holds every rule and checks every role.
package console

import (
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"log/slog"
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/throttle"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
	"github.com/memberbridge/memberbridge/internal/web/internal/sso"
)

const (
	// Root is the path below which the console lies.
	Root = "/console"
	// CallbackPath is where the identity provider sends people back to.
	CallbackPath = Root + "/login/callback"
)

// A client may fail to log in this many times in a row, and then once an interval.
const (
	// loginBurst is how many logins in a row one client address can fail, on each node.
	loginBurst = 10
	// loginInterval is how often it may try after that.
	loginInterval = 30 * time.Second
)

//go:embed templates/*
var templates embed.FS

// Options need Site and Logger.
type Options struct {
	Site   *guard.Site
	Logger *slog.Logger
	// Directory is nil while LDAP sync is off.
	Directory dirreport.Directory
	Targets   dirreport.Targets
	// SSO and Access are unset where people log in by token.
	SSO    *sso.Client
	Access access.LoginPolicy
}

// Console is safe for concurrent use.
type Console struct {
	Options
	door     *access.Door
	pages    *page.Set
	failures *throttle.Throttle
}

// New prepares the console's pages.
func New(r *access.Roster, o Options) (*Console, error) {
	c := &Console{Options: o, door: r.Door(o.Access), failures: throttle.New(loginBurst, loginInterval)}
	files, err := fs.Sub(templates, "templates")
	if err != nil {
		return nil, err
	}
	c.pages, err = page.Parse(r, files, o.Site.Path(""), template.FuncMap{
		"root":     func() string { return c.path("") },
		"reason":   reasonName,
		"advice":   adviceOn,
		"actor":    actorName,
		"alert":    alertName,
		"event":    eventName,
		"name":     nameOf,
		"remedy":   func(r string) string { return remedies[query.Remedy(r)] },
		"contains": contains,
		"policy":   describePolicy,
	})
	if err != nil {
		return nil, fmt.Errorf("the console's templates: %w", err)
	}
	return c, nil
}

// path returns where browsers find one of the console's routes.
func (c *Console) path(route string) string { return c.Site.Path(Root + route) }
