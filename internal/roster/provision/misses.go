package provision

import (
	"context"
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/memdb"
)

// report raises the alert for a miss. If the database can't take it, it waits on this node's disk.
func (c *IdP) report(ctx context.Context, m query.Miss, users []string, cause string) {
	if c.gathered != nil {
		if c.gathered[m] == nil {
			c.gathered[m] = &access.PendingMiss{Cause: cause, Users: map[string]bool{}}
		}
		for _, user := range users {
			c.gathered[m].Users[user] = true
		}
		return
	}
	// Retries of a failing request must not fill the queue that they are failing for.
	news, err := c.Roster.Unsaved.Add(m, c.View.Untold(m, users), query.CutShort(cause), c.Roster.Now())
	if err != nil {
		c.Roster.Options.Logger.Error("an alert could not be noted in the data folder", "kind", m.Kind, "connection", c.name, "error", err)
	}
	if news == nil {
		return
	}
	if err := c.Roster.SaveAlerts(context.WithoutCancel(ctx)); err != nil {
		c.Roster.Options.Logger.Error("leavers may still have access, and the alert waits for the database",
			"kind", m.Kind, "connection", c.name, "users", news, "error", err)
	}
}

// Gather calls f, and raises what it reports in one step for each alert.
func (c *IdP) Gather(ctx context.Context, f func()) {
	gathered := map[query.Miss]*access.PendingMiss{}
	c.gathered = gathered
	f()
	c.gathered = nil
	for m, w := range gathered {
		c.report(ctx, m, slices.Sorted(maps.Keys(w.Users)), w.Cause)
	}
}

// DeactivationFailed raises the alert for a request that was to deactivate or delete a user, and failed. It takes
// whatever the IdP called them, or "" if that is unknown. The alert ends when the user is deactivated after all.
func (c *IdP) DeactivationFailed(ctx context.Context, called, cause string) {
	users := []string{query.Anyone}
	if called != "" {
		users = nil
		own := model.Connections.Get(c.View, c.name)
		for _, u := range append(c.UsersByExternalID(called), c.UserByName(called), model.Accounts.Get(c.View, model.Fold(called))) {
			// One whom an admin has moved to a company that it doesn't serve has their access from there.
			if u != nil && !u.Spare && (u.Connection == c.name || own != nil && query.Serves(own, u.Company)) {
				users = append(users, u.UserID)
			}
		}
	}
	c.report(ctx, query.Miss{Kind: query.AlertDeactivationFailed, Connection: c.name, Group: ""}, users, cause)
}

// RemovalFailed raises the alert for a request that was to take users out of a group, and failed.
// With unclear, it may have meant others too. The alert ends when they are out, or the group is gone.
func (c *IdP) RemovalFailed(ctx context.Context, group string, users []string, unclear bool, cause string) {
	var ids []string
	for _, user := range users {
		ids = append(ids, c.OwnID(user))
	}
	if unclear {
		ids = append(ids, query.Anyone)
	}
	if g := model.Groups.Get(c.View, group); g != nil && g.Connection == c.name {
		c.report(ctx, query.Miss{Kind: query.AlertRemovalFailed, Connection: c.name, Group: group}, ids, cause)
	}
}

// LookupFailed raises the alert for a read of one user that the database's absence kept from an answer.
func (c *IdP) LookupFailed(ctx context.Context, user string) {
	if u := c.User(user); u != nil {
		c.report(ctx, query.Miss{Kind: query.AlertLookupFailed, Connection: c.name, Group: ""}, []string{u.UserID}, "")
	}
}

// Reached takes a user out of that alert, since a request about them has got through.
func (c *IdP) Reached(ctx context.Context, user string) {
	m := query.Miss{Kind: query.AlertLookupFailed, Connection: c.name, Group: ""}
	if c.View.OpenAlert(m) == nil && !c.Roster.Unsaved.Has(m) {
		return
	}
	user = c.OwnID(user)
	err := c.Roster.Unsaved.Drop(m, user)
	if open := c.View.OpenAlert(m); err == nil && open != nil && slices.Contains(open.Users, user) {
		err = c.Roster.System(ctx, func(tx *rules.Tx) error {
			tx.ClearAlertFor(m.Kind, m.Subject(), user)
			return nil
		})
	}
	if err != nil {
		c.Roster.Options.Logger.Warn("a user was not taken out of an alert", "kind", m.Kind, "connection", c.name, "error", err)
	}
}

// ClearResolvedMisses takes those who have lost their access after all out of the alerts about
// misses, whoever ended it. The connection that tried may have lost them since.
func ClearResolvedMisses(tx *rules.Tx) {
	if query.MissesByTarget.Prefix(tx, "").Len() == 0 {
		return
	}
	users := rules.AffectedUsers(tx.Draft)
	for _, id := range missesAtStake(tx, users) {
		a := model.Alerts.Get(tx, id)
		switch m := query.MissOf(a.Kind, a.Subject); {
		case !tx.Remains(m, query.Anyone):
			tx.EndAlert(a, "alert.clear")
		case a.Kind == query.AlertRemovalFailed && model.Groups.Touched(tx.Draft, m.Group):
			tx.ClearAlertWhere(a, func(user string) bool { return !tx.Remains(m, user) })
		default:
			tx.ClearAlertWhere(a, func(user string) bool {
				_, affected := slices.BinarySearch(users, user)
				return affected && !tx.Remains(m, tx.Survivor(user))
			})
		}
	}
}

// missesAtStake returns the ids of the alerts about misses that list one of some users, or
// that the draft changed, or whose group or connection it did. They are in order.
func missesAtStake(tx *rules.Tx, users []string) (ids []string) {
	note := func(alerts memdb.Range[model.Alert]) {
		for a := range alerts.All() {
			ids = append(ids, a.ID)
		}
	}
	for _, user := range users {
		note(query.MissesByUser.Equal(tx, user))
	}
	for before, after := range model.Groups.Changed(tx.Draft) {
		note(query.MissesByTarget.Equal(tx, query.Either(before, after).ID))
	}
	for before, after := range model.Connections.Changed(tx.Draft) {
		note(query.MissesByTarget.Equal(tx, query.Either(before, after).Name))
	}
	for _, a := range model.Alerts.Changed(tx.Draft) {
		if a != nil && slices.Contains(query.MissKinds, a.Kind) {
			ids = append(ids, a.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
