package people

import (
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Info is a user with the account that counts, and what follows from them.
type Info struct {
	ID, Username string
	*model.Account
	Member, Suspended bool
	State             query.UserState
	Groups            []*model.Group
	// OpenReview may be nil.
	OpenReview *model.Review
	// AdoptBy is when a released user is deactivated unless they are adopted or kept. It may be zero.
	AdoptBy time.Time
	// Committees has the slugs of those that they sit on, and is never nil.
	Committees []string
	// Confirmed is when their company last said that they are still there. It may be zero.
	Confirmed time.Time
}

func userInfo(v query.View, u *model.Account) Info {
	user := model.UserOf(v, u.UserID)
	return Info{user.ID, user.Username(), u, v.IsMember(u), user.IsSuspended(), v.StateOf(u), v.GroupsOf(u), v.ReviewOf(u), v.AdoptBy(u), v.CommitteesOf(u), v.LastConfirmed(u)}
}

// Get returns one user. The id of one who was merged finds the survivor.
func Get(s *access.Session, id string) (Info, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return Info{}, err
	}
	u, err := s.View.FindUser(id)
	if err != nil {
		return Info{}, err
	}
	return userInfo(s.View, u), nil
}

// Filter selects users. Empty fields select all.
type Filter struct {
	Company    string          `json:"company,omitempty" doc:"only this company's"`
	Connection string          `json:"connection,omitempty" doc:"only those whom this connection manages"`
	ReleasedBy string          `json:"released_by,omitempty" doc:"only those whom this retired connection left, and who wait for another to adopt them"`
	Kind       model.Kind      `json:"kind,omitempty" doc:"only those of this kind"`
	State      query.UserState `json:"state,omitempty" doc:"only those who are member, held, rejected, inactive, suspended or nonmember"`
	Email      string          `json:"email,omitempty" doc:"a whole address, asserted or in effect"`
	Search     string          `json:"search,omitempty" doc:"a part of the name, an address, the id, the username or the IdP's userName"`
}

// List lists users, oldest first.
func List(s *access.Session, f Filter, paging query.Paging) (query.Page[Info], error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return query.Page[Info]{}, err
	}
	if err := query.CheckKind(f.Kind); f.Kind != "" && err != nil {
		return query.Page[Info]{}, err
	}
	if err := query.CheckOneOf("state", f.State, query.UserMember, query.UserInactive, query.UserSuspended, query.UserHeld, query.UserRejected, query.UserNonmember); f.State != "" && err != nil {
		return query.Page[Info]{}, err
	}
	candidates := model.Accounts.After(s.View, paging.After)
	switch {
	case f.Email != "":
		a, err := query.TypedAddress(f.Email)
		if err != nil {
			return query.Page[Info]{}, err
		}
		candidates = s.View.AccountsAt(a, paging.After)
	case f.Company != "":
		candidates = model.AccountsByCompany.Equal(s.View, f.Company).After(paging.After)
	case f.Connection != "":
		candidates = model.AccountsByConnection.Equal(s.View, f.Connection).After(paging.After)
	case f.ReleasedBy != "":
		candidates = model.ReleasedAccounts.Equal(s.View, f.ReleasedBy).After(paging.After)
	}
	has := query.Searcher(f.Search)
	found := query.Where(candidates, func(u *model.Account) bool {
		return !u.Spare && query.Matches(f.Company, u.Company) && query.Matches(f.Connection, u.Connection) && query.Matches(f.Kind, u.Kind) &&
			(f.ReleasedBy == "" || f.ReleasedBy == u.ReleasedBy && query.AwaitsAdoption(u)) &&
			(f.State == "" || f.State == s.View.StateOf(u)) &&
			(has(u.Profile.Name, u.Email, string(u.Address), u.UserID, model.UserOf(s.View, u.UserID).Readable) || u.Asserted != nil && has(u.Asserted.UserName))
	})
	return query.PageOf(paging, found, AccountID, func(u *model.Account) Info { return userInfo(s.View, u) }), nil
}

// AccountID is the key by which lists of users are paged.
// AccountID is the position of a user in a list.
func AccountID(u *model.Account) string { return u.SCIMID }
