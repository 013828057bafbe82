package model

import (
	"time"

	"github.com/memberbridge/memberbridge/memdb"
)

// Group is a group that an identity provider pushed.
type Group struct {
	ID         string `json:"id"`
	Connection string `json:"connection"`
	// Released is set from its connection's retirement until a successor adopts it.
	Released   bool      `json:"released,omitempty"`
	Name       string    `json:"name"`
	ExternalID string    `json:"external_id,omitempty"`
	Created    time.Time `json:"created"`
	// Modified and Version move when the group or its list of members does.
	Modified time.Time `json:"modified"`
	Version  int64     `json:"version"`
}

// Label is the group's name for gateways. The prefix keeps one company's "admins" from another's.
func (g *Group) Label() string { return g.Connection + ":" + g.Name }

// Groups and their indexes.
var (
	Groups = newTable("group", func(g *Group) string { return g.ID })
	// GroupsByName can have several under one value, as AccountsByName can.
	GroupsByName       = Groups.Lookup(func(g *Group) string { return Scoped(g.Connection, Fold(g.Name)) })
	GroupsByExternalID = Groups.List(func(g *Group) string { return Scoped(g.Connection, g.ExternalID) })
	// GroupsByConnection leaves out released groups.
	GroupsByConnection = Groups.List(func(g *Group) string {
		if g.Released {
			return ""
		}
		return g.Connection
	})
	// ReleasedGroups lists the others, by the name of the connection that they had.
	ReleasedGroups = Groups.List(func(g *Group) string {
		if !g.Released {
			return ""
		}
		return g.Connection
	})
)

// GroupMember is one account's place in one group. It may outlast the group for a moment: see [Sweep].
type GroupMember struct {
	Group   string `json:"group"`
	Account string `json:"user"`
	// Connection is the group's.
	Connection string `json:"connection"`
	// key is set in the index, where the first two are parts of it.
	key string
}

// Member returns an account's place in a group.
func (g *Group) Member(account string) *GroupMember {
	return &GroupMember{Group: g.ID, Account: account, Connection: g.Connection}
}

// GroupMemberKey returns the key of an account's seat in a group.
func GroupMemberKey(group, account string) string { return group + "/" + account }

// Key returns the seat's key in GroupMembers.
func (s *GroupMember) Key() string {
	if s.key != "" {
		return s.key
	}
	return GroupMemberKey(s.Group, s.Account)
}

// GroupMembers and their index.
var (
	GroupMembers          = newLargeTable("seat", (*GroupMember).Key)
	GroupMembersByAccount = GroupMembers.List(func(s *GroupMember) string { return s.Account })
)

// MembersOf returns a group's members, in the order of their accounts' ids.
func MembersOf(r memdb.Reader, group string) memdb.Range[GroupMember] {
	return GroupMembers.Prefix(r, GroupMemberKey(group, ""))
}
