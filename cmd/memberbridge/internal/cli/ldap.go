package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dirreport"
)

func init() {
	noun("ldap", "Watch, test, repair and take over the directory")
	define("ldap status", "Show how far the directory is behind, and why", func(c *command) action {
		return func([]string) error { return show(c, get("ldap", "status"), c.ldapStatus) }
	})
	define("ldap check", "Test TLS, bind, rights, schema and limits, and say how to fix each", func(c *command) action {
		return func([]string) error {
			check, err := showAndReturn(c, post(nil, "ldap", "check"), c.ldapCheck)
			if err == nil && !check.OK {
				return errors.New("the directory failed the check")
			}
			return err
		}
	})
	define("ldap reconcile", "Compare the directory with the members, and repair it", func(c *command) action {
		var q api.ReconcileQuery
		c.flags(&q)
		return func([]string) error { return c.reconcile(q) }
	})
	explain("ldap check", `
It proves the lock by binding as a probe, warns if only the server's rules keep former members
out, and fails if anyone can read our entries without binding. It also looks for people who
aren't ours, and makes any missing OU. A default size limit shows only once there are more
entries than it allows.`)
	explain("ldap reconcile", `
It repairs edited, missing and stray entries, locks former members who aren't, deletes those
past directory_days, and lists foreign people and values that were left out. A dry run may still
add and delete probes. It also runs at start, every ldap.reconcile_interval, after each
reconnection, and within 5 minutes of the server closing an idle connection.

It changes nothing in these cases:
- A size limit or a time-out cut the read short. Fix the cause that it names.
- A search for our marker misses our OUs. Rebuild the index of businessCategory. Until then a
  deleted or renamed group may keep its entry.
- It would remove over half of the entries, or over a tenth and more than 10. Erased people,
  expired former members and queued removals don't count. Check that the database isn't empty or
  an old backup, and then confirm.
- The entries have another installation's marker. Restore that database, or confirm to take them
  over and remove those that this database doesn't know.

The same limit on removals holds for former members who can't be locked, and would lose their
password or entry. The other repairs are then made all the same. It asks at a terminal, and
elsewhere needs --confirm, which passes every limit, and takes adopted entries that it can't
find for deleted.`)
}

func (c *command) ldapStatus(s dirreport.Status) {
	if s.State == dirreport.Off {
		c.details("State", s.State)
		c.note("To keep a directory in step, start the server with MEMBERBRIDGE_LDAP_URL.")
		return
	}
	pairs := []any{
		"State", s.State, "Since", s.Since, "Server", s.URL, "Kind of server", s.Server, "Error", s.Error, "Waiting", s.Backlog, "Losses of access", s.Losses,
		"Failing", s.Failing, "Lag", time.Duration(s.LagSeconds * float64(time.Second)).Round(time.Millisecond), "Foreign people", s.Foreign,
	}
	if r := s.LastReconcile; r != nil {
		pairs = append(pairs, "Last reconcile", fmt.Sprintf("%s, %s", text(r.At), figures(*r, r.Stopped == "")), "It stopped", r.Stopped)
	}
	c.details(pairs...)
	c.failures(s.Failures)
	c.foreign(s.Foreign)
}

func (c *command) foreign(n int) {
	if n > 0 {
		c.note(`The people OU has %s that we don't manage, and that no departure locks. See "memberbridge ldap adopt --dry-run".`, count(n, "entry"))
	}
}

func (c *command) failures(failures []dirreport.Failure) {
	if len(failures) > 0 {
		c.say("")
		table(c, "FAILED RETRY ERROR", failures, func(f dirreport.Failure) row { return row{f.Entry, f.RetryAt, f.Error} })
	}
}

func (c *command) ldapCheck(check dirreport.Check) {
	server := ""
	for _, f := range check.Findings {
		if f.URL != server {
			server = f.URL
			c.say("%s", server)
		}
		c.say("  %-7s  %-7s  %s", f.Outcome, f.Test, f.Detail)
		if f.Fix != "" {
			c.say("%20sfix: %s", "", f.Fix)
		}
	}
}

func (c *command) reconcile(q api.ReconcileQuery) error {
	r, err := showAndReturn(c, post(nil, "ldap", "reconcile").where(&q).withProgress(), c.differences)
	switch {
	case err != nil:
		return err
	case r.NeedsConfirmation && !q.DryRun && (!q.Confirm || q.Seal != "") && c.confirms(r.Stopped):
		return c.reconcile(api.ReconcileQuery{Confirm: true, Seal: r.Seal})
	case r.Stopped != "":
		return fmt.Errorf("the reconcile stopped: %s", r.Stopped)
	case r.Failed > 0:
		return fmt.Errorf(`%s could not be repaired; "memberbridge ldap check" may say why`, count(r.Failed, "entry"))
	}
	return nil
}

var signs = map[dirreport.Action]string{dirreport.Add: "+", dirreport.Update: "~", dirreport.Remove: "-"}

func (c *command) differences(r dirreport.Reconcile) {
	for _, change := range r.Changes {
		if change.Label != "" {
			c.say("%s %s  (%s)", signs[change.Action], change.DN, change.Label)
		} else {
			c.say("%s %s", signs[change.Action], change.DN)
		}
		if c.diffs(change.Attributes); change.Failed {
			c.say("    not repaired")
		}
	}
	if r.MoreChanges > 0 {
		c.say("and %d more", r.MoreChanges)
	}
	for _, d := range r.Dropped {
		c.say("! %s: %s was left out: %s", d.DN, d.Attribute, d.Reason)
	}
	for _, dn := range r.ForeignEntries {
		c.say("? %s  (not ours)", dn)
	}
	c.failures(r.Failures)
	defer c.foreign(r.Foreign)
	if r.DryRun {
		c.say("Dry run: %s.", figures(r.Summary, false))
	} else {
		c.say("Reconcile: %s.", figures(r.Summary, r.Stopped == ""))
	}
}

func (c *command) diffs(diffs []dirreport.Diff) {
	for _, a := range diffs {
		for _, value := range a.Removed {
			c.say("    - %s: %s", a.Name, value)
		}
		for _, value := range a.Added {
			c.say("    + %s: %s", a.Name, value)
		}
		if a.More > 0 {
			c.say("      %s: and %d more", a.Name, a.More)
		}
	}
}

func figures(s dirreport.Summary, repaired bool) string {
	read, found := count(s.Read, "entry")+" read", s.Added+s.Updated+s.Removed
	switch {
	case found == 0 && s.Stopped == "":
		return read + ", no differences"
	case found == 0:
		return read // a read that was cut short tells nothing of differences
	case !repaired:
		return fmt.Sprintf("%s, %d to add, %d to update, %d to remove", read, s.Added, s.Updated, s.Removed)
	case s.Failed > 0:
		return fmt.Sprintf("%s, %d of %d repaired", read, found-s.Failed, found)
	}
	return fmt.Sprintf("%s, %d added, %d updated, %d removed", read, s.Added, s.Updated, s.Removed)
}
