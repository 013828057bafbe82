package mirror

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/dialect"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
)

// maxValues is how many values of one attribute a difference shows.
const maxValues = 10

// A Difference is an entry that a Sync would change.
type Difference struct {
	model.Entry
	dirreport.Change
	// Due is set for a removal that no wrong database would ask for: an
	// erasure, the end of the retention period, or a probe that was left behind.
	Due bool
}

// IsStray reports whether the entry stands for no person, company or group.
func (d Difference) IsStray() bool { return d.Kind == strayEntry }

// A Comparison is the whole directory set against the view.
type Comparison struct {
	// Read counts our entries, and Live those of them outside ou=inactive.
	Read, Live  int
	Differences []Difference
	Dropped     []dirreport.Dropped
	// Hidden lists the former members who may have a password that we can't read, and so can't lock.
	// They are differences unless the server refuses binds in ou=inactive.
	Hidden []Difference
	// Departed has the ids of the members whose entries are all out of use, and Missing of those who have none.
	Departed, Missing []string
	// LeftOn has, by the uids of those who aren't members, the day on which their entries were taken out of use.
	LeftOn map[string]time.Time
	// Unowned has the entries with a marker that aren't ours all the same.
	Unowned []*ldap.Entry
}

type comparer struct {
	*Mirror
	Comparison
	seen map[model.Entry]bool
	// inUse says of each member who has an entry whether one of them is in use.
	inUse map[string]bool
	// formers holds the former members by the Top of their DN, unless they differ.
	formers map[string]model.Entry
	// bare holds the DNs, theirs and below them, that showed no password.
	bare map[string]bool
	// groupNames holds the NameKey of each group read. renames holds, by that
	// of the name they would rather have, the groups under their second name.
	groupNames map[string]bool
	renames    map[string]Difference
}

// The units are our oldest entries, so an index that lacks any of ours lacks them.
func (m *Mirror) errUnindexed() error {
	return fmt.Errorf("a search for the marker misses OUs that have it: if %s was indexed lately, rebuild that index", m.Tags)
}

// Compare reads every entry that has our marker or one of the tree's others.
// After an error the comparison covers only what was read, and is no ground
// for a change.
func (w Writer) Compare(tree Tree, progress func(done, total int)) (Comparison, error) {
	c := comparer{
		Mirror: w.Mirror, Comparison: Comparison{LeftOn: map[string]time.Time{}}, inUse: map[string]bool{},
		seen: map[model.Entry]bool{}, formers: map[string]model.Entry{}, bare: map[string]bool{},
		groupNames: map[string]bool{}, renames: map[string]Difference{},
	}
	expected, units := w.Now().Entries(), 0
	err := w.Session.Scan(w.Base, layout.AnyOf(w.Tags, append(slices.Clone(tree.Others), w.Marker)...), append(w.PersonAttributes(), member, "description", "associatedDomain"), func(page []*ldap.Entry) {
		view := w.Now() // or whoever joins during a long read would seem a stray
		for _, e := range page {
			if isUnit(e) {
				units++
			} else {
				c.entry(view, e)
			}
		}
		progress(c.Read, len(expected))
		w.yield()
	})
	if err == nil && units < tree.marked {
		err = w.errUnindexed()
	}
	if err == nil && len(c.formers) > 0 {
		err = c.compareLogins(w)
	}
	if err != nil {
		return c.Comparison, err
	}
	for name, rename := range c.renames {
		if !c.groupNames[name] {
			c.Differences = append(c.Differences, rename)
		}
	}
	view := w.Now()
	for _, entry := range expected {
		if p, ok := view.Person(entry.Key); ok && entry.Kind == model.PersonEntry {
			if inUse, has := c.inUse[p.UID]; !has {
				c.Missing = append(c.Missing, p.User)
			} else if !inUse {
				c.Departed = append(c.Departed, p.User)
			}
		}
		if c.seen[entry] {
			continue
		}
		if want, label, ok := c.wanted(view, entry, &ldap.Entry{}); ok {
			c.Dropped = append(c.Dropped, want.Dropped...)
			c.differ(entry, dirreport.Add, c.EntryDN(entry), label)
		}
	}
	return c.Comparison, nil
}

// wanted returns what an entry should hold under its best name, and what people call it.
func (c *comparer) wanted(view View, entry model.Entry, have *ldap.Entry) (_ layout.Entry, label string, ok bool) {
	switch entry.Kind {
	case model.PersonEntry:
		p, ok := view.Person(view.UID(entry.Key))
		return c.Member(p, have), p.Address, ok
	case model.CompanyEntry:
		name, domains, ok := view.Company(entry.Key)
		return c.Company(entry.Key, name, domains), name, ok
	case model.CommitteeEntry:
		name, ok := view.Committee(entry.Key)
		return c.Committee(entry.Key, name), name, ok
	case model.GroupEntry:
		label, ok := view.Group(entry.Key)
		return c.Group(entry.Key, c.GroupNames(label, entry.Key)[0]), "", ok
	}
	return layout.Entry{}, "", false
}

func (c *comparer) entry(view View, e *ldap.Entry) {
	entry, place := c.identify(view, e), c.Locate(e.DN)
	if entry.Kind == "" {
		c.Unowned = append(c.Unowned, e)
		return
	}
	var uid string
	person := entry.Kind == model.PersonEntry
	if person {
		uid = view.UID(entry.Key)
	}
	if made, ok := probeTime(uid); ok && view.Time().Sub(made) < probeLife {
		return
	}
	want, label, wanted := c.wanted(view, entry, e)
	parked, home := person && c.Parked(e.DN), c.home(view, uid)
	c.Read++
	if !parked {
		c.Live++
	}
	if person && wanted {
		c.inUse[uid] = c.inUse[uid] || !c.isOutOfUse(e)
	} else if tagged := view.UID(c.UserID(e)); person && c.WasAdopted(e) && c.isOutOfUse(e) && !c.inUse[tagged] {
		c.inUse[tagged] = false // the backup is from before the adoption gave them this name
	}
	if person && !wanted && !c.Spare(e.DN) {
		if day, left := c.Left(e); left {
			c.LeftOn[cmp.Or(view.UID(c.UserID(e)), uid)] = day
		}
	}
	spare := c.seen[entry] && (!person || !sameDN(e.DN, home)) || parked && c.Spare(e.DN)
	if !wanted || spare {
		due := person && c.forgotten(view, uid, e)
		if parked && !due {
			c.compareFormer(view, entry, e)
		} else {
			c.Differences = append(c.Differences, Difference{entry, dirreport.Change{Action: dirreport.Remove, DN: e.DN, Label: e.GetEqualFoldAttributeValue("mail")}, due})
		}
		return
	}
	c.seen[entry] = true

	var diffs []dirreport.Diff
	if person {
		c.Dropped = append(c.Dropped, want.Dropped...)
		if view.Adopted(uid) != nil && c.In(layout.People, e.DN) && !sameDN(e.DN, home) { // it stays, and our groups follow it
			diffs = append(diffs, moved(home, e.DN))
		} else if !sameDN(e.DN, home) {
			diffs = append(diffs, moved(e.DN, home))
		}
		if c.Tagged(e) || c.Off(e) != nil {
			diffs = append(diffs, dirreport.Diff{Name: lockDiff, Removed: []string{"locked"}})
		}
		c.update(entry, e, label, append(diffs, want.Diff(e)...))
		return
	}
	if entry.Kind == model.GroupEntry {
		label, _ := view.Group(entry.Key)
		names := c.GroupNames(label, entry.Key)
		c.groupNames[c.NameKey(place.Name)] = true
		if at := slices.Index(names, place.Name); at < 0 {
			diffs = append(diffs, moved(e.DN, c.groupDN(names[0])))
		} else if at > 0 {
			want = c.Group(entry.Key, place.Name)
			c.renames[c.NameKey(names[0])] = Difference{Entry: entry, Change: dirreport.Change{
				Action: dirreport.Update, DN: e.DN, Attributes: []dirreport.Diff{moved(e.DN, c.groupDN(names[0]))},
			}}
		}
	}
	diffs = append(diffs, want.Diff(e)...)
	if extra, missing := c.wrongMemberships(view, entry, e.GetEqualFoldAttributeValues(member)); len(extra)+len(missing) > 0 {
		diffs = append(diffs, dirreport.Diff{Name: member, Removed: someDNs(extra), Added: someDNs(missing),
			More: max(0, len(extra)-maxValues) + max(0, len(missing)-maxValues)})
	}
	c.update(entry, e, label, diffs)
}

// lockDiff stands for the attributes that lock an entry, since a report must not show a password.
const lockDiff = "lock"

var lockMissing = dirreport.Diff{Name: lockDiff, Added: []string{"locked"}}

func (c *comparer) compareFormer(view View, entry model.Entry, e *ldap.Entry) {
	diffs := c.former(view, view.UID(entry.Key), e, false).Diff(e)
	if c.On(e) != nil {
		diffs = append(diffs, lockMissing)
	}
	if c.update(entry, e, "", diffs); len(diffs) == 0 {
		c.formers[c.Top(e.DN)] = entry
		if !dialect.Shows(e, c.LockAttribute) {
			c.bare[e.DN] = true
		}
	}
}

// compareLogins looks for what else can bind as a former member: an entry below theirs, or a password that we can't read.
func (c *comparer) compareLogins(w Writer) error {
	inactive, open := w.UnitDN(layout.Inactive), map[string]bool{}
	err := w.Session.Scan(inactive, "(!"+layout.AnyOf(c.Tags, w.Marker)+")", c.LockAttributes, func(page []*ldap.Entry) {
		for _, e := range page {
			if _, ours := c.formers[c.Top(e.DN)]; !ours {
				continue
			}
			if open[e.DN] = c.On(e) != nil; !dialect.Shows(e, c.LockAttribute) {
				c.bare[e.DN] = true
			}
		}
	})
	if err == nil && len(c.bare) > 0 {
		err = w.Session.Scan(inactive, lacks(w.Credential), []string{noAttributes}, func(page []*ldap.Entry) {
			for _, e := range page {
				delete(c.bare, e.DN)
				delete(open, e.DN)
			}
			w.yield()
		})
	}
	unlocked := func(dn string) Difference {
		return Difference{Entry: c.formers[c.Top(dn)], Change: dirreport.Change{Action: dirreport.Update, DN: dn, Attributes: []dirreport.Diff{lockMissing}}}
	}
	for dn := range open {
		if open[dn] {
			c.Differences = append(c.Differences, unlocked(dn))
		}
	}
	for dn := range c.bare {
		if !open[dn] {
			c.Hidden = append(c.Hidden, unlocked(dn))
		}
	}
	return err
}

func (c *comparer) update(entry model.Entry, e *ldap.Entry, label string, diffs []dirreport.Diff) {
	if len(diffs) > 0 {
		c.differ(entry, dirreport.Update, e.DN, label, diffs...)
	}
}

func (c *comparer) differ(entry model.Entry, action dirreport.Action, dn, label string, diffs ...dirreport.Diff) {
	c.Differences = append(c.Differences, Difference{Entry: entry, Change: dirreport.Change{Action: action, DN: dn, Label: label, Attributes: diffs}})
}

func moved(from, to string) dirreport.Diff {
	return dirreport.Diff{Name: "dn", Removed: []string{from}, Added: []string{to}}
}

func someDNs(memberships []membership) (dns []string) {
	for _, s := range memberships[:min(len(memberships), maxValues)] {
		dns = append(dns, s.dn)
	}
	return dns
}
