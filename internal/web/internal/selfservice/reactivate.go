package selfservice

import "github.com/memberbridge/memberbridge/internal/roster/query"

// warnings say what turned out otherwise than it was asked for, after a redirect that names one.
var warnings = map[string]string{
	"held":      "They are reactivated, but have no access until the association approves them.",
	"no-access": "They are not deactivated now, but still have no access.",
	"old-email": "They have access again, with their earlier email. The one that they asked for later is not in effect.",
}

// reactivate reports where the user then stands, since they are judged again.
func reactivate(v *visit) error {
	id := v.g.Param("id")
	if err := v.portal.Reactivate(v.ctx(), id); err != nil {
		return err
	}
	user, err := v.portal.User(id)
	outcome := "reactivated"
	switch {
	case user.State == query.UserHeld:
		outcome = "held"
	case user.State != query.UserMember:
		outcome = "no-access"
	case user.Asked != "":
		outcome = "old-email"
	}
	return v.done(err, "/users/"+id, outcome)
}
