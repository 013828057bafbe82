package model

import (
	"time"

	"github.com/memberbridge/memberbridge/memdb"
)

// Committee is a group that the association owns, across companies. It is never deleted, so that its history stays.
type Committee struct {
	Slug string `json:"slug"`
	// ID is its externalId at targets.
	ID   string `json:"id"`
	Name string `json:"name"`
	// Groups has the labels of the IdPs' groups, and Tiers the tiers, whose members sit on it without a Seat.
	Groups []string `json:"groups,omitempty"`
	Tiers  []string `json:"tiers,omitempty"`
	// ContactApproval has a seat that a chair gives wait for the company's contact.
	ContactApproval bool `json:"contact_approval,omitempty"`
	// Closed is set while nobody sits on it, whatever its seats and sources say.
	Closed  bool      `json:"closed,omitempty"`
	Created time.Time `json:"created"`
}

// Committees are keyed by slug. The indexes by source take a folded text, and leave out the closed ones.
var (
	Committees        = newLargeTable("committee", func(c *Committee) string { return c.Slug })
	CommitteeByID     = Committees.UniqueList(func(c *Committee) string { return c.ID })
	CommitteesByGroup = Committees.MultiList(func(c *Committee) []string { return c.sources(c.Groups) })
	CommitteesByTier  = Committees.MultiList(func(c *Committee) []string { return c.sources(c.Tiers) })
)

func (c *Committee) sources(names []string) (folded []string) {
	for _, name := range names {
		folded = append(folded, when(!c.Closed, Fold(name)))
	}
	return folded
}

// HasCommittees reports whether the association has ever had one.
func HasCommittees(r memdb.Reader) bool { return Committees.Prefix(r, "").Exceeds(0) }

// SeatRole is what someone is on a committee.
type SeatRole string

// The roles on a committee. A chair seats others.
const (
	AsMember SeatRole = "member"
	AsChair  SeatRole = "chair"
)

// Seat is an admin's or a chair's word that a user shall sit on a committee, for a company.
type Seat struct {
	Committee string   `json:"committee"`
	User      string   `json:"user"`
	Company   string   `json:"company,omitempty"`
	Role      SeatRole `json:"role"`
	// Unapproved is set until the company's contact agrees, where the committee asks for that.
	Unapproved bool `json:"unapproved,omitempty"`
	// By is the actor who gave it.
	By    string    `json:"by"`
	Given time.Time `json:"given"`
}

// SeatKey returns the key of a user's seat on a committee.
func SeatKey(committee, user string) string { return committee + "/" + user }

// Seats and their indexes.
var (
	Seats           = newLargeTable("committee_seat", func(s *Seat) string { return SeatKey(s.Committee, s.User) })
	SeatsByUser     = Seats.List(func(s *Seat) string { return s.User })
	ChairsOf        = Seats.List(func(s *Seat) string { return when(s.Role == AsChair, s.Committee) })
	UnapprovedSeats = Seats.List(func(s *Seat) string { return when(s.Unapproved, s.Company) })
)

// SeatsOn returns a committee's seats, in the order of their users' ids.
func SeatsOn(r memdb.Reader, committee string) memdb.Range[Seat] {
	return Seats.Prefix(r, SeatKey(committee, ""))
}

// Sitting is a time for which a user sat on a committee, in one role and for one company. It is history, and gives no access.
type Sitting struct {
	ID        string   `json:"id"`
	Committee string   `json:"committee"`
	User      string   `json:"user"`
	Company   string   `json:"company,omitempty"`
	Role      SeatRole `json:"role"`
	// By is the actor who gave the seat, or "group:LABEL" or "tier:NAME".
	By   string    `json:"by"`
	From time.Time `json:"from"`
	// Until is zero while it lasts.
	Until time.Time `json:"until,omitzero"`
}

// Sittings and their indexes. Ids are in the order of creation.
var (
	Sittings            = newLargeTable("sitting", func(s *Sitting) string { return s.ID })
	SittingsByCommittee = Sittings.List(func(s *Sitting) string { return s.Committee })
	SittingsByUser      = Sittings.List(func(s *Sitting) string { return s.User })
	// LastingSittings counts them by committee.
	LastingSittings = Sittings.Tally(func(s *Sitting) (string, int) { return when(s.Until.IsZero(), s.Committee), 1 })
)
