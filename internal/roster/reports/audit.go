package reports

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

// Event is a line of the trail, with names for its ids. Those are looked up as it is read, so an erased user has none.
type Event struct {
	model.Event
	// Who is the user whom it is about, and ActorUser the one who acted as a chair or on their own page.
	Who, ActorUser query.Known
	CompanyName    string
}

// Audit lists the events that q selects, newest first. Paging overrides q's position and limit.
func Audit(ctx context.Context, s *access.Session, q model.EventQuery, paging query.Paging) (page query.Page[Event], err error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return page, err
	}
	return auditPage(ctx, s, queriesFor(s.View, q), paging)
}

func auditPage(ctx context.Context, s *access.Session, queries []model.EventQuery, paging query.Paging) (page query.Page[Event], err error) {
	var revision int64
	var seq int
	if paging.After != "" {
		if _, err := fmt.Sscanf(paging.After, "%d.%d", &revision, &seq); err != nil {
			return page, query.Fail(query.ErrInvalid, "%.40q is not a cursor of the audit trail", paging.After)
		}
	}
	var all []model.Event
	wanted := paging.Size()
	if paging.Count {
		wanted = max(wanted, eventsCounted)
	}
	for _, q := range queries {
		q.BeforeRevision, q.BeforeSeq, q.Limit = revision, seq, wanted+1
		events, err := s.Roster.Store.Events(ctx, q)
		if err != nil {
			return page, query.Unavailable(err)
		}
		all = append(all, events...)
	}
	slices.SortFunc(all, func(a, b model.Event) int {
		return cmp.Or(cmp.Compare(b.Revision, a.Revision), cmp.Compare(b.Seq, a.Seq))
	})
	position := func(e model.Event) string { return fmt.Sprintf("%d.%d", e.Revision, e.Seq) }
	all = slices.Compact(all)
	page = query.PageOf(paging, slices.Values(all[:min(len(all), wanted+1)]), position, func(e model.Event) Event {
		named := Event{Event: e, CompanyName: s.View.CompanyName(e.Company)}
		if e.User != "" {
			named.Who = s.View.Known(e.User)
		}
		if id := model.UserOfActor(e.Actor); id != "" {
			named.ActorUser = s.View.Known(id)
		}
		return named
	})
	if paging.Count && len(all) > wanted {
		page.Rest, page.Uncounted = page.Rest-1, true
	}
	return page, nil
}

// eventsCounted is how far ahead the trail is counted, which may have millions.
const eventsCounted = 1000

// idsPerQuery is how many SQL takes at once.
const idsPerQuery = 2000

// queriesFor returns what to ask the store, which has only ids. A user's trail includes that of the users who were merged into them.
func queriesFor(v query.View, q model.EventQuery) (queries []model.EventQuery) {
	users, slugs := foundBy(v, q.Search)
	for _, q.User = range v.IdsOf(v.UserMeant(q.User)) {
		for from := 0; from == 0 || from < max(len(users), len(slugs)); from += idsPerQuery {
			part := func(ids []string) []string { return ids[min(from, len(ids)):min(from+idsPerQuery, len(ids))] }
			q.SearchUsers, q.SearchCompanies = part(users), part(slugs)
			queries = append(queries, q)
		}
	}
	return queries
}

// foundBy returns the users who have or had a text in their name or an address, and the companies that have it in their name.
func foundBy(v query.View, search string) (users, slugs []string) {
	if strings.TrimSpace(search) == "" {
		return nil, nil
	}
	has, found := query.Searcher(search), map[string]bool{}
	for u := range model.Accounts.All(v) {
		if has(u.Profile.Name, u.Email, string(u.Address)) {
			found[u.UserID] = true
		}
	}
	for b := range query.Where(model.PastAddresses.All(v), func(b *model.PastAddress) bool { return has(string(b.Address)) }) {
		found[b.User] = true
	}
	for u := range query.Where(model.Users.All(v), func(u *model.User) bool { return has(u.Readable) || !u.Deleted.IsZero() && has(v.Known(u.ID).Name) }) {
		found[v.Survivor(u.ID)] = true
	}
	for _, id := range slices.Sorted(maps.Keys(found)) {
		users = append(users, v.IdsOf(id)...)
	}
	for c := range query.Where(model.Companies.All(v), func(c *model.Company) bool { return has(c.Name) }) {
		slugs = append(slugs, c.Slug)
	}
	return users, slugs
}

// ExportEvents writes the events that q selects as CSV, newest first. A refusal writes nothing.
func ExportEvents(ctx context.Context, s *access.Session, out io.Writer, q model.EventQuery) error {
	if err := s.Require(access.ReadRoster); err != nil {
		return err
	}
	queries := queriesFor(s.View, q)
	w := sheet.NewWriter(out, "at", "revision", "actor", "action", "user", "company", "connection", "verdict", "reason", "detail", "user_name", "user_email", "company_name", "actor_name")
	for paging := (query.Paging{Limit: query.MaxPageSize}); ; {
		page, err := auditPage(ctx, s, queries, paging)
		if err != nil {
			return err
		}
		for _, e := range page.Items {
			w.Row(e.At.UTC().Format(time.RFC3339Nano), strconv.FormatInt(e.Revision, 10), e.Actor, e.Action,
				e.User, e.Company, e.Connection, string(e.Verdict), string(e.Reason), e.Detail, e.Who.Name, string(e.Who.Email), e.CompanyName, cmp.Or(e.ActorUser.Name, string(e.ActorUser.Email)))
		}
		if paging.After = page.Next; page.Next == "" {
			return w.Flush()
		}
	}
}
