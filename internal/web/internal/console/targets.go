package console

import (
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

// showTargets takes the result of a reconcile, which may be nil, and whose it is.
func (v *visit) showTargets(name string, result *dirreport.TargetReconcile) error {
	statuses, err := v.Targets.Statuses(v.ctx())
	if err != nil {
		return err
	}
	return v.show("targets", "Services", struct {
		Targets   []dirreport.TargetStatus
		Name      string
		Reconcile *dirreport.TargetReconcile
	}{statuses, name, result})
}

func targetsPage(v *visit) error { return v.showTargets("", nil) }

func reconcileTarget(v *visit) error {
	if err := v.s.Require(access.ManageDirectory); err != nil {
		return err
	}
	t, err := v.Targets.Named(v.field("target"))
	if err != nil {
		return err
	}
	v.allowLongJob()
	result, err := t.Reconcile(v.ctx(), v.reconcileOptions())
	if err != nil {
		return err
	}
	return v.showTargets(t.Name(), &result)
}
