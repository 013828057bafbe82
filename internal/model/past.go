package model

import (
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// Ending says why a user no longer has or wants an address.
type Ending string

// The endings.
const (
	// EndPaused is a deactivation, or the end of the company's membership.
	EndPaused  Ending = "paused"
	EndDeleted Ending = "deleted"
	// EndDisplaced gave way to an address that an admin has yet to approve, or may reject after all.
	EndDisplaced Ending = "displaced"
	EndChanged   Ending = "changed"
	// EndMoved is a change of company.
	EndMoved Ending = "moved"
	// EndWithdrawn is the loss of the user's admission.
	EndWithdrawn Ending = "withdrawn"
	// EndRejected is an admin's rejection that left the user pending. The address need not have been in effect.
	EndRejected Ending = "rejected"
)

// PastAddress is an address that a user had or wanted in a company. Nothing is stored for one that they still have.
type PastAddress struct {
	ID      string         `json:"id"`
	User    string         `json:"user"`
	Company string         `json:"company,omitempty"`
	Kind    Kind           `json:"kind"`
	Address policy.Address `json:"address"`
	// From is zero if the address was only wanted. It is Until if an admin gave it to an inactive user.
	From   time.Time `json:"from,omitzero"`
	Until  time.Time `json:"until"`
	Ending Ending    `json:"ending"`
	// Connection managed the account, and has this counted among what it stores.
	Connection string `json:"connection,omitempty"`
	// Asked is set if the account that counted for its user was active, and wanted the address until then.
	Asked bool `json:"asked,omitempty"`
	// Other is set for one of an account's OtherAddresses, which counts as wanted.
	Other bool `json:"other,omitempty"`
	// Everywhere is set if it counts in all companies though it was only wanted: neither the user, a representative, nor
	// the address had a company. Or only their company owned the address, and it is an Other one, or they were suspended or rejected.
	Everywhere bool `json:"everywhere,omitempty"`
}

// WasInEffect reports whether the address was the user's, and not only wanted.
func (p PastAddress) WasInEffect() bool { return !p.From.IsZero() }

// WasUsed reports whether the address was in effect for some time. One that an admin gave to an inactive user was not.
func (p PastAddress) WasUsed() bool { return p.WasInEffect() && !p.From.Equal(p.Until) }

// WasTheirs reports whether the address was in effect, or an alias that the user's company gave them.
func (p PastAddress) WasTheirs() bool { return p.WasInEffect() || p.Other && p.Everywhere }

// WasTheLast reports whether the user still bears the address, or did until they left.
func (p PastAddress) WasTheLast() bool {
	return p.Ending == "" || p.Ending == EndPaused || p.Ending == EndDeleted || p.Ending == EndMoved
}

// IsTelling reports whether the address says who its user is: it was theirs, or a person asked for it, and no IdP by a slip.
func (p PastAddress) IsTelling() bool { return p.WasTheirs() || !p.Other && p.Connection == "" }

// PastAddresses and their indexes. Ids are in the order of creation.
var (
	PastAddresses = newLargeTable("past_address", func(p *PastAddress) string { return p.ID })
	PastByUser    = PastAddresses.List(func(p *PastAddress) string { return p.User })
	PastByMailbox = PastAddresses.List(func(p *PastAddress) string { return string(Mailbox(p.Address)) })
	// TellingByMailbox has those that are Telling.
	TellingByMailbox = PastAddresses.List(func(p *PastAddress) string { return when(p.IsTelling(), string(Mailbox(p.Address))) })
	// RejectedByMailbox and RejectedByUser have only the rejections.
	RejectedByMailbox = PastAddresses.List(func(p *PastAddress) string { return when(p.Ending == EndRejected, string(Mailbox(p.Address))) })
	RejectedByUser    = PastAddresses.List(func(p *PastAddress) string { return when(p.Ending == EndRejected, p.User) })
)
