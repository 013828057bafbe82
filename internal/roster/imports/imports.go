// Package imports reads companies and users from tables, and exports them as tables that it can read again.
package imports

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

// Options are all optional.
type Options struct {
	sheet.Options
	// DryRun reports what would change, and changes nothing.
	DryRun bool
	// Seal is that of a dry run. If the file would now do something else, the import is one again, and ends in access.ErrChanged.
	Seal access.Seal
	// ReplaceDomains removes the domains that the file doesn't give for a company that it names.
	ReplaceDomains bool
	// AllowShared is the override that public mail providers need, for every row.
	AllowShared bool
	// DateOrder is that of the dates which don't show theirs.
	DateOrder query.DateOrder
	// Company is the one that all of a file's users are of. With DeactivateMissing the file
	// is its whole list, and AllowShort takes that for true though it lacks most of them.
	Company                       string
	DeactivateMissing, AllowShort bool
	// Progress is kept up to date for another goroutine to read.
	Progress *Progress
}

// Report says what an import did, or would do. Its lists are in the order of the rows.
type Report struct {
	// Applied is false after a dry run or an error.
	Applied bool
	// These count companies or users, not rows.
	Added, Changed, Unchanged int
	// Missing counts those among Changed who are deactivated as the file lacks them. Their Changes have no row.
	Missing int
	// PassedOver counts the rows that other writes overtook.
	PassedOver int
	Changes    []Change
	// Any of Errors stops the import. Warnings deserve a look, and Notes say how the file was understood.
	Errors, Warnings, Notes []sheet.Message
	// Effects has the users who were there before, and whose standing changes.
	Effects []access.Effect
	// Seal stands for the file and all that it changes.
	Seal access.Seal
}

// Change is what an import does to one company or user.
type Change struct {
	Row int
	// Subject is the company's slug, or the user's address or else id.
	Subject string
	Added   bool
	Details []string
}

// Columns returns the columns that each kind of file may have.
func Columns() (companies, users, committees []sheet.Column) {
	return companyColumns, userColumns, committeeColumns
}

// Stage is a part of an import.
type Stage string

// The stages, in order. A dry run ends after Checking.
const (
	Reading  Stage = "reading"
	Checking Stage = "checking"
	Applying Stage = "applying"
)

// Progress is how far an import has got. The zero value is ready for use, and it is safe for concurrent use.
type Progress struct{ latest atomic.Pointer[Step] }

// Step is a stage, and how many of its companies or users are done.
type Step struct {
	Stage       Stage
	Done, Total int
}

// Step returns the latest one.
func (p *Progress) Step() Step {
	if step := p.latest.Load(); step != nil {
		return *step
	}
	return Step{Stage: Reading}
}

// set does nothing on nil.
func (p *Progress) set(step Step) {
	if p != nil {
		p.latest.Store(&step)
	}
}

// importer checks a file, or with no table applies the edits of one.
type importer struct {
	*rules.Tx
	table  *sheet.Table
	opts   Options
	report Report
	// edits is what the check has found to do.
	edits []model.Edit
	// then is what is to be done after those, if anything.
	then func(context.Context, *access.Session, *Report) error
}

// unreadable is the refusal of a file, through which callers can find a [sheet.EncodingError].
type unreadable struct {
	error
	cause error
}

func (u unreadable) Unwrap() []error { return []error{u.error, u.cause} }

var errBadRows = errors.New("the file has errors")

// run checks a file on the session's snapshot, which holds up nobody, and then makes the edits that the check found.
// That takes much memory, so a node does it for one file at a time.
func run(ctx context.Context, s *access.Session, file []byte, columns []sheet.Column, opts Options, rows func(*importer)) (Report, error) {
	if err := s.Require(access.ImportFiles); err != nil {
		return Report{}, err
	}
	waited, err := s.Roster.Importing.Take(ctx)
	if err != nil {
		return Report{}, err
	}
	defer s.Roster.Importing.Release()
	if waited && s.Previewed == nil {
		if err := s.Refresh(ctx); err != nil {
			return Report{}, err
		}
	}
	table, err := sheet.Read(file, columns, opts.Options)
	if err != nil {
		return Report{}, unreadable{query.Fail(query.ErrInvalid, "%v", err), err}
	}
	// A file is checked against all of an earlier one.
	if !opts.DryRun && s.Previewed == nil && query.First(model.ImportParts.All(s.View)) != nil {
		if err := errors.Join(Finish(ctx, s.Roster), s.Refresh(ctx)); err != nil {
			return Report{}, err
		}
	}
	var report Report
	var edits []model.Edit
	sealer := access.NewSealer()
	var then func(context.Context, *access.Session, *Report) error
	err = s.Sketch(func(tx *rules.Tx) error {
		im := &importer{Tx: tx, table: table, opts: opts}
		im.report = Report{Errors: slices.Clone(table.Faults), Notes: slices.Clone(table.Notes)}
		if rows(im); len(table.Rows)+len(table.Faults) == 0 {
			im.warn(0, "The file has a header and no rows.")
		}
		report, edits, then = im.finish(), im.edits, im.then
		return nil
	})
	if err == nil && len(report.Errors) == 0 {
		switch report.seal(sealer, file); {
		case opts.DryRun:
		case !opts.Seal.Admits(report.Seal):
			return report, access.ErrChanged
		case edits != nil:
			err = apply(ctx, s, edits, opts.Progress, &report)
		}
	}
	if err == nil && len(report.Errors) == 0 && !opts.DryRun && then != nil {
		err = then(ctx, s, &report)
	}
	switch {
	case err != nil && !errors.Is(err, errBadRows):
		return Report{}, err
	case len(report.Errors) > 0:
		return report, query.Fail(query.ErrInvalid, "nothing was imported, because the file has %s", query.CountOf(len(report.Errors), "error"))
	}
	report.Applied = !opts.DryRun
	return report, nil
}

func (r *Report) seal(s *access.Sealer, file []byte) {
	s.Add(sha256.Sum256(file))
	for _, c := range r.Changes {
		s.Add(c)
	}
	for _, m := range r.Warnings {
		s.Add(m)
	}
	s.AddEffects(r.Effects)
	r.Seal = s.Seal()
}

// apply makes the edits of a small file in one command, and of a large one in parts. It brings the check's report up to date.
func apply(ctx context.Context, s *access.Session, edits []model.Edit, progress *Progress, report *Report) error {
	progress.set(Step{Applying, 0, len(edits)})
	id, parts := rules.NewID(), cut(s.View, edits, editsPerPart)
	if len(parts) == 1 || s.Previewed != nil {
		return s.Do(ctx, access.ImportFiles, func(tx *rules.Tx) error {
			im := &importer{Tx: tx}
			if im.applyEdits(edits); im.report.Errors != nil {
				*report = Report{Errors: byRow(im.report.Errors)}
				return errBadRows
			}
			endImport(tx, id, nounOf(edits[0]), tallied(model.ImportTally{}, edits, nil))
			progress.set(Step{Applying, len(edits), len(edits)})
			return nil
		})
	}
	if err := storeParts(ctx, s, id, parts); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	done, passedOver := 0, map[int]bool{}
	err := applyParts(ctx, s.Roster, id, s.Holder, func(n int, errs []sheet.Message) {
		done += n
		progress.set(Step{Applying, done, len(edits)})
		for _, m := range errs {
			passedOver[m.Row] = true
			report.Warnings = append(report.Warnings, sheet.Message{Row: m.Row, Text: "The row was passed over, but for what it takes away: " + m.Text})
		}
	})
	report.leaveOut(edits, passedOver)
	report.PassedOver = len(passedOver)
	if err = cmp.Or(err, s.Refresh(ctx)); err != nil {
		s.Roster.Options.Logger.Warn("an import was cut off, and housekeeping will finish it", "error", err)
		report.Warnings = append(report.Warnings, sheet.Message{Text: "The file is stored, but applying it was cut off. The server applies the rest by itself as soon as it can."})
	} else if a := model.AlertByTopic.Get(s.View, model.AlertTopic(AlertRowsPassedOver, id)); a != nil && a.Count > len(passedOver) {
		report.PassedOver = a.Count
		report.Warnings = append(report.Warnings, sheet.Message{Text: a.Message}) // housekeeping applied some of the parts
	}
	byRow(report.Warnings)
	return nil
}

// leaveOut takes some rows out of what a report says was done.
func (r *Report) leaveOut(edits []model.Edit, rows map[int]bool) {
	users := map[string]bool{}
	for _, e := range edits {
		switch {
		case !rows[e.Row]:
			continue
		case e.Was == "":
			r.Added--
		default:
			r.Changed--
		}
		if e.User != nil {
			users[e.User.ID] = true
		}
	}
	r.Changes = slices.DeleteFunc(r.Changes, func(c Change) bool { return rows[c.Row] })
	r.Effects = slices.DeleteFunc(r.Effects, func(e access.Effect) bool { return users[e.User.UserID] })
}

func byRow(messages []sheet.Message) []sheet.Message {
	slices.SortStableFunc(messages, func(a, b sheet.Message) int { return a.Row - b.Row })
	return messages
}

func (im *importer) finish() Report {
	r := im.report
	for _, messages := range [][]sheet.Message{r.Errors, r.Warnings, r.Notes} {
		byRow(messages)
	}
	if len(r.Errors) > 0 {
		return Report{Errors: r.Errors, Warnings: r.Warnings, Notes: r.Notes}
	}
	im.Settle()
	base := query.View{Reader: im.Draft.Base}
	isNew := func(id string) bool { return model.AccountOf(base, id) == nil }
	r.Effects = access.EffectsOn(slices.DeleteFunc(access.UsersAtStake(im.Draft), isNew), base, im.View)
	return r
}

func (im *importer) advance(done, total int) { im.opts.Progress.set(Step{Checking, done, total}) }

// record counts one company or user.
func (im *importer) record(c Change) {
	switch {
	case c.Added:
		im.report.Added++
	case c.Details != nil:
		im.report.Changed++
	default:
		im.report.Unchanged++
		return
	}
	im.report.Changes = append(im.report.Changes, c)
}

// passes reports whether err is nil, and otherwise lists it.
func (im *importer) passes(row int, err error) bool {
	if err != nil {
		e := query.RefusalIn(err)
		if e.Remedy == query.RemedyTakeAddress || e.Remedy == query.RemedyAddDomain { // a file can ask for neither
			e.Remedy = ""
		}
		im.report.Errors = append(im.report.Errors, sheet.Message{Row: row, Text: e.Message, Remedy: string(e.Remedy)})
	}
	return err == nil
}

func (im *importer) reject(row int, format string, args ...any) {
	im.report.Errors = append(im.report.Errors, sheet.Message{Row: row, Text: fmt.Sprintf(format, args...)})
}

func (im *importer) warn(row int, format string, args ...any) {
	im.report.Warnings = append(im.report.Warnings, sheet.Message{Row: row, Text: fmt.Sprintf(format, args...)})
}

func (im *importer) note(row int, format string, args ...any) {
	im.report.Notes = append(im.report.Notes, sheet.Message{Row: row, Text: fmt.Sprintf(format, args...)})
}
