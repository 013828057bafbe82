package cli

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/api"
)

func init() {
	define("user erase USER", "Erase a person's details from the store and the directory\nThey may have been deleted, or only ever refused.", func(c *command) action {
		sure := c.forGood()
		return func(args []string) error {
			if err := sure("Erasing " + args[0]); err != nil {
				return err
			}
			e, err := showAndReturn(c, post(api.Erasure{Subject: args[0]}, "erasures"), func(api.Erased) { c.say("Erased %s.", args[0]) })
			if c.dry && err == nil && !c.json {
				c.say("It would erase what is stored about %s.", cmp.Or(e.User, args[0]))
			}
			if e.Connection != "" {
				c.note("The IdP behind %s still has this person, and will push them again unless they are removed there.", e.Connection)
			}
			if e.Pending {
				c.note("The database's files still hold old copies, and the server's log says why. It tries again within an hour.")
			}
			return err
		}
	})
	explain("user erase", `
USER may also be a contact's or an admin's address, or the invalid email or userName in a
refusal. After term_days a deleted user is found only by the id in "audit list --action
user.delete", or by the uid of their entry in ou=inactive.

It removes:
- the user, all who were merged into them, their accounts, past addresses, groups and directory
  entry
- their reviews, refusals, bars, waiting mail, mailed links and console logins
- their place as a contact, their words in applications, and the name and address in their
  tenures
- their address in others' notes, and their address or name as a manager
- the lines of request logs with their ids or addresses, and in the logs of their own
  connections with their names, so a namesake's line there goes too

Their id stays in the audit trail and in tenures, where sso:ADDRESS becomes sso:erased-ID. A
hash of a readable username stays, so that nobody gets it again: whoever has the database can
confirm a guess of it. Waiting webhooks are sent with the id alone.

It doesn't reach:
- backups, mail and webhooks that were sent, and the server's settings
- their name in free text, such as a note or the name of a group
- an old address that only a contact, an application or another connection's log has: erase that
  address too
- a log line that has them only by a name that nothing ties to them
- their IdP, which creates them again if it has them active, without their bars

SQLite's file is then rebuilt, which needs free space of its size in the data folder and in the
temporary one. If that fails, as during a backup, it is tried again every hour and at each
start. PostgreSQL is vacuumed, which doesn't overwrite the space, and its write-ahead log keeps
old rows. Its statistics, pg_stats, hold nobody's details.`)
}
