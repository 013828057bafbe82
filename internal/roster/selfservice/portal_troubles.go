package selfservice

import (
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/policy"
)

// Trouble is someone of the company whose address is held, or was refused or rejected.
type Trouble struct {
	// User is empty for someone who was refused before they were a user.
	User, Name, Email string
	// Verdict is Hold or Reject.
	Verdict policy.Verdict
	feed.Advice
	Since time.Time
}

// Troubles lists them, newest first. Whoever was refused at a domain that has been accepted since is still out, and so is listed.
func (c *Portal) Troubles() (found []Trouble) {
	v, company := c.View, c.pass.Company
	add := func(w feed.Waiter) {
		if w.Company != company || !slices.Contains(feed.Audiences(v, w), company) || w.User != "" && !showsTo(v, company, model.AccountOf(v, w.User)) {
			return
		}
		t := Trouble{User: w.User, Name: w.Name, Email: w.Email, Verdict: w.Verdict, Advice: feed.AdviseContact(v, w), Since: w.Since}
		if w.Rejected {
			t.Verdict = policy.Reject
		}
		found = append(found, t)
	}
	for w := range feed.EveryoneWaiting(v) {
		add(w)
	}
	for w := range feed.ToSendAgain(v, company) {
		add(w)
	}
	slices.SortStableFunc(found, func(a, b Trouble) int { return b.Since.Compare(a.Since) })
	return found
}
