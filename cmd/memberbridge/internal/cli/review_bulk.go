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
	explain("review approve-all", `
It lists what it passed over. It approves barred, other_company, has_idp, left_before and
left_since_backup, and address_taken for a user whom no IdP manages, only if you name the review
or select by that reason. It decides other_person only if you select by that reason.`)
	explain("review undo", `
Mail that was sent stays sent. It doesn't work for an approval that added a domain, took an
address or moved a released user, nor for other_person and left_since_backup.`)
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
