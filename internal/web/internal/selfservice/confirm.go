package selfservice

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// toConfirmAtOnce is the length of a page of that list.
const toConfirmAtOnce = 200

func confirmPage(v *visit) error {
	search := strings.TrimSpace(v.g.Query("search"))
	users := v.confirmer.Users(search, search != "")
	return showErrand(v, "confirm", "Who is still at "+v.confirmer.Company().Name+"?", struct {
		Request *confirmations.Info
		Users   []selfservice.ToConfirm
		Found   int
		Seats   []selfservice.ToApprove
	}{v.confirmer.Request(), users[:min(len(users), toConfirmAtOnce)], len(users), v.confirmer.Seats()})
}

// answer takes a page of the list, after it has shown who would be deactivated. It also takes the word on a seat.
func answer(v *visit) error {
	switch {
	case v.form.Has("logout"):
		return leaveErrand(model.ToConfirm)(v)
	case v.form.Has("seat"):
		return decideSeat(v)
	}
	left, seal := v.form["left"], access.Seal(v.field("confirmed"))
	others := slices.DeleteFunc(v.form["shown"], func(id string) bool { return slices.Contains(left, id) })
	var done confirmations.Outcome
	p, err := v.confirmer.ConfirmIf(v.ctx(), func(p access.Preview) bool { return left == nil || p.Seal == seal }, func() (err error) {
		done, err = v.confirmer.Answer(v.ctx(), others, left)
		return err
	})
	if errors.Is(err, access.ErrChanged) {
		leavers := slices.DeleteFunc(v.confirmer.Users("", true), func(u selfservice.ToConfirm) bool { return !slices.Contains(left, u.ID) })
		return showErrand(v, "confirm_left", "Have these left "+v.confirmer.Company().Name+"?", struct {
			Leavers []selfservice.ToConfirm
			Others  []string
			Seal    access.Seal
			// Again is set if an earlier preview was confirmed, and no longer holds.
			Again bool
		}{leavers, others, p.Seal, seal != ""})
	}
	if err != nil {
		return err
	}
	notice, warning := fmt.Sprintf("Saved: %s still there, and %s deactivated.", page.Count(done.Stayed, "user"), page.Number(done.Left)), ""
	if passed := len(left) - done.Left; passed > 0 {
		warning = "Of those that you marked, " + page.Number(passed) + " had left already, or are no longer yours to answer for."
	}
	if !v.confirmer.IsStillContact() {
		return v.show("confirm_gone", "Thank you", notice)
	}
	v.g.Request.URL.RawQuery = ""
	return v.report(notice, warning)
}

func decideSeat(v *visit) error {
	agrees := v.field("seat") == "agree"
	if err := v.confirmer.DecideSeat(v.ctx(), v.field("committee"), v.field("user"), agrees); err != nil {
		return err
	}
	if agrees {
		return v.report("They have the seat now.", "")
	}
	return v.report("They don't get the seat.", "")
}
