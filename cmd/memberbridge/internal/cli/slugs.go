package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// A slugKind is a kind of record that the API knows by its slug, and people by its name.
type slugKind struct{ noun, path string }

var (
	companyKind   = slugKind{"company", "companies"}
	committeeKind = slugKind{"committee", "committees"}
)

// slugged is what a company and a committee have in common.
type slugged struct {
	Slug       string `json:"slug"`
	Name       string `json:"name"`
	MergedInto string `json:"merged_into"`
}

func (s slugged) String() string {
	return s.Slug + "  " + s.Name + prefixed(", merged into ", s.MergedInto)
}

// unmatched is a text that is neither a slug nor a name, with the records that resemble it.
type unmatched struct {
	kind slugKind
	text string
	near []slugged
}

func isSlug(text string) bool { return query.CheckSlug("", text) == nil }

func hasCode(err error, code query.Code) bool {
	p, ok := errors.AsType[*api.Problem](err)
	return ok && p.Code == code
}

// slugOrName sorts what an add command is given. With --name it is meant as the slug,
// and a domain in its place is a slip: the server refuses either if it is no slug.
func (c *command) slugOrName(given string) (slug, name string) {
	isDomain := strings.Contains(given, ".") && !strings.Contains(given, " ") && given == strings.ToLower(given)
	if isSlug(given) || isDomain || c.Flags().Changed("name") {
		return given, ""
	}
	return "", given
}

// slugsOf replaces the names in a list with slugs. What is no name is left for the server
// to judge, as is everything if the token may not list. A name may span elements, since a list is split at commas.
func (c *command) slugsOf(kind slugKind, given []string) (slugs []string, err error) {
	if !slices.ContainsFunc(given, func(text string) bool { return c.mayBeName(kind, text) }) {
		return given, nil
	}
	all, err := pages[slugged](c, get(kind.path), 0)
	if hasCode(err, query.ErrForbidden) {
		return given, nil
	} else if err != nil {
		return nil, err
	}
	for len(given) > 0 {
		slug, used, err := c.firstSlug(kind, all.Items, given)
		if err != nil {
			return nil, err
		}
		slugs, given = append(slugs, slug), given[used:]
	}
	return slugs, nil
}

// mayBeName spares a command the whole list when it is given a slug.
func (c *command) mayBeName(kind slugKind, text string) bool {
	if !isSlug(text) {
		return text != ""
	}
	_, err := c.raw(get(kind.path, text))
	return hasCode(err, query.ErrNotFound)
}

// firstSlug returns the slug that a list starts with, and how many elements stand for it.
func (c *command) firstSlug(kind slugKind, all []slugged, given []string) (slug string, used int, err error) {
	unknown := func(text string) bool {
		return !slices.ContainsFunc(all, func(s slugged) bool { return s.Slug == text })
	}
	for used = len(given); used > 0 && slices.ContainsFunc(given[:used], unknown); used-- {
		name := strings.Join(given[:used], ", ")
		called := calledBy(all, name)
		if len(called) == 0 {
			continue
		}
		if gone, err := c.wasSlug(kind, name); err != nil {
			return "", 0, err
		} else if gone {
			break
		}
		if len(called) > 1 {
			return "", 0, listed(fmt.Sprintf("%s have the name %q; give one of these slugs instead", count(len(called), kind.noun), name), called, slugged.String)
		}
		return called[0].Slug, used, nil
	}
	if given[0] != "" && unknown(given[0]) {
		c.unmatched = append(c.unmatched, unmatched{kind, given[0], resembling(all, given[0])})
	}
	return given[0], 1, nil
}

// wasSlug reports whether the audit trail knows a text as a deleted company's slug, which
// must not come to mean another company. Committees are never deleted.
func (c *command) wasSlug(kind slugKind, text string) (bool, error) {
	if kind != companyKind || !isSlug(text) {
		return false, nil
	}
	events, err := pages[api.Event](c, get("audit").where(&model.EventQuery{Company: text}), 1)
	return len(events.Items) > 0, err
}

func calledBy(all []slugged, name string) []slugged {
	plain := func(name string) string { return query.SameName(strings.ReplaceAll(name, ",", ", ")) }
	name = plain(name)
	return slices.DeleteFunc(slices.Clone(all), func(s slugged) bool { return plain(s.Name) != name })
}

func resembling(all []slugged, text string) []slugged {
	const most = 5
	has, like := query.Searcher(text), query.LikeName(text)
	near := slices.DeleteFunc(slices.Clone(all), func(s slugged) bool {
		return !has(s.Slug, s.Name) && (like == "" || query.LikeName(s.Name) != like)
	})
	return near[:min(len(near), most)]
}

// suggest adds near names to the error for a record that is not there. A filter has no
// such error, so it remarks on a text that can't have been a slug either.
func (c *command) suggest(err error) error {
	problem, _ := errors.AsType[*api.Problem](err)
	for _, u := range c.unmatched {
		switch {
		case err == nil && !isSlug(u.text):
			c.note(`No %s has the slug or the name %q; see "memberbridge %[1]s list".`, u.kind.noun, u.text)
		case problem != nil && problem.Field == u.kind.noun && len(u.near) > 0:
			err = errors.Join(err, listed(fmt.Sprintf("Near to %q", u.text), u.near, slugged.String))
		}
	}
	return err
}
