package mirror

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
)

const (
	// probePrefix is the start of the names of the entries that `ldap check` and a reconcile add and delete to try the lock.
	probePrefix = "memberbridge-check-"
	// probeLife is how long a reconcile on any node leaves a probe to whoever made it.
	probeLife = 10 * time.Minute
	// proofLife lets a flood of leavers share a proof.
	proofLife = 10 * time.Second
)

// newProbe returns a name for entries that are made only to try something. They
// carry our marker, so a reconcile removes any that a crash leaves.
func newProbe(now time.Time) string {
	return fmt.Sprintf("%s%d-%s", probePrefix, now.Unix(), strings.ToLower(rand.Text()[:10]))
}

// probeTime reports whether a name is a probe's, and when that was made.
func probeTime(name string) (made time.Time, ok bool) {
	rest, ok := strings.CutPrefix(name, probePrefix)
	if !ok {
		return time.Time{}, false
	}
	digits, _, _ := strings.Cut(rest, "-")
	seconds, _ := strconv.ParseInt(digits, 10, 64) // without a time, it is old
	return time.Unix(seconds, 0), true
}

// A Proof is what binding to probes showed.
type Proof struct {
	// Unlockable is nil if our lock stops a bind and can be taken off again. Otherwise it says what went wrong.
	Unlockable error
	// Unfenced is nil if the server refuses binds in ou=inactive, locked or not. Otherwise it says why that isn't shown.
	Unfenced error
}

// Prove tries what keeps former members from binding. An error is passing trouble, which shows nothing.
func (w Writer) Prove() (Proof, error) {
	w.lastProof.mu.Lock()
	defer w.lastProof.mu.Unlock()
	return w.prove()
}

func (w Writer) prove() (Proof, error) {
	proof := Proof{Unlockable: w.withProbe((*probe).tryLock), Unfenced: w.withProbe((*probe).tryFence)}
	for _, err := range []error{proof.Unlockable, proof.Unfenced} {
		if err != nil && !w.refused(err) {
			return Proof{err, err}, err
		}
	}
	w.lastProof.proof, w.lastProof.url, w.lastProof.at = proof, w.Session.URL(), w.Now().Time()
	return proof, nil
}

// A probe is a person's entry whose password we know.
type probe struct {
	Writer
	id, dn, password string
	// keyless is why it has no password, if it has none.
	keyless error
}

// withProbe adds a probe to ou=people, runs a trial if it can bind there, and deletes it.
func (w Writer) withProbe(trial func(*probe) error) error {
	id := newProbe(w.Now().Time())
	p := &probe{Writer: w, id: id, dn: w.PersonDN(id), password: rand.Text() + "-a7"} // for servers that demand each kind of character
	if err := p.add(); err != nil {
		return fmt.Errorf("add a probe with a password: %w", err)
	}
	defer func() { _ = w.Session.Delete(p.dn) }()
	if err := p.expect(true, "a probe in ou=people can't bind with its password"); err != nil {
		return err
	}
	return trial(p)
}

func (p *probe) add() error {
	entry := p.Person(layout.Person{UID: p.id})
	err := p.addPerson(p.id, entry, p.password)
	if !p.refused(err) || !p.Inherited {
		return err
	}
	// No access rule governs a bind there, so the lock's attribute shows whether there is none.
	p.keyless = fmt.Errorf("add a probe with a password: %w", err)
	return p.addPerson(p.id, entry, "")
}

// expect tries a bind.
func (p *probe) expect(binds bool, otherwise string) (err error) {
	var bound bool
	if p.keyless != nil {
		bound, err = p.seemsUnlocked(p.dn)
	} else {
		bound, err = p.Session.Accepts(p.dn, p.password)
	}
	if err == nil && bound != binds {
		return errors.New(otherwise)
	}
	return err
}

func (p *probe) moveTo(units ...layout.Unit) error {
	for _, unit := range units {
		place := layout.Place{Unit: unit, Name: p.id}
		if err := p.move(p.dn, p.DN(place)); err != nil {
			return fmt.Errorf("move a probe to ou=%s: %w", unit, err)
		}
		p.dn = p.DN(place)
	}
	return nil
}

func (p *probe) tryFence() error {
	if err := p.moveTo(layout.Inactive); err != nil {
		return err
	}
	return p.expect(false, "a probe can bind in ou=inactive")
}

// tryLock goes the way of a member who leaves and returns.
func (p *probe) tryLock() error {
	if p.keyless != nil {
		return p.keyless
	}
	if _, _, err := p.lock(p.dn); err != nil {
		return err
	}
	if err := p.moveTo(layout.Inactive, layout.People); err != nil {
		return err
	}
	if err := p.expect(false, "a probe that was locked can still bind"); err != nil {
		return err
	}
	if err := p.unlock(p.dn, true); err != nil {
		return err
	}
	return p.expect(true, "a probe that was unlocked still can't bind")
}

func (w Writer) seemsUnlocked(dn string) (bool, error) {
	locked := "(" + w.LockAttribute + "=true)"
	if e, err := w.Session.Get(dn, locked, noAttributes); e != nil || err != nil {
		return false, err
	}
	if e, err := w.Session.Get(dn, "(!"+locked+")", noAttributes); e != nil || err != nil {
		return e != nil, err
	}
	return false, w.unreadable()
}

// lastProof is the newest proof.
type lastProof struct {
	mu    sync.Mutex
	proof Proof
	url   string
	at    time.Time
}

func (w Writer) recentProof() (Proof, error) {
	last := &w.lastProof
	last.mu.Lock()
	defer last.mu.Unlock()
	if last.url != w.Session.URL() || w.Now().Time().Sub(last.at) > proofLife {
		if proof, err := w.prove(); err != nil {
			return proof, err
		}
	}
	return last.proof, nil
}
