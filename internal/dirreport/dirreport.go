// Package dirreport holds what the syncs of the directory and of the targets tell an admin: their status
// and alerts, the findings of a check, and the progress and result of a reconcile or an adoption.
// The syncs make these values and the API and the console show them; none imports another.
package dirreport

import (
	"context"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

// Directory is the LDAP sync, as far as an admin can ask about it or steer it. Only the methods that take a session check its role.
type Directory interface {
	Status(context.Context) (Status, error)
	Check(context.Context) Check
	Reconcile(context.Context, ReconcileOptions) (Reconcile, error)
	Adopt(context.Context, *access.Session, AdoptOptions) (Adoption, error)
	HandBack(context.Context, *access.Session, HandBackOptions) (HandBack, error)
	// SetPassword gives a member's entry a password. A refusal that they should read is a *query.Error.
	SetPassword(ctx context.Context, user, password string) error
}

// The sync's alerts. There is one of each kind however many entries it
// concerns, and it is cleared when its cause ends.
const (
	// AlertUnavailable is raised when no server has taken writes for a minute, or at once if the directory was filled from another
	// database. Changes wait, and each server is tried again within 3 s. It ends when the sync runs again.
	AlertUnavailable model.AlertKind = "ldap_unavailable"
	// AlertEntriesRefused is raised when the directory has refused an entry 3 times, or a foreign entry has our DN or a member's mail
	// or login name. The alert has the DN and the cause. A loss is retried up to every 30 s, and anything else every 5 minutes. A
	// leaver who can't be moved is still locked, and a group that can't be deleted is emptied. It ends when those entries are written.
	// Adopt, move or delete a foreign one. A company's or group's entry is handed over by giving it our marker.
	AlertEntriesRefused model.AlertKind = "ldap_entries_refused"
	// AlertReconcileStopped is raised when a reconcile stopped, as `ldap reconcile` describes. The sync goes on, and the reconcile is
	// tried again within 5 minutes. It ends when one runs to its end.
	AlertReconcileStopped model.AlertKind = "ldap_reconcile_stopped"
	// AlertAddressDropped is raised when a member's entry has no `mail`, because their address has characters beyond ASCII before the
	// `@`. It ends when no member's address has.
	AlertAddressDropped model.AlertKind = "ldap_address_dropped"
	// AlertLockRefused is raised when our account may not lock a leaver's entry. The entry is kept only if a probe shows that the
	// server refuses binds in `ou=inactive`. Otherwise it loses its password, or failing that is deleted with the entries below it. It
	// ends when you have granted the rights and run `ldap reconcile`.
	AlertLockRefused model.AlertKind = "ldap_lock_refused"
	// AlertPasswordRefused is raised when the directory refused a member's new password for want of rights or TLS. The alert says what
	// to grant. It ends when a password is set.
	AlertPasswordRefused model.AlertKind = "ldap_password_refused"
)

// State is what the sync is doing.
type State string

// The states of the sync.
const (
	// Off means that no directory is configured.
	Off State = "off"
	// Starting means that no node has tried the directory yet.
	Starting State = "starting"
	// Running means that the sync is connected to a server that takes writes.
	Running State = "running"
	// Down means that no server takes writes, and changes wait.
	Down State = "down"
	// Halted means that the directory is another installation's, so the sync writes nothing.
	Halted State = "halted"
)

// Status says how far the directory is behind, and why.
type Status struct {
	State State     `json:"state"`
	Since time.Time `json:"since,omitzero"`
	// URL is the server in use, Server its kind, and Error the reason for Down or Halted.
	URL    string `json:"url,omitempty"`
	Server string `json:"server,omitempty"`
	Error  string `json:"error,omitempty"`
	// Backlog counts the entries that wait. Losses are those among them that
	// end someone's access, and Failing those that the server has refused.
	Backlog int `json:"backlog"`
	Losses  int `json:"losses"`
	Failing int `json:"failing"`
	// LagSeconds is the age of the oldest change that waits.
	LagSeconds float64 `json:"lag_seconds"`
	// Failures are some of the failing entries.
	Failures []Failure `json:"failures"`
	// Foreign counts the people in the people OU whose entries aren't ours, as of the last reconcile or adoption.
	Foreign int `json:"foreign"`
	// LastReconcile is nil until a reconcile other than a dry run has ended.
	LastReconcile *Summary `json:"last_reconcile,omitempty"`
}

// Failure is an entry that could not be written.
type Failure struct {
	Entry    string    `json:"entry"`
	Error    string    `json:"error"`
	Attempts int       `json:"attempts,omitempty"`
	RetryAt  time.Time `json:"retry_at,omitzero"`
}

// Outcome grades one finding of a check.
type Outcome string

// The outcomes of a finding.
const (
	Pass Outcome = "ok"
	Warn Outcome = "warning"
	Fail Outcome = "failed"
)

// Finding is the result of one test against one server.
type Finding struct {
	URL string `json:"url"`
	// Test is connect, tls, bind, base, owner, schema, rights, lock, anonymous, people or limits.
	Test    string  `json:"test"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail"`
	// Fix says what to do about a warning or a failure.
	Fix string `json:"fix,omitempty"`
}

// Check is the result of testing every configured server.
type Check struct {
	// OK is false if any finding failed.
	OK       bool      `json:"ok"`
	Findings []Finding `json:"findings"`
}

// ReconcileOptions steer one reconcile.
type ReconcileOptions struct {
	// DryRun compares and writes nothing.
	DryRun bool `json:"dry_run"`
	// Confirm goes on where a reconcile would stop and ask.
	Confirm bool `json:"confirm"`
	// Seal, if set, is that of the result which was confirmed. Confirm then holds only for the same removals.
	Seal access.Seal `json:"seal,omitempty"`
	// Progress, if set, is called now and then, never twice at once.
	Progress func(Progress) `json:"-"`
}

// Confirms reports whether the options confirm the removals that have a seal.
func (o ReconcileOptions) Confirms(removals access.Seal) bool {
	return o.Confirm && o.Seal.Admits(removals)
}

// Phase is a stage of a reconcile.
type Phase string

// The phases, in order.
const (
	Reading   Phase = "reading"
	Repairing Phase = "repairing"
)

// Progress counts entries within a phase. While reading, Total is what the
// directory should hold, so Done can end above or below it.
type Progress struct {
	Phase Phase `json:"phase"`
	Done  int   `json:"done"`
	Total int   `json:"total"`
}

// Action is what an entry needs.
type Action string

// The actions of a reconcile.
const (
	Add    Action = "add"
	Update Action = "update"
	Remove Action = "remove"
)

// Change is one entry that differs from what it should be.
type Change struct {
	Action Action `json:"action"`
	DN     string `json:"dn"`
	// Label is the entry's address or name, where the DN doesn't show it.
	Label      string `json:"label,omitempty"`
	Attributes []Diff `json:"attributes,omitempty"`
	// Failed is set if its repair did.
	Failed bool `json:"failed,omitempty"`
}

// Diff is the values that one attribute loses and gains. The attribute "dn"
// stands for a move, and "lock" for what keeps a former member from binding.
type Diff struct {
	Name    string   `json:"name"`
	Removed []string `json:"removed,omitempty"`
	Added   []string `json:"added,omitempty"`
	// More counts the values that were left off a long list.
	More int `json:"more,omitempty"`
}

// Summary is a reconcile in figures. The counts are differences found; they
// were repaired unless the run was dry or stopped, but for those that Failed.
type Summary struct {
	At      time.Time `json:"at"`
	Read    int       `json:"read"`
	Added   int       `json:"added"`
	Updated int       `json:"updated"`
	Removed int       `json:"removed"`
	Failed  int       `json:"failed"`
	// Stopped says why it went no further: a read that was cut short, or a
	// guard. It is set in a dry run too.
	Stopped string `json:"stopped,omitempty"`
}

// Reconcile is the result of comparing the directory with the members.
type Reconcile struct {
	Summary
	DryRun bool `json:"dry_run"`
	// NeedsConfirmation means that Confirm would get past what Stopped names.
	NeedsConfirmation bool `json:"needs_confirmation"`
	// Seal stands for all its removals.
	Seal access.Seal `json:"seal,omitempty"`
	// Changes lists removals first. MoreChanges counts those left off.
	Changes     []Change  `json:"changes"`
	MoreChanges int       `json:"more_changes,omitempty"`
	Failures    []Failure `json:"failures,omitempty"`
	// Foreign counts the people in the people OU whose entries aren't ours. ForeignEntries has the DNs of some.
	Foreign        int      `json:"foreign"`
	ForeignEntries []string `json:"foreign_entries,omitempty"`
	// Dropped lists values that a directory can't hold and was not given.
	Dropped []Dropped `json:"dropped,omitempty"`
}

// Dropped is a value that was left out of an entry.
type Dropped struct {
	DN        string `json:"dn"`
	Attribute string `json:"attribute"`
	Reason    string `json:"reason"`
}

// TooMany is the limit on what a reconcile removes without an admin's word.
func TooMany(n, of int) bool { return n > of/2 || n > 10 && n > of/10 }
