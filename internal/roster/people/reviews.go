package people

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// ReviewInfo is a review with what an admin needs to decide it.
type ReviewInfo struct {
	*model.Review
	// Person is nil once the user is deleted.
	Person *model.Account
	// Why gives the reason in words, and for an open review whatever else speaks against the address.
	Why string
	// Hints guess, for an open review, what is wrong with the address.
	Hints []companies.Hint
	// Fallback is, for an open review, the address that rejecting it leaves the user with. It is nil if that ends their access.
	Fallback *policy.Address
	// Domains are the accepted ones of its company.
	Domains []*model.AcceptedDomain
}

// Applied returns the policy under which the review was opened.
func (r ReviewInfo) Applied() policy.Applied {
	return cmp.Or(r.Policy, policy.Applied{Source: policy.OfAssociation})
}

func reviewInfo(v query.View, r *model.Review) ReviewInfo {
	info := ReviewInfo{Review: r, Person: model.AccountOf(v, r.User), Domains: v.DomainsOf(v.Successor(r.Company))}
	if r.State == model.Open {
		info.Why, info.Hints = rules.ExplainAll(v, info.Person, r.Address, r.Reason), companies.HintsFor(v, info.Person, r.Address)
		if a, stays := rules.KeptAfterRejection(v, *info.Person, r.Address); stays {
			info.Fallback = &a
		}
	} else {
		info.Why = rules.Explain(v, &model.Account{UserID: r.User, Company: r.Company, Email: r.Email}, r.Address, r.Reason)
	}
	return info
}

// Review returns one review.
func Review(s *access.Session, id string) (ReviewInfo, error) {
	return access.Read(s, model.Reviews, "review", id, func(r *model.Review) ReviewInfo { return reviewInfo(s.View, r) })
}

// ReviewFilter selects reviews. Empty fields select all.
type ReviewFilter struct {
	State      model.ReviewState `json:"-"`
	User       string            `json:"user,omitempty" doc:"only this user's"`
	Company    string            `json:"company,omitempty" doc:"only this company's"`
	Connection string            `json:"connection,omitempty" doc:"only this connection's"`
	Domain     string            `json:"domain,omitempty" doc:"only those of addresses at exactly this domain"`
	Reason     policy.Reason     `json:"reason,omitempty" doc:"only those with this reason, such as unlisted_domain"`
	Search     string            `json:"search,omitempty" doc:"a part of the address or of the user's name"`
}

// selector returns the test that f stands for.
func selector(v query.View, f ReviewFilter) (func(*model.Review) bool, error) {
	if err := query.CheckOneOf("state", f.State, model.Open, model.Approved, model.Rejected, model.Settled); f.State != "" && err != nil {
		return nil, err
	}
	if err := query.CheckOneOf("reason", f.Reason, policy.Reasons()...); f.Reason != "" && err != nil {
		return nil, err
	}
	domain, err := query.TypedDomain(f.Domain)
	if f.Domain != "" && err != nil {
		return nil, err
	}
	has, user := query.Searcher(f.Search), v.UserMeant(f.User)
	named := func(id string) bool {
		u := model.AccountOf(v, id)
		return u != nil && has(u.Profile.Name)
	}
	return func(r *model.Review) bool {
		return query.Matches(f.State, r.State) && query.Matches(user, r.User) && query.Matches(f.Company, r.Company) && query.Matches(f.Connection, r.Connection) &&
			query.Matches(domain, r.Address.Domain()) && query.Matches(f.Reason, r.Reason) && (has(r.Email) || named(r.User))
	}, nil
}

// Reviews lists reviews, oldest first.
func Reviews(s *access.Session, f ReviewFilter, paging query.Paging) (query.Page[ReviewInfo], error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return query.Page[ReviewInfo]{}, err
	}
	selected, err := selector(s.View, f)
	if err != nil {
		return query.Page[ReviewInfo]{}, err
	}
	candidates := model.Reviews.After(s.View, paging.After)
	switch {
	case f.User != "":
		candidates = model.ReviewsByUser.Equal(s.View, s.View.UserMeant(f.User)).After(paging.After)
	case f.State != "":
		candidates = model.ReviewsByState.Equal(s.View, string(f.State)).After(paging.After)
	}
	return query.PageOf(paging, query.Where(candidates, selected), func(r *model.Review) string { return r.ID }, func(r *model.Review) ReviewInfo { return reviewInfo(s.View, r) }), nil
}
