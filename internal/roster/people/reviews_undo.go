package people

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// UndoWithin is how long a decision can be undone.
const UndoWithin = rules.UndoWithin

// DecidedWith returns a review and those that were decided in the same step, as long as that can be undone.
func DecidedWith(s *access.Session, id string) (ids []string, err error) {
	if err := s.Require(access.DecideReviews); err != nil {
		return nil, err
	}
	r, err := query.Find(s.View, model.Reviews, "review", id)
	if err != nil {
		return nil, err
	}
	if !rules.CanUndo(r, s.Roster.Now()) {
		return nil, rules.ErrNoUndo
	}
	for other := range model.ReviewsByBatch.Equal(s.View, r.Prior.Batch).All() {
		ids = append(ids, other.ID)
	}
	return ids, nil
}

// Undo takes back the decision on a review, and on those that were decided in the same step. They are open again, and their users stand as before.
func Undo(ctx context.Context, s *access.Session, id string) (Decided, error) {
	ids, err := DecidedWith(s, id)
	if err != nil {
		return Decided{}, err
	}
	return decideAll(ctx, s, access.DecideReviews, Selection{IDs: ids}, "", (*rules.Tx).Undo)
}
