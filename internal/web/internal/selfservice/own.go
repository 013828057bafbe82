package selfservice

import (
	"net/url"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

// A user's own page has their pass in its URL, so it needs no cookie and outlasts a reload.
// It lies below the mailed links, which a proxy keeps out of its log.
func ownRoute(pass string) string { return model.LinkPath + url.PathEscape(pass) + "/page" }

const ownPattern = model.LinkPath + ":secret/page"

func goToOwnPage(v *visit, result selfservice.Followed) error {
	if result.Known {
		return v.redirect(ownRoute(result.Visit) + "?known=yes")
	}
	return v.redirect(ownRoute(result.Visit))
}

func ownPage(v *visit) error {
	if v.public == nil {
		return query.ErrClosed
	}
	pass := v.g.Param("secret")
	if v.form != nil { // its form was refused
		pass = v.field("pass")
	}
	o, err := v.public.OwnView(pass)
	if err != nil {
		return err
	}
	return v.show("own", "Your membership", struct {
		selfservice.OwnView
		Pass string
	}{o, pass})
}

func changeOwnAddress(v *visit) error {
	o, err := v.public.OwnPage(v.field("pass"))
	if err == nil {
		_, err = o.ChangeAddress(v.ctx(), v.field("email"))
	}
	if err != nil {
		return err
	}
	return v.redirect(ownRoute(v.field("pass")))
}
