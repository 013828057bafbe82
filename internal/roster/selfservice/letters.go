package selfservice

import (
	"cmp"
	"fmt"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// mailLink queues the letter that carries a link. It repeats nothing that a
// stranger typed, so that the forms are of no use for sending spam.
func mailLink(tx *rules.Tx, l *model.Link) {
	var subject, lead string
	step, association := "press the button", model.BeforeStop(tx.AssociationName())
	switch company := tx.CompanyName(l.Company); l.Purpose {
	case model.ToSignUp:
		subject, lead = "Confirm your signup", fmt.Sprintf("This email was used to sign up with %s.", association)
	case model.ToApply:
		subject, lead = "Confirm your company's application", fmt.Sprintf("This email was given as the contact in a company's application to join %s.", association)
	case model.ToOwnPage:
		subject, lead = "Your membership page", "You asked for the link to your membership page."
	case model.ToPortal:
		subject, lead = "Your company's portal", "You asked for the link to your company's portal. Don't pass it on: whoever uses it acts as the company's contact."
	case model.ToSetPassword:
		subject, lead, step = "Set your password", "You asked to set the password with which you log in to the association's services.", "choose a password"
	case model.ToWelcome:
		subject, lead, step = welcomeSubject, welcomeLead(tx, l.User), "choose a password"
	case model.ToJoin:
		subject, lead = "You are invited to represent "+company, fmt.Sprintf("A contact of %s invites you to represent it in %s.", company, association)
	case model.ToChangeAddress:
		subject, lead = "Confirm your new email", "You asked to use this email for your membership of the association."
		if company != "" {
			lead = fmt.Sprintf("A contact of %s asked to use this email for your membership of the association.", company)
		}
	}
	life := feed.LinkLives[l.Purpose]
	body := fmt.Sprintf("%s If you didn't expect this mail, ignore it, and nothing will happen.\n\nOpen this link and %s. It works once, within %s.\n", lead, step, inWords(life))
	feed.QueueLetter(tx, l.To, l.User, model.Letter{Subject: subject, Body: body, Link: l.ID}, life)
}

func inWords(d time.Duration) string {
	if d > query.Day {
		return query.CountOf(int(d/query.Day), "day")
	}
	return query.CountOf(int(d/time.Hour), "hour")
}

// mailChange gives notice of a change at the old address. company is set if its contact asked for the change.
func mailChange(tx *rules.Tx, before, after *model.Account, company string) {
	old := cmp.Or(before.Address, before.Wanted)
	if old == after.Wanted {
		return
	}
	who, effect := "from your membership page", "It is in effect now."
	if company != "" {
		who = "by a contact of " + tx.CompanyName(company)
	}
	if after.Address != after.Wanted {
		effect = "It takes effect once the association approves it."
	}
	feed.Mail(tx, old, after.UserID, "Your email is being changed",
		fmt.Sprintf("A change of your email with the association to %s was asked for %s, and confirmed from that mailbox. %s", after.Wanted, who, effect),
		"If you didn't expect this, tell the association at once.")
}

// mailReceipt confirms an application, with the DNS records that would back it.
func mailReceipt(tx *rules.Tx, a *model.Application, proofs []companies.ProofInfo) {
	paragraphs := []string{
		fmt.Sprintf("The association has the application of %s, and will mail you its decision.", a.Name),
		"It helps if you show that the domains are yours, by publishing these TXT records in DNS:",
	}
	for _, proof := range proofs {
		paragraphs = append(paragraphs, fmt.Sprintf("Name:  %s\nValue: %s", proof.Name, proof.Value))
	}
	feed.MailLetter(tx, a.By, "", model.Letter{Subject: "Your company's application awaits approval", Why: feed.AsApplicant}, paragraphs...)
}

// mailSecrets tells all of a company's contacts that one of them was given secrets.
func mailSecrets(tx *rules.Tx, company, connection string) {
	c := model.Companies.Get(tx, company)
	for _, contact := range tx.PresentContacts(c) {
		feed.MailLetter(tx, contact.Email, "", model.Letter{Subject: "New secrets for the identity provider of " + c.Name, Page: model.PortalPath + "/connections"},
			fmt.Sprintf("A contact of %s made new secrets for %s in the portal. Whoever has them can add and remove the company's users.", c.Name, callConnection(tx.View, company, connection)),
			"If you didn't expect this, tell the association at once.")
	}
}
