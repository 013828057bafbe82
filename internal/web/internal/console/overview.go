package console

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

// overviewShown is the length of the overview's lists.
const overviewShown = 5

func overviewPage(v *visit) error {
	var d struct {
		Headcount reports.Headcount
		Queue     people.Queue
		Setup     setup
		Alerts    excerpt[alert]
		Pictures  pictures
		Sync      syncStatus
		Chart     chart
		Findings  excerpt[reports.Finding]
	}
	var errs [7]error
	d.Headcount, errs[0] = reports.CountHeads(v.s)
	d.Queue, errs[1] = people.ReviewQueue(v.s, people.QueueFilter{}, people.Window{Size: overviewShown}, people.Window{Size: 1})
	d.Sync, errs[2] = v.syncStatus()
	d.Setup = v.setup(d.Headcount)
	alerts, err := v.alerts()
	d.Alerts, errs[3] = excerptOf(alerts, overviewShown), err
	d.Chart, errs[4] = v.verdicts()
	d.Pictures, errs[6] = v.pictures("")
	findings, err := v.findings()
	d.Findings, errs[5] = excerptOf(findings, 3), err
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	return v.show("overview", "Overview", d)
}
