package selfservice

import (
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// These letters name no user, since erasing a person would not find them in a letter to someone else.

// mailErrand queues the letter that carries a link for an errand.
func mailErrand(tx *rules.Tx, l *model.Link, subject string, paragraphs ...string) {
	life := feed.LinkLives[l.Purpose]
	paragraphs = append(paragraphs, fmt.Sprintf("Open this link and press the button. It works once, within %s. Don't pass it on: whoever uses it acts in your name.", inWords(life)))
	feed.QueueLetter(tx, l.To, l.User, model.Letter{Subject: subject, Body: strings.Join(paragraphs, "\n\n") + "\n", Link: l.ID}, life)
}

// sendErrand is for a letter that nobody asked for, which no stranger's requests may keep back.
func sendErrand(tx *rules.Tx, l model.Link, subject string, paragraphs ...string) {
	l.ID, l.Created, l.Expires = rules.NewID(), tx.Draft.Now, tx.Draft.Now.Add(feed.LinkLives[l.Purpose])
	model.Links.Put(tx.Draft, &l)
	mailErrand(tx, &l, subject, paragraphs...)
}

// nudge is sendErrand, unless the same link has gone out within the hour and is still unused.
func nudge(tx *rules.Tx, l model.Link, subject string, paragraphs ...string) {
	isFresh := func(other *model.Link) bool {
		return other.Purpose == l.Purpose && other.To == l.To && other.Company == l.Company && other.User == l.User && !other.Spent && tx.Draft.Now.Sub(other.Created) < linkWindow
	}
	if !query.Exists(query.Where(model.LinksByMailbox.Equal(tx, string(model.Mailbox(l.To))).All(), isFresh)) {
		sendErrand(tx, l, subject, paragraphs...)
	}
}

// MailConfirmations sends a company's contacts each request to confirm its users, and each reminder.
func MailConfirmations(tx *rules.Tx) {
	for before, c := range model.Confirmations.Changed(tx.Draft) {
		if c == nil || c.State != model.Awaited || before != nil && before.Mailed.Equal(c.Mailed) {
			continue
		}
		company := model.Companies.Get(tx, c.Company)
		subject := fmt.Sprintf("Please confirm who is still at %s, by %s", model.BeforeStop(company.Name), c.Due.InWords())
		if before != nil {
			subject = "Reminder: p" + subject[1:]
		}
		for _, contact := range tx.PresentContacts(company) {
			sendErrand(tx, model.Link{Purpose: model.ToConfirm, To: contact.Email, Company: c.Company}, subject,
				fmt.Sprintf("As a contact of %s, please tell the association which of its users have left. No identity provider does that for them, so they keep their access until you do.", company.Name),
				fmt.Sprintf("Still to be confirmed: %s. The list works on a phone, and keeps your answers if you stop halfway. After %s the association may deactivate whoever is unconfirmed.",
					query.CountOf(confirmations.Describe(tx.View, c).Unconfirmed, "user"), c.Due.InWords()))
		}
	}
}

// AlertSeatsWait is raised when seats wait for a chair or a contact, and there is none to mail. It ends when no such seat is left.
//
// Its subject is the committee's slug.
const AlertSeatsWait model.AlertKind = "seats_wait"

// TellOfSeats tells a new chair of their office, and those who can answer of a seat that begins to wait.
func TellOfSeats(tx *rules.Tx) {
	base, users := query.View{Reader: tx.Draft.Base}, rules.SeatedSingly(tx.Draft)
	var chairless []string
	for _, user := range users {
		for old := range model.SeatsByUser.Equal(base, user).All() {
			if !waits(tx.StateOfSeat(model.Seats.Get(tx, model.Seats.Key(old)))) {
				tx.ClearAlertFor(AlertSeatsWait, old.Committee, user)
			}
			if old.Role == model.AsChair && tx.ChairsOf(old.Committee) == nil && !slices.Contains(chairless, old.Committee) {
				chairless = append(chairless, old.Committee)
			}
		}
		for seat := range model.SeatsByUser.Equal(tx, user).All() {
			old, state := model.Seats.Get(base, model.Seats.Key(seat)), tx.StateOfSeat(seat)
			switch {
			case waits(state) && state != base.StateOfSeat(old):
				tellOfWaiting(tx, seat)
			case state == query.SeatCounts && seat.Role == model.AsChair && (old == nil || old.Role != model.AsChair):
				tellChair(tx, seat)
			}
		}
	}
	for _, slug := range chairless {
		for seat := range model.SeatsOn(tx, slug).All() {
			if tx.StateOfSeat(seat) == query.SeatAwaitsChair && base.ChairsOf(slug) != nil {
				tellOfWaiting(tx, seat)
			}
		}
	}
	for _, c := range model.Committees.Changed(tx.Draft) {
		if c.Closed {
			tx.ClearAlert(AlertSeatsWait, c.Slug)
		}
	}
}

func waits(s query.SeatState) bool { return s == query.SeatAwaitsChair || s == query.SeatAwaitsContact }

func tellChair(tx *rules.Tx, seat *model.Seat) {
	if u, name := model.AccountOf(tx, seat.User), model.Committees.Get(tx, seat.Committee).Name; tx.CanMail && u.Address != "" {
		sendErrand(tx, model.Link{Purpose: model.ToChair, To: u.Address, User: u.UserID}, "You chair "+name,
			fmt.Sprintf("The association has made you a chair of %s. On its page you can seat members of the association, and end their seats.", model.BeforeStop(name)))
	}
}

func tellOfWaiting(tx *rules.Tx, seat *model.Seat) {
	name := model.Committees.Get(tx, seat.Committee).Name
	var links []model.Link
	why := fmt.Sprintf("Someone with a seat on %s has changed their employer. As a chair, please say whether they keep it. Until then it gives no access.", name)
	if tx.StateOfSeat(seat) == query.SeatAwaitsContact {
		company := model.Companies.Get(tx, tx.Successor(seat.Company))
		why = fmt.Sprintf("A chair of %s wants to seat someone for %s. As its contact, please say whether you agree. Until then the seat gives no access.", name, model.BeforeStop(company.Name))
		for _, contact := range tx.PresentContacts(company) {
			links = append(links, model.Link{Purpose: model.ToConfirm, To: contact.Email, Company: company.Slug})
		}
	} else {
		for _, chair := range tx.ChairsOf(seat.Committee) {
			links = append(links, model.Link{Purpose: model.ToChair, To: chair.Address, User: chair.UserID})
		}
	}
	if links = slices.DeleteFunc(links, func(l model.Link) bool { return l.To == "" || !tx.CanMail }); len(links) == 0 {
		tx.RaiseAlert(model.Alert{Kind: AlertSeatsWait, Subject: seat.Committee, Users: []string{seat.User},
			Message: fmt.Sprintf("Seats on %s wait for a chair or a company's contact, and there is none to mail. Seat those users again, or end their seats.", name)})
	}
	for _, l := range links {
		nudge(tx, l, "A seat on "+name+" waits for you", why)
	}
}
