package imports

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/policy"
)

// Users adds and edits the users in a file, as Companies does
// companies. A row finds its user by id, or else by email, and counts as an
// admin's own edit. Of a user whom a connection manages it changes only kind
// and suspended, so that an old file can't undo what the IdP has said since.
func Users(ctx context.Context, s *access.Session, file []byte, opts Options) (Report, error) {
	return run(ctx, s, file, userColumns, opts, (*importer).users)
}

// userEntry is what a row says of a user.
type userEntry struct {
	source sheet.Row
	row    int
	// stored is nil for a new user.
	stored  *model.Account
	address policy.Address
	change  people.Change
	// aliases has all the addresses in a row that ends access.
	aliases []policy.Address
	// state is the one in an export of ours.
	state query.UserState
	// addsNobody is set for a row that matches no user and must not make one.
	addsNobody bool
}

func (im *importer) users() {
	if !slices.ContainsFunc([]string{"email", "id", "login"}, im.table.Has) {
		im.reject(0, "the file needs a column email or id")
		return
	}
	if im.opts.ReplaceDomains || im.opts.AllowShared || im.opts.DateOrder != "" {
		im.reject(0, "the options about domains and dates are for importing companies")
		return
	}
	if !im.checkListOptions() {
		return
	}
	reader := userReader{im.presenceReader("put false in a column named active"), query.View{Reader: im.Draft.Base}, im.CompaniesBy(query.SameName)}
	var entries []*userEntry
	for _, row := range im.table.Rows {
		if e, ok := reader.read(row); ok {
			entries = append(entries, &e)
		}
	}
	named := im.keepToCompany(entries)
	entries = im.withoutRepeats(reader.findLeavers(entries))
	defer im.checkBarsAgain(beforeASuspension(entries))
	defer im.deactivateMissing(named)
	for i, e := range entries {
		im.advance(i+1, len(entries))
		im.putUser(*e)
		// A check keeps no audit trail, and the draft needs the room.
		entries[i], im.Draft.Events = nil, im.Draft.Events[:0]
	}
}

// withoutRepeats keeps the first entry about each user.
func (im *importer) withoutRepeats(entries []*userEntry) (first []*userEntry) {
	earlier := map[string]*userEntry{}
	for _, e := range entries {
		key := string(e.address)
		if e.stored != nil {
			key = e.stored.UserID
		}
		switch twin := earlier[key]; {
		case twin == nil:
			earlier[key], first = e, append(first, e)
		case twin.address == e.address && sameBesidesEmail(twin.change, e.change):
			im.note(e.row, "This row repeats row %d and was skipped.", twin.row)
		default:
			im.reject(e.row, "row %d is about the same user, and says something else: keep one", twin.row)
		}
	}
	return first
}

func sameBesidesEmail(a, b people.Change) bool {
	a.Email, b.Email = nil, nil
	return reflect.DeepEqual(a, b)
}

func (im *importer) putUser(e userEntry) {
	u, change := im.NewAccount(model.Representative, ""), e.change
	if e.stored != nil {
		u = *model.AccountOf(im, e.stored.UserID)
		change = im.newsFor(&u, e)
	}
	before, suspends := u, query.Differing(change.Suspended, im.IsSuspended(u.UserID))
	if !im.changeUser(e.row, &u, e.address, change) {
		return
	}
	if before.Wanted != u.Wanted || before.Company != u.Company {
		if mismatch := im.Facts(&u, u.Wanted).Mismatch; mismatch != "" {
			im.warn(e.row, "%s", rules.Explain(im.Tx.View, &u, u.Wanted, mismatch))
		}
	}
	c := Change{Row: e.row, Subject: cmp.Or(string(u.Wanted), u.UserID), Added: e.stored == nil, Details: differences(&before, &u, e.stored == nil)}
	if suspends != nil && c.Added {
		c.Details = append(c.Details, "suspended true")
	} else if suspends != nil {
		c.Details = append(c.Details, fmt.Sprintf("suspended from %t to %t", !*suspends, *suspends))
	}
	if c.Added || c.Details != nil || im.IsShutOut(&u) {
		c.Details = append(c.Details, im.noteAliases(&u, e.aliases)...)
	}
	if im.record(c); (c.Added || c.Details != nil) && !im.opts.DryRun {
		im.keepUserEdit(e, change)
	}
}

// changeUser makes a row's change, whose email is the address a, or lists why it can't.
func (im *importer) changeUser(row int, u *model.Account, a policy.Address, change people.Change) bool {
	switch holder := model.AccountByAddress.Get(im, string(a)); {
	case change.Email == nil:
	case wouldBeBarred(im.Tx.View, *u, change, a):
		im.rejectBarred(row, a)
		return false
	case holder != nil && holder.UserID != u.UserID && (change.Active == nil || *change.Active):
		im.reject(row, "%s is in effect for another user, %s", a, holder.UserID)
		return false
	}
	return change == people.Change{} || im.passes(row, people.EditTx(im.Tx, u, change))
}

// newsFor returns the part of a row that differs from a stored user and is a file's to change.
func (im *importer) newsFor(u *model.Account, e userEntry) people.Change {
	c := people.Change{
		Name: query.Differing(e.change.Name, sheet.Clean(u.Profile.Name)), Company: query.Differing(e.change.Company, u.Company), Kind: query.Differing(e.change.Kind, u.Kind),
		Active: query.Differing(e.change.Active, u.Active), Suspended: query.Differing(e.change.Suspended, im.IsSuspended(u.UserID)),
	}
	if e.address != u.Wanted && e.address != e.stored.Address {
		c.Email = e.change.Email
	}
	if c.Name != nil || query.Differing(e.change.GivenName, sheet.Clean(u.Profile.GivenName)) != nil || query.Differing(e.change.FamilyName, sheet.Clean(u.Profile.FamilyName)) != nil {
		c.GivenName, c.FamilyName = e.change.GivenName, e.change.FamilyName
	}
	own := people.Change{Kind: c.Kind, Suspended: c.Suspended}
	if u.Connection != "" && c != own {
		im.warn(e.row, "The connection %s manages this user, so their email, name, company and active stay as it sent them. To end their access, set suspended.", u.Connection)
		c = own
	}
	// A row that has no state and no id may be from any time.
	if (e.state != "" || model.Fold(e.source.Get("id")) != u.UserID) && bringsBack(im.Tx.View, u, c, e.state) {
		im.warn(e.row, "This user may have been transferred or made a nonmember after the file was made, and stays so. To end that, edit them singly.")
		c.Email, c.Company, c.Kind = nil, nil, nil
	}
	if c.Email != nil && model.AtAnyDomain(e.address) != model.AtAnyDomain(u.Wanted) && (query.View{Reader: im.Draft.Base}).IsLikeALeavers(e.address, cmp.Or(c.Company, &u.Company)) {
		im.warn(e.row, "%s is like the email of someone who has left, and only a single edit gives it to a user.", e.address)
		c.Email = nil
	}
	moved := *u
	if c.Email != nil {
		moved.Wanted = e.address
	}
	if query.Assign(&moved.Company, c.Company); c.Company != nil && !im.IsMember(u) && u.Admission != model.Pending && im.MayHaveLeft(&moved) {
		im.warn(e.row, "This user is like someone who has left that company, and only a single edit moves them there.")
		c.Email, c.Company, c.Kind = nil, nil, nil
	}
	state := im.StateOf(u)
	undecided := state == query.UserHeld || state == query.UserRejected
	// Each of these edits would admit the user.
	if admitting := c.Email != nil || c.Company != nil || c.Kind != nil || c.Active != nil && *c.Active; u.Admission == model.Pending && admitting || undecided && e.state == "" {
		im.warn(e.row, "This user has not been admitted, and a file doesn't do that: decide their review, or edit them singly.")
		c = people.Change{Name: c.Name, GivenName: c.GivenName, FamilyName: c.FamilyName, Suspended: c.Suspended, Active: query.Differing(c.Active, true)}
	}
	return c
}

// bringsBack reports whether a row would undo a departure that its writer may not have known of.
func bringsBack(v query.View, u *model.Account, c people.Change, exported query.UserState) bool {
	// A representative of a suspended company is exported as a nonmember too.
	if u.Kind == model.Nonmember && c.Kind != nil && (exported != query.UserNonmember || *c.Kind == model.Representative) {
		return true
	}
	if c.Company == nil && u.Company == "" && c.Kind != nil && *c.Kind == model.Representative {
		c.Company = query.Differing(new(v.PickOwner(v.Owners(u.Wanted.Domain()), nil)), "")
	}
	becomesStaff := c.Kind != nil && c.Kind.IsStaff() && !u.Kind.IsStaff()
	if c.Company == nil && !becomesStaff {
		return false
	}
	return slices.ContainsFunc(v.HistoryOf(u.UserID), func(b model.PastAddress) bool {
		was := v.Successor(b.Company)
		return c.Company != nil && (was == *c.Company || was != u.Company && v.MayBeOne(*c.Company, was)) || becomesStaff && b.Kind.IsStaff()
	})
}

func differences(before, after *model.Account, added bool) (details []string) {
	note := func(name string, from, to any) {
		switch {
		case from == to:
		case from == "" || added:
			details = append(details, fmt.Sprintf("%s %#v", name, to))
		default:
			details = append(details, fmt.Sprintf("%s from %#v to %#v", name, from, to))
		}
	}
	if !added {
		note("email", string(before.Wanted), string(after.Wanted))
	}
	note("name", before.Profile.Name, after.Profile.Name)
	if !added && before.Profile.Name == after.Profile.Name {
		note("first name", before.Profile.GivenName, after.Profile.GivenName)
		note("last name", before.Profile.FamilyName, after.Profile.FamilyName)
	}
	note("company", before.Company, after.Company)
	note("kind", before.Kind, after.Kind)
	note("active", before.Active, after.Active)
	return details
}
