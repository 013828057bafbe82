package roster

import (
	"cmp"
	"context"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// A mailbox can outlive a job, and a mailed link proves no more than the mailbox. These rules keep a leaver from coming back by one.

// termsAt returns the terms that ended with an address, under any +tag. It adds those that
// last in a view, since they may end while the command that needs them waits for its turn.
func (r *Roster) termsAt(ctx context.Context, v view, a policy.Address) ([]model.Term, error) {
	terms, err := r.store.TermsAt(ctx, a)
	for _, u := range v.usersAtMailbox(a) {
		if company := v.represents(u); company != "" && sameMailbox(u.Address, a) {
			terms = append(terms, model.Term{User: u.ID, Company: company, Address: u.Address})
		}
	}
	return terms, unavailable(err)
}

// countsIn reports whether what becomes of a user says anything about a company, or with "" about
// any. Every IdP can assert any address, so another company's users must close no door in this one.
func countsIn(company string, u *model.User) bool {
	return company == "" || u.Company == company || u.Company == "" && (u.Kind != model.Representative || u.Connection == "")
}

// departures are the ways in which a user leaves a company, besides being deleted.
var departures = []func(u *model.User, company string) bool{
	func(u *model.User, _ string) bool { return !u.Active },
	func(u *model.User, _ string) bool { return u.Suspended },
	func(u *model.User, _ string) bool { return u.Kind == model.Nonmember },
	func(u *model.User, company string) bool { return company != "" && u.Company != company },
}

// hasLeft reports whether someone who represented a company has left it. u is nil once they are deleted.
func hasLeft(u *model.User, company string) bool {
	return u == nil || slices.ContainsFunc(departures, func(left func(*model.User, string) bool) bool { return left(u, company) })
}

// leaves reports whether a change, after which the user may be nil, makes a leaver of them in a way that they weren't.
func leaves(before, after *model.User) bool {
	return after == nil || slices.ContainsFunc(departures, func(left func(*model.User, string) bool) bool {
		return left(after, before.Company) && !left(before, before.Company)
	})
}

// isShutOut reports whether a user's record shows a leaver by itself. The other departures take a term to show.
func isShutOut(u *model.User) bool { return !u.Active || u.Suspended }

// leftBefore reports whether a mailbox, under any +tag, is that of someone who has left a company, or with "" any.
func (v view) leftBefore(company string, a policy.Address, terms []model.Term) bool {
	return v.showLeaver(company, v.usersAtMailbox(a), terms)
}

// leftAt is leftBefore for that very address, and no other +tag.
func (v view) leftAt(company string, a policy.Address, terms []model.Term) bool {
	users := model.UsersByPath.Equal(v, model.AddressPath(a)).All()
	ended := where(slices.Values(terms), func(t model.Term) bool { return t.Address == a })
	return v.showLeaver(company, slices.Collect(users), slices.Collect(ended))
}

// showLeaver reports whether any of some users or terms is of someone who has left a company, or with "" any.
func (v view) showLeaver(company string, users []*model.User, terms []model.Term) bool {
	return slices.ContainsFunc(users, func(u *model.User) bool { return countsIn(company, u) && isShutOut(u) }) ||
		slices.ContainsFunc(terms, func(t model.Term) bool {
			of := v.successor(t.Company)
			return matches(company, of) && hasLeft(model.Users.Get(v, t.User), of)
		})
}

// usersAtMailbox returns those who have or assert an address, under any +tag.
func (v view) usersAtMailbox(a policy.Address) []*model.User {
	mailbox := model.AddressPath(model.Mailbox(a))
	return slices.AppendSeq(slices.Collect(model.UsersByPath.Equal(v, mailbox).All()), model.UsersByPath.Prefix(v, mailbox+"+").All())
}

// barredByTag reports whether a bar keeps u from an address that differs from this one only in its +tag.
// A representative who has no company yet may come to be of any.
func (v view) barredByTag(u *model.User, a policy.Address) bool {
	mailbox, unplaced := model.Mailbox(a), u.Kind == model.Representative && u.Company == ""
	bars := slices.AppendSeq(slices.Collect(model.BarsByAddress.Equal(v, string(mailbox)).All()), model.BarsByAddress.Prefix(v, mailbox.Local()+"+").All())
	return slices.ContainsFunc(bars, func(b *model.Bar) bool {
		return b.Address != a && sameMailbox(b.Address, a) && (unplaced || stops(b, u))
	})
}

func sameMailbox(a, b policy.Address) bool { return model.Mailbox(a) == model.Mailbox(b) }

// doubtLeaver marks a signup at a leaver's mailbox, or at a barred one.
func (v view) doubtLeaver(u *model.User, a policy.Address, terms []model.Term) {
	if v.leftBefore(u.Company, a, terms) || v.barredByTag(u, a) {
		u.Doubt = policy.LeftBefore
	}
}

// doubtWaiting marks the signups that already wait at the mailbox of a user whom a change makes a leaver.
// They would otherwise get the address or the place that it frees. The user may be nil before or after it.
func (p *plan) doubtWaiting(before, after *model.User) {
	if before != nil && before.Address != "" && leaves(before, after) {
		p.doubtSignupsAt(before.Address, before)
	}
}

// doubtSignupsAt marks the signups that wait at a mailbox, and that no IdP sent, as perhaps a leaver's.
func (p *plan) doubtSignupsAt(a policy.Address, leaver *model.User) {
	for _, stored := range p.usersAtMailbox(a) {
		if u := *stored; u.ID != leaver.ID && !u.Admitted && u.Doubt == "" && sender(&u) == "" && countsIn(u.Company, leaver) {
			u.Doubt = policy.LeftBefore
			model.Users.Put(p.draft, &u)
			p.again = append(p.again, u.ID)
		}
	}
}

var errContactLeft = fail(ErrForbidden, "this address is that of someone who has left the company or was suspended, so it no longer opens the portal: ask the association")

// contactLeft reports whether the address of a company's contact is a leaver's. They could otherwise provision themselves again.
func (v view) contactLeft(company string, a policy.Address, terms []model.Term) bool {
	if holder := model.UserByAddress.Get(v, string(a)); holder != nil && (holder.Suspended || countsIn(company, holder)) {
		return holder.Suspended
	}
	return v.leftBefore(company, a, terms)
}

// isContact reports whether an address speaks for a company, and is not a leaver's.
// Without its terms, one who was deleted or transferred still passes.
func (v view) isContact(company string, a policy.Address, terms []model.Term) bool {
	return speaksFor(model.Companies.Get(v, company), a) && !v.contactLeft(company, a, terms)
}

// followLeavers ends the stay and the unconfirmed requests of each contact whom the draft has made a leaver.
func (p *plan) followLeavers() {
	for before, after := range model.Users.Changed(p.draft) {
		if before == nil || !leaves(before, after) {
			continue
		}
		companies := model.Companies.All(p)
		if c := model.Companies.Get(p, before.Company); c != nil {
			companies = slices.Values([]*model.Company{c})
		} else if before.Kind == model.Representative {
			continue
		}
		for c := range companies {
			for _, contact := range c.Contacts {
				// The term that the draft ends is not stored yet.
				if sameMailbox(contact.Email, cmp.Or(before.Address, before.Claim)) && p.contactLeft(c.Slug, contact.Email, []model.Term{{User: before.ID, Company: c.Slug}}) {
					p.dismiss(c.Slug, contact.Email)
				}
			}
		}
	}
}

// dismiss ends a contact's stays in a company's portal, and what they asked for there that is not confirmed.
func (p *plan) dismiss(company string, contact policy.Address) {
	for l := range where(model.LinksByAsker.Equal(p, company).All(), func(l *model.Link) bool { return l.By == contact }) {
		p.spend(l)
	}
	for pass := range where(model.Passes.All(p), func(pass *model.Pass) bool { return pass.Company == company && pass.Address == contact }) {
		model.Passes.Delete(p.draft, pass.Hash)
	}
}

// doubt marks a signup that went around its company's IdP. The mark outlasts
// the connection and the address. Only an approval overrules it, and only an IdP's adoption removes it.
func (v view) doubt(u *model.User) {
	switch {
	case u.Connection != "":
		u.SignedUp, u.Doubt = false, ""
	case u.SignedUp && u.Doubt == "" && !u.Vetted && v.hasIdP(u.Company):
		u.Doubt = policy.HasIdP
	}
}

// hasIdP reports whether a connection sends a company's people. A shared one
// that is open to all companies counts for those whose people it has sent.
func (v view) hasIdP(company string) bool {
	if company == "" {
		return false
	}
	for c := range model.Connections.All(v) {
		if c.Retired.IsZero() && (c.Company == company || slices.Contains(c.Companies, company)) {
			return true
		}
	}
	return first(where(model.UsersByCompany.Equal(v, company).All(), func(u *model.User) bool { return u.Connection != "" })) != nil
}
