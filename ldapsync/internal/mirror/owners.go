package mirror

import (
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
)

// A person's entry is ours if we made it or an admin adopted it. The marker alone
// doesn't make it so: anyone may have put that there, and we would lock the person out.

// whose returns the uid of the person whose entry of ours e is, or "".
func (m *Mirror) whose(view View, e *ldap.Entry) string {
	if uid := m.claimant(view, e); uid != "" || !m.Owns(e) {
		return uid
	}
	return m.standsFor(view, e)
}

// claimant returns the uid for which an entry was adopted where it stands, whether or not it has our tags yet.
func (m *Mirror) claimant(view View, e *ldap.Entry) string {
	for _, uid := range view.AdoptedAt(layout.Key(e.DN)) {
		if record := view.Adopted(uid); m.isRecorded(record, e) && (!record.HandedBack || m.Owns(e)) {
			return uid
		}
	}
	return ""
}

// isRecorded reports whether an entry is the one in a record, which may be nil.
func (m *Mirror) isRecorded(record *model.AdoptedEntry, e *ldap.Entry) bool {
	return record != nil && record.EntryID == m.IDOf(e) && (record.EntryID != "" || record.Place == layout.Key(e.DN))
}

// standsFor returns the uid that the tags of an entry with a marker show, or "". An adopted entry that
// the database doesn't know, as after a restore, is its admins' own again. So is one that they made by copying one of ours.
func (m *Mirror) standsFor(view View, e *ldap.Entry) string {
	uid := m.UID(e)
	_, left := m.Left(e)
	_, probe := probeTime(uid)
	switch record := view.Adopted(uid); {
	case left || probe:
	case m.WasAdopted(e):
		if record != nil && !m.isRecorded(record, e) && !m.hasLogin(e, uid) || (record == nil || record.User != m.UserID(e)) && !view.Erased(uid) {
			return ""
		}
	case m.UserID(e) == "" && !model.IsID(uid), view.IsAnothers(m.UserID(e), uid):
		return ""
	}
	return uid
}

// hasLogin reports whether an entry logs in by a username.
func (m *Mirror) hasLogin(e *ldap.Entry, uid string) bool {
	return overlap(m.loginsOf(e), m.Logins(uid))
}

// loginsOf returns the names that an entry logs in by, folded.
func (m *Mirror) loginsOf(e *ldap.Entry) (folded []string) {
	for _, login := range e.GetEqualFoldAttributeValues(m.Login) {
		folded = append(folded, model.Fold(login))
	}
	return folded
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(s string) bool { return slices.Contains(b, s) })
}

// home returns the DN that a person has while they are a member.
func (m *Mirror) home(view View, uid string) string { return m.Home(uid, view.Adopted(uid)) }

// at returns the uid whose home a DN is, or "". Of several it is the member's.
func (m *Mirror) at(view View, dn string) (uid string) {
	for _, uid = range view.AdoptedAt(layout.Key(dn)) {
		if _, member := view.Person(uid); member {
			return uid
		}
	}
	if place := m.Locate(dn); place.Unit == layout.People && view.Adopted(place.Name) == nil {
		if _, member := view.Person(place.Name); member || uid == "" {
			return place.Name
		}
	}
	return uid
}

func sameDN(a, b string) bool { return a == b || layout.Key(a) == layout.Key(b) }
