package imports

import (
	"cmp"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Checking a file yields edits. These are made later, on a state that may have moved on.

// fingerprintOfUser covers all by which a user loses access, so that losing it twice shows too. It is "" for nil.
func fingerprintOfUser(v query.View, u *model.Account) string {
	if u == nil {
		return ""
	}
	values := []any{u.Active, model.UserOf(v, u.UserID).Suspended.UnixNano(), u.Admission != model.Pending, u.Company, u.Kind, u.Wanted, u.Connection}
	if !u.Active {
		values = append(values, u.Version)
	}
	for _, b := range v.PastOf(u.UserID) {
		values = append(values, b.ID)
	}
	return model.Fingerprint(values...)
}

func fingerprintOfCompany(v query.View, c *model.Company) string {
	if c == nil {
		return ""
	}
	values := []any{c.Status, c.MergedInto, writeContacts(c.Contacts), writeDomains(v.DomainsOf(c.Slug))}
	if c.MemberUntil != "" {
		values = append(values, c.MemberUntil, c.Lapsed)
	}
	return model.Fingerprint(values...)
}

// keepUserEdit notes a change that the check has made.
func (im *importer) keepUserEdit(e userEntry, c people.Change) {
	edit := &model.UserEdit{
		Email: c.Email, Name: c.Name, GivenName: c.GivenName, FamilyName: c.FamilyName, Company: c.Company, Kind: c.Kind, Active: c.Active, Suspended: c.Suspended,
		Aliases: e.aliases,
	}
	if c.Email != nil {
		edit.Address = e.address
	}
	if e.stored != nil {
		edit.ID = e.stored.UserID
	}
	im.edits = append(im.edits, model.Edit{Row: e.row, Was: fingerprintOfUser(query.View{Reader: im.Draft.Base}, e.stored), User: edit})
}

// keepCompanyEdit notes how the check has changed a company.
func (im *importer) keepCompanyEdit(e *companyEntry) {
	base := query.View{Reader: im.Draft.Base}
	stored, after := model.Companies.Get(base, e.slug), model.Companies.Get(im, e.slug)
	if after == nil || e.change.Details == nil {
		return
	}
	before, edit := cmp.Or(stored, new(model.Company)), &model.CompanyEdit{Slug: e.slug}
	query.Assign(&edit.Name, query.Differing(&after.Name, before.Name))
	if edit.Books = newsIn(e.books, before); string(e.status) != companies.StatusWord(before) { // any other change follows from the date
		edit.Status = e.status
	}
	if !slices.Equal(before.Contacts, after.Contacts) {
		edit.Contacts = after.Contacts
	}
	for _, l := range im.DomainsOf(e.slug) {
		if old := model.Domains.Get(base, model.DomainKey(l.Domain, e.slug)); old == nil || old.Exact != l.Exact {
			edit.Accept = append(edit.Accept, l.Accepted)
		}
	}
	for _, l := range base.DomainsOf(e.slug) {
		if model.Domains.Get(im, model.DomainKey(l.Domain, e.slug)) == nil {
			edit.Remove = append(edit.Remove, l.Domain)
		}
	}
	im.edits = append(im.edits, model.Edit{Row: e.row, Was: fingerprintOfCompany(base, stored), Company: edit})
}

// isOvertaken reports whether an edit's user or company is no longer as it was checked.
func isOvertaken(v query.View, e model.Edit) bool {
	switch {
	case e.Overtaken:
		return true
	case e.Company != nil:
		return e.Was != fingerprintOfCompany(v, model.Companies.Get(v, e.Company.Slug))
	case e.User.ID == "":
		return query.Exists(v.AccountsAt(e.User.Address, "")) || v.WasSomeones(e.User.Address) || v.WouldBeHeldAsLeaver(e.User.Address, e.User.Company)
	}
	return e.Was != fingerprintOfUser(v, model.AccountOf(v, e.User.ID))
}

// overtaken returns what is left of an edit that has been: what it takes away. That names nobody.
func overtaken(e model.Edit) model.Edit {
	if e.Overtaken {
		return e
	}
	left := model.Edit{Row: e.Row, Overtaken: true}
	if u := e.User; u != nil {
		left.User = &model.UserEdit{ID: u.ID, Active: query.Differing(u.Active, true), Suspended: query.Differing(u.Suspended, false)}
		if u.Kind != nil && *u.Kind == model.Nonmember {
			left.User.Kind = u.Kind
		}
		return left
	}
	left.Company = &model.CompanyEdit{Slug: e.Company.Slug, Remove: e.Company.Remove}
	if e.Was != "" && e.Company.Status != model.Active {
		left.Company.Status = e.Company.Status
	}
	return left
}

// applyEdits makes edits, and lists as errors those that it can't make, or not in full.
func (im *importer) applyEdits(edits []model.Edit) {
	base := query.View{Reader: im.Draft.Base}
	edits = slices.Clone(edits)
	for i, e := range edits {
		if isOvertaken(base, e) {
			edits[i] = overtaken(e)
			im.reject(e.Row, "its %s changed after the file was checked", nounOf(e))
		}
	}
	// What one company gives up, another may take, whichever row comes first.
	for _, e := range edits {
		if e.Company != nil {
			im.applyLosses(e)
		}
	}
	for _, e := range edits {
		if e.Company != nil {
			im.applyCompanyEdit(e)
		} else {
			im.applyUserEdit(e)
		}
	}
}

func nounOf(e model.Edit) string {
	if e.Company != nil {
		return "company"
	}
	return "user"
}

func (im *importer) applyUserEdit(e model.Edit) {
	c := e.User
	stored := model.AccountOf(im, c.ID)
	if stored == nil && (e.Overtaken || c.ID != "") {
		if u := asDeleted(im.Tx.View, c.ID); u != nil {
			im.noteAliases(u, c.Aliases)
		}
		return
	}
	u := im.NewAccount(model.Representative, "")
	query.Assign(&u, stored)
	changed := im.changeUser(e.Row, &u, c.Address, people.Change{
		Email: c.Email, Name: c.Name, GivenName: c.GivenName, FamilyName: c.FamilyName, Company: c.Company, Kind: c.Kind, Active: c.Active, Suspended: c.Suspended,
	})
	if changed {
		im.noteAliases(&u, c.Aliases)
	}
}

func (im *importer) applyLosses(e model.Edit) {
	c := e.Company
	if query.OwnsDomains(im.CompanyStatus(c.Slug)) && (c.Status == model.Former || c.Status == model.Suspended) {
		im.passes(e.Row, companies.EditTx(im.Tx, c.Slug, companies.Change{Status: &c.Status}))
	}
	for _, d := range c.Remove {
		if l := model.Domains.Get(im, model.DomainKey(d, c.Slug)); l != nil {
			companies.RemoveDomainTx(im.Tx, l)
		}
	}
}

func (im *importer) applyCompanyEdit(e model.Edit) {
	if e.Overtaken {
		return
	}
	c := e.Company
	entry := &companyEntry{row: e.Row, slug: c.Slug, name: c.Name, status: c.Status, books: c.Books, typed: companies.AsTyped(c.Contacts)}
	for _, a := range c.Accept {
		entry.domains = append(entry.domains, domainEntry{row: e.Row, domain: a.Domain, exact: &a.Exact, shared: true})
	}
	im.putCompany(entry)
}

// cut divides edits into parts of about a size. Those that bear on one address, or on one domain
// and those below it, stay together: between two parts, someone who waits for it could get it.
func cut(v query.View, edits []model.Edit, size int) (parts [][]model.Edit) {
	stakes := make([][]string, len(edits))
	firstAt := map[string]int{}
	for i, e := range slices.Backward(edits) {
		stakes[i] = stakesOf(v, e)
		for _, stake := range stakes[i] {
			firstAt[stake] = i
		}
	}
	// Each edit leads to an earlier one of its group, or to itself if it is the first.
	leader := make([]int, len(edits))
	for i := range leader {
		leader[i] = i
	}
	head := func(i int) int {
		for ; leader[i] != i; i = leader[i] {
			leader[i] = leader[leader[i]]
		}
		return i
	}
	for i, e := range edits {
		for _, stake := range stakes[i] {
			for ; stake != ""; stake = above(e, stake) {
				if other, found := firstAt[stake]; found {
					a, b := head(i), head(other)
					leader[max(a, b)] = min(a, b)
				}
			}
		}
	}
	groups := make([][]model.Edit, len(edits))
	for i, e := range edits {
		groups[head(i)] = append(groups[head(i)], e)
	}
	for _, group := range groups {
		if group != nil && (parts == nil || len(parts[len(parts)-1]) >= size) {
			parts = append(parts, nil)
		}
		parts[len(parts)-1] = append(parts[len(parts)-1], group...)
	}
	return parts
}

// stakesOf returns the addresses or the domains that an edit may free or take. Some may be "".
func stakesOf(v query.View, e model.Edit) (stakes []string) {
	if e.User != nil {
		stakes = []string{string(e.User.Address)}
		if u := model.AccountOf(v, e.User.ID); u != nil {
			stakes = append(stakes, string(u.Address), string(u.Wanted))
		}
		return stakes
	}
	for _, a := range e.Company.Accept {
		stakes = append(stakes, string(a.Domain))
	}
	for _, l := range v.DomainsOf(e.Company.Slug) {
		if e.Company.Status != "" || slices.Contains(e.Company.Remove, l.Domain) {
			stakes = append(stakes, string(l.Domain))
		}
	}
	return stakes
}

// above returns the stake that covers another, or "".
func above(e model.Edit, stake string) string {
	if e.Company == nil {
		return ""
	}
	return string(policy.Domain(stake).Parent())
}
