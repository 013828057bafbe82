package model

import "time"

// The times of a Handover.
const (
	// HandoverTime is how long a new IdP has to adopt released users, from its first push.
	HandoverTime = 30 * 24 * time.Hour
	// HandoverNotice is how long before the end of that time admins and contacts are told.
	HandoverNotice = 7 * 24 * time.Hour
)

// Handover is the time that one connection has to adopt released users of one company, and their groups.
// The accounts name it. One that names a handover which is gone has none.
type Handover struct {
	ID        string `json:"id"`
	Successor string `json:"successor"`
	Company   string `json:"company,omitempty"`
	// Groups has the ids of the released groups that the successor's users of this company are in.
	Groups []string `json:"groups,omitempty"`
	// Began is when the users were first seen to be released while the successor was pushing.
	Began time.Time `json:"began"`
	// Told is when notice was given.
	Told time.Time `json:"told,omitzero"`
}

// Ends returns when those who have not been adopted are deactivated. A late notice puts that off.
func (h *Handover) Ends() time.Time {
	if h.Told.IsZero() {
		return h.Began.Add(HandoverTime)
	}
	return h.Told.Add(HandoverNotice)
}

// Handovers and their indexes. Ids are in the order of creation.
var (
	Handovers            = newTable("handover", func(h *Handover) string { return h.ID })
	HandoversBySuccessor = Handovers.List(func(h *Handover) string { return h.Successor })
	// HandoversByParties takes "successor/company".
	HandoversByParties = Handovers.List(func(h *Handover) string { return h.Successor + "/" + h.Company })
	AccountsByHandover = Accounts.List(func(a *Account) string { return a.Handover })
	HandoversByGroup   = Handovers.MultiList(func(h *Handover) []string { return h.Groups })
)
