package feed

import (
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Summary is the content of a digest. For a company's contacts it has nothing of another company.
type Summary struct {
	// Company is nil for the admins, and Domains are its own.
	Company *model.Company
	Domains []policy.Domain
	// Alerts and People have the newest, first.
	Alerts []*model.Alert
	People []SummaryLine
	// These count all, listed or not.
	OpenAlerts, Held, Flagged, Refused int
}

// SummaryLine is one person in a digest. Name and Email are as an IdP sent them, and Company is its name.
type SummaryLine struct {
	Name, Email, Company string
	// Verdict is Reject for one whom policy refused or an admin rejected.
	Verdict policy.Verdict
	Advice
	// New is set if the recipient's last digest came before this.
	New bool
}

// summarizer sorts those who wait by audience once, for all the digests of one state.
type summarizer struct{ byAudience map[string][]Waiter }

// of returns nil if the news has been dealt with, or the recipient is no longer the company's contact.
func (z *summarizer) of(v query.View, d *model.Digest, to policy.Address) *Summary {
	if d.Company != "" && !v.IsContact(d.Company, to) {
		return nil
	}
	if z.byAudience == nil {
		z.byAudience = map[string][]Waiter{}
		for _, w := range slices.SortedStableFunc(EveryoneWaiting(v), func(a, b Waiter) int { return b.Since.Compare(a.Since) }) {
			for _, audience := range Audiences(v, w) {
				z.byAudience[audience] = append(z.byAudience[audience], w)
			}
		}
	}
	audience, since := d.Company, d.Since
	s := &Summary{Company: model.Companies.Get(v, audience)}
	if audience == "" {
		s.Alerts = slices.Collect(model.Alerts.All(v))
		slices.Reverse(s.Alerts)
		s.OpenAlerts, s.Alerts = len(s.Alerts), s.Alerts[:min(len(s.Alerts), maxSummary)]
	}
	for _, l := range v.DomainsOf(audience) {
		s.Domains = append(s.Domains, l.Domain)
	}
	for _, w := range z.byAudience[audience] {
		if !w.Rejected || w.Since.After(since) { // a decision is told once
			s.add(v, w, since)
		}
	}
	if (s.People == nil || !s.People[0].New) && (s.Alerts == nil || !s.Alerts[0].First.After(since)) {
		return nil
	}
	return s
}

func (s *Summary) add(v query.View, w Waiter, since time.Time) {
	line := SummaryLine{Name: w.Name, Email: w.Email, Company: v.CompanyName(w.Company), Verdict: w.Verdict, New: w.Since.After(since)}
	switch {
	case w.Rejected || w.Verdict == policy.Reject:
		s.Refused, line.Verdict = s.Refused+1, policy.Reject
	case w.Verdict == policy.Hold:
		s.Held++
	default:
		s.Flagged++
	}
	if len(s.People) == maxSummary {
		return
	}
	advise := AdviseContact
	if s.Company == nil {
		advise = adviseAdmin
	}
	line.Advice = advise(v, w)
	s.People = append(s.People, line)
}
