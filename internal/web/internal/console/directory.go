package console

import (
	"errors"
	"net/http"
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// syncStatus is the directory's status in the form that pages show.
type syncStatus struct {
	dirreport.Status
	Lag time.Duration
}

// Trouble reports whether someone should look.
func (s syncStatus) Trouble() bool {
	return s.State == dirreport.Down || s.State == dirreport.Halted || s.Failing > 0
}

func (v *visit) syncStatus() (syncStatus, error) {
	if v.Directory == nil {
		return syncStatus{Status: dirreport.Status{State: dirreport.Off}}, nil
	}
	status, err := v.Directory.Status(v.ctx())
	return syncStatus{status, time.Duration(status.LagSeconds * float64(time.Second))}, err
}

// directoryView is the status, and the result of whatever was asked for.
type directoryView struct {
	Sync      syncStatus
	Check     *dirreport.Check
	Reconcile *dirreport.Reconcile
	Adoption  *adoptionView
	HandBack  *dirreport.HandBack
	// User is whose entry HandBack is about.
	User string
}

func (v *visit) showDirectory(d directoryView) (err error) {
	if d.Sync, err = v.syncStatus(); err != nil {
		return err
	}
	return v.show("directory", "Directory sync", d)
}

func directoryPage(v *visit) error { return v.showDirectory(directoryView{}) }

// longJob is how long an answer may take that reads or writes everything.
const longJob = time.Hour

func (v *visit) allowLongJob() {
	_ = http.NewResponseController(v.g.Writer).SetWriteDeadline(time.Now().Add(longJob)) // a server without deadlines needs none
}

// mayTouchDirectory lets an admin through, with the time that it takes to read every entry.
func (v *visit) mayTouchDirectory() error {
	if err := v.s.Require(access.ManageDirectory); err != nil {
		return err
	}
	if v.Directory == nil {
		return page.Refuse(http.StatusConflict, "No directory is set up.")
	}
	v.allowLongJob()
	return nil
}

func checkDirectory(v *visit) error {
	if err := v.mayTouchDirectory(); err != nil {
		return err
	}
	return v.showDirectory(directoryView{Check: new(v.Directory.Check(v.ctx()))})
}

// reconcileOptions has the seal of the list that was read as the value of its tick box.
func (v *visit) reconcileOptions() dirreport.ReconcileOptions {
	return dirreport.ReconcileOptions{DryRun: !v.ticked("repair"), Confirm: v.ticked("confirm"), Seal: access.Seal(v.field("confirm"))}
}

func reconcileDirectory(v *visit) error {
	if err := v.mayTouchDirectory(); err != nil {
		return err
	}
	result, err := v.Directory.Reconcile(v.ctx(), v.reconcileOptions())
	if err != nil {
		return cutOff("The reconcile", err)
	}
	return v.showDirectory(directoryView{Reconcile: &result})
}

// cutOff shows what the directory said. The roster's errors have words of their own, and the database's text is for the log.
func cutOff(job string, err error) error {
	if _, told := errors.AsType[*query.Error](err); told || errors.Is(err, query.ErrUnavailable) || errors.Is(err, query.ErrBusy) {
		return err
	}
	return page.Refuse(http.StatusBadGateway, job+" did not get to its end: "+err.Error())
}

// Confirmed returns the seal of the reconcile that the request confirms, if any.
func (w view) Confirmed() access.Seal { return w.v.reconcileOptions().Seal }
