package rules

import (
	"fmt"

	"github.com/memberbridge/memberbridge/internal/model"
)

// TouchGroup stores g at its next version.
func (tx *Tx) TouchGroup(g *model.Group) {
	g.Version, g.Modified = g.Version+1, tx.Draft.Now
	model.Groups.Put(tx.Draft, g)
}

// RemoveGroup deletes a group and its list of members.
func (tx *Tx) RemoveGroup(g *model.Group) {
	if tx.unseat(g.ID) {
		tx.addSweep(model.Sweep{Group: g.ID})
	}
	model.Groups.Delete(tx.Draft, g.ID)
	tx.AuditGroup("group.delete", g, "")
}

// unseat deletes a part of a group's seats, and reports whether there are more.
func (tx *Tx) unseat(group string) bool {
	part, more := partOf(tx, model.MembersOf(tx, group).All())
	for _, seat := range part {
		model.GroupMembers.Delete(tx.Draft, seat.Key())
	}
	return more
}

// Ungroup takes an account out of some of its groups.
func (tx *Tx) Ungroup(u *model.Account, which func(*model.Group) bool) {
	for _, stored := range tx.GroupsOf(u) {
		if g := *stored; which(stored) {
			model.GroupMembers.Delete(tx.Draft, model.GroupMemberKey(g.ID, u.SCIMID))
			tx.TouchGroup(&g)
		}
	}
}

// AuditGroup adds an event about a group.
func (tx *Tx) AuditGroup(action string, g *model.Group, more string) {
	company := model.Connections.Get(tx, g.Connection).Company
	tx.Audit(model.Event{Action: action, Company: company, Connection: g.Connection, Detail: fmt.Sprintf("%.200q%s", g.Name, more)})
}
