package mirror

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

// dismiss takes a leaver's entries out of use, and any spare copies of a member's.
func (w Writer) dismiss(p *person, view View) (err error) {
	if p.present && len(p.copies) == 0 && p.twin == "" && p.occupant == "" { // as most are, and member or not there is nothing to do
		return nil
	}
	_, member := view.Person(p.uid)
	if other := cmp.Or(p.twin, p.occupant); !member && other != "" {
		err = fmt.Errorf(`they have left, but %s isn't ours and may still let them in: adopt it with "memberbridge ldap adopt --entry", which locks it, or lock or delete it yourself`, other)
	}
	// Spares go first, since one may have the name in ou=inactive that the first copy needs.
	for i, e := range slices.Backward(p.copies) {
		spare := i > 0 || p.handed
		if member && !spare {
			break
		}
		err = cmp.Or(err, w.dismissCopy(view, p.uid, e, spare))
	}
	switch has := w.hasOwn(p); {
	case member, p.record == nil, p.handed, err != nil:
	case p.present: // they were a member a moment ago, so their copy has been let go, and is not gone
	case !has && !w.Forgets:
		return ErrLost
	case !has || w.forgotten(view, p.uid, p.copies[0]):
		return w.OnMove(p.record, "")
	}
	return err
}

// dismissCopy deletes an entry that must not be kept, and retires any other.
func (w Writer) dismissCopy(view View, uid string, e *ldap.Entry, spare bool) (err error) {
	if w.forgotten(view, uid, e) {
		undeleted := w.Session.Delete(e.DN)
		if undeleted == nil {
			return nil
		}
		err = fmt.Errorf("delete %s: %w", e.DN, undeleted) // but end its access all the same
	}
	return cmp.Or(err, w.retire(view, uid, e, spare))
}

// forgotten reports whether an entry that is not a member's must not be kept either.
func (m *Mirror) forgotten(view View, uid string, e *ldap.Entry) bool {
	_, probe := probeTime(uid)
	left, dated := m.Left(e)
	return view.Erased(uid) || probe || dated && m.Parked(e.DN) && view.Expired(left.AddDate(0, 0, 1))
}

// former returns what an entry should hold once it is out of use.
func (m *Mirror) former(view View, uid string, e *ldap.Entry, needsMail bool) layout.Entry {
	left, dated := m.Left(e)
	if !dated || !m.Parked(e.DN) {
		left = view.Time()
	}
	switch record := view.Adopted(uid); {
	case m.isRecorded(record, e):
		return m.FormerAdopted(uid, record.User, left, e, needsMail)
	case m.WasAdopted(e):
		return m.FormerAdopted(uid, "", left, e, needsMail)
	}
	return m.Former(uid, left)
}

// strip takes out of a former member's entry what could find or admit them.
func (w Writer) strip(view View, uid string, e *ldap.Entry, locked bool) error {
	modify := func(needsMail bool) error {
		return w.Session.Modify(e.DN, append(w.former(view, uid, e, needsMail).Changes(e), w.Tag(e, locked || w.Tagged(e))...))
	}
	err := modify(false)
	switch {
	case session.Is(err, ldap.LDAPResultNamingViolation, ldap.LDAPResultNotAllowedOnRDN) && !w.Parked(e.DN):
		// It is named by its mail, until it has moved. The tags must not wait for that, or nothing would show whose it is.
		return cmp.Or(w.Session.Modify(e.DN, append(w.former(view, uid, e, false).TagChanges(e), w.Tag(e, locked || w.Tagged(e))...)), errChanged)
	case session.Is(err, ldap.LDAPResultObjectClassViolation):
		return modify(true)
	}
	return err
}

// retire locks an entry, strips it of what we manage, and moves it to
// ou=inactive. Each of these ends some access, so a refusal of one stops no
// other. The lock is first, since a crash after it leaves nobody able to bind.
//
// What may have a password and can't be locked is kept only where a probe shows
// that the server refuses binds. Passing trouble decides nothing, and is retried.
func (w Writer) retire(view View, uid string, e *ldap.Entry, spare bool) error {
	held, open, unlocked := w.lock(e.DN)
	if outdated(unlocked) {
		return unlocked
	}
	stripped := w.strip(view, uid, e, held)
	if unlocked == nil {
		return errors.Join(w.park(uid, e, spare), stripped)
	}

	refusal := fmt.Errorf("it can't be locked, so it may still bind: %w", unlocked)
	proof, trouble := w.recentProof()
	if trouble != nil {
		return errors.Join(refusal, trouble, stripped)
	}
	if proof.Unfenced == nil {
		moved := w.park(uid, e, spare)
		if moved == nil && proof.Unlockable != nil && len(open) > 0 {
			w.OnUnlockable(proof)
			return stripped
		}
		if !w.refused(moved) || w.Parked(e.DN) {
			return errors.Join(moved, refusal, stripped)
		}
	}
	if len(open) == 0 {
		return errors.Join(refusal, stripped) // it stays, to be tried again as a new leaver
	}
	w.OnUnlockable(Proof{Unlockable: cmp.Or(proof.Unlockable, unlocked), Unfenced: cmp.Or(proof.Unfenced, errNotMoved)})
	if w.Parked(e.DN) && !w.Drastic {
		return fmt.Errorf("%w: %w", ErrExposed, unlocked)
	}
	var failed error
	for _, dn := range open {
		deleted, err := w.shutOut(dn)
		if deleted && dn == e.DN {
			return nil
		}
		failed = cmp.Or(failed, err)
	}
	if failed != nil {
		return errors.Join(refusal, failed, stripped)
	}
	return errors.Join(w.park(uid, e, spare), stripped)
}

// ErrExposed is the failure of a former member whom only a Drastic writer would shut out.
var ErrExposed = errors.New("it can't be locked, and may still bind in ou=inactive")

var errNotMoved = errors.New("a leaver can't be moved there")

// shutOut removes an entry's password, or failing that the entry, with those below it.
func (w Writer) shutOut(dn string) (deleted bool, err error) {
	if err := w.Session.Modify(dn, w.DropPassword()); !w.refused(err) {
		return false, err
	}
	family, err := w.family(dn)
	for _, e := range slices.Backward(family) {
		err = cmp.Or(err, w.Session.Delete(e.DN))
	}
	return err == nil, err
}

// park moves an entry to its place in ou=inactive.
func (w Writer) park(uid string, e *ldap.Entry, spare bool) error {
	var moved error
	if !spare {
		moved = w.move(e.DN, w.DN(layout.Place{Unit: layout.Inactive, Name: uid}))
	} else if !w.Spare(e.DN) {
		moved = w.moveAside(uid, e)
	}
	if moved != nil {
		moved = fmt.Errorf("move to ou=%s: %w", layout.Inactive, moved)
	}
	return moved
}

// moveAside gives a person's second entry, as a restore of the directory can leave, a name of its own in ou=inactive.
func (w Writer) moveAside(uid string, e *ldap.Entry) error {
	if w.Aside != nil {
		if err := w.Session.Modify(e.DN, w.Aside(uid)); err != nil {
			return err
		}
	}
	return w.move(e.DN, w.SpareRDN(rand.Text()[:10])+","+w.UnitDN(layout.Inactive))
}
