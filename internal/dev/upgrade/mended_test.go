package upgrade

import (
	"cmp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// mended says by which later rule an answer differs from an earlier release's, or returns "".
func (s simulation) mended(v query.View, question []string, was, is string) string {
	u := cmp.Or(model.AccountOf(v, question[1]), applicantAt(question[1]))
	a := policy.Address(question[len(question)-1])
	before := s.Answers["user "+u.UserID]
	moved := strings.HasPrefix(before, "held ") && v.StateOf(u) == query.UserHeld && v.MatchedByDomain(u) && !strings.Contains(before, "company="+u.Company+" ")
	switch q := question[0]; {
	case moved && (q == "user" || q == "barred"):
		return "a held user's company follows the owner of their domain"
	case q == "review" && strings.Contains(was, " hold:") && strings.Contains(is, " hold:") && strings.Fields(was)[2] == strings.Fields(is)[2]:
		return "a hold names its present, gravest reason"
	case q == "left" && is != "":
		return "a leaver is known by every address that they had, at any domain"
	case q == "contact":
		return mendedContact(v, question[1], a, is != "")
	case q == "barred" && is == "" && u.Address == a:
		return "nobody is barred from the address that they have"
	case (q == "barred" || q == "barred-in") && is != "":
		circle := v.CircleOf(u.Company, a)
		for b := range v.Bars(u, a) {
			switch {
			case u.Company == "" && circle.Has(b.Company):
				return "a user without a company meets the bars of the one that owns their domain"
			case b.Address.Domain() != a.Domain() && circle.Covers(b.Address):
				return "a bar at one of a company's domains covers the name at its others"
			}
		}
		withdrawn := query.Where(v.Bars(u, a), func(b model.PastAddress) bool { return !b.WasInEffect() && !b.Until.Equal(query.Lasting) })
		if !query.Exists(withdrawn) {
			return "a suspension bars every address that its user has or had"
		}
		if !query.Exists(query.Where(withdrawn, func(b model.PastAddress) bool {
			return !v.IsSuspended(b.User) || v.Successor(b.Company) != u.Company || b.Address.Domain() == a.Domain()
		})) {
			return "a suspension bars its user's name at the company's other domains, though they never got the address"
		}
	case (q == "rejected" || q == "overturned" || q == "reactivated") && was != "" && is != "":
		return mendedOutcome(v, u, q, was, is)
	}
	return ""
}

func mendedContact(v query.View, company string, a policy.Address, opens bool) string {
	if !opens && query.Exists(query.Where(v.Bearers(a), func(b model.PastAddress) bool { return v.CountsIn(company, b) && v.HasLeft(b.User, b.Company) })) {
		return "a leaver's earlier address opens no portal"
	}
	if !opens && query.Exists(query.Where(v.Bearers(a), func(b model.PastAddress) bool {
		return b.Ending == model.EndRejected && v.Successor(b.Company) == company
	})) {
		return "a rejected user opens no portal"
	}
	namesakeLeft := func(b *model.PastAddress) bool {
		return b.WasInEffect() && model.AtAnyDomain(b.Address) == model.AtAnyDomain(a) && v.Successor(b.Company) == company && v.HasLeft(b.User, b.Company)
	}
	if !opens && query.ListedBy(v.Owners(a.Domain()), company) && query.Exists(query.Where(model.PastAddresses.All(v), namesakeLeft)) {
		return "a leaver opens no portal at another of the company's domains"
	}
	for _, c := range model.Companies.Get(v, company).Contacts {
		earlier := func(b *model.PastAddress) bool {
			return b.Address != c.Email && (opens && c.Email == a || !opens && b.Address == a)
		}
		if c.User != "" && slices.ContainsFunc(v.PastOf(c.User), earlier) {
			return "a contact follows their user to a new address"
		}
	}
	return ""
}

// mendedOutcome is mended for where a user would stand after a rejection or a reactivation.
func mendedOutcome(v query.View, u *model.Account, question, was, is string) string {
	parse := func(answer string) (out bool, a policy.Address) {
		state, quoted, _ := strings.Cut(answer, " ")
		return state == "held" || state == "rejected", policy.Address(strings.Trim(quoted, `"`))
	}
	wasOut, had := parse(was)
	isOut, has := parse(is)
	remembered := slices.ContainsFunc(v.PastOf(u.UserID), func(b *model.PastAddress) bool {
		return b.Address == had && (b.Ending == model.EndPaused || b.Ending == model.EndDisplaced)
	})
	switch {
	case wasOut && isOut:
		return "a rejection lasts as long as its ground, and a hold follows it"
	case has == "" && had == "" && (isOut || was == is):
		return "whoever is left with no usable address is pending"
	case has == "" && (remembered || had == u.Wanted && v.Doubt(u, had) != ""):
		return "nobody goes back to an address that another has had since, or that policy would not accept"
	case question == "reactivated" && isOut && query.Exists(query.Where(v.Bars(u, had), func(b model.PastAddress) bool {
		return v.IsSuspended(b.User) && b.Address.Domain() != had.Domain()
	})):
		return "a suspension bars its user's older account at another of the company's domains"
	case question == "rejected" && has != "" && has == u.Address && has != v.ReviewOf(u).Address:
		return "rejecting a change leaves the address in effect, with its flag"
	case question == "reactivated" && had == "" && !wasOut && slices.Contains(v.Fallbacks(u), has):
		return "an address that gave way to an approved one is a fallback too"
	}
	return ""
}
