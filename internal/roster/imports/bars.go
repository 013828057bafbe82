package imports

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// wouldBeBarred reports whether a bar would keep u from an address after a change. An admin's
// single edit overrides a bar, but nobody has looked at a row among thousands.
func wouldBeBarred(v query.View, u model.Account, change people.Change, a policy.Address) bool {
	query.Assign(&u.Company, change.Company)
	query.Assign(&u.Kind, change.Kind)
	if u.Company == "" && (u.Kind == model.Representative || u.UserID == "" || u.Address != a) {
		u.Company = v.PickOwner(v.Owners(a.Domain()), nil)
	}
	return v.IsBarred(&u, a)
}

func (im *importer) rejectBarred(row int, a policy.Address) {
	im.reject(row, "%s is or was the email of someone whom an admin suspended or rejected: if you mean it, add or edit this user singly", a)
}

// beforeASuspension returns the entries that add a user, and that a later one may bar.
func beforeASuspension(entries []*userEntry) (adding []*userEntry) {
	suspended := map[string]bool{}
	for _, e := range slices.Backward(entries) {
		if e.change.Suspended != nil && *e.change.Suspended {
			for _, a := range append([]policy.Address{e.address}, e.aliases...) {
				suspended[model.AtAnyDomain(a)] = true
			}
		} else if e.stored == nil && suspended[model.AtAnyDomain(e.address)] {
			adding = append(adding, e)
		}
	}
	return adding
}

// checkBarsAgain refuses new users as if their rows had come last.
func (im *importer) checkBarsAgain(entries []*userEntry) {
	for _, e := range slices.Backward(entries) {
		if model.AccountByAddress.Get(im, string(e.address)) != nil && wouldBeBarred(im.Tx.View, im.NewAccount(model.Representative, ""), e.change, e.address) {
			im.rejectBarred(e.row, e.address)
		}
	}
}
