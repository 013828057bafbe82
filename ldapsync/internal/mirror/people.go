package mirror

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

// perSearch is how many people one filter names. On 389 DS its cost grows with the square of that.
const perSearch = 25

// perWindow is how many people are read before they are written, which bounds the members' entries in memory.
const perWindow = 20 * perSearch

// A person is one user's progress through a sync.
type person struct {
	id string
	// copies are our entries with this uid: normally one or none. The one in ou=people is first.
	// A member's only one is let go once it is right. If they leave after that, their loss reads it again.
	copies []*ldap.Entry
	// blocked is set when someone else's entry has the person's DN.
	blocked bool
	// read is set once copies is known, and present once a member's entry is known to exist.
	read, present bool
	// added is set if this sync made the entry.
	added bool
	err   error
}

func (p *person) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func ids(people []*person) []string {
	all := make([]string, len(people))
	for i, p := range people {
		all[i] = p.id
	}
	return all
}

// syncPeople writes members' entries, then memberships, then removes leavers'
// entries, so no group names an entry that isn't there. A step that fails
// doesn't stop the later ones: each of them can end access.
func (w Writer) syncPeople(people []*person) {
	for window := range slices.Chunk(people, perWindow) {
		w.admitAll(window)
	}
	w.syncMemberships(people)
	w.each(len(people), func(i int) { w.attempt(people[i], w.dismiss) })
}

func (w Writer) admitAll(people []*person) {
	chunks := slices.Collect(slices.Chunk(people, perSearch))
	w.each(len(chunks), func(i int) {
		w.writes.await(ids(chunks[i]))
		if err := w.lookUp(chunks[i]); err != nil {
			for _, p := range chunks[i] {
				p.fail(err)
			}
		}
	})
	w.each(len(people), func(i int) { w.attempt(people[i], w.admit) })
	for _, p := range people {
		if p.present && p.err == nil && len(p.copies) == 1 {
			p.copies = nil
		}
	}
}

func (w Writer) lookUp(people []*person) error {
	entries, err := w.Session.Find(layout.AnyOf("uid", ids(people)...), "*")
	if err != nil {
		return err
	}
	byID := map[string][]*ldap.Entry{}
	for _, e := range entries {
		id := w.PersonID(e)
		byID[id] = append(byID[id], e)
	}
	for _, p := range people {
		if len(byID[p.id]) == 0 {
			if byID[p.id], err = w.overlooked(p); err != nil {
				return err
			}
		}
		p.read, p.copies, p.blocked = true, nil, false
		for _, e := range byID[p.id] {
			switch inPlace := w.Locate(e.DN).Unit == layout.People; {
			case !w.Owns(e):
				p.blocked = p.blocked || inPlace
			case inPlace:
				p.copies = slices.Insert(p.copies, 0, e)
			default:
				p.copies = append(p.copies, e)
			}
		}
	}
	return nil
}

// overlooked asks by DN for someone whom a search didn't find. With an index
// that was never built, a server answers that search with success and nothing.
func (w Writer) overlooked(p *person) ([]*ldap.Entry, error) {
	if _, ok := w.Now().Person(p.id); ok && !p.read {
		return nil, nil // likely a joiner; if not, the add fails and we are asked again
	}
	e, err := w.Session.Get(w.PersonDN(p.id), anyEntry, "*")
	if e == nil {
		return nil, err
	}
	return []*ldap.Entry{e}, nil
}

// attempt runs a step, and again on a fresh read if the entry changed meanwhile.
func (w Writer) attempt(p *person, step func(*person, View) error) {
	if !p.read {
		return
	}
	for try := 1; ; try++ {
		end := w.writes.begin(p.id)
		err := step(p, w.Now())
		end()
		if outdated(err) && try < tries {
			if err = w.lookUp([]*person{p}); err == nil {
				continue
			}
		}
		p.fail(err)
		return
	}
}

// admit gives a member their entry, bringing it back from wherever it is.
func (w Writer) admit(p *person, view View) (err error) {
	member, ok := view.Person(p.id)
	if !ok {
		return nil
	}
	if p.blocked {
		return ErrNotOurs
	}
	want, home := w.Person(member), layout.Place{Unit: layout.People, Name: p.id}
	if len(p.copies) == 0 {
		err = w.Session.Add(w.DN(home), want.Attributes())
		p.present, p.added = err == nil, err == nil
	} else if err = w.move(p.copies[0], home); err == nil {
		p.present = true
		err = w.Session.Modify(w.DN(home), want.Changes(p.copies[0]))
	}
	if err == nil {
		for _, dropped := range want.Dropped {
			w.OnDrop(dropped)
		}
	}
	return err
}

func (w Writer) move(e *ldap.Entry, to layout.Place) error {
	if w.Locate(e.DN) == to {
		return nil
	}
	return w.Session.Move(e.DN, to.RDN(), w.UnitDN(to.Unit), false)
}

// dismiss takes away a leaver's entry, and any spare copies of a member's.
func (w Writer) dismiss(p *person, view View) (err error) {
	copies := p.copies
	if _, ok := view.Person(p.id); ok {
		copies = copies[min(1, len(copies)):]
	} else if p.blocked {
		err = ErrNotOurs
	}
	for _, e := range copies {
		if view.Erased(p.id) {
			undeleted := w.Session.Delete(e.DN)
			if undeleted == nil {
				continue
			}
			err = fmt.Errorf("erase %s: %w", e.DN, undeleted) // but end its access all the same
		}
		err = cmp.Or(err, w.retire(p.id, e))
	}
	return err
}

// retire deletes an entry, unless that would destroy what someone else put in
// or below it. Then it goes to ou=inactive, stripped of what we manage. It is
// stripped too if the server refuses to delete it.
func (w Writer) retire(id string, e *ldap.Entry) error {
	parked := layout.Place{Unit: layout.Inactive, Name: id}
	var undeleted error
	if w.Locate(e.DN) != parked {
		var deleted bool
		if deleted, undeleted = w.deleteIfAllOurs(e); deleted {
			return nil
		}
	}
	// Stripping or moving it ends most access, so neither waits on the other.
	stripped := w.Session.Modify(e.DN, w.Former(id).Changes(e))
	if undeleted != nil {
		return undeleted // it stays in place, since nothing is deleted from ou=inactive
	}
	if err := w.move(e, parked); err != nil {
		return errors.Join(fmt.Errorf("move to ou=%s: %w", layout.Inactive, err), stripped)
	}
	return stripped
}

func (w Writer) deleteIfAllOurs(e *ldap.Entry) (bool, error) {
	// Read again, since e may be as old as its batch.
	e, err := w.withoutPassword(e.DN)
	if e == nil || w.Former("").HoldsMore(e) {
		return false, err
	}
	err = w.Session.Delete(e.DN)
	if session.Is(err, ldap.LDAPResultNotAllowedOnNonLeaf) {
		return false, nil
	}
	return err == nil, err
}

// withoutPassword returns an entry only if the server says that it has none. We
// can't read passwords, and an account that may not even search them matches neither way.
func (w Writer) withoutPassword(dn string) (*ldap.Entry, error) {
	return w.Session.Get(dn, "(!(userPassword=*))", "*")
}

// noAttributes asks a search for DNs alone (RFC 4511, 4.5.1.8).
const noAttributes = "1.1"
