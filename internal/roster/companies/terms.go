package companies

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// A company's term ends with the day MemberUntil. After the grace it is suspended, and a later date undoes that, and only that.

// The kinds of alert about terms. Their subject is the date, so a year's end makes one alert and not hundreds.
const (
	// AlertTermEnding is raised 30 days before companies' terms end, when they have ended, and a week before the suspension. There is
	// one for each date. It ends when those companies have renewed or lapsed.
	AlertTermEnding model.AlertKind = "term_ending"
	// AlertTermLapsed is raised when companies are suspended because their term and its grace are over. There is one for each date. It
	// ends when none of them is lapsed any more.
	AlertTermLapsed model.AlertKind = "term_lapsed"
)

// How long before the end of its term, and before its suspension, a company is warned.
const (
	termNotice  = 30 * query.Day
	graceNotice = 7 * query.Day
)

// LapsesAt returns when a company's grace is over, or the zero time if it has no term.
func LapsesAt(v query.View, c *model.Company) time.Time {
	if c.MemberUntil == "" {
		return time.Time{}
	}
	return slices.MinFunc([]time.Time{c.MemberUntil.End().AddDate(0, 0, v.Settings().GraceDays), lastDay.Start()}, time.Time.Compare)
}

// lastDay is what books have for a term without end. JSON has no way to write a later one.
const lastDay model.Date = "9999-12-31"

func stageOf(v query.View, c *model.Company, now time.Time) model.TermStage {
	switch ends, lapses := c.MemberUntil.End(), LapsesAt(v, c); {
	case c.MemberUntil == "" || now.Before(ends.Add(-termNotice)):
		return model.TermRunning
	case now.Before(ends):
		return model.TermEnding
	case now.Before(lapses.Add(-graceNotice)):
		return model.TermInGrace
	case now.Before(lapses):
		return model.TermGraceEnding
	}
	return model.TermOver
}

// followsTerm reports whether a company's status is its term's to change.
func followsTerm(c *model.Company) bool { return c.Status == model.Active || c.Lapsed }

// isBehindTerm reports whether keepTerm has something to do.
func isBehindTerm(v query.View, c *model.Company, now time.Time) bool {
	stage := stageOf(v, c, now)
	return followsTerm(c) && (stage != c.Warned || c.Lapsed != (stage == model.TermOver))
}

// keepTerm brings a copy of a company in line with its term and the time. The caller stores it, and TellOfTerms does the telling.
func keepTerm(tx *rules.Tx, c *model.Company) {
	if !followsTerm(c) {
		c.Warned = model.TermRunning
		return
	}
	c.Warned = stageOf(tx.View, c, tx.Draft.Now)
	switch over := c.Warned == model.TermOver; {
	case over && !c.Lapsed:
		c.Status, c.Lapsed = model.Suspended, true
		tx.Audit(model.Event{Action: "company.lapse", Company: c.Slug, Detail: "its term ended on " + string(c.MemberUntil)})
	case !over && c.Lapsed:
		c.Status, c.Lapsed = model.Active, false
		tx.Audit(model.Event{Action: "company.renew", Company: c.Slug, Detail: "member until " + string(cmp.Or(c.MemberUntil, "further notice"))})
	}
}

func keepStoredTerm(tx *rules.Tx, slug string) {
	if stored := model.Companies.Get(tx, slug); stored != nil && isBehindTerm(tx.View, stored, tx.Draft.Now) {
		c := *stored
		keepTerm(tx, &c)
		model.Companies.Put(tx.Draft, &c)
	}
}

// TendTerms does what the passing of time asks, a company at a time. Each command looks again, so any number of nodes may be at it.
func TendTerms(ctx context.Context, r *access.Roster) error {
	state, err := r.View(ctx)
	if err != nil {
		return err
	}
	for c := range model.CompaniesByTerm.Prefix(state, "").All() {
		if isBehindTerm(query.View{Reader: state}, c, r.Now()) {
			if err := r.System(ctx, func(tx *rules.Tx) error { keepStoredTerm(tx, c.Slug); return nil }); err != nil {
				return err
			}
		}
	}
	return nil
}

// TellOfTerms mails the contacts, and alerts the admins, when a company's term reaches a stage.
func TellOfTerms(tx *rules.Tx) {
	var news map[model.Date]model.AlertKind
	note := func(date model.Date, kind model.AlertKind) {
		if news == nil {
			news = map[model.Date]model.AlertKind{}
		}
		news[date] = cmp.Or(kind, news[date])
	}
	for before, after := range model.Companies.Changed(tx.Draft) {
		before, after = cmp.Or(before, new(model.Company)), cmp.Or(after, new(model.Company))
		if before.Warned == after.Warned && before.MemberUntil == after.MemberUntil && before.Name == after.Name {
			continue
		}
		note(before.MemberUntil, "")
		note(after.MemberUntil, "")
		if before.Lapsed && after.Status == model.Active {
			mailContacts(tx, after, "The membership of "+after.Name+" is renewed", fmt.Sprintf("%s is a member again. Its users have their access back, with their seats on committees.", after.Name))
		}
		if after.Warned > before.Warned || after.Warned != model.TermRunning && after.MemberUntil != before.MemberUntil && !(before.Lapsed && after.Lapsed) {
			mailTerm(tx, after)
			note(after.MemberUntil, alertOfTerm(after))
		}
	}
	delete(news, "")
	for _, date := range slices.Sorted(maps.Keys(news)) {
		for _, kind := range []model.AlertKind{AlertTermEnding, AlertTermLapsed} {
			keepTermAlert(tx, kind, date, news[date] == kind)
		}
	}
}

func alertOfTerm(c *model.Company) model.AlertKind {
	switch c.Warned {
	case model.TermRunning:
		return ""
	case model.TermOver:
		return AlertTermLapsed
	}
	return AlertTermEnding
}

func mailContacts(tx *rules.Tx, c *model.Company, subject string, paragraphs ...string) {
	for _, contact := range tx.PresentContacts(c) {
		if feed.HasMail(tx) {
			feed.Mail(tx, contact.Email, "", subject, paragraphs...)
		}
	}
}

func mailTerm(tx *rules.Tx, c *model.Company) {
	const renew = "To renew it, or if it has been renewed already, write to the association."
	until, lapses := c.MemberUntil.InWords(), model.DateOf(LapsesAt(tx.View, c)).InWords()
	switch c.Warned {
	case model.TermEnding:
		mailContacts(tx, c, fmt.Sprintf("The membership of %s ends on %s", c.Name, until),
			fmt.Sprintf("The membership of %s runs until %s. Unless it is renewed, its users lose their access on %s.", c.Name, until, lapses), renew)
	case model.TermOver:
		mailContacts(tx, c, fmt.Sprintf("The membership of %s is suspended", c.Name),
			fmt.Sprintf("The membership of %s ended on %s, and its users have lost their access. Nothing is deleted: a renewal brings them back, with their seats on committees.", c.Name, until), renew)
	default:
		mailContacts(tx, c, fmt.Sprintf("Users of %s lose access on %s", c.Name, lapses),
			fmt.Sprintf("The membership of %s ended on %s. Unless it is renewed, its users lose their access on %s.", c.Name, until, lapses), renew)
	}
}

// keepTermAlert has an alert name the companies that it is about now. One that was dismissed comes back only with news.
func keepTermAlert(tx *rules.Tx, kind model.AlertKind, date model.Date, isNews bool) {
	const named = 10
	var found []*model.Company
	var names []string
	for c := range query.Where(model.CompaniesByTerm.Equal(tx, string(date)).All(), func(c *model.Company) bool { return alertOfTerm(c) == kind }) {
		if found = append(found, c); len(names) < named {
			names = append(names, c.Name)
		}
	}
	if found == nil {
		tx.ClearAlert(kind, string(date))
		return
	}
	who := strings.Join(names, ", ")
	if len(found) > named {
		who += fmt.Sprintf(" and %d more", len(found)-named)
	}
	a := model.Alert{Kind: kind, Subject: string(date), Message: fmt.Sprintf("These are suspended, as their membership ended on %s: %s. "+
		"Enter a later date for each that renews, and end the membership of each that won't.", date.InWords(), model.BeforeStop(who))}
	if kind == AlertTermEnding {
		a.Message = fmt.Sprintf("These are members until %s: %s. Enter a later date for each that renews. The others are suspended once the grace is over.", date.InWords(), model.BeforeStop(who))
	}
	if len(found) == 1 {
		a.Company = found[0].Slug
	}
	if open := model.AlertByTopic.Get(tx, model.AlertTopic(kind, a.Subject)); isNews {
		tx.RaiseAlert(a)
	} else if open != nil {
		now := *open
		now.Message, now.Company = a.Message, a.Company
		model.Alerts.Put(tx.Draft, &now)
	}
}
