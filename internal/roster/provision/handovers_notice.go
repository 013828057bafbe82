package provision

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// AlertNotAdopted is raised when released users or groups lose access in a week. It ends when each is adopted, kept or ended, or
// the successor is retired.
const AlertNotAdopted model.AlertKind = "not_adopted"

// DescribeHandover tells an admin what is about to happen, and what to do.
func DescribeHandover(v query.View, h *model.Handover) string {
	var sentences []string
	if users := model.AccountsByHandover.Equal(v, h.ID).Len(); users > 0 {
		sentences = append(sentences, fmt.Sprintf("%s has not sent %s of %s whom a retired connection released. They will be deactivated on %s. "+
			"Have those who should stay assigned in the identity provider, or keep those whom it will never have.",
			h.Successor, query.CountOf(users, "user"), cmp.Or(v.CompanyName(v.Successor(h.Company)), "no company"), dayOf(h)))
	}
	if groups := groupsOf(v, h); groups != nil {
		sentences = append(sentences, fmt.Sprintf("%s has not taken over %s that a retired connection released, such as %.200q. Its users will leave those on %s. "+
			"Have the identity provider push its own groups, and have gateways ask for those.",
			h.Successor, query.CountOf(len(groups), "group"), groups[0].Label(), dayOf(h)))
	}
	return strings.Join(sentences, " ")
}

func dayOf(h *model.Handover) string { return h.Ends().UTC().Format(time.DateOnly) }

func notAdoptedAlert(v query.View, h *model.Handover) model.Alert {
	a := model.Alert{Kind: AlertNotAdopted, Subject: h.ID, Connection: h.Successor, Company: v.Successor(h.Company), Message: DescribeHandover(v, h)}
	for u := range model.AccountsByHandover.Equal(v, h.ID).All() {
		if a.Partial = len(a.Users) == query.MaxAlertUsers; a.Partial {
			break
		}
		a.Users = append(a.Users, u.UserID)
	}
	slices.Sort(a.Users)
	return a
}

// mailNotAdopted names nobody, since erasing a person would not find them in a letter to someone else.
func mailNotAdopted(tx *rules.Tx, h *model.Handover) {
	c := model.Companies.Get(tx, tx.Successor(h.Company))
	if c == nil {
		return
	}
	var paragraphs []string
	if users := model.AccountsByHandover.Equal(tx, h.ID).Len(); users > 0 {
		who := "The association can tell you who they are."
		if tx.Policy().SignupForm {
			who = "The list of users in the company's portal shows who they are."
		}
		paragraphs = append(paragraphs,
			fmt.Sprintf("%s has changed its identity provider, and the new one has not sent %s whom the old one had. They will be deactivated on %s. %s",
				c.Name, query.CountOf(users, "user"), dayOf(h), who),
			"Assign those who should stay in your identity provider. If it will never have one of them, ask the association to keep that user.")
	}
	if groups := len(groupsOf(tx.View, h)); groups > 0 {
		paragraphs = append(paragraphs,
			fmt.Sprintf("The new identity provider of %s has not taken over %s that the old one had. Your users will leave those on %s. "+
				"If they give access to a service, push them from your identity provider, and tell the association.", c.Name, query.CountOf(groups, "group"), dayOf(h)))
	}
	for _, contact := range tx.PresentContacts(c) {
		feed.Mail(tx, contact.Email, "", fmt.Sprintf("Users of %s lose access on %s", c.Name, dayOf(h)), paragraphs...)
	}
}
