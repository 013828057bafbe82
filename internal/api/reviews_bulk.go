package api

import "github.com/memberbridge/memberbridge/internal/roster/people"

func init() {
	handle("POST /reviews/approve", op{id: "approveReviews", summary: "Approve many reviews in one step", role: reviewer, dryRun: true},
		func(c *call, in BulkDecision) (Decided, error) {
			return one(decidedOf)(people.ApproveAll(c.ctx, c.Session, in.Selection, in.Approval))
		})
	handle("POST /reviews/reject", op{id: "rejectReviews", summary: "Reject many reviews in one step", role: reviewer, dryRun: true},
		func(c *call, in BulkDecision) (Decided, error) {
			return one(decidedOf)(people.RejectAll(c.ctx, c.Session, in.Selection, in.Note))
		})
	handle("POST /reviews/{id}/undo", op{id: "undoDecision", summary: "Take back a decision, and those made in the same step", role: reviewer, dryRun: true},
		func(c *call, _ none) (Decided, error) {
			return one(decidedOf)(people.Undo(c.ctx, c.Session, c.param("id")))
		})
	explain("approveReviews", "Give either `ids` or a `filter`. The answer lists as `skipped` each review that was refused. A filter approves `barred`, "+
		"`other_company`, `has_idp`, `left_before` and `left_since_backup`, and `address_taken` for a user whom no IdP manages, only "+
		"if it names that reason. `other_person` is approved or rejected in bulk only by a filter that names it, and not by `ids`.")
}

// BulkDecision is one decision on open reviews, which either ids or a filter selects.
type BulkDecision struct {
	people.Selection
	people.Approval
}

// Decided says what became of the selected reviews.
type Decided struct {
	Count   int       `json:"count" doc:"how many were decided"`
	Skipped []Skipped `json:"skipped" doc:"those that stay as they were"`
}

func decidedOf(d people.Decided) Decided { return Decided{d.Count, each(d.Skipped, skippedOf)} }
