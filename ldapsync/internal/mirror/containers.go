package mirror

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

const anyEntry = "(objectClass=*)"

// outline is what we manage of a container, but for its long list of members.
func (m *Mirror) outline() []string {
	return []string{"objectClass", m.Tags, "cn", "description", "associatedDomain"}
}

// withGroupTag names the class too, for a server that has no index of the tags.
func (m *Mirror) withGroupTag(id string) string {
	return "(&" + layout.AnyOf("objectClass", m.GroupClass) + layout.AnyOf(m.Tags, layout.GroupTag(id)) + ")"
}

func (m *Mirror) groupDN(name string) string {
	return m.DN(layout.Place{Unit: layout.Groups, Name: name})
}

// find returns our entries for a container. Only a group can have several.
func (w Writer) find(container model.Entry) ([]*ldap.Entry, error) {
	if container.Kind == model.GroupEntry {
		entries, err := w.Session.Find(w.withGroupTag(container.Key), w.outline()...)
		return slices.DeleteFunc(entries, func(e *ldap.Entry) bool { return !w.Owns(e) || w.identify(w.Now(), e) != container }), err
	}
	if container.Kind == model.CommitteeEntry && w.UnitDN(layout.Committees) == "" {
		return nil, nil
	}
	e, err := w.Session.Get(w.EntryDN(container), anyEntry, w.outline()...)
	if e == nil || !w.Owns(e) {
		return nil, err
	}
	return []*ldap.Entry{e}, nil
}

// syncContainer makes a company or group right, members and all.
func (w Writer) syncContainer(container model.Entry) (err error) {
	var extra, missing []membership
	for range tries {
		if extra, missing, err = w.shape(container); !outdated(err) {
			break
		}
	}
	_, unremoved := w.settle(container, extra)
	if err != nil {
		return err
	}
	// A member without an entry joins when that is written. Added now, they would get no memberOf.
	var ready []membership
	for chunk := range slices.Chunk(missing, perSearch) {
		w.yield()
		people := make([]string, len(chunk))
		for i, s := range chunk {
			people[i] = s.uid
		}
		entries, err := w.Session.Find(w.WithLogins(people...), w.Tags, w.EntryID, "uid")
		if err != nil {
			return err
		}
		view := w.Now()
		for _, e := range entries {
			if uid := w.whose(view, e); slices.Contains(people, uid) && sameDN(e.DN, w.home(view, uid)) {
				ready = append(ready, membership{dn: w.home(view, uid), uid: uid})
			}
		}
	}
	_, err = w.settle(container, ready)
	return cmp.Or(unremoved, err)
}

// shape adds, edits, renames or deletes a container, and says how its members
// differ. It says so after a refusal too, which must keep nobody in.
func (w Writer) shape(container model.Entry) (extra, missing []membership, err error) {
	var dn string
	switch container.Kind {
	case model.CompanyEntry:
		dn, err = w.shapeNamed(container, func(view View) (layout.Entry, bool) {
			name, domains, wanted := view.Company(container.Key)
			return w.Company(container.Key, name, domains), wanted
		})
	case model.CommitteeEntry:
		dn, err = w.shapeCommittee(container)
	case model.GroupEntry:
		w.names.Lock()
		defer w.names.Unlock()
		dn, err = w.shapeGroup(container)
	default:
		err = w.removeStray(container.Key)
	}
	if err != nil {
		copies, _ := w.find(container)
		if len(copies) != 1 || outdated(err) {
			return nil, nil, err
		}
		dn = copies[0].DN
	}
	if dn == "" {
		return nil, nil, nil
	}
	e, unread := w.Session.Get(dn, anyEntry, member)
	if e == nil {
		return nil, nil, cmp.Or(err, unread) // deleted since, by a sync that knew better
	}
	extra, missing = w.wrongMemberships(w.Now(), container, e.GetEqualFoldAttributeValues(member))
	return extra, missing, err
}

// shapeNamed is for a container whose key is its name. It returns the DN, or "" if there should be no entry.
func (w Writer) shapeNamed(container model.Entry, describe func(View) (want layout.Entry, wanted bool)) (string, error) {
	// Registered like a person, under a key that no user id can be.
	key := []string{string(container.Kind) + " " + container.Key}
	w.writes.await(key)
	defer w.writes.begin(key...)()

	dn := w.EntryDN(container)
	have, err := w.Session.Get(dn, anyEntry, w.outline()...)
	if err != nil {
		return "", err
	}
	ours := have != nil && w.Owns(have)
	switch want, wanted := describe(w.Now()); {
	case !wanted && ours:
		return "", w.removeContainer(dn)
	case !wanted:
		return "", nil
	case ours:
		return dn, w.Session.Modify(dn, want.Changes(have))
	case have != nil:
		return "", ErrNotOurs
	default:
		return dn, w.addEmpty(dn, want)
	}
}

func (w Writer) addEmpty(dn string, container layout.Entry) error {
	err := w.Session.Add(dn, container.Attributes())
	if session.Is(err, ldap.LDAPResultObjectClassViolation) {
		err = w.Session.Add(dn, append(container.Attributes(), ldap.Attribute{Type: member, Vals: []string{placeholder}}))
	}
	return err
}

// removeContainer deletes a company or group. One that can't be deleted, as
// when someone has put an entry below it, is emptied, so that it lets nobody in.
func (w Writer) removeContainer(dn string) error {
	undeleted := w.Session.Delete(dn)
	if undeleted == nil {
		return nil
	}
	keepOnly := func(members ...string) error {
		var request ldap.ModifyRequest
		request.Replace(member, members)
		return w.Session.Modify(dn, request.Changes)
	}
	err := keepOnly()
	if session.Is(err, ldap.LDAPResultObjectClassViolation) {
		err = keepOnly(placeholder)
	}
	if err != nil {
		return fmt.Errorf("delete %s: %w, and its members can't be taken out: %w", dn, undeleted, err)
	}
	return fmt.Errorf("delete %s, which has no members now: %w", dn, undeleted)
}

// shapeGroup returns the group's DN, or "" if it should have no entry.
func (w Writer) shapeGroup(group model.Entry) (dn string, err error) {
	copies, err := w.find(group)
	if err != nil {
		return "", err
	}
	view := w.Now()
	if label, wanted := view.Group(group.Key); wanted {
		name, have, err := w.claimName(view, group.Key, label)
		if err != nil {
			return "", errors.Join(err, w.leaveOldName(group.Key, label, copies))
		}
		if have == nil && len(copies) > 0 {
			have = copies[0]
		}
		copies = slices.DeleteFunc(copies, func(e *ldap.Entry) bool { return e.DN == have.DN })
		if err := w.putGroup(group.Key, name, have); err != nil {
			return "", err
		}
		dn = w.groupDN(name)
	}
	for _, spare := range copies {
		err = cmp.Or(err, w.removeContainer(spare.DN))
	}
	return dn, err
}

// claimName returns the best name that a group can have, and the entry that
// stands there for it, if any. It moves aside a group that has outstayed the
// name, as when two trade theirs.
func (w Writer) claimName(view View, id, label string) (string, *ldap.Entry, error) {
	for _, name := range w.GroupNames(label, id) {
		holder, err := w.Session.Get(w.groupDN(name), anyEntry, w.outline()...)
		if holder == nil {
			return name, nil, err
		}
		if !w.Owns(holder) {
			return "", nil, ErrNotOurs
		}
		other := w.GroupID(holder)
		if other == id || other == "" {
			return name, holder, nil
		}
		otherLabel, wanted := view.Group(other)
		if !wanted {
			return name, nil, w.removeContainer(holder.DN)
		}
		names, held := w.GroupNames(otherLabel, other), w.NameKey(w.Locate(holder.DN).Name)
		if !slices.ContainsFunc(names, func(n string) bool { return w.NameKey(n) == held }) {
			return name, nil, w.putGroup(other, names[len(names)-1], holder)
		}
	}
	return "", nil, errors.New("another group has its name: rename one of them")
}

// leaveOldName moves a group that can't have its new name to the one that is
// its own alone, so that it doesn't keep the access that the old name gives.
func (w Writer) leaveOldName(id, label string, copies []*ldap.Entry) error {
	names := w.GroupNames(label, id)
	if len(copies) == 0 || slices.Contains(names, w.Locate(copies[0].DN).Name) {
		return nil
	}
	return w.putGroup(id, names[len(names)-1], copies[0])
}

// putGroup makes have, or else a new entry, the group of that id and name.
func (w Writer) putGroup(id, name string, have *ldap.Entry) (err error) {
	place, want := layout.Place{Unit: layout.Groups, Name: name}, w.Group(id, name)
	if have == nil {
		return w.addEmpty(w.DN(place), want)
	}
	if w.Locate(have.DN) != place {
		if err := w.Session.Move(have.DN, w.RDN(place), "", true); err != nil {
			return err
		}
	}
	return w.Session.Modify(w.DN(place), want.Changes(have))
}

// removeStray deletes a group of ours that still stands for nothing.
func (w Writer) removeStray(dn string) error {
	w.names.Lock() // a group may be taking it over
	defer w.names.Unlock()
	e, err := w.Session.Get(dn, anyEntry, w.outline()...)
	if e == nil || !w.Owns(e) || w.identify(w.Now(), e).Kind != strayEntry {
		return err
	}
	return w.removeContainer(dn)
}
