package imports

import (
	"cmp"
	"io"
	"strconv"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

// ExportCompanies writes CSV that Companies reads. The short form has
// slug, name and domains, of the companies that own their domains. The full
// one has all but those that were merged away, with every column that an import takes. A refusal writes nothing.
func ExportCompanies(s *access.Session, out io.Writer, full bool) error {
	if err := s.Require(access.ReadRoster); err != nil {
		return err
	}
	header := []string{"slug", "name", "domains"}
	if full {
		header = append(header, "status", "contacts", "member_until", "tier", "external_id", "cap")
	}
	w := sheet.NewWriter(out, header...)
	for c := range model.Companies.All(s.View) {
		if full && c.MergedInto == "" || query.OwnsDomains(c.Status) {
			w.Row([]string{
				c.Slug, c.Name, writeDomains(s.View.DomainsOf(c.Slug)), companies.StatusWord(c), writeContacts(c.Contacts), string(c.MemberUntil), c.Tier, c.ExternalID, strconv.Itoa(c.Cap),
			}[:len(header)]...)
		}
	}
	return w.Flush()
}

// ExportUsers writes the users that f selects as CSV that Users reads. A refusal writes nothing.
func ExportUsers(s *access.Session, out io.Writer, f people.Filter) error {
	// The header stays in the writer's buffer until the first page has passed the checks.
	w := sheet.NewWriter(out, "id", "email", "name", "company", "kind", "active", "suspended", "state", "connection", "username")
	for paging := (query.Paging{Limit: query.MaxPageSize}); ; {
		page, err := people.List(s, f, paging)
		if err != nil {
			return err
		}
		for _, u := range page.Items {
			w.Row(u.ID, cmp.Or(string(u.Address), u.Email), u.Profile.Name, u.Company, string(u.Kind),
				strconv.FormatBool(u.Active), strconv.FormatBool(u.Suspended), string(exportedState(u)), u.Connection, u.Username)
		}
		if err := w.Flush(); err != nil || page.Next == "" {
			return err
		}
		paging.After = page.Next
	}
}

// exportedState shows as held whoever was never admitted, so that importing the file elsewhere doesn't admit them.
func exportedState(u people.Info) query.UserState {
	if u.Admission == model.Pending && u.State != query.UserRejected {
		return query.UserHeld
	}
	return u.State
}
