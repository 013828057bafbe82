package cli

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

// nothing is the answer to a request that has none.
type nothing struct{}

// leftOut returns an error that lists what a command on many passed over, if anything.
func (c *command) leftOut(what string, skipped []api.Skipped) error {
	if len(skipped) == 0 {
		return nil
	}
	did := "passed over"
	if c.dry {
		did = "would pass over"
	}
	return listed(did+" "+count(len(skipped), what), skipped, func(s api.Skipped) string {
		return s.ID + "  " + s.Email + "  " + c.advise(s.Why, s.Advice)
	})
}

func (r request) asDryRun() request {
	r.extra = url.Values{"dry_run": {"true"}}
	return r
}

func (r request) sealed(seal access.Seal) request {
	if seal != "" {
		r.extra = url.Values{"seal": {string(seal)}}
	}
	return r
}

func (c *command) preview(effects []api.Effect, notes []string) {
	for _, note := range notes {
		c.say("Note: %s", note)
	}
	c.effects(effects)
}

// offer says how to carry out a dry run.
func (c *command) offer(seal access.Seal) {
	c.note("To do exactly this, or nothing if things change: --seal %s", seal)
}

func (c *command) effects(effects []api.Effect) {
	if len(effects) == 0 {
		c.say("Dry run: nothing was changed. No user's standing would change.")
		return
	}
	lose, gain := 0, 0
	for _, e := range effects {
		if e.Before.Member && !e.After.Member && e.ContinuesAs == "" {
			lose++
		} else if !e.Before.Member && e.After.Member {
			gain++
		}
	}
	table(c, "USER EMAIL NOW AFTERWARDS", effects, effectRow)
	c.say("Dry run: nothing was changed. It would affect %s: %d would lose access, and %d would gain it.", count(len(effects), "user"), lose, gain)
}

func effectRow(e api.Effect) row {
	if e.ContinuesAs != "" {
		return row{e.User, e.Email, standing(e.Before, e.After), "member, merged into " + e.ContinuesAs}
	}
	return row{e.User, e.Email, standing(e.Before, e.After), standing(e.After, e.Before)}
}

// standing describes s by what sets it apart from other.
func standing(s, other api.Standing) string {
	words := []string{"no access"}
	if s.Member {
		words[0] = "member"
	}
	if s.Company != other.Company && s.Company != "" {
		words = append(words, "of "+s.Company)
	}
	if s.Address != other.Address && s.Member && other.Member {
		words = append(words, "as "+cmp.Or(string(s.Address), "no address"))
	}
	for _, slug := range s.Committees {
		switch chairs := slices.Contains(s.Chairs, slug); {
		case chairs && !slices.Contains(other.Chairs, slug):
			words = append(words, "chairs "+slug)
		case !slices.Contains(other.Committees, slug) || chairs != slices.Contains(other.Chairs, slug):
			words = append(words, "sits on "+slug)
		}
	}
	if s.Verdict != "" {
		words = append(words, verdict(s.Verdict, s.Reason))
	} else if s.Unlisted {
		words = append(words, "outside the company's domains")
	}
	return strings.Join(words, ", ")
}
