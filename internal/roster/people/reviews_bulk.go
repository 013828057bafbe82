package people

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Selection picks open reviews, either by their ids or by a filter that is not empty.
type Selection struct {
	IDs    []string     `json:"ids,omitempty"`
	Filter ReviewFilter `json:"filter,omitzero"`
	UpTo   string       `json:"up_to,omitempty" doc:"the id of the newest review that you have seen; later ones are passed over"`
}

// Decided says what became of the selected reviews.
type Decided struct {
	Count int
	// Skipped has those that stay as they were, each with the cause.
	Skipped []Skipped
}

// graveReason returns why an open review must not be approved unread, or "", and the user as the reason found them.
// Bars, owners and IdPs are a matter of the company, so the one that the approval names, if any, counts too.
// The reason that an admin selected by is not grave.
func graveReason(v query.View, r *model.Review, company string, selected policy.Reason) (policy.Reason, *model.Account) {
	u := *model.AccountOf(v, r.User)
	// These outlast the facts that they came from.
	lasts := r.Reason.IsLasting() || r.Reopened && r.Reason == policy.AddressTaken
	if lasts && selected != r.Reason {
		return r.Reason, &u
	}
	for _, u.Company = range slices.Compact([]string{u.Company, cmp.Or(company, u.Company)}) {
		if u.Company != r.Company {
			rules.Unadmit(&u) // they are a signup there
		}
		f := v.FactsInDoubt(&u, r.Address)
		if selected != policy.AddressTaken && f.Doubt == policy.AddressTaken {
			return f.Doubt, &u
		}
		for _, reason := range f.Grounds() {
			if reason != selected && reason.IsGrave() {
				return reason, &u
			}
		}
	}
	return "", &u
}

// ApproveAll approves many reviews. A filter never sweeps in an
// address that is barred, another company's or perhaps a leaver's, unless it names that reason.
func ApproveAll(ctx context.Context, s *access.Session, which Selection, a Approval) (Decided, error) {
	batch := rules.NewID()
	return decideAll(ctx, s, a.needs(), which, a.Note, func(tx *rules.Tx, id string) error {
		if r := model.Reviews.Get(tx, id); len(which.IDs) == 0 && r.State == model.Open {
			if grave, u := graveReason(tx.View, r, a.Company, which.Filter.Reason); grave != "" {
				return query.Refuse(grave, "%s Decide it by itself.", rules.Explain(tx.View, u, r.Address, grave))
			}
		}
		return approve(tx, id, batch, a)
	})
}

// RejectAll rejects many reviews.
func RejectAll(ctx context.Context, s *access.Session, which Selection, note string) (Decided, error) {
	batch := rules.NewID()
	return decideAll(ctx, s, access.DecideReviews, which, note, func(tx *rules.Tx, id string) error { return reject(tx, id, batch, note) })
}

// decideAll decides the reviews that are selected when it starts, a part in each commit.
// It relies on a refused decision leaving its review and its user untouched.
func decideAll(ctx context.Context, s *access.Session, needs access.Permission, which Selection, note string, decide func(tx *rules.Tx, id string) error) (result Decided, err error) {
	if err := s.Require(needs); err != nil {
		return result, err
	}
	if _, err := query.CleanNote(note); err != nil {
		return result, err
	}
	start := s.View
	ids, err := selected(start, which)
	if err != nil {
		return result, err
	}
	defer s.Finish(ctx)
	for part := range slices.Chunk(ids, s.Roster.Options.Part) {
		next := result
		err := s.DoPart(ctx, needs, func(tx *rules.Tx) error {
			for _, id := range part {
				var refusal *query.Error
				switch err := decideAmongMany(tx, id, which, decide); {
				case err == nil, result.Count > 0 && isAnsweredSince(start, tx.View, id):
					next.Count++
				case errors.As(err, &refusal):
					skipped := Skipped{ID: id, Why: refusal.Message, Remedy: refusal.Remedy}
					if r := model.Reviews.Get(tx, id); r != nil {
						skipped.Email = r.Email
					}
					next.Skipped = append(next.Skipped, skipped)
				default:
					return err
				}
			}
			return nil
		})
		if err != nil {
			return result, err
		}
		result = next
	}
	return result, nil
}

// isAnsweredSince reports whether a review that was open has been settled by the acceptance of
// its address, as happens to those in later parts when an approval adds a domain.
func isAnsweredSince(start, now query.View, id string) bool {
	was, is := model.Reviews.Get(start, id), model.Reviews.Get(now, id)
	if was == nil || is == nil || was.State != model.Open || is.State != model.Settled {
		return false
	}
	u := model.AccountOf(now, is.User)
	return now.IsIn(u) && u.Address == is.Address && now.ReviewOf(u) == nil
}

// decideAmongMany passes over an other_person review, which can't be reopened, unless the filter names that reason.
func decideAmongMany(tx *rules.Tx, id string, which Selection, decide func(tx *rules.Tx, id string) error) error {
	if r := model.Reviews.Get(tx, id); r != nil && r.State == model.Open && r.Reason == policy.OtherPerson && which.Filter.Reason != r.Reason {
		return query.Refuse(r.Reason, "%s Decide it by itself.", rules.ExplainOtherPerson(tx.View, model.AccountOf(tx, r.User)))
	}
	return decide(tx, id)
}

func selected(v query.View, which Selection) (ids []string, err error) {
	which.Filter.Search = strings.TrimSpace(which.Filter.Search) // a blank one selects all
	if which.Filter.State == model.Open {
		which.Filter.State = ""
	}
	switch filtered := which.Filter != (ReviewFilter{}); {
	case which.Filter.State != "":
		return nil, query.Fail(query.ErrInvalid, "only open reviews can be decided")
	case filtered == (len(which.IDs) > 0):
		return nil, query.Fail(query.ErrInvalid, "select the reviews either by their ids, or by company, connection, domain or reason")
	case !filtered:
		return slices.Compact(slices.Sorted(slices.Values(which.IDs))), nil
	case which.UpTo != "" && (uuid.Validate(which.UpTo) != nil || which.UpTo != model.Fold(which.UpTo)):
		return nil, query.InField("up_to", query.Fail(query.ErrInvalid, "up_to is %.80q, which is not the id of a review", which.UpTo))
	case which.Filter.Company != "" && model.Companies.Get(v, which.Filter.Company) == nil:
		return nil, query.InField("company", query.Fail(query.ErrInvalid, "there is no company %.80q", which.Filter.Company))
	case which.Filter.Connection != "" && model.Connections.Get(v, which.Filter.Connection) == nil:
		return nil, query.InField("connection", query.Fail(query.ErrInvalid, "there is no connection %.80q", which.Filter.Connection))
	}
	wanted, err := selector(v, which.Filter)
	if err != nil {
		return nil, err
	}
	for r := range query.Where(model.ReviewsByState.Equal(v, string(model.Open)).All(), wanted) {
		if which.UpTo == "" || r.ID <= which.UpTo {
			ids = append(ids, r.ID)
		}
	}
	return ids, nil
}
