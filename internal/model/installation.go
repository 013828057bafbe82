package model

import (
	"encoding/json"
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// Installation is the one record about the association itself.
type Installation struct {
	// ID marks the directory entries that belong to this database.
	ID       string        `json:"id"`
	Policy   policy.Policy `json:"policy"`
	Settings Settings      `json:"settings"`
	// UpgradeFrom is the schema whose data the roster has yet to bring in line with its rules, or 0.
	UpgradeFrom int `json:"upgrade_from,omitempty"`
	// Rules is the version of the rules by which everyone has been judged.
	Rules int `json:"rules,omitempty"`
	// LastErasure is when a person was last erased.
	LastErasure time.Time `json:"last_erasure,omitzero"`
	// Restored is set from a restore until the directory has been asked who has left since the backup.
	Restored bool `json:"restored,omitempty"`
	// BackupTaken is when that backup was taken, unless an earlier release restored it.
	BackupTaken time.Time `json:"backup_taken,omitzero"`
}

// Settings is when alerts are raised, and how long history is kept. A period of 0 days is for ever.
type Settings struct {
	// AssociationName and AssociationContact are on every page and in every mail.
	AssociationName    string `json:"association_name"`
	AssociationContact string `json:"association_contact"`
	// ClusterSize is how many addresses at one domain make an alert, by moving there or by bouncing.
	ClusterSize int `json:"cluster_size"`
	// SurgeSize is how many creates or deactivations in an hour make an alert.
	SurgeSize   int `json:"surge_size"`
	AuditDays   int `json:"audit_days"`
	ReviewDays  int `json:"review_days"`
	RefusalDays int `json:"refusal_days"`
	TermDays    int `json:"term_days"`
	// DirectoryDays is how long a former member's entry stays in ou=inactive.
	DirectoryDays int `json:"directory_days"`
	// Usernames says how a new user gets theirs. Empty is UsernamesByID.
	Usernames Usernames `json:"usernames,omitempty"`
	// Passwords lets members set their directory password, and WelcomeMail also sends new ones the link.
	Passwords   bool `json:"passwords"`
	WelcomeMail bool `json:"welcome_mail"`
	// GraceDays is how long a company keeps its access after its term.
	GraceDays int `json:"grace_days"`
	// ConfirmMonths is how often companies are asked to confirm their users. 0 is never.
	ConfirmMonths int `json:"confirm_months"`
}

// DefaultGraceDays is also that of settings which were stored without any.
const DefaultGraceDays = 30

// UnmarshalJSON fills in that default.
func (s *Settings) UnmarshalJSON(data []byte) error {
	type plain Settings
	s.GraceDays = DefaultGraceDays
	return json.Unmarshal(data, (*plain)(s))
}

// Usernames is a way to make them.
type Usernames string

// The ways to make a username.
const (
	UsernamesByID     Usernames = "id"
	UsernamesReadable Usernames = "readable"
)

// InstallationKey is the key of the one Installation.
const InstallationKey = "installation"

// Installations holds one record once the first start has made it.
var Installations = newTable("installation", func(*Installation) string { return InstallationKey })
