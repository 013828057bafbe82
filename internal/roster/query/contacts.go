package query

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// ContactAt returns the contact with an address, or nil. The company may be nil.
func ContactAt(c *model.Company, a policy.Address) *model.Contact {
	if c != nil {
		if i := slices.IndexFunc(c.Contacts, func(c model.Contact) bool { return c.Email == a }); i >= 0 {
			return &c.Contacts[i]
		}
	}
	return nil
}

// IsContact reports whether an address opens a company's portal, and gets its mail.
func (v View) IsContact(company string, a policy.Address) bool {
	c := model.Companies.Get(v, company)
	return SpeaksFor(c, a) && !v.ContactLeft(company, *ContactAt(c, a))
}

// PresentContacts returns those of a company's contacts for whom IsContact holds. The company may be nil.
func (v View) PresentContacts(c *model.Company) []model.Contact {
	if c == nil || !OwnsDomains(c.Status) {
		return nil
	}
	return slices.Collect(Where(slices.Values(c.Contacts), func(contact model.Contact) bool { return !v.ContactLeft(c.Slug, contact) }))
}

// ContactLeft reports whether a contact no longer speaks for a company.
func (v View) ContactLeft(company string, c model.Contact) bool {
	return v.DepartureOf(company, c).User != "" || c.User != "" && v.ContactAddress(company, c) == ""
}

// DepartureOf returns what has ended a contact for as long as it is not undone, or the zero value. That a contact's own user
// is out, and was no representative, is none: it shows for as long as it lasts.
func (v View) DepartureOf(company string, c model.Contact) model.Departure {
	if c.Left.User != "" && !v.isUndone(c) {
		return c.Left
	}
	if c.User != "" {
		if v.hasStoppedRepresenting(company, c) {
			return model.Departure{User: c.User, Company: company}
		}
		return model.Departure{}
	}
	// Another company's user is never linked, but a suspension is the association's word.
	if holder := model.AccountByAddress.Get(v, string(c.Email)); holder != nil && !v.IsSuspended(holder.UserID) {
		return model.Departure{}
	}
	circle := v.CircleOf(company, "")
	for b := range v.Namesakes(c.Email) {
		sameMailbox, ofCompany := model.Mailbox(b.Address) == model.Mailbox(c.Email), b.Company != "" && v.MayBeOne(company, v.Successor(b.Company))
		// They may have been named at another of the company's domains.
		inDomains := circle.Covers(c.Email) || ListedBy(v.Owners(c.Email.Domain()), company)
		switch {
		case ofCompany && b.Ending == model.EndRejected && (sameMailbox || inDomains && b.Everywhere) && v.IsGone(b),
			ofCompany && ((b.WasInEffect() || b.WasTheLast() && v.HasOwned(company, b.Address)) && inDomains || b.Other && (inDomains || sameMailbox)) && (v.HasLeft(b.User, b.Company) || v.waitsToReturn(b) && (sameMailbox || v.HasOwned(company, b.Address))):
			return model.Departure{User: b.User, Company: company}
		case (sameMailbox && (b.WasTheirs() || ofCompany) || inDomains && (b.WasInEffect() || b.Everywhere) && circle.Knows(b)) && v.IsSuspended(b.User):
			return model.Departure{User: b.User}
		}
	}
	return model.Departure{}
}

// hasStoppedRepresenting reports whether a contact's user was a company's representative and is out, or is in at an address that takes no portal along.
func (v View) hasStoppedRepresenting(company string, c model.Contact) bool {
	switch u := model.AccountOf(v, c.User); {
	case u == nil:
		last := v.lastSpell(c.User)
		return last.Kind == model.Representative && v.Successor(last.Company) == company
	case v.IsShutOut(u), u.Admission == model.Pending:
		return u.Kind == model.Representative && u.Company == company
	default:
		return u.Address != "" && v.ContactAddress(company, c) == ""
	}
}

// isUndone reports whether the user with whom a contact left is back, or the contact has become another user.
func (v View) isUndone(c model.Contact) bool {
	user := v.Survivor(c.Left.User)
	if other := model.AccountOf(v, v.Survivor(c.User)); other != nil && other.UserID != user {
		// Only a representative is compared with leavers when they choose an address themselves.
		return other.Kind == model.Representative || Sender(other) != ""
	}
	u := model.AccountOf(v, user)
	return v.IsIn(u) && Matches(c.Left.Account, u.SCIMID) && !v.HasLeft(user, c.Left.Company) && (c.Left.Company == "" || u.Kind == model.Representative)
}

// ContactAddress returns the address at which a contact who is a user speaks for a company, or "" if they have left.
func (v View) ContactAddress(company string, c model.Contact) policy.Address {
	u := model.AccountOf(v, c.User)
	switch {
	case u == nil || u.Address == "" || v.IsShutOut(u) || !v.CountsIn(company, v.Bearing(u, u.Address)):
		return ""
	case u.Address == c.Email:
		return c.Email
	case v.isAlumnus(company, u):
		return ""
	case model.Mailbox(u.Address) == model.Mailbox(c.Email): // the +tag was an admin's choice
		return c.Email
	}
	return u.Address
}

// isAlumnus reports whether a user is a nonmember, or has moved out of a company. A
// new address is then the sign that they have left, and so takes no portal along.
func (v View) isAlumnus(company string, u *model.Account) bool {
	return u.Kind == model.Nonmember || slices.ContainsFunc(v.HistoryOf(u.UserID), func(b model.PastAddress) bool {
		return v.Successor(b.Company) == company && (u.Company != company || (u.Kind == model.Individual || u.Kind == model.Staff) && b.Kind == model.Representative)
	})
}

// UserOfContact returns the id of the user who a contact is, or "" if nobody is yet.
func (v View) UserOfContact(company string, c model.Contact) string {
	if c.User != "" {
		return v.Survivor(c.User)
	}
	if holder := model.AccountByAddress.Get(v, string(c.Email)); holder != nil && v.CountsIn(company, v.Bearing(holder, c.Email)) {
		return holder.UserID
	}
	// Under any +tag: a leaver comes before whoever has the mailbox, and of several the last.
	var leaver, tagged model.PastAddress
	for b := range v.Namesakes(c.Email) {
		switch {
		case model.Mailbox(b.Address) != model.Mailbox(c.Email) || !v.CountsIn(company, b) || b.Other: // which may be a team's
		case v.HasLeft(b.User, b.Company):
			if b.Until.After(leaver.Until) {
				leaver = b
			}
		case b.WasInEffect() && b.Until.Equal(Lasting):
			tagged = b
		}
	}
	if leaver.User != "" {
		return leaver.User
	}
	return tagged.User
}

// WasARepresentatives reports whether a list that names a company's contact at an address may be a stale one:
// a representative had that address or a similar one and has given it up, and neither another nor a nonmember has it now.
func (v View) WasARepresentatives(company string, a policy.Address) (was bool) {
	for b := range v.Namesakes(a) {
		sameMailbox, u := model.Mailbox(b.Address) == model.Mailbox(a), model.AccountOf(v, b.User)
		switch {
		case !b.WasInEffect() || !v.MayBeOne(company, v.Successor(b.Company)):
		case b.Kind == model.Nonmember && b.Address == a && b.Until.Equal(Lasting) && !u.Demoted && !v.IsShutOut(u):
			return false
		case b.Kind != model.Representative:
		case !b.Until.Equal(Lasting):
			stays := !v.HasLeft(b.User, company) && u.Kind == b.Kind && u.Wanted == b.Address && u.Admission != model.Pending
			was = was || !stays && (sameMailbox || v.HasOwned(company, a))
		case sameMailbox:
			return false
		}
	}
	return was
}

// HadAddress reports whether an address is, or was, in effect for a user.
func (v View) HadAddress(user string, a policy.Address) bool {
	return slices.ContainsFunc(v.HistoryOf(user), func(b model.PastAddress) bool { return b.Address == a && b.WasInEffect() })
}
