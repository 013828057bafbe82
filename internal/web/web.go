// Package web serves the pages that people use in a browser. They are rendered
// on the server, load nothing from elsewhere, and work without JavaScript.
//
// Its parts: page is the look that all pages share, guard their protections,
// sso the OpenID Connect client, console the admins' pages, and selfservice everyone else's.
package web

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/web/internal/console"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
	"github.com/memberbridge/memberbridge/internal/web/internal/selfservice"
	"github.com/memberbridge/memberbridge/internal/web/internal/sso"
)

// OIDC describes single sign-on to the console. Without an Issuer, people log in with an API token.
type OIDC struct {
	Issuer, ClientID, ClientSecret string
	// RoleClaim is "email" if it is empty. Admins and Reviewers are the values of it that give each role.
	RoleClaim         string
	Admins, Reviewers []string
	// Scopes are asked for besides openid, email and profile.
	Scopes []string
}

// Options are all optional, but OIDC needs PublicURL.
type Options struct {
	// PublicURL is where browsers reach the server, without a trailing slash.
	PublicURL string
	// Directory is nil while LDAP sync is off.
	Directory dirreport.Directory
	Targets   dirreport.Targets
	OIDC      OIDC
	Logger    *slog.Logger
}

// Server is safe for concurrent use.
type Server struct {
	roster  *access.Roster
	site    *guard.Site
	console *console.Console
	public  *selfservice.Pages
}

// New prepares the pages. It makes no request: the identity provider is first asked when someone logs in.
func New(r *access.Roster, o Options) (*Server, error) {
	site, err := guard.NewSite(o.PublicURL)
	if err != nil {
		return nil, err
	}
	options := console.Options{Site: site, Directory: o.Directory, Targets: o.Targets, Logger: cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}
	if id := o.OIDC; id.Issuer != "" {
		if o.PublicURL == "" {
			return nil, fmt.Errorf("single sign-on needs the public URL, for %s to send people back to", id.Issuer)
		}
		options.Access = access.LoginPolicy{Claim: cmp.Or(id.RoleClaim, access.EmailClaim), Admins: id.Admins, Reviewers: id.Reviewers}
		options.SSO = sso.New(sso.Options{
			Issuer: id.Issuer, ClientID: id.ClientID, ClientSecret: id.ClientSecret, Scopes: id.Scopes,
			Claim: options.Access.Claim, RedirectURL: o.PublicURL + console.CallbackPath,
		})
	}
	c, err := console.New(r, options)
	if err != nil {
		return nil, err
	}
	public, err := selfservice.New(r, site, o.Directory)
	if err != nil {
		return nil, err
	}
	return &Server{r, site, c, public}, nil
}

// Mount adds /console/, the self-service pages, the styles and scripts under /assets/, and a redirect from / to the console.
func (s *Server) Mount(router gin.IRouter) {
	pages := router.Group("", guard.Headers)
	pages.GET("/", func(c *gin.Context) { c.Redirect(http.StatusSeeOther, s.site.Path(console.Root+"/")) })
	page.MountAssets(pages)
	page.MountLogo(pages, s.roster)
	s.console.Mount(pages)
	s.public.Mount(pages)
}
