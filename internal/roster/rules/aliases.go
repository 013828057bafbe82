package rules

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// A member who lists a suspended user's address beside their own may be that person. Or they have taken over the mailbox,
// so the names must agree too. An admin is asked once: at the suspension, or when the address is listed.

// isCalledAsSuspended reports whether an account has the name of the suspended colleague who last had an address.
func isCalledAsSuspended(v query.View, u *model.Account, a policy.Address) bool {
	last := v.LastToHave(a)
	if last.User == u.UserID || !v.IsSuspended(last.User) || !v.MayBeOne(u.Company, last.Company) {
		return false
	}
	theirs := model.Profile{Name: model.UserOf(v, last.User).LastName}
	if other := model.AccountOf(v, last.User); other != nil {
		theirs = other.Profile
	}
	return IsCalled(theirs, u, a) || len(givenNames(theirs)) == 0 && BearsName(a, model.Profile{GivenName: u.Profile.GivenName})
}

// listsSuspendedAnew is for an account that is not saved yet.
func listsSuspendedAnew(v query.View, u *model.Account) bool {
	stored := model.Accounts.Get(v, u.SCIMID)
	return stored != nil && slices.ContainsFunc(u.OtherAddresses(), func(a policy.Address) bool {
		return !slices.Contains(stored.OtherAddresses(), a) && !slices.Contains(stored.Addresses(), a) && isCalledAsSuspended(v, u, a)
	})
}

// holdWhoLists is for an address of a user who is being suspended. Those without an IdP are left to holdSecondRecords.
func (tx *Tx) holdWhoLists(a policy.Address) {
	for stored := range model.AccountsByMailbox.Equal(tx, string(model.Mailbox(a))).All() {
		if u := *stored; u.Connection != "" && !u.Spare && u.Admission != model.Pending && slices.Contains(u.OtherAddresses(), a) && isCalledAsSuspended(tx.View, &u, a) {
			ForgetDecision(&u, u.Wanted)
			Unadmit(&u)
			tx.AskAdmin(&u, barred)
			tx.SaveAccount(&u)
			tx.Wake(&u)
			tx.AuditUser("user.judge", &u, barred, "")
		}
	}
}
