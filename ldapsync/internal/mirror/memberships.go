package mirror

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/session"
)

const (
	member = "member"
	// placeholder is the one member of an empty group on OpenLDAP, which demands one. It is outside every base, so nobody can have it.
	//
	// Unlike the empty DN, clients can parse it. Keycloak writes the same for this purpose.
	placeholder = "cn=empty-membership-placeholder"
	// perModify keeps one change short even where the server maintains memberOf.
	perModify = 500
	// maxSplits bounds the search for refused memberships in a container that refuses all.
	maxSplits = 32
)

// A membership is a value of member that may have to be added or deleted.
type membership struct {
	dn string
	// uid is empty when dn is no person's home, and so never belongs.
	uid  string
	held bool
	// of is the person whose sync depends on the membership, if any.
	of *person
}

// syncMemberships settles people's places in companies and groups, with one
// change to each container however many of them it concerns.
func (w Writer) syncMemberships(people []*person) {
	all := w.planMemberships(people)
	containers := slices.Collect(maps.Keys(all))
	errs, unsettled := make([]error, len(containers)), make([][]membership, len(containers))
	w.each(len(containers), func(i int) {
		if unsettled[i], errs[i] = w.settle(containers[i], all[containers[i]]); errors.Is(errs[i], errMisshapen) {
			errs[i] = w.syncContainer(containers[i]) // which settles every membership
		}
	})
	for i, container := range containers {
		if errs[i] != nil {
			err := fmt.Errorf("membership of %s: %w", w.EntryDN(container), errs[i])
			for _, s := range unsettled[i] {
				s.of.fail(err)
			}
		}
	}
}

// planMemberships returns the memberships of people that are not as they should be.
func (w Writer) planMemberships(people []*person) map[model.Entry][]membership {
	var lookups []*lookup
	view := w.Now()
	for _, p := range people {
		home := w.home(view, p.uid)
		// With referential integrity, memberships follow an entry that is moved.
		elsewhere := p.formerDNs
		for i, e := range p.copies {
			if i > 0 || !p.present {
				elsewhere = append(elsewhere, e.DN)
			}
		}
		if w.at(view, home) == p.uid {
			lookups = append(lookups, &lookup{membership: membership{dn: home, uid: p.uid, of: p}})
		}
		for i, dn := range elsewhere {
			if _, isMembers := view.Person(w.at(view, dn)); !sameDN(dn, home) && !isMembers && !slices.Contains(elsewhere[:i], dn) {
				lookups = append(lookups, &lookup{membership: membership{dn: dn, of: p}})
			}
		}
	}
	w.findHolders(lookups)
	view = w.Now()
	plan := map[model.Entry][]membership{}
	for _, l := range lookups {
		l.of.fail(l.err)
		wanted := view.Containers(l.uid)
		for _, container := range wanted {
			if l.of.present && !slices.Contains(l.holders, container) {
				plan[container] = append(plan[container], l.membership)
			}
		}
		l.held = true
		for _, container := range l.holders {
			if !slices.Contains(wanted, container) {
				plan[container] = append(plan[container], l.membership)
			}
		}
	}
	return plan
}

var errMisshapen = errors.New("a search doesn't find exactly one entry for it: if the marker's attribute was indexed lately, rebuild that index")

// settle adds or deletes each membership, as the view of that moment says, and
// returns those that it couldn't. One refused value fails a whole change, so a
// change that is refused is tried again in halves.
func (w Writer) settle(container model.Entry, memberships []membership) (unsettled []membership, first error) {
	chunks, splits := slices.Collect(slices.Chunk(memberships, perModify)), 0
	for i := 0; i < len(chunks); i++ {
		var err error
		for range tries {
			w.yield()
			if err = w.editMembers(container, chunks[i]); !outdated(err) {
				break
			}
		}
		switch half := len(chunks[i]) / 2; {
		case err == nil:
		case errors.Is(err, errMisshapen) || w.Session.Err() != nil:
			return memberships, err
		case half > 0 && splits < maxSplits:
			splits++
			chunks = append(chunks, chunks[i][:half], chunks[i][half:])
		default:
			unsettled, first = append(unsettled, chunks[i]...), cmp.Or(first, err)
		}
	}
	return unsettled, first
}

// editMembers makes one change to a container. If the memberships were out of date,
// it corrects them for the next try.
func (w Writer) editMembers(container model.Entry, memberships []membership) error {
	if container.Kind == model.GroupEntry {
		w.names.RLock()
		defer w.names.RUnlock()
	}
	copies, err := w.find(container)
	if err != nil {
		return err
	}
	people := make([]string, len(memberships))
	for i, s := range memberships {
		people[i] = s.uid
	}
	defer w.writes.begin(people...)()
	view := w.Now()
	var add, remove []string
	for _, s := range memberships {
		if wanted := view.Holds(container, s.uid); wanted && !s.held {
			add = append(add, s.dn)
		} else if !wanted && s.held {
			remove = append(remove, s.dn)
		}
	}
	if len(add)+len(remove) == 0 {
		return nil
	}
	if len(copies) != 1 {
		return errMisshapen
	}
	dn := copies[0].DN
	if len(add) > 0 && !w.AlwaysEmptiable && !slices.Contains(remove, placeholder) {
		empty, err := w.Session.Has(dn, member, placeholder)
		if err != nil {
			return err
		}
		if empty {
			remove = append(remove, placeholder)
		}
	}
	err = w.Session.Modify(dn, memberChanges(add, remove))
	if session.Is(err, ldap.LDAPResultObjectClassViolation) {
		err = w.Session.Modify(dn, memberChanges([]string{placeholder}, remove))
	}
	if w.AbsentMember != 0 && len(remove) > 0 && session.Is(err, w.AbsentMember) {
		err = fmt.Errorf("%w: %w", errChanged, err)
	}
	if !outdated(err) {
		return err
	}
	for i := range memberships {
		var unread error
		if memberships[i].held, unread = w.Session.Has(dn, member, memberships[i].dn); unread != nil {
			return unread
		}
	}
	return err
}

func memberChanges(add, remove []string) []ldap.Change {
	var request ldap.ModifyRequest
	if len(remove) > 0 { // an empty list would delete them all
		request.Delete(member, remove)
	}
	if len(add) > 0 {
		request.Add(member, add)
	}
	return request.Changes
}

// wrongMemberships compares a container's values of member with the view.
func (m *Mirror) wrongMemberships(view View, container model.Entry, values []string) (extra, missing []membership) {
	held := make(map[string]bool, len(values))
	for _, dn := range values {
		s := membership{dn: dn, uid: m.at(view, dn), held: true}
		held[s.uid] = true
		if !view.Holds(container, s.uid) && (dn != placeholder || len(values) > 1) {
			extra = append(extra, s)
		}
	}
	for uid := range view.Members(container) {
		if !held[uid] {
			missing = append(missing, membership{dn: m.home(view, uid), uid: uid})
		}
	}
	return extra, missing
}
