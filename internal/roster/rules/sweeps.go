package rules

import (
	"cmp"
	"iter"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// A command that affects more than Tx.Part users does what decides who has access, and stores the rest as sweeps.

func (tx *Tx) addSweep(s model.Sweep) {
	s.ID, s.Actor = cmp.Or(s.ID, NewID()), tx.Actor
	model.Sweeps.Put(tx.Draft, &s)
}

// partOf returns the first of some records, as many as the command deals with, and whether there are more.
func partOf[T any](tx *Tx, all iter.Seq[T]) (part []T, more bool) {
	for record := range all {
		if tx.Part > 0 && len(part) == tx.Part {
			return part, true
		}
		part = append(part, record)
	}
	return part, false
}

// Sweep does a part of one.
func (tx *Tx) Sweep(s model.Sweep) {
	var more bool
	switch {
	case s.Name != "":
		work := 0
		for u := range model.WokenByName.Equal(tx, s.Name).After(s.After) {
			if more = work >= tx.Part; more {
				break
			}
			tx.Wake(u)
			work, s.After = work+weight(u), u.SCIMID
		}
		if !more && s.Again {
			more, s.After, s.Again = true, "", false
		}
	case s.Group != "":
		more = tx.unseat(s.Group)
	case s.Connection != "":
		more = tx.retirePart(s.Connection, s.Deactivate)
	case s.Company != "":
		var part []*model.Account
		if part, more = partOf(tx, model.AccountsByCompany.Equal(tx, s.Company).After(s.After)); more {
			s.After = part[len(part)-1].SCIMID
		}
		if !query.OwnsDomains(s.Was) {
			tx.wakeAll(slices.Values(part))
		}
	}
	for _, account := range s.Accounts {
		tx.wake(sleeper{account: account})
	}
	if more {
		model.Sweeps.Put(tx.Draft, &s)
	} else {
		tx.endSweep(&s)
	}
}

func (tx *Tx) endSweep(s *model.Sweep) {
	model.Sweeps.Delete(tx.Draft, s.ID)
	if s.Company != "" {
		for r := range model.ReportedAccounts.Prefix(tx, s.Company+"/").All() {
			model.ReportedAccounts.Delete(tx.Draft, model.Scoped(r.Company, r.Account))
		}
	}
}

func (tx *Tx) judgeLater(accounts []string) {
	for part := range slices.Chunk(accounts, max(1, tx.Part)) {
		tx.addSweep(model.Sweep{Accounts: slices.Clone(part)})
	}
}

// ReportSeatsLater leaves to sweeps what goes out about some users' committees.
func (tx *Tx) ReportSeatsLater(users []string) {
	for part := range slices.Chunk(users, tx.Part) {
		tx.addSweep(model.Sweep{Seated: slices.Clone(part)})
	}
}

// judgeCrowdLater keeps one sweep for a crowd, however many commands wake it.
func (tx *Tx) judgeCrowdLater(name string) {
	s := model.Sweep{ID: "crowd-" + model.AddressDigest(policy.Address(name)), Name: name}
	if running := model.Sweeps.Get(tx, s.ID); running != nil {
		s.After, s.Again = running.After, running.After != ""
	}
	tx.addSweep(s)
}

// putOffReports leaves to a sweep what goes out about a large company's users when its status has changed. Gateways
// see that status at once.
func (tx *Tx) putOffReports() {
	for before, after := range model.Companies.Changed(tx.Draft) {
		if before == nil || after != nil && before.Status == after.Status {
			continue
		}
		if earlier := model.SweepOfCompany.Get(tx, before.Slug); earlier != nil {
			tx.endSweep(earlier)
			tx.wakeAll(model.AccountsByCompany.Equal(tx, before.Slug).All())
			tx.Part = 0
		} else if after != nil && tx.Part > 0 && model.AccountsByCompany.Equal(tx, before.Slug).Exceeds(tx.Part) {
			tx.addSweep(model.Sweep{Company: before.Slug, Was: before.Status, Began: tx.Draft.Now})
		}
	}
}

// noteReported has the accounts that change before their company's sweep gets to them reported with that change.
func (tx *Tx) noteReported() {
	if !query.Exists(model.Sweeps.All(tx)) {
		return
	}
	for _, u := range ChangedUsers(tx.Draft) {
		if u == nil {
			continue
		}
		if s := tx.AwaitsReport(u); s != nil && query.OwnsDomains(s.Was) {
			model.ReportedAccounts.Put(tx.Draft, &model.Reported{Company: u.Company, Account: u.SCIMID})
		}
	}
}
