package model

import (
	"net/http"
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// Event is a line of the audit trail. It refers to people by id alone, so
// Detail never holds a name or an address.
type Event struct {
	// Revision and Seq order the trail. The store sets them.
	Revision int64
	Seq      int
	At       time.Time
	// Actor is "token:NAME", "connection:NAME" or "system".
	Actor string
	// Action is a noun and a verb, such as "user.create".
	Action     string
	User       string
	Company    string
	Connection string
	policy.Outcome
	Detail string
}

// EventQuery selects events, newest first. Empty fields select all.
type EventQuery struct {
	User       string    `json:"user,omitempty" doc:"only those about this user"`
	Company    string    `json:"company,omitempty" doc:"only those about this company"`
	Connection string    `json:"connection,omitempty" doc:"only those about this connection"`
	Actor      string    `json:"actor,omitempty" doc:"only those by this actor, such as token:NAME, connection:NAME or system"`
	Action     string    `json:"action,omitempty" doc:"an action such as user.create, or its noun"`
	Search     string    `json:"search,omitempty" doc:"a part of the detail, or of the name or an address of the user, or of the company's name"`
	Since      time.Time `json:"since,omitzero" doc:"from this time, or the start of this date in UTC"`
	Until      time.Time `json:"until,omitzero" doc:"before this time, or the start of this date in UTC"`
	// Events about SearchUsers or SearchCompanies match Search, whatever their detail.
	SearchUsers, SearchCompanies []string
	// BeforeRevision and BeforeSeq continue after an event of an earlier page.
	BeforeRevision int64
	BeforeSeq      int
	Limit          int
}

// VerdictCount is how often a verdict was given on one day, in UTC.
type VerdictCount struct {
	Day     time.Time
	Verdict policy.Verdict
	Count   int
}

// Tenure is a time for which a user was a member.
type Tenure struct {
	// Company is the one that they represented, or empty.
	User, Company string
	// Ended is zero while the tenure lasts. In Effects, a zero Began ends the user's current tenure.
	Began, Ended time.Time
	// Name and Address are the user's at the end, so that the tenure still says who
	// it was once they are deleted. Erasing them blanks both.
	Name    string
	Address policy.Address
}

// Turnover counts those who became members on a day in UTC, and those who ceased to be.
type Turnover struct {
	Day          time.Time
	Joined, Left int
}

// Scrub is what erasing a person asks of the tables that stay in SQL.
type Scrub struct {
	// Users are their id, and those of the users who were merged into them.
	Users []string
	Logs  LogSearch
	// Actors are the person's names in the audit trail, and Alias takes their place.
	Actors []string
	Alias  string
}

// Traces are what a line of a request log may know a person by.
type Traces struct {
	// IDs are those of their users and accounts.
	IDs       []string
	Addresses []policy.Address
	// Names are their userNames, externalIds, names and the like, folded. Other people have
	// the same, so they count only as whole values, and in the logs of Connections.
	Names, Connections []string
}

// LogSearch is a search of the request logs for a person, as far as it has got.
type LogSearch struct {
	Traces
	// Found has the numbers of their lines, and Reached that of the last line that was searched, by connection.
	Found   map[string][]int64
	Reached map[string]int64
}

// Request is a line of a connection's request log.
type Request struct {
	At       time.Time     `json:"at"`
	Duration time.Duration `json:"duration"`
	Method   string        `json:"method"`
	Path     string        `json:"path"`
	Status   int           `json:"status"`
	// User is the id of the user concerned, if it is known.
	User    string         `json:"user,omitempty"`
	Verdict policy.Verdict `json:"verdict,omitempty"`
	Reason  policy.Reason  `json:"reason,omitempty"`
	// Partly is set when the client was told of success, though only its loss of access was applied.
	Partly bool `json:"partly,omitempty"`
	// Detail is the error that the client was told, or says what was passed over.
	Detail string `json:"detail,omitempty"`
	// Body is the request's, without secrets and cut short.
	Body string `json:"body,omitempty"`
}

// Refused reports whether the client was told of an error.
func (r Request) Refused() bool { return r.Status >= http.StatusBadRequest }

// Failed reports whether any of the request failed. Such lines are kept apart, so that a busy sync can't push them out.
func (r Request) Failed() bool { return r.Refused() || r.Partly }

// Activity is when a connection's requests last succeeded and failed. Never is the zero time.
type Activity struct {
	LastSuccess, LastFailure time.Time
}
