package api

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

func init() {
	handle("GET /targets", op{id: "listTargets", summary: "List the SCIM servers that members are sent to, and how far each is behind", role: reviewer},
		func(c *call, _ none) (all List[dirreport.TargetStatus], err error) {
			if err = c.Require(access.ReadRoster); err == nil {
				all.Items, err = c.server.opts.Targets.Statuses(c.ctx)
			}
			return all, err
		})
	handle("GET /targets/{name}", op{id: "getTarget", summary: "Show how far a target is behind, and why", role: reviewer},
		func(c *call, _ none) (dirreport.TargetStatus, error) {
			t, err := c.target(access.ReadRoster)
			if err != nil {
				return dirreport.TargetStatus{}, err
			}
			return t.Status(c.ctx)
		})
	handle("POST /targets/{name}/reconcile", op{id: "reconcileTarget", summary: "Compare a target with the members, and queue what differs", role: admin, inQuery: true},
		func(c *call, q ReconcileQuery) (dirreport.TargetReconcile, error) {
			t, err := c.target(access.ManageDirectory)
			if err != nil {
				return dirreport.TargetReconcile{}, err
			}
			c.allowTime(time.Time{})
			return t.Reconcile(c.ctx, dirreport.ReconcileOptions{DryRun: q.DryRun, Confirm: q.Confirm, Seal: q.Seal})
		})
}

func (c *call) target(needs access.Permission) (dirreport.Target, error) {
	if err := c.Require(needs); err != nil {
		return nil, err
	}
	return c.server.opts.Targets.Named(c.param("name"))
}
