package model

import "time"

// Sweep is the rest of a command that has too much to do for one commit. It is done a part at a time, so
// that other writes get in between, and any node can finish it. One of the fields after Actor says what it is.
type Sweep struct {
	ID    string `json:"id"`
	Actor string `json:"actor"`

	// Accounts are to be judged again.
	Accounts []string `json:"accounts,omitempty"`
	// Name has a crowd in WokenByName, of whom those whose ids follow After are to be judged again. With Again, all are once more afterwards.
	Name  string `json:"name,omitempty"`
	Again bool   `json:"again,omitempty"`
	// Seated are users whose committees may have changed. What goes out about that has yet to.
	Seated []string `json:"seated,omitempty"`
	// Group is deleted, and its seats are not yet.
	Group string `json:"group,omitempty"`
	// Connection is retired, and still has groups or accounts. They are released, or with Deactivate ended.
	Connection string `json:"connection,omitempty"`
	Deactivate bool   `json:"deactivate,omitempty"`
	// Company has a new status. What goes out about its accounts whose ids follow After,
	// but for those that are Reported, still goes by the status that it Was. If that was former,
	// those that are older than Began stay as they were until they are judged.
	Company string    `json:"company,omitempty"`
	Was     Status    `json:"was,omitempty"`
	After   string    `json:"after,omitempty"`
	Began   time.Time `json:"began,omitzero"`
}

// Reported is an account that has changed ahead of its company's Sweep, so that what goes out about it is up to date.
type Reported struct {
	Company string `json:"company"`
	Account string `json:"account"`
}

// Sweeps and their indexes.
var (
	Sweeps           = newTable("sweep", func(s *Sweep) string { return s.ID })
	SweepsByActor    = Sweeps.List(func(s *Sweep) string { return s.Actor })
	SweepOfCompany   = Sweeps.UniqueList(func(s *Sweep) string { return s.Company })
	ReportedAccounts = newLargeTable("reported", func(r *Reported) string { return Scoped(r.Company, r.Account) })
)
