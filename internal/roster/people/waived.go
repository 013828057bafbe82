package people

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// discloseWaived has the preview of an admin's edit say what would have held the user, had anyone else made it.
func discloseWaived(s *access.Session, before query.View, id string) {
	was, u := model.AccountOf(before, id), model.AccountOf(s.View, id)
	if s.Previewed == nil || !s.View.IsIn(u) || before.IsIn(was) && was.Address == u.Address && was.Company == u.Company && was.Kind == u.Kind {
		return
	}
	var reasons []policy.Reason
	f := before.Facts(u, u.Address)
	if f.Mismatch != "" && !f.Exempt {
		reasons = append(reasons, f.Mismatch)
	}
	if query.Exists(query.Where(before.Bars(u, u.Address), func(b model.PastAddress) bool { return b.User != id })) {
		reasons = append(reasons, policy.Barred)
	}
	if rules.IsFull(before, u) && (!before.IsIn(was) || was.Company != u.Company) {
		reasons = append(reasons, policy.OverCap)
	}
	for _, reason := range reasons {
		s.Disclose("%s This makes an exception, without a review.", rules.Explain(before, u, u.Address, reason))
	}
	if reasons == nil && was != nil && was.Admission == model.Pending {
		s.Disclose("This user was held or rejected, and never approved. This admits them without a review.")
	}
}
