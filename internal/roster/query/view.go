package query

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/memdb"
	"github.com/memberbridge/memberbridge/policy"
)

// View answers questions about a state or a draft.
type View struct{ memdb.Reader }

// Installation is nil only before the first start.
func (v View) Installation() *model.Installation {
	return model.Installations.Get(v, model.InstallationKey)
}

// Policy returns the association's. To judge an address, ask PolicyFor.
func (v View) Policy() policy.Policy { return v.Installation().Policy }

// PolicyFor returns the policy in force for a company's users, or with "" for those of none.
func (v View) PolicyFor(company string) policy.Policy { return v.Policy().With(v.override(company)) }

// AppliedTo describes that policy.
func (v View) AppliedTo(company string) policy.Applied {
	return v.Policy().Applied(v.override(company))
}

func (v View) override(company string) (o policy.Override) {
	if c := model.Companies.Get(v, company); c != nil {
		o = c.Policy
	}
	return o
}

// CompanyStatus is empty for a company that doesn't exist.
func (v View) CompanyStatus(slug string) model.Status {
	if c := model.Companies.Get(v, slug); c != nil {
		return c.Status
	}
	return ""
}

// OwnsDomains reports whether a company in this status owns the domains that it lists.
func OwnsDomains(s model.Status) bool { return s == model.Active || s == model.Suspended }

// OwnedAt yields the listings of exactly d by companies that own their domains.
func (v View) OwnedAt(d policy.Domain) iter.Seq[*model.AcceptedDomain] {
	return func(yield func(*model.AcceptedDomain) bool) {
		for l := range model.Domains.After(v, model.DomainKey(d, "")) {
			if l.Domain != d || OwnsDomains(v.CompanyStatus(l.Company)) && !yield(l) {
				return
			}
		}
	}
}

// Owners returns the most specific listings that cover d. There are several
// only while domains aren't unique.
func (v View) Owners(d policy.Domain) []*model.AcceptedDomain {
	for at := d; at != ""; at = at.Parent() {
		if found := slices.Collect(Where(v.OwnedAt(at), func(l *model.AcceptedDomain) bool { return l.Covers(d) })); found != nil {
			return found
		}
	}
	return nil
}

// ListedBy reports whether a company is among some owners.
func ListedBy(owners []*model.AcceptedDomain, company string) bool {
	return slices.ContainsFunc(owners, func(l *model.AcceptedDomain) bool { return l.Company == company })
}

// ListedByOther reports whether any other company is.
func ListedByOther(owners []*model.AcceptedDomain, company string) bool {
	return slices.ContainsFunc(owners, func(l *model.AcceptedDomain) bool { return l.Company != company })
}

// PickOwner returns the owner that matching by domain chooses for a connection,
// which may be nil: the oldest active one, else the oldest, else "".
func (v View) PickOwner(owners []*model.AcceptedDomain, c *model.Connection) string {
	var candidates []*model.Company
	for _, l := range owners {
		if c == nil || Serves(c, l.Company) {
			candidates = append(candidates, model.Companies.Get(v, l.Company))
		}
	}
	if candidates == nil {
		return ""
	}
	return slices.MinFunc(candidates, func(a, b *model.Company) int {
		if (a.Status == model.Active) == (b.Status == model.Active) {
			return cmp.Or(a.Created.Compare(b.Created), cmp.Compare(a.Slug, b.Slug))
		}
		if a.Status == model.Active {
			return -1
		}
		return 1
	}).Slug
}

// IsShared reports whether a connection finds its users' companies by domain.
func IsShared(c *model.Connection) bool { return c.Company == "" && c.Kind == model.Representative }

// Serves reports whether a connection may manage users of a company, or with "" users of none.
func Serves(c *model.Connection, company string) bool {
	if !IsShared(c) {
		return c.Company == company
	}
	return company == "" || len(c.Companies) == 0 || slices.Contains(c.Companies, company)
}

// Sender names the connection that manages a user or released them, or is "".
// Retiring a connection must not admit its held users.
func Sender(u *model.Account) string { return cmp.Or(u.Connection, u.ReleasedBy) }

// MatchedByDomain reports whether a user's company follows their address.
func (v View) MatchedByDomain(u *model.Account) bool {
	if u.Kind != model.Representative {
		return false
	}
	c := model.Connections.Get(v, u.Connection)
	return u.Company == "" || c != nil && IsShared(c)
}

// GroupsOf returns an account's groups, whether or not its user is a member.
func (v View) GroupsOf(u *model.Account) []*model.Group {
	var groups []*model.Group
	for seat := range model.GroupMembersByAccount.Equal(v, u.SCIMID).All() {
		if g := model.Groups.Get(v, seat.Group); g != nil {
			groups = append(groups, g)
		}
	}
	return groups
}

// GroupLabels returns the labels of an account's groups, in order. It is never nil.
func (v View) GroupLabels(u *model.Account) []string {
	labels := []string{}
	for _, g := range v.GroupsOf(u) {
		labels = append(labels, g.Label())
	}
	slices.Sort(labels)
	return labels
}

// UsersIn yields everyone in a group, in the order of their ids.
func (v View) UsersIn(group string) iter.Seq[*model.Account] {
	return func(yield func(*model.Account) bool) {
		for seat := range model.MembersOf(v, group).All() {
			if !yield(model.Accounts.Get(v, seat.Account)) {
				return
			}
		}
	}
}

// Find returns a record, or an error that names it.
func Find[T any](v View, t *model.Table[T], what, key string) (*T, error) {
	if record := t.Get(v, key); record != nil {
		return record, nil
	}
	return nil, InField(what, Fail(ErrNotFound, "there is no %s %.80q", what, key))
}

// UserNamed returns a connection's user with a userName, however it is spelled, or nil.
func (v View) UserNamed(connection, name string) *model.Account {
	return named(v, model.AccountsByName, connection, name, func(u *model.Account) string { return u.Asserted.UserName })
}

// GroupNamed is UserNamed for a group, which may be a released one.
func (v View) GroupNamed(connection, name string) *model.Group {
	return named(v, model.GroupsByName, connection, name, func(g *model.Group) string { return g.Name })
}

// named returns the record with a name. Of several it is the one with that very spelling, so that its IdP
// finds each as it sent it, or else one that differs only in case, or else the oldest.
func named[T any](v View, index *memdb.Lookup[T], connection, name string, nameOf func(*T) string) (found *T) {
	for _, record := range index.Equal(v, model.Scoped(connection, model.Fold(name))) {
		if nameOf(record) == name {
			return record
		}
		if found == nil || strings.EqualFold(nameOf(record), name) {
			found = record
		}
	}
	return found
}

// UsersWithEmail returns the users whose IdP lists this folded value among their emails.
func (v View) UsersWithEmail(value string) []*model.Account {
	found := model.AccountsByOtherEmail.Equal(v, value)
	claim, _ := policy.ParseAddress(value) // nobody is listed under an invalid one
	return slices.AppendSeq(found, Where(model.AccountsByMailbox.Equal(v, string(model.Mailbox(claim))).All(), func(u *model.Account) bool {
		return string(u.Wanted) == value && u.Asserted != nil && slices.Contains(u.Asserted.Emails, value)
	}))
}

// AccountsAt yields the accounts that count, and that have or want an address, in the order of their ids from after one.
func (v View) AccountsAt(a policy.Address, after string) iter.Seq[*model.Account] {
	return Where(model.AccountsByMailbox.Equal(v, string(model.Mailbox(a))).After(after), func(u *model.Account) bool {
		return !u.Spare && (u.Address == a || u.Wanted == a)
	})
}

// DomainsOf returns a company's accepted domains, in order.
func (v View) DomainsOf(slug string) []*model.AcceptedDomain {
	return slices.Collect(model.DomainsByCompany.Equal(v, slug).All())
}

// LiveConnection finds a connection that is not retired.
func (v View) LiveConnection(name string) (*model.Connection, error) {
	c, err := Find(v, model.Connections, "connection", name)
	if err == nil && !c.Retired.IsZero() {
		return nil, Fail(ErrConflict, "the connection %s is retired", name)
	}
	return c, err
}

// FindDomain finds a company's listing of a domain as it was typed.
func (v View) FindDomain(company, domain string) (*model.AcceptedDomain, error) {
	if _, err := Find(v, model.Companies, "company", company); err != nil {
		return nil, err
	}
	d, err := TypedDomain(domain)
	if err != nil {
		return nil, err
	}
	l := model.Domains.Get(v, model.DomainKey(d, company))
	if l == nil {
		return nil, Fail(ErrNotFound, "%s doesn't list %s", company, d)
	}
	return l, nil
}

// HasContact reports whether one of some contacts has an address.
func HasContact(contacts []model.Contact, a policy.Address) bool {
	return slices.ContainsFunc(contacts, func(c model.Contact) bool { return c.Email == a })
}

// Successor returns the slug that a gateway's slug means today: that of the company that absorbed it, or itself.
func (v View) Successor(slug string) string {
	if c := model.Companies.Get(v, slug); c != nil && c.MergedInto != "" {
		return c.MergedInto
	}
	return slug
}

// CompaniesByName returns those that keep selects, in the order of their names.
func (v View) CompaniesByName(keep func(*model.Company) bool) []*model.Company {
	return slices.SortedFunc(Where(model.Companies.All(v), keep), func(a, b *model.Company) int {
		return cmp.Or(cmp.Compare(model.Fold(a.Name), model.Fold(b.Name)), cmp.Compare(a.Slug, b.Slug))
	})
}

// PicksCompany reports whether an applicant says which company is theirs.
func PicksCompany(p policy.Policy) bool { return p.SelectCompany || !p.UniqueDomains }

// SpeaksFor reports whether an address is that of a contact of a company, which may be nil, that has a portal.
func SpeaksFor(c *model.Company, a policy.Address) bool {
	return c != nil && OwnsDomains(c.Status) && HasContact(c.Contacts, a)
}

// CompanyName returns "" for a company that doesn't exist.
func (v View) CompanyName(slug string) string {
	if c := model.Companies.Get(v, slug); c != nil {
		return c.Name
	}
	return ""
}

// IsOutdated reports whether a refusal's domain has been accepted since.
func (v View) IsOutdated(r *model.Refusal) bool {
	owners := v.Owners(r.Address.Domain())
	return ListedBy(owners, r.Company) || r.Company == "" && v.PickOwner(owners, model.Connections.Get(v, r.Connection)) != ""
}

// Settings returns the association's settings.
func (v View) Settings() model.Settings { return v.Installation().Settings }
