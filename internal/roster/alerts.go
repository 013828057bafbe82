package roster

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/memberbridge/memberbridge/internal/model"
)

// The kinds of alert that an IdP's requests raise. Each connection has one of each at most.
const (
	AlertDeactivationFailed model.AlertKind = "deactivation_failed"
	AlertUpdateRefused      model.AlertKind = "update_refused"
)

// maxAlertUsers bounds the people whom one alert lists.
const maxAlertUsers = 1000

// raise opens an alert, or folds it into the open one of its kind and subject.
func (p *plan) raise(a model.Alert) {
	a.Count, a.Last = max(a.Count, 1), p.draft.Now
	if open := model.AlertByTopic.Get(p, model.AlertTopic(a.Kind, a.Subject)); open != nil {
		a = mergeAlerts(*open, a)
	} else {
		a = mergeAlerts(model.Alert{ID: newID(), First: p.draft.Now}, a)
		p.audit(model.Event{Action: "alert.raise", Company: a.Company, Connection: a.Connection, Detail: string(a.Kind)})
	}
	model.Alerts.Put(p.draft, &a)
}

// mergeAlerts returns the newer alert, with the identity, count and people of both.
func mergeAlerts(older, newer model.Alert) model.Alert {
	users := slices.Compact(slices.Sorted(slices.Values(slices.Concat(older.Users, newer.Users))))
	newer.ID, newer.First, newer.Count = older.ID, older.First, older.Count+newer.Count
	newer.Users, newer.Partial = users[:min(len(users), maxAlertUsers)], older.Partial || newer.Partial || len(users) > maxAlertUsers
	return newer
}

// clear ends an alert whose cause is gone, if it is open.
func (p *plan) clear(kind model.AlertKind, subject string) {
	if a := model.AlertByTopic.Get(p, model.AlertTopic(kind, subject)); a != nil {
		p.endAlert(a, "alert.clear")
	}
}

func (p *plan) endAlert(a *model.Alert, action string) {
	model.Alerts.Delete(p.draft, a.ID)
	p.audit(model.Event{Action: action, Company: a.Company, Connection: a.Connection, Detail: string(a.Kind)})
}

// clearFor takes a user out of an alert, and ends it if it was about nobody else.
func (p *plan) clearFor(kind model.AlertKind, subject, user string) {
	open := model.AlertByTopic.Get(p, model.AlertTopic(kind, subject))
	if open == nil || !slices.Contains(open.Users, user) {
		return
	}
	a := *open
	a.Users = slices.Collect(where(slices.Values(open.Users), func(id string) bool { return id != user }))
	if a.Users == nil && !a.Partial {
		p.endAlert(&a, "alert.clear")
		return
	}
	model.Alerts.Put(p.draft, &a)
}

// followDeactivations takes those whom the draft deactivated or deleted out of the
// alerts about failed deactivations. The connection that tried may have lost them since.
func (p *plan) followDeactivations() {
	var ended []string
	for before, after := range model.Users.Changed(p.draft) {
		if before != nil && before.Active && (after == nil || !after.Active) {
			ended = append(ended, before.ID)
		}
	}
	if ended == nil {
		return
	}
	for a := range model.AlertsByKind.Equal(p, string(AlertDeactivationFailed)).All() {
		for _, user := range ended {
			p.clearFor(a.Kind, a.Subject, user)
		}
	}
}

func refusedUpdateAlert(u *model.User) model.Alert {
	return model.Alert{
		Kind: AlertUpdateRefused, Subject: u.Connection, Connection: u.Connection, Users: []string{u.ID},
		Message: fmt.Sprintf("Policy refused an update from %s for users who still have access. An IdP may send nothing more for such a user, "+
			"not even a deactivation: look at the connection's refusals, and have the IdP retry.", u.Connection),
	}
}

// DeactivationFailed is DeactivationsFailed for one user.
func (c *IdP) DeactivationFailed(ctx context.Context, user, cause string) {
	c.DeactivationsFailed(ctx, []string{user}, cause)
}

// DeletionMissed is for a DELETE of a user whom the connection doesn't have. A
// repeated one is harmless, but a user whom it has lost may be a leaver who stays.
func (c *IdP) DeletionMissed(ctx context.Context, user string) {
	if u := model.Users.Get(c.view, user); u != nil && u.Active {
		c.DeactivationFailed(ctx, user, "the connection doesn't manage the user any more")
	}
}

// DeactivationsFailed raises the alert for requests that were to deactivate or
// delete users and failed, whatever the cause and wherever it was found.
// The alert ends when the users are deactivated after all.
func (c *IdP) DeactivationsFailed(ctx context.Context, users []string, cause string) {
	a := model.Alert{
		Kind: AlertDeactivationFailed, Subject: c.name, Connection: c.name, Count: len(users),
		Message: fmt.Sprintf("%s tried to deactivate users and failed, so they may still have access. The last cause: %s", c.name, cutShort(cause)),
	}
	for _, id := range users {
		// A user whom the connection has lost, as by a transfer, is the one most worth naming.
		if model.Users.Get(c.view, id) != nil {
			a.Users = append(a.Users, id)
		} else {
			a.Partial = true
		}
	}
	// Retries of a failing request must not fill the queue that they are failing for.
	if open := model.AlertByTopic.Get(c.view, model.AlertTopic(a.Kind, a.Subject)); open != nil {
		if merged := mergeAlerts(*open, a); merged.Partial == open.Partial && len(merged.Users) == len(open.Users) {
			return
		}
	}
	c.r.unsaved.add(a)
	if err := c.r.saveAlerts(context.WithoutCancel(ctx)); err != nil {
		c.r.opts.Logger.Error("deactivations failed, and their alert waits for the database", "connection", c.name, "users", a.Users, "error", err)
	}
}

// unsavedAlerts holds alerts while the database can't take them, which is when they matter most.
type unsavedAlerts struct {
	mu      sync.Mutex
	byTopic map[string]model.Alert
}

func (u *unsavedAlerts) add(alerts ...model.Alert) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.byTopic == nil {
		u.byTopic = map[string]model.Alert{}
	}
	for _, a := range alerts {
		topic := model.AlertTopic(a.Kind, a.Subject)
		u.byTopic[topic] = mergeAlerts(u.byTopic[topic], a)
	}
}

func (u *unsavedAlerts) take() []model.Alert {
	u.mu.Lock()
	defer u.mu.Unlock()
	alerts := slices.Collect(maps.Values(u.byTopic))
	clear(u.byTopic)
	return alerts
}

func (r *Roster) saveAlerts(ctx context.Context) error {
	alerts := r.unsaved.take()
	if alerts == nil {
		return nil
	}
	err := r.system(ctx, func(p *plan) error {
		for _, a := range alerts {
			// A retry may have got through meanwhile.
			a.Users = slices.Collect(where(slices.Values(a.Users), func(id string) bool {
				u := model.Users.Get(p, id)
				return u != nil && u.Active
			}))
			if a.Users != nil || a.Partial {
				p.raise(a)
			}
		}
		return nil
	})
	if err != nil {
		r.unsaved.add(alerts...)
	}
	return err
}

// Alerts lists the open alerts, oldest first.
func (s *Session) Alerts(paging Paging) (Page[*model.Alert], error) {
	if err := s.Require(model.RoleReviewer); err != nil {
		return Page[*model.Alert]{}, err
	}
	return pageOf(paging, model.Alerts.After(s.view, paging.After), func(a *model.Alert) string { return a.ID }, itself), nil
}

// DismissAlert ends an alert. It comes back if its cause does.
func (s *Session) DismissAlert(ctx context.Context, id string) error {
	return s.do(ctx, model.RoleReviewer, func(p *plan) error {
		a, err := find(p.view, model.Alerts, "open alert", id)
		if err == nil {
			p.endAlert(a, "alert.dismiss")
		}
		return err
	})
}
