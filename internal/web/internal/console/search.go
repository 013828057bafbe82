package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// searchShown is how many of each kind the search shows. Their own lists have the rest.
const searchShown = 8

type results struct {
	For         string
	Users       query.Page[people.Info]
	Companies   query.Page[companies.Info]
	Committees  query.Page[committees.Info]
	Connections excerpt[*model.Connection]
	// Owner is the company that accepts what was typed, if that is an email or a domain.
	Owner string
}

func (r results) IsEmpty() bool {
	return len(r.Users.Items)+len(r.Companies.Items)+len(r.Committees.Items)+len(r.Connections.Some) == 0
}

func searchPage(v *visit) error {
	r := results{For: strings.TrimSpace(v.query("for"))}
	if r.For == "" {
		return v.show("search", "Search", r)
	}
	few := query.Paging{Limit: searchShown, Count: true}
	var errs [3]error
	r.Users, errs[0] = people.List(v.s, people.Filter{Search: r.For}, few)
	r.Companies, errs[1] = companies.List(v.s, companies.Filter{Search: r.For}, few)
	r.Committees, errs[2] = committees.List(v.s, committees.Filter{Search: r.For}, few)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	has := query.Searcher(r.For)
	r.Connections = excerptOf(slices.Collect(query.Where(model.Connections.All(v.s.View), func(c *model.Connection) bool { return has(c.Name) })), searchShown)
	r.Owner = v.ownerOf(r.For[strings.LastIndex(r.For, "@")+1:])
	return v.show("search", "Search", r)
}

// ownerOf returns the slug of the company that accepts a domain, or "".
func (v *visit) ownerOf(domain string) string {
	if a, err := policy.ParseAddress("anyone@" + domain); err == nil {
		for _, l := range v.s.View.Owners(a.Domain()) {
			return l.Company
		}
	}
	return ""
}
