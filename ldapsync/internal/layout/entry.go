package layout

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/ldapsync/internal/dialect"
)

const objectClass = "objectClass"

// An Entry is what we want of a directory entry, its members aside.
type Entry struct {
	dialect *dialect.Dialect
	// adopted is set if a UserTag that the entry shouldn't have is ours to take off.
	adopted bool
	// managed lists every attribute that we look after. One without values must be absent.
	managed []ldap.Attribute
	// Dropped lists the values that a server would refuse.
	Dropped []dirreport.Dropped
}

func (e *Entry) set(attribute string, values ...string) {
	e.managed = append(e.managed, ldap.Attribute{Type: attribute, Vals: slices.DeleteFunc(slices.Clone(values), func(v string) bool { return v == "" })})
}

func (l Layout) entry() Entry { return Entry{dialect: l.Dialect} }

// Company returns a company's entry.
func (l Layout) Company(slug, name string, domains []string) Entry {
	e := l.container(slug)
	e.set("description", text(name))
	if l.DomainClass != "" {
		if e.set("associatedDomain", domains...); len(domains) > 0 {
			e.managed[0].Vals = append(e.managed[0].Vals, l.DomainClass)
		}
	}
	return e
}

// Committee returns a committee's entry.
func (l Layout) Committee(slug, name string) Entry {
	e := l.container(slug, committeeTag)
	e.set("description", text(name))
	return e
}

// Group returns a group's entry under one of its GroupNames.
func (l Layout) Group(id, name string) Entry { return l.container(name, GroupTag(id)) }

func (l Layout) container(name string, tags ...string) Entry {
	e := l.entry()
	e.set(objectClass, "top", l.GroupClass)
	if e.set(l.Tags, append([]string{l.Marker}, tags...)...); !l.OneName {
		e.set("cn", name)
	}
	return e
}

// Unit returns a unit's entry.
func (l Layout) Unit(u Unit) Entry {
	e := l.entry()
	e.set(objectClass, "top", "organizationalUnit")
	e.set(l.Tags, l.Marker)
	e.set("ou", namedBy(l.UnitDN(u), "ou"))
	return e
}

// Attributes returns what to add the entry with.
func (e Entry) Attributes() []ldap.Attribute {
	return slices.DeleteFunc(slices.Clone(e.managed), func(a ldap.Attribute) bool { return len(a.Vals) == 0 })
}

// As returns the entry as a search would.
func (e Entry) As(dn string) *ldap.Entry {
	have := &ldap.Entry{DN: dn}
	for _, a := range e.Attributes() {
		have.Attributes = append(have.Attributes, ldap.NewEntryAttribute(a.Type, a.Vals))
	}
	return have
}

// Diff returns how have differs in the attributes that we manage. Classes and
// tags that others added are no difference.
func (e Entry) Diff(have *ldap.Entry) (diffs []dirreport.Diff) {
	for _, want := range e.managed {
		values, same := have.GetEqualFoldAttributeValues(want.Type), func(a, b string) bool { return a == b }
		ours := func(string) bool { return true }
		switch want.Type {
		case e.dialect.Tags:
			same = strings.EqualFold
			ours = func(tag string) bool {
				return hasPrefix(tag, MarkerPrefix, groupPrefix, leftPrefix, adoptedPrefix) || e.adopted && hasPrefix(tag, userPrefix) || strings.Contains(tag, "@") && e.manages("mail")
			}
		case objectClass:
			same = strings.EqualFold
			ours = func(class string) bool { return same(class, e.dialect.DomainClass) && e.manages("associatedDomain") }
		}
		diff := dirreport.Diff{Name: want.Type}
		for _, v := range values {
			if ours(v) && !slices.ContainsFunc(want.Vals, func(w string) bool { return same(v, w) }) {
				diff.Removed = append(diff.Removed, v)
			}
		}
		for _, w := range want.Vals {
			if !slices.ContainsFunc(values, func(v string) bool { return same(v, w) }) {
				diff.Added = append(diff.Added, w)
			}
		}
		if len(diff.Removed)+len(diff.Added) > 0 {
			diffs = append(diffs, diff)
		}
	}
	return diffs
}

// Changes returns the modifications that make have what it should be.
func (e Entry) Changes(have *ldap.Entry) []ldap.Change {
	var request ldap.ModifyRequest
	for _, diff := range e.Diff(have) {
		if diff.Name != e.dialect.Tags && diff.Name != objectClass {
			request.Replace(diff.Name, e.managed[e.index(diff.Name)].Vals)
			continue
		}
		// These two are shared with others, whose values stay.
		request.Changes = append(request.Changes, dialect.Exchange(diff.Name, diff.Removed, diff.Added)...)
	}
	return request.Changes
}

// TagChanges returns those of the Changes that are to the tags.
func (e Entry) TagChanges(have *ldap.Entry) []ldap.Change {
	return slices.DeleteFunc(e.Changes(have), func(c ldap.Change) bool { return c.Modification.Type != e.dialect.Tags })
}

func (e Entry) index(attribute string) int {
	return slices.IndexFunc(e.managed, func(a ldap.Attribute) bool { return strings.EqualFold(a.Type, attribute) })
}

func (e Entry) manages(attribute string) bool { return e.index(attribute) >= 0 }
