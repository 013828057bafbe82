package selfservice

import (
	"cmp"
	"errors"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

// deactivate shows who would lose access, and on a confirmation does exactly that.
func deactivate(v *visit) error {
	id, seal := v.g.Param("id"), access.Seal(v.field("confirmed"))
	p, err := v.portal.Confirm(v.ctx(), seal, func() error { return v.portal.Deactivate(v.ctx(), id) })
	if !errors.Is(err, access.ErrChanged) {
		return v.done(err, "/users/"+id, "deactivated")
	}
	user, err := v.portal.User(id)
	if err != nil {
		return err
	}
	var others []selfservice.PortalUser
	for _, e := range p.Effects {
		// Those of other companies are not the contact's to see.
		if other, err := v.portal.User(e.User.UserID); err == nil && other.ID != user.ID && e.Before.Member && !e.After.Member {
			others = append(others, other)
		}
	}
	return v.show("deactivate", "Deactivate "+cmp.Or(user.Name, user.Email)+"?", struct {
		User   selfservice.PortalUser
		Others []selfservice.PortalUser
		Seal   access.Seal
		// Changed is set if an earlier preview was confirmed, and no longer holds.
		Changed bool
	}{user, others, p.Seal, seal != ""})
}
