package roster

import (
	"context"
	"errors"
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

const (
	// revisionsKept is how far a node can fall behind and still catch up without loading everything.
	revisionsKept = time.Hour
	pruneInterval = time.Hour
)

// Tidy does the housekeeping that no request causes. Call it every minute or so, on any number of nodes.
func Tidy(ctx context.Context, r *access.Roster) error {
	now := r.Now()
	err := errors.Join(r.SaveAlerts(ctx), access.DropExpiredCredentials(ctx, r, now), access.DropExpiredLogins(ctx, r, now), selfservice.DropExpiredLinks(ctx, r, now),
		r.IfNeeded(ctx, selfservice.RemindOfSecrets), imports.Finish(ctx, r), companies.TendTerms(ctx, r), r.Sweep(ctx), confirmations.Tend(ctx, r), r.IfNeeded(ctx, r.TendTokens),
		r.IfNeeded(ctx, access.EndLimitAlerts), r.IfNeeded(ctx, companies.EndSpentDomainAlerts),
		provision.TendHandovers(ctx, r), r.Store.PruneRevisions(ctx, now.Add(-revisionsKept)), r.Store.PruneChanges(ctx, now.Add(-feed.ChangesKept)))
	if err != nil || now.Sub(time.Unix(r.Pruned.Load(), 0)) < pruneInterval {
		return err
	}
	if err := retention.PruneHistory(ctx, r, now); err != nil {
		return err
	}
	r.Pruned.Store(now.Unix())
	return nil
}
