package cli

import (
	"fmt"

	"github.com/memberbridge/memberbridge/internal/api"
)

func init() {
	define("company export", "Print companies as CSV that imports again", exporter[api.CompanyExport]("companies"))
	define("user export", "Print users as CSV that imports again", exporter[api.UserExport]("users"))
	explain("user export", `
state, connection and username can't be imported, and state is held for anyone who is neither
admitted nor rejected. Every export is UTF-8 without control characters. Text that a spreadsheet
would run as a formula gets an apostrophe in front, which an import removes.`)
}

func exporter[Query any](what string) func(*command) action {
	return func(c *command) action {
		var q Query
		c.flags(&q)
		return c.asCSV(func([]string) error { return c.download(get("export", what).where(&q)) })
	}
}

// asCSV takes --json out of an export's help, and answers it with the command that has it.
func (c *command) asCSV(export action) action {
	c.Flags().Lookup("json").Hidden = true
	return func(args []string) error {
		if c.json {
			return fmt.Errorf("an export is CSV: for JSON, use %q", c.Parent().CommandPath()+" list --json --limit 0")
		}
		return export(args)
	}
}
