package imports

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

// bookColumns are those that come from an association's own books.
var bookColumns = []sheet.Column{
	{Name: "member until", About: "The last day of its term", Aliases: []string{
		"paid until", "paid through", "paid to", "dues paid until", "dues paid through", "member through", "membership until", "membership end", "membership ends",
		"membership end date", "membership expires", "membership expiry", "membership expiry date", "membership expiration", "membership expiration date",
	}},
	{Name: "tier", About: "Its class of membership", Aliases: []string{"member tier", "membership tier", "membership level", "membership class", "membership type", "membership category"}},
	{Name: "external id", About: "Its id in your own books, by which it is found under any name", Aliases: []string{"member id", "member number", "member no", "membership id", "membership number", "customer id", "customer number", "crm id"}},
	{Name: "cap", About: "How many representatives it may have"},
}

// readBooks returns what a row has in those columns.
func (im *importer) readBooks(row sheet.Row) (b model.Books) {
	if cell := given(row.Get("member until")); cell != "" && !isNoDate(cell) {
		if date, err := query.TypedDate(cell, im.opts.DateOrder); im.passes(row.Number, err) {
			b.MemberUntil = &date
		}
	}
	if tier, err := companies.CleanTier(given(row.Get("tier"))); im.passes(row.Number, err) && tier != "" {
		b.Tier = &tier
	}
	if id := given(row.Get("external id")); id != "" {
		b.ExternalID = &id
	}
	if cell := given(row.Get("cap")); cell != "" {
		if n, err := strconv.ParseUint(strings.TrimSuffix(cell, ".0"), 10, 31); err != nil {
			im.reject(row.Number, "the cap is %.40q: give a whole number without separators, or 0 for none", cell)
		} else {
			b.Cap = new(int(n))
		}
	}
	return b
}

// warnOfUnreadTerms names the columns that may have the ends of terms, as a renewal that is passed over ends in a suspension.
// An "Expiry date" may also be a domain's, so it is not taken for one.
func (im *importer) warnOfUnreadTerms() {
	for _, f := range im.table.Fields {
		words := wordsOf(f.Header)
		if f.Column == "" && !im.table.Has("member until") && (limitWords.hasAny(words) || slices.Contains(words, "renewal")) && slices.ContainsFunc(im.cellsOf(f), looksLikeDate) {
			im.warn(0, "The dates in the column %s change no term. If they are the last days of the terms, call it member_until.", f.Title())
		}
	}
}

// findByExternalID gives a row without a slug that of the company with its id, whatever that is called by now.
func (im *importer) findByExternalID(e *companyEntry) {
	if id := e.books.ExternalID; id != nil && e.slug == "" {
		if c := model.CompanyByExternalID.Get(im, model.Fold(*id)); c != nil {
			e.slug = c.Slug
		}
	}
}

// hasAnotherID reports whether a stored company, which a row fits only by name, is another one in the books.
func (im *importer) hasAnotherID(e *companyEntry, slug string) bool {
	c := model.Companies.Get(im, slug)
	if c == nil || c.ExternalID == "" || e.books.ExternalID == nil {
		return false
	}
	im.reject(e.row, "%s has this name, and the external id %q, not %q: give a slug, to change that id or to add another company", slug, c.ExternalID, *e.books.ExternalID)
	return true
}

// agreedOn returns what two rows of one company have in a column, and refuses the second if they differ.
func agreedOn[T comparable](im *importer, first, second *companyEntry, column string, a, b *T) *T {
	if a != nil && b != nil && *a != *b {
		im.reject(second.row, "row %d is about %s too, and has %v as its %s, not %v", first.row, first.slug, *a, column, *b)
	}
	return cmp.Or(a, b)
}

func (im *importer) mergeBooks(e, row *companyEntry) {
	a, b := e.books, row.books
	e.books = model.Books{
		Cap: agreedOn(im, e, row, "cap", a.Cap, b.Cap), MemberUntil: agreedOn(im, e, row, "member_until", a.MemberUntil, b.MemberUntil),
		Tier: agreedOn(im, e, row, "tier", a.Tier, b.Tier), ExternalID: agreedOn(im, e, row, "external_id", a.ExternalID, b.ExternalID),
	}
}

// newsIn returns the part of some books that differs from a company.
func newsIn(b model.Books, c *model.Company) model.Books {
	return model.Books{
		Cap: query.Differing(b.Cap, c.Cap), MemberUntil: query.Differing(b.MemberUntil, c.MemberUntil),
		Tier: query.Differing(b.Tier, c.Tier), ExternalID: query.Differing(b.ExternalID, c.ExternalID),
	}
}

func termsOf(b model.Books) companies.Terms {
	return companies.Terms{Cap: b.Cap, MemberUntil: (*string)(b.MemberUntil), Tier: b.Tier, ExternalID: b.ExternalID}
}

// tellBooks lists how a row has changed a company's terms and status.
func (im *importer) tellBooks(e *companyEntry, before, after *model.Company) {
	tell := func(column string, from, to any) {
		switch {
		case from == to:
		case from == "" || e.change.Added:
			e.did("%s %v", column, to)
		default:
			e.did("%s from %v to %v", column, from, to)
		}
	}
	tell("status", companies.StatusWord(before), companies.StatusWord(after))
	tell("member_until", string(before.MemberUntil), string(after.MemberUntil))
	tell("tier", before.Tier, after.Tier)
	tell("external_id", before.ExternalID, after.ExternalID)
	tell("cap", before.Cap, after.Cap)
	switch {
	case after.Lapsed && (!before.Lapsed || e.status == model.Active):
		im.warn(e.row, "%s is suspended, as its term ended on %s and the grace is over. A later date brings it back.", e.slug, after.MemberUntil)
	case e.saysLapsed && after.Status == model.Active:
		im.warn(e.row, "%s is active, though the row has it as lapsed: that follows from member_until and the grace. To end its access now, put suspended.", e.slug)
	case after.MemberUntil != "" && e.saysNoDate:
		im.warn(e.row, "The row has no date, so the term of %s still ends on %s. To make it endless, edit it singly.", e.slug, after.MemberUntil)
	case after.MemberUntil < before.MemberUntil:
		im.warn(e.row, "The term of %s becomes shorter. If it has renewed since, the file is an old one.", e.slug)
	case after.MemberUntil != before.MemberUntil && after.Status != model.Active && !after.Lapsed && e.status == "" && !e.change.Added:
		im.warn(e.row, "%s stays %s: a date lifts only a suspension for the end of its term.", e.slug, after.Status)
	}
}
