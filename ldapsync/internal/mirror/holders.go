package mirror

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
)

// manyMemberships is how many searches it takes to be worth reading every container instead.
const manyMemberships = 10

// A lookup is the question of which of our containers hold a membership.
type lookup struct {
	membership
	answered bool
	holders  []model.Entry
	err      error
}

func (l *lookup) add(container model.Entry) {
	if container.Kind != "" && !slices.Contains(l.holders, container) {
		l.holders = append(l.holders, container)
	}
}

// findHolders answers the lookups. 389 DS tests each term of a filter against
// every member of each group that its index turns up, which in a large group
// takes a good part of a second. So a search names one person, and a batch
// whose searches would overrun their budget reads the containers instead.
func (w Writer) findHolders(lookups []*lookup) {
	open := func() []*lookup {
		return slices.DeleteFunc(slices.Clone(lookups), func(l *lookup) bool { return l.answered || l.dn == l.of.unheld })
	}
	var spent, made atomic.Int64
	rest := open()
	w.each(len(rest), func(i int) {
		if began := time.Now(); !overruns(w.SearchBudget, time.Duration(spent.Load()), int(made.Load()), len(rest)) {
			w.search(rest[i])
			made.Add(1)
			spent.Add(int64(time.Since(began)))
		}
	})
	if rest = open(); len(rest) >= manyMemberships {
		w.readContainers(rest)
	}
	rest = open()
	w.each(len(rest), func(i int) { w.search(rest[i]) })
}

// overruns reports whether all the searches will take longer than the budget,
// going by those made. A tenth of it is spent first, so that one hiccup doesn't decide.
func overruns(budget, spent time.Duration, made, all int) bool {
	return spent >= budget/10 && spent*time.Duration(all) >= budget*time.Duration(made)
}

// ruleOut spares the newcomers among some people a search each. They are in no container
// of ours, unless their entry was deleted behind our back. If it fails, they get their searches.
func (w Writer) ruleOut(people []*person) {
	var newcomers []*person
	var dns []string
	for _, p := range people {
		if p.added {
			newcomers, dns = append(newcomers, p), append(dns, w.Home(p.uid, p.record))
		}
	}
	if dns == nil {
		return
	}
	w.yield()
	if found, err := w.Session.Find("(&("+w.Tags+"=*)"+layout.AnyOf(member, dns...)+")", noAttributes); len(found) == 0 && err == nil {
		for i, p := range newcomers {
			p.unheld = dns[i]
		}
	}
}

func (w Writer) search(l *lookup) {
	var entries []*ldap.Entry
	entries, l.err = w.Session.Find(layout.AnyOf(member, l.dn), "objectClass", "cn", w.Tags)
	l.answered = true
	for _, e := range entries {
		if w.Owns(e) {
			l.add(w.identify(w.Now(), e))
		}
	}
}

// readContainers leaves the lookups unanswered if it can't read them all.
func (w Writer) readContainers(lookups []*lookup) {
	byKey := map[string]*lookup{}
	for _, l := range lookups {
		byKey[layout.Key(l.dn)] = l
	}
	// Asking for the marker would use an index that, if never built, hides containers.
	filter := "(&" + layout.AnyOf("objectClass", w.GroupClass) + "(" + w.Tags + "=*))"
	err := w.Session.Scan(w.Base, filter, []string{"objectClass", "cn", w.Tags, member}, func(page []*ldap.Entry) {
		for _, e := range page {
			if !w.Owns(e) {
				continue
			}
			container := w.identify(w.Now(), e)
			for _, dn := range e.GetEqualFoldAttributeValues(member) {
				if l := byKey[layout.Key(dn)]; l != nil {
					l.add(container)
				}
			}
		}
		w.yield()
	})
	for _, l := range byKey {
		l.answered = err == nil
	}
}
