package feed

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Schedule says who gets digests, and how often at most. One is sent only when there is news.
type Schedule struct {
	// Admins are by default the members of the kind administrator who belong to no company.
	Admins []policy.Address
	// An interval of 0 turns those digests off.
	AdminInterval, ContactInterval time.Duration
}

const (
	// gathering is how long news is gathered before a digest is sent.
	//
	// An IdP pushes people in bursts, and the nodes' clocks differ a little.
	gathering = 30 * time.Second
	// alertInterval is the least time between the admins' digests when there is a new alert.
	alertInterval = 5 * time.Minute
	// maxSummary is how many people, and how many alerts, a digest lists. It counts the rest.
	maxSummary = 100
)

// Waiter is someone whom a digest may mention: the subject of a review or of a refusal.
type Waiter struct {
	Since            time.Time
	Company          string
	Connection, User string
	Name, Email      string
	Address          policy.Address
	policy.Outcome
	// Rejected is set when an admin has decided against them.
	Rejected bool
}

// EveryoneWaiting yields the open reviews, the rejections that stand, and the refusals that would happen again.
func EveryoneWaiting(v query.View) iter.Seq[Waiter] {
	return func(yield func(Waiter) bool) {
		for _, state := range []model.ReviewState{model.Open, model.Rejected} {
			for r := range model.ReviewsByState.Equal(v, string(state)).All() {
				u := model.AccountOf(v, r.User)
				if u == nil || state == model.Rejected && (!u.Active || !query.DecidedBy(u, r.ID)) {
					continue
				}
				w := Waiter{r.Opened, v.Successor(r.Company), r.Connection, u.UserID, u.Profile.Name, r.Email, r.Address, r.Outcome, state == model.Rejected}
				if w.Rejected {
					w.Since = r.Closed
				}
				if !yield(w) {
					return
				}
			}
		}
		for r := range model.Refusals.All(v) {
			if !v.IsOutdated(r) && !hasLeftSince(v, r) && !yield(refused(r)) {
				return
			}
		}
	}
}

// ToSendAgain yields a company's people who were refused at a domain that is its own by now, and have not come in since.
func ToSendAgain(v query.View, company string) iter.Seq[Waiter] {
	isOurs := func(u *model.Account) bool { return u.Company == company && u.Active }
	return func(yield func(Waiter) bool) {
		for r := range model.Refusals.All(v) {
			if r.Company == company && v.IsOutdated(r) && !hasLeftSince(v, r) && !query.Exists(query.Where(v.AccountsAt(r.Address, ""), isOurs)) && !yield(refused(r)) {
				return
			}
		}
	}
}

func refused(r *model.Refusal) Waiter {
	return Waiter{r.First, r.Company, r.Connection, r.User, r.UserName, r.Email, r.Address, policy.Outcome{Verdict: policy.Reject, Reason: r.Reason}, false}
}

// hasLeftSince reports whether a user was deactivated after a change of theirs was refused, which then no longer matters.
func hasLeftSince(v query.View, r *model.Refusal) bool {
	u := model.AccountOf(v, r.User)
	return u != nil && !u.Active && u.Modified.After(r.Last)
}

// Audiences returns who is told of w: "" for the admins, and a company for its contacts.
func Audiences(v query.View, w Waiter) (told []string) {
	if !w.Rejected {
		told = append(told, "")
	}
	if w.Verdict == policy.Flag && !w.Rejected || !query.OwnsDomains(v.CompanyStatus(w.Company)) {
		return told
	}
	// A shared connection has only the domain to say whose a person is. Where that points elsewhere too, they may be another company's.
	if c := model.Connections.Get(v, w.Connection); c != nil && query.IsShared(c) {
		if query.ListedByOther(v.Owners(w.Address.Domain()), w.Company) {
			return told
		}
	}
	return append(told, w.Company)
}

// QueueDigests queues a digest for each recipient who has news and whose interval has passed.
func (o *Outbox) QueueDigests(ctx context.Context, s Schedule) error {
	until := o.roster.Now().UTC().Truncate(time.Millisecond).Add(-min(gathering, cmp.Or(s.AdminInterval, gathering), cmp.Or(s.ContactInterval, gathering)))
	state, err := o.roster.View(ctx)
	if err != nil {
		return err
	}
	intervals := audiencesWithNews(query.View{Reader: state}, s, until)
	for part := range slices.Chunk(slices.Sorted(maps.Keys(intervals)), access.PartSize) {
		err := o.roster.IfNeeded(ctx, func(tx *rules.Tx) error {
			for _, audience := range part {
				if interval := intervals[audience]; interval > 0 && until.Sub(briefedUntil(tx.View, audience)) >= interval {
					brief(tx, audience, recipients(tx.View, audience, s), until)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// audiencesWithNews returns those who have news up to a time, each with the interval that must lie between their digests.
func audiencesWithNews(v query.View, s Schedule, until time.Time) map[string]time.Duration {
	isNews := func(audience string, at time.Time) bool {
		return at.After(briefedUntil(v, audience)) && !at.After(until)
	}
	intervals := map[string]time.Duration{}
	for w := range EveryoneWaiting(v) {
		for _, audience := range Audiences(v, w) {
			if isNews(audience, w.Since) {
				intervals[audience] = s.ContactInterval
			}
		}
	}
	if _, news := intervals[""]; news {
		intervals[""] = s.AdminInterval
	}
	for a := range model.Alerts.All(v) {
		if isNews("", a.First) {
			intervals[""] = min(s.AdminInterval, alertInterval)
		}
	}
	return intervals
}

func briefedUntil(v query.View, audience string) time.Time {
	if b := model.Briefings.Get(v, model.BriefingKey(audience)); b != nil {
		return b.Until
	}
	return time.Time{}
}

// BriefNewContacts makes all who wait news again for a company that the draft gave a
// contact. Its last digest may have been dropped, because the recipient had left.
func BriefNewContacts(tx *rules.Tx) {
	for before, after := range model.Companies.Changed(tx.Draft) {
		isNew := func(c model.Contact) bool { return !query.HasContact(before.Contacts, c.Email) }
		if before != nil && after != nil && slices.ContainsFunc(after.Contacts, isNew) {
			model.Briefings.Delete(tx.Draft, model.BriefingKey(after.Slug))
		}
	}
}

// recipients leaves out the contacts who have left.
func recipients(v query.View, audience string, s Schedule) (to []policy.Address) {
	switch {
	case audience != "":
		for _, c := range v.PresentContacts(model.Companies.Get(v, audience)) {
			to = append(to, c.Email)
		}
	case s.Admins != nil:
		to = s.Admins
	default:
		for u := range model.Administrators.Prefix(v, "").All() {
			if u.Company == "" && u.Address != "" && v.IsMember(u) {
				to = append(to, u.Address)
			}
		}
	}
	return to
}

// brief queues an audience's digests. Each takes the place of one that still
// waits, so that an outage ends with one mail and not a pile.
func brief(tx *rules.Tx, audience string, recipients []policy.Address, until time.Time) {
	for _, to := range recipients {
		d := model.Delivery{Channel: model.ByMail, To: to, Digest: &model.Digest{Company: audience, Since: briefedUntil(tx.View, audience)}}
		for old := range model.DeliveriesByRecipient.Equal(tx, string(to)).All() {
			if old.Digest != nil && old.Digest.Company == audience {
				d.Digest, d.Attempts, d.Error = old.Digest, old.Attempts, old.Error
				model.Deliveries.Delete(tx.Draft, old.ID)
			}
		}
		enqueue(tx, d)
	}
	if recipients != nil {
		model.Briefings.Put(tx.Draft, &model.Briefing{Company: audience, Until: until})
	}
}
