package rules

import (
	"iter"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// After every command, whoever it may affect is judged again. Missing someone would leave a
// verdict that depends on who was looked at when, so the simulation judges everyone, and expects no change.

// A sleeper is an account, all who wait for the namesakes that have a prefix, or all who may be a user's second record.
type sleeper struct{ account, namesakes, like string }

// Settle judges all whom the draft affects.
func (tx *Tx) Settle() { tx.settle(0) }

// settle judges up to a number, or with 0 all, and leaves the rest to sweeps. One who gets
// their address may free another, but that happens once for each account, so it ends.
func (tx *Tx) settle(most int) {
	tx.wakeForCompanies()
	tx.settling = true
	tx.holdSecondRecords()
	defer func() { tx.settling, tx.suspendedIn = false, nil }()
	var later []string
	for judged := 0; len(tx.again) > 0 || len(tx.swapping) > 0; {
		if len(tx.again) == 0 {
			tx.resolveSwap()
			continue
		}
		next := tx.again[0]
		tx.again = tx.again[1:]
		delete(tx.woken, next)
		if next.like != "" {
			tx.wakeAll(slices.Values(tx.waitingNamesakes(next.like)))
			continue
		}
		accounts := []string{next.account}
		if next.account == "" {
			woken := model.WokenByName.Equal(tx, next.namesakes)
			if accounts = nil; most > 0 && woken.Exceeds(most) {
				tx.judgeCrowdLater(next.namesakes)
				continue
			}
			for u := range woken.All() {
				accounts = append(accounts, u.SCIMID)
			}
		}
		for _, account := range accounts {
			if most > 0 && judged >= most && !tx.isBackUnjudged(account) {
				later = append(later, account)
			} else if u := model.Accounts.Get(tx, account); u != nil {
				judged += weight(u)
				tx.judgeAgain(account)
			}
		}
	}
	tx.judgeLater(later)
}

// isBackUnjudged reports whether the draft has an account be in again, as when its company rejoins. A sweep would take it for a member.
func (tx *Tx) isBackUnjudged(account string) bool {
	u, base := model.Accounts.Get(tx, account), query.View{Reader: tx.Draft.Base}
	return tx.IsIn(u) && u.Address == "" && !base.IsIn(model.Accounts.Get(base, account))
}

// weight is how many usual accounts can be judged in the time that this one takes.
func weight(u *model.Account) int {
	const usualSize = 2 << 10
	return 1 + u.Size()/usualSize
}

func (tx *Tx) judgeAgain(account string) {
	stored := model.Accounts.Get(tx, account)
	if stored == nil {
		return
	}
	u, review := *stored, tx.ReviewOf(stored)
	out := tx.Judge(&u, ByCircumstance)
	tx.SaveAccount(&u)
	if now := tx.ReviewOf(&u); (now == nil) != (review == nil) || now != nil && now.ID != review.ID ||
		u.Address != stored.Address || (u.Admission == model.Pending) != (stored.Admission == model.Pending) || u.Company != stored.Company {
		tx.AuditUser("user.judge", &u, out, "")
	}
}

func (tx *Tx) wake(s sleeper) {
	if tx.woken == nil {
		tx.woken = map[sleeper]bool{}
	}
	if !tx.woken[s] {
		tx.woken[s], tx.again = true, append(tx.again, s)
	}
}

// Wake has an account judged again.
func (tx *Tx) Wake(u *model.Account) { tx.wake(sleeper{account: u.SCIMID}) }

func (tx *Tx) wakeAll(accounts iter.Seq[*model.Account]) {
	for u := range accounts {
		tx.Wake(u)
	}
}

// WakeAt wakes those whose verdict may rest on who has or had an address.
func (tx *Tx) WakeAt(a policy.Address) {
	if a != "" {
		tx.wake(sleeper{namesakes: model.AtAnyDomain(a)})
	}
}

// wakeBehind wakes those whose verdict may rest on where a user stands.
func (tx *Tx) wakeBehind(user string) {
	tx.wake(sleeper{like: user})
	for _, b := range tx.HistoryOf(user) {
		tx.WakeAt(b.Address)
	}
}

// wakeBelow wakes those whose verdict may rest on who owns a domain. That decides how far a listed address counts, or one of a user without a company.
func (tx *Tx) wakeBelow(d policy.Domain) {
	for u := range model.AccountsByDomain.Prefix(tx, model.DomainPath(d)).All() {
		if tx.Wake(u); u.Company == "" {
			tx.WakeAt(u.Wanted)
		}
	}
	for u := range model.AccountsByOtherDomain.Prefix(tx, model.DomainPath(d)).All() {
		for _, other := range u.OtherAddresses() {
			tx.WakeAt(other)
		}
	}
}

// circlesAround returns a listing's company, and those from whose domains it takes a subdomain.
func circlesAround(v query.View, l *model.AcceptedDomain) []string {
	companies := []string{l.Company}
	for at := l.Domain.Parent(); at != ""; at = at.Parent() {
		for _, above := range v.EverListing(at) {
			companies = append(companies, above.Company)
		}
	}
	return companies
}

// wakeCircles wakes those who wait in the circles that a company is or was part of, or at any domain that they have listed.
func (tx *Tx) wakeCircles(company string) {
	for _, heir := range slices.Concat(tx.Heirs(company), query.View{Reader: tx.Draft.Base}.Heirs(company)) {
		tx.wakeAll(model.WaitingByCompany.Equal(tx, heir).All())
		for _, l := range slices.Concat(tx.DomainsOf(heir), tx.EverListed(heir)) {
			tx.wakeAll(model.WaitingByDomain.Prefix(tx, model.DomainPath(l.Domain)).All())
		}
	}
}

// wakeForCompanies wakes those whom the draft's changes of policy, companies, domains and connections affect.
func (tx *Tx) wakeForCompanies() {
	for before, after := range model.Installations.Changed(tx.Draft) {
		if before != nil && before.Policy != after.Policy {
			tx.holdSwaps(model.WaitingByMailbox.Prefix(tx, ""))
			tx.WakeEveryone()
		}
	}
	var circles []string
	wakeAround := func(l *model.AcceptedDomain) {
		tx.wakeBelow(l.Domain)
		circles = append(circles, circlesAround(tx.View, l)...)
	}
	for _, table := range []*model.Table[model.AcceptedDomain]{model.Domains, model.PastDomains} {
		for before, after := range table.Changed(tx.Draft) {
			wakeAround(query.Either(before, after))
		}
	}
	for before, after := range model.Companies.Changed(tx.Draft) {
		if before == nil || after == nil {
			continue
		}
		lapses, absorbs := query.OwnsDomains(before.Status) != query.OwnsDomains(after.Status), len(before.Absorbed) != len(after.Absorbed)
		if s := model.SweepOfCompany.Get(tx, after.Slug); lapses && (s == nil || query.OwnsDomains(s.Was)) {
			tx.wakeAll(model.AccountsByCompany.Equal(tx, after.Slug).All())
		}
		for _, l := range tx.DomainsOf(after.Slug) {
			if lapses || absorbs || before.Status != after.Status && model.DomainsByDomain.Equal(tx, string(l.Domain)).Len() > 1 {
				wakeAround(l)
			}
		}
		if lapses || absorbs {
			circles = append(circles, after.Slug)
		}
		if (query.View{Reader: tx.Draft.Base}).PolicyFor(after.Slug) != tx.PolicyFor(after.Slug) {
			tx.holdSwaps(model.WaitingByCompany.Equal(tx, after.Slug))
			tx.wakeAll(model.AccountsByCompany.Equal(tx, after.Slug).All())
		}
		if before.Cap != after.Cap {
			tx.wakeAll(model.WaitingByCompany.Equal(tx, after.Slug).All())
		}
	}
	for _, company := range slices.Compact(slices.Sorted(slices.Values(circles))) {
		tx.wakeCircles(company)
	}
	for before, c := range model.Connections.Changed(tx.Draft) {
		if c == nil || before != nil && (before.Issuer != c.Issuer || before.ProposedIssuer != c.ProposedIssuer) && before.Created.Equal(c.Created) && slices.Equal(before.Companies, c.Companies) {
			continue // an issuer has no part in any verdict
		}
		for _, company := range append([]string{c.Company}, c.Companies...) {
			tx.wakeAll(model.WaitingSignups.Equal(tx, company).All())
		}
		if before != nil && c.Retired.IsZero() { // those of a retired one are woken as they are released
			tx.wakeAll(model.AccountsByConnection.Equal(tx, c.Name).All())
		}
		if before != nil {
			tx.wakeAll(model.ReleasedAccounts.Equal(tx, c.Name).All())
		}
	}
}

// WakeEveryone has every account judged again. By itself that changes nothing.
func (tx *Tx) WakeEveryone() { tx.wakeAll(model.Accounts.All(tx)) }
