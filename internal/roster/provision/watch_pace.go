package provision

import (
	"fmt"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// The kinds of alert about a connection that does much at once. They delay nothing.
const (
	// AlertCreateSurge is raised when a connection creates `surge_size` users within an hour of its first request, or a tenth of its
	// users if that is more. A first sync does this too. It ends when it is dismissed.
	AlertCreateSurge model.AlertKind = "create_surge"
	// AlertDeactivationSurge is raised when a connection deactivates or deletes as many users as make a `create_surge`. For a small
	// one, half of its users are enough, and 10 at least. It ends when it is dismissed.
	AlertDeactivationSurge model.AlertKind = "deactivation_surge"
)

const paceWindow = time.Hour

// watchPace counts a connection's create or deactivation. Before or after is nil for a user who didn't or won't exist.
func watchPace(tx *rules.Tx, connection string, before, after *model.Account) {
	pace := model.Pace{Connection: connection, Start: tx.Draft.Now}
	var message string
	switch {
	case before == nil:
		pace.Kind = AlertCreateSurge
		message = "%s created %d users or more within an hour. That is usual for a first sync. Otherwise, check whom its identity provider has assigned."
	case before.Active && !before.Spare && (after == nil || !after.Active):
		pace.Kind = AlertDeactivationSurge
		message = "%s deactivated %d users or more within an hour, and their access has ended. If that is a mistake, reactivate them in its identity provider."
	default:
		return
	}
	stored := model.Paces.Get(tx, model.AlertTopic(pace.Kind, connection))
	if stored != nil && tx.Draft.Now.Sub(stored.Start) < paceWindow {
		pace = *stored
	} else {
		pace.Limit = surgeLimit(tx.View, pace.Kind, connection)
	}
	if pace.Count >= pace.Limit {
		return
	}
	pace.Count++
	model.Paces.Put(tx.Draft, &pace)
	if pace.Count == pace.Limit {
		tx.RaiseAlert(model.Alert{
			Kind: pace.Kind, Subject: connection, Connection: connection, Company: model.Connections.Get(tx, connection).Company,
			Message: fmt.Sprintf(message, connection, pace.Limit),
		})
	}
}

// surgeLimit is the setting, or a tenth of a large connection's users. A small
// one that loses half of its users, and ten at least, has a surge too.
func surgeLimit(v query.View, kind model.AlertKind, connection string) int {
	users := model.AccountsByConnection.Equal(v, connection).Len()
	limit := max(v.Settings().SurgeSize, users/10)
	if kind == AlertDeactivationSurge {
		return min(limit, max(10, users/2))
	}
	return limit
}
