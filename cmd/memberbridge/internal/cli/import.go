package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

func init() {
	const rules = "\nFILE is CSV, TSV or xlsx, or - for standard input. Any error applies nothing, and an empty cell changes nothing."
	define("company import FILE", "Add and edit companies from a file\nIts columns are slug, name and domains, and optionally status, contacts, member_until, tier, external_id and cap."+rules, func(c *command) action {
		var q api.CompanyImport
		c.flags(&q)
		return func(args []string) error { return c.importFile(args[0], "companies", "company", &q) }
	})
	define("user import FILE", "Add and edit users from a file\nIts columns are email or id, and optionally name, company, kind, active and suspended."+rules, func(c *command) action {
		var q api.UserImport
		c.flags(&q)
		return func(args []string) error { return c.importFile(args[0], "users", "user", &q) }
	})
	define("committee import FILE", "Add and edit committees and their seats from a file\nIts columns are committee and email, and optionally role: member, chair, or none to end a seat."+rules, func(c *command) action {
		var q api.FileImport
		c.flags(&q)
		return func(args []string) error { return c.importFile(args[0], "committees", "item", &q) }
	})
}

func (c *command) readTable(path string) ([]byte, error) {
	in := c.InOrStdin()
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		in = f
	}
	data, err := io.ReadAll(io.LimitReader(in, sheet.MaxSize+1))
	if len(data) > sheet.MaxSize {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB: split it", path, sheet.MaxSize>>20)
	}
	return data, err
}

func (c *command) importFile(path, route, noun string, query any) error {
	data, err := c.readTable(path)
	if err != nil {
		return err
	}
	r := post(upload{"application/octet-stream", bytes.NewReader(data)}, "import", route).where(query).withProgress()
	done, err := showAndReturn(c, r, func(report api.ImportReport) {
		if len(report.Changes) > 0 {
			table(c, "ROW ACTION "+strings.ToUpper(noun)+" DETAILS", report.Changes, func(change api.ImportChange) row {
				if change.Added {
					return row{change.Row, "add", change.Subject, change.Details}
				}
				if change.Row == 0 {
					return row{"", "change", change.Subject, change.Details}
				}
				return row{change.Row, "change", change.Subject, change.Details}
			})
		}
		if len(report.Effects) > 0 {
			table(c, "USER EMAIL BEFORE AFTERWARDS", report.Effects, effectRow)
		}
		for _, m := range report.Notes {
			c.say("Note: %s", m)
		}
		for _, m := range report.Warnings {
			c.say("Warning: %s", m)
		}
		summary := "Added %s, changed %d, and left %d unchanged."
		if report.DryRun {
			summary = "Dry run: nothing was changed. It would add %s, change %d, and leave %d unchanged."
		}
		c.say(summary, count(report.Added, noun), report.Changed, report.Unchanged)
		if report.DryRun {
			c.offer(report.Seal)
		}
	})
	if problem, ok := errors.AsType[*api.Problem](err); ok {
		for _, m := range problem.Errors {
			m.Text = c.advise(m.Text, m.Advice)
			c.note("%s", m)
		}
	}
	if done.PassedOver > 0 {
		return fmt.Errorf("passed over %s that other changes had overtaken: a dry run of the file shows what is left", count(done.PassedOver, "row"))
	}
	return err
}
