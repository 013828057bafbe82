package console

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func committeeRoute(slug string) string { return "/committees/" + slug }

// CommitteeName returns the slug of one that doesn't exist.
func (w view) CommitteeName(slug string) string {
	if c := model.Committees.Get(w.v.s.View, slug); c != nil {
		return c.Name
	}
	return slug
}

func committeesPage(v *visit) error {
	found, err := committees.List(v.s, committees.Filter{Search: v.query("q")}, v.paging())
	if err != nil {
		return err
	}
	return v.show("committees", "Committees", found)
}

func addCommittee(v *visit) error {
	c, err := committees.Add(v.ctx(), v.s, committees.NewCommittee{Slug: v.field("slug"), Settings: committees.Settings{Name: new(v.field("name"))}})
	if err != nil {
		return err
	}
	return v.done(committeeRoute(c.Slug), "Added %s. Seat a chair, who can then seat the others.", model.BeforeStop(c.Name))
}

func (v *visit) committee() (committees.Info, error) { return committees.Get(v.s, v.g.Param("slug")) }

// groupsOffered is how many a form suggests. Any other can be typed.
const groupsOffered = 200

func committeePage(v *visit) error {
	c, err := v.committee()
	if err != nil {
		return err
	}
	on, dayErr := v.day("on")
	members, membersErr := committees.Members(v.s, c.Slug, committees.MemberFilter{Date: on, Search: v.query("q")}, v.paging())
	groups, groupsErr := people.Groups(v.s, "", query.Paging{Limit: groupsOffered})
	if err := cmp.Or(dayErr, membersErr, groupsErr); err != nil {
		return err
	}
	var idle []committees.Seat
	for _, state := range []query.SeatState{query.SeatAwaitsChair, query.SeatAwaitsContact, query.SeatDormant} {
		idle = append(idle, committees.SeatsIn(v.s.View, c.Slug, committees.SeatFilter{State: state, Search: v.query("q")}, query.Paging{Limit: pageSize}).Items...)
	}
	return v.show("committee", c.Name, struct {
		committees.Info
		Sitting query.Page[committees.Sitting]
		Idle    []committees.Seat
		Offered []people.GroupInfo
	}{c, members, idle, groups.Items})
}

// HasSeat reports whether a user has one of their own on a committee.
func (w view) HasSeat(committee, user string) bool {
	return model.Seats.Get(w.v.s.View, model.SeatKey(committee, user)) != nil
}

// editCommittee renames one, sets who approves, closes or reopens it, or adds or removes one group or tier.
func editCommittee(v *visit) error {
	c, err := v.committee()
	if err != nil {
		return err
	}
	edited := func(list []string, field string) *[]string {
		switch {
		case v.ticked("add_" + field):
			return new(append(slices.Clone(list), v.field("add_"+field)))
		case v.ticked("remove_" + field):
			return new(slices.DeleteFunc(slices.Clone(list), func(name string) bool { return name == v.form.Get("remove_"+field) }))
		}
		return nil
	}
	change := committees.Change{Closed: v.changedSwitch("closed"), Settings: committees.Settings{
		Name: changed[string](v, "name"), ContactApproval: v.changedSwitch("contact_approval"), Groups: edited(c.Groups, "group"), Tiers: edited(c.Tiers, "tier"),
	}}
	q := &question{
		Title: "Change whom " + c.Name + " takes in?", Lead: "Whoever is in a group or a tier sits on the committee for as long as they are.",
		Button: "Save", Back: committeeRoute(c.Slug),
		do:   func(s *access.Session) error { return failure(committees.Edit(v.ctx(), s, c.Slug, change)) },
		then: func() error { return v.done(committeeRoute(c.Slug), "Saved.") },
	}
	switch {
	case change.Closed != nil && *change.Closed:
		q.Title, q.Lead, q.Button, q.Danger = "Close "+c.Name+"?", "Nobody sits on it any more. Its seats and its history stay, so it can be reopened.", "Close it", true
	case change.Closed != nil:
		q.Title, q.Lead, q.Button = "Reopen "+c.Name+"?", "Its seats count again.", "Reopen it"
	case change.Groups == nil && change.Tiers == nil:
		q.routine = nobody
	}
	return v.confirm(q)
}

func giveSeat(v *visit) error {
	c, err := v.committee()
	if err != nil {
		return err
	}
	id := v.field("user")
	if a, err := policy.ParseAddress(id); err == nil {
		holder := model.AccountByAddress.Get(v.s.View, string(a))
		if holder == nil {
			return invalid("No user has the email " + id + ". Add them under Users first, or decide their review.")
		}
		id = holder.UserID
	}
	u, err := people.Get(v.s, id)
	if err != nil {
		return invalid("No user has the username or id “" + id + "”.")
	}
	var seat committees.Seat
	q := &question{Title: fmt.Sprintf("Seat %s on %s?", nameOf(u.Account), c.Name), Lead: "The seat counts while they are a member, and of this company.", Button: "Seat them", Back: committeeRoute(c.Slug)}
	q.do = func(s *access.Session) (err error) {
		if seat, err = committees.Give(v.ctx(), s, c.Slug, u.ID, committees.Seating{Role: model.SeatRole(v.field("role"))}); err == nil {
			q.Points = []string{fmt.Sprintf("As %s, for %s.", seat.Role, model.BeforeStop(cmp.Or(v.companyName(seat.Company), "no company")))}
		}
		return err
	}
	q.then = func() error {
		if seat.State != query.SeatCounts {
			return v.done(committeeRoute(c.Slug), "%s has the seat, which counts once they are a member.", nameOf(u.Account))
		}
		return v.done(committeeRoute(c.Slug), "%s now sits on the committee, as %s.", nameOf(u.Account), seat.Role)
	}
	return v.confirm(q)
}

func endSeat(v *visit) error {
	c, err := v.committee()
	if err != nil {
		return err
	}
	who := v.s.View.Known(v.field("user"))
	return v.confirm(&question{
		Title: fmt.Sprintf("End the seat of %s on %s?", who.Label(), c.Name), Lead: "The history keeps the time for which they sat.",
		Button: "End the seat", Danger: true, Back: committeeRoute(c.Slug),
		do: func(s *access.Session) error { return committees.Take(v.ctx(), s, c.Slug, who.ID) },
		then: func() error {
			if v.s.View.SitsOn(model.AccountOf(v.s.View, who.ID), c.Slug) {
				v.tell(warningCookie, "They still sit on it, by one of its groups or tiers.")
			}
			return v.done(committeeRoute(c.Slug), "Ended the seat of %s.", who.Label())
		},
	})
}

func exportCommittees(v *visit) error {
	return v.download("committees", func(w io.Writer) error { return imports.ExportCommittees(v.s, w) })
}
