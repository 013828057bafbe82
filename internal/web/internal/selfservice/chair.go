package selfservice

import (
	"errors"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

func chairedRoute(slug string) string { return model.ChairPath + "/committees/" + slug }

func chairPage(v *visit) error {
	all := v.chair.Committees()
	if len(all) == 1 {
		return v.redirect(chairedRoute(all[0].Slug))
	}
	return showErrand(v, "chair", "Your committees", all)
}

func chairedPage(v *visit) error {
	c, err := v.chair.Committee(v.g.Param("slug"), v.g.Query("search"), query.Paging{After: v.g.Query("after"), Limit: pageSize})
	if err != nil {
		return err
	}
	return showErrand(v, "chaired", c.Name, struct {
		selfservice.Chaired
		Chair *selfservice.Chair
	}{c, v.chair})
}

// changeSeats seats some users, lets one keep their seat, or ends one once the chair has been shown whose.
func changeSeats(v *visit) error {
	slug := v.g.Param("slug")
	if user := v.field("keep"); user != "" {
		state, err := v.chair.Keep(v.ctx(), slug, user, v.form.Get("company"))
		if err != nil {
			return err
		} else if state != query.SeatCounts {
			return v.report("", "The seat now waits for their new company's contact.")
		}
		return v.report("They keep their seat.", "")
	}
	if user := v.field("end"); user != "" {
		return endSeat(v, slug, user)
	}
	return byClient(seatByEmail)(v)
}

func endSeat(v *visit, slug, user string) error {
	seat, err := v.chair.SeatOf(slug, user)
	if err != nil {
		return err
	}
	p, err := v.chair.Confirm(v.ctx(), access.Seal(v.field("confirmed")), func() error { return v.chair.Unseat(v.ctx(), slug, user) })
	if errors.Is(err, access.ErrChanged) {
		return showErrand(v, "chair_end", "End the seat of "+seat.Holder.Label()+"?", struct {
			committees.Seat
			Seal access.Seal
		}{seat, p.Seal})
	} else if err != nil {
		return err
	}
	var warning string
	if v.chair.View.SitsOn(model.AccountOf(v.chair.View, user), slug) {
		warning = "They still sit on the committee, by a group or a tier that the association has added to it."
	}
	return v.report("Ended the seat of "+seat.Holder.Label()+".", warning)
}

func seatByEmail(v *visit) error {
	result, err := v.chair.Seat(v.ctx(), v.g.Param("slug"), v.field("emails"))
	if err != nil {
		return err
	}
	var notice string
	var warnings []string
	if result.Counting > 0 {
		notice = "Seated: " + page.Count(result.Counting, "user") + "."
	}
	if result.Waiting > 0 {
		warnings = append(warnings, "Waiting for their company's contact to agree: "+page.Count(result.Waiting, "user")+".")
	}
	if result.Unknown != nil {
		warnings = append(warnings, "Not seated, as no member of the association has the email: "+strings.Join(result.Unknown, ", ")+".")
	}
	return v.report(notice, strings.Join(warnings, " "))
}
