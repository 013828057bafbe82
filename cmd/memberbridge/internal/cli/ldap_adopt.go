package cli

import (
	"cmp"
	"fmt"

	"github.com/memberbridge/memberbridge/internal/dirreport"
)

func init() {
	define("ldap adopt", "Take over the people who are already in the people OU", func(c *command) action {
		var o dirreport.AdoptOptions
		c.flags(&o, "entry")
		// A DN has commas, so this is no list.
		c.Flags().StringArrayVar(&o.Entries, "entry", nil, "adopt only the entry with this `DN`, even if it is locked, looks like a service's, or is a former member's; can be repeated")
		return func([]string) error {
			a, err := showAndReturn(c, post(nil, "ldap", "adopt").where(&o).withProgress(), c.adoption)
			if err == nil && o.Entries != nil && a.Doubtful > 0 && !o.DryRun {
				return fmt.Errorf("%s could not be adopted", count(a.Doubtful, "entry"))
			}
			return cmp.Or(err, unwritten(a.Written))
		}
	})
	define("ldap hand-back [USER...]", "Make adopted entries the directory's own again", func(c *command) action {
		var o dirreport.HandBackOptions
		c.flags(&o, "user")
		return func(users []string) error {
			o.Users = users
			h, err := showAndReturn(c, post(nil, "ldap", "hand-back").where(&o).withProgress(), c.handedBack)
			return cmp.Or(err, unwritten(h.Written))
		}
	})
	explain("ldap adopt", `
An entry whose mail is a member's address becomes that user's. Any other gets a new user, as an
import would make. It lists the entries that it leaves alone, and fails if a named one is among
them, or one can't be written yet. You can interrupt it, and run it again.

What becomes of an entry:
- Its DN, id, classes, password, cn and seats in your groups stay.
- Its uid or sAMAccountName becomes the username. One without a uid gets one.
- mail keeps all its values while the user's IdP lists one of them. A value goes if it becomes
  another user's address.
- o and employeeType get the company and the kind beside your values, which go when the user
  changes company.
- Names, title and phones take the user's values where there are any.
- After a departure it keeps its names, and loses mail, o and employeeType. It returns to its
  DN, or if that is taken or gone, directly to the people OU.

You can rename it, or move it within the people OU. We rename it only if it is named by a mail
that the user no longer has. If you delete it or move it out, that counts as a failure, since it
may still bind. Move it back, or run "ldap reconcile --confirm", which gives a member a new
entry without a password. A user who had an entry of ours too keeps their id, and that entry is
locked.

An IdP's push later finds the user by their address. If the first names agree, any other mail of
the entry counts too, as does one among the IdP's emails.`)
	explain("ldap hand-back", `
The entry loses our tags, o, employeeType and its seats in our groups. Names and a mail that
were changed since stay. The user remains a member, with no entry of ours. A former member's
entry stays locked in ou=inactive, so make them a member first if you want it back.`)
}

func unwritten(w dirreport.Written) error {
	if w.Unwritten == 0 {
		return nil
	}
	return fmt.Errorf(`%s can't be written yet. The sync goes on trying, and "memberbridge ldap status" shows how far it is`, count(w.Unwritten, "entry"))
}

// adoption prints the doubtful last, where they are seen.
func (c *command) adoption(a dirreport.Adoption) {
	signs := map[dirreport.Fate]string{dirreport.Created: "+", dirreport.Matched: "~"}
	for _, e := range a.Entries[a.Doubtful:] {
		who := "a new user"
		if e.Fate == dirreport.Matched {
			who = "the user " + e.User
		}
		if a.DryRun {
			c.say("%s %s  (%s, as %s%s)", signs[e.Fate], e.DN, who, e.Username, prefixed(", of ", e.Company))
			c.diffs(e.Changes)
		}
	}
	for _, e := range a.Entries[:a.Doubtful] {
		c.say("? %s  (%s)", e.DN, e.Doubt.Code)
		c.say("    %s %s", e.Doubt.Why, e.Doubt.WayOn)
	}
	c.failures(a.Failures)
	summary := "Adopted %s: %d for new users, %d for users who were there. %d left alone, %d adopted before."
	if a.DryRun {
		summary = "Dry run: %s to adopt, %d for new users and %d for users who are there. %d to leave alone, %d adopted before."
	}
	c.say(summary, count(a.Created+a.Matched, "entry"), a.Created, a.Matched, a.Doubtful, a.Already)
}

func prefixed(prefix, text string) string {
	if text == "" {
		return ""
	}
	return prefix + text
}

func (c *command) handedBack(h dirreport.HandBack) {
	for _, dn := range h.Entries {
		c.say("- %s", dn)
	}
	c.failures(h.Failures)
	if h.DryRun {
		c.say("Dry run: %s to hand back.", count(len(h.Entries), "entry"))
	} else {
		c.say("Handed back %s. The users are still members, but no departure locks their entries now.", count(len(h.Entries), "entry"))
	}
	if h.Former > 0 {
		c.note("Of former members, %s stayed locked.", count(h.Former, "adopted entry"))
	}
}
