package roster

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/backup"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/store"
)

// AlertRestored is raised when a backup is restored. It lists the tokens and connections to check. It ends when it is dismissed.
const AlertRestored model.AlertKind = "restored"

// AfterRestore returns the first command of a restored database. What happened
// since the backup is undone, and only an admin can have it sent again.
func AfterRestore(of backup.Header, now time.Time) store.Planner {
	taken := of.Created.Format(time.RFC3339)
	restored := rules.Planned(rules.SystemActor, followers, func(tx *rules.Tx) error {
		tx.Audit(model.Event{Action: "backup.restore", Detail: fmt.Sprintf("revision %d, taken at %s", of.Revision, taken)})
		tx.DropAllLinks()              // some have been used since
		provision.RestartHandovers(tx) // their users may have been adopted since
		if stored := tx.Installation(); stored != nil {
			installation := *stored
			installation.Restored, installation.BackupTaken = true, of.Created.UTC()
			model.Installations.Put(tx.Draft, &installation)
		}
		tx.RaiseAlert(model.Alert{Kind: AlertRestored, Message: fmt.Sprintf("The data was restored from a backup taken at %s. "+
			"Users who left since then are members again, except those whom the directory shows as leavers: they get a review. "+
			"Secrets that were revoked since then work again, and newer ones don't. "+
			"Check the API tokens (%s) and the connections (%s), have each IdP send its users anew, and then dismiss this alert.",
			taken, someOf(tokenNames(tx), "token"), someOf(connectionNames(tx), "connection"))})
		return nil
	})
	return func(state *model.State) (*model.State, *model.Effects) {
		d := state.Draft(now)
		_ = restored(d) // it refuses nothing
		return &model.State{Snapshot: d.Commit(), Position: state.Position}, &d.Effects
	}
}

func tokenNames(tx *rules.Tx) (names []string) {
	for c := range model.Credentials.All(tx) {
		if c.Purpose == model.APIToken {
			names = append(names, c.Owner)
		}
	}
	return names
}

func connectionNames(tx *rules.Tx) (names []string) {
	for c := range model.Connections.All(tx) {
		if c.Retired.IsZero() {
			names = append(names, c.Name)
		}
	}
	return names
}

// someOf lists names, and past many the command that has the rest.
func someOf(names []string, noun string) string {
	const most = 100
	slices.Sort(names)
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf(`and %d more in "memberbridge %s list"`, len(names)-most, noun))
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}
