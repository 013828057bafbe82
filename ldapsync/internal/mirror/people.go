package mirror

import (
	"cmp"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
)

// perSearch is how many people one filter names. On 389 DS its cost grows with the square of that.
const perSearch = 25

// A person is one user's progress through a sync.
type person struct {
	// key is what the sync was asked for by.
	key, uid string
	// copies are our entries with this uid: normally one or none. The one in ou=people is first,
	// and otherwise the one under their uid in ou=inactive.
	// A member's only one is let go once it is right. If they leave after that, their loss reads it again.
	copies []*ldap.Entry
	// record is that of their adopted entry when the copies were read. It is handed once the entry is no longer ours.
	record *model.AdoptedEntry
	handed bool
	// These are the DNs of others' entries: one in the person's place, one with their login, and one with their mail.
	occupant, namesake, twin string
	// formerDNs are where their adopted entry stood before this sync.
	formerDNs []string
	// read is set once copies is known, and present once a member's entry is known to exist.
	read, present bool
	// added is set if this sync made the entry, or made it ours.
	added bool
	// unheld is the DN of an added entry, once it is known that no container of ours holds it.
	unheld string
	err    error
}

func (p *person) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func uids(people []*person) []string {
	all := make([]string, len(people))
	for i, p := range people {
		all[i] = p.uid
	}
	return all
}

// syncPeople writes members' entries, then memberships, then retires leavers'
// entries, so no group names an entry that isn't there. A step that fails
// doesn't stop the later ones: each of them can end access.
func (w Writer) syncPeople(people []*person) {
	// Each worker reads some and then writes them, so the server has writes to do while another reads.
	chunks := slices.Collect(slices.Chunk(people, min(perSearch, 1+len(people)/w.Workers)))
	w.each(len(chunks), func(i int) { w.admitAll(chunks[i]) })
	w.syncMemberships(people)
	w.each(len(people), func(i int) { w.attempt(people[i], w.dismiss) })
}

func (w Writer) admitAll(people []*person) {
	w.writes.await(uids(people))
	err := w.lookUp(people)
	for _, p := range people {
		if p.fail(err); w.Session.Err() != nil {
			return
		}
		w.yield()
		if w.attempt(p, w.admit); p.present && p.err == nil && len(p.copies) == 1 {
			p.copies = nil
		}
	}
	w.ruleOut(people)
}

// Keeps reports whether a former member, or a member, has an entry.
func (w Writer) Keeps(id string) (bool, error) {
	uid, err := w.uidOf(id)
	if uid == "" {
		return false, err
	}
	p := &person{uid: uid}
	err = w.lookUp([]*person{p})
	return len(p.copies) > 0, err
}

// uidOf returns the uid for the key of a person's entry. Only the entry itself still has an erased one. Without an entry, it is "".
func (w Writer) uidOf(key string) (string, error) {
	if uid := w.Now().UID(key); uid != "" {
		return uid, nil
	}
	w.writes.awaitAll() // one of them may be adding the entry
	entries, err := w.Session.Find(w.withUserTag(key), "uid", w.Tags)
	if i := slices.IndexFunc(entries, w.Owns); i >= 0 {
		return w.UID(entries[i]), err
	}
	return "", err
}

// clearName takes out of use the entries of someone else who had a member's username, and whom the database
// lost when it was restored from a backup. The member must not get their password.
func (w Writer) clearName(p *person, view View, user string) error {
	anothers := func(e *ldap.Entry) bool { return cmp.Or(w.UserID(e), user) != user && !w.isRecorded(p.record, e) }
	for _, e := range p.copies {
		if anothers(e) {
			if err := w.dismissCopy(view, p.uid, e, true); err != nil {
				return err
			}
		}
	}
	p.copies = slices.DeleteFunc(p.copies, anothers)
	return nil
}

// attempt runs a step, and again on a fresh read if the entry changed meanwhile.
func (w Writer) attempt(p *person, step func(*person, View) error) {
	if !p.read {
		return
	}
	for try := 1; ; try++ {
		end := w.writes.begin(p.uid)
		err := errChanged
		if view := w.Now(); view.Adopted(p.uid) == p.record {
			err = step(p, view)
		}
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

// noAttributes asks a search for DNs alone (RFC 4511, 4.5.1.8).
const noAttributes = "1.1"
