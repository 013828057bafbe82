package query

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
)

// Gate is what a gateway or a target asks of a member beyond being one. An empty list asks nothing.
type Gate struct {
	// Companies holds slugs, of which the member's company must have or have absorbed one.
	Companies []string
	// Groups holds "connection:name" labels, of which the member must be in one, whatever its case.
	Groups []string
	// Committees holds slugs, on one of which the member must sit.
	Committees []string
}

// Passes reports whether an account is as a gate asks.
func (v View) Passes(u *model.Account, g Gate) bool {
	of := func(slug string) bool { return slug != "" && v.Successor(slug) == u.Company }
	in := func(wanted string) bool {
		return slices.ContainsFunc(v.GroupsOf(u), func(group *model.Group) bool { return model.Fold(group.Label()) == model.Fold(wanted) })
	}
	return (len(g.Companies) == 0 || slices.ContainsFunc(g.Companies, of)) && (len(g.Groups) == 0 || slices.ContainsFunc(g.Groups, in)) &&
		(len(g.Committees) == 0 || slices.ContainsFunc(g.Committees, func(slug string) bool { return v.SitsOn(u, slug) }))
}
