package companies

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// The kinds of alert about a domain, which each names.
const (
	// AlertNewDomain is raised when `cluster_size` addresses of one company, or of none, move to a domain that it doesn't list within
	// 30 days, or are refused, held or flagged there. That holds at every level. Public mail providers don't count. It ends when the
	// company gets the domain or leaves. It also ends once each user there has moved on, left or been decided, and no refusal remains.
	//
	// Its Company is empty if none could be matched.
	AlertNewDomain model.AlertKind = "new_domain"
	// AlertBounces is raised when mail to `cluster_size` addresses at one domain has bounced within 30 days. It ends when the domain
	// is renamed.
	AlertBounces model.AlertKind = "bounces"
)

// tallyWindow is how long an address counts toward an alert.
const tallyWindow = 30 * 24 * time.Hour

// WatchDomain notes that u moved to, or was refused, held or flagged at, their asserted address.
// Enough of that at one domain outside the company's is the sign of a rebrand.
func WatchDomain(tx *rules.Tx, u *model.Account) {
	d := u.Wanted.Domain()
	owners := tx.Owners(d)
	if d == "" || u.Kind != model.Representative || query.ListedBy(owners, u.Company) || d.Shared() {
		return
	}
	var message string
	switch {
	case u.Company == "" && owners != nil:
		return // the connection's limit is at work, as an admin set it
	case u.Company == "":
		message = fmt.Sprintf("Several users came with emails at %s, which no company accepts. If it is a member's new domain, add it to that company.", d.Display())
	case owners != nil:
		message = fmt.Sprintf("Several users of %s now have emails at %s, which belongs to %s. If the two have merged, merge them here too.", tx.CompanyName(u.Company), d.Display(), model.BeforeStop(rules.CompaniesOf(tx.View, owners)))
	default:
		message = fmt.Sprintf("Several users of %s now have emails at %s, which it doesn't list. If the company has a new domain, adding it settles them all.", tx.CompanyName(u.Company), d.Display())
	}
	tally(tx, model.Tally{Kind: AlertNewDomain, Company: u.Company, Domain: d}, u.Wanted, model.AccountOf(tx, u.UserID), message)
}

// ReportBounce notes that mail to an address bounced. Enough addresses at one domain
// raise an alert. It evicts nobody, and ignores an address that is nothing to the association.
func ReportBounce(ctx context.Context, s *access.Session, email string) error {
	if err := s.Require(access.ReportBounces); err != nil {
		return err
	}
	a, err := query.TypedAddress(email)
	if err != nil {
		return err
	}
	return s.Commit(ctx, false, func(tx *rules.Tx) error {
		t := model.Tally{Kind: AlertBounces, Company: tx.PickOwner(tx.Owners(a.Domain()), nil), Domain: a.Domain()}
		if holder := model.AccountByAddress.Get(tx, string(a)); holder != nil || t.Company != "" {
			tally(tx, t, a, holder, fmt.Sprintf("Mail to several emails at %s has bounced. The domain may have changed or lapsed: ask the company. Nobody has lost access.", t.Domain.Display()))
		}
		return nil
	})
}

// maxTallies and maxDomainAlerts are how many unlisted domains of one company are watched for a rebrand, and how many of them can
// have an alert.
//
// An IdP can send any number. Users of no company count as one company.
const maxTallies, maxDomainAlerts = 500, 100

// tally counts an address, whose user may be nil, and raises the alert once there are enough.
// After the alert is dismissed, it takes as many again.
func tally(tx *rules.Tx, t model.Tally, a policy.Address, u *model.Account, message string) {
	mark := model.Mark{Address: model.AddressDigest(a), At: tx.Draft.Now}
	if u != nil {
		mark.User = u.UserID
	}
	if stored := model.Tallies.Get(tx, t.Key()); stored != nil {
		t.Marks = slices.Collect(query.Where(slices.Values(stored.Marks), func(m model.Mark) bool { return m.Address != mark.Address && IsRecent(m, tx.Draft.Now) }))
	}
	t.Marks = append(t.Marks, mark)
	open := model.AlertByTopic.Get(tx, t.Key())
	switch topics := model.AlertTopic(t.Kind, t.Company+"/"); {
	case open == nil && model.DomainAlerts.Of(tx, topics) >= maxDomainAlerts:
		return
	case open == nil && len(t.Marks) < tx.Settings().ClusterSize:
		if all := model.Tallies.Prefix(tx, topics); model.Tallies.Get(tx, t.Key()) == nil && all.Exceeds(maxTallies-1) {
			model.Tallies.Delete(tx.Draft, query.First(all.All()).Key())
		}
		model.Tallies.Put(tx.Draft, &t)
		return
	case open != nil && (u == nil || slices.Contains(open.Users, u.UserID) || len(open.Users) == query.MaxAlertUsers && open.Partial):
		return
	}
	alert := model.Alert{Kind: t.Kind, Subject: t.Subject(), Company: t.Company, Domain: t.Domain, Message: message, Count: len(t.Marks)}
	for _, m := range t.Marks {
		if m.User != "" {
			alert.Users = append(alert.Users, m.User)
		}
	}
	tx.RaiseAlert(alert)
	model.Tallies.Delete(tx.Draft, t.Key())
}

// IsRecent reports whether a mark still counts toward an alert.
func IsRecent(m model.Mark, now time.Time) bool { return now.Sub(m.At) < tallyWindow }

// KeepMarks thins out a tally, and deletes it if nothing is left.
func KeepMarks(tx *rules.Tx, stored *model.Tally, keep func(model.Mark) bool) {
	t := *stored
	if t.Marks = slices.Collect(query.Where(slices.Values(stored.Marks), keep)); t.Marks == nil {
		model.Tallies.Delete(tx.Draft, t.Key())
	} else {
		model.Tallies.Put(tx.Draft, &t)
	}
}

// settleNewDomain ends the alerts and tallies that a listing explains.
func settleNewDomain(tx *rules.Tx, l *model.AcceptedDomain) {
	if !query.OwnsDomains(tx.CompanyStatus(l.Company)) {
		return
	}
	explains := func(kind model.AlertKind, company string, d policy.Domain) bool {
		return kind == AlertNewDomain && query.Matches(company, l.Company) && l.Covers(d)
	}
	for t := range model.TalliesByPath.Prefix(tx, model.DomainPath(l.Domain)).All() {
		if explains(t.Kind, t.Company, t.Domain) {
			model.Tallies.Delete(tx.Draft, t.Key())
		}
	}
	for a := range model.AlertsByPath.Prefix(tx, model.DomainPath(l.Domain)).All() {
		if explains(a.Kind, a.Company, a.Domain) {
			tx.EndAlert(a, "alert.clear")
		}
	}
}
