package console

import (
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func erasePage(v *visit) error { return v.adminPage("erase", "Erase someone") }

// eraseAnyone also reaches those who have no page: the deleted, and those who were only ever refused.
func eraseAnyone(v *visit) error { return v.erase(v.field("subject"), v.field("subject"), "/erase") }

func eraseUser(v *visit) error {
	u, err := v.user()
	if err != nil {
		return err
	}
	return v.erase(u.ID, nameOf(u.Account), userRoute(u.ID))
}

func (v *visit) erase(subject, name, back string) error {
	q := &question{
		Title:  "Erase " + name + "?",
		Lead:   "Their details are removed from the database and the directory, with their reviews and any suspension. The audit trail keeps only their id. This can't be undone.",
		Button: "Erase for good", Danger: true, Back: back,
		then: func() error { return v.done("/users", "The user was erased.") },
	}
	q.do = func(s *access.Session) error {
		erased, err := retention.Erase(v.ctx(), s, subject)
		if erased.Pending {
			v.tell(warningCookie, "The database's files still hold old copies, and the server's log says why. It tries again within an hour.")
		}
		if erased.Connection != "" {
			q.Cautions = []string{"The connection " + erased.Connection + " still has them, and will create them again unless they are removed there first."}
		}
		return err
	}
	return v.confirm(q)
}
