package imports

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/policy"
)

var userColumns = []sheet.Column{
	{Name: "id", About: "The user to edit", Aliases: []string{"user id"}},
	{Name: "email", About: "Finds the user if no id does. A new user needs one", Aliases: []string{"email address", "mail", "work email", "primary email", "primary email address", "user email"}},
	{Name: "name", About: "Their whole name", Aliases: []string{"full name", "display name", "user full name", "user display name"}},
	{Name: "first name", About: "With the last name, makes the whole name if the row has none", Aliases: []string{"given name", "forename", "user first name"}},
	{Name: "last name", About: "One part alone doesn't change a name that is stored whole", Aliases: []string{"family name", "surname", "user last name"}},
	{Name: "company", About: "A slug or a name. For a new representative, by default the company that owns the address", Aliases: []string{"company slug", "company name", "organization", "organisation"}},
	{Name: "kind", About: "A kind of user, by default `representative`"},
	{Name: "suspended", About: "Yes or no", Unless: isNarrowed},
	presenceColumn,
	// An export of ours has this, and it can't be set.
	{Name: "connection", About: "Marks one of our exports, and is not set"},
	// An IdP's export has these in place of an email and a name.
	{Name: "login", About: "In an IdP's export, the address if there is no other", Several: true, Aliases: []string{"user principal name", "upn", "username", "user login", "okta username"}},
	{Name: "proxy addresses", About: "In an IdP's export, the primary one is the address if there is no email", Several: true},
	{Name: "user", About: "In an IdP's export, stands in for the name", Several: true},
}

// userReader turns rows into entries.
type userReader struct {
	*presenceReader
	// base has the users of before the import. Rows are matched with those, so that their order doesn't matter.
	base  query.View
	named map[string][]*model.Company
}

// isFromIdP reports whether the file looks like an IdP's export. Ours has a username too, and a connection beside it.
func (r userReader) isFromIdP() bool { return r.table.Has("login") && !r.table.Has("connection") }

// read returns a row's values, and whether there is something to do with them.
func (r userReader) read(row sheet.Row) (e userEntry, ok bool) {
	errors := len(r.report.Errors)
	e.source, e.row = row, row.Number
	id := r.base.Survivor(model.Fold(given(row.Get("id"))))
	e.stored = model.AccountOf(r.base, id)
	shownName, email := cutMailbox(given(row.Get("email")))
	if email != given(row.Get("email")) {
		r.note(e.row, "%.100q was read as %.100q.", row.Get("email"), email)
	}
	if email == "" && e.stored == nil {
		email = addressOfAccount(row)
	}
	var err error
	if email != "" && (e.stored == nil || email != sheet.Clean(e.stored.Email)) {
		if e.address, err = query.TypedAddress(email); r.passes(e.row, err) && e.stored == nil && !isDeleted(r.base, id) {
			e.stored, err = userAt(r.base, e.address)
			r.passes(e.row, err)
		}
		e.change.Email = &email
	} else if e.stored != nil {
		e.address = e.stored.Wanted
	}
	if e.stored == nil {
		if why := r.whyNotToAdd(row, id, e.address); why != "" {
			// It adds nobody, but a leaver's row may be about a user at another of its addresses.
			e.addsNobody, e.change = true, people.Change{}
			if r.presenceReader.read(row, false).presence == gone {
				e.change.Active = new(false)
			}
			e.change.Suspended, _ = readSuspended(row.Get("suspended"))
			r.report.Errors = r.report.Errors[:errors]
			r.warn(e.row, "%s, so the row was skipped.", why)
			return e, true
		}
	}
	switch {
	case e.stored == nil && email == "" && id != "":
		r.reject(e.row, "there is no user %.80q, and a new one needs an email", id)
	case e.stored == nil && email == "":
		r.reject(e.row, "the row has no email")
	case e.stored == nil && id != "" && !r.isFromIdP():
		r.note(e.row, "No user has the id %.80q, so the new user gets another.", id)
	}

	r.readName(row, &e, shownName)
	if kind := model.Kind(strings.ReplaceAll(keyword(row.Get("kind")), "-", "")); kind != "" && r.passes(e.row, query.CheckKind(kind)) {
		e.change.Kind = &kind
	}
	r.readCompany(row, &e)
	e.change.Suspended, err = readSuspended(row.Get("suspended"))
	r.passes(e.row, err)
	ok = r.readActive(row, &e)
	return e, ok && len(r.report.Errors) == errors
}

// primaryAddress is the one among Microsoft's proxy addresses whose prefix is in capitals.
var primaryAddress = regexp.MustCompile(`\bSMTP:([^@\s]+@[^\s+;,"\]]+)`)

// addressOfAccount returns the address in an IdP's row that has no email, or "".
func addressOfAccount(row sheet.Row) string {
	if found := primaryAddress.FindStringSubmatch(row.Get("proxy addresses")); found != nil {
		return found[1]
	}
	for login := range strings.SplitSeq(row.Get("login"), "\n") {
		if strings.Contains(login, "@") {
			return login
		}
	}
	return ""
}

// readName makes a name of its parts where the row has no whole one. A part that the row lacks stays.
func (r userReader) readName(row sheet.Row, e *userEntry, shownName string) {
	var stored model.Profile
	if e.stored != nil {
		stored, shownName = e.stored.Profile, ""
	}
	if user := row.Get("user"); e.stored == nil && !strings.ContainsAny(user, "@\n") {
		shownName = cmp.Or(shownName, user)
	}
	name, firstName, lastName := row.Get("name"), row.Get("first name"), row.Get("last name")
	if firstName != "" || lastName != "" {
		firstName, lastName = cmp.Or(firstName, sheet.Clean(stored.GivenName)), cmp.Or(lastName, sheet.Clean(stored.FamilyName))
		ofParts := stored.Name == "" || stored.Name == strings.TrimSpace(stored.GivenName+" "+stored.FamilyName)
		if name == "" && (firstName == "" || lastName == "") && !ofParts {
			if part := firstName + lastName; !strings.Contains(" "+sheet.Clean(stored.Name)+" ", " "+part+" ") {
				r.warn(e.row, "The name stays %.80q, since it is not known which part %.80q replaces: give the whole name, or both parts.", stored.Name, part)
			}
			return
		}
		e.change.GivenName, e.change.FamilyName = &firstName, &lastName
		if name == "" && firstName == sheet.Clean(stored.GivenName) && lastName == sheet.Clean(stored.FamilyName) {
			name = sheet.Clean(stored.Name)
		}
	}
	if name = cmp.Or(name, strings.TrimSpace(firstName+" "+lastName), shownName); name != "" {
		e.change.Name = &name
	}
}

func (r userReader) readCompany(row sheet.Row, e *userEntry) {
	cell := row.Get("company")
	var err error
	e.change.Company, err = companyCalled(r.presenceReader.importer.Tx.View, cell, r.named)
	// In an IdP the company is free text.
	if err != nil && r.named[query.SameName(cell)] == nil && r.isFromIdP() && r.Owners(e.address.Domain()) != nil {
		r.warn(e.row, "No company is called %.80q, so that cell was ignored.", cell)
	} else {
		r.passes(e.row, err)
	}
}

// exportedStateIn returns the state in a row of one of our exports, or "".
func (r userReader) exportedStateIn(row sheet.Row) query.UserState {
	for _, f := range r.table.Fields {
		if state := query.UserState(keyword(row.At(f))); model.Fold(f.Header) == "state" && slices.Contains(exportedStates, state) {
			return state
		}
	}
	return ""
}

var exportedStates = []query.UserState{query.UserMember, query.UserInactive, query.UserSuspended, query.UserHeld, query.UserRejected, query.UserNonmember}

// readActive reads whether the row's user has left, and refuses a row that would leave in doubt someone with access.
// It returns false for a row to skip.
func (r userReader) readActive(row sheet.Row, e *userEntry) bool {
	u, c := e.stored, &e.change
	e.state = r.exportedStateIn(row)
	byID := u != nil && u.UserID == model.Fold(row.Get("id"))
	exported := e.state != "" && (byID || r.table.Has("connection"))
	got := r.presenceReader.read(row, exported || e.state != "" && presenceOfStatus(string(e.state)) == unsaid)
	switch {
	case got.presence == gone:
		c.Active = new(false)
	case got.presence == idle && u == nil && query.Differing(c.Suspended, false) == nil:
		r.warn(e.row, "By the column %s their account can't be used for now, so the row was skipped.", got.by.Title())
		return false
	case got.presence == here && got.affirmed:
		c.Active = new(true)
	case u == nil && e.state == query.UserInactive:
		c.Active = new(false)
	}
	if u == nil && exported && e.state == query.UserSuspended && c.Suspended == nil {
		c.Suspended = new(true)
	}
	if u != nil {
		r.keepShutOut(e, byID)
	}

	after, suspended := model.Account{Active: true, Admission: model.Admitted}, u != nil && r.base.IsSuspended(u.UserID)
	query.Assign(&after, u)
	query.Assign(&after.Active, c.Active)
	query.Assign(&suspended, c.Suspended)
	query.Assign(&after.Kind, c.Kind)
	if after.Active && !suspended && after.Admission != model.Pending && after.Kind != model.Nonmember && after.Connection == "" {
		var name string
		if !exported {
			query.Assign(&name, query.Differing(c.Name, sheet.Clean(after.Profile.Name)))
		}
		moves := u != nil && (query.Differing(c.Company, u.Company) != nil || after.Kind != u.Kind)
		r.doubt(row, name, got, u == nil || r.base.IsShutOut(u) || moves && !r.base.IsMember(u))
	}
	return true
}

// keepShutOut lets a row end a deactivation or a suspension only if whoever wrote it can have known
// of that. An address may be in an old list, or be a new hire's by now.
func (r userReader) keepShutOut(e *userEntry, byID bool) {
	u, c := e.stored, &e.change
	// An IdP's user is reactivated by no row, as newsFor says.
	reactivates := !u.Active && u.Connection == "" && c.Active != nil && *c.Active
	reinstates := r.base.IsSuspended(u.UserID) && c.Suspended != nil && !*c.Suspended
	switch {
	case !reactivates && !reinstates:
		return
	case !byID:
		r.warn(e.row, "This user was deactivated or suspended, and stays so. To end that, edit them singly, or give their id in the row: %s.", u.UserID)
	case e.state != "" && (reactivates && e.state != query.UserInactive || reinstates && e.state != query.UserSuspended):
		r.warn(e.row, "This user may have been deactivated or suspended after the export, and stays so. To end that, edit them singly.")
	default:
		return
	}
	c.Active, c.Suspended = query.Differing(c.Active, true), query.Differing(c.Suspended, false)
}

// whyNotToAdd says why a row must not make a new user, or returns "".
func (r userReader) whyNotToAdd(row sheet.Row, id string, a policy.Address) string {
	company, _ := companyCalled(r.base, row.Get("company"), r.named)
	company = cmp.Or(company, query.Differing(&r.opts.Company, ""))
	switch state := r.exportedStateIn(row); {
	case state == query.UserHeld || state == query.UserRejected:
		return fmt.Sprintf("The user's state is %s, and importing would admit them", state)
	case model.Erasures.Get(r.base, id) != nil:
		return "The user was erased"
	case isDeleted(r.base, id):
		return "The user was deleted"
	case id != "" && model.Connections.Get(r.base, row.Get("connection")) != nil:
		return fmt.Sprintf("The connection %s doesn't have this user, and may have deleted them", row.Get("connection"))
	case r.base.WasSomeones(a):
		return fmt.Sprintf("%s was the email of someone who has left or has another now, and only a single edit adds a user with it", a)
	case r.base.IsLikeALeavers(a, nil), r.base.IsLikeALeavers(a, company), company != nil && !r.base.OwnsAlone(*company, a) && r.base.FollowsLeaver(a, nil):
		return fmt.Sprintf("%s is like the email of someone who has left, and only a single edit adds a user with it", a)
	case slices.ContainsFunc(otherAddressesIn(row), func(other policy.Address) bool {
		return other != a && (wasALeavers(r.base, other) || r.base.FollowsLeaver(other, nil))
	}):
		return "Another address in the row is like that of someone who has left, and only a single edit adds a user with it"
	case strings.Contains(strings.ToUpper(row.Get("login")), "#EXT#@"):
		return "This is a guest from another organization"
	case r.isFromIdP() && a.Domain().Below("onmicrosoft.com") && r.Owners(a.Domain()) == nil:
		return "This account has no email of its company's"
	}
	return ""
}

// isDeleted reports whether an id was a user's. Their row is not about whoever has the address now.
func isDeleted(v query.View, id string) bool {
	return !model.UserOf(v, id).Deleted.IsZero() || model.Erasures.Get(v, id) != nil
}

func wasALeavers(v query.View, a policy.Address) bool {
	return query.Exists(query.Where(v.Bearers(a), func(b model.PastAddress) bool {
		return (b.WasTheirs() || v.HasOwned(b.Company, a)) && v.HasLeft(b.User, b.Company)
	}))
}

// userAt returns the user who has an address in effect, or else the only one who asserts it, or nil.
func userAt(v query.View, a policy.Address) (*model.Account, error) {
	if holder := model.AccountByAddress.Get(v, string(a)); holder != nil {
		return holder, nil
	}
	claimants := slices.Collect(v.AccountsAt(a, ""))
	if len(claimants) > 1 {
		return nil, query.Fail(query.ErrConflict, "%d users have had %s, and none has it in effect: give the id", len(claimants), a)
	}
	return query.First(slices.Values(claimants)), nil
}

// companyCalled returns the slug for a cell that has a slug or a name, or nil for an empty one.
func companyCalled(v query.View, cell string, named map[string][]*model.Company) (*string, error) {
	bySlug, byName := model.Companies.Get(v, model.Fold(cell)), named[query.SameName(cell)]
	switch {
	case bySlug != nil && (bySlug.Slug == cell || byName == nil || slices.Contains(byName, bySlug)):
		return new(v.Successor(bySlug.Slug)), nil
	case len(byName) == 1:
		return new(v.Successor(byName[0].Slug)), nil
	case byName != nil:
		return nil, query.Fail(query.ErrConflict, "%s and %s are both called %q: give the slug", byName[0].Slug, byName[1].Slug, cell)
	case given(cell) != "":
		return nil, query.Fail(query.ErrInvalid, "no company has the slug or name %.80q: import the companies first", cell)
	}
	return nil, nil
}
