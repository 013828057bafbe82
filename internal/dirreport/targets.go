package dirreport

import (
	"context"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Target is the sync of one SCIM server that members are provisioned to. Its methods check no role.
type Target interface {
	Name() string
	Status(context.Context) (TargetStatus, error)
	Reconcile(context.Context, ReconcileOptions) (TargetReconcile, error)
}

// Targets are in the order of the settings.
type Targets []Target

// Named returns one, or an error that says that there is none.
func (all Targets) Named(name string) (Target, error) {
	for _, t := range all {
		if t.Name() == name {
			return t, nil
		}
	}
	return nil, query.InField("target", query.Fail(query.ErrNotFound, "the server's settings have no target %.80q", name))
}

// Statuses returns that of each. It is never nil.
func (all Targets) Statuses(ctx context.Context) ([]TargetStatus, error) {
	statuses := make([]TargetStatus, len(all))
	for i, t := range all {
		var err error
		if statuses[i], err = t.Status(ctx); err != nil {
			return nil, err
		}
	}
	return statuses, nil
}

// A target's alerts have its name as their subject, and are cleared when their cause ends.
const (
	// AlertTargetUnavailable is raised when a target has been down, or has refused the token, for a minute. Changes wait. It is tried
	// again within 3 s, or after its `Retry-After`. It ends when the target answers.
	AlertTargetUnavailable model.AlertKind = "target_unavailable"
	// AlertTargetGroupMissing is raised when the group or committee that selects a target's users is renamed or gone, so everyone is
	// deactivated there. It ends when the settings name one that exists.
	AlertTargetGroupMissing model.AlertKind = "target_group_missing"
	// AlertTargetRefused is raised when a target has refused a user or a group 3 times, or left it unanswered. The others go on. A
	// loss is retried up to every 30 s, and anything else every 5 minutes. It ends when the target takes them.
	AlertTargetRefused model.AlertKind = "target_entries_refused"
	// AlertTargetReconcileStopped is raised when a reconcile would deactivate over half of a target's accounts, or over a tenth and
	// more than 10. It ends when one runs to its end, as with `target reconcile NAME --confirm`.
	AlertTargetReconcileStopped model.AlertKind = "target_reconcile_stopped"
)

// TargetStatus says how far a target is behind, and why.
type TargetStatus struct {
	Name      string    `json:"name"`
	URL       string    `json:"url"`
	Company   string    `json:"company,omitempty" doc:"only this company's members are sent"`
	Group     string    `json:"group,omitempty" doc:"only this group's members are sent"`
	Committee string    `json:"committee,omitempty" doc:"only those who sit on this committee are sent"`
	State     State     `json:"state"`
	Since     time.Time `json:"since,omitzero"`
	Error     string    `json:"error,omitempty" doc:"why it is down"`
	Backlog   int       `json:"backlog" doc:"the users and groups that wait"`
	Losses    int       `json:"losses" doc:"those among them that end someone's access"`
	Failing   int       `json:"failing" doc:"those that the target has refused"`
	// LagSeconds is the age of the oldest change that waits.
	LagSeconds    float64   `json:"lag_seconds"`
	Failures      []Failure `json:"failures"`
	Foreign       int       `json:"foreign" doc:"its active accounts that are no user's, as of the last reconcile"`
	LastReconcile *Summary  `json:"last_reconcile,omitempty"`
}

// Lag returns LagSeconds as a time.
func (s TargetStatus) Lag() time.Duration {
	return time.Duration(s.LagSeconds * float64(time.Second)).Round(time.Millisecond)
}

// TargetReconcile is what a reconcile found. Unless it was dry or stopped, the differences are in the queue.
type TargetReconcile struct {
	Summary
	DryRun            bool           `json:"dry_run"`
	NeedsConfirmation bool           `json:"needs_confirmation,omitempty"`
	Seal              access.Seal    `json:"seal,omitempty" doc:"stands for all its removals"`
	Changes           []TargetChange `json:"changes" doc:"the first of them, deactivations first"`
	MoreChanges       int            `json:"more_changes,omitempty"`
	Foreign           int            `json:"foreign" doc:"its active accounts that are no user's, and that no departure deactivates"`
	ForeignAccounts   []string       `json:"foreign_accounts,omitempty" doc:"the userName of the first of them"`
}

// TargetChange is one user or group that differs. To remove a user is to deactivate them.
type TargetChange struct {
	Action     Action          `json:"action"`
	Kind       model.EntryKind `json:"kind"`
	ID         string          `json:"id" doc:"ours"`
	Label      string          `json:"label"`
	Attributes []string        `json:"attributes,omitempty"`
}
