package retention

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// SetSettings is that of package companies, with a preview that says what shorter periods delete.
func SetSettings(ctx context.Context, s *access.Session, change companies.SettingsChange) (model.Settings, error) {
	old := s.View.Settings()
	next, err := companies.SetSettings(ctx, s, change)
	if err != nil || s.Previewed == nil {
		return next, err
	}
	// Counting to the day's end keeps a preview true while the clock moves.
	tonight := s.Roster.Now().UTC().Truncate(query.Day).Add(query.Day)
	for _, p := range []struct {
		name     string
		from, to int
		loses    func(context.Context, *access.Session, span) (string, error)
	}{
		{"The audit trail is", old.AuditDays, next.AuditDays, lostEvents},
		{"Closed reviews are", old.ReviewDays, next.ReviewDays, lostDecisions},
		{"Refusals are", old.RefusalDays, next.RefusalDays, lostRefusals},
		{"Past representatives and addresses are", old.TermDays, next.TermDays, lostPast},
		{"Former members' directory entries are", old.DirectoryDays, next.DirectoryDays, lostEntries},
	} {
		if lost := (span{query.Cutoff(tonight, p.from), query.Cutoff(tonight, p.to)}); lost.from.Before(lost.to) {
			what, failed := p.loses(ctx, s, lost)
			err = errors.Join(err, failed)
			s.Disclose("%s kept for %s. By the end of today, that deletes for good %s.", p.name, query.CountOf(p.to, "day"), what)
		}
	}
	return next, query.Unavailable(err)
}

// span is the time whose records a shorter period no longer keeps.
type span struct{ from, to time.Time }

func (s span) has(t time.Time) bool { return !t.IsZero() && !t.Before(s.from) && t.Before(s.to) }

// whose names the people that some records are about.
func whose(names map[string]string) string {
	if len(names) == 0 {
		return ""
	}
	return ", about " + query.SomeOf(slices.Collect(maps.Values(names)))
}

// called falls back on what a record says of a user who was deleted.
func called(v query.View, user, recorded string) string {
	if u := model.AccountOf(v, v.Survivor(user)); u != nil {
		return query.Called(u)
	}
	return cmp.Or(recorded, "a deleted user")
}

func lostEvents(ctx context.Context, s *access.Session, lost span) (string, error) {
	byUser, err := s.Roster.Store.CountEvents(ctx, lost.from, lost.to)
	n, names := 0, map[string]string{}
	for user, count := range byUser {
		if n += count; user != "" {
			names[user] = called(s.View, user, "")
		}
	}
	return query.CountOf(n, "event") + whose(names), err
}

func lostDecisions(_ context.Context, s *access.Session, lost span) (string, error) {
	reviews, applications, names := 0, 0, map[string]string{}
	for r := range model.Reviews.All(s.View) {
		if lost.has(r.Closed) && !stillCounts(s.View, r) {
			reviews, names[r.User] = reviews+1, called(s.View, r.User, r.Email)
		}
	}
	for a := range model.Applications.All(s.View) {
		if lost.has(a.Closed) {
			applications, names[a.ID] = applications+1, a.Name
		}
	}
	return query.CountOf(reviews, "review") + " and " + query.CountOf(applications, "application") + whose(names), nil
}

func lostRefusals(_ context.Context, s *access.Session, lost span) (string, error) {
	names := map[string]string{}
	for r := range model.Refusals.All(s.View) {
		if lost.has(r.Last) {
			names[r.Key()] = cmp.Or(r.Email, r.UserName)
		}
	}
	return query.CountOf(len(names), "refusal") + whose(names), nil
}

func lostPast(ctx context.Context, s *access.Session, lost span) (string, error) {
	tenures, err := s.Roster.Store.TenuresEnded(ctx, lost.from, lost.to)
	n, names := len(tenures), map[string]string{}
	for b := range model.PastAddresses.All(s.View) {
		if lost.has(b.Until) && canForget(s.View, b) {
			n, names[b.User] = n+1, called(s.View, b.User, string(b.Address))
		}
	}
	for sitting := range model.Sittings.All(s.View) {
		if lost.has(sitting.Until) {
			n, names[sitting.User] = n+1, called(s.View, sitting.User, "")
		}
	}
	for c := range model.Confirmations.All(s.View) {
		if lost.has(c.Closed) {
			n++
		}
	}
	for _, t := range tenures {
		names[t.User] = called(s.View, t.User, cmp.Or(t.Name, string(t.Address)))
	}
	return query.CountOf(n, "record") + whose(names), err
}

// lostEntries goes by the tenures, since only the directory knows which entries it has.
func lostEntries(ctx context.Context, s *access.Session, lost span) (string, error) {
	tenures, err := s.Roster.Store.TenuresEnded(ctx, lost.from, lost.to)
	names := map[string]string{}
	for _, t := range tenures {
		if !s.View.IsMember(model.AccountOf(s.View, t.User)) {
			names[t.User] = called(s.View, t.User, cmp.Or(t.Name, string(t.Address)))
		}
	}
	return "the entries and passwords of up to " + query.CountOf(len(names), "former member") + whose(names), err
}
