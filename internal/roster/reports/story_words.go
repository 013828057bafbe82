package reports

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// teller puts a user's history in sentences. Of lines at one instant, the cause comes before its effect.
type teller struct {
	v     query.View
	lines []Line
}

func (t *teller) say(at time.Time, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if rest, doubled := strings.CutSuffix(text, ".."); doubled { // after a name such as "Acme Inc."
		text = rest + "."
	}
	t.lines = append(t.lines, Line{at.Truncate(time.Millisecond), text})
}

func (t *teller) company(slug string) string { return cmp.Or(t.v.CompanyName(slug), slug) }

// forCompany continues a sentence about what someone did on a company's behalf, if any.
func (t *teller) forCompany(slug string) string {
	if slug == "" {
		return ""
	}
	return " for " + t.company(slug)
}

// actor starts a sentence with who did something.
func (t *teller) actor(actor string) string {
	switch kind, name, _ := strings.Cut(actor, ":"); kind + ":" {
	case "connection:":
		return "The identity provider " + name
	case "contact:":
		return "A contact of " + t.company(name)
	case model.ChairActor:
		if chair := t.v.Known(name); chair.Name != "" || chair.Email != "" {
			return "The chair " + chair.Label()
		}
		return "A chair"
	case model.UserActor, "form:":
		return "They"
	case model.SSOActor:
		return "The admin " + name
	case "token:":
		return "An admin, with the token " + strings.Trim(name, "()") + ","
	}
	return "The server"
}

// deeds continue a sentence that starts with the actor.
var deeds = map[string]string{
	"user.create": "added them", "user.return": "added them again", "user.adopt": "took them over", "user.deactivate": "deactivated them",
	"user.reactivate": "reactivated them", "user.delete": "deleted them", "user.merge": "merged their record", "user.release": "retired their identity provider",
	"user.lose_address": "gave their email to another user", "review.approve": "approved them", "review.reject": "rejected their email",
	"review.reopen": "withdrew that decision", "ldap.adopt": "took over their entry in the directory",
}

func (t *teller) event(e Event) {
	deed := deeds[e.Action]
	slug, role, _ := strings.Cut(e.Detail, ": ")
	if c := model.Committees.Get(t.v, slug); c != nil {
		deed = cmp.Or(map[string]string{
			"committee.seat": "gave them a seat on " + c.Name + " " + role, "committee.unseat": "ended their seat on " + c.Name, "committee.approve": "agreed to their seat on " + c.Name,
		}[e.Action], deed)
	}
	switch {
	case e.Action == "user.create" && e.Actor == "form":
		deed = "signed up"
	case e.Action == "user.merge" && strings.HasPrefix(e.Detail, "company changed"):
		deed = "merged their company into " + t.company(e.Company)
	case strings.HasSuffix(e.Detail, rules.SuspensionDetail(true)):
		deed = "suspended them"
	case strings.HasSuffix(e.Detail, rules.SuspensionDetail(false)):
		deed = "lifted their suspension"
	}
	if deed != "" {
		t.say(e.At, "%s %s.", t.actor(e.Actor), deed)
	}
	if e.Verdict == policy.Hold || e.Verdict == policy.Flag {
		t.say(e.At, "Their email was %s for review (%s).", map[policy.Verdict]string{policy.Hold: "held", policy.Flag: "flagged"}[e.Verdict], strings.ReplaceAll(string(e.Reason), "_", " "))
	}
}

// companies tells what became of a company at the moments when that began or ended a tenure.
func (t *teller) companies(ctx context.Context, s *access.Session, tenures []model.Tenure) error {
	moments := map[string][]time.Time{}
	for _, tenure := range tenures {
		moments[tenure.Company] = append(moments[tenure.Company], tenure.Began, tenure.Ended)
	}
	delete(moments, "")
	for _, slug := range slices.Sorted(maps.Keys(moments)) {
		events, err := s.Roster.Store.Events(ctx, model.EventQuery{Company: slug, Action: "company", Since: moments[slug][0].Add(-time.Minute), Limit: storyEvents})
		if err != nil {
			return query.Unavailable(err)
		}
		for _, e := range events {
			// The users of a large company follow it within moments.
			if !slices.ContainsFunc(moments[slug], func(at time.Time) bool { return !at.Before(e.At) && at.Sub(e.At) < time.Minute }) {
				continue
			}
			switch e.Action {
			case "company.lapse":
				t.say(e.At, "%s was suspended, as %s.", t.company(slug), e.Detail)
			case "company.renew":
				t.say(e.At, "%s renewed its membership.", t.company(slug))
			case "company.status":
				t.say(e.At, "%s changed the status of %s %s.", t.actor(e.Actor), t.company(slug), e.Detail)
			}
		}
	}
	return nil
}

func (t *teller) tenures(all []model.Tenure) {
	for i, tenure := range all {
		goesOn := func(at time.Time) func(model.Tenure) bool {
			return func(other model.Tenure) bool { return !other.Began.After(at) && lastsPast(other, at) }
		}
		switch {
		case i == 0:
			t.say(tenure.Began, "They became a member%s.", t.forCompany(tenure.Company))
		case !slices.ContainsFunc(all[:i], goesOn(tenure.Began)):
			t.say(tenure.Began, "They became a member again%s.", t.forCompany(tenure.Company))
		case tenure.Company != all[i-1].Company:
			t.say(tenure.Began, "They went on as a member%s.", cmp.Or(t.forCompany(tenure.Company), " for no company"))
		}
		outlasts := func(other model.Tenure) bool { return other.Ended.IsZero() || other.Ended.After(tenure.Ended) }
		if !tenure.Ended.IsZero() && !slices.ContainsFunc(all[i+1:], goesOn(tenure.Ended)) && !slices.ContainsFunc(all[:i], outlasts) {
			t.say(tenure.Ended, "They stopped being a member.")
		}
	}
}

func (t *teller) addresses(user string) {
	history := slices.DeleteFunc(t.v.HistoryOf(user), func(b model.PastAddress) bool { return !b.WasInEffect() })
	slices.SortStableFunc(history, func(a, b model.PastAddress) int { return a.From.Compare(b.From) })
	for i, b := range history {
		if i == 0 {
			t.say(b.From, "Their email was %s.", b.Address)
		} else if b.Address != history[i-1].Address {
			t.say(b.From, "Their email changed to %s.", b.Address)
		}
	}
}

func (t *teller) sittings(user string) {
	for _, id := range t.v.IdsOf(user) {
		for s := range model.SittingsByUser.Equal(t.v, id).All() {
			name, verb, how := model.Committees.Get(t.v, s.Committee).Name, "sit on", ""
			if s.Role == model.AsChair {
				verb = "chair"
			}
			if strings.HasPrefix(s.By, query.ByGroup) || strings.HasPrefix(s.By, query.ByTier) {
				how = ", by the " + strings.Replace(s.By, ":", " ", 1)
			}
			if t.say(s.From, "They began to %s %s%s%s.", verb, name, t.forCompany(s.Company), how); !s.Until.IsZero() {
				t.say(s.Until, "They ceased to %s %s%s.", verb, name, t.forCompany(s.Company))
			}
		}
	}
}
