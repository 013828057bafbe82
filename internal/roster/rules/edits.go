package rules

import (
	"reflect"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Edit is what an association admin says along with their changes to an account.
type Edit struct {
	// GivesEmail is set if they named the address, even the one that the account wants already.
	GivesEmail bool
	// Take removes that address from whoever has it in effect.
	Take bool
	// Suspended is nil to leave it as it is.
	Suspended *bool
}

// SaveEdit saves a new account, or a copy of a stored one, as an admin has changed it.
// A new address, company or kind, or a reactivation, admits it or is refused.
func (tx *Tx) SaveEdit(u *model.Account, e Edit) error {
	stored, suspends := model.Accounts.Get(tx, u.SCIMID), query.Differing(e.Suspended, tx.IsSuspended(u.UserID))
	var out policy.Outcome
	switch moved := stored == nil || stored.Wanted != u.Wanted || stored.Company != u.Company || stored.Kind != u.Kind; {
	case !moved && !stored.Active && u.Active && MayBeAnother(tx.View, u):
		out = tx.Judge(u, ByCircumstance)
	case moved || !stored.Active && u.Active || e.Take && u.Address != u.Wanted:
		if err := tx.admitEdited(stored, u, e); err != nil {
			return err
		}
		out = query.Accepted
	case stored.Active && !u.Active:
		tx.Judge(u, ByCircumstance)
	case suspends == nil && reflect.DeepEqual(stored, u):
		return nil
	}
	if stored != nil && (!u.Active || u.Company != stored.Company || u.Kind == model.Nonmember) {
		tx.keepTwinWaiting(stored)
	}
	if stored == nil || stored.Active != u.Active {
		tx.Touch(u)
	}
	tx.SaveAccount(u)
	// The address that an inactive user was given is theirs, and comes back with them.
	if b := tx.Bearing(u, u.Wanted); out == query.Accepted && u.Wanted != u.Address && (stored != nil || tx.IsBarred(u, u.Wanted)) {
		b.From = tx.Draft.Instant
		tx.AddPast(b, model.EndPaused)
		tx.WakeAt(u.Wanted)
		tx.Wake(u)
	}
	action, detail := "user.update", DescribeEdit(stored, u)
	if suspends != nil {
		tx.Suspend(u, *suspends)
		detail = strings.TrimPrefix(detail+", "+SuspensionDetail(*suspends), ", ")
	}
	if stored == nil {
		action, detail = "user.create", ""
	}
	tx.AuditUser(ActivityAction(action, stored, u), u, out, detail)
	return nil
}

func (tx *Tx) admitEdited(stored, u *model.Account, e Edit) error {
	c := model.Connections.Get(tx, u.Connection)
	if u.Kind == model.Representative && u.Company == "" {
		u.Company = tx.PickOwner(tx.Owners(u.Wanted.Domain()), c)
	}
	if c != nil && !query.Serves(c, u.Company) {
		u.Connection, u.Asserted = "", nil
	}
	if u.Connection == "" && stored != nil && stored.Company != u.Company {
		tx.detach(u)
	}
	if !e.GivesEmail && !e.Take && stored != nil {
		if err := checkUncontested(tx.View, stored, u); err != nil {
			return query.WithRemedy(query.RemedyGiveEmail, err)
		}
	}
	if err := tx.admit(u, grant{address: u.Wanted, take: e.Take}); err != nil {
		return err
	}
	tx.CloseReview(u, model.Settled, "An admin edited the user.")
	return nil
}

// detach takes a user who moves to another company out of their former
// connection's groups, and out of the reach of its successor.
func (tx *Tx) detach(u *model.Account) {
	u.ReleasedBy = ""
	tx.Ungroup(u, func(*model.Group) bool { return true })
}

// checkUncontested refuses an edit that doesn't name the user's address, and
// would in passing put in effect one that only an admin's own word may.
func checkUncontested(v query.View, stored, u *model.Account) error {
	switch barred := v.IsBarred(u, u.Wanted); {
	case v.IsIn(stored) && u.Wanted == stored.Address && (u.Company == stored.Company || !barred):
		return nil
	case slices.Contains(v.Fallbacks(stored), u.Wanted) && !query.IsDeclined(stored) && !barred && !hasBecomeAnothers(v, stored, u.Wanted):
		return nil
	}
	// An inactive user has no review to decide or reopen.
	remedy, reopen := "Leave the user inactive", "Leave the user inactive"
	if stored.Active {
		remedy, reopen = "Decide its review first", "Reopen that review first"
	}
	if d := query.DecisionOn(stored, u.Wanted); d != nil && !d.Approved {
		if u.Wanted == "" {
			return query.Refuse(d.Reason, "An admin rejected this user's having no email, and this edit would admit them without one. %s", reopen)
		}
		if query.Exists(query.Where(v.Bars(u, u.Wanted), func(b model.PastAddress) bool { return b.User != u.UserID })) {
			reopen = Explain(v, u, u.Wanted, policy.Barred) + " " + reopen
		}
		return query.Refuse(d.Reason, "An admin rejected %s, and this edit would put it in effect. %s", u.Wanted, reopen)
	}
	reason, owners := v.Doubt(stored, u.Wanted), v.Owners(u.Wanted.Domain())
	switch {
	case v.IsBarred(u, u.Wanted), stored.Admission == model.Pending && v.IsBarred(stored, u.Wanted), v.HasDroppedBarred(stored):
		reason = policy.Barred
	case v.IsSecondRecord(stored), reason == policy.LeftBefore && (stored.Active || stored.Admission == model.Pending && v.PastOf(stored.UserID) == nil):
	case owners != nil && !query.ListedBy(owners, u.Company) && !query.ListedBy(owners, stored.Company):
		reason = policy.OtherCompany
	default:
		return nil
	}
	return query.Refuse(reason, "%s This edit would put the email in effect. %s", Explain(v, stored, u.Wanted, reason), remedy)
}

// hasBecomeAnothers reports whether an address that u had is another company's now, and no admin has approved that.
func hasBecomeAnothers(v query.View, u *model.Account, a policy.Address) bool {
	d := query.DecisionOn(u, a)
	return v.Facts(u, a).Mismatch == policy.OtherCompany && (d == nil || d.Reason != policy.OtherCompany)
}
