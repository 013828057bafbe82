package cli

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/model"
)

func init() {
	define("review approve-all [REVIEW...]", "Approve the reviews that are named, or that the flags select", func(c *command) action {
		var in api.BulkDecision
		c.flags(&in, "ids", "filter", "company")
		c.Flags().StringVar(&in.Company, "into", "", "place the users in this `company`")
		return decideAll(c, &in, "approve", "Approved")
	})
	define("review reject-all [REVIEW...]", "Reject the reviews that are named, or that the flags select", func(c *command) action {
		var in api.BulkDecision
		c.flags(&in, "ids", "filter", "company", "add_domain", "take_address")
		return decideAll(c, &in, "reject", "Rejected")
	})
	define("review undo REVIEW", "Take back a decision, and those made in the same step\nTheir users stand as before. It works for an hour.", func(c *command) action {
		c.dryRun()
		return func(args []string) error {
			id, err := c.reviewID(args[0], "decided review", model.Approved, model.Rejected)
			if err != nil {
				return err
			}
			d, err := showAndReturn(c, post(nil, "reviews", id, "undo"), func(d api.Decided) { c.say("Undid the decision on %s.", count(d.Count, "review")) })
			return cmp.Or(err, c.leftOut("review", d.Skipped))
		}
	})
}

func decideAll(c *command, in *api.BulkDecision, verb, done string) action {
	c.flags(&in.Filter, "user")
	c.dryRun()
	return func(args []string) error {
		for _, arg := range args {
			id, err := c.reviewID(arg, "open review", model.Open)
			if err != nil {
				return err
			}
			in.IDs = append(in.IDs, id)
		}
		d, err := showAndReturn(c, post(in, "reviews", verb), func(d api.Decided) { c.say("%s %s.", done, count(d.Count, "review")) })
		return cmp.Or(err, c.leftOut("review", d.Skipped))
	}
}
