package query

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
)

// MaxAlertUsers bounds the people whom one alert lists.
const MaxAlertUsers = 1000

// The kinds of alert which say that an IdP may have tried in vain to end someone's access.
// While a connection has one, it does not count as working.
const (
	// AlertDeactivationFailed is raised when a request to deactivate or delete an active user failed, or was unclear. That includes a
	// stale `If-Match`, a database that was away, and a user whom the connection no longer manages, unless they were erased or moved
	// to a company that it doesn't serve. It ends when each user that it lists is deactivated. One that can't name them all must be
	// dismissed.
	AlertDeactivationFailed model.AlertKind = "deactivation_failed"
	// AlertRemovalFailed is raised when a request to take users out of a group, or to delete it, failed or was unclear. It ends when
	// each user that it lists is out, or the group is gone.
	//
	// It is about one group. The others are about a whole connection.
	AlertRemovalFailed model.AlertKind = "removal_failed"
	// AlertLookupFailed is raised when an IdP read a user while the database was away. Okta does so before it deactivates them. It
	// ends when a request about each gets through.
	AlertLookupFailed model.AlertKind = "lookup_failed"
	// AlertTokenRefused is raised when a request came with a revoked secret or a displaced access token, so the connection's
	// deactivations are being refused. It ends when it is dismissed. First give the IdP the current secret, and have it retry what
	// failed.
	AlertTokenRefused model.AlertKind = "token_refused"
)

// AlertUpdateRefused is raised when policy rejected an update of a user who still has access. Okta may then never send their
// deactivation. It ends when a request for each gets through.
const AlertUpdateRefused model.AlertKind = "update_refused"

// MissKinds are the kinds of alert that a [Miss] can have.
var MissKinds = []model.AlertKind{AlertDeactivationFailed, AlertRemovalFailed, AlertLookupFailed, AlertTokenRefused}

// Miss is the topic of such an alert.
type Miss struct {
	Kind              model.AlertKind
	Connection, Group string
}

// Anyone stands among a miss's users for those whom it can't name.
const Anyone = ""

// Subject is that of the miss's alert.
func (m Miss) Subject() string { return strings.TrimSuffix(m.Connection+"/"+m.Group, "/") }

// MissOf returns the miss that an alert is about.
func MissOf(kind model.AlertKind, subject string) Miss {
	connection, group, _ := strings.Cut(subject, "/")
	return Miss{kind, connection, group}
}

// Indexes of the alerts about misses, by which a command finds those that it may have resolved.
var (
	MissesByUser = model.Alerts.MultiList(func(a *model.Alert) []string {
		if !slices.Contains(MissKinds, a.Kind) {
			return nil
		}
		return a.Users
	})
	// MissesByTarget has each under its group's id, or else its connection's name.
	MissesByTarget = model.Alerts.List(func(a *model.Alert) string {
		if !slices.Contains(MissKinds, a.Kind) {
			return ""
		}
		m := MissOf(a.Kind, a.Subject)
		return cmp.Or(m.Group, m.Connection)
	})
)

// Remains reports whether a user still has what the miss may have been to take away.
func (v View) Remains(m Miss, user string) bool {
	u := model.AccountOf(v, user)
	switch {
	case m.Kind == AlertRemovalFailed:
		return model.Groups.Get(v, m.Group) != nil && (user == Anyone || u != nil && model.GroupMembers.Get(v, model.GroupMemberKey(m.Group, u.SCIMID)) != nil)
	case user == Anyone:
		return model.Connections.Get(v, m.Connection) != nil
	}
	return u != nil && u.Active
}

// OpenAlert returns a miss's alert, or nil.
func (v View) OpenAlert(m Miss) *model.Alert {
	return model.AlertByTopic.Get(v, model.AlertTopic(m.Kind, m.Subject()))
}

// Untold returns those of a miss's users who still have their access, and whom its open alert doesn't cover.
func (v View) Untold(m Miss, users []string) []string {
	open := v.OpenAlert(m)
	return slices.Collect(Where(slices.Values(users), func(user string) bool {
		if open == nil {
			return v.Remains(m, user)
		}
		_, listed := slices.BinarySearch(open.Users, user)
		return !listed && !(open.Partial && (user == Anyone || len(open.Users) == MaxAlertUsers)) && v.Remains(m, user)
	}))
}

// AlertFor words a miss of some users.
func (v View) AlertFor(m Miss, users []string, cause string) model.Alert {
	a := model.Alert{
		Kind: m.Kind, Subject: m.Subject(), Connection: m.Connection, Count: len(users), Partial: slices.Contains(users, Anyone),
		Users: slices.Collect(Where(slices.Values(users), func(user string) bool { return user != Anyone })),
	}
	switch m.Kind {
	case AlertDeactivationFailed:
		a.Message = fmt.Sprintf("%s tried to deactivate users and failed, so they may still have access. The last cause: %s", m.Connection, cause)
	case AlertRemovalFailed:
		a.Message = fmt.Sprintf("%s tried to take users out of the group %.200q and failed, so they may still have its access. The last cause: %s",
			m.Connection, model.Groups.Get(v, m.Group).Name, cause)
	case AlertLookupFailed:
		a.Message = fmt.Sprintf("%s asked for users while the database was away, and has not asked again. Okta reads a user before it deactivates them, "+
			"so these may be leavers: have the identity provider's admin retry its failed tasks.", m.Connection)
	case AlertTokenRefused:
		a.Message = fmt.Sprintf("Requests for %s come with a secret that was revoked or replaced, so leavers may keep their access. Have the identity provider's "+
			"admin enter the current secret and retry its failed tasks, or stop provisioning if the connection is retired. Then dismiss this alert.", m.Connection)
	}
	return a
}

// SpoolName names the miss of one user in the data folder.
func (m Miss) SpoolName(user string) string {
	return strings.Join([]string{string(m.Kind), m.Connection, m.Group, user}, ",")
}
