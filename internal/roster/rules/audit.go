package rules

import (
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// SystemActor stands in the audit trail for what nobody asked for.
const SystemActor = "system"

// Audit adds an event to the trail.
func (tx *Tx) Audit(e model.Event) {
	e.At, e.Actor = tx.Draft.Now, tx.Actor
	tx.Draft.Events = append(tx.Draft.Events, e)
}

// AuditUser adds an event about the user of an account.
func (tx *Tx) AuditUser(action string, u *model.Account, out policy.Outcome, detail string) {
	tx.Audit(model.Event{Action: action, User: u.UserID, Company: u.Company, Connection: u.Connection, Outcome: out, Detail: detail})
}

// ActivityAction names an update that changed active after what it did.
func ActivityAction(action string, before, after *model.Account) string {
	switch {
	case action != "user.update" || before.Active == after.Active:
		return action
	case after.Active:
		return "user.reactivate"
	}
	return "user.deactivate"
}

// DescribeEdit says which parts of a user changed, without the person's details.
func DescribeEdit(before, after *model.Account) string {
	if before == nil {
		return ""
	}
	var parts []string
	note := func(changed bool, format string, args ...any) {
		if changed {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	note(before.Wanted != after.Wanted, "address changed")
	note(before.Profile != after.Profile, "profile changed")
	note(before.Company != after.Company, "company changed from %q", before.Company)
	note(before.Kind != after.Kind, "kind changed from %s to %s", before.Kind, after.Kind)
	note(before.Active != after.Active, "active set to %t", after.Active)
	note(before.Kept != after.Kept && after.ReleasedBy != "", "kept set to %t", after.Kept)
	note(before.Connection != "" && after.Connection == "", "released from %s", before.Connection)
	return strings.Join(parts, ", ")
}

// SuspensionDetail ends the detail of an event that suspended a user, or lifted that.
func SuspensionDetail(suspended bool) string { return fmt.Sprintf("suspended set to %t", suspended) }
