package rules

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// grant is an association admin's word that a user shall have an address.
type grant struct {
	address policy.Address
	// take removes the address from whoever has it in effect.
	take bool
	// review is the one that is being approved, if any.
	review string
}

// admit carries out a grant, or refuses it. The caller closes u's review and saves u.
func (tx *Tx) admit(u *model.Account, g grant) error {
	dormant := tx.IsDormant(u)
	if !dormant && g.review == "" && MayBeAnother(tx.View, u) {
		return query.Refuse(policy.OtherPerson, "The IdP gave this user's account to what may be another person. Say in their review whether it is. If they are inactive, making them active, with no other change, opens it.")
	}
	if !dormant && g.review == "" && model.UserOf(tx, u.UserID).LeftSinceBackup {
		return query.Refuse(policy.LeftSinceBackup, "%s Decide their review first.", Explain(tx.View, u, g.address, policy.LeftSinceBackup))
	}
	f := tx.Facts(u, g.address)
	contested := f.Taken && !dormant
	f.Taken = contested && !g.take
	if out := tx.PolicyFor(u.Company).Permit(f); out.Verdict == policy.Reject {
		return RefuseGrant(tx.View, u, g.address, out.Reason)
	}
	if contested {
		tx.strip(model.AccountByAddress.Get(tx, string(g.address)))
	}
	ForgetDecision(u, g.address)
	if f.Mismatch != "" || g.review != "" {
		RecordDecision(u, model.Decision{Address: g.address, Company: u.Company, Approved: true, Reason: f.Mismatch, Review: g.review})
	}
	u.Admission, u.Address = model.Admitted, g.address
	if dormant {
		u.Address = ""
	}
	return nil
}

// strip takes away the address that an account has in effect, and with it the admission. It is judged
// again once the address has its new holder, which opens a review.
func (tx *Tx) strip(holder *model.Account) {
	u := *holder
	ForgetDecision(&u, u.Address)
	Unadmit(&u)
	tx.CloseReview(&u, model.Settled, "An admin gave the email to another user.")
	tx.SaveAccount(&u)
	tx.Wake(&u)
	tx.AuditUser("user.lose_address", &u, policy.Outcome{}, "an admin gave it to another user")
}
