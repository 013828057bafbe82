package roster_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

// many is a number of rows that makes three parts.
const many = 510

// large returns a file with many rows of a format, and then some more.
func large(header, format string, last ...string) string {
	lines := []string{header}
	for i := range many {
		lines = append(lines, fmt.Sprintf(format, i))
	}
	return strings.Join(append(lines, last...), "\n")
}

func manyUsers(last ...string) string {
	return large("email,name,active,suspended,id", "u%d@acme.example,,true", last...)
}

// afterFirstPart has the writer call do once, when it has committed the first part of an import.
func (f *files) afterFirstPart(do func()) {
	once := sync.OnceFunc(do)
	f.Engine.Observe(func(r engine.Report) {
		if slices.ContainsFunc(r.Events, func(e model.Event) bool { return e.Action == "user.create" || e.Action == "company.add" }) {
			once()
		}
	})
}

// cutOff imports a large file, and fails the commit of its second part.
func (f *files) cutOff(users bool, file string, fault rostertest.Fault) {
	f.t.Helper()
	f.afterFirstPart(func() { f.FailNextCommit(fault) })
	report, err := f.try(users, file)
	if err != nil || !report.Applied || f.waiting() == 0 {
		f.t.Fatalf("got %v, %v, and %d parts wait", err, report.Errors, f.waiting())
	}
	f.says(report.Warnings[:1], "0 applies the rest by itself")
}

func (f *files) waiting() int { return len(slices.Collect(model.ImportParts.All(f.State()))) }
func (f *files) people() int  { return len(slices.Collect(model.CountingAccounts(f.State()))) }

func (f *files) must(errs ...error) {
	f.t.Helper()
	if err := errors.Join(errs...); err != nil {
		f.t.Fatal(err)
	}
}

func (f *files) id(local string) string {
	return slices.Collect(model.AccountsByMailbox.Equal(f.State(), local+"@acme.example").All())[0].UserID
}

func (f *files) summedUp(action, want string) {
	f.t.Helper()
	page, err := reports.Audit(f.t.Context(), f.Admin(), model.EventQuery{Action: action}, query.Paging{})
	if err != nil || len(page.Items) == 0 || page.Items[0].Detail != want || page.Items[0].Actor != f.Admin().Actor() {
		f.t.Errorf("got %+v, %v, want %q", page.Items, err, want)
	}
}

func (f *files) passedOver(rows string) {
	f.t.Helper()
	alerts := slices.DeleteFunc(f.Alerts(), func(a *model.Alert) bool { return a.Kind != imports.AlertRowsPassedOver })
	if len(alerts) != 1 || !strings.Contains(alerts[0].Message, ": "+rows+".") {
		f.t.Errorf("got %+v, want an alert of the rows %s", alerts, rows)
	}
}

func TestADeactivationIsCommittedBetweenTheParts(t *testing.T) {
	f := withAcme(t)
	f.users("email\nana@acme.example")
	ana, admin := f.id("ana"), f.Admin()
	ctx, leave := context.WithCancel(t.Context())
	var deactivation sync.WaitGroup
	var peopleThen int
	f.afterFirstPart(func() {
		leave()
		deactivation.Go(func() {
			_, err := people.Edit(t.Context(), admin, ana, people.Change{Active: new(false)})
			company, infoErr := companies.Get(admin, "acme")
			if peopleThen = company.Users; errors.Join(err, infoErr) != nil {
				t.Error(err, infoErr)
			}
		})
		for f.Engine.Queued() == 0 {
			runtime.Gosched()
		}
	})
	report, err := imports.Users(ctx, f.Admin(), []byte(manyUsers("ana@acme.example,Ana,true")), imports.Options{})
	deactivation.Wait()
	if err != nil || peopleThen != 1+250 || f.people() != 1+many || f.waiting() != 0 || f.User(ana).Active {
		t.Fatalf("%v: %d users at the deactivation and %d at the end, %d parts wait, ana is %s", err, peopleThen, f.people(), f.waiting(), f.User(ana).State)
	}
	if f.says(report.Warnings, "512 passed over"); report.Added != many || report.Changed != 0 || report.PassedOver != 1 || len(report.Changes) != many {
		t.Errorf("the report has %d added, %d changed and %d passed over", report.Added, report.Changed, report.PassedOver)
	}
}

func TestAnImportThatWasCutOffEndsWhole(t *testing.T) {
	t.Parallel()
	for _, fault := range []rostertest.Fault{rostertest.CommitLost, rostertest.CommitSavedButFailed} {
		f := newFiles(t)
		f.Company("acme", "acme.example")
		f.cutOff(true, manyUsers(), fault)
		f.Restart()
		var nodes sync.WaitGroup
		var errs [2]error
		for i := range errs {
			nodes.Go(func() { errs[i] = roster.Tidy(t.Context(), f.Roster) })
		}
		nodes.Wait()
		if f.must(errs[:]...); f.people() != many || f.waiting() != 0 || len(f.Alerts()) != 0 {
			t.Errorf("fault %d: %d users, %d parts wait, alerts %v", fault, f.people(), f.waiting(), f.Alerts())
		}
		f.summedUp("user.import", "510 added, 0 changed")
	}
}

func TestAnImportThatNeverBeganLeavesNothing(t *testing.T) {
	f := withAcme(t)
	once := sync.OnceFunc(func() { f.FailNextCommit(rostertest.CommitLost) })
	f.Engine.Observe(func(engine.Report) { once() })
	if _, err := f.try(true, manyUsers()); !errors.Is(err, query.ErrUnavailable) {
		t.Fatalf("got %v, want the failed commit", err)
	}
	if f.must(roster.Tidy(t.Context(), f.Roster)); f.waiting() != 3 || f.people() != 0 {
		t.Fatalf("%d parts wait, with %d users: it may still be storing them", f.waiting(), f.people())
	}
	f.Advance(time.Hour)
	if f.must(roster.Tidy(t.Context(), f.Roster)); f.waiting() != 0 || f.people() != 0 {
		t.Errorf("%d parts wait, with %d users", f.waiting(), f.people())
	}
}

func TestAWaitingPartUndoesNoLoss(t *testing.T) {
	f := withAcme(t)
	ctx, okta := t.Context(), f.Connection("okta", "acme")
	f.users("email,active,suspended\nback@acme.example,false,\nlifted@acme.example,true,true\ndeleted@acme.example,true,\nerased@acme.example,true,\nout@acme.example,true,")
	f.cutOff(true, manyUsers("back@acme.example,,true,,"+f.id("back"), "lifted@acme.example,,true,false,"+f.id("lifted"), "deleted@acme.example,Del,true", "erased@acme.example,Secret Name,true",
		"left@acme.example,,true", "gone@acme.example,,true", "unborn@acme.example,,true", "out@acme.example,Out,true,true"), rostertest.CommitLost)

	edit := func(local string, changes ...people.Change) {
		for _, change := range changes {
			f.Advance(time.Second)
			_, err := people.Edit(ctx, f.Admin(), f.id(local), change)
			f.must(err)
		}
	}
	edit("back", people.Change{Active: new(true)}, people.Change{Active: new(false)})
	edit("lifted", people.Change{Suspended: new(false)}, people.Change{Suspended: new(true)})
	edit("out", people.Change{Kind: new(model.Staff)})
	f.Update(okta, f.Push(okta, "left@acme.example"), "left@acme.example", false)
	gone := f.Push(okta, "gone@acme.example")
	_, erasing := retention.Erase(ctx, f.Admin(), "erased@acme.example")
	_, erasingUnborn := retention.Erase(ctx, f.Admin(), "unborn@acme.example")
	f.must(erasing, erasingUnborn, people.Delete(ctx, f.Admin(), f.id("deleted")), f.IdP(okta).DeleteUser(ctx, gone, provision.AnyVersion))
	for part := range model.ImportParts.All(f.State()) {
		if stored, err := model.Encode(part); err != nil || strings.Contains(string(stored), "Secret") || strings.Contains(string(stored), "unborn") {
			t.Errorf("part %d keeps someone who was erased (%v)", part.Number, err)
		}
	}

	f.Restart()
	f.must(roster.Tidy(ctx, f.Roster))
	if count, err := reports.CountHeads(f.Admin()); err != nil || count.Members != many || f.people() != many+4 {
		t.Errorf("%+v, %v, %d users: want the plain rows as the only members", count, err, f.people())
	}
	f.passedOver("512, 513, 514, 515, 516, 517, 518, 519")
}

func TestErasureReachesAnAliasInAWaitingPart(t *testing.T) {
	f := withAcme(t)
	f.cutOff(true, large("email,login,active", "u%d@acme.example,,true", "leaver@acme.example,alias@acme.example,false"), rostertest.CommitLost)
	_, err := retention.Erase(t.Context(), f.Admin(), "alias@acme.example")
	f.must(err)
	for part := range model.ImportParts.All(f.State()) {
		if stored, err := model.Encode(part); err != nil || strings.Contains(string(stored), "alias@") {
			t.Errorf("part %d keeps an address that was erased (%v)", part.Number, err)
		}
	}
}

func TestAWaitingPartOfCompaniesUndoesNoLoss(t *testing.T) {
	f := withAcme(t)
	f.companies("slug,domains\ngiver,moving.example giver.example\ntaker,taker.example")
	f.opts.ReplaceDomains = true
	file := large("slug,domains,status,contacts\ntaker,taker.example moving.example", "c%[1]d,c%[1]d.example", "giver,giver.example",
		"acme,acme.example more.example,active", "last,last.example,,erased@last.example bo@last.example")
	f.cutOff(false, file, rostertest.CommitLost)
	if model.Domains.Get(f.State(), model.DomainKey("moving.example", "taker")) == nil {
		t.Error("the domain was not moved in one part")
	}
	f.SetStatus("acme", model.Former)
	_, err := retention.Erase(t.Context(), f.Admin(), "erased@last.example")
	f.must(err)

	f.opts.ReplaceDomains = false
	f.companies("slug\nlater") // which finishes the earlier import first
	export := f.export(false, true)
	for _, row := range []string{"acme,acme,acme.example,former,", "giver,giver,giver.example,active,", "last,last,last.example,active,bo@last.example", "c509,c509,c509.example,active,"} {
		if !strings.Contains(export, "\n"+row+",,,,0\n") {
			t.Errorf("the export lacks %q", row)
		}
	}
	f.passedOver("514")
}

func TestNobodyGetsAnAddressBetweenTheParts(t *testing.T) {
	f := withAcme(t)
	f.users("email\ndesk@acme.example\nbo@acme.example")
	leaver, bo, okta := f.id("desk"), f.id("bo"), f.Connection("okta", "")
	waiting := f.Push(okta, "other@acme.example")
	f.Update(okta, waiting, "desk@acme.example", true)
	report, err := f.try(true, large("id,email,active\n"+leaver+",,false", ",u%d@acme.example,true", bo+",desk@acme.example,true"))
	if err != nil || report.Warnings != nil || f.User(bo).Address != "desk@acme.example" {
		t.Errorf("%v, %v, %v: bo has %s", err, report.Errors, report.Warnings, f.User(bo).Address)
	}
}

func TestASmallFileThatIsOvertakenAppliesNothing(t *testing.T) {
	f := withAcme(t)
	f.users("email\nana@acme.example")
	earlier := f.Admin()
	f.users("email,suspended\nana@acme.example,true")
	report, err := imports.Users(t.Context(), earlier, []byte("email,name\nbo@acme.example,Bo\nana@acme.example,Ana"), imports.Options{})
	if f.says(report.Errors, "3 changed after the file was checked"); !errors.Is(err, query.ErrInvalid) || f.people() != 1 {
		t.Errorf("got %v and %d users", err, f.people())
	}
}

func TestAWaitingImportAddsNobodyLikeWhoHasLeftSinceItsCheck(t *testing.T) {
	f := withAcme(t)
	f.KeepCommandsApart()
	ctx, idp := t.Context(), f.Connection("okta", "acme")
	_, err := companies.AddDomain(ctx, f.Admin(), "acme", companies.DomainInput{Domain: "apex.example"})
	f.must(err)
	ana := f.Push(idp, "ana@acme.example")
	f.cutOff(true, manyUsers("ana@apex.example,Ana,true"), rostertest.CommitLost)
	f.must(f.IdP(idp).DeactivateUser(ctx, ana, provision.AnyVersion))
	f.must(roster.Tidy(ctx, f.Roster))
	if f.waiting() != 0 {
		t.Fatal("the import has not ended")
	}
	if u := model.AccountByAddress.Get(f.State(), "ana@apex.example"); u != nil && f.User(u.UserID).Member {
		t.Error("housekeeping made her a member at ana@apex.example")
	}
}
