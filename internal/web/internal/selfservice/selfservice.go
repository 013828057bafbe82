// Package selfservice is the pages for people who are no admins: signup, a
// user's own page, their password, a company's application, and its contact's portal. It
// translates between forms and the roster, which holds every rule.
package selfservice

import (
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/throttle"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// A client may send this many public forms in a row, and then one an interval. An office shares one address.
const (
	// formBurst is how many public forms one client address, or IPv6 /64, can send in a row, on each node. Past it: 429.
	//
	// An office shares one address.
	formBurst = 30
	// formInterval is how often it may send one more.
	formInterval = 20 * time.Second
	// contactBurst is how many invitations, new addresses, DNS checks and other costly requests one company's contacts can make in a
	// row, on each node.
	contactBurst = 100
	// contactInterval is how often they may make one more.
	contactInterval = 30 * time.Second
)

//go:embed templates/*
var templates embed.FS

// Pages is safe for concurrent use.
type Pages struct {
	roster *access.Roster
	site   *guard.Site
	// directory is nil while LDAP sync is off.
	directory         dirreport.Directory
	set               *page.Set
	clients, contacts *throttle.Throttle
}

// New prepares the pages. They answer 404 while the policy's signup_form is off, except those for passwords, which have a setting of their own.
func New(r *access.Roster, site *guard.Site, directory dirreport.Directory) (*Pages, error) {
	files, err := fs.Sub(templates, "templates")
	if err != nil {
		return nil, err
	}
	set, err := page.Parse(r, files, site.Path(""), template.FuncMap{"path": site.Path})
	if err != nil {
		return nil, fmt.Errorf("the self-service templates: %w", err)
	}
	return &Pages{r, site, directory, set, throttle.New(formBurst, formInterval), throttle.New(contactBurst, contactInterval)}, nil
}

// Mount adds the routes.
func (p *Pages) Mount(router gin.IRouter) {
	// A form and its command share a route. When the command is refused, the form is shown again with the reason.
	form := func(route string, show, send handler) {
		router.GET(route, p.handle(show, nil))
		router.POST(route, p.handle(send, show))
	}
	form("/signup", signupPage, byClient(signUp))
	form("/apply", applyPage, byClient(apply))
	form("/me", askForOwnPagePage, byClient(askForOwnPage))
	router.GET(ownPattern, p.handle(ownPage, nil))
	router.POST("/me/address", p.handle(byClient(changeOwnAddress), ownPage))
	router.GET("/me/address", p.handle(goTo("/me"), nil))
	form(model.LinkPath+":secret", orErrand(byPurpose(linkPage, newPasswordPage), errandLinkPage), orErrand(byPurpose(followLink, byClient(setPassword)), followErrandLink))
	form(model.PasswordPath, askForPasswordPage, byClient(askForPassword))
	p.mountErrands(router)

	const portal = model.PortalPath
	// A proxy's path would be lost if gin added the slash.
	router.GET(portal, p.handle(goTo(portal+"/"), nil))
	form(portal+"/login", askForPortalPage, byClient(askForPortal))
	// Whoever opens a form's target, as from the address bar, gets the page above it.
	var pages []string
	get := func(route string, h handler) {
		pages = append(pages, route)
		router.GET(portal+route, p.handle(asContact(h), nil))
	}
	post := func(route string, h, form handler) {
		router.POST(portal+route, p.handle(asContact(h), form))
		above := route
		for !slices.Contains(pages, above) {
			above = path.Dir(above)
		}
		if above != route {
			router.GET(portal+route, p.handle(goTo(portal+above), nil))
		}
	}

	get("/", usersPage)
	post("/logout", logOut, nil)
	post("/invite", byCompany(invite), usersPage)
	post("/withdraw", withdraw, usersPage)
	get("/attention", attentionPage)
	get("/users/:id", userPage)
	post("/users/:id/name", rename, userPage)
	post("/users/:id/address", byCompany(changeAddress), userPage)
	post("/users/:id/deactivate", deactivate, userPage)
	post("/users/:id/reactivate", reactivate, userPage)

	get("/domains", domainsPage)
	post("/domains/ask", byCompany(askForDomain), domainsPage)
	post("/domains/check", byCompany(checkProof), domainsPage)
	post("/domains/withdraw", withdrawDomain, domainsPage)

	get("/connections", connectionsPage)
	post("/connections", byCompany(connect), connectionsPage)
	get("/connections/:name/requests", requestsPage)
	post("/connections/:name/issuer", byCompany(proposeIssuer), connectionsPage)
	post("/connections/:name/rotate", byCompany(rotate), connectionsPage)
	post("/connections/:name/finish-rotation", finishRotation, connectionsPage)
}

// goTo redirects to a route, which may have the request's :id in it.
func goTo(route string) handler {
	return func(v *visit) error {
		return v.redirect(strings.Replace(route, ":id", url.PathEscape(v.g.Param("id")), 1))
	}
}

func byClient(h handler) handler {
	return func(v *visit) error { return v.throttled(v.clients, throttle.Client(v.g.ClientIP()), h) }
}

func byCompany(h handler) handler {
	return func(v *visit) error { return v.throttled(v.contacts, v.portal.Company().Slug, h) }
}

func (v *visit) throttled(t *throttle.Throttle, key string, h handler) error {
	if wait := t.Take(key); wait > 0 {
		return page.TooMany(v.g, wait, "There have been too many requests from you.")
	}
	return h(v)
}
