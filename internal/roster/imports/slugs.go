package imports

import (
	"cmp"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// assignSlugs finds the company that each row without a slug is about, or
// makes a slug for a new one. It leaves out the rows for which it can't.
func (im *importer) assignSlugs(rows []*companyEntry) []*companyEntry {
	// names has what each company will be called, so that a second run finds what the first left.
	names := map[string]string{}
	for c := range model.Companies.All(im) {
		names[c.Slug] = c.Name
	}
	for _, e := range rows {
		if e.slug != "" {
			names[e.slug] = cmp.Or(e.name, names[e.slug], e.slug)
		}
	}
	named := map[string][]string{}
	for slug, name := range names {
		named[query.SameName(name)] = append(named[query.SameName(name)], slug)
	}
	numbered := map[string]int{}
	return slices.DeleteFunc(rows, func(e *companyEntry) bool {
		if e.slug != "" {
			return false
		}
		slugs := named[query.SameName(e.name)]
		if len(slugs) > 1 {
			slices.Sort(slugs)
			im.reject(e.row, "%s and %s are both called %q: give the slug", slugs[0], slugs[1], e.name)
			return true
		}
		if slugs == nil {
			if slugs = im.respelled(e, names); slugs != nil {
				im.warn(e.row, "%q was taken to be %q (%s), which has the same domain. Give the slug to rename it.", e.name, names[slugs[0]], slugs[0])
			}
		}
		if slugs != nil {
			e.slug, e.name = slugs[0], ""
			return im.hasAnotherID(e, e.slug)
		}
		stem := query.SlugFrom(e.name)
		if stem == "" && e.domains != nil {
			stem = query.SlugFrom(companies.BrandOf(companies.Registrable(e.domains[0].domain)))
		}
		if stem == "" {
			im.reject(e.row, "no slug can be made of %q: give a slug or a domain", e.name)
			return true
		}
		for e.slug = stem; names[e.slug] != ""; {
			numbered[stem] = max(numbered[stem], 1) + 1
			e.slug = query.NumberedSlug(stem, numbered[stem])
		}
		names[e.slug], named[query.SameName(e.name)] = e.name, []string{e.slug}
		return false
	})
}

// respelled returns the slug of the stored company that has one of a row's domains and nearly its name, or nil.
func (im *importer) respelled(e *companyEntry, names map[string]string) []string {
	for _, d := range e.domains {
		for l := range im.OwnedAt(d.domain) {
			if query.LikeName(names[l.Company]) == query.LikeName(e.name) {
				return []string{l.Company}
			}
		}
	}
	return nil
}
