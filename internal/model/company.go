package model

import (
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// Status is a company's standing in the association.
type Status string

// The statuses of a company.
const (
	// Applied means that the company has asked to join. It owns no domains, and has no members.
	Applied Status = "applied"
	// Active means that it owns its domains, and its admitted users are members.
	Active Status = "active"
	// Suspended means that it owns its domains and its IdP's writes apply, but it has no members. It shows as `lapsed` if its term ran
	// out.
	Suspended Status = "suspended"
	// Former means that it has left. Its domains and its users' addresses are free. Its IdP's updates are stored, and its creates get
	// 403.
	Former Status = "former"
)

// Company is a member organization.
type Company struct {
	Slug     string    `json:"slug"`
	Name     string    `json:"name"`
	Status   Status    `json:"status"`
	Contacts []Contact `json:"contacts,omitempty"`
	Created  time.Time `json:"created"`
	// Cap is the number of representatives past which signups are held. 0 is none.
	Cap int `json:"cap,omitempty"`
	// Tier is a label of the association's, and ExternalID the id in its books.
	Tier       string `json:"tier,omitempty"`
	ExternalID string `json:"external_id,omitempty"`
	// MemberUntil is the last day of its term. Lapsed is set while it is suspended for no other reason than that the grace after it is over.
	MemberUntil Date `json:"member_until,omitempty"`
	Lapsed      bool `json:"lapsed,omitempty"`
	// Warned is the last stage of that term of which its contacts and the admins have been told.
	Warned TermStage `json:"warned,omitempty"`
	// Policy is what it has in place of the association's.
	Policy policy.Override `json:"policy,omitzero"`
	// MergedInto names the company that absorbed this one, whose Absorbed has this slug.
	MergedInto string   `json:"merged_into,omitempty"`
	Absorbed   []string `json:"absorbed,omitempty"`
}

// TermStage is how near a company is to a suspension for the end of its term. They are in order.
type TermStage int

// The stages of a term.
const (
	TermRunning TermStage = iota
	TermEnding
	TermInGrace
	TermGraceEnding
	TermOver
)

// BeforeStop returns a company's name for the end of a sentence, so that "Acme Inc." gets no second full stop.
func BeforeStop(name string) string { return strings.TrimSuffix(name, ".") }

// Contact is someone who speaks for a company.
type Contact struct {
	Name    string         `json:"name,omitempty"`
	Email   policy.Address `json:"email"`
	Primary bool           `json:"primary,omitempty"`
	// User is the id of the user who they are, whose address Email follows. Without one a contact is only an address.
	User string `json:"user,omitempty"`
	// Left is set once they have, since what shows it may not last.
	Left Departure `json:"left,omitzero"`
}

// Departure is a user's leaving a company, or with "" their suspension.
type Departure struct {
	User    string `json:"user"`
	Company string `json:"company,omitempty"`
	// Account is set at a merger to the one by which they may return, since another of theirs may be the other company's.
	Account string `json:"account,omitempty"`
}

// Companies is keyed by slug.
var (
	Companies = newTable("company", func(c *Company) string { return c.Slug })
	// CompaniesByTier and CompanyByExternalID take a folded text.
	CompaniesByTier     = Companies.List(func(c *Company) string { return Fold(c.Tier) })
	CompanyByExternalID = Companies.UniqueList(func(c *Company) string { return Fold(c.ExternalID) })
	CompaniesByTerm     = Companies.List(func(c *Company) string { return string(c.MemberUntil) })
	// CompaniesByContact lists a company under the Mailbox and the user id of each contact.
	CompaniesByContact = Companies.MultiList(func(c *Company) (values []string) {
		for _, contact := range c.Contacts {
			values = append(values, string(Mailbox(contact.Email)), contact.User, contact.Left.User)
		}
		slices.Sort(values)
		return slices.Compact(values)
	})
)

// AcceptedDomain is one accepted domain of one company.
type AcceptedDomain struct {
	policy.Accepted
	Company string    `json:"company"`
	Created time.Time `json:"created"`
}

// DomainKey returns the key of a company's listing of a domain.
func DomainKey(d policy.Domain, company string) string { return string(d) + "/" + company }

// Domains and their indexes.
var (
	Domains          = newTable("domain", func(l *AcceptedDomain) string { return DomainKey(l.Domain, l.Company) })
	DomainsByDomain  = Domains.List(func(l *AcceptedDomain) string { return string(l.Domain) })
	DomainsByCompany = Domains.List(func(l *AcceptedDomain) string { return l.Company })
)

// PastDomains has those that a member company has listed and removed. By these it still knows its leavers.
var (
	PastDomains          = newTable("past_domain", func(l *AcceptedDomain) string { return DomainKey(l.Domain, l.Company) })
	PastDomainsByDomain  = PastDomains.List(func(l *AcceptedDomain) string { return string(l.Domain) })
	PastDomainsByCompany = PastDomains.List(func(l *AcceptedDomain) string { return l.Company })
)
