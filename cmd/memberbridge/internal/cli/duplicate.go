package cli

import (
	"cmp"
	"fmt"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func init() {
	define("user merge USER INTO", "Make one user of two\nINTO keeps their id, username and directory entry. With one user named twice, --account chooses which of their accounts counts.", mergeUser)
	noun("duplicate", "Look at the users who may be one person")
	define("duplicate list", "List the pairs of users who may be one person, oldest first", func(c *command) action {
		var q people.DuplicateFilter
		c.flags(&q)
		list := lister(c, 0, "USER EMAIL INTO EMAIL NAME WHY", func(d api.DuplicateUsers) row {
			return row{d.User.ID, d.User.Email, d.Into.ID, d.Into.Email, cmp.Or(d.Into.Name, d.User.Name), d.Reasons}
		})
		return func([]string) error {
			if err := c.resolveUser(&q.User); err != nil {
				return err
			}
			return list(get("duplicates").where(&q))
		}
	})
	define("duplicate dismiss USER OTHER", "Say for good that two users are different people", func(c *command) action {
		return c.withUser(func(id string, rest []string) error {
			in := people.Dismissal{User: id, Other: rest[0]}
			if err := c.resolveUser(&in.Other); err != nil {
				return err
			}
			return show(c, post(in, "duplicates", "dismiss"), func(nothing) { c.say("These two won't be suggested again.") })
		})
	})
	explain("user merge", `
This can't be undone. USER's directory entry goes as a leaver's does, and their id and username
then find the survivor, with the history of both. The ids that IdPs know go on working, and a
suspension of either holds. One of the two may be a deleted user. Answer an open other_person
review first.

One account decides the company, kind, address, groups and access. By default:
- If an IdP manages one, that one, even if it is inactive.
- If IdPs manage both, the active one. If both or neither are, you must choose.
- Otherwise an admitted one, then an active one, then the survivor's.

A waiting signup never counts by default in place of a user who has left or was rejected. You
must choose if that user was deleted or is of another company, or if a member would lose the
kind administrator. Within one company, the account that counts inherits the other's admission
and approvals.

The other account is dropped, or if an IdP manages it becomes a spare: the IdP can still change
it, and that neither gives nor ends access. But a released user is held if their spare
account in the same company is ended.`)
}

func mergeUser(c *command) action {
	var in people.Merger
	c.flags(&in, "into")
	sure := c.forGood()
	return c.withUser(func(id string, rest []string) error {
		in.Into = rest[0]
		if err := c.resolveUser(&in.Into); err != nil {
			return err
		}
		if err := sure(fmt.Sprintf("Merging the user %s into %s", id, in.Into)); err != nil {
			return err
		}
		survivor, err := showAndReturn(c, post(in, "users", id, "merge"), c.userRecord)
		if err == nil && c.dry && !c.json {
			c.say("")
			c.say("The user who would remain:")
			c.userRecord(survivor)
		}
		return err
	})
}
