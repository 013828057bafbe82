package imports

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

var committeeColumns = []sheet.Column{
	{Name: "committee", About: "Its slug or its name", Aliases: []string{"slug", "committee slug", "working group"}},
	{Name: "committee name", About: "Its name, to add or rename it"},
	{Name: "groups", About: "The IdPs' groups whose members sit on it", List: true},
	{Name: "tiers", About: "The tiers whose representatives sit on it", List: true},
	{Name: "contact approval", About: "Whether a chair's seats wait for the company's contact"},
	{Name: "closed", About: "Whether it is closed"},
	{Name: "id", About: "The seat's holder", Aliases: []string{"user", "user id"}},
	{Name: "email", About: "The holder, if there is no id", Aliases: []string{"email address", "mail", "work email", "member email"}},
	{Name: "role", About: "`member`, `chair`, or `none` to end the seat", Aliases: []string{"position", "committee role"}},
	{Name: "company", About: "The company that the seat is for", Aliases: []string{"company slug", "company name", "organization", "organisation"}},
	{Name: "state", About: "In an export, the seat's state"},
	{Name: "name", About: "For the reader, and not read", Aliases: []string{"full name", "member name"}},
	presenceColumn,
}

// maxSeatRows is the rows in a file of committees, which is applied as one write.
const maxSeatRows = 20_000

// Committees adds and edits the committees in a file, and their seats, all or none. A row without a user is about the committee alone.
func Committees(ctx context.Context, s *access.Session, file []byte, opts Options) (Report, error) {
	report, err := run(ctx, s, file, committeeColumns, opts, func(im *importer) {
		im.seats()
		im.then = func(ctx context.Context, s *access.Session, report *Report) error {
			defer s.Finish(ctx)
			return s.DoPart(ctx, access.ManageCommittees, func(tx *rules.Tx) error {
				again := &importer{Tx: tx, table: im.table}
				if again.seats(); again.report.Errors != nil {
					*report = Report{Errors: byRow(again.report.Errors)}
					return errBadRows
				}
				if opts.Seal != "" && !reflect.DeepEqual(again.report.Changes, report.Changes) {
					return errOvertaken
				}
				report.Added, report.Changed, report.Unchanged, report.Changes = again.report.Added, again.report.Changed, again.report.Unchanged, again.report.Changes
				if report.Changes != nil {
					tx.Audit(model.Event{Action: "committee.import", Detail: fmt.Sprintf("%d added, %d changed", report.Added, report.Changed)})
				}
				return nil
			})
		}
	})
	if !errors.Is(err, errOvertaken) {
		return report, err
	}
	if err := s.Refresh(ctx); err != nil {
		return Report{}, err
	}
	opts.DryRun = true
	report, err = Committees(ctx, s, file, opts)
	return report, cmp.Or(err, access.ErrChanged)
}

var errOvertaken = errors.New("another write came between the check of a file and its command")

// seatReader makes the changes of a file's rows.
type seatReader struct {
	*presenceReader
	companies map[string][]*model.Company
	// seen has, by a seat's key, the row that is about it.
	seen map[string]sheet.Row
	// closing has the committees that are closed once their seats are given.
	closing map[string]int
}

func (im *importer) seats() {
	switch {
	case !im.table.Has("committee") && !im.table.Has("committee name"):
		im.reject(0, "the file needs a column committee")
		return
	case len(im.table.Rows) > maxSeatRows:
		im.reject(0, "a file of committees has %d rows at most: split it", maxSeatRows)
		return
	}
	r := seatReader{im.presenceReader("put none in a column named role"), im.CompaniesBy(query.SameName), map[string]sheet.Row{}, map[string]int{}}
	for i, row := range im.table.Rows {
		im.advance(i+1, len(im.table.Rows))
		if slug := r.putCommittee(row); slug != "" && given(row.Get("id"))+given(row.Get("email")) != "" {
			r.putSeat(row, slug)
		} else if slug != "" && row.Get("name")+row.Get("role") != "" {
			im.reject(row.Number, "the row has no email, and a name alone finds nobody")
		}
	}
	for _, slug := range slices.Sorted(maps.Keys(r.closing)) {
		r.edit(r.closing[slug], slug, committees.Change{Closed: new(true)})
	}
}

// committeeCalled returns the slug of the committee that has a text as its slug or its name, or "".
func (r seatReader) committeeCalled(text string) string {
	if c := model.Committees.Get(r, model.Fold(text)); c != nil {
		return c.Slug
	}
	for c := range model.Committees.All(r) {
		if query.SameName(c.Name) == query.SameName(text) {
			return c.Slug
		}
	}
	return ""
}

// flag reads a cell of yes or no, and returns nil for an empty one.
func (r seatReader) flag(row sheet.Row, column string) *bool {
	cell := given(row.Get(column))
	yes, isFlag := flagIn(cell)
	if isFlag {
		return &yes
	}
	if cell != "" {
		r.reject(row.Number, "%s is %.40q: use true or false", column, cell)
	}
	return nil
}

// putCommittee returns the slug of a row's committee, or "" after an error.
func (r seatReader) putCommittee(row sheet.Row) string {
	called, name := row.Get("committee"), row.Get("committee name")
	settings := committees.Settings{Groups: readNames(row.Get("groups")), Tiers: readNames(row.Get("tiers")), ContactApproval: r.flag(row, "contact approval")}
	if name != "" {
		settings.Name = &name
	}
	slug, closed := r.committeeCalled(cmp.Or(called, name)), r.flag(row, "closed")
	switch {
	case called+name == "":
		r.reject(row.Number, "the row names no committee")
		return ""
	case slug == "":
		in := committees.NewCommittee{Slug: query.SlugFrom(called), Settings: settings}
		if in.Name = cmp.Or(in.Name, &called); query.CheckSlug("", model.Fold(called)) == nil {
			in.Slug = model.Fold(called)
		}
		var err error
		if slug, err = committees.AddTx(r.Tx, in); !r.passes(row.Number, err) {
			return ""
		}
		r.record(Change{Row: row.Number, Subject: slug, Added: true, Details: []string{fmt.Sprintf("name %q", *in.Name)}})
	case settings != (committees.Settings{}):
		r.edit(row.Number, slug, committees.Change{Settings: settings})
	}
	if closed != nil && *closed {
		r.closing[slug] = row.Number
	} else if closed != nil && model.Committees.Get(r, slug).Closed {
		r.warn(row.Number, "%s is closed and stays so, since the file may be older than that. Reopen it singly.", slug)
	}
	return slug
}

func (r seatReader) edit(row int, slug string, change committees.Change) {
	if details, err := committees.EditTx(r.Tx, slug, change); r.passes(row, err) && details != nil {
		r.record(Change{Row: row, Subject: slug, Details: details})
	}
}

// holder returns the id of a row's user, or "" after an error or a warning.
func (r seatReader) holder(row sheet.Row) string {
	id := r.UserMeant(model.Fold(given(row.Get("id"))))
	if model.AccountOf(r, id) != nil || isDeleted(r.View, id) {
		return id
	}
	_, email := cutMailbox(given(row.Get("email")))
	if email == "" {
		r.reject(row.Number, "there is no user %.80q", row.Get("id"))
		return ""
	}
	a, err := query.TypedAddress(email)
	if !r.passes(row.Number, err) {
		return ""
	}
	// Any IdP can assert an address, so it names nobody until it has been in effect for them.
	switch u, err := userAt(r.View, a); {
	case !r.passes(row.Number, err):
	case u != nil && (r.HadAddress(u.UserID, a) || wasEnteredAsLeaver(u)):
		return u.UserID
	case keyword(row.Get("state")) == string(query.SeatDormant):
		r.warn(row.Number, "%s is no member's email, and the seat was dormant, so the row was skipped.", a)
	default:
		r.reject(row.Number, "%s is no member's email: import the users first, and decide their reviews", a)
	}
	return ""
}

// wasEnteredAsLeaver holds for an inactive user from a file, whose address neither an IdP nor a form has asserted.
func wasEnteredAsLeaver(u *model.Account) bool {
	return !u.Active && u.Connection == "" && u.ReleasedBy == "" && !u.SignedUp
}

// roleWords has what files call the roles. With "none" a row ends a seat.
var roleWords = map[string]model.SeatRole{
	"": "", "member": model.AsMember, "participant": model.AsMember, "none": noRole, "remove": noRole,
	"chair": model.AsChair, "cochair": model.AsChair, "chairperson": model.AsChair, "chairman": model.AsChair, "chairwoman": model.AsChair,
}

const noRole model.SeatRole = "none"

func (r seatReader) putSeat(row sheet.Row, slug string) {
	user := r.holder(row)
	role, known := roleWords[strings.Join(wordsOf(row.Get("role")), "")]
	company, err := companyCalled(r.View, row.Get("company"), r.companies)
	if !known {
		r.reject(row.Number, "the role %.40q is unknown: use member, chair, or none to end the seat", row.Get("role"))
	}
	if role != noRole {
		r.doubtSeat(row, model.Seats.Get(r, model.SeatKey(slug, user)) == nil)
	}
	if !r.passes(row.Number, err) || user == "" || !known {
		return
	}
	key := model.SeatKey(slug, user)
	if first, repeats := r.seen[key]; repeats {
		if keyword(first.Get("role")) != keyword(row.Get("role")) {
			r.reject(row.Number, "row %d is about the same seat, and has another role: keep one", first.Number)
		}
		return
	}
	r.seen[key] = row
	old := model.Seats.Get(r, key)
	change := Change{Row: row.Number, Subject: slug + ": " + cmp.Or(string(r.Known(user).Email), user), Added: old == nil && role != noRole}
	switch {
	case role == noRole && old != nil && r.passes(row.Number, committees.TakeTx(r.Tx, slug, user)):
		change.Details = []string{"end the seat"}
	case role == noRole:
	case old == nil && model.AccountOf(r, user) == nil:
		r.warn(row.Number, "This user was deleted, so the row was skipped.")
		return
	default:
		change.Details = r.give(row, model.Seat{Committee: slug, User: user, Role: role}, old, company)
	}
	r.record(change)
}

// doubtSeat refuses a row that gives a seat, and may say that it has ended. A list of a committee often keeps its past members.
func (r seatReader) doubtSeat(row sheet.Row, isNew bool) {
	got, state := r.read(row, false), row.Get("state")
	switch {
	case got.presence > here:
		r.reject(row.Number, "the column %s has %.40q, and they would have the seat: delete the row, or %s", got.by.Title(), row.At(got.by.Field), r.remedy)
	case presenceOfStatus(state) > here:
		r.reject(row.Number, "the state is %.40q, and they would have the seat: delete the row, or %s", state, r.remedy)
	case given(row.Get("id")) != "": // one of our exports, whose names are the users' own
		r.doubt(row, "", got, isNew)
	default:
		r.doubt(row, row.Get("name"), got, isNew)
	}
}

// give answers no question that a seat waits for, since the file may be older than that.
func (r seatReader) give(row sheet.Row, seat model.Seat, old *model.Seat, company *string) (details []string) {
	if old != nil {
		seat.Company, seat.Unapproved = r.Successor(old.Company), old.Unapproved
	} else {
		seat.Company = *cmp.Or(company, &model.AccountOf(r, seat.User).Company)
		seat.Unapproved = seat.Company != "" && strings.Join(wordsOf(row.Get("state")), "_") == string(query.SeatAwaitsContact)
	}
	if !r.passes(row.Number, committees.GiveTx(r.Tx, seat)) {
		return nil
	}
	now := model.Seats.Get(r, model.Seats.Key(&seat))
	if state := r.StateOfSeat(now); state != query.SeatCounts && row.Get("state") != string(state) {
		r.warn(row.Number, "This seat is %s, and gives no access for now.", state)
	}
	switch {
	case old == nil:
		return []string{"seat as " + string(now.Role)}
	case old.Role != now.Role:
		return []string{fmt.Sprintf("role from %s to %s", old.Role, now.Role)}
	}
	return nil
}

// nameInList is a text up to a semicolon, or one in quotes.
var nameInList = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[^;\s][^;\n]*`)

// readNames returns the list in a cell, or nil for an empty one.
func readNames(cell string) *[]string {
	if given(cell) == "" {
		return nil
	}
	names := nameInList.FindAllString(cell, -1)
	for i, name := range names {
		if plain, err := strconv.Unquote(name); err == nil && name[0] == '"' {
			names[i] = plain
		}
	}
	return &names
}

// writeNames is the reverse of readNames. An IdP chooses its groups' names, and must not make two of one.
func writeNames(names []string) string {
	words := slices.Clone(names)
	for i, name := range names {
		if strings.ContainsAny(name, `;"`) || name != sheet.Clean(name) {
			words[i] = strconv.QuoteToASCII(name)
		}
	}
	return strings.Join(words, "; ")
}

// ExportCommittees writes CSV that Committees reads: a row for each committee, and below it one for each seat. A refusal writes nothing.
func ExportCommittees(s *access.Session, out io.Writer) error {
	if err := s.Require(access.ReadRoster); err != nil {
		return err
	}
	w := sheet.NewWriter(out, "committee", "committee_name", "groups", "tiers", "contact_approval", "closed", "id", "email", "name", "company", "role", "state")
	for c := range model.Committees.All(s.View) {
		w.Row(c.Slug, c.Name, writeNames(c.Groups), writeNames(c.Tiers), strconv.FormatBool(c.ContactApproval), strconv.FormatBool(c.Closed), "", "", "", "", "", "")
		for stored := range model.SeatsOn(s.View, c.Slug).All() {
			seat := committees.DescribeSeat(s.View, stored)
			state := seat.State
			if seat.Unapproved { // whatever else it waits for
				state = query.SeatAwaitsContact
			}
			w.Row(c.Slug, "", "", "", "", "", seat.User, string(seat.Holder.Email), seat.Holder.Name, s.View.Successor(seat.Company), string(seat.Role), string(state))
		}
	}
	return w.Flush()
}
