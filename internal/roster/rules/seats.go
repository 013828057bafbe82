package rules

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Who sits on a committee is derived. These say for whom a draft may have changed that, each in order.

// SeatedSingly returns the users whose own account, seats or groups a draft changed.
func SeatedSingly(d *model.Draft) []string {
	if !model.HasCommittees(d) {
		return nil
	}
	ids := AffectedUsers(d)
	for before, after := range model.Seats.Changed(d) {
		ids = append(ids, query.Either(before, after).User)
	}
	if model.CommitteesByGroup.Prefix(d, "").Exceeds(0) {
		for before, after := range model.GroupMembers.Changed(d) {
			if u := model.Accounts.Get(d, query.Either(before, after).Account); u != nil {
				ids = append(ids, u.UserID)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// SeatedInBulk returns those whom it affects by a committee's sources, a group's name, or a company's tier or merger.
func SeatedInBulk(d *model.Draft) (ids []string) {
	if !model.HasCommittees(d) {
		return nil
	}
	base, v := query.View{Reader: d.Base}, query.View{Reader: d}
	for before, after := range model.Committees.Changed(d) {
		if before == nil || before.Closed != after.Closed {
			ids = append(ids, v.CandidatesFor(after)...)
		}
		if before != nil {
			ids = slices.Concat(ids, base.UsersFrom(lacking(before.Groups, after.Groups), lacking(before.Tiers, after.Tiers)),
				v.UsersFrom(lacking(after.Groups, before.Groups), lacking(after.Tiers, before.Tiers)))
		}
	}
	takesIn := func(v query.View, g *model.Group) bool {
		return g != nil && model.CommitteesByGroup.Equal(v, model.Fold(g.Label())).Exceeds(0)
	}
	for before, after := range model.Groups.Changed(d) {
		if before != nil && (after == nil || before.Label() != after.Label()) && (takesIn(base, before) || takesIn(v, after)) {
			for u := range base.UsersIn(before.ID) {
				ids = append(ids, u.UserID)
			}
		}
	}
	takesTier := func(c *model.Company) bool { return model.CommitteesByTier.Equal(d, model.Fold(c.Tier)).Exceeds(0) }
	for before, after := range model.Companies.Changed(d) {
		if before == nil || after == nil {
			continue
		}
		// A seat that someone had for an absorbed company is now for their own.
		retiered, absorbs := before.Tier != after.Tier && (takesTier(before) || takesTier(after)), len(before.Absorbed) != len(after.Absorbed)
		if retiered || absorbs {
			for u := range model.AccountsByCompany.Equal(d, after.Slug).All() {
				if retiered || model.SeatsByUser.Equal(d, u.UserID).Exceeds(0) {
					ids = append(ids, u.UserID)
				}
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// lacking returns those of some names that others lack.
func lacking(some, others []string) []string {
	return slices.DeleteFunc(slices.Clone(some), func(name string) bool { return slices.Contains(others, name) })
}
