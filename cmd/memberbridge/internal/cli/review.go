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
