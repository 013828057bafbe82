package roster_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// admits returns the local parts of the members that a file would add, or else its errors.
func (f *files) admits(file string) string {
	f.t.Helper()
	var got []string
	_, err := f.Admin().Preview(func(s *access.Session) error {
		report, err := imports.Users(f.t.Context(), s, []byte(file), imports.Options{})
		if err != nil {
			return fmt.Errorf("%w: %v", err, report.Errors)
		}
		page, err := people.List(s, people.Filter{}, query.Paging{})
		for _, u := range page.Items {
			if u.Member {
				got = append(got, u.Address.Local())
			}
		}
		return err
	})
	if err != nil {
		return err.Error()
	}
	return strings.Join(got, " ")
}

// twoRows is a file with one more column, about someone who stays and someone who may have left.
func twoRows(header, stayer, leaver string) string {
	return fmt.Sprintf("email,%s\nana@acme.example,%s\nbo@acme.example,%s\n", header, stayer, leaver)
}

func withAcme(t *testing.T) *files {
	t.Parallel()
	f := newFiles(t)
	f.Company("acme", "acme.example")
	return f
}

func TestImportUnderstandsWhoHasLeft(t *testing.T) {
	f := withAcme(t)
	for _, c := range [][3]string{
		{"Disabled", "FALSE", "TRUE"}, {"Disabled", "", "x"}, {"IsBlocked", "0", "1"}, {"Account locked?", "no", "yes"}, {"Archived", "", "✓"},
		{"Block sign in (Yes/No) [accountEnabled] Required", "No", "Yes"}, {"Inactive", "", "inactive"}, {"Has left", "-", "Y"}, {"Ex-employee", "n", "y"},
		{"Is Deleted", "False", "True"}, {"deletedDateTime", "", "2024-03-01T10:00:00Z"}, {"Termination date", "9999-12-31", "3/1/2024"},
		{"End date", "31.12.2999", "31.12.23"}, {"Date of leaving", "never", "1 Mar 2024"}, {"Last working day", "n/a", `"March 1, 2024"`},
		{"Still employed", "yes", "no"}, {"Current member", "☑", "☐"}, {"Enabled", "True", "False"},
		{"state", "ACTIVE", "DEPROVISIONED"}, {"Status", "", "Left"}, {"Status", "PASSWORD_EXPIRED", "SUSPENDED"}, {"Status", "RECOVERY", "STAGED"},
		{"Cancelled", "no", "yes"}, {"Cancellation date", "", "2020-01-01"}, {"employeeLeaveDateTime", "", "2020-01-01T00:00:00Z"}, {"AD Enabled", "True", "False"},
		{"Active (1=yes/0=no)", "1", "0"}, {"End date (YYYY-MM-DD)", "1900-01-01", "2020-01-01"},
		{"Employment Status", "On leave", "Terminated"}, {"Status", "Member", "Former member"}, {"Status", "Active", "Left on 2024-03-01"},
		{"Aktiv", "ja", "nein"}, {"Austrittsdatum", "", "01.03.2024"}, {"Gesperrt", "FALSCH", "WAHR"}, {"Date de départ", "", "01/03/2024"},
		{"Statut", "Actif", "Désactivé"}, {"Estado", "Activo", "Baja"}, {"Fecha de baja", "", "2024/03/01"}, {"Ativo", "Sim", "Não"},
		{"退職日", "", "2024年3月1日"}, {"状态", "在职", "离职"}, {"Статус", "Активен", "Уволен"}, {"active,state", "true,ACTIVE", "true,DEPROVISIONED"},
	} {
		if got := f.admits(twoRows(c[0], c[1], c[2])); got != "ana" {
			t.Errorf("%q: got %q, want only ana", c, got)
		}
	}
}

func TestImportRefusesWhatMayMeanLeaving(t *testing.T) {
	f := withAcme(t)
	for _, c := range [][3]string{
		{"active", "x", ""}, {"active", "yes", ""}, {"Status", "Active", ""}, {"Status", "Active", "Pending"}, {"Status", "Active", "x"}, {"state", "ACTIVE", "LIMBO"},
		{"Disabled", "no", "perhaps"}, {"End date", "", "45352"}, {"End date", "", "31/12/99"}, {"userAccountControl", "512", "514"},
		{"Standing", "Active", "Dormant"}, {"Col7", "ok", "Disabled"}, {"Notes", "VIP", "left the company in May"}, {"Notes", "", "No longer with Acme"},
		{"Org Unit Path", "/Sales", "/Former Employees"}, {"DN", "", `"CN=Bo,OU=Disabled Users,DC=acme"`}, {"Reason for leaving", "", "moved abroad"},
		{"Contract expires", "2999-01-01", "2020-01-01"}, {"Locked until", "", "2999-01-01"}, {"To be removed", "", "x"}, {"Active in 2024", "x", ""}, {"Member", "yes", "no"},
		{"Valid to", "2999-01-01", "2020-01-01"}, {"Employed to", "1900-01-01", "2020-01-01"}, {"Still with company", "yes", "no"}, {"Still at Acme", "unsure", "no"},
		{"Has access", "True", "False"}, {"SSO enabled", "True", "False"}, {"Notes", "left a message", "Left Acme in March"}, {"Col7", "", "retired last year"},
		{"Comment", "", "Bo left Acme"}, {"Status (HR)", "Active", "Closed"}, {"Enabled (Berlin)", "yes", "no"}, {"Status (active/trial/lapsed/due)", "active", "lapsed"},
		{"Departure reason", "", "moved"}, {"Termination approved by", "", "HR"},
	} {
		if got := f.admits(twoRows(c[0], c[1], c[2])); !strings.Contains(got, fmt.Sprintf("3 the column %q", c[0])) {
			t.Errorf("%q: got %q, want an error that names the column", c, got)
		}
	}
	for file, want := range map[string]string{
		twoRows("name", "Ana Left", "Bo Li (left)"):                          `[{3 the name "Bo Li (left)"`,
		twoRows("name", "ANA LEFT", "DISABLED Bo Li"):                        `[{3 the name "DISABLED Bo Li"`,
		"Leavers 2024\nemail\nbo@acme.example":                               `[{1 the heading "Leavers 2024"`,
		"team,email\n,ana@acme.example\nFormer members,\n,bo@acme.example\n": `[{3 the heading "Former members"`,
		"Former members of Acme\nemail\nbo@acme.example":                     "[{1 the heading",
		"Past members\nemail\nbo@acme.example":                               "[{1 the heading",
		"Inactive users report\nemail\nbo@acme.example":                      "[{1 the heading",
		"Members who left Acme\nemail\nbo@acme.example":                      "[{1 the heading",
		twoRows("name", "Marie PARTI", "Luc DUPONT PARTI"):                   `[{3 the name "Luc`,
		twoRows("Still employed,Account enabled", "x,True", ",True"):         `[{3 the column "Still employed"`,
		twoRows("active", "yes", "") + "cy@acme.example,no":                  `[{3 the column "active"`,
		"email,,name\nbo@acme.example,inactive,Bo":                           "[{2 the column number 2",
	} {
		if got := f.admits(file); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", file, got, want)
		}
	}
}

func TestImportIgnoresHarmlessColumns(t *testing.T) {
	f := withAcme(t)
	for _, c := range [][3]string{
		{"State", "ON", "IN"}, {"Estado", "Jalisco", "Baja California"}, {"Department", "Front end", "Disabled Students Office"}, {"Postcode", "EX4", "N1"},
		{"MFA status", "Enabled", "Disabled"}, {"Newsletter", "x", ""}, {"Board member", "yes", "no"}, {"DirSyncEnabled", "True", "False"}, {"Teams enabled", "1", "0"},
		{"Last active", "2020-01-01", "Never"}, {"Start date", "2020-01-01", ""}, {"Password expires", "2020-01-01", ""}, {"Status change date", "2020-01-01", ""},
		{"Former name", "", "Li"}, {"Days left", "1", "12"}, {"Has Archive", "True", "False"}, {"Office", "Left Bank", "ex. 12"}, {"Manager", "left@acme.example", ""},
		{"Marital status", "Separated", "Single"}, {"Title", "Former CEO", "Terminal operator"}, {"Term", "2019", "2021"}, {"Notes", "", "#N/A"},
		{"Status (MFA)", "Enabled", "Disabled"}, {"Active (newsletter)", "yes", "no"}, {"End date (trial)", "", "2020-01-01"}, {"Suspended (newsletter)", "no", "yes"},
		{"End date", "1900-01-01", "1899-12-30"}, {"End date", "1753-01-01 00:00:00", "1970-01-01T00:00:00Z"}, {"End date", "0001-01-01", "12/31/1969"}, {"End date", "1/0/1900", "30.12.1899"},
		{"activated", "2020-01-01T10:00:00.000Z", ""}, {"Current company", "Acme", "Acme"}, {"Departure airport", "LHR", ""}, {"Departure city", "Leeds", ""},
		{"name", "Marie PARTI", "Marie Claire SORTI"}, {"VPN access", "yes", "no"}, {"Reports to", "Cy", "Dee"}, {"Added to list", "2020-01-01", ""},
	} {
		if got := f.admits(twoRows(c[0], c[1], c[2])); got != "ana bo" {
			t.Errorf("%q: got %q, want both", c, got)
		}
	}
}

func TestImportRefusesRowsThatAWorkbookSetsAside(t *testing.T) {
	f := withAcme(t)
	const tab = "Sheet1"
	book := excelize.NewFile()
	struck, err := book.NewStyle(&excelize.Style{Font: &excelize.Font{Strike: true}})
	err = errors.Join(err, book.SetSheetCol(tab, "A1", &[]string{"email", "a@acme.example", "b@acme.example", "c@acme.example", "d@acme.example", "e@acme.example"}),
		book.SetSheetCol(tab, "B1", &[]any{"active", true, true, true, false}), book.MergeCell(tab, "B5", "B6"),
		book.SetCellStyle(tab, "A3", "A3", struck), book.SetRowVisible(tab, 4, false), book.SetRowVisible(tab, 6, false))
	file, writeErr := book.WriteToBuffer()
	if err := errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	f.refused(true, file.String(), "3 the row is struck through", "4 the row is hidden")
}

func TestImportReadsTheExportsOfIdPs(t *testing.T) {
	t.Parallel()
	for name, file := range map[string]string{
		"Entra ID": `userPrincipalName,displayName,surname,mail,givenName,id,userType,accountEnabled,state,companyName,directorySynced,invitationState
aruiz@acme.example,Ana Ruiz,Ruiz,ana@acme.example,Ana,6b1f0c1e-0000-4000-8000-000000000001,Member,True,WA,Acme Holdings,False,
bo@acme.example,Bo Li,Li,,Bo,6b1f0c1e-0000-4000-8000-000000000002,Member,False,IN,,,
cy_else.example#EXT#@acme.onmicrosoft.com,Cy,,cy@else.example,,6b1f0c1e-0000-4000-8000-000000000003,Guest,True,,,,Accepted
admin@acme.onmicrosoft.com,Admin,,,,6b1f0c1e-0000-4000-8000-000000000004,Member,True,,,,`,
		"Microsoft 365": `Block credential,DirSyncEnabled,Display name,First name,Last name,Licenses,Object Id,Password never expires,Proxy addresses,Soft deletion time stamp,State,User principal name
False,False,Ana Ruiz,Ana,Ruiz,Unlicensed,1,True,smtp:a@acme.example+SMTP:ana@acme.example+smtp:r@acme.example,,IL,aruiz@acme.onmicrosoft.com
True,,Bo Li,Bo,Li,Unlicensed,2,,,,,bo@acme.example`,
		"Entra ID, with all columns": "userPrincipalName,displayName,surname,mail,givenName,id,userType,jobTitle,department,accountEnabled,usageLocation,streetAddress,state," +
			"country,officeLocation,city,postalCode,telephoneNumber,mobilePhone,alternateEmailAddress,ageGroup,consentProvidedForMinor,legalAgeGroupClassification," +
			`companyName,creationType,directorySynced,invitationState,identityIssuer,createdDateTime
aruiz@acme.example,Ana Ruiz,Ruiz,ana@acme.example,Ana,1,Member,Buyer,Sales,True,US,1 Main St,WA,US,HQ,Kent,98030,,,ana@home.example,Adult,NotRequired,Adult,,,True,,acme.onmicrosoft.com,8/19/2021 1:25:31 PM
bo@acme.example,Bo Li,Li,,Bo,2,Member,,,False,,,,,,,,,,,,,,,,,,acme.onmicrosoft.com,8/19/2021 3:02:10 PM`,
		"Microsoft 365, with all columns": "Block credential,City,Country/Region,Department,DirSyncEnabled,Display name,Fax,First name,Last dirsync time,Last name," +
			"Last password change time stamp,License assignment details,Licenses,Mobile Phone,Oath token metadata,Object Id,Office,Password never expires,Phone number," +
			"Postal code,Preferred data location,Preferred language,Proxy addresses,Release track,Soft deletion time stamp,State,Street address,Strong password required," +
			`Title,Usage location,User principal name,When created
False,Kent,United States,Sales,True,Ana Ruiz,,Ana,2024-03-02 16:11:07Z,Ruiz,2023-03-02 16:11:07Z,,Office 365 E3+Visio Plan 2,,,1,HQ,False,,98030,,en-US,SMTP:ana@acme.example,,,WA,1 Main St,False,Buyer,US,aruiz@acme.example,2022-08-12 21:31:44Z
False,,,,,Bo Li,,Bo,,Li,,,Unlicensed,,,2,,,,,,,,,2024-02-20 08:00:00Z,,,True,,,bo@acme.example,2022-08-12 21:31:44Z`,
		"Google Workspace, with all columns": "First Name [Required],Last Name [Required],Email Address [Required],Password [Required],Password Hash Function [UPLOAD ONLY]," +
			"Org Unit Path [Required],New Primary Email [UPLOAD ONLY],Status [READ ONLY],Last Sign In [READ ONLY],Recovery Email,Home Secondary Email,Work Secondary Email," +
			"Recovery Phone [MUST BE IN THE E.164 FORMAT],Work Phone,Home Phone,Mobile Phone,Work Address,Home Address,Employee ID,Employee Type,Employee Title,Manager Email," +
			"Department,Cost Center,2sv Enrolled [READ ONLY],2sv Enforced [READ ONLY],Building ID,Floor Name,Floor Section,Email Usage [READ ONLY],Drive Usage [READ ONLY]," +
			`Total Storage [READ ONLY],Change Password at Next Sign-In,New Status [UPLOAD ONLY]
Ana,Ruiz,ana@acme.example,****,,/Sales,,Active,2024/03/01 10:00:00,ana@home.example,,,+12065550100,,,,,,7,Full-time,Buyer,boss@acme.example,Sales,,False,False,,,,0.1GB,0.0GB,15.0GB,False,
Bo,Li,bo@acme.example,****,,/,,Suspended,Never logged in,,,,,,,,,,,,,,,,True,True,,,,0.0GB,0.0GB,15.0GB,True,`,
		"Microsoft 365's report": `Report Refresh Date,User Principal Name,Display Name,Is Deleted,Deleted Date,Has Exchange License,Exchange Last Activity Date
2024-03-01,ana@acme.example,Ana Ruiz,False,,True,2024-02-01
2024-03-01,bo@acme.example,Bo Li,True,2024-02-20,False,`,
		"Okta": `User,Login,Status,Activation Date,Authentication Source,Last Login,Last Password Change
Ana Ruiz,ana@acme.example,ACTIVE,2020-01-01,Okta,2024-03-01,2023-01-01
Bo Li,bo@acme.example,DEPROVISIONED,2020-01-01,Okta,,`,
		"Okta's accounts": `User fullname,Okta username,Primary email,Okta user status,Status change date
Ana Ruiz,aruiz,ana@acme.example,Pending user action,2020-01-01
Bo Li,bli,bo@acme.example,Deactivated,2024-01-01`,
		"Google Workspace": `First Name [Required],Last Name [Required],Email Address [Required],Password [Required],Org Unit Path [Required],New Primary Email [UPLOAD ONLY],` +
			`Status [READ ONLY],Last Sign In [READ ONLY],Employee ID,2sv Enrolled [READ ONLY],Email Usage [READ ONLY],Change Password at Next Sign-In,New Status [UPLOAD ONLY]
Ana,Ruiz,ana@acme.example,****,/,,Active,Never logged in,7,False,0.1GB,False,
Bo,Li,bo@acme.example,****,/Leavers,,Archived,2023/01/01 10:00:00,8,True,0.0GB,False,`,
	} {
		t.Run(name, func(t *testing.T) {
			f := withAcme(t)
			f.users(file)
			f.hasUsers("ana@acme.example,Ana Ruiz,acme,representative,true,false,member,", "bo@acme.example,Bo Li,acme,representative,false,false,inactive,")
		})
	}
}

func TestALockedOutAccountNeitherJoinsNorLeaves(t *testing.T) {
	f := withAcme(t)
	f.users("email\nana@acme.example")
	for _, c := range [][2]string{{"Status", "LOCKED_OUT"}, {"Status", "STAGED"}, {"Enabled,LockedOut", "True,True"}} {
		f.says(f.users(twoRows(c[0], c[1], c[1])).Warnings, "3 was skipped")
		f.hasUsers("ana@acme.example,,acme,representative,true,false,member,")
	}
	if got := f.admits(twoRows("Status", "ACTIVE", "ACTIVE")); got != "ana bo" {
		t.Errorf("got %q, want both", got)
	}
}

func TestAnEmptyCellChangesNoStoredUser(t *testing.T) {
	f := withAcme(t)
	f.users("email\nbo@acme.example")
	f.says(f.users(twoRows("active", "true", "")).Warnings, "3 changes nothing")
	if got := f.admits(f.export(true, false) + ",cy@acme.example,,,,true,,,"); len(strings.Fields(got)) != 3 {
		t.Errorf("got %q, want all three", got)
	}
}

func TestALeaverIsFoundWithoutTheirAddress(t *testing.T) {
	f := withAcme(t)
	const header = "userPrincipalName,mail,displayName,Proxy addresses,accountEnabled\n"
	f.users("email,name\na@acme.example,Jo Doe\nb@acme.example,\nc@acme.example,\nd@acme.example,Di Li\ne@acme.example,Ed Oz\nf@acme.example,Ed Oz")
	report, err := f.try(true, header+"jd@acme.example,,Jo Doe,,False")
	if f.says(report.Errors, "2 a@acme.example has their name"); err == nil {
		t.Error("a leaver was matched, or passed over, by their name alone")
	}
	report = f.users(header + `a@acme.example,a2@acme.example,Jo Doe,,False
b@acme.example,gone@acme.example,,,False
c2@acme.example,,,SMTP:c2@acme.example+smtp:c@acme.example,False
d2@acme.example,,Di Li,,False
d@acme.example,,Di Li,,True
e2@acme.example,,Eve Oz,,False`)
	f.says(report.Warnings, "2 to be a@acme.example", "3 to be b@acme.example", "4 to be c@acme.example", "5 matches nobody", "7 matches nobody")
	if got := f.admits("email\nd@acme.example"); got != "d e f" || report.Added != 2 {
		t.Errorf("the members are %q and %d were added, want d e f and 2", got, report.Added)
	}
}

func TestALeaversRowThatAddsNobodyStillEndsTheirAccess(t *testing.T) {
	f := withAcme(t)
	f.users("email\nana@acme.example\nbo@acme.example")
	if got := f.admits("userPrincipalName,mail,accountEnabled\nana@acme.example,ana@acme.onmicrosoft.com,False\nbo@acme.example,bo@acme.onmicrosoft.com,True"); got != "bo" {
		t.Errorf("the members are %q, want bo", got)
	}
}

func TestAnEmptyCellMovesNobodyIntoAccess(t *testing.T) {
	f := withAcme(t)
	f.Company("paused", "paused.example")
	f.users("email\nana@paused.example")
	f.SetStatus("paused", model.Suspended)
	for _, change := range []string{"acme,", ",staff"} {
		if got := f.admits("email,company,kind,active\nbo@acme.example,,,x\nana@paused.example," + change + ","); !strings.Contains(got, "fill in all its cells") {
			t.Errorf("with %s: got %q, want an error", change, got)
		}
	}
}

func TestAStaleFileRestoresNoCompany(t *testing.T) {
	f := withAcme(t)
	f.users("email\nana@acme.example")
	for _, status := range []model.Status{model.Suspended, model.Former} {
		export := f.export(false, true)
		f.SetStatus("acme", status)
		for _, file := range []string{export, "name,status\nacme,active"} {
			report := f.companies(file)
			if f.says(report.Warnings, "2 stays so"); report.Changes != nil {
				t.Errorf("%s: got %+v", status, report.Changes)
			}
		}
	}
	f.companies("slug,status\nacme,active")
	f.hasUsers("ana@acme.example,,acme,representative,true,false,member,")
}

func TestImportRefusesAnActiveCompanyThatMayHaveLeft(t *testing.T) {
	f := withAcme(t)
	f.refused(false, "name,domains,Membership status\nA,a.example,Current\nB,b.example,Lapsed", `3 the column "Membership status" has "Lapsed"`)
	f.refused(false, "name,domains,Expires\nA,a.example,2999-01-01\nB,b.example,2020-01-01", `3 the column "Expires" is unknown`)
	f.refused(false, "name,domains,Cancelled\nA,a.example,no\nB,b.example,yes", `3 the column "Cancelled" has "yes"`)
	f.refused(false, "slug,Status (invoice)\nacme,suspended", `2 the column "Status (invoice)" is unknown`)
	f.companies("name,domains,status,Resigned on,State\nA,a.example,,,CA\nB,b.example,former,2020-01-01,NY")
	f.hasCompanies("a,A,a.example", "acme,acme,acme.example")
}

func TestImportKeepsThePartsOfAName(t *testing.T) {
	f := withAcme(t)
	for _, c := range [][2]string{
		{"email,first name,last name\nana@acme.example,Ana María,Ruiz Gil", "Ana María Ruiz Gil/Ana María/Ruiz Gil"},
		{"email,last name\nana@acme.example,Li", "Ana María Li/Ana María/Li"},
		{"email,name,first name,last name\nana@acme.example,Dr Li,Ana María,Li", "Dr Li/Ana María/Li"},
		{"email,first name,last name\nana@acme.example,Ana María,Li", "Dr Li/Ana María/Li"},
		{"email,name\nana@acme.example,Ana", "Ana//"},
		{"email,name\nana@acme.example,Ana Ruiz", "Ana Ruiz//"},
		{"email,first name\nana@acme.example,Anna", "Ana Ruiz//"},
		{"email,first name,last name\nana@acme.example,Anna,Ruiz", "Anna Ruiz/Anna/Ruiz"},
	} {
		f.users(c[0])
		if p := model.AccountByAddress.Get(f.State(), "ana@acme.example").Profile; p.Name+"/"+p.GivenName+"/"+p.FamilyName != c[1] {
			t.Errorf("%q: got %+v, want %s", c[0], p, c[1])
		}
	}
}

func TestAnExportWithControlCharactersImportsAgain(t *testing.T) {
	f := withAcme(t)
	person := rostertest.Person("ana", "ana@acme.example", true)
	person.Profile.Name = "A\x00na\x1b"
	if _, err := f.IdP(f.Connection("okta", "acme")).CreateUser(t.Context(), person); err != nil {
		t.Fatal(err)
	}
	if report := f.users(f.export(true, false)); report.Unchanged != 1 || report.Warnings != nil {
		t.Errorf("got %+v", report)
	}
}

func TestAStaleFileAddsNobodyWhoWasDeleted(t *testing.T) {
	f := withAcme(t)
	f.users("email,kind\nana@acme.example,\nbo@acme.example,staff\ncy@acme.example,\ndee@acme.example,")
	id := func(local string) string { return model.AccountByAddress.Get(f.State(), local+"@acme.example").UserID }
	export, okta := f.export(true, false), f.Connection("okta", "acme")
	pushed := f.Push(okta, "eve@acme.example")
	err := errors.Join(people.Delete(t.Context(), f.Admin(), id("ana")), people.Delete(t.Context(), f.Admin(), id("bo")), f.IdP(okta).DeleteUser(t.Context(), pushed, provision.AnyVersion))
	if err != nil {
		t.Fatal(err)
	}
	f.users("email,active,suspended\ncy@acme.example,false,\ndee@acme.example,,true")

	f.says(f.users(export).Warnings, "2 was deleted", "3 was deleted", "4 after the export", "5 after the export")
	f.says(f.users("email\nana@acme.example\neve@acme.example").Warnings, "2 someone who has left", "3 someone who has left")
	if got := f.admits("email,disabled,status,suspended\ncy@acme.example,false,Active,\ndee@acme.example,,Active,false"); got != "" {
		t.Errorf("the members are %q, want none", got)
	}
	f.says(f.users("id,active,suspended,state\n"+f.id("cy")+",true,false,suspended").Warnings, "2 after the export")
	// An export that shows them as they are can be edited to bring them back.
	edited := strings.NewReplacer("false,false", "true,false", "true,true", "true,false").Replace(f.export(true, false))
	if got := strings.Fields(f.admits(edited)); !slices.Equal(got, []string{"cy", "dee"}) {
		t.Errorf("the members are %q, want cy and dee", got)
	}
}
