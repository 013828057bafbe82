package policy

// Verdict is what becomes of an address.
type Verdict string

// The verdicts.
const (
	// Accept puts the address in effect.
	Accept Verdict = "accept"
	// Flag puts it in effect and asks an admin.
	Flag Verdict = "flag"
	// Hold asks an admin first.
	Hold Verdict = "hold"
	// Reject refuses the whole request.
	Reject Verdict = "reject"
)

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
	// Barred means that a suspended or rejected user has had the address, or gave it in this company, under any `+tag`. A suspended
	// user's name at another domain counts too, if that domain is the company's or nobody's, and so do the new user's other emails.
	// The bar outlives renames and deletion, and a new user who met it stays held with any other address. It spares whoever has had
	// the address in effect since.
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
	// rejected, deleted, transferred or made a nonmember. It also holds an existing user when a similar user is suspended, or leaves
	// their IdP. Only an admin or an IdP ends this hold.
	LeftBefore Reason = "left_before"
	// OtherPerson means that a deactivated account came back with another `externalId`, given name or `employeeNumber`, so it may be a
	// new hire's. Changes count while it is inactive and for 7 days after its return. A new surname or address alone doesn't count,
	// nor does the `externalId` when another IdP adopts the user.
	OtherPerson Reason = "other_person"
	// LeftSinceBackup means that a restored backup has the user as a member, and the directory shows that they have left since.
	LeftSinceBackup Reason = "left_since_backup"
)

// Outcome is a verdict with its reason.
type Outcome struct {
	Verdict Verdict `json:"verdict"`
	Reason  Reason  `json:"reason,omitempty"`
}

// Facts is what is known about one address for one user. The zero value is a
// free address in the user's own company's domains.
type Facts struct {
	// Mismatch is UnlistedDomain, NoAddress, OtherCompany, NoCompany, or empty for a match.
	Mismatch Reason
	// Exempt is set for a user who is not a representative, and so is never checked.
	Exempt bool
	// Taken is set when the address is in effect for another user.
	Taken bool
	// Barred is set when it is or was the address of a user whom an admin suspended or rejected.
	Barred bool
	// Ambiguous is set when the company was matched by a domain that several list.
	Ambiguous bool
	// Full is set when the company has as many representatives as its cap allows.
	Full bool
	// Doubt is HasIdP or LeftBefore for a signup by form that may be a leaver's, and otherwise empty.
	Doubt Reason
}

// Shows reports whether the facts still give ground for r. A reason that
// doesn't come from the address, such as Moderated, never lapses.
func (f Facts) Shows(r Reason) bool {
	switch r {
	case UnlistedDomain, NoAddress, OtherCompany, NoCompany:
		return f.Mismatch == r
	case AddressTaken:
		return f.Taken
	case Barred:
		return f.Barred
	case Ambiguous:
		return f.Ambiguous
	case HasIdP, LeftBefore:
		return f.Doubt == r
	default:
		return true
	}
}

// Judge gives the verdict on an address that is not in effect yet.
func (p Policy) Judge(m Moment, f Facts) Outcome {
	out := p.judgeDomain(m, f)
	switch {
	case out.Verdict == Reject:
		return out
	case f.Barred:
		return Outcome{Hold, Barred}
	case out.Reason == OtherCompany || out.Reason == NoCompany:
		return out
	case f.Taken:
		return Outcome{Hold, AddressTaken}
	case f.Doubt != "" && m == AtSignup:
		return Outcome{Hold, f.Doubt}
	case out.Verdict == Hold || m != AtSignup:
		return out
	case f.Full:
		return Outcome{Hold, OverCap}
	case p.ModerateSignups:
		return Outcome{Hold, Moderated}
	}
	return out
}

func (p Policy) judgeDomain(m Moment, f Facts) Outcome {
	checked := p.Level.Checks(m) && !f.Exempt
	switch {
	case f.Mismatch != "" && checked && p.OnMismatch == Reject:
		return Outcome{Reject, f.Mismatch}
	case f.Mismatch == OtherCompany || f.Mismatch == NoCompany:
		return Outcome{Hold, f.Mismatch}
	case f.Mismatch != "" && checked:
		return Outcome{p.OnMismatch, f.Mismatch}
	case f.Ambiguous:
		return Outcome{Flag, Ambiguous}
	}
	return Outcome{Verdict: Accept}
}

// Recheck gives the verdict on an address that is in effect already, after
// domains or policy changed. It evicts nobody, so it is Accept or Flag.
// The moment is AtSignup while the user's signup is still flagged, else AtChange.
func (p Policy) Recheck(m Moment, f Facts) Outcome {
	out := p.judgeDomain(m, f)
	if out.Verdict != Accept {
		out.Verdict = Flag
	}
	return out
}

// Permit gives the verdict on an association admin's own edit or approval.
// There is nobody further to ask, so it is Accept or Reject.
func (p Policy) Permit(f Facts) Outcome {
	switch {
	case f.Mismatch == NoCompany, f.Mismatch != "" && p.Level.Checks(AtAdmin) && !f.Exempt:
		return Outcome{Reject, f.Mismatch}
	case f.Taken:
		return Outcome{Reject, AddressTaken}
	}
	return Outcome{Verdict: Accept}
}
