package rules

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// An IdP finds users by userName or address, and both are given out again. These rules keep a new hire from becoming a leaver.

// returnWindow is for how long a user who came back is still compared with who left.
// Okta reactivates first and sends the profile next, and if that fails its admin retries by hand.
const returnWindow = 7 * query.Day

var otherPerson = policy.Outcome{Verdict: policy.Hold, Reason: policy.OtherPerson}

// leaverOf returns who an account's user was when they left, or nil.
func leaverOf(v query.View, u *model.Account) *model.Leaver { return model.UserOf(v, u.UserID).Left }

// PutLeaver stores who a user was when they left, or with nil forgets it.
func (tx *Tx) PutLeaver(id string, l *model.Leaver) {
	user := model.UserOf(tx, id)
	user.Left = l
	model.PutUser(tx.Draft, user)
}

// MayBeAnother reports whether an account may have passed to somebody else.
func MayBeAnother(v query.View, u *model.Account) bool {
	l := leaverOf(v, u)
	return l != nil && !l.Doubted.IsZero() && !u.Spare
}

// isSeparated reports whether a user is a leaver whose account an admin has said was somebody else's since.
func isSeparated(v query.View, u *model.Account) bool {
	l := leaverOf(v, u)
	return l != nil && l.Separated
}

// CompareWithLeaver notes whether what an IdP has made of a stored user is
// still who was deactivated, and reports whether that calls for a new verdict.
func (tx *Tx) CompareWithLeaver(stored, u *model.Account) bool {
	l, found := tx.leaverBehind(stored, u)
	if !found {
		return false
	}
	if !u.Active {
		l.Returned = time.Time{}
	}
	was := !l.Doubted.IsZero()
	is := l.Separated || IsAnother(&l, u) || was && !isRestored(&l, u)
	if is != was {
		if l.Doubted = (time.Time{}); is {
			l.Doubted = tx.Draft.Instant
		}
	}
	if stored.Connection == "" && !is { // from its adoption on, this IdP's id tells them from others
		l.ExternalID = externalID(u)
	}
	tx.PutLeaver(u.UserID, &l)
	changed := externalID(u) != externalID(stored) || u.Profile.Name != stored.Profile.Name || u.Profile.EmployeeNumber != stored.Profile.EmployeeNumber
	if was && is && changed {
		tx.CloseReview(u, model.Settled, "The IdP changed who the user is, and a newer review took its place.")
	}
	return was || is
}

// leaverBehind returns with whom to compare what an IdP has made of a stored user, if with anyone.
func (tx *Tx) leaverBehind(stored, u *model.Account) (l model.Leaver, found bool) {
	kept := leaverOf(tx.View, u)
	switch {
	case kept == nil:
	case !kept.Doubted.IsZero(): // the stored user may be the newcomer, and says nothing about the leaver
		return *kept, true
	case !kept.Separated && !kept.Returned.IsZero() && tx.Draft.Now.Sub(kept.Returned) > returnWindow:
		tx.PutLeaver(u.UserID, nil)
		kept = nil
	}
	// Whoever was in and is out has left, though no IdP was there to deactivate their account. An adoption is their return.
	adoptsLeaver := stored.Connection == "" && stored.Active && !tx.IsIn(stored) && tx.PastOf(u.UserID) != nil
	if kept == nil && stored.Active && u.Active && !adoptsLeaver {
		return l, false
	}
	if l = *cmp.Or(kept, &model.Leaver{}); adoptsLeaver {
		l.Returned = tx.Draft.Now
	}
	afresh := kept == nil || kept.Separated || stored.Active && !u.Active
	if afresh {
		describeLeaver(&l, stored, u)
	}
	if afresh || !stored.Active {
		l.Groups = nil
		for _, g := range tx.GroupsOf(u) {
			l.Groups = append(l.Groups, g.ID)
		}
	}
	if stored.Connection == "" {
		l.ExternalID = "" // it was another IdP's
	}
	return l, true
}

// changeLeaver edits the record of who a user was, if there is one.
func (tx *Tx) changeLeaver(u *model.Account, change func(*model.Leaver)) {
	if kept := leaverOf(tx.View, u); kept != nil {
		l := *kept
		change(&l)
		tx.PutLeaver(u.UserID, &l)
	}
}

// noteReturn starts the returnWindow, whoever reactivates the user.
func (tx *Tx) noteReturn(stored, u *model.Account) {
	if !stored.Active && u.Active && !u.Spare {
		tx.changeLeaver(u, func(l *model.Leaver) { l.Returned = tx.Draft.Now })
	}
}

// deletedLeaver returns what is kept of an account that is being deleted, so that its IdP can create it again. That may be nil.
func deletedLeaver(v query.View, u *model.Account) *model.Leaver {
	if user := model.UserOf(v, u.UserID); externalID(u) == "" || MayBeAnother(v, u) && (!user.IsSuspended() || user.SuspendsNewcomer()) {
		return nil
	}
	l := &model.Leaver{Connection: u.Connection, Deleted: &model.DeletedAccount{Connection: u.Connection, Kind: u.Kind, Admission: u.Admission, Decisions: u.Decisions}}
	if kept := leaverOf(v, u); kept != nil && (!u.Active || MayBeAnother(v, u)) { // the IdP may have changed them since they left
		l.Company, l.ExternalID, l.UserName, l.Email, l.Profile = u.Company, kept.ExternalID, kept.UserName, kept.Email, kept.Profile
	} else {
		describeLeaver(l, u, u)
	}
	return l
}

// NoteGrouped notes that the IdP has added whoever has the account now to a group, which may have been the leaver's too.
func (tx *Tx) NoteGrouped(u *model.Account, g *model.Group) {
	if MayBeAnother(tx.View, u) {
		tx.changeLeaver(u, func(l *model.Leaver) {
			l.Groups = slices.Collect(query.Where(slices.Values(l.Groups), func(id string) bool { return id != g.ID }))
		})
	}
}

// ExplainOtherPerson puts the question of an other_person review.
func ExplainOtherPerson(v query.View, u *model.Account) string {
	l := leaverOf(v, u)
	if !MayBeAnother(v, u) || u.SCIMID == "" {
		return "The IdP gave a deactivated user's account to what may have been another person."
	}
	describe := func(p model.Profile, externalID string) string {
		text := fmt.Sprintf("%.200q", cmp.Or(p.Name, p.GivenName))
		if externalID != "" {
			text += fmt.Sprintf(", externalId %.200q", externalID)
		}
		if p.EmployeeNumber != "" {
			text += fmt.Sprintf(", employee number %.200q", p.EmployeeNumber)
		}
		return text
	}
	var earlier string
	if l.Separated {
		earlier = "An admin has said before that this user's account passed to somebody else. "
	}
	return earlier + fmt.Sprintf("The user was deactivated as %s, and is back as %s. Approve if that is the same person: they get back their id, directory entry, "+
		"password and groups. Reject if it is not: the newcomer then becomes a new user, with none of those.", describe(l.Profile, l.ExternalID), describe(u.Profile, externalID(u)))
}

// separate gives an account that passed to somebody else to a new user, so all that the IdP sends for it reaches
// them. The leaver gets one that says who they were, inactive and unmanaged.
func (tx *Tx) separate(u *model.Account) {
	user, c := model.UserOf(tx, u.UserID), model.Connections.Get(tx, query.Sender(u))
	l, leaver, hire := user.Left, tx.NewAccount(u.Kind, tx.Successor(user.Left.Company)), *u
	leaver.UserID, leaver.Active, leaver.Created, leaver.Profile, leaver.Email = user.ID, false, u.Created, l.Profile, l.Email
	leaver.Wanted, _ = policy.ParseAddress(l.Email) // an invalid address is none
	hire.UserID, hire.Created, hire.Decisions = NewID(), tx.Draft.Now, nil
	if c != nil && query.Serves(c, hire.Company) {
		hire.Kind, hire.Company = c.Kind, c.Company
	}
	tx.Ungroup(&hire, func(g *model.Group) bool { return slices.Contains(l.Groups, g.ID) })
	if user.SuspendsNewcomer() {
		model.PutUser(tx.Draft, model.User{ID: hire.UserID, Suspended: user.Suspended})
		for stored := range model.PastByUser.Equal(tx, user.ID).All() {
			if b := *stored; b.Until.After(user.Suspended) && !b.WasInEffect() {
				b.User = hire.UserID
				model.PastAddresses.Put(tx.Draft, &b)
			}
		}
		user.Suspended = time.Time{}
	}
	user.Left = &model.Leaver{Separated: true}
	model.PutUser(tx.Draft, user)
	tx.giveUsername(&hire)
	tx.Touch(&hire)
	model.Accounts.Put(tx.Draft, &hire)
	tx.SaveAccount(&leaver)
	tx.forgetNewcomer(&leaver)

	tx.HoldLookalike(nil, &hire)
	out := tx.Judge(&hire, ByCircumstance)
	tx.SaveAccount(&hire)
	tx.wakeBehind(hire.UserID)
	tx.AuditUser("user.create", &hire, out, "separated from the user "+user.ID)
}

// forgetNewcomer puts a leaver's own address in the reviews that had a newcomer's, where erasing the newcomer would not look.
func (tx *Tx) forgetNewcomer(leaver *model.Account) {
	for stored := range model.ReviewsByUser.Equal(tx, leaver.UserID).All() {
		if r := *stored; r.Reason == policy.OtherPerson && r.State != model.Approved {
			r.Email, r.Address = leaver.Email, leaver.Wanted
			model.Reviews.Put(tx.Draft, &r)
		}
	}
}
