package api

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func init() {
	handle("GET /groups", op{id: "listGroups", summary: "List the groups that IdPs pushed", role: reviewer, paged: true},
		func(c *call, q ByConnection) (List[Group], error) {
			return paged(groupOf)(people.Groups(c.Session, q.Connection, c.page))
		})
	handle("DELETE /groups/{id}", op{id: "deleteGroup", summary: "Delete a group that a retired connection left behind", role: admin, dryRun: true},
		func(c *call, _ none) (none, error) {
			return none{}, people.DeleteGroup(c.ctx, c.Session, c.param("id"))
		})
}

// ByConnection selects what belongs to a connection.
type ByConnection struct {
	Connection string `json:"connection,omitempty" doc:"only this connection's"`
}

// Group is a group that an IdP pushed.
type Group struct {
	ID         string    `json:"id"`
	Connection string    `json:"connection"`
	Name       string    `json:"name"`
	Label      string    `json:"label" doc:"its name for gateways"`
	ExternalID string    `json:"external_id,omitempty"`
	Released   bool      `json:"released" doc:"its connection was retired, and no successor has adopted it"`
	Users      int       `json:"users" doc:"how many users are in it, members or not"`
	Created    time.Time `json:"created"`
}

func groupOf(g people.GroupInfo) Group {
	return Group{g.ID, g.Connection, g.Name, g.Label(), g.ExternalID, g.Released, g.Users, g.Created}
}
