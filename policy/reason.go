package policy

import "slices"

// A new reason needs a constant and a row of traits here, a field of Facts that query.View.Facts gathers, and a case in
// Policy.Judge, and in Policy.Permit if it is to stop admins too. A hold lasts, and a rejection stands, while its shownBy is true.
// If an approval is to answer it for good, Facts.Approved waives it. Tests then name each place that lacks its words.
// One that a form may tell a stranger goes in selfservice.forecast too. If an admin's own edit waives it, people.discloseWaived
// must say so, and rules/admit.go record the decision. Name a grave or lasting one in the help for approving in bulk, of
// the command and of the route.

// Reason is the ground for a verdict other than Accept.
type Reason string

// The reasons. Later releases may add more.
const (
	// UnlistedDomain means that the address is in no company's domains. `on_mismatch` decides, where the level checks.
	UnlistedDomain Reason = "unlisted_domain"
	// NoAddress means that the user has no address, or an invalid one. `on_mismatch` decides, where the level checks.
	NoAddress Reason = "no_address"
	// OtherCompany means that another company owns the address.
	OtherCompany Reason = "other_company"
	// NoCompany means that no company could be matched by the domain. An approval has to name one.
	NoCompany Reason = "no_company"
	// AddressTaken means that another user has the address. For a user whom no IdP manages, it is enough that another user has or had
	// a similar one. If the two are one person, merge them.
	AddressTaken Reason = "address_taken"
	// Barred means that a suspended or rejected user has had the address, or gave it in this company, under any `+tag`. Their
	// name at another of the company's domains counts too, and so do the new user's other emails, but for one that a member lists too. For a suspended user so does a domain that is nobody's.
	// The bar outlives renames and deletion, and a new user who met it stays held with any other address, or without the email that met it.
	// It spares whoever has had the address in effect since, at another domain too. It also holds an IdP's user who may be a suspended colleague.
	Barred Reason = "barred"
	// Moderated means that `moderate_signups` is on, so an admin sees every signup.
	Moderated Reason = "moderated"
	// Ambiguous means that several companies list the domain, and the oldest active one was picked. This flags the user, and doesn't
	// hold them.
	Ambiguous Reason = "ambiguous"
	// OverCap means that the company has as many admitted, active and unsuspended representatives as its cap allows. When a place
	// comes free, whoever has waited longest gets it. An admin can approve past the cap, and it doesn't stop a member who is
	// reactivated.
	OverCap Reason = "over_cap"
	// HasIdP means that someone used the signup form although their company has an IdP. They wait until an admin approves, or the IdP
	// sends that address. A shared connection counts for the companies on its list, and for those whose users it has sent.
	HasIdP Reason = "has_idp"
	// LeftBefore means that no IdP manages the user, and their address is similar to that of someone who was deactivated, suspended,
	// rejected, deleted, transferred, made a nonmember or held for that. It also holds an existing user when a similar user is suspended, or leaves
	// their IdP, and one who asks to return to a company that they were moved out of. Only an admin or an IdP ends this hold, and after a suspension only an admin.
	LeftBefore Reason = "left_before"
	// OtherPerson means that a deactivated account came back with another `externalId`, given name or `employeeNumber`, so it may be a
	// new hire's. Changes count while it is inactive and for 7 days after its return. A new surname or address alone doesn't count,
	// nor does the `externalId` when another IdP adopts the user. Adopting a user who was in, and is held or rejected now,
	// counts as a return too.
	OtherPerson Reason = "other_person"
	// LeftSinceBackup means that a restored backup has the user as active, and the directory shows that they have left since.
	LeftSinceBackup Reason = "left_since_backup"
)

// traits is how a reason is treated once it is a review's.
type traits struct {
	reason Reason
	// gravity ranks holds: an open one gives way only to a graver. It is 0 if nothing speaks against the address.
	gravity int
	// shownBy is nil for a reason that doesn't come from the address, which never lapses.
	shownBy func(Facts) bool
	// grave keeps a review from being approved unread while the facts show the reason, and lasting even when they don't.
	grave, lasting bool
}

func mismatch(r Reason) func(Facts) bool { return func(f Facts) bool { return f.Mismatch == r } }
func doubt(r Reason) func(Facts) bool    { return func(f Facts) bool { return f.Doubt == r } }

var reasons = []traits{
	{reason: Barred, gravity: 6, shownBy: func(f Facts) bool { return f.Barred }, grave: true, lasting: true},
	{reason: OtherCompany, gravity: 5, shownBy: mismatch(OtherCompany), grave: true},
	{reason: NoCompany, gravity: 5, shownBy: mismatch(NoCompany)},
	{reason: AddressTaken, gravity: 4, shownBy: func(f Facts) bool { return f.Taken }},
	{reason: LeftBefore, gravity: 3, shownBy: doubt(LeftBefore), grave: true},
	{reason: HasIdP, gravity: 2, shownBy: doubt(HasIdP), grave: true},
	{reason: UnlistedDomain, gravity: 1, shownBy: mismatch(UnlistedDomain)},
	{reason: NoAddress, gravity: 1, shownBy: mismatch(NoAddress)},
	{reason: Ambiguous, shownBy: func(f Facts) bool { return f.Ambiguous }},
	{reason: OverCap},
	{reason: Moderated},
	{reason: OtherPerson, lasting: true},
	{reason: LeftSinceBackup, lasting: true},
}

func (r Reason) traits() traits {
	if i := slices.IndexFunc(reasons, func(t traits) bool { return t.reason == r }); i >= 0 {
		return reasons[i]
	}
	return traits{}
}

// Reasons returns all of them, gravest first.
func Reasons() (all []Reason) {
	for _, t := range reasons {
		all = append(all, t.reason)
	}
	return all
}

// Outweighs reports whether a hold for r takes the place of one for another reason.
func (r Reason) Outweighs(other Reason) bool { return r.traits().gravity > other.traits().gravity }

// IsGrave reports whether facts that show r keep a review from being approved along with others.
func (r Reason) IsGrave() bool { return r.traits().grave }

// IsLasting reports whether a review for r is never approved along with others, whatever the facts are by then.
func (r Reason) IsLasting() bool { return r.traits().lasting }

// Shows reports whether the facts still give ground for r.
func (f Facts) Shows(r Reason) bool {
	shownBy := r.traits().shownBy
	return shownBy == nil || shownBy(f)
}

// Grounds returns the reasons that the facts give, gravest first.
func (f Facts) Grounds() (grounds []Reason) {
	for _, t := range reasons {
		if t.shownBy != nil && t.shownBy(f) {
			grounds = append(grounds, t.reason)
		}
	}
	return grounds
}
