package api

import (
	"net/http"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /connections", op{id: "listConnections", summary: "List connections", role: reviewer, paged: true},
		func(c *call, q ConnectionQuery) (List[Connection], error) {
			return paged(connectionOf)(provision.Connections(c.ctx, c.Session, q.Company, c.page))
		})
	handle("POST /connections", op{id: "addConnection", summary: "Add a connection, and show its secrets once", role: admin, status: http.StatusCreated},
		func(c *call, in provision.ConnectionInput) (Secrets, error) {
			s, err := provision.AddConnection(c.ctx, c.Session, in)
			return c.secrets(in.Name, s), err
		})
	handle("GET /connections/{name}", op{id: "getConnection", summary: "Show a connection", role: reviewer},
		func(c *call, _ none) (Connection, error) {
			return one(connectionOf)(provision.Connection(c.ctx, c.Session, c.param("name")))
		})
	handle("PATCH /connections/{name}", op{id: "editConnection", summary: "Set a connection's issuer, or the companies that a shared one serves", role: admin, dryRun: true},
		func(c *call, in provision.ConnectionChange) (EditedConnection, error) {
			tokens, err := provision.EditConnection(c.ctx, c.Session, c.param("name"), in)
			if err != nil {
				return EditedConnection{}, err
			}
			edited, err := one(connectionOf)(provision.Connection(c.ctx, c.Session, c.param("name")))
			return EditedConnection{edited, tokens}, err
		})
	handle("GET /connections/{name}/requests", op{id: "listRequests", summary: "List a connection's latest requests, newest first", role: reviewer},
		func(c *call, _ none) (List[Request], error) {
			return whole(requestOf)(provision.Requests(c.ctx, c.Session, c.param("name")))
		})
	handle("POST /connections/{name}/rotate", op{id: "rotateConnection", summary: "Make new secrets, which work beside the old", role: admin},
		func(c *call, _ none) (Secrets, error) {
			s, err := provision.Rotate(c.ctx, c.Session, c.param("name"))
			return c.secrets(c.param("name"), s), err
		})
	handle("POST /connections/{name}/redo-rotation", op{id: "redoRotation", summary: "Replace the newer secrets, which were lost", role: admin},
		func(c *call, _ none) (Secrets, error) {
			s, err := provision.RedoRotation(c.ctx, c.Session, c.param("name"))
			return c.secrets(c.param("name"), s), err
		})
	handle("POST /connections/{name}/finish-rotation", op{id: "finishRotation", summary: "Revoke the older secrets", role: admin},
		func(c *call, _ none) (none, error) {
			return none{}, provision.FinishRotation(c.ctx, c.Session, c.param("name"))
		})
	handle("POST /connections/{name}/retire", op{id: "retireConnection", summary: "Revoke all its secrets, and release or deactivate its users", role: admin, dryRun: true},
		func(c *call, in Retirement) (Retired, error) {
			users, err := provision.Retire(c.ctx, c.Session, c.param("name"), in.Users)
			return Retired{c.param("name"), users}, err
		})
	explain("editConnection", "Taking a company off a shared connection gets 409 while it manages that company's users.")
}

// Connection is one identity provider.
type Connection struct {
	Name           string           `json:"name"`
	Company        string           `json:"company,omitempty"`
	Companies      []string         `json:"companies,omitempty" doc:"those that a shared connection is limited to"`
	Kind           model.Kind       `json:"kind" doc:"that of the users it creates"`
	Issuer         string           `json:"issuer,omitempty" doc:"the IdP that logs its people in"`
	ProposedIssuer string           `json:"proposed_issuer,omitempty" doc:"what a contact has asked for in the portal"`
	ClientID       string           `json:"client_id"`
	Health         provision.Health `json:"health" doc:"retired; missed_leavers, while an alert says that it may have failed to end someone's access; failing, if its last request was refused; unused; or working"`
	Users          int              `json:"users"`
	Groups         int              `json:"groups"`
	Unadopted      int              `json:"unadopted,omitempty" doc:"how many released users it has yet to send"`
	AdoptBy        time.Time        `json:"adopt_by,omitzero" doc:"when the first of those are deactivated"`
	Secrets        []time.Time      `json:"secrets" doc:"when each live set of secrets was made; there are two during a rotation"`
	LastSuccess    time.Time        `json:"last_success,omitzero"`
	LastFailure    time.Time        `json:"last_failure,omitzero"`
	Created        time.Time        `json:"created"`
	Retired        time.Time        `json:"retired,omitzero"`
}

func connectionOf(c provision.ConnectionInfo) Connection {
	return Connection{
		Name: c.Name, Company: c.Company, Companies: c.Companies, Kind: c.Kind, ClientID: c.ClientID, Health: c.Health, Issuer: c.Issuer, ProposedIssuer: c.ProposedIssuer,
		Users: c.Users, Groups: c.Groups, Unadopted: c.Unadopted, AdoptBy: c.AdoptBy, Secrets: always(c.Secrets),
		LastSuccess: c.LastSuccess, LastFailure: c.LastFailure, Created: c.Created, Retired: c.Retired,
	}
}

// EditedConnection is a connection after a change.
type EditedConnection struct {
	Connection
	AffectedTokens []string `json:"affected_tokens,omitempty" doc:"with the first issuer of all, the gateways' tokens that /auth now refuses unless they send an issuer"`
}

// ConnectionQuery selects connections.
type ConnectionQuery struct {
	Company string `json:"company,omitempty" doc:"only this company's"`
}

// Secrets is all that an IdP's admin needs. It is shown once.
type Secrets struct {
	Name         string `json:"name"`
	SCIMURL      string `json:"scim_url"`
	Token        string `json:"token"`
	TokenURL     string `json:"token_url" doc:"for an IdP that uses the client id and secret in place of the token"`
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
}

func (c *call) secrets(name string, s provision.Secrets) Secrets {
	return Secrets{name, c.baseURL() + "/scim/v2", s.Token, c.baseURL() + "/oauth/token", s.ClientID, s.ClientSecret}
}

// Retirement says what becomes of a connection's users.
type Retirement struct {
	Users provision.Retirement `json:"users" doc:"release (they keep their access, and a successor has 30 days from its first push to adopt them) or deactivate"`
}

// Retired is the result of retiring a connection.
type Retired struct {
	Name  string `json:"name"`
	Users int    `json:"users" doc:"how many it managed"`
}

// Request is a line of a connection's request log.
type Request struct {
	At      time.Time      `json:"at"`
	Seconds float64        `json:"seconds"`
	Method  string         `json:"method"`
	Path    string         `json:"path"`
	Status  int            `json:"status"`
	User    string         `json:"user,omitempty"`
	Verdict policy.Verdict `json:"verdict,omitempty"`
	Reason  policy.Reason  `json:"reason,omitempty"`
	Partly  bool           `json:"partly,omitempty" doc:"the IdP was told of success, though only its loss of access was applied"`
	Detail  string         `json:"detail,omitempty" doc:"the error that the IdP was told, or what was passed over"`
	Body    string         `json:"body,omitempty" doc:"the request's, without secrets and cut short"`
}

func requestOf(r model.Request) Request {
	return Request{r.At, r.Duration.Seconds(), r.Method, r.Path, r.Status, r.User, r.Verdict, r.Reason, r.Partly, r.Detail, r.Body}
}
