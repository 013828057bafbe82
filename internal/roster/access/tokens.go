package access

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Token is an API token, without its secret.
type Token struct {
	NewToken
	Created  time.Time `json:"created"`
	LastUsed time.Time `json:"last_used,omitzero" doc:"missing if it never was. A use at another node may show ten minutes late"`
}

// NewToken is an API token to make.
type NewToken struct {
	Name     string     `json:"name"`
	Role     model.Role `json:"role" doc:"admin, reviewer or gateway"`
	OwnLogin bool       `json:"own_login,omitempty" doc:"this gateway logs people in itself, so it sends no issuer"`
	Expires  time.Time  `json:"expires,omitzero" doc:"when it stops working; by default never"`
}

func tokens(v query.View) []Token {
	tokens := []Token{}
	for c := range model.CredentialsByOwner.Prefix(v, model.CredentialOwner(model.APIToken, "")).All() {
		tokens = append(tokens, Token{NewToken{c.Owner, c.Role, c.OwnLogin, c.Expires}, c.Created, c.LastUsed})
	}
	return tokens
}

// TokensWithoutOwnLogin names the gateways' tokens that must send an issuer once a connection has one.
func TokensWithoutOwnLogin(v query.View) (names []string) {
	for _, t := range tokens(v) {
		if t.Role == model.RoleGateway && !t.OwnLogin {
			names = append(names, t.Name)
		}
	}
	return names
}

func hasAdminToken(v query.View, now time.Time) bool {
	return slices.ContainsFunc(tokens(v), func(t Token) bool { return t.Role == model.RoleAdmin && !query.IsPast(t.Expires, now) })
}

// Tokens lists the API tokens by name.
func (s *Session) Tokens() ([]Token, error) {
	if err := s.Require(ManageAccess); err != nil {
		return nil, err
	}
	all := tokens(s.View)
	for i, t := range all {
		all[i].LastUsed = s.Roster.lastUse(CredentialsOf(s.View, model.APIToken, t.Name)[0])
	}
	return all, nil
}

// AddToken makes an API token and returns its secret, which is not kept.
func (s *Session) AddToken(ctx context.Context, in NewToken) (secret string, err error) {
	err = s.Do(ctx, ManageAccess, func(tx *rules.Tx) error {
		name, err := query.CleanLine("the token's name", in.Name)
		if err != nil {
			return err
		}
		if name == "" || strings.ContainsAny(name, "/()") {
			return query.Fail(query.ErrInvalid, "a token needs a name, without slashes or parentheses")
		}
		if err := query.CheckOneOf("role", in.Role, roles...); err != nil {
			return err
		}
		if CredentialsOf(tx.View, model.APIToken, name) != nil {
			return query.Fail(query.ErrConflict, "a token named %q exists already: revoke it, or choose another name", name)
		}
		if query.IsPast(in.Expires, tx.Draft.Now) {
			return query.InField("expires", query.Fail(query.ErrInvalid, "the token would have expired already: give a time that is still to come"))
		}
		if in.Expires.UTC().Year() > query.Lasting.Year() {
			return query.InField("expires", query.Fail(query.ErrInvalid, "that time is too far off: give none for a token that never expires"))
		}
		secret = Issue(tx, model.Credential{Purpose: model.APIToken, Owner: name, Role: in.Role, OwnLogin: in.OwnLogin, Expires: in.Expires.UTC()})
		detail := fmt.Sprintf("%s, role %s", name, in.Role)
		if in.OwnLogin {
			detail += ", with its own login"
		}
		if !in.Expires.IsZero() {
			detail += ", until " + in.Expires.UTC().Format(time.RFC3339)
		}
		tx.Audit(model.Event{Action: "token.add", Detail: detail})
		return nil
	})
	return secret, err
}

// RevokeToken ends an API token, unless that would leave no admin.
func (s *Session) RevokeToken(ctx context.Context, name string) error {
	return s.Do(ctx, ManageAccess, func(tx *rules.Tx) error {
		found := CredentialsOf(tx.View, model.APIToken, name)
		if found == nil {
			return query.InField("token", query.Fail(query.ErrNotFound, "there is no token %.80q", name))
		}
		model.Credentials.Delete(tx.Draft, found[0].Hash)
		if s.Roster.adminHash == "" && !hasAdminToken(tx.View, tx.Draft.Now) {
			return query.Fail(query.ErrConflict, "%q is the last admin token: add another first", name)
		}
		tx.ClearAlert(AlertTokenExpiring, name)
		tx.Audit(model.Event{Action: "token.revoke", Detail: name})
		return nil
	})
}

// EnsureAdminToken makes the token "admin" if no admin token is stored or
// configured, and reports whether it did. It gives the secret to keep before
// storing it, so a crash can't leave a token that nobody has. If another node
// makes one first, what keep was given is worthless.
func (r *Roster) EnsureAdminToken(ctx context.Context, keep func(secret string) error) (made bool, err error) {
	state, err := r.View(ctx)
	if err != nil || r.adminHash != "" || hasAdminToken(query.View{Reader: state}, r.Now()) {
		return false, err
	}
	secret := NewSecret(model.APIToken)
	if err := keep(secret); err != nil {
		return false, err
	}
	err = r.System(ctx, func(tx *rules.Tx) error {
		if made = !hasAdminToken(tx.View, tx.Draft.Now); !made {
			return nil
		}
		name := query.FreeSlug("admin", func(name string) bool { return CredentialsOf(tx.View, model.APIToken, name) != nil })
		model.Credentials.Put(tx.Draft, &model.Credential{Hash: HashSecret(secret), Purpose: model.APIToken, Owner: name, Role: model.RoleAdmin, Created: tx.Draft.Now})
		tx.Audit(model.Event{Action: "token.add", Detail: name + ", role admin"})
		return nil
	})
	return made && err == nil, err
}
