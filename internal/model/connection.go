package model

import (
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// Connection is one identity provider.
type Connection struct {
	Name string `json:"name"`
	// Company is empty for a shared connection, and for one whose users belong to no company.
	Company string `json:"company,omitempty"`
	// Companies limits a shared connection. Empty means all.
	Companies []string `json:"companies,omitempty"`
	// Kind is given to the users that it creates.
	Kind     Kind      `json:"kind"`
	ClientID string    `json:"client_id"`
	Created  time.Time `json:"created"`
	// Issuer names the IdP that logs its people in. ProposedIssuer is a contact's word, which has no effect until an admin sets it.
	Issuer         string `json:"issuer,omitempty"`
	ProposedIssuer string `json:"proposed_issuer,omitempty"`
	// Retired is set once it is out of use. A successor of the same name replaces the record.
	Retired time.Time `json:"retired,omitzero"`
}

// Connections is keyed by name.
var (
	Connections          = newTable("connection", func(c *Connection) string { return c.Name })
	ConnectionsByCompany = Connections.List(func(c *Connection) string { return c.Company })
	ConnectionsByIssuer  = Connections.List(func(c *Connection) string { return c.Issuer })
	// IssuersByCompany has those with an issuer under their company and a slash, so the shared ones are under the slash alone.
	IssuersByCompany = Connections.List(func(c *Connection) string { return when(c.Issuer != "", c.Company+"/") })
)

// Role is what an API token may do.
type Role string

// The roles.
const (
	// RoleAdmin is the role that may do everything.
	RoleAdmin Role = "admin"
	// RoleReviewer is the role that may also read and export users, companies and history, decide reviews, dismiss alerts and look up
	// proofs. It sees no tokens, no outbox and nobody else's logins.
	RoleReviewer Role = "reviewer"
	// RoleGateway is the role that may ask who is a member, report bounces and read metrics. It can't log in to the console.
	RoleGateway Role = "gateway"
)

// Purpose says where a credential is accepted.
type Purpose string

// The purposes of a credential.
const (
	// APIToken is for admins, reviewers and gateways.
	APIToken Purpose = "api"
	// BearerToken is a connection's long-lived token.
	BearerToken Purpose = "bearer"
	// ClientSecret is exchanged by a connection for an AccessToken.
	ClientSecret Purpose = "secret"
	// AccessToken is a connection's short-lived token.
	AccessToken Purpose = "access"
)

// Credential is what is kept of a secret.
type Credential struct {
	// Hash is the secret's SHA-256 in hexadecimal. Secrets are random, so a slow hash would add nothing.
	Hash    string  `json:"hash"`
	Purpose Purpose `json:"purpose"`
	// Owner is the name of the API token or of the connection.
	Owner string `json:"owner"`
	Role  Role   `json:"role,omitempty"`
	// OwnLogin is set for a gateway that logs people in itself, and so names no issuer.
	OwnLogin bool `json:"own_login,omitempty"`
	// Generation counts a connection's rotations. An access token has its secret's.
	Generation int       `json:"generation,omitempty"`
	Created    time.Time `json:"created"`
	Expires    time.Time `json:"expires,omitzero"`

	// LastUsed is kept for an APIToken, and may lag by some minutes.
	LastUsed time.Time `json:"last_used,omitzero"`
	// The rest is for a BearerToken. GivenTo is the contact who made it in the portal, and ByAdmin is set
	// if an admin did. With neither, any of the company's contacts may have it.
	GivenTo policy.Address `json:"given_to,omitempty"`
	ByAdmin bool           `json:"by_admin,omitempty"`
	// Exposed takes the place of GivenTo once that contact is gone, and Reminded is when the others were last told. For an APIToken
	// it is when admins were told that it expires.
	Exposed  bool      `json:"exposed,omitempty"`
	Reminded time.Time `json:"reminded,omitzero"`
}

// CredentialOwner returns the value under which CredentialsByOwner lists credentials.
func CredentialOwner(p Purpose, owner string) string { return string(p) + "/" + owner }

// Credentials is keyed by hash.
var (
	Credentials        = newLargeTable("credential", func(c *Credential) string { return c.Hash })
	CredentialsByOwner = Credentials.List(func(c *Credential) string { return CredentialOwner(c.Purpose, c.Owner) })
)

// Revocation is what is left of a connection's revoked secret, so that a request which still uses it can be told from a stranger's.
type Revocation struct {
	Hash       string    `json:"hash"`
	Connection string    `json:"connection"`
	At         time.Time `json:"at"`
}

// Revocations is keyed by hash.
var (
	Revocations             = newTable("revocation", func(r *Revocation) string { return r.Hash })
	RevocationsByConnection = Revocations.List(func(r *Revocation) string { return r.Connection })
)
