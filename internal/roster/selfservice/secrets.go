package selfservice

import (
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// A set of secrets is a bearer token and a client secret, which are shown and revoked together. The token stands for both here.
// They aren't revoked when a contact leaves, since the IdP could then no longer deactivate anyone.

// AlertSecretsExposed is raised when a contact who was given a connection's secrets has left, or was removed or erased. The
// secrets go on working, since the IdP could deactivate nobody without them, and the other contacts are mailed every week. Secrets
// of unknown origin count as every contact's, and those that an admin made as nobody's. It ends when those secrets are revoked. It
// comes back if it is dismissed before.
//
// Its subject is the connection.
const AlertSecretsExposed model.AlertKind = "secrets_exposed"

// reminderInterval is how often a company's contacts are mailed about such secrets.
const reminderInterval = 7 * query.Day

// secrets marks those that a contact who is gone was given. The mark stays if they come back, which the secrets may have done for them.
func (s succession) secrets() {
	// A former company's users have no addresses, and have not left by that.
	isGone := func(old model.Contact) bool {
		c := s.now(old.Email)
		return c == nil || query.OwnsDomains(s.CompanyStatus(s.slug)) && s.ContactLeft(s.slug, *c)
	}
	for _, connection := range ownConnections(query.View{Reader: s.Draft.Base}, s.before.Slug) {
		for _, stored := range access.CredentialsOf(s.View, model.BearerToken, connection.Name) {
			token := *stored
			switch {
			case token.ByAdmin || token.Exposed || model.Credentials.Get(s.Draft.Base, token.Hash) == nil:
			case token.GivenTo == "":
				token.Exposed = slices.ContainsFunc(s.before.Contacts, isGone)
			case isGone(model.Contact{Email: token.GivenTo}):
				token.GivenTo, token.Exposed = "", true
			default:
				token.GivenTo = s.now(token.GivenTo).Email
			}
			model.Credentials.Put(s.Draft, &token)
		}
		warnOfSecrets(s.Tx, connection.Name)
	}
}

// exposedToken returns the oldest of a connection's live tokens that a former contact was given, or nil.
func exposedToken(v query.View, connection string) *model.Credential {
	return query.First(query.Where(slices.Values(access.CredentialsOf(v, model.BearerToken, connection)), func(c *model.Credential) bool { return c.Exposed }))
}

// warnOfSecrets has the alert about a connection open exactly while it has cause, and mails the contacts when that is due.
func warnOfSecrets(tx *rules.Tx, name string) {
	stored, connection := exposedToken(tx.View, name), model.Connections.Get(tx, name)
	if stored == nil || !query.OwnsDomains(tx.CompanyStatus(connection.Company)) {
		tx.ClearAlert(AlertSecretsExposed, name)
		return
	}
	company := model.Companies.Get(tx, connection.Company)
	if model.AlertByTopic.Get(tx, model.AlertTopic(AlertSecretsExposed, name)) == nil {
		tx.RaiseAlert(model.Alert{Kind: AlertSecretsExposed, Subject: name, Company: company.Slug, Connection: name, Message: fmt.Sprintf(
			"Someone who is no longer a contact of %s may have the secrets of %s, and could add and remove its users with them. "+
				"Rotate them and finish the rotation, or have another contact do that in the portal.", company.Name, name)})
	}
	contacts := tx.PresentContacts(company)
	if contacts == nil || !tx.Policy().SignupForm || tx.Draft.Now.Sub(stored.Reminded) < reminderInterval {
		return
	}
	for _, c := range contacts {
		feed.QueueLetter(tx, c.Email, "", model.Letter{
			Subject: "Replace the secrets for the identity provider of " + company.Name, Page: model.PortalPath + "/connections",
			Body: fmt.Sprintf("Someone who is no longer a contact of %s may have the secrets of %s. Whoever has them can add and remove the company's users.\n\n"+
				"Make new secrets in the portal, enter them in your identity provider, and then revoke the old ones. You get this mail every week until then.\n", company.Name, callConnection(tx.View, company.Slug, name)),
		}, reminderInterval)
	}
	token := *stored
	token.Reminded = tx.Draft.Now
	model.Credentials.Put(tx.Draft, &token)
}

// ClearRevokedSecrets ends the alerts about the secrets that the draft revoked.
func ClearRevokedSecrets(tx *rules.Tx) {
	for before, after := range model.Credentials.Changed(tx.Draft) {
		if after == nil && before.Exposed {
			warnOfSecrets(tx, before.Owner)
		}
	}
}

// RemindOfSecrets mails the reminders that are due, and opens again an alert that was dismissed too soon.
func RemindOfSecrets(tx *rules.Tx) error {
	for c := range model.Companies.All(tx) {
		succession{tx, c, c.Slug}.secrets()
	}
	return nil
}

// Exposed returns the names of the company's connections whose secrets a former contact may have.
func (c *Portal) Exposed() (names []string) {
	for _, own := range ownConnections(c.View, c.pass.Company) {
		if exposedToken(c.View, own.Name) != nil {
			names = append(names, own.Name)
		}
	}
	return names
}

// handOut notes that the contact was given these secrets, and tells all contacts.
func (c *Portal) handOut(tx *rules.Tx, connection, token string) {
	given := *model.Credentials.Get(tx, access.HashSecret(token))
	given.GivenTo, given.ByAdmin = c.pass.Address, false
	model.Credentials.Put(tx.Draft, &given)
	mailSecrets(tx, c.pass.Company, connection)
}
