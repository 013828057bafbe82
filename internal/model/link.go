package model

import (
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// The routes that mail points to. A link's secret follows LinkPath.
const (
	LinkPath     = "/link/"
	OwnPath      = "/me"
	ApplyPath    = "/apply"
	ConsolePath  = "/console"
	PortalPath   = "/portal"
	PasswordPath = "/password"
	ChairPath    = "/chair"
	ConfirmPath  = "/confirm"
)

// LinkPurpose says what following a link does.
type LinkPurpose string

// The purposes of a link.
const (
	ToSignUp        LinkPurpose = "signup"
	ToApply         LinkPurpose = "application"
	ToOwnPage       LinkPurpose = "own_page"
	ToChangeAddress LinkPurpose = "address"
	ToPortal        LinkPurpose = "portal"
	// ToJoin is a contact's invitation.
	ToJoin LinkPurpose = "invitation"
	// ToSetPassword was asked for, and ToWelcome goes to a new member. Both set the directory password.
	ToSetPassword LinkPurpose = "password"
	ToWelcome     LinkPurpose = "welcome"
	// ToChair opens a chair's committees, and ToConfirm what the association asks of a company's contact.
	ToChair   LinkPurpose = "chair"
	ToConfirm LinkPurpose = "confirm"
)

// IsErrand reports whether the link is for a job that the association has given its reader.
func (p LinkPurpose) IsErrand() bool { return p == ToChair || p == ToConfirm }

// IsForForms reports whether the link works only while the public forms and the portal are open. So does a Visit with no purpose.
func (p LinkPurpose) IsForForms() bool { return !p.SetsPassword() && !p.IsErrand() }

// SetsPassword reports whether following the link does.
func (p LinkPurpose) SetsPassword() bool { return p == ToSetPassword || p == ToWelcome }

// Link is what somebody typed into a form, waiting for the owner of an address to confirm it.
type Link struct {
	ID      string         `json:"id"`
	Purpose LinkPurpose    `json:"purpose"`
	To      policy.Address `json:"to"`
	// Hashes has that of one secret for each time that the mail was handed to the
	// mail server. A secret is made at that moment, and is never stored.
	Hashes []string `json:"hashes,omitempty"`
	// Spent is set once it was used or withdrawn. It then only counts toward the limit on its recipient's mail.
	Spent bool `json:"spent,omitempty"`
	// Undelivered is set if the last attempt to mail it failed.
	Undelivered bool `json:"undelivered,omitempty"`

	// Name is the person's, and User the id of the one whose address or password is to change.
	Name string `json:"name,omitempty"`
	User string `json:"user,omitempty"`
	// Company is the one that an applicant picked, or the one whose contact asked.
	Company string `json:"company,omitempty"`
	// By is the address of the contact or the user who asked.
	By policy.Address `json:"by,omitempty"`
	// Applying is set for ToApply.
	Applying *Applying `json:"applying,omitempty"`

	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
}

// Applying is what a company says of itself in its application.
type Applying struct {
	Name    string          `json:"name"`
	Domains []policy.Domain `json:"domains"`
	Message string          `json:"message,omitempty"`
}

// Links and their indexes.
var (
	Links          = newTable("link", func(l *Link) string { return l.ID })
	LinksByHash    = Links.MultiList(func(l *Link) []string { return l.Hashes })
	LinksByMailbox = Links.List(func(l *Link) string { return string(Mailbox(l.To)) })
	LinksByPurpose = Links.List(func(l *Link) string { return string(l.Purpose) })
	// LinksByAsker has those that a contact asked for under the company's slug, and a user's own under their id.
	LinksByAsker = Links.List(func(l *Link) string {
		switch {
		case l.By == "":
			return ""
		case l.Company != "":
			return l.Company
		}
		return l.User
	})
)

// Visit is what a followed link leaves in a browser: a stay on a user's own page, or in a company's portal.
type Visit struct {
	Hash string `json:"hash"`
	// Address is where the link went.
	Address policy.Address `json:"address"`
	// One of User and Company is set.
	User    string `json:"user,omitempty"`
	Company string `json:"company,omitempty"`
	// Errand is set for a stay that is good for that job alone.
	Errand  LinkPurpose `json:"errand,omitempty"`
	Expires time.Time   `json:"expires"`
}

// Visits is keyed by hash.
var (
	Visits          = newTable("pass", func(p *Visit) string { return p.Hash })
	VisitsByCompany = Visits.List(func(p *Visit) string { return p.Company })
)
