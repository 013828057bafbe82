package api

import (
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/policy"
)

type dryRunQuery struct {
	DryRun bool        `json:"dry_run,omitempty" doc:"change nothing, and answer with who would be affected"`
	Seal   access.Seal `json:"seal,omitempty" doc:"that of a dry run: do exactly what it showed, or fail as stale"`
}

// DryRun is what a request would do.
type DryRun[T any] struct {
	DryRun  bool        `json:"dry_run"`
	Result  T           `json:"result" doc:"the answer that the request would get"`
	Effects []Effect    `json:"effects" doc:"each user whose standing would change"`
	Notes   []string    `json:"notes,omitempty" doc:"what else would follow, in words that may change"`
	Seal    access.Seal `json:"seal" doc:"stands for all this; the real request may carry it"`
}

// Effect is what a request would do to one user.
type Effect struct {
	User        string   `json:"user"`
	Name        string   `json:"name"`
	Email       string   `json:"email"`
	Before      Standing `json:"before"`
	After       Standing `json:"after"`
	ContinuesAs string   `json:"continues_as,omitempty" doc:"the member whom this user would be merged into, so that they lose no access"`
}

// Standing is what is in effect for a user.
type Standing struct {
	Member     bool           `json:"member"`
	Company    string         `json:"company,omitempty"`
	Address    policy.Address `json:"address,omitempty"`
	Unlisted   bool           `json:"unlisted,omitempty" doc:"a member whose address is outside their company's domains"`
	Verdict    policy.Verdict `json:"verdict,omitempty" doc:"that of the open review"`
	Reason     policy.Reason  `json:"reason,omitempty"`
	Committees []string       `json:"committees,omitempty" doc:"those that they sit on"`
	Chairs     []string       `json:"chairs,omitempty" doc:"those of them that they chair"`
}

func standingOf(s access.Standing) Standing {
	return Standing{s.Member, s.Company, s.Address, s.Unlisted, s.Review.Verdict, s.Review.Reason, s.Committees, s.Chairs}
}

func effectOf(e access.Effect) Effect {
	return Effect{e.User.UserID, e.User.Profile.Name, e.User.Email, standingOf(e.Before), standingOf(e.After), e.ContinuesAs}
}

// preview runs a handler with a session that commits nothing.
func preview[In, Out any](c *call, in In, handler func(*call, In) (Out, error)) (DryRun[Out], error) {
	var result Out
	p, err := c.Rehearse(func() (err error) {
		result, err = handler(c, in)
		return err
	})
	return DryRun[Out]{true, result, each(p.Effects, effectOf), p.Notes, p.Seal}, err
}

// sealed runs a handler only if it does what the dry run with the request's seal showed.
func sealed[In, Out any](c *call, in In, handler func(*call, In) (Out, error)) (result Out, err error) {
	_, err = c.Confirm(c.ctx, c.dry.Seal, func() (err error) {
		result, err = handler(c, in)
		return err
	})
	return result, err
}
