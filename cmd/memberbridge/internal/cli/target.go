package cli

import (
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dirreport"
)

func init() {
	noun("target", "Watch and repair the SCIM servers that members are sent to")
	define("target list", "List the targets, and how far each is behind", func(c *command) action {
		return func([]string) error {
			return show(c, get("targets"), func(all api.List[dirreport.TargetStatus]) {
				table(c, "NAME STATE WAITING LOSSES FAILING LAG", all.Items, func(t dirreport.TargetStatus) row {
					return row{t.Name, t.State, t.Backlog, t.Losses, t.Failing, t.Lag()}
				})
			})
		}
	})
	define("target show NAME", "Show how far a target is behind, and why", func(c *command) action {
		return func(args []string) error {
			return show(c, get("targets", args[0]), func(t dirreport.TargetStatus) {
				pairs := []any{
					"URL", t.URL, "Only the company", t.Company, "Only the group", t.Group, "State", t.State, "Since", t.Since, "Error", t.Error,
					"Waiting", t.Backlog, "Losses of access", t.Losses, "Failing", t.Failing, "Lag", t.Lag(), "Foreign accounts", t.Foreign,
				}
				if r := t.LastReconcile; r != nil {
					pairs = append(pairs, "Last reconcile", fmt.Sprintf("%s, %s", text(r.At), figures(*r, false)), "It stopped", r.Stopped)
				}
				c.details(pairs...)
				c.failures(t.Failures)
			})
		}
	})
	define("target reconcile NAME", "Compare a target with the members, and queue what differs", func(c *command) action {
		var q api.ReconcileQuery
		c.flags(&q)
		return func(args []string) error { return c.reconcileTarget(args[0], q) }
	})
	explain("target reconcile", `
It also runs at each start and every hour. A dry run lists the active accounts that are no
user's, which no departure deactivates.

A target gets each member's userName, id as externalId, active, primary email, displayName and
name, and their company as the enterprise organization. A group is named connection:name, and a
committee by its slug. It is made with its first member and deleted with ours, and members who
aren't our users stay. A service without PATCH gets PUT, and one without groups gets none. One
that hides the members of its groups still gets each removal, but has them added again by every
reconcile.

Before it creates an account, the sync looks for one with the user's id, or with their address
as its userName or main email. That one keeps its userName, unless user_name is email. An
address outside the company's domains matches no account, and a newcomer never gets the account
of whoever had their address before. If the service then refuses a second account, change the
old one's address.
Where a service can't search by email, the accounts that the reconcile saw are matched instead.`)
}

func (c *command) reconcileTarget(name string, q api.ReconcileQuery) error {
	r, err := showAndReturn(c, post(nil, "targets", name, "reconcile").where(&q), func(r dirreport.TargetReconcile) {
		for _, change := range r.Changes {
			c.say("%s %s %s  %s", signs[change.Action], change.Kind, change.Label, strings.Join(change.Attributes, ", "))
		}
		if r.MoreChanges > 0 {
			c.say("and %d more", r.MoreChanges)
		}
		for _, account := range r.ForeignAccounts {
			c.say("? %s  (no user's, so no departure deactivates it)", account)
		}
		if r.DryRun {
			c.say("Dry run: %s.", figures(r.Summary, false))
		} else if c.say("Reconcile: %s.", figures(r.Summary, false)); r.Stopped == "" && len(r.Changes) > 0 {
			c.note(`They are queued. "memberbridge target show %s" says how far they have got.`, name)
		}
	})
	switch {
	case err != nil || r.Stopped == "":
		return err
	case r.NeedsConfirmation && !q.DryRun && (!q.Confirm || q.Seal != "") && c.confirms(r.Stopped):
		return c.reconcileTarget(name, api.ReconcileQuery{Confirm: true, Seal: r.Seal})
	}
	return fmt.Errorf("the reconcile stopped: %s", r.Stopped)
}
