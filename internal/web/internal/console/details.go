package console

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

// The details of events and of an import's changes are terse, and have slugs, since scripts read them too.
// This file puts them in words for a page. What it doesn't know stays as it is.

var editWords = strings.NewReplacer(
	"address changed", "email changed", "active set to true", "made active", "active set to false", "made inactive",
	"suspended set to true", "suspended", "suspended set to false", "suspension lifted",
	"kept set to true", "kept without an identity provider", "kept set to false", "no longer kept",
)

var committeeWords = strings.NewReplacer(", with the groups [] and the tiers []", "", "closed to true", "closed", "closed to false", "reopened")

var quoted = regexp.MustCompile(`"[a-z0-9-]+"`)

// withCompanyNames replaces each slug in quotes.
func (w view) withCompanyNames(detail string) string {
	return quoted.ReplaceAllStringFunc(detail, func(slug string) string { return "“" + w.CompanyName(strings.Trim(slug, `"`)) + "”" })
}

// EventDetail is empty if it would add nothing to the event's name.
func (w view) EventDetail(e reports.Event) string {
	switch subject, _, _ := strings.Cut(e.Action, "."); {
	case subject == "alert":
		if kind, ok := alertKinds[model.AlertKind(e.Detail)]; ok {
			return kind.name
		}
	case subject == "committee":
		if slug, rest, ok := strings.Cut(e.Detail, ": "); ok {
			name, rest := w.CommitteeName(slug), committeeWords.Replace(rest)
			if rest == strconv.Quote(name) {
				return name
			}
			return name + ": " + rest
		}
	case e.Action == "user.deactivate" && e.Detail == "active set to false", e.Action == "user.reactivate" && e.Detail == "active set to true":
		return ""
	case subject == "user" && strings.Contains(e.Detail, "company changed from"):
		return w.withCompanyNames(strings.Replace(editWords.Replace(e.Detail), `from ""`, "from none", 1))
	case subject == "user":
		return editWords.Replace(e.Detail)
	}
	return e.Detail
}

// ImportSubject names the company or committee that a row of the request's file changes. A user stays their email.
func (w view) ImportSubject(c imports.Change) string {
	what := w.v.field("what")
	if what == "users" {
		return c.Subject
	}
	if i := slices.IndexFunc(c.Details, func(d string) bool { return strings.HasPrefix(d, `name "`) }); c.Added && i >= 0 {
		if name, err := strconv.Unquote(strings.TrimPrefix(c.Details[i], "name ")); err == nil {
			return name
		}
	}
	if what != "committees" {
		return w.CompanyName(c.Subject)
	}
	slug, _, _ := strings.Cut(c.Subject, ": ")
	return w.CommitteeName(slug) + strings.TrimPrefix(c.Subject, slug)
}

var importWords = map[string]string{
	"active from true to false": "deactivate", "active from false to true": "reactivate", "active false": "inactive",
	"suspended true": "suspended", "suspended from false to true": "suspend", "suspended from true to false": "lift the suspension",
}

// ImportDetail takes one of a change's details, which starts with a column or a verb.
func (w view) ImportDetail(detail string) string {
	if words, ok := importWords[detail]; ok {
		return words
	}
	column, _, _ := strings.Cut(detail, " ")
	if column == "company" {
		return w.withCompanyNames(detail)
	}
	return strings.ReplaceAll(column, "_", " ") + strings.TrimPrefix(detail, column)
}
