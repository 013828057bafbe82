package console

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// visit is one request.
type visit struct {
	*Console
	g *gin.Context
	// s and secret, the login's, are set once loggedIn has passed.
	s      *access.Session
	secret string
	// form is the body of a POST.
	form url.Values
	// status and problem are what the page is shown with.
	status  int
	problem string
	// namesakes counts the companies by name, once a page has asked.
	namesakes map[string]int
}

func (v *visit) ctx() context.Context { return v.g.Request.Context() }

type handler func(*visit) error

// public runs a handler for a request that no other site made. When the
// handler returns a refusal, form is the page that shows it, if there is one.
func (c *Console) public(h, form handler) gin.HandlerFunc {
	return func(g *gin.Context) {
		v := &visit{Console: c, g: g, status: http.StatusOK}
		if !c.Site.SameOrigin(g.Request) {
			v.showError(page.Foreign)
			return
		}
		err := h(v)
		if err == nil {
			return
		}
		r := v.explain(err)
		if form != nil && v.form != nil && !v.isFinal(r) {
			v.status, v.problem = r.Status, r.Message
			if form(v) == nil {
				return
			}
		}
		v.showError(r)
	}
}

// loggedIn runs a handler for someone who is logged in, and only if a form that they send is one that they were given.
func loggedIn(h handler) handler {
	return func(v *visit) error {
		v.secret = v.Site.Cookie(v.g, loginCookie)
		s, err := v.door.Resume(v.ctx(), v.secret)
		if err == nil {
			v.s = s
			if err = v.readForm(); err == nil {
				err = h(v)
			}
		}
		if errors.Is(err, query.ErrUnauthenticated) {
			return v.sendToLogin()
		}
		return err
	}
}

// The cookies that carry a message across a redirect.
const (
	noticeCookie  = "notice"
	warningCookie = "warning"
)

// maxMessage is in bytes. A cookie holds 4 KB, in base64.
const maxMessage = 2800

// done sends the browser on to a route, where it is told what was done.
func (v *visit) done(route, format string, args ...any) error {
	v.tell(noticeCookie, fmt.Sprintf(format, args...))
	return v.redirect(route)
}

// tell leaves a message for the next page. It is signed, so that nobody else can put words in the console's mouth.
func (v *visit) tell(cookie, message string) {
	if len(message) > maxMessage {
		message = strings.ToValidUTF8(message[:maxMessage], "") + "…"
	}
	v.Site.SetCookie(v.g, cookie, guard.Sign(v.secret, cookie+message)+" "+message, time.Minute)
}

func (v *visit) told(cookie string) string {
	signature, message, _ := strings.Cut(v.Site.TakeCookie(v.g, cookie), " ")
	if !guard.Signed(v.secret, cookie+message, signature) {
		return ""
	}
	return message
}

func (v *visit) redirect(route string) error {
	v.g.Redirect(http.StatusSeeOther, v.path(route))
	return nil
}

// show answers with a page. Its template finds data as .D.
func (v *visit) show(template, title string, data any) error {
	w := view{View: page.View{Title: title, Problem: v.problem}, D: data, v: v}
	if v.problem != "" {
		w.Form = v.form
	}
	if v.s != nil {
		w.Notice, w.Warning = v.told(noticeCookie), v.told(warningCookie)
	}
	return v.pages.Render(v.g, v.status, template, w)
}

// with returns a route with the pairs of names and values, leaving out empty values.
func with(route string, pairs ...string) string { return route + queryOf(url.Values{}, pairs...) }

func queryOf(q url.Values, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		q.Set(pairs[i], pairs[i+1])
	}
	for name := range q {
		if q.Get(name) == "" {
			q.Del(name)
		}
	}
	if len(q) == 0 {
		return ""
	}
	return "?" + q.Encode()
}

// keeping returns a route with this request's query, changed by the pairs of names and values.
func (v *visit) keeping(route string, pairs ...string) string {
	return route + queryOf(v.g.Request.URL.Query(), pairs...)
}
