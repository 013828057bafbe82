package query

import (
	"iter"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// An IdP speaks for its own accounts. Any other may be the second record of another user, which only an admin can tell.

// Doubt returns why only an admin may give u an address, or "". It lasts until an approval, even if its ground is erased or the leaver returns.
func (v View) Doubt(u *model.Account, a policy.Address) policy.Reason {
	if v.isManaged(u) || a != "" && a == u.Address && u.Admission == model.Admitted {
		return ""
	}
	earlier, asking := v.unanswered(u, a), *u
	asking.Wanted = a
	switch isSignup := isApplicant(u); {
	case earlier == policy.LeftBefore, u.Admission == model.Pending && (v.MayHaveLeft(&asking) || v.followsLeaver(u, a)),
		(isSignup || u.Admission == model.Pending) && v.wasMovedOut(u):
		return policy.LeftBefore
	case earlier != "":
		return earlier
	case a != "" && Exists(v.predecessors(u, a)):
		return policy.AddressTaken
	case isSignup && u.SignedUp && v.HasIdP(u.Company):
		return policy.HasIdP
	case (isSignup || u.Admission == model.Pending) && v.WasRejected(u.UserID):
		return policy.LeftBefore
	}
	return ""
}

// unanswered returns the doubt of u's last review, unless an admin has answered it. One about a member is
// about an address. Whoever is not in can't shake theirs off by asking for another.
func (v View) unanswered(u *model.Account, a policy.Address) policy.Reason {
	r := v.LastReview(u.UserID)
	if r == nil || r.State == model.Approved || r.State != model.Open && v.lastHad(u, r.Address).Truncate(time.Millisecond).After(r.Opened) {
		return ""
	}
	isSignup := isApplicant(u)
	switch {
	case r.Address != a && (isSignup || u.Admission == model.Pending) && wasTurnedAway(r):
		return policy.LeftBefore
	case isSignup, u.Admission == model.Pending && r.Doubt != policy.HasIdP, r.Address == a && r.Doubt == policy.AddressTaken:
		return r.Doubt
	}
	return ""
}

// isManaged reports whether an IdP speaks for an account. A retired one's wait to be released.
func (v View) isManaged(u *model.Account) bool {
	c := model.Connections.Get(v, u.Connection)
	return u.Connection != "" && (c == nil || c.Retired.IsZero())
}

// wasTurnedAway reports whether a review is about a bar, or was rejected, if only before it was reopened.
func wasTurnedAway(r *model.Review) bool {
	return r.Reason == policy.Barred || r.State == model.Rejected || slices.ContainsFunc(r.Earlier, func(d model.EarlierDecision) bool { return d.State == model.Rejected })
}

// HeldAs returns LeftBefore for a signup who was last held as one who may be a leaver, AddressTaken for one who may be a present user, or "".
func (v View) HeldAs(user string) policy.Reason {
	r := v.LastReview(user)
	if r == nil || !r.Signup || r.Verdict != policy.Hold || r.State == model.Approved {
		return ""
	}
	switch u := model.AccountOf(v, user); {
	case u == nil || u.Admission != model.Pending:
	case r.Doubt == policy.LeftBefore || wasTurnedAway(r):
		return policy.LeftBefore
	case r.Doubt == policy.AddressTaken:
		return r.Doubt
	}
	return ""
}

// isOut reports whether a bearer is gone, is a nonmember, waits to return, or is held as one who may be a leaver.
func (v View) isOut(b model.PastAddress) bool {
	return v.IsGone(b) || model.AccountOf(v, b.User).Kind == model.Nonmember || v.waitsToReturn(b) || v.HeldAs(b.User) == policy.LeftBefore
}

// waitsToReturn reports whether a bearer who has an account was in, and has lost their admission.
func (v View) waitsToReturn(b model.PastAddress) bool {
	return b.WasInEffect() && model.AccountOf(v, b.User).Admission == model.Pending
}

// followsLeaver reports whether one of u's predecessors at an address is out.
func (v View) followsLeaver(u *model.Account, a policy.Address) bool {
	return a != "" && Exists(Where(v.predecessors(u, a), v.isOut))
}

// predecessors yields the other users whose second record u may be, if u got an address: those who had it, left with
// it or are held with it as a second record, under any +tag, or at any domain in u's circle. If u has had it, only who had it later counts.
func (v View) predecessors(u *model.Account, a policy.Address) iter.Seq[model.PastAddress] {
	had, circle := v.lastHad(u, a), v.CircleOf(u.Company, a)
	hasNamesake := u.Admission == model.Admitted &&
		(model.Mailbox(u.Address) == model.Mailbox(a) || u.Company != "" && model.AtAnyDomain(u.Address) == model.AtAnyDomain(a))
	return Where(v.Namesakes(a), func(b model.PastAddress) bool {
		switch {
		case b.User == u.UserID, hasNamesake && b.Address != a, !circle.isLike(a, b):
			return false
		case had.IsZero():
			return b.WasTheirs() || v.IsGone(b) || u.Admission == model.Pending && v.HeldAs(b.User) != ""
		}
		return b.Until.After(had) && b.Address == a && b.WasInEffect()
	})
}

// WasRejected reports whether a rejection is in a user's history.
func (v View) WasRejected(user string) bool { return model.RejectedByUser.Equal(v, user).Exceeds(0) }

// isApplicant reports whether an account that no IdP sent, or whose user has since typed its address, has yet to be admitted.
func isApplicant(u *model.Account) bool {
	return u.Admission != model.Admitted && (Sender(u) == "" || u.SignedUp)
}

// wasMovedOut reports whether an account's user has left its company before, for another or for none.
// A merge does that without a move, which then shows only in their moving back.
func (v View) wasMovedOut(u *model.Account) bool {
	circle := v.CircleOf(u.Company, "")
	return Exists(Where(model.PastByUser.Equal(v, u.UserID).All(), func(b *model.PastAddress) bool {
		return circle.Has(b.Company) && (b.Ending == model.EndMoved || b.WasInEffect() && v.hasMovedSince(u, b.Until))
	}))
}

// hasMovedSince reports whether an account's user has changed company after some time, or is about to.
func (v View) hasMovedSince(u *model.Account, t time.Time) bool {
	if stored := model.AccountOf(v, u.UserID); stored != nil && v.Successor(stored.Company) != u.Company {
		return true
	}
	return Exists(Where(model.PastByUser.Equal(v, u.UserID).All(), func(b *model.PastAddress) bool { return b.Ending == model.EndMoved && b.Until.After(t) }))
}

// LastReview returns a user's open review, or else the one that closed last, or nil.
func (v View) LastReview(user string) (last *model.Review) {
	for r := range model.ReviewsByUser.Equal(v, user).All() {
		if r.State == model.Open {
			return r
		}
		if last == nil || !r.Closed.Before(last.Closed) {
			last = r
		}
	}
	return last
}

// HasIdP reports whether a connection sends a company's people. A shared one
// that is open to all companies counts for those whose people it has sent.
func (v View) HasIdP(company string) bool {
	if company == "" {
		return false
	}
	for c := range model.Connections.All(v) {
		if c.Retired.IsZero() && (c.Company == company || slices.Contains(c.Companies, company)) {
			return true
		}
	}
	return Exists(Where(model.AccountsByCompany.Equal(v, company).All(), func(u *model.Account) bool { return u.Connection != "" }))
}

// IsSecondRecord reports whether u waits for an address that was another user's, and no IdP speaks for u.
func (v View) IsSecondRecord(u *model.Account) bool {
	r := v.LastReview(u.UserID)
	return r != nil && r.Address == u.Wanted && v.Doubt(u, u.Wanted) == policy.AddressTaken
}

// IsLikeALeavers reports whether a new user at an address, in a company or with nil in the address's own, may be
// someone who is gone, or who was in and now waits to return. A barred address is told apart.
func (v View) IsLikeALeavers(a policy.Address, company *string) bool {
	u := v.newcomer(a, company)
	return v.followsLeaver(u, a) && !v.IsBarred(u, a)
}

// FollowsLeaver is IsLikeALeavers, for a barred address too.
func (v View) FollowsLeaver(a policy.Address, company *string) bool {
	return v.followsLeaver(v.newcomer(a, company), a)
}

// WouldBeHeldAsLeaver reports whether such a new user is like someone whose end would have held them, had they been added before it.
func (v View) WouldBeHeldAsLeaver(a policy.Address, company *string) bool {
	return v.IsLikeALeavers(a, company) && v.LeaverBehindIdP(v.newcomer(a, company)) != ""
}

func (v View) newcomer(a policy.Address, company *string) *model.Account {
	u := &model.Account{Kind: model.Representative, Company: v.PickOwner(v.Owners(a.Domain()), nil), Wanted: a}
	Assign(&u.Company, company)
	return u
}
