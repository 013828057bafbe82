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

// Approved returns the facts without what an admin's approval waives whenever the address is judged again.
func (f Facts) Approved() Facts {
	f.Mismatch, f.Ambiguous = "", false
	return f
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
