package provision

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// AlertIssuerProposed is raised when a contact proposes their IdP's issuer in the portal. That has no effect yet. It ends when an
// admin sets the issuer.
//
// Its subject is the connection.
const AlertIssuerProposed model.AlertKind = "issuer_proposed"

// ConnectionChange leaves what is nil as it is.
type ConnectionChange struct {
	Issuer    *string   `json:"issuer,omitempty" doc:"the IdP that logs its people in, exactly as the gateway names it; empty for none"`
	Companies *[]string `json:"companies,omitempty" doc:"the companies that a shared connection is limited to; empty for all"`
}

// EditConnection changes a connection. If that sets the first issuer of all, it returns
// the names of the gateways' tokens that forward auth refuses from now on unless they send one.
func EditConnection(ctx context.Context, s *access.Session, name string, change ConnectionChange) (affected []string, err error) {
	err = s.Do(ctx, access.ManageConnections, func(tx *rules.Tx) error {
		stored, err := query.Find(tx.View, model.Connections, "connection", name)
		if err != nil {
			return err
		}
		c, first := *stored, !tx.HasIssuers()
		if change.Companies != nil {
			if err := limitTo(tx, &c, *change.Companies); err != nil {
				return query.InField("companies", err)
			}
		}
		if change.Issuer != nil {
			if c.Issuer, c.ProposedIssuer = strings.TrimSpace(*change.Issuer), ""; c.Issuer != stored.Issuer {
				if err := checkIssuer(c.Issuer); err != nil {
					return err
				}
				auditConnection(tx, "connection.update", &c, fmt.Sprintf("issuer %q, was %q", c.Issuer, stored.Issuer))
			}
			tx.ClearAlert(AlertIssuerProposed, name)
		}
		if c.Issuer != stored.Issuer || c.ProposedIssuer != stored.ProposedIssuer || !slices.Equal(c.Companies, stored.Companies) {
			model.Connections.Put(tx.Draft, &c)
		}
		if first && c.Issuer != "" {
			affected = access.TokensWithoutOwnLogin(tx.View)
		}
		return nil
	})
	return affected, err
}

// limitTo changes whom a shared connection serves. It can't give up a company whose people it manages, or nobody would end their access.
func limitTo(tx *rules.Tx, c *model.Connection, slugs []string) error {
	before := c.Companies
	slugs = slices.DeleteFunc(slices.Clone(slugs), func(slug string) bool { return slug == "" })
	if c.Companies = slices.Compact(slices.Sorted(slices.Values(slugs))); slices.Equal(before, c.Companies) {
		return nil
	}
	if !query.IsShared(c) || !c.Retired.IsZero() {
		return query.Fail(query.ErrInvalid, "only a shared connection of representatives that is in use can be limited to some companies")
	}
	for _, slug := range c.Companies {
		if err := companies.CheckJoinable(tx.View, slug); err != nil && !slices.Contains(before, slug) {
			return err
		}
	}
	for u := range model.AccountsByConnection.Equal(tx, c.Name).All() {
		if !query.Serves(c, u.Company) {
			return query.Fail(query.ErrConflict, "%s manages users of %s: keep that company on the list, or first have the IdP delete them", c.Name, u.Company)
		}
	}
	auditConnection(tx, "connection.update", c, fmt.Sprintf("companies %v, were %v", c.Companies, before))
	return nil
}

// ProposeIssuerTx notes what a company's contact says that its issuer is, and asks the admins.
func ProposeIssuerTx(tx *rules.Tx, stored *model.Connection, issuer string) error {
	c := *stored
	if c.ProposedIssuer = strings.TrimSpace(issuer); c.ProposedIssuer == "" || c.ProposedIssuer == c.Issuer {
		return query.InField("issuer", query.Fail(query.ErrInvalid, "give the issuer that is to log your users in, other than the one that is set"))
	}
	if err := checkIssuer(c.ProposedIssuer); err != nil || c.ProposedIssuer == stored.ProposedIssuer {
		return err
	}
	model.Connections.Put(tx.Draft, &c)
	auditConnection(tx, "connection.propose_issuer", &c, c.ProposedIssuer)
	tx.RaiseAlert(model.Alert{Kind: AlertIssuerProposed, Subject: c.Name, Company: c.Company, Connection: c.Name, Message: fmt.Sprintf(
		"A contact of %s says that %s logs its users in. Add that IdP to your gateway, and then set it as the issuer of %s.", tx.CompanyName(c.Company), c.ProposedIssuer, c.Name)})
	return nil
}

const maxIssuer = 500

// sharedIssuer matches those that all of a provider's customers have, without the "#claim=value" that narrows one.
// The long id is the tenant of Microsoft's personal accounts.
var sharedIssuer = regexp.MustCompile(`(?i)^(https?://)?(` +
	`(login\.microsoftonline\.(com|us)|login\.windows\.net|sts\.windows\.net)(/(common|organizations|consumers|\{tenantid\}|9188040d-6c67-4c5b-b112-36a304b66dad)(/v2\.0)?)?|` +
	`accounts\.google\.com|appleid\.apple\.com|login\.live\.com|oauth\.id\.jumpcloud\.com|login\.salesforce\.com|slack\.com|gitlab\.com|` +
	`github\.com(/login/oauth)?|www\.linkedin\.com(/oauth)?|www\.facebook\.com)/?(#[^=]*=?)?$`)

// checkIssuer takes "" for none. An issuer need not be a URL: SAML's may be a URN, and a broker has names of its own.
func checkIssuer(issuer string) (err error) {
	switch {
	case len(issuer) > maxIssuer, strings.ContainsFunc(issuer, func(r rune) bool { return r <= ' ' || r > '~' }):
		err = query.Fail(query.ErrInvalid, "an issuer has at most %d ASCII characters and no spaces, as in https://acme.okta.com", maxIssuer)
	case sharedIssuer.MatchString(issuer):
		err = query.Fail(query.ErrInvalid, "%s is the issuer of all of that provider's customers, so it names no company. "+
			"Give the tenant's own, or add the claim that the gateway checks, as in https://accounts.google.com#hd=acme.example", issuer)
	case strings.Contains(issuer, "/.well-known/"):
		err = query.Fail(query.ErrInvalid, `that is the address of the provider's settings: give the "issuer" that they show`)
	default:
		return nil
	}
	return query.InField("issuer", err)
}
