package api

import (
	"io"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

func init() {
	csv := []string{"text/csv"}
	handle("GET /export/companies", op{id: "exportCompanies", summary: "Export companies as CSV that imports again", role: reviewer, downloads: csv},
		func(c *call, q CompanyExport) (download, error) {
			return q.file("companies.csv", func(w io.Writer) error { return imports.ExportCompanies(c.Session, w, q.Full) }), nil
		})
	handle("GET /export/users", op{id: "exportUsers", summary: "Export users as CSV that imports again", role: reviewer, downloads: csv},
		func(c *call, q UserExport) (download, error) {
			return q.file("users.csv", func(w io.Writer) error { return imports.ExportUsers(c.Session, w, q.Filter) }), nil
		})
	handle("GET /export/committees", op{id: "exportCommittees", summary: "Export committees and their seats as CSV that imports again", role: reviewer, downloads: csv},
		func(c *call, q FileExport) (download, error) {
			return q.file("committees.csv", func(w io.Writer) error { return imports.ExportCommittees(c.Session, w) }), nil
		})
	handle("GET /export/audit", op{id: "exportEvents", summary: "Export the audit trail as CSV, newest first", role: reviewer, downloads: csv},
		func(c *call, q model.EventQuery) (download, error) {
			return FileExport{}.file("audit.csv", func(w io.Writer) error { return reports.ExportEvents(c.ctx, c.Session, w, q) }), nil
		})
}

// FileExport steers the export of any file.
type FileExport struct {
	Excel bool `json:"excel,omitempty" doc:"start with the byte order mark that Excel needs to read accents right"`
}

func (q FileExport) file(name string, write func(io.Writer) error) download {
	return download{name, "text/csv; charset=utf-8", func(w io.Writer) error {
		if q.Excel {
			if _, err := io.WriteString(w, sheet.BOM); err != nil {
				return err
			}
		}
		return write(w)
	}}
}

// CompanyExport steers the export of companies.
type CompanyExport struct {
	FileExport
	Full bool `json:"full,omitempty" doc:"add every other column that an import takes, and the companies that are applied or former"`
}

// UserExport selects the users to export.
type UserExport struct {
	FileExport
	people.Filter
}
