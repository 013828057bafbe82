package layout

import (
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/dialect"
)

// The dialect's Tags attribute holds the ownership marker, a group's or user's id, a member's address and
// the day on which a former one left. Other values are someone else's. These are the prefixes of ours.
const (
	// MarkerPrefix is followed by the installation's id, on every entry of ours. Entries without it are never changed. One that has it
	// under a name that we wouldn't give is left alone too.
	MarkerPrefix = "memberbridge:"
	// groupPrefix is followed by a group's id, so that a renamed group keeps its entry.
	groupPrefix = "memberbridge-group:"
	// userPrefix is followed by the user's id, if the entry was adopted or its username is not the id. It finds the entry after an
	// erasure, and keeps it from a later user of that name.
	userPrefix = "memberbridge-user:"
	// leftPrefix is followed by the day on which a former member left. `directory_days` counts from then.
	leftPrefix = "memberbridge-left:"
	// adoptedPrefix is followed by the username, which an adopted entry's DN need not show.
	adoptedPrefix = "memberbridge-adopted:"
	// committeeTag is on a committee, to tell it from a company.
	committeeTag = "memberbridge-committee"
	// lockedTag is on a person while our lock is on their entry or on one below it.
	//
	// It shows that there is a lock to take off to an account that can no longer read it.
	lockedTag = "memberbridge-locked"
)

// Owns reports whether an entry carries this installation's marker.
func (l Layout) Owns(e *ldap.Entry) bool { return slices.Contains(l.tags(e), l.Marker) }

// OtherMarker returns the marker of the installation that an entry belongs to,
// or "" if it is this one's or nobody's.
func (l Layout) OtherMarker(e *ldap.Entry) string {
	if id := l.tagged(e, MarkerPrefix); id != "" && !l.Owns(e) {
		return MarkerPrefix + id
	}
	return ""
}

// Remark returns the changes that make another installation's entry ours.
func (l Layout) Remark(e *ldap.Entry) []ldap.Change {
	if other := l.OtherMarker(e); other != "" {
		return dialect.Exchange(l.Tags, []string{other}, []string{l.Marker})
	}
	return nil
}

// GroupTag returns the tag by which a group is found after a rename.
func GroupTag(id string) string { return groupPrefix + id }

// GroupID returns the id of the group that an entry stands for, or "".
func (l Layout) GroupID(e *ldap.Entry) string { return l.tagged(e, groupPrefix) }

// IsCommittee reports whether an entry was made for one.
func (l Layout) IsCommittee(e *ldap.Entry) bool { return slices.Contains(l.tags(e), committeeTag) }

// UserTag returns the tag that says whose an entry is, if it was adopted or its uid is not their id.
// It finds the entry once the username is erased, and keeps it from a later user of that name.
func UserTag(id string) string { return userPrefix + id }

// UserID returns the id in an entry's UserTag, or "".
func (l Layout) UserID(e *ldap.Entry) string { return l.tagged(e, userPrefix) }

// WasAdopted reports whether an entry has the tag of an adopted one.
func (l Layout) WasAdopted(e *ldap.Entry) bool { return l.tagged(e, adoptedPrefix) != "" }

// Left returns the start of the day, in UTC, on which a former member's entry was taken out of use.
func (l Layout) Left(e *ldap.Entry) (day time.Time, ok bool) {
	day, err := time.Parse(time.DateOnly, l.tagged(e, leftPrefix))
	return day, err == nil
}

// UID returns the username that an entry of ours stands for, or "".
func (l Layout) UID(e *ldap.Entry) string {
	if uid := l.tagged(e, adoptedPrefix); uid != "" {
		return uid
	}
	if p := l.Locate(e.DN); p.Unit == People || p.Unit == Inactive {
		return p.Name
	}
	return model.Fold(e.GetEqualFoldAttributeValue("uid"))
}

// Tagged reports whether an entry has the tag that goes with our lock.
func (l Layout) Tagged(e *ldap.Entry) bool { return slices.Contains(l.tags(e), lockedTag) }

// Tag returns the modifications that give an entry that tag, or take it away.
func (l Layout) Tag(have *ldap.Entry, locked bool) []ldap.Change {
	switch {
	case locked == l.Tagged(have):
		return nil
	case locked:
		return dialect.Exchange(l.Tags, nil, []string{lockedTag})
	}
	return dialect.Exchange(l.Tags, []string{lockedTag}, nil)
}

func (l Layout) tagged(e *ldap.Entry, prefix string) string {
	for _, tag := range l.tags(e) {
		if rest, ok := strings.CutPrefix(tag, prefix); ok {
			return rest
		}
	}
	return ""
}

// tags returns an entry's tags in lower case, as servers match them.
func (l Layout) tags(e *ldap.Entry) (lower []string) {
	for _, tag := range e.GetEqualFoldAttributeValues(l.Tags) {
		lower = append(lower, model.Fold(tag))
	}
	return lower
}

func hasPrefix(tag string, prefixes ...string) bool {
	tag = strings.ToLower(tag)
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(tag, prefix) })
}
