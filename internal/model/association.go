package model

import (
	"net/url"

	"github.com/memberbridge/memberbridge/policy"
)

// Association is how the association shows itself on pages and in mail. Each part may be unset.
type Association struct {
	Name string
	// Contact says how to reach it: an email address, a web address, or any other line.
	Contact string
	Logo    *Logo
}

// Email returns the contact if that is an email address, and otherwise "".
func (a Association) Email() policy.Address {
	address, _ := policy.ParseAddress(a.Contact) // it is "" with an error
	return address
}

// ContactURL returns a link to the contact, or "" if that is neither an email address nor a web address.
func (a Association) ContactURL() string {
	if email := a.Email(); email != "" {
		return "mailto:" + url.QueryEscape(email.Local()) + "@" + string(email.Domain())
	}
	if u, err := url.Parse(a.Contact); err == nil && u.Host != "" && (u.Scheme == "https" || u.Scheme == "http") {
		return u.String()
	}
	return ""
}

// Logo is the association's picture. It is a record of its own, so that a change of the settings doesn't write it again.
type Logo struct {
	// Format is "png" or "jpeg".
	Format string `json:"format"`
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Data   []byte `json:"data"`
	// Version changes with Data.
	Version string `json:"version"`
}

// Media returns the logo's media type.
func (l *Logo) Media() string { return "image/" + l.Format }

// LogoKey is the key of the one Logo.
const LogoKey = "logo"

// Logos holds one record at most.
var Logos = newTable("logo", func(*Logo) string { return LogoKey })
