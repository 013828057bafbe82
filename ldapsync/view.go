package ldapsync

import (
	"iter"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
)

// view puts a snapshot in the terms of mirror.View.
type view struct{ snapshot feed.Snapshot }

func (v view) UID(key string) string { return v.snapshot.Username(key) }

// member returns the account of the member who has a uid, or nil.
func (v view) member(uid string) *model.Account { return v.snapshot.Person(v.snapshot.UserID(uid)) }

// seated is member for those who belong in our companies and groups. Whose entry was handed back doesn't.
func (v view) seated(uid string) *model.Account {
	if u := v.member(uid); u != nil && !v.isHandedBack(u) {
		return u
	}
	return nil
}

func (v view) isHandedBack(u *model.Account) bool {
	record := v.snapshot.Adopted(u.UserID)
	return record != nil && record.HandedBack
}

func personOf(uid string, u *model.Account, adopted *model.AdoptedEntry) layout.Person {
	return layout.Person{UID: uid, User: u.UserID, Address: string(u.Address), Company: u.Company, Kind: string(u.Kind), Profile: u.Profile, Adopted: adopted}
}

func (v view) Adopted(uid string) *model.AdoptedEntry {
	return v.snapshot.Adopted(v.snapshot.UserID(uid))
}

func (v view) AdoptedAt(key string) (uids []string) {
	for _, record := range v.snapshot.AdoptedAt(key) {
		uids = append(uids, v.UID(record.User))
	}
	return uids
}

func (v view) IsAnothers(id, uid string) bool { return v.snapshot.NeverHad(id, uid) }

func (v view) LastAddress(uid string) string {
	return string(v.snapshot.LastAddress(v.snapshot.UserID(uid)))
}

func (v view) Restored() bool { return v.snapshot.Restored() }

func (v view) IsCompany(slug string) bool { return v.snapshot.IsCompany(slug) }

func (v view) Person(uid string) (layout.Person, bool) {
	u := v.member(uid)
	if u == nil {
		return layout.Person{}, false
	}
	return personOf(uid, u, v.snapshot.Adopted(u.UserID)), true
}

func (v view) Erased(uid string) bool { return v.snapshot.Erased(v.snapshot.UserID(uid)) }

func (v view) Expired(left time.Time) bool { return v.snapshot.Expired(left) }

func (v view) Time() time.Time { return v.snapshot.Time() }

func (v view) Company(slug string) (name string, domains []string, ok bool) {
	company := v.snapshot.Company(slug)
	if company == nil {
		return "", nil, false
	}
	for _, d := range v.snapshot.Domains(slug) {
		domains = append(domains, string(d))
	}
	return company.Name, domains, true
}

func (v view) Group(id string) (label string, ok bool) {
	if g := v.snapshot.Group(id); g != nil {
		return g.Label(), true
	}
	return "", false
}

func (v view) Committee(slug string) (name string, ok bool) {
	if c := v.snapshot.Committee(slug); c != nil {
		return c.Name, true
	}
	return "", false
}

func (v view) Containers(uid string) (all []model.Entry) {
	u := v.seated(uid)
	if u == nil {
		return nil
	}
	for _, slug := range v.snapshot.CompaniesOf(u) {
		all = append(all, model.Entry{Kind: model.CompanyEntry, Key: slug})
	}
	for _, g := range v.snapshot.GroupsOf(u) {
		all = append(all, model.Entry{Kind: model.GroupEntry, Key: g.ID})
	}
	for _, slug := range v.snapshot.CommitteesOf(u) {
		all = append(all, model.Entry{Kind: model.CommitteeEntry, Key: slug})
	}
	return all
}

func (v view) Holds(container model.Entry, uid string) bool {
	switch u := v.seated(uid); {
	case u == nil:
		return false
	case container.Kind == model.GroupEntry:
		return v.snapshot.InGroup(container.Key, u)
	case container.Kind == model.CommitteeEntry:
		return slices.Contains(v.snapshot.CommitteesOf(u), container.Key)
	default:
		return container.Kind == model.CompanyEntry && slices.Contains(v.snapshot.CompaniesOf(u), container.Key)
	}
}

func (v view) Members(container model.Entry) iter.Seq[string] {
	users := v.snapshot.GroupMembers
	switch container.Kind {
	case model.CompanyEntry:
		users = v.snapshot.CompanyMembers
	case model.CommitteeEntry:
		users = v.snapshot.CommitteeMembers
	}
	return func(yield func(string) bool) {
		for u := range users(container.Key) {
			if !v.isHandedBack(u) && !yield(v.UID(u.UserID)) {
				return
			}
		}
	}
}

func (v view) Entries() (all []model.Entry) {
	for u := range v.snapshot.People() {
		if !v.isHandedBack(u) {
			all = append(all, model.Entry{Kind: model.PersonEntry, Key: v.UID(u.UserID)})
		}
	}
	for c := range v.snapshot.Companies() {
		all = append(all, model.Entry{Kind: model.CompanyEntry, Key: c.Slug})
	}
	for c := range v.snapshot.Committees() {
		all = append(all, model.Entry{Kind: model.CommitteeEntry, Key: c.Slug})
	}
	for g := range v.snapshot.Groups() {
		all = append(all, model.Entry{Kind: model.GroupEntry, Key: g.ID})
	}
	return all
}
