// Package retention erases people, prunes history that is past its period, and takes backups.
package retention

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// PruneHistory deletes what is past its period.
func PruneHistory(ctx context.Context, r *access.Roster, now time.Time) error {
	state, err := r.View(ctx)
	if err != nil {
		return err
	}
	installation := query.View{Reader: state}.Installation()
	return errors.Join(pruneDecisions(ctx, r, now), prunePast(ctx, r, now), pruneTallies(ctx, r, now), pruneMemberships(ctx, r, now),
		r.Store.PruneEvents(ctx, query.Cutoff(now, installation.Settings.AuditDays)), r.Store.PruneTenures(ctx, query.Cutoff(now, installation.Settings.TermDays)),
		finishErasure(ctx, r, installation.LastErasure))
}

func pruneDecisions(ctx context.Context, r *access.Roster, now time.Time) error {
	return errors.Join(
		access.DropWhere(ctx, r, model.Reviews, func(v query.View, review *model.Review) bool {
			return review.State != model.Open && review.Closed.Before(query.Cutoff(now, v.Settings().ReviewDays)) && !stillCounts(v, review)
		}),
		access.DropWhere(ctx, r, model.Applications, func(v query.View, a *model.Application) bool {
			return a.State != model.Open && a.Closed.Before(query.Cutoff(now, v.Settings().ReviewDays))
		}),
		access.DropWhere(ctx, r, model.Refusals, func(v query.View, refusal *model.Refusal) bool {
			return refusal.Last.Before(query.Cutoff(now, v.Settings().RefusalDays))
		}))
}

// prunePast forgets users' history, but for what bars an address or may come back with its user.
func prunePast(ctx context.Context, r *access.Roster, now time.Time) error {
	isOld := func(v query.View, t time.Time) bool { return t.Before(query.Cutoff(now, v.Settings().TermDays)) }
	isSpent := func(v query.View, b *model.PastAddress) bool { return isOld(v, b.Until) && canForget(v, b) }
	isLongGone := func(v query.View, u *model.User) bool {
		return (u.Left != nil || u.LastName != "") && !u.Deleted.IsZero() && isOld(v, u.Deleted)
	}
	return errors.Join(
		access.Sweep(ctx, r, model.PastAddresses, isSpent, func(tx *rules.Tx, due []*model.PastAddress) {
			for _, b := range due {
				tx.ForgetPastAddress(b)
			}
		}),
		access.Sweep(ctx, r, model.Users, isLongGone, func(tx *rules.Tx, due []*model.User) {
			for _, u := range due {
				tx.ForgetName(u.ID)
			}
		}))
}

func canForget(v query.View, b *model.PastAddress) bool {
	u := model.AccountOf(v, b.User)
	return v.TurnedAway(*b).IsZero() && (u == nil || u.Address != "")
}

// pruneMemberships forgets old sittings and requests to confirm, and the seats of users who were deleted as long ago.
func pruneMemberships(ctx context.Context, r *access.Roster, now time.Time) error {
	isOld := func(v query.View, t time.Time) bool {
		return !t.IsZero() && t.Before(query.Cutoff(now, v.Settings().TermDays))
	}
	return errors.Join(
		access.DropWhere(ctx, r, model.Sittings, func(v query.View, s *model.Sitting) bool { return isOld(v, s.Until) }),
		access.DropWhere(ctx, r, model.Seats, func(v query.View, s *model.Seat) bool { return isOld(v, model.UserOf(v, s.User).Deleted) }),
		access.DropWhere(ctx, r, model.Confirmations, func(v query.View, c *model.Confirmation) bool { return isOld(v, c.Closed) }),
		access.DropWhere(ctx, r, model.ConfirmedUsers, func(v query.View, c *model.Confirmed) bool { return isOld(v, c.At) }))
}

func pruneTallies(ctx context.Context, r *access.Roster, now time.Time) error {
	isRecent := func(m model.Mark) bool { return companies.IsRecent(m, now) }
	hasOld := func(_ query.View, t *model.Tally) bool {
		return slices.ContainsFunc(t.Marks, func(m model.Mark) bool { return !isRecent(m) })
	}
	return access.Sweep(ctx, r, model.Tallies, hasOld, func(tx *rules.Tx, due []*model.Tally) {
		for _, t := range due {
			companies.KeepMarks(tx, t, isRecent)
		}
	})
}

// stillCounts reports whether a closed review bears on how its user is judged.
func stillCounts(v query.View, r *model.Review) bool {
	u := model.AccountOf(v, r.User)
	if u == nil {
		return false
	}
	barred := u.Admission == model.Pending && v.MetBar(r.User) == r
	doubted := r.Doubt != "" && v.Doubt(u, r.Address) != "" && v.LastReview(r.User) == r
	return query.DecidedBy(u, r.ID) || barred || doubted || u.Active && query.TellsApart(r) || u.Admission != model.Admitted && r.Reopened
}
