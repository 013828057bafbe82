package rules

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// Retire releases the groups and accounts of a connection that is retired, or ends them.
func (tx *Tx) Retire(connection string, deactivate bool) {
	if tx.retirePart(connection, deactivate) {
		tx.addSweep(model.Sweep{Connection: connection, Deactivate: deactivate})
	}
}

// retirePart reports whether there is more to do. The groups come first, since a twin inherits the seats in released ones.
func (tx *Tx) retirePart(connection string, deactivate bool) bool {
	groups, more := partOf(tx, model.GroupsByConnection.Equal(tx, connection).All())
	seats := 0
	for _, stored := range groups {
		g := *stored
		if g.Released = true; !deactivate {
			model.Groups.Put(tx.Draft, &g)
			continue
		}
		if tx.Part > 0 && seats > tx.Part {
			return true
		}
		seats += model.MembersOf(tx, g.ID).Len()
		tx.RemoveGroup(&g)
	}
	if more {
		return true
	}
	work := 0
	for listed := range model.AccountsByConnection.Equal(tx, connection).All() {
		if tx.Part > 0 && work >= tx.Part {
			return true
		}
		work += weight(listed)
		tx.release(model.Accounts.Get(tx, listed.SCIMID), deactivate)
	}
	return false
}

func (tx *Tx) release(stored *model.Account, deactivate bool) {
	if stored.Spare {
		tx.Drop(stored)
		return
	}
	u := *stored
	u.Connection, u.ReleasedBy, u.Asserted = "", stored.Connection, nil
	u.Run = &model.Run{From: model.Connections.Get(tx, stored.Connection).Created, Until: tx.Draft.Instant}
	twin := TwinOf(tx.View, &u, deactivate)
	if deactivate && twin == nil {
		u.Active = false
		tx.Judge(&u, ByCircumstance)
	}
	tx.SaveAccount(&u)
	tx.Wake(&u)
	tx.AuditUser("user.release", &u, policy.Outcome{}, DescribeEdit(stored, &u))
	switch {
	case twin != nil:
		tx.JoinTwin(&u, twin)
	case u.Admission != model.Pending: // any other is compared as it is judged
		if leaver := tx.LeaverBehindIdP(&u); leaver != "" {
			tx.holdAsLeaver(u, leaver)
		}
	}
}
