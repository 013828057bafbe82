package people

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Who names a person to a gateway: by Email, by User, or by Connection with
// ExternalID. All that is given must be true of one and the same user.
type Who struct {
	Email      string `json:"email,omitempty" doc:"their address"`
	User       string `json:"user,omitempty" doc:"their id"`
	Connection string `json:"connection,omitempty" doc:"the connection that must be theirs"`
	ExternalID string `json:"external_id,omitempty" doc:"their externalId at that connection"`
	Issuer     string `json:"issuer,omitempty" doc:"the IdP that logged them in, which must be one that may"`
}

// Member is what a gateway is told of a member. Their email is Address, which may be empty.
type Member struct {
	*model.Account
	Username string
	// Groups holds "connection:name" for each, in order. It is never nil.
	Groups []string
	// Committees holds slugs, in order. It is never nil.
	Committees []string
}

func member(v query.View, u *model.Account) *Member {
	return &Member{u, model.UserOf(v, u.UserID).Username(), v.GroupLabels(u), v.CommitteesOf(u)}
}

// FindMember returns the member whom who names. For anyone else it returns nil,
// without saying why: unknown, held, inactive, ambiguous or malformed.
func FindMember(s *access.Session, who Who) (*Member, error) {
	if err := s.Require(access.AskMembership); err != nil {
		return nil, err
	}
	v := s.View
	if who.User != "" {
		who.User = v.UserMeant(who.User)
	}
	var u *model.Account
	switch {
	case who.ExternalID != "" && who.Connection == "": // it means something only with its connection
	case who.Email != "":
		// An address that is found as it was given is in its normal form, as most are.
		if u = model.AccountByAddress.Get(v, who.Email); u == nil {
			address, _ := policy.ParseAddress(who.Email) // nobody has an invalid one
			u = model.AccountByAddress.Get(v, string(address))
		}
	case who.User != "":
		u = model.AccountOf(v, who.User)
	case who.ExternalID != "":
		all := model.AccountsByExternalID.Equal(v, model.Scoped(who.Connection, who.ExternalID))
		if members := slices.Collect(query.Where(slices.Values(all), v.IsMember)); len(members) == 1 {
			u = members[0]
		}
	}
	if !v.IsMember(u) || !query.Matches(who.User, u.UserID) ||
		who.Issuer != "" && !v.MayLogIn(u, who.Issuer) ||
		who.Connection != "" && !vouchesFor(v, who.Connection, u) ||
		who.ExternalID != "" && (u.Asserted == nil || u.Asserted.ExternalID != who.ExternalID) {
		return nil, nil
	}
	return member(v, u), nil
}

// vouchesFor reports whether a login at a connection's IdP can be this user's.
// A released user's can until they are adopted, so that a change of IdP locks nobody out.
func vouchesFor(v query.View, connection string, u *model.Account) bool {
	if u.Connection != "" {
		return u.Connection == connection
	}
	return u.ReleasedBy == connection && query.Serves(model.Connections.Get(v, connection), u.Company)
}

// Admits returns the member whom who names if they have logged in as they must, and pass the gate. Otherwise it returns nil.
func Admits(s *access.Session, who Who, g query.Gate) (*Member, error) {
	m, err := FindMember(s, who)
	switch {
	case err == nil && who.Issuer == "" && !s.HasOwnLogin() && s.View.HasIssuers():
		return nil, query.Fail(query.ErrForbidden, "connections name their issuers, so the gateway must say which one did the login, or have a token with own_login")
	case m == nil || !s.View.Passes(m.Account, g):
		return nil, err
	}
	return m, nil
}

// Discover returns the connection whose IdP logs in the people at an address's domain, or nil. It says nothing of any person.
func Discover(s *access.Session, email string) (*model.Connection, error) {
	a, invalid := policy.ParseAddress(email)
	if err := s.Require(access.AskMembership); err != nil || invalid != nil {
		return nil, err
	}
	return s.View.LoginAt(a.Domain()), nil
}

// CompanyMembers lists a company's members, oldest first.
func CompanyMembers(s *access.Session, slug string, paging query.Paging) (query.Page[*Member], error) {
	if err := s.Require(access.AskMembership); err != nil {
		return query.Page[*Member]{}, err
	}
	if _, err := query.Find(s.View, model.Companies, "company", slug); err != nil {
		return query.Page[*Member]{}, err
	}
	members := query.Where(model.AccountsByCompany.Equal(s.View, s.View.Successor(slug)).After(paging.After), s.View.IsMember)
	return query.PageOf(paging, members, AccountID, func(u *model.Account) *Member { return member(s.View, u) }), nil
}
