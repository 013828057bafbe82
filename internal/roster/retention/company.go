package retention

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Deleted counts what went with a company.
type Deleted struct {
	Domains     int `json:"domains"`
	Connections int `json:"connections" doc:"its own, whose secrets no longer work"`
	Users       int `json:"users" doc:"those who were never admitted, and were deleted with it"`
	Unplaced    int `json:"unplaced" doc:"those who signed up or whom a shared connection sent, and who are judged again without it"`
}

// DeleteCompany deletes a company that never had a member, with all that belongs to it, and frees its slug. The audit trail stays.
func DeleteCompany(ctx context.Context, s *access.Session, slug string) (result Deleted, err error) {
	if err := s.Require(access.ManageCompanies); err != nil {
		return result, err
	}
	c, err := query.Find(s.View, model.Companies, "company", slug)
	if err != nil {
		return result, err
	}
	terms, err := s.Roster.Store.Tenures(ctx, []string{c.Slug}, time.Unix(0, 0), query.Lasting)
	if err != nil {
		return result, query.Unavailable(err)
	}
	err = s.Do(ctx, access.ManageCompanies, func(tx *rules.Tx) error {
		if err := checkDeletable(tx.View, slug, terms); err != nil {
			return err
		}
		for _, l := range tx.DomainsOf(slug) {
			companies.RemoveDomainTx(tx, l)
			result.Domains++
		}
		for l := range model.PastDomainsByCompany.Equal(tx, slug).All() {
			model.PastDomains.Delete(tx.Draft, model.PastDomains.Key(l))
		}
		result.Unplaced, result.Users = tx.Vacate(slug, func(u *model.Account) bool { return outlasts(tx.View, u) })
		connections, err := provision.DeleteConnectionsOf(tx, slug)
		if err != nil {
			return err
		}
		result.Connections = len(connections)
		dropTraces(tx, slug, connections)
		tx.Audit(model.Event{Action: "company.delete", Company: slug, Detail: fmt.Sprintf("%s: %s, %s, %s",
			tx.CompanyName(slug), query.CountOf(result.Domains, "domain"), query.CountOf(result.Connections, "connection"), query.CountOf(result.Users, "user"))})
		model.Companies.Delete(tx.Draft, slug)
		return nil
	})
	return result, err
}

// checkDeletable refuses a company that is part of anyone's history.
func checkDeletable(v query.View, slug string, terms []model.Tenure) error {
	c, err := query.Find(v, model.Companies, "company", slug)
	switch {
	case err != nil:
		return err
	case c.MergedInto != "":
		return query.Fail(query.ErrConflict, "%s was merged into %s, and stays so that gateways can go on using its slug", slug, c.MergedInto)
	case c.Absorbed != nil:
		return query.Fail(query.ErrConflict, "%s has absorbed %s, whose slug gateways may use: make it former instead", slug, c.Absorbed[0])
	}
	users := map[string]bool{}
	for _, t := range terms {
		users[v.Survivor(t.User)] = true
	}
	for b := range query.Where(model.PastAddresses.All(v), func(b *model.PastAddress) bool { return b.Company == slug && b.WasInEffect() }) {
		users[b.User] = true
	}
	var known string
	for u := range query.Where(model.Accounts.All(v), func(u *model.Account) bool { return u.Company == slug }) {
		if u.Admission != model.Pending {
			users[u.UserID] = true
		} else if len(model.AccountsOf(v, u.UserID)) > 1 || v.PastOf(u.UserID) != nil && !outlasts(v, u) {
			known = u.UserID
		}
	}
	switch {
	case len(users) > 0:
		return query.Fail(query.ErrConflict, "%s has or had %s, and that history must stay: rename it, merge it into the company that was meant, or make it former",
			slug, query.CountOf(len(users), "member"))
	case known != "":
		return query.Fail(query.ErrConflict, "the user %s waits in %s and has a history elsewhere: transfer them first, or merge %[2]s into the company that was meant", known, slug)
	}
	return nil
}

// outlasts reports whether an account's source has nothing to do with its company, and so still asks for it without that.
func outlasts(v query.View, u *model.Account) bool {
	c := model.Connections.Get(v, u.Connection)
	return c != nil && query.IsShared(c) || u.SignedUp && !query.IsDeclined(u)
}

// dropTraces removes what waits or is remembered about a company and its deleted connections.
func dropTraces(tx *rules.Tx, slug string, connections []string) {
	isIts := func(company, connection string) bool {
		return company == slug || slices.Contains(connections, connection)
	}
	for a := range model.ApplicationsByCompany.Equal(tx, slug).All() {
		if a.State == model.Open { // whoever asked was promised an answer
			companies.CloseApplication(tx, a, model.Rejected, "")
		}
		model.Applications.Delete(tx.Draft, a.ID)
	}
	for a := range query.Where(model.Alerts.All(tx), func(a *model.Alert) bool { return isIts(a.Company, a.Connection) }) {
		tx.EndAlert(a, "alert.clear")
	}
	for r := range query.Where(model.Refusals.All(tx), func(r *model.Refusal) bool { return isIts(r.Company, r.Connection) }) {
		model.Refusals.Delete(tx.Draft, r.Key())
	}
	for p := range query.Where(model.Proofs.All(tx), func(p *model.Proof) bool { return p.Company == slug }) {
		model.Proofs.Delete(tx.Draft, model.DomainKey(p.Domain, slug))
	}
	for t := range query.Where(model.Tallies.All(tx), func(t *model.Tally) bool { return t.Company == slug }) {
		model.Tallies.Delete(tx.Draft, t.Key())
	}
	for d := range query.Where(model.Deliveries.All(tx), func(d *model.Delivery) bool { return d.Digest != nil && d.Digest.Company == slug }) {
		model.Deliveries.Delete(tx.Draft, d.ID)
	}
	for s := range query.Where(model.Seats.All(tx), func(s *model.Seat) bool { return s.Company == slug }) {
		model.Seats.Delete(tx.Draft, model.Seats.Key(s))
	}
	model.Briefings.Delete(tx.Draft, model.BriefingKey(slug))
	tx.DropLinks(func(l *model.Link) bool { return l.Company == slug }, func(pass *model.Visit) bool { return pass.Company == slug })
}
