package dirreport

import "fmt"

// AdoptOptions steer one adoption.
type AdoptOptions struct {
	DryRun  bool     `json:"dry_run,omitempty" doc:"show each entry's fate, and change nothing"`
	Entries []string `json:"entry,omitempty" doc:"adopt only the entry with this DN, even if it is locked, looks like a service's, or is a former member's"`
	// Progress, if set, is called now and then, never twice at once.
	Progress func(Progress) `json:"-"`
}

// The phases of an adoption, after Reading.
const (
	Matching Phase = "matching"
	Writing  Phase = "writing"
)

// DoubtCode is why an entry is left alone.
type DoubtCode string

// The doubts.
const (
	// NoMail means that the entry has no valid `mail`.
	NoMail DoubtCode = "no_mail"
	// SharedMail means that another entry or a second user has its `mail`. Or one of its several belongs to a user with another first
	// name, as a team's would: `--entry` overrules only that.
	SharedMail DoubtCode = "shared_mail"
	// NoCompany means that no company lists its domain, or it has the domains of two. Add the domain, or first add the user with `user
	// add`.
	NoCompany DoubtCode = "no_company"
	// Locked means that it is locked, disabled or expired, or is in an OU with a name such as `former`. `--entry` adopts it. If it is
	// locked, a new user is inactive, and your lock stays.
	Locked DoubtCode = "locked"
	// ServiceAccount means that it has the class, the name or the OU of a service, or is a domain admin's. `--entry` adopts it.
	ServiceAccount DoubtCode = "service_account"
	// NotMember means that its user has left or is held, or their company is suspended. `--entry` adopts it, and locks it.
	NotMember DoubtCode = "not_member"
	// KnownAddress means that its address was another user's, or is similar to a leaver's. The report says whether `--entry` adopts
	// it.
	KnownAddress DoubtCode = "known_address"
	// TwoEntries means that its user has another entry with a password. If we made that one, `--entry` adopts this one and locks ours.
	TwoEntries DoubtCode = "two_entries"
	// Username means that another entry or user has its login name.
	Username DoubtCode = "username"
	// Unfit means that it has no class that allows our tags. Or it has several passwords on OpenLDAP, or another installation's
	// marker: `--entry` overrules those two.
	Unfit DoubtCode = "unfit"
	// HandedBack means that it was handed back. `--entry` adopts it again.
	HandedBack DoubtCode = "handed_back"
)

// NameIt is the way on from a doubt that only an admin's word ends.
var NameIt = ByName("If it is a member's entry, adopt it by name with --entry.")

// Doubt says why an entry is left alone, and what an admin can do.
type Doubt struct {
	Code  DoubtCode `json:"code"`
	Why   string    `json:"why"`
	WayOn string    `json:"way_on"`
	// Overrulable is set if an admin can have the entry adopted all the same, by naming it.
	Overrulable bool `json:"overrulable"`
}

// NewDoubt returns one whose reason is formatted.
func NewDoubt(code DoubtCode, wayOn WayOn, why string, args ...any) *Doubt {
	return &Doubt{code, fmt.Sprintf(why, args...), wayOn.text, wayOn.byName}
}

// WayOn is what an admin can do about a doubt.
type WayOn struct {
	text   string
	byName bool
}

// Mend is a way on that ends the cause.
func Mend(text string) WayOn { return WayOn{text, false} }

// ByName is one that offers to name the entry too.
func ByName(text string) WayOn { return WayOn{text, true} }

// Fate is what becomes of an entry.
type Fate string

// The fates.
const (
	// Matched is adopted for a user who was there, and Created for a new one.
	Matched  Fate = "matched"
	Created  Fate = "created"
	Doubtful Fate = "doubtful"
)

// Candidate is a person's entry that wasn't ours.
type Candidate struct {
	DN    string   `json:"dn"`
	Mails []string `json:"mails,omitempty"`
	Fate  Fate     `json:"fate"`
	Doubt *Doubt   `json:"doubt,omitempty"`
	// User is left out for one whom a dry run would create.
	User     string `json:"user,omitempty"`
	Username string `json:"username,omitempty"`
	Company  string `json:"company,omitempty"`
	// Changes has each value that the entry loses or gains. "username" stands for the user's.
	Changes []Diff `json:"changes,omitempty"`
}

// Adoption is the result of taking over the people in the directory.
type Adoption struct {
	DryRun bool `json:"dry_run"`
	// Already counts the entries that were adopted before. The other counts are of Entries, which has the doubtful first.
	Already  int         `json:"already"`
	Matched  int         `json:"matched"`
	Created  int         `json:"created"`
	Doubtful int         `json:"doubtful"`
	Entries  []Candidate `json:"entries"`
	Written
}

// Written says how far the sync got with the entries of a command.
type Written struct {
	// Unwritten counts those that it has yet to change, which it goes on trying. Failures has some with their causes.
	Unwritten int       `json:"unwritten"`
	Failures  []Failure `json:"failures,omitempty"`
}

// HandBackOptions say whose adopted entries to give back.
type HandBackOptions struct {
	DryRun bool     `json:"dry_run,omitempty" doc:"list the entries, and change nothing"`
	Users  []string `json:"user,omitempty" doc:"a member's id, username or address"`
	All    bool     `json:"all,omitempty" doc:"every member's adopted entry"`
	// Progress is as in AdoptOptions.
	Progress func(Progress) `json:"-"`
}

// HandBack is the result of giving adopted entries back.
type HandBack struct {
	DryRun bool `json:"dry_run"`
	// Entries has their DNs.
	Entries []string `json:"entries"`
	// Former counts the adopted entries of former members, which stay locked.
	Former int `json:"former"`
	Written
}
