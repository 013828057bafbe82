package api

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /members", op{id: "listAllMembers", summary: "List all members, with the cursor of the changes since", role: gateway, paged: true},
		func(c *call, _ none) (Members, error) {
			page, changes, err := people.AllMembers(c.ctx, c.Session, c.page)
			return Members{List[Member]{each(page.Items, memberOf), page.Next}, changes}, err
		})
	handle("GET /changes", op{id: "listChanges", summary: "List the users whose membership has changed since a cursor, as they are now", role: gateway, paged: true},
		func(c *call, _ none) (Changes, error) {
			changed, list, err := people.Changes(c.ctx, c.Session, c.page)
			return Changes{each(changed, changeOf), list.Next, list.More}, err
		})
	explain("listChanges", "Each item is that user as they are now. One may come again, or be no news. Nothing is missed that changes during a listing of "+
		"`/members`, on any node. A cursor that is too old, or from before a restore, gets 410.")
}

// Members is a page of all members.
type Members struct {
	List[Member]
	Changes string `json:"changes" doc:"the cursor for /changes. It is the same on every page of one listing"`
}

// Changes is a part of what has changed.
type Changes struct {
	Items []Change `json:"items"`
	Next  string   `json:"next" doc:"the cursor to ask with next time. It is never empty"`
	More  bool     `json:"more" doc:"ask again at once"`
}

// Change is a user as they are now. Of anyone but a member it has only the id.
type Change struct {
	User       string          `json:"user"`
	Member     bool            `json:"member"`
	Username   *string         `json:"username,omitempty"`
	Name       *string         `json:"name,omitempty"`
	Email      *policy.Address `json:"email,omitempty"`
	Kind       *model.Kind     `json:"kind,omitempty"`
	Company    *string         `json:"company,omitempty"`
	Groups     []string        `json:"groups,omitzero"`
	Committees []string        `json:"committees,omitzero"`
}

func changeOf(c people.Changed) Change {
	if c.Member == nil {
		return Change{User: c.User}
	}
	m := memberOf(c.Member)
	return Change{m.User, true, &m.Username, &m.Name, &m.Email, &m.Kind, &m.Company, m.Groups, m.Committees}
}
