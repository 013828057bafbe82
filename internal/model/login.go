package model

import (
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// Login is what is kept of one browser's stay in the console.
type Login struct {
	// Hash is that of the secret in the browser's cookie.
	Hash string `json:"hash"`
	// ID names the login where it is listed and revoked.
	ID    string `json:"id"`
	Actor string `json:"actor"`
	// Token is the hash of the API token that it was made with. It ends with that token.
	Token string `json:"token,omitempty"`
	// Claim and Values are what gave a role to a login by single sign-on.
	// The role is not stored, so that a change of the settings applies at once.
	Claim  string   `json:"claim,omitempty"`
	Values []string `json:"values,omitempty"`
	// Client is the network address that the login came from.
	Client  string    `json:"client,omitempty"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
}

// SSOActor starts the audit trail's name for whoever came by single sign-on.
const SSOActor = "sso:"

// ChairActor and UserActor come before the id of a user who acted as a chair, or on their own page.
const (
	ChairActor = "chair:"
	UserActor  = "user:"
)

// UserOfActor returns that id. It is "" for any other actor.
func UserOfActor(actor string) string {
	if kind, id, _ := strings.Cut(actor, ":"); kind+":" == ChairActor || kind+":" == UserActor {
		return id
	}
	return ""
}

// AddressOfActor returns the address that someone came with by single sign-on. It is "" for any other actor.
func AddressOfActor(actor string) policy.Address {
	who, ok := strings.CutPrefix(actor, SSOActor)
	if !ok {
		return ""
	}
	text, _, _ := strings.Cut(who, " (")
	a, _ := policy.ParseAddress(text) // a subject need not be an address
	return a
}

// Logins, keyed by hash, and their indexes.
var (
	Logins          = newTable("login", func(l *Login) string { return l.Hash })
	LoginsByActor   = Logins.List(func(l *Login) string { return l.Actor })
	LoginsByAddress = Logins.List(func(l *Login) string { return string(AddressOfActor(l.Actor)) })
)
