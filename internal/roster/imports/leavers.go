package imports

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/policy"
)

// An IdP often clears or changes the address of a leaver, whose row then doesn't have the one that we know them by.

// leaverFinder finds the users whom leavers' rows are about, among those whom no row names.
type leaverFinder struct {
	userReader
	taken map[string]bool
	// byName has the users whom no connection manages, for the companies that have been looked at.
	byName map[string]map[string][]*model.Account
}

// findLeavers gives a leaver's row an entry for each user who has another of its addresses.
func (r userReader) findLeavers(entries []*userEntry) (all []*userEntry) {
	f := leaverFinder{r, map[string]bool{}, map[string]map[string][]*model.Account{}}
	for _, e := range entries {
		if e.stored != nil {
			f.taken[e.stored.UserID] = true
		}
	}
	for _, e := range entries {
		loss := people.Change{Active: query.Differing(e.change.Active, true), Suspended: query.Differing(e.change.Suspended, false)}
		var found []*model.Account
		// One of our exports has the addresses that we know.
		if ours := e.state != "" && r.table.Has("connection"); loss != (people.Change{}) && !ours {
			e.aliases = append(otherAddressesIn(e.source), e.address)
			switch found = f.atOtherAddresses(e); {
			case e.addsNobody:
				r.noteAliasesOfEarlier(*e)
			case found == nil && e.stored == nil:
				f.checkUnmatched(e)
			}
		}
		if e.stored != nil || found == nil && !e.addsNobody {
			all = append(all, e)
		}
		for _, u := range found {
			all = append(all, &userEntry{source: e.source, row: e.row, stored: u, address: u.Wanted, change: loss, aliases: e.aliases})
		}
	}
	return all
}

// noteAliases adds to a leaver's history the addresses of their row that it lacks, and that no other user has. It says what it did.
func (im *importer) noteAliases(u *model.Account, aliases []policy.Address) (details []string) {
	for _, a := range aliases {
		known := slices.ContainsFunc(im.HistoryOf(u.UserID), func(b model.PastAddress) bool { return b.Address == a })
		if a != "" && !known && !im.IsTaken(u, a) {
			im.NoteAlias(u, a)
			details = append(details, fmt.Sprintf("remember the email %q", a))
		}
	}
	return details
}

// noteAliasesOfEarlier is for a leaver's row whose address nobody has any more.
func (r userReader) noteAliasesOfEarlier(e userEntry) {
	user := r.LastToHave(e.address).User
	if u := cmp.Or(model.AccountOf(r, user), asDeleted(r.Tx.View, user)); u != nil && r.HasLeft(user, "") {
		if details := r.noteAliases(u, e.aliases); details != nil {
			r.record(Change{Row: e.row, Subject: string(e.address), Details: details})
			was := fingerprintOfUser(r.base, model.AccountOf(r.base, user))
			r.edits = append(r.edits, model.Edit{Row: e.row, Was: was, User: &model.UserEdit{ID: u.UserID, Aliases: e.aliases}})
		}
	}
}

// asDeleted returns where a deleted user last was, as an account that is not stored. For anyone else it returns nil.
func asDeleted(v query.View, user string) *model.Account {
	past := v.PastOf(user)
	if past == nil || model.AccountOf(v, user) != nil {
		return nil
	}
	return &model.Account{SCIMID: user, UserID: user, Company: v.Successor(past[0].Company), Kind: past[0].Kind}
}

// take notes that a row is about a user whom it doesn't name by their id or its main address.
func (f leaverFinder) take(e *userEntry, u *model.Account) {
	if f.taken[u.UserID] = true; e.stored == nil || !f.base.IsShutOut(u) {
		f.warn(e.row, "By another address in the row, this leaver was taken to be %s.", cmp.Or(string(u.Wanted), u.UserID))
	}
}

// proxyAddress is any of Microsoft's proxy addresses for mail.
var proxyAddress = regexp.MustCompile(`(?i)` + primaryAddress.String())

// otherAddressesIn returns the valid ones among a row's logins and proxy addresses.
func otherAddressesIn(row sheet.Row) (valid []policy.Address) {
	addresses := query.AddressInText.FindAllString(row.Get("login")+"\n"+row.Get("user"), -1)
	for _, match := range proxyAddress.FindAllStringSubmatch(row.Get("proxy addresses"), -1) {
		addresses = append(addresses, match[1])
	}
	for _, text := range addresses {
		if a, err := query.TypedAddress(text); err == nil {
			valid = append(valid, a)
		}
	}
	return valid
}

func (f leaverFinder) atOtherAddresses(e *userEntry) (found []*model.Account) {
	for _, a := range otherAddressesIn(e.source) {
		if u, _ := userAt(f.base, a); u != nil && !f.taken[u.UserID] {
			f.take(e, u)
			found = append(found, u)
		}
	}
	return found
}

// checkUnmatched is for a leaver whom no address finds. A user of their company with their name may be
// them or a namesake, and either guess could be wrong, so that is an error.
func (f leaverFinder) checkUnmatched(e *userEntry) {
	company, name := f.companyOf(e.address), ""
	query.Assign(&company, e.change.Company)
	query.Assign(&name, e.change.Name)
	if f.byName[company] == nil {
		f.byName[company] = map[string][]*model.Account{}
		for u := range model.AccountsByCompany.Equal(f.base, company).All() {
			if key := query.SameName(u.Profile.Name); u.Connection == "" {
				f.byName[company][key] = append(f.byName[company][key], u)
			}
		}
	}
	namesakes := f.byName[company][query.SameName(name)]
	switch i := slices.IndexFunc(namesakes, func(u *model.Account) bool { return !f.taken[u.UserID] && !f.base.IsShutOut(u) }); {
	case i >= 0 && query.SameName(name) != "":
		f.reject(e.row, "no user has this leaver's email, but %s has their name: put that email in this row if they are the leaver, or else give them a row of their own",
			cmp.Or(string(namesakes[i].Wanted), namesakes[i].UserID))
	case company == "" && query.First(model.CountingAccounts(f.base)) != nil || len(f.byName[company]) > 0:
		f.warn(e.row, "This leaver matches nobody, and was added without access. If they are here under another address, deactivate that user.")
	}
}

func (f leaverFinder) companyOf(a policy.Address) string {
	return f.base.PickOwner(f.base.Owners(a.Domain()), nil)
}
