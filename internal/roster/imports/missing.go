package imports

import (
	"cmp"
	"context"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// A file may be one company's, and then be its whole list.

func (im *importer) checkListOptions() bool {
	switch o := im.opts; {
	case o.DeactivateMissing && o.Company == "":
		im.reject(0, "say which company's whole list the file is")
	case o.AllowShort && !o.DeactivateMissing:
		im.reject(0, "allowing a short file means something only when those missing from it are deactivated")
	default:
		return o.Company == "" || im.passes(0, companies.CheckJoinable(im.View, o.Company))
	}
	return false
}

// keepToCompany places a file's new users in its company, and refuses the rows about another's. It returns the ids of the users whom the rows name.
func (im *importer) keepToCompany(entries []*userEntry) map[string]bool {
	company, named := im.opts.Company, map[string]bool{}
	if company == "" {
		return nil
	}
	for _, e := range entries {
		switch {
		case e.addsNobody: // the list may have someone at the address that they had before
			for b := range query.Where(im.Bearers(e.address), func(b model.PastAddress) bool { return b.WasInEffect() && e.change.Active == nil }) {
				named[b.User] = true
			}
		case e.change.Company != nil && *e.change.Company != company:
			im.reject(e.row, "the row names %s, and the file is to be that of %s", *e.change.Company, company)
		case e.stored == nil:
			e.change.Company = &company
		case e.stored.Company != company:
			im.reject(e.row, "this user is of %s, and the file is to be that of %s: transfer them first, or delete the row", cmp.Or(e.stored.Company, "no company"), company)
		default:
			named[e.stored.UserID] = true
		}
	}
	return named
}

// deactivateMissing is for the company's users whom no IdP manages. Those whom the file names are confirmed by it.
func (im *importer) deactivateMissing(named map[string]bool) {
	if !im.opts.DeactivateMissing || im.report.Errors != nil {
		return
	}
	base, company := query.View{Reader: im.Draft.Base}, im.opts.Company
	var answer confirmations.Answer
	for u := range confirmations.Listed(base, company, "") {
		if named[u.UserID] {
			answer.Stay = append(answer.Stay, u.UserID)
		} else if now := model.AccountOf(im, u.UserID); confirmations.NeedsConfirming(im.View, now) {
			answer.Left = append(answer.Left, u.UserID)
		}
	}
	switch stay, left := len(answer.Stay), len(answer.Left); {
	case len(im.table.Rows) == 0:
		im.reject(0, "the file has no rows, so it can't be the whole list of %s", company)
		return
	case left > stay && !im.opts.AllowShort:
		im.passes(0, query.WithRemedy(query.RemedyAllowShort, query.Fail(query.ErrInvalid,
			"the file has only %d of the %d users of %s whom no IdP manages, and would deactivate the others: check that it is whole and theirs", stay, stay+left, company)))
		return
	}
	im.deactivateWaiting(named)
	for _, id := range answer.Left {
		im.recordMissing(id)
	}
	_, err := confirmations.Record(im.Tx, company, confirmations.Answer{Left: answer.Left})
	im.passes(0, err)
	im.then = func(ctx context.Context, s *access.Session, report *Report) error {
		done, err := confirmations.RecordInParts(ctx, s, company, answer)
		spared := len(answer.Left) - done.Left
		report.Changed, report.Missing = report.Changed-spared, report.Missing-spared
		return err
	}
}

// deactivateWaiting is for the held signups whom the file lacks, and whom a free place or a new domain would let in. Those
// in doubt wait for an admin anyway. The edits come before all others, which may free a place.
func (im *importer) deactivateWaiting(named map[string]bool) {
	base, ofRows := query.View{Reader: im.Draft.Base}, im.edits
	im.edits = nil
	for stored := range model.WaitingByCompany.Equal(base, im.opts.Company).All() {
		u := *model.AccountOf(im, stored.UserID)
		if named[u.UserID] || u.Connection != "" || u.Kind != model.Representative || im.StateOf(&u) != query.UserHeld || base.Doubt(stored, stored.Wanted) != "" {
			continue
		}
		if change := (people.Change{Active: new(false)}); im.changeUser(0, &u, u.Wanted, change) {
			im.recordMissing(u.UserID)
			im.keepUserEdit(userEntry{stored: stored}, change)
		}
	}
	im.edits = append(im.edits, ofRows...)
}

func (im *importer) recordMissing(id string) {
	im.record(Change{Subject: cmp.Or(string(im.Known(id).Email), id), Details: []string{"deactivate, as the file lacks them"}})
	im.report.Missing++
}
