// Package committees manages the groups that the association owns, and their seats. Package query says who sits on one.
package committees

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Info is a committee with what follows from it.
type Info struct {
	*model.Committee
	// Members counts those who sit on it now, and Chairs has those of them who chair it.
	Members int
	Chairs  []*model.Account
	// MissingGroups has those of its Groups that no IdP has now.
	MissingGroups []string
}

// Describe checks no permission.
func Describe(v query.View, c *model.Committee) Info {
	missing := slices.DeleteFunc(slices.Clone(c.Groups), func(label string) bool { return len(v.GroupsLabelled(label)) > 0 })
	return Info{c, model.LastingSittings.Of(v, c.Slug), v.ChairsOf(c.Slug), missing}
}

// Get returns one committee.
func Get(s *access.Session, slug string) (Info, error) {
	return access.Read(s, model.Committees, "committee", slug, func(c *model.Committee) Info { return Describe(s.View, c) })
}

// Filter selects committees. Empty fields select all.
type Filter struct {
	Search string `json:"search,omitempty" doc:"a part of the slug or the name"`
}

// List lists committees by slug, closed ones too.
func List(s *access.Session, f Filter, paging query.Paging) (query.Page[Info], error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return query.Page[Info]{}, err
	}
	has := query.Searcher(f.Search)
	found := query.Where(model.Committees.After(s.View, paging.After), func(c *model.Committee) bool { return has(c.Slug, c.Name) })
	return query.PageOf(paging, found, model.Committees.Key, func(c *model.Committee) Info { return Describe(s.View, c) }), nil
}

// Settings holds what to change of a committee. What is nil stays.
type Settings struct {
	Name            *string   `json:"name,omitempty" doc:"its full name"`
	Groups          *[]string `json:"groups,omitempty" doc:"replaces the IdPs' groups whose members sit on it, each as connection:name"`
	Tiers           *[]string `json:"tiers,omitempty" doc:"replaces the tiers whose companies' representatives sit on it"`
	ContactApproval *bool     `json:"contact_approval,omitempty" doc:"have a seat that a chair gives wait for the company's contact"`
}

// NewCommittee is a committee to add. Either of its slug and its name is made from the other if it is missing.
type NewCommittee struct {
	Slug string `json:"slug,omitempty" doc:"its permanent short name; made from the name if left out"`
	Settings
}

// Change is an admin's edit.
type Change struct {
	Settings
	Closed *bool `json:"closed,omitempty" doc:"whether nobody sits on it. Its seats and its history stay"`
}

// Add adds a committee.
func Add(ctx context.Context, s *access.Session, in NewCommittee) (Info, error) {
	var slug string
	if err := s.Do(ctx, access.ManageCommittees, func(tx *rules.Tx) (err error) { slug, err = AddTx(tx, in); return err }); err != nil {
		return Info{}, err
	}
	return Get(s, slug)
}

// AddTx is Add within a command. It returns the slug.
func AddTx(tx *rules.Tx, in NewCommittee) (slug string, err error) {
	c := &model.Committee{Slug: in.Slug, ID: rules.NewID(), Name: in.Slug, Created: tx.Draft.Now}
	if in.Name != nil && *in.Name == "" {
		in.Name = nil
	}
	if _, err := configure(tx.View, c, in.Settings); err != nil {
		return "", err
	}
	if c.Slug = cmp.Or(c.Slug, query.SlugFrom(c.Name)); c.Slug == "" {
		return "", query.InField("slug", query.Fail(query.ErrInvalid, "the committee needs a slug, or a name with Latin letters to make one from"))
	}
	if err := query.CheckSlug("the slug", c.Slug); err != nil {
		return "", query.InField("slug", err)
	}
	if other := model.Committees.Get(tx, c.Slug); other != nil && other.Closed {
		return "", query.InField("slug", query.Fail(query.ErrConflict, "the slug %s belongs to %q, which is closed: reopen that, or choose another", c.Slug, other.Name))
	} else if other != nil {
		return "", query.InField("slug", query.Fail(query.ErrConflict, "the slug %s belongs to %q already", c.Slug, other.Name))
	}
	model.Committees.Put(tx.Draft, c)
	audit(tx, "committee.add", c, fmt.Sprintf("%q, with the groups %q and the tiers %q", c.Name, c.Groups, c.Tiers))
	return c.Slug, nil
}

// Edit changes a committee. Who sits on it follows at once.
func Edit(ctx context.Context, s *access.Session, slug string, change Change) (Info, error) {
	if err := s.Do(ctx, access.ManageCommittees, func(tx *rules.Tx) error { _, err := EditTx(tx, slug, change); return err }); err != nil {
		return Info{}, err
	}
	return Get(s, slug)
}

// EditTx is Edit within a command. It says what it changed.
func EditTx(tx *rules.Tx, slug string, change Change) (changes []string, err error) {
	stored, err := query.Find(tx.View, model.Committees, "committee", slug)
	if err != nil {
		return nil, err
	}
	c := *stored
	if changes, err = configure(tx.View, &c, change.Settings); err != nil {
		return nil, err
	}
	if query.Assign(&c.Closed, change.Closed); c.Closed != stored.Closed {
		changes = append(changes, fmt.Sprintf("closed to %t", c.Closed))
	}
	if changes != nil {
		model.Committees.Put(tx.Draft, &c)
		audit(tx, "committee.update", &c, strings.Join(changes, ", "))
	}
	return changes, nil
}

func audit(tx *rules.Tx, action string, c *model.Committee, detail string) {
	tx.Audit(model.Event{Action: action, Detail: c.Slug + ": " + detail})
}

// configure checks some settings, gives them to a copy of a committee, and says what that changed.
func configure(v query.View, c *model.Committee, s Settings) (changes []string, err error) {
	old := *c
	if s.Name != nil {
		if c.Name, err = query.CleanLine("the committee's name", *s.Name); err == nil && c.Name == "" {
			err = query.Fail(query.ErrInvalid, "the committee's name can't be empty")
		}
		if err != nil {
			return nil, query.InField("name", err)
		}
	}
	if c.Groups, err = cleanSources(c.Groups, s.Groups, func(label string) (string, error) { return groupCalled(v, label) }); err != nil {
		return nil, query.InField("groups", err)
	}
	if c.Tiers, err = cleanSources(c.Tiers, s.Tiers, companies.CleanTier); err != nil {
		return nil, query.InField("tiers", err)
	}
	query.Assign(&c.ContactApproval, s.ContactApproval)
	note := func(changed bool, format string, args ...any) {
		if changed {
			changes = append(changes, fmt.Sprintf(format, args...))
		}
	}
	note(c.Name != old.Name, "name from %q to %q", old.Name, c.Name)
	note(!slices.Equal(c.Groups, old.Groups), "groups from %q to %q", old.Groups, c.Groups)
	note(!slices.Equal(c.Tiers, old.Tiers), "tiers from %q to %q", old.Tiers, c.Tiers)
	note(c.ContactApproval != old.ContactApproval, "contact_approval to %t", c.ContactApproval)
	return changes, nil
}

const maxSources = 1000

// cleanSources returns the list that is typed in place of a stored one, if any is. What is on that already needs no check.
func cleanSources(stored []string, typed *[]string, clean func(string) (string, error)) (names []string, err error) {
	if typed == nil {
		return stored, nil
	}
	if len(*typed) > maxSources {
		return nil, query.Fail(query.ErrInvalid, "a committee takes in %d groups and as many tiers at most", maxSources)
	}
	for _, name := range *typed {
		if i := slices.IndexFunc(stored, func(known string) bool { return model.Fold(known) == model.Fold(name) }); i >= 0 {
			name = stored[i]
		} else if name = strings.TrimSpace(name); name == "" {
			continue
		} else if name, err = clean(name); err != nil {
			return nil, err
		}
		names = append(names, name)
	}
	return inOrder(names), nil
}

// inOrder sorts names, and keeps one of those that differ only in case.
func inOrder(names []string) []string {
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(model.Fold(a), model.Fold(b)) })
	return slices.CompactFunc(names, func(a, b string) bool { return model.Fold(a) == model.Fold(b) })
}

func groupCalled(v query.View, label string) (string, error) {
	for _, g := range v.GroupsLabelled(label) {
		return g.Label(), nil
	}
	return "", query.Fail(query.ErrInvalid, "no IdP has pushed a group %.200q: name one by its connection and its name, such as acme-idp:Engineers", label)
}
