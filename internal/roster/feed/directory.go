package feed

import (
	"context"
	"iter"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/store"
	"github.com/memberbridge/memberbridge/policy"
)

// Directory is what the LDAP sync needs: what should be, and what may not be yet.
// It is safe for concurrent use.
type Directory struct{ *Queue }

// NewDirectory returns the handle for the LDAP sync.
func NewDirectory(r *access.Roster) *Directory {
	return &Directory{newQueue(r, store.DirectoryQueue, "ldap")}
}

// Mark adds entries to the dirty set.
func (d *Directory) Mark(ctx context.Context, priority model.Priority, entries ...model.Entry) error {
	return d.roster.System(ctx, func(tx *rules.Tx) error {
		for _, e := range entries {
			tx.Draft.Mark(e, priority)
		}
		return nil
	})
}

// SetFinder lets an erasure ask the directory, where a deleted user's entry can outlast all their records.
func (d *Directory) SetFinder(find access.Finder) { d.roster.Finder.Store(&find) }

// Snapshot is what the directory should hold, at one time. On SQLite taking one is free.
type Snapshot struct {
	v  query.View
	at time.Time
}

// Installation returns the id that marks this database's entries.
func (c Snapshot) Installation() string { return c.v.Installation().ID }

// Person returns the user with this id if they are a member, and otherwise nil.
// Their mail is Address, and Company may be empty.
func (c Snapshot) Person(id string) *model.Account {
	if u := model.AccountOf(c.v, id); c.v.IsMember(u) {
		return u
	}
	return nil
}

// Username returns a user's uid, in lower case. It is "" once a readable one is erased, and the text itself for what is nobody's id.
func (c Snapshot) Username(id string) string {
	if uid, literal := strings.CutPrefix(id, model.UsernameMark); literal {
		return uid
	}
	if user := model.UserOf(c.v, id); user.ErasedUsername == "" {
		return model.Fold(user.Username())
	}
	return ""
}

// NeverHad reports whether an id is that of a user whose username a uid is not, and was not.
func (c Snapshot) NeverHad(id, uid string) bool {
	return model.UserOf(c.v, id).Readable != "" && c.v.UserMeant(uid) != c.v.Survivor(id)
}

// NeverHadEntry reports whether a user waits for admission, and has had neither an address in effect nor an adopted entry.
func (c Snapshot) NeverHadEntry(id string) bool {
	u := model.AccountOf(c.v, id)
	return u != nil && u.Admission == model.Pending && c.v.PastOf(id) == nil && c.Adopted(id) == nil
}

// LastAddress returns the address that a user had last, or "" if they had none or it is another's now.
func (c Snapshot) LastAddress(id string) policy.Address {
	if a := c.v.LastAddress(id); !c.v.IsTaken(&model.Account{UserID: id}, a) {
		return a
	}
	return ""
}

// Adopted returns the record of a user's adopted entry, or nil.
func (c Snapshot) Adopted(id string) *model.AdoptedEntry { return model.AdoptedEntries.Get(c.v, id) }

// AdoptedAt returns the records of the entries that have a Place. All but one are of former members.
func (c Snapshot) AdoptedAt(place string) []*model.AdoptedEntry {
	return model.AdoptedByPlace.Equal(c.v, place)
}

// Restored reports whether members may have left since the backup that the database was restored from.
func (c Snapshot) Restored() bool { return c.v.Installation().Restored }

// BackupTaken returns when that backup was taken, or the zero time if that isn't known.
func (c Snapshot) BackupTaken() time.Time { return c.v.Installation().BackupTaken }

// IsCompany reports whether a slug is that of a company, in whatever status.
func (c Snapshot) IsCompany(slug string) bool { return model.Companies.Get(c.v, slug) != nil }

// UserID returns the id of whoever has or had a uid, or the uid itself if nobody has.
func (c Snapshot) UserID(uid string) string {
	if model.UserOf(c.v, uid).Readable != "" { // which is their uid, so their id is nobody's
		return ""
	}
	return c.v.UserID(uid)
}

// People yields every member.
func (c Snapshot) People() iter.Seq[*model.Account] {
	return query.Where(model.CountingAccounts(c.v), c.v.IsMember)
}

// GroupsOf returns the groups of a member.
func (c Snapshot) GroupsOf(u *model.Account) []*model.Group { return c.v.GroupsOf(u) }

// Erased reports whether nothing of a person may be kept, not even in ou=inactive.
func (c Snapshot) Erased(id string) bool { return model.Erasures.Get(c.v, id) != nil }

// Time returns when the snapshot was taken.
func (c Snapshot) Time() time.Time { return c.at }

// Expired reports whether the entry of someone who left at that time is past its retention period.
func (c Snapshot) Expired(left time.Time) bool {
	return left.Before(query.Cutoff(c.at, c.v.Settings().DirectoryDays))
}

// Alert returns the message of the open alert of a kind and subject, or "".
func (c Snapshot) Alert(kind model.AlertKind, subject string) string {
	if a := model.AlertByTopic.Get(c.v, model.AlertTopic(kind, subject)); a != nil {
		return a.Message
	}
	return ""
}

// Company returns the company with this slug if it should have an entry, which
// an applied or former one shouldn't. An absorbed one has one while its successor does.
func (c Snapshot) Company(slug string) *model.Company {
	if company := model.Companies.Get(c.v, c.v.Successor(slug)); company == nil || !query.OwnsDomains(company.Status) {
		return nil
	}
	return model.Companies.Get(c.v, slug)
}

// Companies yields every company that should have an entry.
func (c Snapshot) Companies() iter.Seq[*model.Company] {
	return query.Where(model.Companies.All(c.v), func(company *model.Company) bool { return c.Company(company.Slug) != nil })
}

// CompaniesOf returns the slugs of the entries that a member is in: their company, and those that it absorbed.
func (c Snapshot) CompaniesOf(u *model.Account) []string {
	if company := c.Company(u.Company); company != nil {
		return append([]string{company.Slug}, company.Absorbed...)
	}
	return nil
}

// Domains returns a company's accepted domains, in order.
func (c Snapshot) Domains(slug string) (domains []policy.Domain) {
	for l := range model.DomainsByCompany.Equal(c.v, slug).All() {
		domains = append(domains, l.Domain)
	}
	return domains
}

// CompanyMembers yields the members whose Company is slug, or its successor.
func (c Snapshot) CompanyMembers(slug string) iter.Seq[*model.Account] {
	return query.Where(model.AccountsByCompany.Equal(c.v, c.v.Successor(slug)).All(), c.v.IsMember)
}

// Group returns the group with this id, or nil. Its entry is named by its Label.
func (c Snapshot) Group(id string) *model.Group { return model.Groups.Get(c.v, id) }

// Groups yields every group.
func (c Snapshot) Groups() iter.Seq[*model.Group] { return model.Groups.All(c.v) }

// GroupMembers yields the members in a group.
func (c Snapshot) GroupMembers(id string) iter.Seq[*model.Account] {
	return query.Where(c.v.UsersIn(id), c.v.IsMember)
}

// InGroup reports whether a member is in a group.
func (c Snapshot) InGroup(group string, u *model.Account) bool {
	return model.GroupMembers.Get(c.v, model.GroupMemberKey(group, u.SCIMID)) != nil
}

// Committee returns the one with this slug if it should have an entry, which a closed one shouldn't.
func (c Snapshot) Committee(slug string) *model.Committee {
	if committee := model.Committees.Get(c.v, slug); committee != nil && !committee.Closed {
		return committee
	}
	return nil
}

// Committees yields every committee that should have an entry.
func (c Snapshot) Committees() iter.Seq[*model.Committee] {
	return query.Where(model.Committees.All(c.v), func(committee *model.Committee) bool { return !committee.Closed })
}

// CommitteesOf returns the slugs of those that a member sits on.
func (c Snapshot) CommitteesOf(u *model.Account) []string { return c.v.CommitteesOf(u) }

// CommitteeMembers yields those who sit on one.
func (c Snapshot) CommitteeMembers(slug string) iter.Seq[*model.Account] { return c.v.MembersOn(slug) }
