package feed

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// MarkDirty expands the draft's changes into the directory entries that they touch.
func MarkDirty(tx *rules.Tx) {
	mark := func(kind model.EntryKind, key string, priority model.Priority) {
		tx.Draft.Mark(model.Entry{Kind: kind, Key: key}, priority)
	}
	base := query.View{Reader: tx.Draft.Base}
	for before, after := range rules.ChangedUsers(tx.Draft) {
		id := query.Either(before, after).UserID
		// While a company's sweep is under way, the entry may be as either of these has it.
		reported, actual := base.IsReportedMember(before), base.IsMember(before)
		switch was, is := reported || actual, tx.IsMember(after); {
		case !was && !is:
		case !was:
			mark(model.PersonEntry, id, model.Routine)
		case !is || before.SCIMID != after.SCIMID || before.Company != after.Company || before.Kind != after.Kind || before.Address != "" && before.Address != after.Address:
			mark(model.PersonEntry, id, model.Loss)
		case reported != actual || before.Profile != after.Profile || before.Address != after.Address:
			mark(model.PersonEntry, id, model.Routine)
		}
	}
	for before, after := range model.AdoptedEntries.Changed(tx.Draft) {
		switch {
		case after == nil || before != nil && before.DN != after.DN && before.EntryID == after.EntryID && before.HandedBack == after.HandedBack: // the sync has found that itself
		case before != nil && len(after.Own.Mails) < len(before.Own.Mails):
			mark(model.PersonEntry, after.User, model.Loss)
		default:
			mark(model.PersonEntry, after.User, model.Routine)
		}
	}
	for before, after := range model.GroupMembers.Changed(tx.Draft) {
		member := query.Either(before, after)
		switch u := model.Accounts.Get(tx, member.Account); {
		case model.Groups.Get(tx, member.Group) == nil || !tx.IsMember(u):
		case after == nil:
			mark(model.PersonEntry, u.UserID, model.Loss)
		case before == nil:
			mark(model.PersonEntry, u.UserID, model.Routine)
		}
	}
	for before, after := range model.Groups.Changed(tx.Draft) {
		switch {
		case before == nil:
			mark(model.GroupEntry, after.ID, model.Container)
		case after == nil || before.Label() != after.Label():
			mark(model.GroupEntry, before.ID, model.Loss)
		}
	}
	for before, after := range model.Companies.Changed(tx.Draft) {
		priority := model.Container
		switch {
		case before == nil:
		case before.Status == model.Active && (after == nil || after.Status != model.Active && after.MergedInto == ""):
			priority = model.Loss
		case after != nil && before.Name == after.Name && before.Status == after.Status && len(before.Absorbed) == len(after.Absorbed):
			continue
		}
		c := query.Either(before, after)
		for _, slug := range append([]string{c.Slug}, c.Absorbed...) {
			mark(model.CompanyEntry, slug, priority)
		}
	}
	for before, after := range model.Domains.Changed(tx.Draft) {
		mark(model.CompanyEntry, query.Either(before, after).Company, model.Container)
	}
	markCommittees(tx, mark)
	setBulkApart(tx.Draft)
}

func markCommittees(tx *rules.Tx, mark func(model.EntryKind, string, model.Priority)) {
	for before, after := range model.Committees.Changed(tx.Draft) {
		if before != nil && after.Closed && !before.Closed {
			mark(model.CommitteeEntry, after.Slug, model.Loss)
		} else if before == nil || before.Closed != after.Closed || before.Name != after.Name {
			mark(model.CommitteeEntry, after.Slug, model.Container)
		}
	}
	for _, m := range movesIn(tx.Draft) {
		if m.joins {
			mark(model.PersonEntry, m.user, model.Routine)
		} else {
			mark(model.PersonEntry, m.user, model.Loss)
		}
	}
	for _, user := range sweptSeats(tx.Draft) {
		if tx.IsMember(model.AccountOf(tx, user)) {
			mark(model.PersonEntry, user, model.Routine)
		}
	}
}

// fewLosses is how many people can lose something by one command, and still come before those of larger ones.
const fewLosses = 8

func setBulkApart(d *model.Draft) {
	var people []model.Entry
	for entry, priority := range d.Dirty {
		if entry.Kind == model.PersonEntry && priority == model.Loss {
			people = append(people, entry)
		}
	}
	for _, entry := range people {
		d.SetInBulk(entry, len(people) > fewLosses)
	}
}
