package api

import (
	"context"
	"fmt"
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

func init() {
	// The content decides how a file is read, whichever type it is sent as.
	tables := []string{"text/csv", "text/tab-separated-values", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "application/octet-stream"}
	handle("POST /import/companies", op{id: "importCompanies", summary: "Add and edit companies from a file, all or none", role: admin, uploads: tables, progress: true},
		func(c *call, q CompanyImport) (ImportReport, error) {
			return c.runImport(func(ctx context.Context, file []byte, opts imports.Options) (imports.Report, error) {
				return imports.Companies(ctx, c.Session, file, opts)
			}, q.FileImport, imports.Options{ReplaceDomains: q.ReplaceDomains, AllowShared: q.AllowShared, DateOrder: q.DateOrder})
		})
	handle("POST /import/users", op{id: "importUsers", summary: "Add and edit users from a file, all or none", role: admin, uploads: tables, progress: true},
		func(c *call, q UserImport) (ImportReport, error) {
			return c.runImport(func(ctx context.Context, file []byte, opts imports.Options) (imports.Report, error) {
				return imports.Users(ctx, c.Session, file, opts)
			}, q.FileImport, imports.Options{Company: q.Company, DeactivateMissing: q.DeactivateMissing, AllowShort: q.AllowShort})
		})
	handle("POST /import/committees", op{id: "importCommittees", summary: "Add and edit committees and seats from a file, all or none", role: admin, uploads: tables, progress: true},
		func(c *call, q FileImport) (ImportReport, error) {
			return c.runImport(func(ctx context.Context, file []byte, opts imports.Options) (imports.Report, error) {
				return imports.Committees(ctx, c.Session, file, opts)
			}, q, imports.Options{})
		})
	explain("importCompanies", "The body is the file, as for the other imports. A 422 lists the rows in `errors`.")
}

// FileImport steers the import of any file.
type FileImport struct {
	DryRun   bool        `json:"dry_run,omitempty" doc:"change nothing, and show what would change"`
	Seal     access.Seal `json:"seal,omitempty" doc:"that of a dry run: do exactly what it showed, or nothing"`
	Sheet    string      `json:"sheet,omitempty" doc:"the sheet to read, if several in the workbook have the columns"`
	Encoding string      `json:"encoding,omitempty" doc:"that of a text file which is not UTF-8 and has no byte order mark, such as windows-1252, macintosh or shift_jis"`
}

// CompanyImport steers the import of companies.
type CompanyImport struct {
	FileImport
	ReplaceDomains bool            `json:"replace_domains,omitempty" doc:"remove the domains that the file doesn't give for a company that it names"`
	AllowShared    bool            `json:"allow_shared,omitempty" doc:"accept public mail providers, where anyone can get an address"`
	DateOrder      query.DateOrder `json:"date_order,omitempty" doc:"how to read a date such as 01/02/2031: dmy or mdy"`
}

// UserImport steers the import of users.
type UserImport struct {
	FileImport
	Company           string `json:"company,omitempty" doc:"the company that all of the file's users are of"`
	DeactivateMissing bool   `json:"deactivate_missing,omitempty" doc:"the file is that company's whole list: deactivate its other users whom no IdP manages"`
	AllowShort        bool   `json:"allow_short,omitempty" doc:"do so even if the file has fewer than half of them"`
}

// ImportReport is what an import did, or would do.
type ImportReport struct {
	DryRun     bool           `json:"dry_run"`
	Added      int            `json:"added"`
	Changed    int            `json:"changed"`
	Unchanged  int            `json:"unchanged"`
	Missing    int            `json:"missing,omitempty" doc:"those among changed who are deactivated, as the file lacks them"`
	PassedOver int            `json:"passed_over,omitempty" doc:"the rows of a large file that other writes overtook; warnings names them"`
	Changes    []ImportChange `json:"changes"`
	Warnings   []RowMessage   `json:"warnings" doc:"what is allowed, and deserves a look"`
	Notes      []RowMessage   `json:"notes" doc:"how the file was understood"`
	Effects    []Effect       `json:"effects" doc:"each user who was there before, and whose standing changes"`
	Seal       access.Seal    `json:"seal" doc:"stands for all this; after a dry run, the real request may carry it"`
}

// ImportChange is what an import does to one company or user.
type ImportChange struct {
	Row     int      `json:"row"`
	Subject string   `json:"subject" doc:"the company's slug, or the user's address"`
	Added   bool     `json:"added"`
	Details []string `json:"details"`
}

// RowMessage is a sentence about a file.
type RowMessage struct {
	Row  int    `json:"row,omitempty" doc:"as a spreadsheet numbers it; absent for the file as a whole"`
	Text string `json:"text"`
	Advice
}

func (m RowMessage) String() string {
	if m.Row == 0 {
		return m.Text
	}
	return fmt.Sprintf("row %d: %s", m.Row, m.Text)
}

func rowMessageOf(m sheet.Message) RowMessage {
	text, advice := advise(m.Text, query.Remedy(m.Remedy))
	return RowMessage{m.Row, text, advice}
}

func importReportOf(r imports.Report) ImportReport {
	return ImportReport{
		DryRun: !r.Applied, Added: r.Added, Changed: r.Changed, Unchanged: r.Unchanged, Missing: r.Missing, PassedOver: r.PassedOver,
		Changes: each(r.Changes, func(c imports.Change) ImportChange {
			return ImportChange{c.Row, c.Subject, c.Added, always(c.Details)}
		}),
		Warnings: each(r.Warnings, rowMessageOf), Notes: each(r.Notes, rowMessageOf), Effects: each(r.Effects, effectOf), Seal: r.Seal,
	}
}

type importFunc func(context.Context, []byte, imports.Options) (imports.Report, error)

func (c *call) runImport(run importFunc, q FileImport, opts imports.Options) (ImportReport, error) {
	if err := c.Require(access.ImportFiles); err != nil {
		return ImportReport{}, err
	}
	file, err := c.body(sheet.MaxSize)
	if err != nil {
		return ImportReport{}, err
	}
	opts.DryRun, opts.Seal, opts.Sheet, opts.Encoding, opts.Progress = q.DryRun, q.Seal, q.Sheet, q.Encoding, new(imports.Progress)
	c.allowTime(time.Time{})
	defer c.relay(opts.Progress)()
	report, err := run(c.ctx, file, opts)
	if err != nil && len(report.Errors) > 0 {
		problem := problemFor(c.gin, err)
		problem.Errors = each(report.Errors, rowMessageOf)
		return ImportReport{}, problem
	}
	return importReportOf(report), err
}

// progressEvery is also how long an import must take to report any progress.
const progressEvery = 500 * time.Millisecond

// relay passes an import's progress on until stop is called. The writer only counts, so a slow client can't hold it up.
func (c *call) relay(p *imports.Progress) (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stopping:
				return
			case <-time.After(progressEvery):
				step := p.Step()
				c.progress(Progress{string(step.Stage), step.Done, step.Total})
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}
