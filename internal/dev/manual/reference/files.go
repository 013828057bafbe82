package reference

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/policy"
)

var companyFiles = []string{
	"slug,name,domains\nbolt,Bolt Ltd,bolt.example bolt.co.jp",
	"Our members\n\nCompany;Domain 1;Domain 2;Phone\nMüller & Söhne;mueller.example;soehne.example;555",
	"name,domain\nBolt,@Bolt.example\nBolt,*.bolt.test\nBolt,https://www.bolt.co.jp/about\nBolt,@www.bolt.de",
	"slug,domains\nacme,acme.example(exact) acme.test(subdomains) gmail.com(shared)",
	"slug,domains\nacme,ana@acme.test",
	"name,domains\nBolt,acme.example\nCove,co.jp",
	"name,domains\n\"ACME, Ltd\",eu.acme.example",
	"slug,Paid until,Membership level\nacme,31 Dec 2099,Gold",
	"slug,Paid until\nacme,01/02/2099",
	"slug,member_until\nacme,never",
	"slug,Expiry date\nacme,2099-12-31",
	"slug,name,domains\nacme,Acme,n/a\nbolt,Bolt,#N/A",
}

var userFiles = []string{
	"E-mail,First name,Last name\nben@acme.example,Ben,Okafor",
	"email,company\nben@elsewhere.example,acme",
	"email,Aktiv\nana@acme.example,nein",
	"email,End date\nana@acme.example,2020-01-31\nben@acme.example,2099-01-31\ncai@acme.example,1970-01-01",
	"email,enabled,blocked\nana@acme.example,yes,yes",
	"email,status\nana@acme.example,sabbatical",
	"email,active\nana@acme.example,yes\nben@acme.example,",
	"email,Status (HR)\nana@acme.example,terminated",
	"email,Status (MFA),Password expires\nana@acme.example,disabled,2020-01-31",
	"email,notes\nana@acme.example,left the company",
	"email,name\nana@acme.example,Ana Silva (left)",
	"Former members\nemail,name\nana@acme.example,Ana Silva",
	"email,LockedOut\nana@acme.example,true",
	"email,Organization,User principal name\nben@acme.example,Unknown Corp,ben@acme.example",
	"email,active\nzoe@acme.example,no",
	"email,mail\nana@acme.example,ben@acme.example",
	"email,name\nben@acme.example,B\xe9n",
}

// idpExports have the columns of each vendor's export that an import goes by.
var idpExports = map[string]string{
	"Entra ID: Download users": "userPrincipalName,mail,accountEnabled\nana@acme.example,,False\nb_x.example#EXT#@acme.onmicrosoft.com,b@x.example,True",
	"Microsoft 365: Export users": "User principal name,Proxy addresses,Block credential,Soft deletion time stamp\n" +
		"ana@acme.onmicrosoft.com,SMTP:ana@acme.example,True,\nadmin@acme.onmicrosoft.com,,False,",
	"Microsoft 365: active users":      "User Principal Name,Is Deleted,Deleted Date\nana@acme.example,True,2020-01-31",
	"Okta: user or password reports":   "Login,Primary email,Status\nana@acme.example,,DEPROVISIONED\nben@acme.example,ben@acme.example,STAGED",
	"Google Workspace: Download users": "Email Address [Required],Status [READ ONLY]\nana@acme.example,Suspended",
}

func (w writer) files() {
	w.Text("The help of [`company import`](commands.md#company-import) and [`user import`](commands.md#user-import) has the rules, " +
		"and [limits](limits.md#imports) the sizes. A header's case, spaces and punctuation don't count.")
	ofCompanies, ofUsers, ofCommittees := imports.Columns()
	w.columns("Companies", ofCompanies, "companies", "companies?full=true")
	w.columns("Users", ofUsers, "users")
	w.columns("Committees", ofCommittees, "committees")

	w.Section("Words for who has left", "Case, accents and words such as \"user\" or \"date\" don't count. Where columns disagree, the one that says \"left\" counts.")
	words := w.Named("internal/roster/imports hereHeaders goneHeaders statusHeaders stateHeaders hereStatuses goneStatuses idleStatuses")
	for _, row := range words {
		slices.Reverse(row)
	}
	w.Table("What | Words", words)

	ask[any](w, "", "POST "+api.Prefix+"/companies", `{"slug": "acme", "name": "Acme Inc.", "domains": ["acme.example"]}`)
	ask[any](w, "", "POST "+api.Prefix+"/users", `{"email": "ana@acme.example", "name": "Ana Silva"}`)
	w.Section("How files are read", "These are the reports of dry runs. The server has the company `acme`, with the domain `acme.example` and the member `ana@acme.example`.")
	for kind, files := range [][]string{companyFiles, userFiles} {
		kind := []string{"companies", "users"}[kind]
		var rows [][]string
		for _, file := range files {
			rows = append(rows, w.tryFile(kind, file))
		}
		w.Table("A file of "+kind+" | Report", rows)
	}
	var rows [][]string
	for vendor, file := range idpExports {
		rows = append(rows, slices.Insert(w.tryFile("users", file), 0, vendor))
	}
	slices.SortFunc(rows, slices.Compare)
	w.Table("An IdP's export | Its columns that count | Report", rows)
}

func (w writer) columns(title string, columns []sheet.Column, exports ...string) {
	w.Section(title)
	var rows [][]string
	for _, c := range columns {
		if c.About == "" {
			w.Errorf("the column %q needs an About", c.Name)
		}
		name := page.Code(c.Name)
		if c.Fits != nil {
			name = "Who has left"
		}
		rows = append(rows, []string{name, page.Code(c.Aliases...), c.About})
	}
	w.Table("Column | Also read from | Holds", rows)
	rows = nil
	for _, export := range exports {
		header, _, _ := strings.Cut(w.send(w.AdminToken, "GET "+api.Prefix+"/export/"+export, "").Body.String(), "\n")
		rows = append(rows, []string{page.Code("/export/" + export), page.Code(strings.TrimSpace(header))})
	}
	w.Table("Export | Columns", rows)
}

func (w writer) tryFile(kind, file string) []string {
	var report struct {
		Detail  string
		Changes []struct {
			Subject string
			Added   bool
			Details []string
		}
		Errors, Warnings, Notes []api.RowMessage
	}
	if err := json.Unmarshal(w.send(w.AdminToken, "POST "+api.Prefix+"/import/"+kind+"?dry_run=true", file).Body.Bytes(), &report); err != nil {
		w.Fatal(err)
	}
	var lines []string
	for _, c := range report.Changes {
		lines = append(lines, map[bool]string{true: "Adds ", false: "Changes "}[c.Added]+page.Code(c.Subject)+": "+strings.Join(c.Details, ", "))
	}
	if report.Detail != "" && report.Errors == nil {
		report.Errors = []api.RowMessage{{Text: report.Detail}}
	}
	for i, messages := range [][]api.RowMessage{report.Errors, report.Warnings, report.Notes} {
		for _, m := range messages {
			lines = append(lines, []string{"**Error:** ", "Warning: ", "Note: "}[i]+m.Text)
		}
	}
	if lines == nil {
		lines = []string{"No change"}
	}
	shown := strings.Split(strings.ToValidUTF8(file, `\xe9`), "\n")
	return []string{strings.ReplaceAll(page.Code(shown...), "`, `", "`<br>`"), strings.Join(lines, "<br>")}
}

func (w writer) names() {
	w.Section("Addresses", "All spellings of a mailbox are one address. An invalid one never takes effect.")
	var rows [][]string
	for _, text := range []string{
		" Ana@Example.COM ", "JOSÉ@example.com", "jose\u0301@example.com", "ıİß@example.com", "ana@bücher.example", "o'brien+news@example.com",
		"a@b@example.com", `"ana"@example.com`, "Ana <ana@example.com>", "ana@192.0.2.1", "ana@example.com.", "ana@example",
		"an\u200ba@example.com", "\u212aim@example.com", "\uff41na@example.com", "ana_x.example#EXT#@acme.onmicrosoft.com",
		"=?x?q?a?=@example.com", "ana%x.example@example.com", "x!ana@example.com", "|ana@example.com", "/ana@example.com", "SRS0=x=ana@example.com", "IMCEASMTP-ana@example.com",
	} {
		address, err := policy.ParseAddress(text)
		result := page.Code(address)
		if err != nil {
			result = "Invalid: " + strings.ReplaceAll(err.Error(), "<", `\<`)
		}
		rows = append(rows, []string{page.Code(fmt.Sprintf("%+q", text)), result})
	}
	w.Table("Given | Is", rows)

	w.Section("Usernames", "By default a username is the user's id. After `settings set --usernames readable`, new users get these:")
	ask[any](w, "", "PATCH "+api.Prefix+"/settings", `{"usernames": "readable"}`)
	rows = nil
	for _, u := range [][2]string{
		{"Ana Reyes", "ana"}, {"Ana Reyes", "reyes"}, {"Dr. Anne-Marie O'Brien", "amo"}, {"van der Berg, Lüc", "luc"},
		{"Maximiliane Featherstonehaugh-Jones", "max"}, {"王伟", "wei.wang"}, {"Root", "root"},
	} {
		email := u[1] + "@names.example"
		user := ask[struct{ Username string }](w, "", "POST "+api.Prefix+"/users", fmt.Sprintf(`{"name": %q, "email": %q, "kind": "individual"}`, u[0], email))
		rows = append(rows, []string{u[0], page.Code(email), page.Code(user.Username)})
	}
	w.Table("Name | Address | Username", rows)
}
