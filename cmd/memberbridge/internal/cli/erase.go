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
