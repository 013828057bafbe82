package feed

import (
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Mail queues a letter of some paragraphs, if there is anyone to send it to.
func Mail(tx *rules.Tx, to policy.Address, user, subject string, paragraphs ...string) {
	MailLetter(tx, to, user, model.Letter{Subject: subject}, paragraphs...)
}

// MailLetter is Mail for a letter that has more than a subject.
func MailLetter(tx *rules.Tx, to policy.Address, user string, letter model.Letter, paragraphs ...string) {
	if letter.Body = strings.Join(paragraphs, "\n\n") + "\n"; to != "" {
		QueueLetter(tx, to, user, letter, deliveryTried)
	}
}

// AsApplicant is the Why of a letter about a company's application.
const AsApplicant = "because you applied for your company"

// IsDuplicate reports whether an admin rejected a signup or an invitation because of another user at its address.
func IsDuplicate(u *model.Account) bool {
	return u.Admission == model.Pending && query.IsDeclined(u) && query.DecisionOn(u, u.Wanted).Reason == policy.AddressTaken
}

// MailStanding tells the owner of one of a user's addresses what has become of it.
func MailStanding(tx *rules.Tx, u *model.Account, to policy.Address) {
	switch {
	case IsDuplicate(u):
		Mail(tx, to, u.UserID, "You may be registered already", fmt.Sprintf("The association added no new user for %s, because it knows a user by this email or one like it. "+
			"Nothing has changed for that user, so if it is you, go on using the email that you have here. If it is not, ask your company's contact or the association.", to))
	case u.Address != to && query.IsDeclined(u):
		Mail(tx, to, u.UserID, "Your request was declined", fmt.Sprintf("The association declined %s. If you think that this is a mistake, ask your company's contact or the association.", to))
	case u.Address != to:
		text := fmt.Sprintf("You have confirmed %s. It takes effect once the association approves it.", to)
		if IsPromisedOutcome(tx.View, u) {
			text += " We will mail you the outcome."
		}
		Mail(tx, to, u.UserID, "Your request awaits approval", text)
	case !tx.IsMember(u):
		Mail(tx, to, u.UserID, "Your email is registered", fmt.Sprintf("%s is registered, but gives no access at present. Your company's contact or the association can say why.", to))
	default:
		paragraphs := []string{fmt.Sprintf("You are a member of %s, with the email %s.", tx.AssociationName(), to)}
		if company := tx.CompanyName(tx.Represents(u)); company != "" {
			paragraphs[0] += fmt.Sprintf(" You represent %s.", model.BeforeStop(company))
		}
		if tx.Outcome(u).Verdict == policy.Flag {
			paragraphs = append(paragraphs, "The association will still look at this email, and may decline it.")
		}
		Mail(tx, to, u.UserID, "Your membership is confirmed", paragraphs...)
	}
}

// MailDecision tells whoever made an application what an admin decided.
func MailDecision(tx *rules.Tx, a *model.Application) {
	what, decision := "The application of "+a.Name, "declined"
	if a.Domain != "" {
		what = fmt.Sprintf("The domain %s for %s", a.Domain.Display(), a.Name)
	}
	if a.State == model.Approved {
		decision = "approved"
	}
	letter := model.Letter{Subject: fmt.Sprintf("%s was %s", what, decision), Body: fmt.Sprintf("%s was %s by the association.\n", what, decision)}
	if a.Answer != "" {
		letter.Body += "\n" + a.Answer + "\n"
	}
	switch open := tx.Policy().SignupForm; {
	case a.Domain != "":
		if a.State == model.Approved && query.Exists(ToSendAgain(tx.View, a.Company)) {
			letter.Body += "\nUsers who were refused before that are still out. Provision them again in your identity provider.\n"
		}
	case !open:
	case a.State == model.Approved:
		letter.Body += "\nAs its contact, you can invite your users or connect your identity provider in the company's portal.\n"
		letter.Page = model.PortalPath + "/"
	default:
		letter.Page = model.ApplyPath
	}
	if a.Domain == "" {
		letter.Why = AsApplicant
	}
	if a.By != "" && (a.Domain == "" || tx.IsContact(a.Company, a.By)) {
		QueueLetter(tx, a.By, "", letter, deliveryTried)
	}
}
