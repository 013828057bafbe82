package console

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// showAccess lists logins and, for an admin, tokens. secret is that of a token just made.
func (v *visit) showAccess(secret string) (err error) {
	var tokens []access.Token
	if v.s.Require(access.ManageAccess) == nil {
		if tokens, err = v.s.Tokens(); err != nil {
			return err
		}
	}
	has := query.Searcher(v.query("q"))
	tokens = slices.DeleteFunc(tokens, func(t access.Token) bool { return !has(t.Name, string(t.Role)) })
	logins := slices.DeleteFunc(v.s.Logins(), func(l access.LoginInfo) bool { return !has(actorName(l.Actor), string(l.Role)) })
	return v.show("access", "Access", struct {
		Logins []access.LoginInfo
		Tokens []access.Token
		Secret string
		SSO    bool
	}{logins, tokens, secret, v.SSO != nil})
}

func accessPage(v *visit) error { return v.showAccess("") }

func addToken(v *visit) error {
	token := access.NewToken{Name: v.field("name"), Role: model.Role(v.field("role")), OwnLogin: v.ticked("own_login")}
	if v.ticked("expires") {
		day, err := query.TypedDay("expires", v.field("expires"))
		if err != nil {
			return err
		}
		token.Expires = day.Start()
	}
	secret, err := v.s.AddToken(v.ctx(), token)
	if err != nil {
		return err
	}
	return v.showAccess(secret)
}

func revokeToken(v *visit) error {
	name := v.field("token")
	return v.confirm(&question{
		Title: "Revoke the token “" + name + "”?", Lead: "Whatever uses it stops working at once, and the logins made with it end.",
		Button: "Revoke the token", Danger: true, NoUsers: true, Back: "/access",
		do:   func(s *access.Session) error { return s.RevokeToken(v.ctx(), name) },
		then: func() error { return v.done("/access", "Revoked “%s”.", name) },
	})
}

func endLogin(v *visit) error {
	if err := v.s.EndLogin(v.ctx(), v.field("login")); err != nil {
		return err
	}
	return v.done("/access", "Ended the login.")
}
