package mirror

import (
	"slices"
	"strings"
	"unicode"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
	"github.com/memberbridge/memberbridge/policy"
)

// lookUp reads what the directory has of some people.
func (w Writer) lookUp(people []*person) error {
	view := w.Now()
	entries, err := w.Session.Find(w.WithLogins(uids(people)...), w.PersonAttributes()...)
	if err != nil {
		return err
	}
	owners, logins := make([]string, len(entries)), make([][]string, len(entries))
	for i, e := range entries {
		owners[i], logins[i] = w.whose(view, e), w.loginsOf(e)
	}
	for _, p := range people {
		again := p.read
		p.read, p.record, p.copies, p.handed, p.occupant, p.namesake, p.twin = false, view.Adopted(p.uid), nil, false, "", "", ""
		own := w.Logins(p.uid)
		for i, e := range entries {
			if owners[i] == p.uid || overlap(logins[i], own) {
				w.sortIn(p, e, owners[i])
			}
		}
		// A member without an entry is likely a joiner. If not, the add fails and we are asked again.
		if !w.hasOwn(p) && !p.handed && (again || p.record != nil || !isMember(view, p.uid)) {
			if err := w.lookFurther(view, p); err != nil {
				return err
			}
		}
		slices.SortStableFunc(p.copies, func(a, b *ldap.Entry) int { return w.rank(p, b) - w.rank(p, a) })
		if p.record != nil && p.record.HandedBack && !w.hasOwn(p) {
			p.handed = true // wherever its admins have put it since
		}
	}
	if err := w.findTwins(view, people); err != nil {
		return err
	}
	for _, p := range people {
		p.read = true
	}
	return nil
}

func isMember(view View, uid string) bool {
	_, member := view.Person(uid)
	return member
}

// hasOwn reports whether a person's own entry is among their copies. Once one was adopted for them, no other is.
func (m *Mirror) hasOwn(p *person) bool {
	return slices.ContainsFunc(p.copies, func(e *ldap.Entry) bool { return p.record == nil || m.rank(p, e) >= likeRecorded })
}

// sortIn notes what an entry that was found for a person is to them.
func (w Writer) sortIn(p *person, e *ldap.Entry, owner string) {
	switch {
	case owner == p.uid:
		if !slices.ContainsFunc(p.copies, func(known *ldap.Entry) bool { return known.DN == e.DN }) {
			p.copies = append(p.copies, e)
		}
	case w.isRecorded(p.record, e) && p.record.HandedBack:
		p.handed = true
	case p.record == nil && sameDN(e.DN, w.PersonDN(p.uid)):
		p.occupant = e.DN
	case w.LoginOf(e) != "" && slices.Contains(w.Logins(p.uid), model.Fold(w.LoginOf(e))) && (w.Aside != nil || w.In(layout.People, e.DN)):
		p.namesake = e.DN
	}
}

// lookFurther asks by DN for someone whom a search didn't find. With an index that was never built, a server
// answers that search with success and nothing. An adopted entry may also have been given another name.
func (w Writer) lookFurther(view View, p *person) error {
	for _, dn := range []string{w.home(view, p.uid), w.DN(layout.Place{Unit: layout.Inactive, Name: p.uid})} {
		e, err := w.Session.Get(dn, anyEntry, w.PersonAttributes()...)
		if err != nil {
			return err
		}
		if e != nil {
			w.sortIn(p, e, w.whose(view, e))
		}
	}
	if p.record == nil || w.hasOwn(p) {
		return nil
	}
	entries, err := w.Session.Find(w.withUserTag(p.record.User), w.PersonAttributes()...)
	for _, e := range entries {
		w.sortIn(p, e, w.whose(view, e))
	}
	return err
}

func (m *Mirror) withUserTag(id string) string { return layout.AnyOf(m.Tags, layout.UserTag(id)) }

// likeRecorded is the rank of an adopted entry that has another id now, as after a reload of the directory.
const likeRecorded = 4

// rank is highest for the copy that is the person's own.
func (m *Mirror) rank(p *person, e *ldap.Entry) int {
	switch unit := m.Locate(e.DN).Unit; {
	case m.isRecorded(p.record, e):
		return likeRecorded + 1
	case p.record != nil && m.WasAdopted(e) && !m.Spare(e.DN):
		return likeRecorded
	case unit == layout.People:
		return 3
	case unit == layout.Inactive:
		return 2
	case !m.Spare(e.DN):
		return 1
	}
	return 0
}

// findTwins looks among others' entries for the address of each member who is about to get it, and of each leaver.
// Two entries with one mail would shut both out of a service that finds people by it. And a leaver's could still bind.
func (w Writer) findTwins(view View, people []*person) error {
	sought, members := map[policy.Address]*person{}, map[*person]bool{}
	var addresses []string
	for _, p := range people {
		person, member := view.Person(p.uid)
		address := person.Address
		switch {
		case member && (p.handed || len(p.copies) > 0 && slices.Contains(w.Record(p.copies[0]).Own.Addresses(), policy.Address(address))):
			continue
		case !member:
			address = view.LastAddress(p.uid)
		}
		if address != "" && !strings.ContainsFunc(address, func(r rune) bool { return r > unicode.MaxASCII }) {
			sought[policy.Address(address)], members[p], addresses = p, member, append(addresses, address)
		}
	}
	if addresses == nil {
		return nil
	}
	entries, err := w.Session.FindAt(w.UnitDN(layout.People), layout.AnyOf(layout.Mail, addresses...), w.surveyAttributes()...)
	for _, e := range entries {
		if w.whose(view, e) != "" || !isPerson(e) || w.belowOurs(view, layout.Key(e.DN)) {
			continue
		}
		for _, a := range w.Record(e).Own.Addresses() {
			if p := sought[a]; p != nil && (members[p] || w.Barred(e, view.Time()) == "") {
				p.twin = e.DN
			}
		}
	}
	return err
}
