package model

import (
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// ConfirmationState says whether and how a request to confirm was closed.
type ConfirmationState string

// The states of a confirmation.
const (
	Awaited  ConfirmationState = "open"
	Answered ConfirmationState = "answered"
	// Enforced means that an admin deactivated those whom nobody had confirmed.
	Enforced  ConfirmationState = "enforced"
	Withdrawn ConfirmationState = "withdrawn"
)

// Confirmation is a request to a company's contacts, to say which of its users without an IdP are still there.
type Confirmation struct {
	ID      string            `json:"id"`
	Company string            `json:"company"`
	State   ConfirmationState `json:"state"`
	Opened  time.Time         `json:"opened"`
	Due     Date              `json:"due"`
	// Mailed is when the contacts were last sent the link. Overdue is set once admins have been told that the day has passed.
	Mailed  time.Time `json:"mailed"`
	Overdue bool      `json:"overdue,omitempty"`
	// AnsweredBy is the contact who last answered for anyone.
	AnsweredBy policy.Address `json:"answered_by,omitempty"`
	// Stayed and Left count the answers.
	Stayed int       `json:"stayed,omitempty"`
	Left   int       `json:"left,omitempty"`
	Closed time.Time `json:"closed,omitzero"`
}

// Confirmations and their indexes. Ids are in the order of creation.
var (
	Confirmations          = newLargeTable("confirmation", func(c *Confirmation) string { return c.ID })
	ConfirmationsByCompany = Confirmations.List(func(c *Confirmation) string { return c.Company })
	// OpenConfirmation has a company's one open request under its slug.
	OpenConfirmation = Confirmations.UniqueList(func(c *Confirmation) string { return when(c.State == Awaited, c.Company) })
)

// Confirmed is when a company last said that a user is still there.
type Confirmed struct {
	User    string    `json:"user"`
	Company string    `json:"company"`
	At      time.Time `json:"at"`
}

// ConfirmedUsers is keyed by user.
var ConfirmedUsers = newLargeTable("confirmed", func(c *Confirmed) string { return c.User })
