package api

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /reviews", op{id: "listReviews", summary: "List reviews, oldest first", role: reviewer, paged: true},
		func(c *call, q ReviewQuery) (List[Review], error) {
			q.ReviewFilter.State = q.State
			return paged(reviewOf)(people.Reviews(c.Session, q.ReviewFilter, c.page))
		})
	handle("GET /reviews/{id}", op{id: "getReview", summary: "Show a review", role: reviewer},
		func(c *call, _ none) (Review, error) { return one(reviewOf)(people.Review(c.Session, c.param("id"))) })
	handle("POST /reviews/{id}/approve", op{id: "approveReview", summary: "Put a review's address in effect", role: reviewer, dryRun: true},
		func(c *call, in Decision) (Review, error) {
			return one(reviewOf)(people.Approve(c.ctx, c.Session, c.param("id"), people.Approval(in)))
		})
	handle("POST /reviews/{id}/reject", op{id: "rejectReview", summary: "Keep a review's address from being in effect", role: reviewer, dryRun: true},
		func(c *call, in Decision) (Review, error) {
			// One client can send one shape of body to both routes.
			return one(reviewOf)(people.Reject(c.ctx, c.Session, c.param("id"), in.Note))
		})
	handle("POST /reviews/{id}/reopen", op{id: "reopenReview", summary: "Withdraw a decision", role: reviewer, dryRun: true},
		func(c *call, _ none) (Review, error) {
			return one(reviewOf)(people.Reopen(c.ctx, c.Session, c.param("id")))
		})
}

// Review is a question for an admin about one address of one user.
type Review struct {
	ID         string                  `json:"id"`
	User       string                  `json:"user"`
	Name       string                  `json:"name"`
	Email      string                  `json:"email" doc:"as it was given"`
	Company    string                  `json:"company,omitempty"`
	Connection string                  `json:"connection,omitempty"`
	Verdict    policy.Verdict          `json:"verdict"`
	Reason     policy.Reason           `json:"reason"`
	Why        string                  `json:"why" doc:"the reason in words"`
	Hints      []Hint                  `json:"hints,omitempty" doc:"guesses at what is wrong with the address, while it is open"`
	Policy     policy.Applied          `json:"policy" doc:"the one that applied when it was opened"`
	State      model.ReviewState       `json:"state"`
	Opened     time.Time               `json:"opened"`
	Closed     time.Time               `json:"closed,omitzero"`
	ClosedBy   string                  `json:"closed_by,omitempty"`
	Note       string                  `json:"note,omitempty" doc:"the admin's, or what settled the review"`
	Earlier    []model.EarlierDecision `json:"earlier,omitempty" doc:"its decisions that were reopened or undone, oldest first"`
}

func reviewOf(r people.ReviewInfo) Review {
	out := Review{
		ID: r.ID, User: r.User, Email: r.Email, Company: r.Company, Connection: r.Connection, Verdict: r.Verdict, Reason: r.Reason, Policy: r.Applied(),
		Why: r.Why, Hints: each(r.Hints, hintOf), State: r.State, Opened: r.Opened, Closed: r.Closed, ClosedBy: r.ClosedBy, Note: r.Note, Earlier: r.Earlier,
	}
	if r.Person != nil {
		out.Name = r.Person.Profile.Name
	}
	return out
}

// ReviewQuery selects reviews.
type ReviewQuery struct {
	State model.ReviewState `json:"state,omitempty" doc:"only those that are open, approved, rejected or settled"`
	people.ReviewFilter
}

// Decision is what may go with approving a review. A rejection uses only the note.
type Decision people.Approval
