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
	explain("company import", `
A row without a slug is about the company with its external id or its name, or with nearly its
name and one of its domains. Otherwise it adds one, with a slug made from the name or the first
domain. Only a row with a slug renames. Several rows for one company are joined. Contacts
replace the stored ones, and the first is primary.

Domains are only added, unless --replace-domains is given, with which one import can also move a
domain. A suspended or former company stays so, unless the file has only slug and status. Only
the column status changes a status, and any other sign that an active company has left is an
error.`)
	explain("user import", `
A row is an admin's own edit, so it is never flagged or held. It needs an id to change an
address. Files go stale, so it does less than "user set":
- Of a user whom an IdP manages, only kind and suspended change.
- A held or rejected user stays so. A barred or taken address is an error.
- A row about someone who was deleted or erased, or with an address that someone had before, is
  skipped. "user add" brings them back. An erased person is recognized only by their id.
- Only a row with their id ends a deactivation or a suspension, and not one from an export that
  was made before it began. An export's row lifts a suspension only if its state is suspended.
- An export's row moves nobody back to an earlier company, and makes no nonmember a
  representative.

A leaver's row deactivates them, or adds them as inactive. It also deactivates whoever has its
login or one of its proxy addresses and no row of their own. If no address finds anyone but a
user of that company has the same name, that is an error. So is any sign of leaving that isn't
understood, such as a hidden or struck-through row or a sheet named "Former members". Colours
and comments say nothing.

A node takes one import at a time. Once a large one is stored it always ends whole, even after a
crash or a restore, and until then reads show the parts that are done. If a row's user or
company changes after the check, a small file is refused. In a large one the row is passed over,
except for what it takes away.

--deactivate-missing confirms those in the file. It refuses an empty file.`)
	explain("committee import", `
A file never answers for a seat that waits, and never reopens a committee. A row that may be
about a past member, as with the status former or an end date that has passed, is refused unless
its role is none. In another installation, import the companies and users first, and have the
IdPs push their groups. A dormant seat of someone who is unknown there is skipped.`)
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
