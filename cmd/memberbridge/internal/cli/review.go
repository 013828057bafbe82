package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	noun("review", "Decide on held and flagged users. REVIEW is an id, or its user's address")
	define("review list", "List the open reviews, oldest first", func(c *command) action {
		var q api.ReviewQuery
		c.flags(&q)
		all := c.Flags().Bool("all", false, "closed ones too")
		c.MarkFlagsMutuallyExclusive("all", "state")
		list := lister(c, 0, "ID EMAIL COMPANY VERDICT REASON STATE", reviewRow)
		return func([]string) error {
			if !*all {
				q.State = cmp.Or(q.State, model.Open)
			}
			if err := c.resolveUser(&q.User); err != nil {
				return err
			}
			return list(get("reviews").where(&q))
		}
	})
	define("review show REVIEW", "Show a review, and why it was opened", func(c *command) action {
		return func(args []string) error {
			id, err := c.reviewID(args[0], "review", model.Open, model.Approved, model.Rejected, model.Settled)
			if err != nil {
				return err
			}
			return show(c, get("reviews", id), c.review)
		}
	})
	define("review approve REVIEW", "Put a review's address in effect", decide("approve"))
	define("review reject REVIEW", "Keep a review's address from being in effect", decide("reject", "company", "add_domain", "take_address"))
	define("review reopen REVIEW", "Withdraw a decision", func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			id, err := c.reviewID(args[0], "decided review", model.Approved, model.Rejected)
			if err != nil {
				return err
			}
			return show(c, post(nil, "reviews", id, "reopen"), c.review)
		}
	})
	explain("review approve", `
At the level admin, an address outside the domains needs --add-domain. A taken address needs
--take-address, and its former holder is then held. A user of no company needs --company, and a
released user who is moved by it leaves their old connection's groups, unless that serves the
new company too. Approving a barred address clears it for this user alone.

For other_person it says that this is the person who left. They get back all that they had, and
a contested address then gets a review of its own.`)
	explain("review reject", `
A rejected signup stays out, and the addresses that they gave are barred in that company, and
everywhere if only that company owns them. If the reason lapses, as when the domain is added,
they are held as barred. After a rejected change the user keeps or gets back their earlier
address, if they may still have it.

For other_person it says that this is somebody else. The newcomer becomes a new user, and is
judged as a signup. The IdP's SCIM id now reaches them, with the groups that it has added since
and any suspension made while the review was open. The leaver stays inactive, with their history
and reviews, and an IdP that creates them later is always asked about again. Neither answer to
other_person can be reopened. Until you answer, no edit admits the user, and the review settles
if the IdP restores the old details.`)
	explain("review reopen", `
What is in effect stays until the next decision. The review keeps the earlier decisions and
their notes.`)
}

func decide(verb string, without ...string) func(*command) action {
	return func(c *command) action {
		var in api.Decision
		c.flags(&in, without...)
		c.dryRun()
		return func(args []string) error {
			id, err := c.reviewID(args[0], "open review", model.Open)
			if err != nil {
				return err
			}
			return show(c, post(in, "reviews", id, verb), c.review)
		}
	}
}

// reviewID resolves an address to its user's latest review in one of some states.
func (c *command) reviewID(arg, what string, states ...model.ReviewState) (string, error) {
	if !isAddress(arg) {
		return arg, nil
	}
	users, err := c.usersAt(arg)
	if err != nil {
		return "", err
	}
	var found []api.Review
	for _, u := range users {
		reviews, err := pages[api.Review](c, get("reviews").where(&people.ReviewFilter{User: u.ID}), 0)
		if err != nil {
			return "", err
		}
		fit := slices.DeleteFunc(reviews.Items, func(r api.Review) bool { return !slices.Contains(states, r.State) })
		found = append(found, fit[max(len(fit)-1, 0):]...)
	}
	switch {
	case len(found) == 0:
		return "", fmt.Errorf(`%s has no %s; see "memberbridge review list --all --search %[1]s"`, arg, what)
	case len(found) > 1:
		return "", ambiguous(fmt.Sprintf("%s has %s", arg, count(len(found), what)), found, describeReview)
	}
	// The one who holds an address may be asking for another, which is not what was named.
	if r := found[0]; r.State == model.Open && !sameAddress(r.Email, arg) {
		return "", ambiguous(fmt.Sprintf("the review of the user at %s is about another address", arg), found, describeReview)
	}
	return found[0].ID, nil
}

func sameAddress(a, b string) bool {
	first, err := policy.ParseAddress(a)
	second, _ := policy.ParseAddress(b)
	return err == nil && first == second
}

func describeReview(r api.Review) string {
	return fmt.Sprintf("%s  %s, %s, connection %s", r.ID, r.Email, verdict(r.Verdict, r.Reason), cmp.Or(r.Connection, "none"))
}

func reviewRow(r api.Review) row { return row{r.ID, r.Email, r.Company, r.Verdict, r.Reason, r.State} }

func (c *command) review(r api.Review) {
	c.details("Review", r.ID, "State", r.State, "User", r.User, "Name", r.Name, "Email", r.Email, "Company", r.Company, "Connection", r.Connection,
		"Verdict", verdict(r.Verdict, r.Reason), "Why", r.Why, "Hint", hints(r.Hints), "Policy", r.Policy,
		"Opened", r.Opened, "Closed", r.Closed, "Closed by", r.ClosedBy, "Note", r.Note)
	for _, w := range r.Earlier {
		c.say("Earlier %s by %s at %s. %s", w.State, w.ClosedBy, text(w.Closed), w.Note)
	}
}
