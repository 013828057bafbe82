package selfservice

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

const maxForm = 64 << 10

// visit is one request.
type visit struct {
	*Pages
	g *gin.Context
	// public and passwords are nil while their pages are closed.
	public    *selfservice.Public
	passwords *selfservice.Passwords
	// errands is nil while nobody can have one. chair or confirmer is set, with pass, once its page has let the visitor in.
	errands   *selfservice.Errands
	chair     *selfservice.Chair
	confirmer *selfservice.Confirmer
	// portal and pass are set once asContact has passed.
	portal *selfservice.Portal
	pass   string
	// form is the body of a POST.
	form url.Values
	// refusal is what the page is shown with.
	refusal page.Refusal
}

type handler func(*visit) error

func (v *visit) ctx() context.Context     { return v.g.Request.Context() }
func (v *visit) field(name string) string { return strings.TrimSpace(v.form.Get(name)) }

// handle runs a handler. When that returns a refusal, form is the page that shows it, if there is one.
func (p *Pages) handle(h, form handler) gin.HandlerFunc {
	return func(g *gin.Context) {
		v := &visit{Pages: p, g: g, refusal: page.Refusal{Status: http.StatusOK}}
		err := v.begin()
		if err == nil {
			err = h(v)
		}
		if err == nil {
			return
		}
		v.refusal = page.Explain(g, err, nil)
		final := v.form == nil || v.refusal.Status == http.StatusInternalServerError || errors.Is(err, query.ErrClosed)
		if form != nil && !final && form(v) == nil {
			return
		}
		if err := v.show("error", v.errorTitle(), !errors.Is(err, query.ErrClosed)); err != nil {
			_ = g.Error(err)
			g.String(v.refusal.Status, "%s\n", v.refusal.Message)
		}
	}
}

func (v *visit) errorTitle() string {
	if (v.public != nil || v.passwords != nil || v.errands != nil) && v.g.Param("secret") != "" && v.refusal.Status == http.StatusNotFound {
		return "Ask for a new link"
	}
	return v.refusal.Title()
}

// begin lets a request through if the pages are open and no other site made it.
func (v *visit) begin() (err error) {
	var noForms, noErrands error
	v.errands, noErrands = selfservice.NewErrands(v.ctx(), v.roster)
	noPasswords := query.ErrClosed
	if v.public, noForms = selfservice.NewPublic(v.ctx(), v.roster); v.directory != nil {
		v.passwords, noPasswords = selfservice.NewPasswords(v.ctx(), v.roster)
	}
	switch route := v.g.FullPath(); {
	case route == model.PasswordPath:
		err = noPasswords
	case strings.HasPrefix(route, model.ChairPath) || strings.HasPrefix(route, model.ConfirmPath):
		err = noErrands
	case !strings.HasPrefix(route, model.LinkPath) || noPasswords != nil && noErrands != nil:
		err = noForms
	}
	if err != nil {
		return err
	}
	if !v.site.SameOrigin(v.g.Request) {
		return page.Foreign
	}
	if v.g.Request.Method == http.MethodPost {
		v.form, err = page.ReadForm(v.g, maxForm)
	}
	return err
}

func (v *visit) redirect(route string) error {
	v.g.Redirect(http.StatusSeeOther, v.site.Path(route))
	return nil
}

// view is what a template is given.
type view struct {
	page.View
	// D is the page's own data.
	D any
	// Portal is nil outside the portal.
	Portal *selfservice.Portal
	v      *visit
}

// CSRF ties a form of the portal to its cookie.
func (w view) CSRF() string             { return guard.Sign(w.v.pass, "form") }
func (w view) Query(name string) string { return strings.TrimSpace(w.v.g.Query(name)) }
func (w view) Route() string            { return w.v.g.FullPath() }

// HasForms and HasPasswords say which pages are open.
func (w view) HasForms() bool     { return w.v.public != nil }
func (w view) HasPasswords() bool { return w.v.passwords != nil }

// In reports whether the page lies below one of some routes. The portal's first page counts as its users'.
func (w view) In(routes ...string) bool {
	route := w.Route()
	if route == model.PortalPath+"/" {
		route += "users"
	}
	return slices.ContainsFunc(routes, func(start string) bool { return strings.HasPrefix(route, start) })
}

// show answers with a page. Its template finds data as .D.
func (v *visit) show(template, title string, data any) error {
	w := view{View: page.View{Title: title, Problem: v.refusal.Message}, D: data, Portal: v.portal, v: v}
	if w.Problem != "" {
		w.Form = v.form
	} else if v.portal != nil {
		w.Notice, w.Warning = notices[v.g.Query("done")], warnings[v.g.Query("done")]
	}
	return v.set.Render(v.g, v.refusal.Status, template, w)
}
