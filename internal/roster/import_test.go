package roster_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/policy"
)

// files imports into and exports from a world.
type files struct {
	*rostertest.World
	t    *testing.T
	opts imports.Options
}

func newFiles(t *testing.T) *files { return &files{World: rostertest.New(t), t: t} }

func (f *files) try(users bool, file string) (imports.Report, error) {
	if users {
		return imports.Users(f.t.Context(), f.Admin(), []byte(file), f.opts)
	}
	return imports.Companies(f.t.Context(), f.Admin(), []byte(file), f.opts)
}

// load imports a file twice, checks that the second time changes nothing, and returns the first report.
func (f *files) load(users bool, file string) imports.Report {
	f.t.Helper()
	report, err := f.try(users, file)
	if err != nil {
		f.t.Fatalf("%v: %v", err, report.Errors)
	}
	revision := f.State().Revision
	if again, err := f.try(users, file); !f.opts.DryRun && (err != nil || again.Changes != nil || f.State().Revision != revision) {
		f.t.Fatalf("the second import: %v, %+v", err, again)
	}
	return report
}

func (f *files) companies(file string) imports.Report { f.t.Helper(); return f.load(false, file) }
func (f *files) users(file string) imports.Report     { f.t.Helper(); return f.load(true, file) }

func (f *files) refused(users bool, file string, want ...string) {
	f.t.Helper()
	revision := f.State().Revision
	report, err := f.try(users, file)
	if !errors.Is(err, query.ErrInvalid) || report.Applied || f.State().Revision != revision {
		f.t.Fatalf("got %v and revision %d after %d, want a refusal that changes nothing", err, f.State().Revision, revision)
	}
	f.says(report.Errors, want...)
}

// says checks messages, each wanted as "ROW part of the text".
func (f *files) says(got []sheet.Message, want ...string) {
	f.t.Helper()
	if !slices.EqualFunc(got, want, func(m sheet.Message, w string) bool {
		row, text, _ := strings.Cut(w, " ")
		return fmt.Sprint(m.Row) == row && strings.Contains(m.Text, text)
	}) {
		f.t.Errorf("got %v\nwant %q", got, want)
	}
}

func (f *files) export(users, full bool) string {
	f.t.Helper()
	var out strings.Builder
	var err error
	if users {
		err = imports.ExportUsers(f.Admin(), &out, people.Filter{})
	} else {
		err = imports.ExportCompanies(f.Admin(), &out, full)
	}
	if err != nil {
		f.t.Fatal(err)
	}
	return out.String()
}

func (f *files) hasCompanies(rows ...string) {
	f.t.Helper()
	if got, want := f.export(false, false), "slug,name,domains\n"+strings.Join(rows, "\n")+"\n"; got != want {
		f.t.Errorf("got\n%swant\n%s", got, want)
	}
}

// hasUsers compares the export without its ids and usernames.
func (f *files) hasUsers(want ...string) {
	f.t.Helper()
	var got []string
	for line := range strings.Lines(f.export(true, false)) {
		_, rest, _ := strings.Cut(line[:strings.LastIndex(line, ",")], ",")
		got = append(got, rest)
	}
	if !slices.Equal(got[1:], want) {
		f.t.Errorf("got %q\nwant %q", got[1:], want)
	}
}

func TestImportReadsDomainsAsTyped(t *testing.T) {
	f := newFiles(t)
	report := f.companies(`Name,Domains
Acme,"@Acme.com, https://www.acme.org/about; *.acme.net|ACME.DE."
Müller,müller.de (exact)
Müller,www.mueller.de
株式会社山田,yamada.co.jp
Acme Labs,labs.acme.com
Nowhere,n/a
`)
	f.hasCompanies("acme,Acme,acme.com acme.de acme.net acme.org", "acme-labs,Acme Labs,labs.acme.com", "muller,Müller,mueller.de xn--mller-kva.de(exact)",
		"nowhere,Nowhere,", "yamada,株式会社山田,yamada.co.jp")
	f.says(report.Notes, `2 "@Acme.com" was read as acme.com`, "2 read as acme.org", "2 read as acme.net", "2 read as acme.de", "4 read as mueller.de", "4 Row 3 is about muller too")
	f.says(report.Warnings, "6 labs.acme.com of Acme Labs lies below acme.com of Acme", "7 nowhere has no domain")
}

func TestImportListsEveryErrorAndAppliesNothing(t *testing.T) {
	f := newFiles(t)
	f.Company("old", "old.example")
	f.refused(false, `slug,name,domains,status
good,Good,good.example,
a,A,old.example,
b,B,good.example co.jp,
Not A Slug,C,c.example,
,,d.example,
e,E,gmail.com ana@e.example,gone
good,Better,,
`, "3 old.example already belongs to old", "4 good.example already belongs to good", "4 public suffix", "5 the slug", "6 neither a slug nor a name",
		"7 is an email address", `7 status "gone"`, "7 gmail.com(shared)", "8 row 2 is about good too")
	f.refused(false, "domains\na.example", "0 needs a column slug or name")
}

func TestImportWarnsOfNearDuplicates(t *testing.T) {
	f := newFiles(t)
	report := f.companies("name,domains\nAcme Inc.,acme.com\n\"ACME, Inc\",acme.org\n")
	f.hasCompanies("acme-inc,Acme Inc.,acme.com", `acme-inc-2,"ACME, Inc",acme.org`)
	f.says(report.Warnings, `2 may be a duplicate of "ACME, Inc"`, `3 may be a duplicate of "Acme Inc."`)

	report = f.companies("name,domains\nThe Acme Corporation,acme.com acme.net\n")
	f.says(report.Warnings, `2 was taken to be "Acme Inc."`)
	f.hasCompanies("acme-inc,Acme Inc.,acme.com acme.net", `acme-inc-2,"ACME, Inc",acme.org`)
}

func TestImportRemovesDomainsOnlyWhenTold(t *testing.T) {
	f := newFiles(t)
	f.companies("slug,domains\na,a.example(exact) moving.example\nb,b.example")
	const file = "slug,name,domains\nb,Bee,b.example moving.example\na,,a.example"
	f.refused(false, file, "2 moving.example already belongs to a")
	f.opts.ReplaceDomains = true
	f.refused(false, "slug,name\na,A", "0 no column domains")
	if report := f.companies(file); report.Changed != 2 {
		t.Errorf("got %+v, want 2 changed", report)
	}
	f.hasCompanies("a,a,a.example(exact)", "b,Bee,b.example moving.example")
}

func TestImportDryRunShowsWhoIsAffected(t *testing.T) {
	f := newFiles(t)
	f.Company("acme", "acme.com")
	held := f.Push(f.Connection("okta", "acme"), "ana@acme.org")
	for _, dry := range []bool{true, false} {
		f.opts = imports.Options{DryRun: dry, Progress: new(imports.Progress)}
		report, err := f.try(false, "slug,domains\nacme,acme.org")
		if err != nil || len(report.Effects) != 1 || report.Effects[0].User.UserID != held || !report.Effects[0].After.Member {
			t.Fatalf("dry %t: got %+v, %v", dry, report, err)
		}
		if f.User(held).Member == dry || report.Applied == dry {
			t.Errorf("dry %t: member %t, applied %t", dry, f.User(held).Member, report.Applied)
		}
		if step := f.opts.Progress.Step(); step.Done != 1 || step.Total != 1 || (step.Stage == imports.Checking) != dry {
			t.Errorf("dry %t: ended at %+v", dry, step)
		}
	}
}

func TestImportNeedsAnAdmin(t *testing.T) {
	f := newFiles(t)
	s, err := f.Roster.SignIn(t.Context(), f.Token("r", model.RoleReviewer))
	if err == nil {
		_, err = imports.Companies(t.Context(), s, []byte("slug\na"), imports.Options{DryRun: true})
	}
	if !errors.Is(err, query.ErrForbidden) {
		t.Errorf("got %v, want forbidden", err)
	}
}

func TestExportsImportAgain(t *testing.T) {
	f := newFiles(t)
	f.companies(`slug,name,domains,status,contacts
gone,Gone,acme.com,former,
acme,"=HYPERLINK(""x"");+1",acme.com @www.acme.net(exact) gmail.com(shared),,"Ruiz, Ana <ana@acme.com>, bo@acme.com; ""Cy; Jr"" <cy@acme.com>"
none,None,none.example,suspended,
`)
	f.users("email,name,company,suspended\n+1@acme.com,-Ana,,\nbo@none.example,,none,yes")
	f.Push(f.Connection("okta", "acme"), "held@elsewhere.example")
	companies, users := f.export(false, true), f.export(true, false)
	const acme = `acme,"'=HYPERLINK(""x"");'+1",acme.com gmail.com(shared) @www.acme.net(exact),active,"""Ruiz, Ana"" <ana@acme.com>; bo@acme.com; ""Cy; Jr"" <cy@acme.com>"`
	if !strings.Contains(companies, acme) {
		t.Errorf("got\n%s\nwant the row\n%s", companies, acme)
	}
	for _, report := range []imports.Report{f.companies(companies), f.companies(f.export(false, false)), f.users(users)} {
		if report.Changes != nil || report.Warnings != nil {
			t.Errorf("importing an export: %+v", report)
		}
	}

	fresh := newFiles(t)
	if fresh.companies(companies); fresh.export(false, true) != companies {
		t.Errorf("got\n%swant\n%s", fresh.export(false, true), companies)
	}
	fresh.says(fresh.users(users).Warnings, "4 state is held")
	fresh.hasUsers("'+1@acme.com,'-Ana,acme,representative,true,false,member,", "bo@none.example,,none,representative,true,true,suspended,")
}

func TestImportAddsAndEditsUsers(t *testing.T) {
	f := newFiles(t)
	f.companies("slug,name,domains\nacme,Acme Inc.,acme.com")
	report := f.users(`First Name,Surname,E-Mail,Company,Kind,Active
Ana,Ruiz,Ana@Acme.com,,,yes
,,Bo Li <bo@home.example>,ACME INC.,,WAHR
Cy,,mailto:cy@else.example,,Non-member.,ＮＯ
Ana,Ruiz,ana@acme.com,,,yes
`)
	f.says(report.Warnings, "3 home.example is not among the accepted domains of Acme Inc.")
	f.hasUsers("ana@acme.com,Ana Ruiz,acme,representative,true,false,member,", "bo@home.example,Bo Li,acme,representative,true,false,member,",
		"cy@else.example,Cy,,nonmember,false,false,inactive,")

	ana := model.AccountByAddress.Get(f.State(), "ana@acme.com").UserID
	report = f.users("id,email,active\n" + ana + ",ruiz@acme.com,\n,bo@home.example,false\n,cy@else.example,")
	if report.Changed != 2 || report.Unchanged != 1 || f.User(ana).Address != "ruiz@acme.com" || len(report.Effects) != 2 {
		t.Errorf("got %+v", report)
	}
}

func TestImportDoesNotAdmitThoseWhomTheFileCallsGone(t *testing.T) {
	f := newFiles(t)
	f.Company("acme", "acme.com")
	f.refused(true, "Email,Status\nana@acme.com,Pending", `2 the column "Status" has "Pending"`)
	f.users("Email,Status\nana@acme.com,Active\nbo@acme.com,Inactive")
	f.users("email,state\ncy@acme.com,inactive")
	f.users("mail,accountEnabled,state\nbo@acme.com,False,\ndee@acme.com,False,ON")
	f.hasUsers("ana@acme.com,,acme,representative,true,false,member,", "bo@acme.com,,acme,representative,false,false,inactive,",
		"cy@acme.com,,acme,representative,false,false,inactive,", "dee@acme.com,,acme,representative,false,false,inactive,")
}

func TestImportListsUsersErrors(t *testing.T) {
	f := newFiles(t)
	f.Company("acme", "acme.com")
	f.Policy(policy.LevelAdmin, policy.Hold)
	f.users("email,suspended,active\nbad@acme.com,true,false\nbo@acme.com,,true\ncy@acme.com,,true")
	bad, bo := slices.Collect(model.AccountsByMailbox.Equal(f.State(), "bad@acme.com").All())[0].UserID, model.AccountByAddress.Get(f.State(), "bo@acme.com").UserID
	if err := people.Delete(t.Context(), f.Admin(), bad); err != nil {
		t.Fatal(err)
	}
	f.refused(true, `id,email,company,active
,ok@acme.com,,
,not an address,nobody,maybe
,x@else.example,,
,y@else.example,acme,
,ok@acme.com,,false
17,,acme,
,bad@acme.com,,
`+bo+",cy@acme.com,,",
		"3 not an email address", `3 "nobody"`, `3 "active" has "maybe"`, "4 No company accepts else.example", "5 At level admin", "6 row 2 is about the same user",
		`7 no user "17"`, "8 suspended or rejected", "9 in effect for another user")
}

func TestImportDoesNotOverruleAnIdPOrAReview(t *testing.T) {
	f := newFiles(t)
	f.Company("acme", "acme.com")
	okta := f.Connection("okta", "acme")
	leaver, stayer, held := f.Push(okta, "left@acme.com"), f.Push(okta, "here@acme.com"), f.Push(okta, "held@else.example")
	f.Update(okta, leaver, "left@acme.com", false)
	report := f.users("email,active,suspended,kind\nleft@acme.com,true,,\nhere@acme.com,,true,\nheld@else.example,,,staff")
	f.says(report.Warnings, "2 okta manages this user", "4 has not been admitted")
	if f.User(leaver).Member || f.User(held).Member || !f.User(stayer).Suspended {
		t.Errorf("leaver %s, held %s, stayer %s", f.User(leaver).State, f.User(held).State, f.User(stayer).State)
	}
}

func TestAnOldExportBringsNobodyBack(t *testing.T) {
	f := newFiles(t)
	f.companies("slug,domains\nacme,acme.com\nold,old.example")
	f.users("email\nerased@acme.com\nmoved@old.example")
	okta := f.Connection("okta", "acme")
	deleted := f.Push(okta, "deleted@acme.com")
	firms, users := f.export(false, true), f.export(true, false)
	_, erasing := retention.Erase(t.Context(), f.Admin(), "erased@acme.com")
	_, merging := companies.Merge(t.Context(), f.Admin(), "old", "acme")
	if err := errors.Join(erasing, merging, f.IdP(okta).DeleteUser(t.Context(), deleted, provision.AnyVersion)); err != nil {
		t.Fatal(err)
	}
	f.says(f.companies(firms).Warnings, "3 old was merged into acme")
	f.says(f.users(users).Warnings, "2 was erased", "4 was deleted")
	f.hasCompanies("acme,acme,acme.com old.example")
	f.hasUsers("moved@old.example,,acme,representative,true,false,member,")
}

func BenchmarkImport(b *testing.B) {
	for _, rows := range []int{2_000, 20_000} {
		var companies, users strings.Builder
		companies.WriteString("name,domains\n")
		users.WriteString("email,name\n")
		for i := range rows {
			fmt.Fprintf(&companies, "Company %d,c%d.example\n", i, i)
			fmt.Fprintf(&users, "u%d@c%d.example,User %d\n", i, i%100, i)
		}
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			for b.Loop() {
				s := rostertest.New(b).Admin()
				_, first := imports.Companies(b.Context(), s, []byte(companies.String()), imports.Options{})
				_, second := imports.Users(b.Context(), s, []byte(users.String()), imports.Options{})
				if err := errors.Join(first, second); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(2*rows*b.N), "µs/row")
		})
	}
}
