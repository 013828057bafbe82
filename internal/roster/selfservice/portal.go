package selfservice

import (
	"cmp"
	"context"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// contactActor names a company's contacts in the audit trail, which holds no address.
func contactActor(company string) string { return "contact:" + company }

// Portal is the handle of a company's contact, for one request. It returns no
// record of another company, and whatever belongs to one is "not found".
type Portal struct {
	access.Handle
	pass *model.Visit
}

// Portal returns the handle of the contact who has this pass.
func (pub *Public) Portal(secret string) (*Portal, error) {
	pass := portalVisit(pub.View, access.HashSecret(secret), pub.Roster.Now())
	if pass == nil {
		return nil, errDeadVisit
	}
	c := &Portal{pub.Handle, pass}
	c.Holder = contactActor(pass.Company)
	return c, nil
}

func portalVisit(v query.View, hash string, now time.Time) *model.Visit {
	if pass := liveVisit(v, hash, now); pass != nil && pass.Errand == "" && v.IsContact(pass.Company, pass.Address) {
		return pass
	}
	return nil
}

// do carries out a command, unless its sender stopped being a contact while it waited.
func (c *Portal) do(ctx context.Context, urgent bool, f func(*rules.Tx) error) error {
	return whileOpen(ctx, &c.Handle, urgent, func(tx *rules.Tx) error {
		if portalVisit(tx.View, c.pass.Hash, tx.Draft.Now) == nil {
			return errDeadVisit
		}
		return f(tx)
	})
}

// LogOut ends the stay.
func (c *Portal) LogOut(ctx context.Context) error {
	return c.do(ctx, true, func(tx *rules.Tx) error {
		model.Visits.Delete(tx.Draft, c.pass.Hash)
		return nil
	})
}

// Contact returns the address of the handle's holder.
func (c *Portal) Contact() policy.Address { return c.pass.Address }

// Company returns the contact's company.
func (c *Portal) Company() *model.Company { return model.Companies.Get(c.View, c.pass.Company) }

// PortalUser is one of a company's users, as its contact sees them.
type PortalUser struct {
	ID, Name string
	// Email is in effect, or was when they left, or else is asserted. Asked is another that is held or was rejected.
	Email, Asked string
	State        query.UserState
	// Managed is set if an IdP manages them, and Editable if the contact does.
	Managed, Editable bool
	// AdoptBy is when they are deactivated unless the company's new IdP sends them. It may be zero.
	AdoptBy time.Time
}

// showsTo reports whether a company's contact may see a user, who may be nil.
// Whom a shared connection has placed only by a domain that another company has too may be that one's.
func showsTo(v query.View, company string, u *model.Account) bool {
	if u == nil || u.Company != company {
		return false
	}
	c := model.Connections.Get(v, query.Sender(u))
	return v.IsIn(u) || c == nil || !query.IsShared(c) || !query.ListedByOther(v.Owners(u.Wanted.Domain()), company)
}

func contactManages(u *model.Account) bool {
	return u.Connection == "" && u.Kind == model.Representative
}

// knownEmail returns the email by which a company knows its user. What a leaver asked for last may never have been theirs.
func knownEmail(v query.View, u *model.Account) string {
	last := model.PastAddress{Address: u.Address}
	if v.IsDormant(u) {
		for _, b := range v.HistoryOf(u.UserID) {
			if b.WasInEffect() && v.Successor(b.Company) == u.Company && !b.Until.Before(last.Until) {
				last = b
			}
		}
	}
	return cmp.Or(string(last.Address), u.Email)
}

func portalUser(v query.View, u *model.Account) PortalUser {
	p := PortalUser{
		ID: u.UserID, Name: u.Profile.Name, Email: knownEmail(v, u), State: v.StateOf(u),
		Managed: u.Connection != "", Editable: contactManages(u), AdoptBy: v.AdoptBy(u),
	}
	if u.Address != "" && u.Address != u.Wanted {
		p.Asked = u.Email
	}
	return p
}

// Users lists the company's users, oldest first. search is a part of a name or an address.
func (c *Portal) Users(search string, paging query.Paging) query.Page[PortalUser] {
	has := query.Searcher(search)
	found := query.Where(model.AccountsByCompany.Equal(c.View, c.pass.Company).After(paging.After), func(u *model.Account) bool {
		return showsTo(c.View, c.pass.Company, u) && has(u.Profile.Name, u.Email, knownEmail(c.View, u))
	})
	return query.PageOf(paging, found, people.AccountID, func(u *model.Account) PortalUser { return portalUser(c.View, u) })
}

func visibleUser(v query.View, company, id string) (*model.Account, error) {
	if u := model.AccountOf(v, id); showsTo(v, company, u) {
		return u, nil
	}
	return nil, query.Fail(query.ErrNotFound, "your company has no such user")
}

// User returns one of the company's users.
func (c *Portal) User(id string) (PortalUser, error) {
	u, err := visibleUser(c.View, c.pass.Company, id)
	if err != nil {
		return PortalUser{}, err
	}
	return portalUser(c.View, u), nil
}
