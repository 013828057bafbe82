package cli

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
)

func init() {
	noun("settings", "Show and change the thresholds of alerts, the retention periods, and how usernames and passwords are made")
	define("settings show", "Show the settings", func(c *command) action {
		return func([]string) error { return show(c, get("settings"), settings[model.Settings](c)) }
	})
	define("settings set", "Change settings", func(c *command) action {
		var in companies.SettingsChange
		c.flags(&in)
		c.dryRun()
		return func([]string) error {
			return show(c, patch(in, "settings"), settings[model.Settings](c))
		}
	})
	explain("settings set", `
Old records are pruned every hour. A closed review stays while its decision stands, or while it
keeps a doubt about who its user is. review_days also covers decided applications, refusal_days
counts from the last attempt, and term_days also covers what is kept to recognize a deleted
user: their externalId, userName, email, profile and approvals. A former member's directory
entry goes at the next reconcile, unless there are entries below it: it then stays locked, with
an alert.

No period covers these:
- Inactive users, and the past addresses of a user who has none in effect, stay until the user
  is deleted.
- A barred address stays until its suspension is lifted, its rejection reopened or the person
  erased.
- An adopted entry's DN, id, mail, o and employeeType stay as long as the entry.
- A user's id, username, suspension, merges and dismissed duplicates stay for good, as does a
  digest of each foreign login name that has a dot.

A readable username always has a dot, so it is never one such as root. No username is given
twice, and one changes only when an adopted entry brings its own.

With --passwords, an entry gets no new password if your admins have locked it, it is locked out
on OpenLDAP or 389 DS, it isn't ours, or its password is checked elsewhere, as with {SASL}. On
Active Directory the same goes for one that needs a smart card or is a domain admin's. A welcome
goes only to someone who is a member for the first time, and not for an adopted entry.`)
}
