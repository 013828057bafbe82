package companies

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Terms are what the association has agreed with a company. What is nil stays.
type Terms struct {
	Cap         *int             `json:"cap,omitempty" doc:"how many representatives it may have before signups are held; 0 is no limit"`
	MemberUntil *string          `json:"member_until,omitempty" null:"clears" doc:"the last day of its term, such as 2031-12-31; empty for no end"`
	Tier        *string          `json:"tier,omitempty" null:"clears" doc:"its class of membership, such as gold"`
	ExternalID  *string          `json:"external_id,omitempty" null:"clears" doc:"its id in the association's own books"`
	Policy      *policy.Override `json:"policy,omitempty" null:"clears" doc:"replaces its own policy; what that leaves out is as the association has it"`
}

// setTerms checks some terms, and gives them to a copy of a company.
func setTerms(tx *rules.Tx, c *model.Company, t Terms) (err error) {
	old := *c
	if query.Assign(&c.Cap, t.Cap); c.Cap < 0 {
		return query.InField("cap", query.Fail(query.ErrInvalid, "the cap can't be negative: 0 means none"))
	}
	if t.MemberUntil != nil {
		if c.MemberUntil = ""; strings.TrimSpace(*t.MemberUntil) != "" {
			if c.MemberUntil, err = query.TypedDay("member_until", *t.MemberUntil); err != nil {
				return err
			}
		}
	}
	query.Assign(&c.Tier, t.Tier)
	if c.Tier, err = CleanTier(c.Tier); err != nil {
		return query.InField("tier", err)
	}
	query.Assign(&c.ExternalID, t.ExternalID)
	if c.ExternalID, err = query.CleanLine("the external id", c.ExternalID); err != nil {
		return query.InField("external_id", err)
	}
	if other := model.CompanyByExternalID.Get(tx, model.Fold(c.ExternalID)); other != nil && other.Slug != c.Slug {
		if other.MergedInto == "" {
			return query.InField("external_id", query.Fail(query.ErrConflict, "the external id %q belongs to %s already", c.ExternalID, other.Slug))
		}
		merged := *other
		merged.ExternalID = ""
		model.Companies.Put(tx.Draft, &merged)
	}
	query.Assign(&c.Policy, t.Policy)
	if err := tx.Policy().With(c.Policy).Validate(); err != nil {
		return query.InField("policy", query.Fail(query.ErrInvalid, "%v", err))
	}
	audit := func(changed bool, action, format string, args ...any) {
		if changed {
			tx.Audit(model.Event{Action: action, Company: c.Slug, Detail: fmt.Sprintf(format, args...)})
		}
	}
	audit(c.Cap != old.Cap, "company.cap", "from %d to %d", old.Cap, c.Cap)
	audit(c.MemberUntil != old.MemberUntil, "company.term", "from %s to %s", cmp.Or(old.MemberUntil, "no end"), cmp.Or(c.MemberUntil, "no end"))
	audit(c.Tier != old.Tier, "company.tier", "from %q to %q", old.Tier, c.Tier)
	audit(c.ExternalID != old.ExternalID, "company.external_id", "from %q to %q", old.ExternalID, c.ExternalID)
	audit(!reflect.DeepEqual(c.Policy, old.Policy), "company.policy", "now %s", tx.Policy().Applied(c.Policy))
	return nil
}

// CleanTier trims a tier's name. It can have no separator, since committees list tiers.
func CleanTier(typed string) (string, error) {
	tier, err := query.CleanLine("the tier", typed)
	if strings.Contains(tier, ";") {
		return "", query.Fail(query.ErrInvalid, "the tier %q has a semicolon, and a company has one tier", tier)
	}
	return strings.Join(strings.Fields(tier), " "), err
}

// Tiers returns those that companies have, each once and in order.
func Tiers(v query.View) (tiers []string) {
	for c := range model.CompaniesByTier.Prefix(v, "").All() {
		tiers = append(tiers, c.Tier)
	}
	return slices.CompactFunc(tiers, func(a, b string) bool { return model.Fold(a) == model.Fold(b) })
}

// changeStatus is an admin's word, so a suspension is theirs from then on, though the company had lapsed.
func changeStatus(tx *rules.Tx, c *model.Company, to model.Status) error {
	if err := query.CheckOneOf("status", to, Statuses...); err != nil {
		return err
	}
	switch {
	case to == model.Applied:
		return query.Fail(query.ErrInvalid, "a company can't go back to applied: make it suspended or former")
	case to == model.Active && stageOf(tx.View, c, tx.Draft.Now) == model.TermOver:
		return query.InField("member_until", query.Fail(query.ErrConflict, "the term of %s ended on %s, and the grace is over: give it a later date, or none", c.Slug, c.MemberUntil))
	}
	for _, l := range tx.DomainsOf(c.Slug) {
		if err := CheckUniqueDomain(tx.View, l.Domain, c.Slug); query.OwnsDomains(to) && !query.OwnsDomains(c.Status) && err != nil {
			return err
		}
	}
	tx.Audit(model.Event{Action: "company.status", Company: c.Slug, Detail: fmt.Sprintf("from %s to %s", StatusWord(c), to)})
	c.Status, c.Lapsed = to, false
	return nil
}

// LapsedWord is what files and pages call a company that is suspended for its term alone.
const LapsedWord = "lapsed"

// StatusWord returns a company's status, or LapsedWord.
func StatusWord(c *model.Company) string {
	if c.Lapsed {
		return LapsedWord
	}
	return string(c.Status)
}
