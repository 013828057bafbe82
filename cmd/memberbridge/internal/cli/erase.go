package cli

import (
	"cmp"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/model"
)

func init() {
	const help = `Erase people's details from the store and the directory
They may have been deleted, or only ever refused. At a terminal it shows everyone and asks once.
It asks again only about those for whom what it showed no longer holds.`
	define("user erase USER...", help+severalHelp, func(c *command) action {
		sure := c.forGood()
		return func(args []string) error {
			if err := sure("Erasing " + strings.Join(args, ", ")); err != nil {
				return err
			}
			verb := userVerb[api.Erased]{request: erasure, render: func(subject string, _ api.Erased) { c.say("Erased %s.", subject) }}
			if len(args) > 1 {
				done, err := severalUsers(c, args, c.identifySubject, verb)
				for _, t := range done {
					c.afterErasure(t.given, t.given, t.value)
				}
				return err
			}
			e, err := showAndReturn(c, erasure(args[0]), func(e api.Erased) { verb.render(args[0], e) })
			if err == nil {
				c.afterErasure(args[0], "this person", e)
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

func erasure(subject string) request { return post(api.Erasure{Subject: subject}, "erasures") }

// identifySubject asks by a dry run, since whom to erase need not be a user.
func (c *command) identifySubject(given string) (id, person string, err error) {
	d, _, err := fetch[api.DryRun[api.Erased]](c, erasure(given).asDryRun())
	return given, cmp.Or(d.Result.User, model.Fold(given)), err
}

// afterErasure says what an erasure's answer adds. The remarks call the person who.
func (c *command) afterErasure(subject, who string, e api.Erased) {
	if c.dry && !c.json {
		c.say("It would erase what is stored about %s.", cmp.Or(e.User, subject))
	}
	if e.Connection != "" {
		c.note("The IdP behind %s still has %s, and will push them again unless they are removed there.", e.Connection, who)
	}
	if e.Pending {
		c.note("The database's files still hold old copies, and the server's log says why. It tries again within an hour.")
	}
}
