package selfservice

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
	"github.com/memberbridge/memberbridge/policy"
)

// The pages of a committee's chair, and of a contact whom the association has asked something.

// errandPaths has where each errand's pages lie. Its cookie has the errand's name.
var errandPaths = map[model.LinkPurpose]string{model.ToChair: model.ChairPath, model.ToConfirm: model.ConfirmPath}

var errandTitles = map[model.LinkPurpose]string{model.ToChair: "Your committees", model.ToConfirm: "Answer for your company"}

func (p *Pages) mountErrands(router gin.IRouter) {
	for errand, root := range errandPaths {
		ask := func(v *visit) error { return v.show("errand_login", errandTitles[errand], errand) }
		router.GET(root+"/login", p.handle(ask, nil))
		router.POST(root+"/login", p.handle(byClient(func(v *visit) error {
			return v.showSent(sent{If: map[model.LinkPurpose]string{model.ToChair: "is a chair's", model.ToConfirm: "is that of a company's contact"}[errand]}, v.errands.Ask(v.ctx(), errand, v.field("email")))
		}), ask))
	}
	// A page and its commands share a route, so that a reload or a refusal shows the page.
	form := func(errand model.LinkPurpose, route string, show, send handler) {
		router.GET(errandPaths[errand]+route, p.handle(onErrand(errand, show), nil))
		router.POST(errandPaths[errand]+route, p.handle(onErrand(errand, send), show))
	}
	form(model.ToChair, "", chairPage, leaveErrand(model.ToChair))
	form(model.ToChair, "/committees/:slug", chairedPage, changeSeats)
	form(model.ToConfirm, "", confirmPage, answer)
}

// orErrand picks the handler for a mailed link. While only errands are open, theirs says that any other link is dead.
func orErrand(other, errand handler) handler {
	return func(v *visit) error {
		if v.errands != nil && (v.public == nil && v.passwords == nil || v.errands.IsLink(v.g.Param("secret"))) {
			return errand(v)
		}
		return other(v)
	}
}

func errandLinkPage(v *visit) error {
	info, err := v.errands.Link(v.g.Param("secret"))
	if err != nil {
		return err
	}
	return v.show("errand_link", errandTitles[info.Purpose], info)
}

func followErrandLink(v *visit) error {
	result, err := v.errands.Follow(v.ctx(), v.g.Param("secret"), v.field("company"))
	if err != nil {
		return err
	}
	v.site.SetCookie(v.g, string(result.Purpose), result.Pass, selfservice.ErrandStay)
	return v.redirect(errandPaths[result.Purpose])
}

// onErrand runs a handler for someone who has an errand's pass, and only if a form that they send is one that they were given.
func onErrand(errand model.LinkPurpose, h handler) handler {
	return func(v *visit) (err error) {
		if v.pass = v.site.Cookie(v.g, string(errand)); errand == model.ToChair {
			v.chair, err = v.errands.Chair(v.pass)
		} else if v.confirmer, err = v.errands.Confirmer(v.pass); err != nil && v.public != nil {
			v.pass = v.site.Cookie(v.g, passCookie)
			v.confirmer, err = v.errands.Confirmer(v.pass)
		}
		switch {
		case err != nil:
		case v.form != nil && !guard.Signed(v.pass, "form", v.field("csrf")):
			v.form = nil
			return page.Refuse(http.StatusForbidden, "This form is from another visit, so nothing was done. Load the page again, and retry.")
		default:
			err = h(v)
		}
		if errors.Is(err, query.ErrUnauthenticated) {
			return v.redirect(errandPaths[errand] + "/login")
		}
		return err
	}
}

func leaveErrand(errand model.LinkPurpose) handler {
	return func(v *visit) (err error) {
		if errand == model.ToChair {
			err = v.chair.LogOut(v.ctx())
		} else {
			err = v.confirmer.LogOut(v.ctx())
		}
		if err != nil {
			return err
		}
		v.site.SetCookie(v.g, string(errand), "", -time.Second)
		return v.redirect(errandPaths[errand] + "/login?state=out")
	}
}

// report sends the browser back to the page, and tells it what happened. That is signed, so that nobody else can put words there.
func (v *visit) report(notice, warning string) error {
	message := fmt.Sprintf("%s\n%.600s", notice, warning)
	v.site.SetCookie(v.g, "report", guard.Sign(v.pass, message)+" "+message, time.Minute)
	return v.redirect(v.g.Request.URL.RequestURI())
}

// errandView is a page's data, with what it was told to report.
type errandView[T any] struct {
	Notice, Warning string
	// Who is the visitor's email, and Out the route that logs them out.
	Who  policy.Address
	Out  string
	Page T
}

func showErrand[T any](v *visit, template, title string, data T) error {
	w := errandView[T]{Page: data}
	if v.chair != nil {
		w.Who, w.Out = v.chair.Email(), model.ChairPath
	} else {
		w.Who, w.Out = v.confirmer.Email(), model.ConfirmPath
	}
	if signature, message, _ := strings.Cut(v.site.TakeCookie(v.g, "report"), " "); guard.Signed(v.pass, message, signature) {
		w.Notice, w.Warning, _ = strings.Cut(message, "\n")
	}
	return v.show(template, title, w)
}

// HasErrands says whether their pages are open.
func (w view) HasErrands() bool { return w.v.errands != nil }
