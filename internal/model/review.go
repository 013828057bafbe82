package model

import (
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// ReviewState says whether and how a review was closed.
type ReviewState string

// The states of a review.
const (
	// Open means that the review waits for a decision. If the facts change, it closes and a new one opens, so nobody approves an
	// address that they didn't see.
	Open ReviewState = "open"
	// Approved means that an admin put the address in effect.
	Approved ReviewState = "approved"
	// Rejected means that an admin kept the address from taking effect.
	Rejected ReviewState = "rejected"
	// Settled means that the question went away without a decision.
	Settled ReviewState = "settled"
)

// Review is a question for an admin about one address of one user. The
// question never changes: when the facts do, a new review takes its place.
type Review struct {
	ID         string `json:"id"`
	User       string `json:"user"`
	Company    string `json:"company,omitempty"`
	Connection string `json:"connection,omitempty"`
	// Email is the address as it was given, and Address its normal form: empty if it is invalid.
	Email   string         `json:"email,omitempty"`
	Address policy.Address `json:"address,omitempty"`
	policy.Outcome
	// Policy is the one that applied when it was opened. It is zero if that was the association's, and is not on record.
	Policy policy.Applied `json:"policy,omitzero"`
	// Signup is set if the user was not admitted before, which reopening an approval restores.
	Signup bool      `json:"signup,omitempty"`
	Opened time.Time `json:"opened"`
	// Reopened is set for a review that only an admin answers.
	Reopened bool `json:"reopened,omitempty"`
	// Doubt is HasIdP, LeftBefore or AddressTaken if the user may be someone else's second record. It passes to their next review.
	Doubt policy.Reason `json:"doubt,omitempty"`
	// Suspects are the suspended users whom its user looks like, if that alone is why it is asked.
	Suspects []string `json:"suspects,omitempty"`
	// OwesMail is set if the user was promised a mail with the outcome. That passes to a review which takes this one's place.
	OwesMail bool `json:"owes_mail,omitempty"`

	State    ReviewState `json:"state"`
	Closed   time.Time   `json:"closed,omitzero"`
	ClosedBy string      `json:"closed_by,omitempty"`
	// Note is the admin's, or says what settled the review.
	Note string `json:"note,omitempty"`
	// Earlier has the decisions that were withdrawn, oldest first.
	Earlier []EarlierDecision `json:"earlier,omitempty"`
	// Prior is set if the decision can be undone.
	Prior *Prior `json:"prior,omitempty"`
}

// EarlierDecision is one on a review that was reopened afterwards.
type EarlierDecision struct {
	State    ReviewState `json:"state"`
	Closed   time.Time   `json:"closed"`
	ClosedBy string      `json:"closed_by"`
	Note     string      `json:"note,omitempty"`
}

// Prior is what was in effect for a user before their review was decided.
type Prior struct {
	// Batch is shared by the reviews that were decided together.
	Batch     string         `json:"batch"`
	Company   string         `json:"company,omitempty"`
	Admission Admission      `json:"admission,omitempty"`
	Address   policy.Address `json:"address,omitempty"`
	Decisions []Decision     `json:"decisions,omitempty"`
}

// Reviews and their indexes. Ids are in the order of creation.
var (
	Reviews        = newLargeTable("review", func(r *Review) string { return r.ID })
	ReviewsByState = Reviews.List(func(r *Review) string { return string(r.State) })
	ReviewsByUser  = Reviews.List(func(r *Review) string { return r.User })
	// ReviewsByBatch has the decisions that can be undone.
	ReviewsByBatch = Reviews.List(func(r *Review) string {
		if r.Prior == nil {
			return ""
		}
		return r.Prior.Batch
	})
	// OpenReview has a user's one open review under their id.
	OpenReview = Reviews.UniqueList(func(r *Review) string { return when(r.State == Open, r.User) })
	// HeldByCap has the open reviews that a free place would settle, under "company/user".
	HeldByCap = Reviews.List(func(r *Review) string {
		if r.State != Open || r.Reason != policy.OverCap || r.Reopened {
			return ""
		}
		return Scoped(r.Company, r.User)
	})
)

// Refusal counts the requests of one connection that policy rejected for one address.
type Refusal struct {
	Connection string `json:"connection"`
	Company    string `json:"company,omitempty"`
	// User is set when the request was an update.
	User     string         `json:"user,omitempty"`
	UserName string         `json:"user_name"`
	Email    string         `json:"email,omitempty"`
	Address  policy.Address `json:"address,omitempty"`
	Reason   policy.Reason  `json:"reason"`
	Count    int            `json:"count"`
	First    time.Time      `json:"first"`
	Last     time.Time      `json:"last"`
}

// Key returns the refusal's key in Refusals. Users who came with no email at all are told apart by name.
func (r *Refusal) Key() string {
	switch {
	case r.Address != "":
		return Scoped(r.Connection, digest(string(r.Address)))
	case r.Email != "":
		return Scoped(r.Connection, digest(keyCase(r.Email)))
	}
	return Scoped(r.Connection, digest(" "+keyCase(r.UserName)))
}

// Refusals and their indexes.
var (
	Refusals = newTable("refusal", (*Refusal).Key)
	// RefusalsByAge has each connection's refusals, oldest first, under the prefix "connection/".
	RefusalsByAge = Refusals.List(func(r *Refusal) string { return Scoped(r.Connection, r.Last.Format("20060102150405.000")) })
)

// AlertKind says what an alert is about.
type AlertKind string

// Alert is something that an admin should know. It is deleted when it is
// dismissed or its cause ends.
type Alert struct {
	ID   string    `json:"id"`
	Kind AlertKind `json:"kind"`
	// Subject tells alerts of one kind apart. Raising one again updates it.
	Subject    string        `json:"subject"`
	Message    string        `json:"message"`
	Company    string        `json:"company,omitempty"`
	Connection string        `json:"connection,omitempty"`
	Domain     policy.Domain `json:"domain,omitempty"`
	// Users holds the ids of the people concerned.
	Users []string `json:"users,omitempty"`
	// Partial is set when Users doesn't have them all.
	Partial bool      `json:"partial,omitempty"`
	Count   int       `json:"count"`
	First   time.Time `json:"first"`
	Last    time.Time `json:"last"`
}

// AlertTopic returns the value under which AlertByTopic has an alert.
func AlertTopic(kind AlertKind, subject string) string { return string(kind) + "/" + subject }

// Alerts and their indexes.
var (
	Alerts       = newTable("alert", func(a *Alert) string { return a.ID })
	AlertByTopic = Alerts.Unique(func(a *Alert) string { return AlertTopic(a.Kind, a.Subject) })
	AlertsByKind = Alerts.List(func(a *Alert) string { return string(a.Kind) })
)
