package api

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func init() {
	handle("GET /ldap/status", op{id: "getLDAPStatus", summary: "Show how far the directory is behind, and why", role: reviewer}, ldapStatus)
	handle("POST /ldap/check", op{id: "checkLDAP", summary: "Test TLS, bind, rights, schema and limits, with entries that it removes again", role: admin}, ldapCheck)
	handle("POST /ldap/reconcile", op{id: "reconcileLDAP", summary: "Compare the directory with the members, and repair it", role: admin, progress: true, inQuery: true}, ldapReconcile)
	handle("POST /ldap/adopt", op{id: "adoptLDAP", summary: "Take over the people who are already in the people OU", role: admin, progress: true, inQuery: true}, ldapAdopt)
	handle("POST /ldap/hand-back", op{id: "handBackLDAP", summary: "Make adopted entries the directory's own again", role: admin, progress: true, inQuery: true}, ldapHandBack)
	explain("checkLDAP", "`ok` is false if any test failed. It gets 409 while the sync is off.")
	explain("reconcileLDAP", "A 200 with `stopped` wrote nothing, unless it stopped at former members who can't be locked: that comes after its other "+
		"repairs.")
}

// ReconcileQuery steers a reconcile.
type ReconcileQuery struct {
	DryRun  bool        `json:"dry_run,omitempty" doc:"show the differences, and repair none"`
	Confirm bool        `json:"confirm,omitempty" doc:"go on where a reconcile would stop and ask"`
	Seal    access.Seal `json:"seal,omitempty" doc:"that of an earlier result: confirm only the removals that it listed"`
}

func ldapStatus(c *call, _ none) (dirreport.Status, error) {
	status, err := dirreport.Status{State: dirreport.Off}, c.Require(access.ReadRoster)
	if d := c.server.opts.Directory; d != nil && err == nil {
		status, err = d.Status(c.ctx)
	}
	status.Failures = always(status.Failures)
	return status, err
}

// directory returns the sync to an admin, with all the time that it needs.
func (c *call) directory() (dirreport.Directory, error) {
	if err := c.Require(access.ManageDirectory); err != nil {
		return nil, err
	}
	if c.server.opts.Directory == nil {
		return nil, refusal(query.ErrConflict, "LDAP sync is off: set MEMBERBRIDGE_LDAP_URL, with the bind DN, password and base DN, and restart the server")
	}
	c.allowTime(time.Time{})
	return c.server.opts.Directory, nil
}

func ldapCheck(c *call, _ none) (dirreport.Check, error) {
	d, err := c.directory()
	if err != nil {
		return dirreport.Check{}, err
	}
	check := d.Check(c.ctx)
	check.Findings = always(check.Findings)
	return check, nil
}

func ldapReconcile(c *call, q ReconcileQuery) (dirreport.Reconcile, error) {
	d, err := c.directory()
	if err != nil {
		return dirreport.Reconcile{}, err
	}
	result, err := d.Reconcile(c.ctx, dirreport.ReconcileOptions{DryRun: q.DryRun, Confirm: q.Confirm, Seal: q.Seal, Progress: c.directoryProgress})
	result.Changes = always(result.Changes)
	return result, c.directoryError(err)
}

func ldapAdopt(c *call, o dirreport.AdoptOptions) (dirreport.Adoption, error) {
	d, err := c.directory()
	if err != nil {
		return dirreport.Adoption{}, err
	}
	o.Progress = c.directoryProgress
	result, err := d.Adopt(c.ctx, c.Session, o)
	result.Entries = always(result.Entries)
	return result, c.directoryError(err)
}

func ldapHandBack(c *call, o dirreport.HandBackOptions) (dirreport.HandBack, error) {
	d, err := c.directory()
	if err != nil {
		return dirreport.HandBack{}, err
	}
	o.Progress = c.directoryProgress
	result, err := d.HandBack(c.ctx, c.Session, o)
	result.Entries = always(result.Entries)
	return result, c.directoryError(err)
}

func (c *call) directoryProgress(p dirreport.Progress) {
	c.progress(Progress{string(p.Phase), p.Done, p.Total})
}

// directoryError passes on what the directory said, which is what an admin needs to mend it.
func (c *call) directoryError(err error) error {
	if err != nil && problemFor(c.gin, err).Code == internal {
		return refusal(directoryFailed, `%v; "memberbridge ldap check" says more`, err)
	}
	return err
}
