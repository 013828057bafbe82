package client

import (
	"context"
	"errors"
	"net/http"
	"slices"
)

const (
	groups      = "/Groups"
	groupSchema = "urn:ietf:params:scim:schemas:core:2.0:Group"
)

// A Group is what we read of one. Some servers never show its members.
type Group struct {
	ID, ExternalID, DisplayName string
	Members                     []member
}

type member struct {
	Value string `json:"value"`
}

// MemberIDs returns those that the server shows.
func (g Group) MemberIDs() []string {
	ids := make([]string, len(g.Members))
	for i, m := range g.Members {
		ids[i] = m.Value
	}
	return ids
}

func members(ids []string) []member {
	all := make([]member, len(ids))
	for i, id := range ids {
		all[i].Value = id
	}
	return all
}

// Group returns the one with an id, or nil.
func (c *Client) Group(ctx context.Context, id string) (*Group, error) {
	return get[Group](ctx, c, groups, id)
}

// GroupsLike returns those with an externalId, or else those with a name.
func (c *Client) GroupsLike(ctx context.Context, externalID, name string) ([]Group, error) {
	found, err := find(ctx, c, groups, "externalId", externalID, func(g Group) bool { return g.ExternalID == externalID })
	if len(found) > 0 || err != nil {
		return found, err
	}
	return find(ctx, c, groups, "displayName", name, func(g Group) bool { return same(g.DisplayName, name) })
}

// CreateGroup returns the id of a new group without members.
func (c *Client) CreateGroup(ctx context.Context, externalID, name string) (string, error) {
	var made Group
	err := c.do(ctx, http.MethodPost, groups, document{"schemas": []string{groupSchema}, "externalId": externalID, "displayName": name, "members": []member{}}, &made)
	if err == nil && made.ID == "" {
		err = errNoID
	}
	return made.ID, err
}

// DeleteGroup succeeds if it is gone already.
func (c *Client) DeleteGroup(ctx context.Context, id string) error {
	if err := c.do(ctx, http.MethodDelete, at(groups, id), nil, nil); !Is(err, http.StatusNotFound) {
		return err
	}
	return nil
}

// A GroupEdit is a change of one group. Whatever of it is true already is no fault.
type GroupEdit struct {
	// Name is "" to leave it.
	Name        string
	Add, Remove []string
	// All returns who of ours should be in it afterwards. It is asked only if the group has to be replaced whole.
	All func() []string
}

// EditGroup makes a change.
func (c *Client) EditGroup(ctx context.Context, id string, e GroupEdit) error {
	operations := c.removals(e.Remove)
	if len(e.Add) > 0 {
		operations = append(operations, operation{"add", "members", members(e.Add)})
	}
	if e.Name != "" {
		operations = append(operations, operation{"replace", "displayName", e.Name})
	}
	if operations == nil {
		return nil
	}
	offered, err := c.patch(ctx, at(groups, id), operations, nil)
	if !offered {
		return c.replaceGroup(ctx, id, e)
	}
	if r, ok := errors.AsType[*Refusal](err); ok && e.Name == "" && len(e.Add)+len(e.Remove) == 1 {
		if len(e.Remove) == 1 && r.Type == "noTarget" || len(e.Add) == 1 && r.Status == http.StatusConflict {
			return nil
		}
	}
	return err
}

func (c *Client) removals(ids []string) (operations []operation) {
	if c.removesByList && len(ids) > 0 {
		return []operation{{"remove", "members", members(ids)}}
	}
	for _, id := range ids {
		operations = append(operations, operation{Op: "remove", Path: "members[value eq " + quoted(id) + "]"})
	}
	return operations
}

// replaceGroup keeps the members whom the server's admins put there, as far as it shows them.
func (c *Client) replaceGroup(ctx context.Context, id string, e GroupEdit) error {
	var have Group
	if err := c.do(ctx, http.MethodGet, at(groups, id), nil, &have); err != nil {
		return err
	}
	ids := slices.Compact(slices.Sorted(slices.Values(slices.Concat(have.MemberIDs(), e.All(), e.Add))))
	ids = slices.DeleteFunc(ids, func(id string) bool { return slices.Contains(e.Remove, id) })
	return c.put(ctx, at(groups, id), func(d document) {
		if d.set(members(ids), "members"); e.Name != "" {
			d.set(e.Name, "displayName")
		}
	}, nil)
}

// PartSize is how many members one change of a group should name.
func (c *Client) PartSize() int {
	if c.noPatch.Load() {
		return 10_000 // each sends them all anyway
	}
	return 100
}
