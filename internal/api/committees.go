package api

import (
	"net/http"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /committees", op{id: "listCommittees", summary: "List committees", role: reviewer, paged: true},
		func(c *call, f committees.Filter) (List[Committee], error) {
			return paged(committeeOf)(committees.List(c.Session, f, c.page))
		})
	handle("POST /committees", op{id: "addCommittee", summary: "Add a committee", role: admin, status: http.StatusCreated, dryRun: true},
		func(c *call, in committees.NewCommittee) (Committee, error) {
			return one(committeeOf)(committees.Add(c.ctx, c.Session, in))
		})
	handle("GET /committees/{slug}", op{id: "getCommittee", summary: "Show a committee", role: reviewer},
		func(c *call, _ none) (Committee, error) {
			return one(committeeOf)(committees.Get(c.Session, c.param("slug")))
		})
	handle("PATCH /committees/{slug}", op{id: "editCommittee", summary: "Change, close or reopen a committee", role: admin, dryRun: true},
		func(c *call, in committees.Change) (Committee, error) {
			return one(committeeOf)(committees.Edit(c.ctx, c.Session, c.param("slug"), in))
		})
	handle("DELETE /committees/{slug}", op{id: "closeCommittee", summary: "Close a committee. Its seats and its history stay", role: admin, dryRun: true},
		func(c *call, _ none) (none, error) {
			_, err := committees.Edit(c.ctx, c.Session, c.param("slug"), committees.Change{Closed: new(true)})
			return none{}, err
		})
	handle("GET /committees/{slug}/members", op{id: "listCommitteeMembers", summary: "List who sits on a committee, or did on a date", role: reviewer, paged: true},
		func(c *call, f committees.MemberFilter) (List[Sitting], error) {
			return paged(sittingOf)(committees.Members(c.Session, c.param("slug"), f, c.page))
		})
	handle("GET /committees/{slug}/seats", op{id: "listSeats", summary: "List the seats that were given, whether or not they count", role: reviewer, paged: true},
		func(c *call, f committees.SeatFilter) (List[Seat], error) {
			return paged(seatOf)(committees.Seats(c.Session, c.param("slug"), f, c.page))
		})
	handle("PUT /committees/{slug}/members/{user}", op{id: "giveSeat", summary: "Seat a user, for the company that they are of now", role: admin, dryRun: true},
		func(c *call, in committees.Seating) (Seat, error) {
			return one(seatOf)(committees.Give(c.ctx, c.Session, c.param("slug"), c.param("user"), in))
		})
	handle("DELETE /committees/{slug}/members/{user}", op{id: "endSeat", summary: "End a user's seat", role: admin, dryRun: true},
		func(c *call, _ none) (none, error) {
			return none{}, committees.Take(c.ctx, c.Session, c.param("slug"), c.param("user"))
		})
}

// Committee is a group that the association owns.
type Committee struct {
	Slug            string    `json:"slug"`
	Name            string    `json:"name"`
	Members         int       `json:"members" doc:"how many sit on it now"`
	Chairs          []string  `json:"chairs" doc:"the ids of those who chair it now"`
	Groups          []string  `json:"groups" doc:"the IdPs' groups whose members sit on it"`
	MissingGroups   []string  `json:"missing_groups,omitempty" doc:"those of them that no IdP has now"`
	Tiers           []string  `json:"tiers" doc:"the tiers whose companies' representatives sit on it"`
	ContactApproval bool      `json:"contact_approval" doc:"a seat that a chair gives waits for the company's contact"`
	Closed          bool      `json:"closed"`
	Created         time.Time `json:"created"`
}

func committeeOf(c committees.Info) Committee {
	return Committee{c.Slug, c.Name, c.Members, each(c.Chairs, idOf), always(c.Groups), c.MissingGroups, always(c.Tiers), c.ContactApproval, c.Closed, c.Created}
}

// OnCommittee is a user's part in one.
type OnCommittee struct {
	Committee string         `json:"committee"`
	User      string         `json:"user"`
	Name      string         `json:"name" doc:"empty once they are erased"`
	Email     policy.Address `json:"email" doc:"their present one, or their last"`
	Company   string         `json:"company" doc:"the one that it is for, or empty"`
	Role      model.SeatRole `json:"role"`
	By        string         `json:"by" doc:"the actor who gave the seat, or group:LABEL or tier:NAME"`
}

// Seat is an admin's or a chair's word that a user shall sit on a committee.
type Seat struct {
	OnCommittee
	State query.SeatState `json:"state"`
	Given time.Time       `json:"given"`
}

func seatOf(s committees.Seat) Seat {
	return Seat{OnCommittee{s.Committee, s.Holder.ID, s.Holder.Name, s.Holder.Email, s.Company, s.Role, s.By}, s.State, s.Given}
}

// Sitting is a time for which a user sat on a committee.
type Sitting struct {
	OnCommittee
	From  time.Time `json:"from"`
	Until time.Time `json:"until,omitzero" doc:"missing while it lasts"`
}

func sittingOf(s committees.Sitting) Sitting {
	return Sitting{OnCommittee{s.Committee, s.Holder.ID, s.Holder.Name, s.Holder.Email, s.Company, s.Role, s.By}, s.From, s.Until}
}
