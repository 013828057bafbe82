package selfservice

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

const (
	passCookie = "portal"
	pageSize   = 50
)

// notices say what was done, after a redirect that names one.
var notices = map[string]string{
	"invited":     "The invitation is saved, and the list below shows whether its mail has gone out. They are added once they follow its link.",
	"withdrawn":   "The request is withdrawn.",
	"renamed":     "The name is changed.",
	"readdressed": "The new email counts once they follow the link that we mail there. You can see below whether that has gone out.",
	"deactivated": "They are deactivated, and their access has ended.",
	"reactivated": "They have access again.",
	"asked":       "The association has your request. Publishing the record below helps it decide.",
	"proved":      "The record is there. The association sees that too.",
	"proposed":    "The association has been asked. Until it agrees, logins stay as they are.",
	"finished":    "The old secrets no longer work.",
}

// done sends the browser on to a page of the portal, unless the command was refused.
func (v *visit) done(err error, route, notice string) error {
	if err != nil {
		return err
	}
	return v.redirect(model.PortalPath + route + "?done=" + notice)
}

func askForPortalPage(v *visit) error { return v.show("login", "Your company's portal", nil) }

func askForPortal(v *visit) error {
	return v.showSent(sent{If: "is that of a company's contact"}, v.public.AskForPortal(v.ctx(), v.field("email")))
}

// asContact runs a handler for a company's contact, and only if a form that they send is one that they were given.
func asContact(h handler) handler {
	return func(v *visit) (err error) {
		v.pass = v.site.Cookie(v.g, passCookie)
		switch v.portal, err = v.public.Portal(v.pass); {
		case err != nil:
		case v.form != nil && !guard.Signed(v.pass, "form", v.field("csrf")):
			v.form = nil
			return page.Refusal{Status: http.StatusForbidden, Message: "This form is from another visit, so nothing was done. Load the page again, and retry."}
		default:
			err = h(v)
		}
		if !errors.Is(err, query.ErrUnauthenticated) {
			return err
		}
		if v.pass == "" {
			return v.redirect(model.PortalPath + "/login")
		}
		return v.leave("ended")
	}
}

func (v *visit) leave(state string) error {
	v.site.SetCookie(v.g, passCookie, "", -time.Second)
	return v.redirect(model.PortalPath + "/login?state=" + state)
}

func logOut(v *visit) error {
	if err := v.portal.LogOut(v.ctx()); err != nil {
		return err
	}
	return v.leave("out")
}

func usersPage(v *visit) error {
	return v.show("users", "Users", v.portal.Users(v.g.Query("search"), query.Paging{After: v.g.Query("after"), Limit: pageSize}))
}

// part is a stretch of a list. Next is where the next starts, or 0.
type part[T any] struct {
	Items []T
	Next  int
}

func partOf[T any](v *visit, all []T) part[T] {
	from, _ := strconv.Atoi(v.g.Query("from")) // anything else is the start
	from = min(max(from, 0), len(all))
	if len(all)-from <= pageSize {
		return part[T]{Items: all[from:]}
	}
	return part[T]{all[from : from+pageSize], from + pageSize}
}

func userPage(v *visit) error {
	user, err := v.portal.User(v.g.Param("id"))
	if err != nil {
		return err
	}
	return v.show("user", cmp.Or(user.Name, user.Email, "Someone without a name"), struct {
		selfservice.PortalUser
		Troubles    []selfservice.Trouble
		Unconfirmed []selfservice.Unconfirmed
	}{
		user,
		slices.DeleteFunc(v.portal.Troubles(), func(t selfservice.Trouble) bool { return t.User != user.ID }),
		slices.DeleteFunc(v.portal.Unconfirmed(), func(u selfservice.Unconfirmed) bool { return u.User != user.ID }),
	})
}

func invite(v *visit) error {
	return v.done(v.portal.Invite(v.ctx(), v.field("name"), v.field("email")), "/", "invited")
}

func withdraw(v *visit) error {
	return v.done(v.portal.Withdraw(v.ctx(), v.field("request")), "/", "withdrawn")
}

func rename(v *visit) error {
	id := v.g.Param("id")
	return v.done(v.portal.Rename(v.ctx(), id, v.field("name")), "/users/"+id, "renamed")
}

func changeAddress(v *visit) error {
	id := v.g.Param("id")
	return v.done(v.portal.ChangeAddress(v.ctx(), id, v.field("email")), "/users/"+id, "readdressed")
}

func domainsPage(v *visit) error { return v.show("domains", "Domains", nil) }

func askForDomain(v *visit) error {
	return v.done(v.portal.AskForDomain(v.ctx(), v.field("domain"), v.field("message")), "/domains", "asked")
}

func withdrawDomain(v *visit) error {
	return v.done(v.portal.WithdrawDomain(v.ctx(), v.field("request")), "/domains", "withdrawn")
}

func checkProof(v *visit) error {
	why, err := v.portal.CheckProof(v.ctx(), v.field("request"))
	if err == nil && why != "" {
		err = page.Refusal{Status: http.StatusOK, Message: why}
	}
	return v.done(err, "/domains", "proved")
}

func connectionsPage(v *visit) error {
	connections, err := v.portal.Connections(v.ctx())
	if err != nil {
		return err
	}
	return v.show("connections", "Identity provider", struct {
		Connections []provision.ConnectionInfo
		Endpoints   guard.Endpoints
	}{connections, v.site.Endpoints(v.g.Request)})
}

func connect(v *visit) error {
	name, secrets, err := v.portal.Connect(v.ctx())
	if err != nil {
		return err
	}
	return v.showSecrets(name, secrets, false)
}

func rotate(v *visit) (err error) {
	var secrets provision.Secrets
	if v.form.Has("lost") {
		made, _ := time.Parse(time.RFC3339Nano, v.field("lost")) // no secrets were made at the zero time
		secrets, err = v.portal.RedoRotation(v.ctx(), v.g.Param("name"), made)
	} else {
		secrets, err = v.portal.Rotate(v.ctx(), v.g.Param("name"))
	}
	if err != nil {
		return err
	}
	return v.showSecrets(v.g.Param("name"), secrets, true)
}

// showSecrets answers the form itself, since a redirect would need the secrets to be kept somewhere.
func (v *visit) showSecrets(name string, secrets provision.Secrets, rotated bool) error {
	return v.show("secrets", "Set up "+v.portal.Call(name), struct {
		provision.Secrets
		Rotated   bool
		Endpoints guard.Endpoints
	}{secrets, rotated, v.site.Endpoints(v.g.Request)})
}

func proposeIssuer(v *visit) error {
	return v.done(v.portal.ProposeIssuer(v.ctx(), v.g.Param("name"), v.field("issuer")), "/connections", "proposed")
}

func finishRotation(v *visit) error {
	return v.done(v.portal.FinishRotation(v.ctx(), v.g.Param("name")), "/connections", "finished")
}

func requestsPage(v *visit) error {
	requests, err := v.portal.Requests(v.ctx(), v.g.Param("name"))
	if err != nil {
		return err
	}
	return v.show("requests", "Requests of "+v.portal.Call(v.g.Param("name")), partOf(v, requests))
}
