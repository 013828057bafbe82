package model

import "time"

// EntryKind is a kind of directory entry.
type EntryKind string

// The kinds of directory entry. A person's memberships are synced with the person.
const (
	PersonEntry    EntryKind = "person"
	CompanyEntry   EntryKind = "company"
	GroupEntry     EntryKind = "group"
	CommitteeEntry EntryKind = "committee"
)

// Entry names a directory entry, by user id or username, the slug of a company or committee, or group id.
type Entry struct {
	Kind EntryKind
	Key  string
}

// UsernameMark starts the key of an entry that goes by a username alone, though that be the id of a user who has another now.
const UsernameMark = "="

// Priority orders the dirty set, lowest first.
type Priority int

// The priorities of a dirty entry.
const (
	// Loss takes access away.
	Loss Priority = iota
	// Routine is any other change of a person.
	Routine
	// Container is any other change of a company or group, which follows its people.
	Container
)

// Dirty is an entry of the directory or of a target that may differ from what it should be.
type Dirty struct {
	Entry
	Priority Priority
	// Revision is the last one that touched the entry.
	Revision int64
	// Since is when the entry became dirty.
	Since    time.Time
	Attempts int
	RetryAt  time.Time
	Error    string
}

// Backlog sums up the dirty set.
type Backlog struct {
	Entries, Losses, Failing int
	// Oldest is when the longest-waiting entry became dirty. It is zero for an empty set.
	Oldest time.Time
}

// Lag returns the age of the oldest change that waits.
func (b Backlog) Lag() time.Duration {
	if b.Entries == 0 {
		return 0
	}
	return max(0, time.Since(b.Oldest).Round(time.Millisecond))
}
