// Package mirror makes directory entries what they should be. It works by
// state, never by event: it reads an entry, asks what is true now, and writes
// the difference. So any step can be interrupted and repeated.
package mirror

import (
	"cmp"
	"errors"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

// A View is what the directory should hold, at one moment. Companies, groups and
// committees are all containers, and people go by their uid.
type View interface {
	// UID returns the uid for the key of a person's entry, which is a user's id or a uid. It is "" if the username was erased.
	UID(key string) string
	// Person returns false for anyone who is not a member.
	Person(uid string) (layout.Person, bool)
	// Adopted returns the record of the entry that was adopted for a user, member or not, or nil.
	Adopted(uid string) *model.AdoptedEntry
	// AdoptedAt returns the uids of those whose record has a layout.Key as its place.
	AdoptedAt(key string) []string
	// IsAnothers reports whether an id is that of a user who has never had a uid.
	IsAnothers(id, uid string) bool
	// LastAddress returns the one that a former member had, unless it is another's now.
	LastAddress(uid string) string
	// Restored is true while members may have left since the backup that the database came from.
	Restored() bool
	// IsCompany is true of any company's slug, whether or not it should have an entry.
	IsCompany(slug string) bool
	// Erased is true of a person who must not be kept in ou=inactive either.
	Erased(uid string) bool
	// Expired is true if someone who left at that time is no longer to be kept there.
	Expired(left time.Time) bool
	// Time is the moment of the view.
	Time() time.Time
	Company(slug string) (name string, domains []string, ok bool)
	Group(id string) (label string, ok bool)
	Committee(slug string) (name string, ok bool)
	// Containers returns a member's company, groups and committees.
	Containers(uid string) []model.Entry
	// Members yields the uids of the members in a container.
	Members(container model.Entry) iter.Seq[string]
	// Holds reports whether Members would yield uid.
	Holds(container model.Entry, uid string) bool
	// Entries returns every member and container.
	Entries() []model.Entry
}

// A Mirror is what the writers of one process share.
type Mirror struct {
	layout.Layout
	// Now returns the current view, and must be cheap.
	Now func() View
	// SearchBudget is how long a batch may spend on asking who is in which
	// container, before it reads them all instead.
	SearchBudget time.Duration

	writes    inFlight
	lastProof lastProof
	// names is held to add, rename or delete a group, and shared to edit its
	// members: an edit must not land in a group that has just taken the name.
	names sync.RWMutex
}

// A Writer syncs entries over one session. Several may work at once, even on
// the same entry.
type Writer struct {
	*Mirror
	Session *session.Session
	// Workers is how many requests it makes at once.
	Workers int
	// Yield, if set, is called between requests with nothing held, and may block.
	Yield func()
	// OnDrop is told of each value left out of an entry that was written.
	OnDrop func(dirreport.Dropped)
	// OnMove has the view follow an adopted entry to a DN, or with "" forget it.
	OnMove func(record *model.AdoptedEntry, dn string) error
	// OnUnlockable is told when a leaver can't be locked.
	OnUnlockable func(Proof)
	// Drastic lets it take the password, or the entry, of someone who is in
	// ou=inactive already. Without it they fail with ErrExposed, since an
	// upgrade or a slip in the access rules could cost all of them at once.
	Drastic bool
	// Forgets lets it take an adopted entry that it can't find for deleted. Without it the person fails with ErrLost.
	Forgets bool
}

// ErrNotOurs is the failure of an entry whose DN someone else's entry has.
var ErrNotOurs = errors.New("an entry without this installation's marker is in its place: move or delete that one, or give it the marker to hand it over")

// ErrLost is the failure of someone whose adopted entry can't be found. A server hides one that was moved beyond our rights, and it may still bind.
var ErrLost = errors.New(`their adopted entry was deleted, or moved to where we can't lock it: move it back, or if it is gone for good run "memberbridge ldap reconcile --confirm"`)

// Sync makes the entries right, people first, and returns those that failed.
// If the session has ended by then, nothing is known of any.
func (w Writer) Sync(entries []model.Entry) map[model.Entry]error {
	var people []*person
	var containers []model.Entry
	failed := map[model.Entry]error{}
	for _, e := range entries {
		if e.Kind != model.PersonEntry {
			containers = append(containers, e)
		} else if uid, err := w.uidOf(e.Key); err != nil {
			failed[e] = err
		} else if uid != "" {
			people = append(people, &person{key: e.Key, uid: uid})
		}
	}
	w.syncPeople(people)
	errs := make([]error, len(containers))
	w.each(len(containers), func(i int) { errs[i] = w.syncContainer(containers[i]) })

	for _, p := range people {
		if p.err != nil {
			failed[model.Entry{Kind: model.PersonEntry, Key: p.key}] = p.err
		}
	}
	for i, err := range errs {
		if err != nil {
			failed[containers[i]] = err
		}
	}
	return failed
}

// EntryDN returns the DN by which an admin would look for an entry.
func (m *Mirror) EntryDN(e model.Entry) string {
	switch e.Kind {
	case model.PersonEntry:
		if view := m.Now(); view.UID(e.Key) != "" {
			return m.home(view, view.UID(e.Key))
		}
		return layout.AnyOf(m.Tags, layout.UserTag(e.Key)) + " in " + m.Base
	case model.CompanyEntry:
		return m.DN(layout.Place{Unit: layout.Companies, Name: e.Key})
	case model.CommitteeEntry:
		return m.DN(layout.Place{Unit: layout.Committees, Name: e.Key})
	case model.GroupEntry:
		if label, ok := m.Now().Group(e.Key); ok {
			return m.groupDN(m.GroupNames(label, e.Key)[0])
		}
		return layout.AnyOf(m.Tags, layout.GroupTag(e.Key)) + " in " + m.UnitDN(layout.Groups)
	}
	return e.Key
}

// strayEntry is the kind of a group of ours that stands for nothing. Its key is its DN.
const strayEntry model.EntryKind = "stray"

// identify returns what an entry with a marker stands for.
func (m *Mirror) identify(view View, e *ldap.Entry) model.Entry {
	place := m.Locate(e.DN)
	switch {
	case place.Unit == layout.Companies:
		return model.Entry{Kind: model.CompanyEntry, Key: place.Name}
	case place.Unit == layout.Committees && m.IsCommittee(e):
		return model.Entry{Kind: model.CommitteeEntry, Key: place.Name}
	case place.Unit == layout.Groups && m.GroupID(e) != "":
		return model.Entry{Kind: model.GroupEntry, Key: m.GroupID(e)}
	}
	if uid := cmp.Or(m.claimant(view, e), m.standsFor(view, e)); uid != "" {
		return personEntry(view, uid)
	}
	// What has lost its place, as when a unit's DN was changed, still shows whose it is. Anything else was marked by hand.
	_, probe := probeTime(e.GetEqualFoldAttributeValue("cn"))
	if layout.HasClass(e, m.GroupClass) && (m.GroupID(e) != "" || m.IsCommittee(e) || probe || view.IsCompany(model.Fold(e.GetEqualFoldAttributeValue("cn"))) && !m.In(layout.Groups, e.DN)) {
		return model.Entry{Kind: strayEntry, Key: e.DN}
	}
	return model.Entry{}
}

// personEntry returns the entry that a sync takes for a uid.
func personEntry(view View, uid string) model.Entry {
	if view.UID(uid) != uid {
		uid = model.UsernameMark + uid
	}
	return model.Entry{Kind: model.PersonEntry, Key: uid}
}

func (w Writer) each(n int, do func(i int)) {
	var workers sync.WaitGroup
	var taken atomic.Int64
	for range min(n, w.Workers) {
		workers.Go(func() {
			for i := int(taken.Add(1)) - 1; i < n && w.Session.Err() == nil; i = int(taken.Add(1)) - 1 {
				w.yield()
				do(i)
			}
		})
	}
	workers.Wait()
}

func (w Writer) yield() {
	if w.Yield != nil {
		w.Yield()
	}
}

// tries bounds how often a step starts over because the directory had changed under it.
const tries = 5

// errChanged has a step start over.
var errChanged = errors.New("it keeps changing")

// outdated reports whether err means that what we had read no longer holds.
func outdated(err error) bool {
	return errors.Is(err, errChanged) || session.Is(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultEntryAlreadyExists,
		ldap.LDAPResultNoSuchAttribute, ldap.LDAPResultAttributeOrValueExists)
}
