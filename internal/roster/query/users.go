package query

import (
	"cmp"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// HistoryOf returns every address that a user has, had, wants or wanted, the past ones first.
func (v View) HistoryOf(user string) (all []model.PastAddress) {
	for b := range model.PastByUser.Equal(v, user).All() {
		all = append(all, v.recalled(b))
	}
	for _, u := range model.AccountsOf(v, user) {
		all = append(all, v.Bearings(u)...)
	}
	return all
}

// Survivor returns the id that a user's id means today: that of the user whom they were merged into, or itself.
func (v View) Survivor(user string) string { return cmp.Or(model.UserOf(v, user).MergedInto, user) }

// IdsOf returns a user's id, and those of the users who were merged into them.
func (v View) IdsOf(user string) []string {
	ids := []string{user}
	for merged := range model.UsersMergedInto.Equal(v, user).All() {
		ids = append(ids, merged.ID)
	}
	return ids
}

// FindUser returns the account that counts for a user, or an error that names them.
func (v View) FindUser(id string) (*model.Account, error) {
	if u := model.AccountOf(v, v.UserMeant(id)); u != nil {
		return u, nil
	}
	return nil, InField("user", Fail(ErrNotFound, "there is no user %.80q", id))
}

// Known is what people know a user by. It is looked up as it is read, so of an erased user it has only the id.
type Known struct {
	// ID is that of the survivor, for one who was merged.
	ID    string
	Name  string
	Email policy.Address
}

// Known describes a user, who may have been deleted.
func (v View) Known(id string) Known {
	k := Known{ID: v.Survivor(id)}
	if u := model.AccountOf(v, k.ID); u != nil {
		k.Name, k.Email = u.Profile.Name, cmp.Or(u.Address, v.LastAddress(k.ID), u.Wanted)
		return k
	}
	user := model.UserOf(v, k.ID)
	k.Name = cmp.Or(cmp.Or(user.Left, &model.Leaver{}).Profile.Name, user.LastName)
	for b := range Where(model.PastByUser.Equal(v, k.ID).All(), func(b *model.PastAddress) bool { return !b.Other }) {
		k.Email = b.Address
	}
	k.Email = cmp.Or(v.LastAddress(k.ID), k.Email)
	return k
}

// Label returns the name, or else the address, or else that they are gone.
func (k Known) Label() string {
	return cmp.Or(strings.TrimSpace(k.Name), string(k.Email), "A former user")
}

// LastConfirmed returns when a user's present company last said that they are still there, or the zero time.
func (v View) LastConfirmed(u *model.Account) time.Time {
	if c := model.ConfirmedUsers.Get(v, u.UserID); c != nil && v.Successor(c.Company) == u.Company {
		return c.At
	}
	return time.Time{}
}
