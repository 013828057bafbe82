package imports

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/policy"
)

var companyColumns = append([]sheet.Column{
	{Name: "slug", About: "The company to add or edit", Aliases: []string{"company slug"}},
	{Name: "name", About: "Its name", Aliases: []string{"company", "company name", "organization", "organisation", "organization name", "organisation name", "member name"}},
	{Name: "domains", About: "Domains to accept, with spaces, commas, semicolons, bars or line breaks between", List: true, Aliases: []string{"domain", "email domain", "email domains", "accepted domain", "accepted domains", "domain name", "domain names"}},
	{Name: "status", About: "`applied`, `active`, `suspended`, `lapsed` or `former`. A new company is active", Unless: isNarrowed},
	{Name: "contacts", About: "Addresses, bare or as `Name <address>`", List: true, Aliases: []string{"contact email", "contact emails"}},
	presenceColumn,
}, bookColumns...)

// Companies adds and edits the companies in a CSV, TSV or xlsx file, all
// or none. An empty cell changes nothing. When rows have errors, the report
// lists them and the error is ErrInvalid.
func Companies(ctx context.Context, s *access.Session, file []byte, opts Options) (Report, error) {
	return run(ctx, s, file, companyColumns, opts, (*importer).companies)
}

// companyEntry is what one or more rows say of a company.
type companyEntry struct {
	source     sheet.Row
	row        int
	slug, name string
	status     model.Status
	// contacts is the cell, and typed what is read from it.
	contacts string
	typed    []companies.ContactInput
	domains  []domainEntry
	books    model.Books
	change   Change
	// saysLapsed is set in place of that status, which only a date brings about.
	saysLapsed bool
	// saysNoDate is set if its member_until is one such as "never".
	saysNoDate bool
}

func (e *companyEntry) did(format string, args ...any) {
	e.change.Details = append(e.change.Details, fmt.Sprintf(format, args...))
}

func (im *importer) companies() {
	switch {
	case !im.table.Has("slug") && !im.table.Has("name") && !im.table.Has("external id"):
		im.reject(0, "the file needs a column slug or name")
		return
	case im.opts.Company != "" || im.opts.DeactivateMissing:
		im.reject(0, "the options about one company's list are for importing users")
		return
	case im.opts.DateOrder != "" && !im.passes(0, query.CheckOneOf("date_order", im.opts.DateOrder, query.DayFirst, query.MonthFirst)):
		return
	case listsUsers(im.table):
		im.reject(0, "the file has emails and no domains, so it looks like a list of users: import it as users. If it does list companies, name that column contacts, or remove it")
		return
	case im.opts.ReplaceDomains && !im.table.Has("domains"):
		im.reject(0, "the file has no column domains, so replacing them would remove them all")
		return
	}
	entries := im.mergeRows(im.doubtCompanies(im.keepCompaniesShutOut(im.assignSlugs(im.readCompanies()))))
	entries = slices.DeleteFunc(entries, func(e *companyEntry) bool {
		// Anyone can apply under any name, and must not become the contact of the real company that way.
		if im.CompanyStatus(e.slug) == model.Applied && selfservice.OpenApplicationsOf(im.Tx.View, func(a *model.Application) bool { return a.Company == e.slug }) != nil {
			im.warn(e.row, "%s has an application open, so the row was skipped: decide that first.", e.slug)
			return true
		}
		into := im.Successor(e.slug)
		if into != e.slug {
			im.warn(e.row, "%s was merged into %s, so the row was skipped.", e.slug, into)
		}
		return into != e.slug
	})
	// What one company gives up, another may take, whichever row comes first.
	for _, e := range entries {
		im.giveUp(e)
	}
	for i, e := range entries {
		e.typed = readContacts(e.contacts)
		im.putCompany(e)
		im.record(e.change)
		im.advance(i+1, len(entries))
	}
	im.warnOfCompanies(entries)
	im.warnOfUnreadTerms()
	for _, e := range entries {
		im.keepCompanyEdit(e)
	}
}

// listsUsers reports whether a table that was read as one of companies has nothing that only those have, and a column of users' emails.
func listsUsers(t *sheet.Table) bool {
	return !slices.ContainsFunc([]string{"slug", "domains", "contacts"}, t.Has) && slices.ContainsFunc(t.Fields, func(f sheet.Field) bool {
		return slices.ContainsFunc(userColumns, func(c sheet.Column) bool { return (c.Name == "email" || c.Name == "login") && c.IsNamed(f.Header) })
	})
}

func (im *importer) readCompanies() (entries []*companyEntry) {
	for _, row := range im.table.Rows {
		e := &companyEntry{
			source: row, row: row.Number, slug: model.Fold(row.Get("slug")), name: row.Get("name"), status: model.Status(keyword(row.Get("status"))),
			contacts: given(row.Get("contacts")), domains: im.readDomains(row.Number, row.Get("domains")), books: im.readBooks(row),
			saysNoDate: isNoDate(row.Get("member until")),
		}
		if query.CheckSlug("", e.slug) != nil {
			e.slug = given(e.slug)
		}
		if im.findByExternalID(e); e.status == companies.LapsedWord && e.books.MemberUntil != nil { // which follows from the date
			e.status, e.saysLapsed = "", true
		}
		if e.status != "" && !im.passes(e.row, query.CheckOneOf("status", e.status, companies.Statuses...)) {
			e.status = ""
		}
		switch _, err := query.CleanLine("the company's name", e.name); {
		case !im.passes(e.row, err):
		case e.slug == "" && e.name == "" && e.books.ExternalID != nil:
			im.reject(e.row, "no company has the external id %.80q, and a new one needs a slug or a name", *e.books.ExternalID)
		case e.slug == "" && e.name == "":
			im.reject(e.row, "the row has neither a slug nor a name")
		case e.slug == "" || im.passes(e.row, query.CheckSlug("the slug", e.slug)):
			entries = append(entries, e)
		}
	}
	return entries
}

// keepCompaniesShutOut lets a row end a company's suspension or departure only in a file that can have
// no other purpose. An export or a list of members may be from before.
func (im *importer) keepCompaniesShutOut(rows []*companyEntry) []*companyEntry {
	if !slices.ContainsFunc(im.table.Fields, func(f sheet.Field) bool { return f.Column != "slug" && f.Column != "status" }) {
		return rows
	}
	for _, e := range rows {
		from := im.CompanyStatus(e.slug)
		restores := from == model.Suspended && e.status == model.Active || from == model.Former && query.OwnsDomains(e.status)
		if restores && im.Successor(e.slug) == e.slug && !model.Companies.Get(im, e.slug).Lapsed {
			im.warn(e.row, "%s is %s and stays so, since the file may be older than that. To make it %s, edit it singly, or import a file with only the columns slug and status.",
				e.slug, from, e.status)
			e.status = ""
		}
	}
	return rows
}

// doubtCompanies refuses the rows that leave a company active, and may say that it has left.
// Only the column status can tell a suspended company from a former one.
func (im *importer) doubtCompanies(rows []*companyEntry) []*companyEntry {
	r := im.presenceReader("put suspended or former in a column named status")
	stated := map[string]model.Status{}
	for _, e := range rows {
		stated[e.slug] = cmp.Or(stated[e.slug], e.status)
	}
	for _, e := range rows {
		if cmp.Or(stated[e.slug], im.CompanyStatus(e.slug), model.Active) != model.Active {
			continue
		}
		got := r.read(e.source, false)
		if got.presence > here {
			im.reject(e.row, "the column %s has %.40q, and the company would be active: %s", got.by.Title(), e.source.At(got.by.Field), r.remedy)
			continue
		}
		name := e.name
		if stored := model.Companies.Get(im, e.slug); stated[e.slug] != "" || stored != nil && sheet.Clean(stored.Name) == name {
			name = ""
		}
		got.affirmed = got.affirmed || stated[e.slug] != ""
		r.doubt(e.source, name, got, im.CompanyStatus(e.slug) != model.Active)
	}
	return rows
}

// mergeRows joins the rows of one company, as in a file with a row for each domain.
func (im *importer) mergeRows(rows []*companyEntry) (entries []*companyEntry) {
	bySlug := map[string]*companyEntry{}
	for _, row := range rows {
		e := bySlug[row.slug]
		if e == nil {
			row.change = Change{Row: row.row, Subject: row.slug}
			bySlug[row.slug], entries = row, append(entries, row)
			continue
		}
		agreed := func(column, first, second string) string {
			if first != "" && second != "" && query.SameName(first) != query.SameName(second) {
				im.reject(row.row, "row %d is about %s too, and has %q as its %s, not %q", e.row, e.slug, first, column, second)
			}
			return cmp.Or(first, second)
		}
		e.name, e.contacts = agreed("name", e.name, row.name), agreed("contacts", e.contacts, row.contacts)
		e.status = model.Status(agreed("status", string(e.status), string(row.status)))
		e.domains = append(e.domains, row.domains...)
		im.mergeBooks(e, row)
		im.note(row.row, "Row %d is about %s too, and the two were joined.", e.row, e.slug)
	}
	return entries
}

// giveUp makes the changes that free domains.
func (im *importer) giveUp(e *companyEntry) {
	if model.Companies.Get(im, e.slug) == nil {
		return
	}
	if e.status == model.Former {
		im.putStatus(e)
	}
	inFile := map[policy.Domain]bool{}
	for _, d := range e.domains {
		inFile[d.domain] = true
	}
	for _, l := range im.DomainsOf(e.slug) {
		switch {
		case inFile[l.Domain]:
		case im.opts.ReplaceDomains:
			companies.RemoveDomainTx(im.Tx, l)
			e.did("remove %s", l.Domain)
		case e.domains != nil:
			im.note(e.row, "%s also lists %s, which stays unless the import replaces domains.", e.slug, l.Domain)
		}
	}
}

func (im *importer) putCompany(e *companyEntry) {
	switch stored := model.Companies.Get(im, e.slug); {
	case stored == nil:
		if _, err := companies.AddTx(im.Tx, companies.Input{Slug: e.slug, Name: e.name, Terms: termsOf(e.books)}, cmp.Or(e.status, model.Active)); !im.passes(e.row, err) {
			return
		}
		e.change.Added = true
		e.did("name %q", cmp.Or(e.name, e.slug))
		im.tellBooks(e, &model.Company{Status: model.Active}, model.Companies.Get(im, e.slug))
	case e.name != "" && e.name != sheet.Clean(stored.Name):
		if im.passes(e.row, companies.EditTx(im.Tx, e.slug, companies.Change{Name: &e.name})) {
			e.did("rename from %q to %q", stored.Name, e.name)
		}
	}
	if !e.change.Added {
		im.putStatus(e)
	}
	im.putContacts(e)
	marked := map[policy.Domain]bool{}
	for _, d := range e.domains {
		if exact, before := marked[d.domain]; d.exact != nil && before && exact != *d.exact {
			im.reject(d.row, "%s is marked both %s and %s", d.domain, exactMark, subdomainsMark)
		} else if d.exact != nil {
			marked[d.domain] = *d.exact
		}
		im.putDomain(e, d)
	}
}

// putStatus sets the books too, since the status may follow from them.
func (im *importer) putStatus(e *companyEntry) {
	before := model.Companies.Get(im, e.slug)
	change := companies.Change{Terms: termsOf(newsIn(e.books, before))}
	if e.status != "" && string(e.status) != companies.StatusWord(before) && (e.status != model.Active || !before.Lapsed) {
		change.Status = &e.status
	}
	if change == (companies.Change{}) || im.passes(e.row, companies.EditTx(im.Tx, e.slug, change)) {
		im.tellBooks(e, before, model.Companies.Get(im, e.slug))
	}
}

func (im *importer) putContacts(e *companyEntry) {
	if e.typed == nil {
		return
	}
	stored := model.Companies.Get(im, e.slug)
	contacts, err := companies.CleanContacts(im.Tx.View, stored, e.typed)
	if !im.passes(e.row, err) {
		return
	}
	contacts = slices.DeleteFunc(contacts, func(c model.Contact) bool {
		stale := query.ContactAt(stored, c.Email) == nil && im.WasARepresentatives(e.slug, c.Email)
		if stale {
			im.warn(e.row, "%s is like the email of a representative who has left or has another now, and only a single edit names it as a contact.", c.Email)
		}
		return stale
	})
	if len(contacts) == 0 && len(e.typed) > 0 && len(stored.Contacts) > 0 {
		im.reject(e.row, "the row would replace the contacts of %s, but names only people who may have left. Name another contact, or empty the cell to keep the present ones", e.slug)
		return
	}
	companies.EnsurePrimary(contacts)
	for i, c := range contacts {
		if old := query.ContactAt(stored, c.Email); c.Name == "" && old != nil {
			contacts[i].Name = old.Name
		}
	}
	if now := writeContacts(contacts); now != writeContacts(stored.Contacts) &&
		im.passes(e.row, companies.EditTx(im.Tx, e.slug, companies.Change{Contacts: new(companies.AsTyped(contacts))})) {
		e.did("contacts %s", now)
	}
}

func (im *importer) putDomain(e *companyEntry, d domainEntry) {
	in := companies.DomainInput{Domain: string(d.domain), AllowShared: d.shared || im.opts.AllowShared}
	stored := model.Domains.Get(im, model.DomainKey(d.domain, e.slug))
	if stored != nil {
		in.Exact, in.AllowShared = stored.Exact, true
	}
	if query.Assign(&in.Exact, d.exact); stored != nil && stored.Exact == in.Exact {
		return
	}
	if !query.OwnsDomains(im.CompanyStatus(e.slug)) && companies.CheckUniqueDomain(im.Tx.View, d.domain, e.slug) != nil {
		// A former company's list claims nothing, and is checked if it comes back.
		model.Domains.Put(im.Draft, &model.AcceptedDomain{Accepted: policy.Accepted{Domain: d.domain, Exact: in.Exact}, Company: e.slug, Created: im.Draft.Now})
		e.did("list %s, which another company owns", d.domain)
		return
	}
	err := companies.AddDomainTx(im.Tx, e.slug, in)
	switch {
	case err != nil && d.domain.Shared() && !d.domain.PublicSuffix() && !in.AllowShared:
		im.reject(d.row, "anyone could get an email at %[1]s: remove it, or write %[1]s%[2]s to accept it all the same", d.domain, sharedMark)
	case !im.passes(d.row, err):
	case in.Exact:
		e.did("accept %s without subdomains", d.domain)
	case stored != nil:
		e.did("accept the subdomains of %s", d.domain)
	default:
		e.did("accept %s", d.domain)
	}
}

func (im *importer) warnOfCompanies(entries []*companyEntry) {
	alike, base := im.CompaniesBy(query.LikeName), query.View{Reader: im.Draft.Base}
	for _, e := range entries {
		c := model.Companies.Get(im, e.slug)
		if c == nil || !query.OwnsDomains(c.Status) {
			continue
		}
		if before := model.Companies.Get(base, e.slug); before == nil || before.Name != c.Name {
			if other := query.First(query.Where(slices.Values(alike[query.LikeName(c.Name)]), func(o *model.Company) bool { return o != c && o.MergedInto == "" })); other != nil {
				im.warn(e.row, "%s", companies.DescribeDuplicate(c, other))
			}
		}
		if im.DomainsOf(e.slug) == nil {
			im.warn(e.row, "%s has no domain, so no email will match it.", c.Name)
		}
	}
	rows := map[string]int{}
	for _, e := range entries {
		rows[e.slug] = e.row
	}
	for inner, outer := range companies.Overlaps(im.Tx.View) {
		for _, l := range []*model.AcceptedDomain{inner, outer} {
			if model.Domains.Get(base, model.DomainKey(l.Domain, l.Company)) == nil {
				im.warn(rows[l.Company], "%s", companies.DescribeOverlap(im.Tx.View, inner, outer))
				break
			}
		}
	}
}
