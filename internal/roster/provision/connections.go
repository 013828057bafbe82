package provision

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// ConnectionInfo is a connection with what it manages and how it is doing.
type ConnectionInfo struct {
	*model.Connection
	model.Activity
	Health        Health
	Users, Groups int
	// Unadopted counts the released users whom it has yet to send. The first are deactivated at AdoptBy.
	Unadopted int
	AdoptBy   time.Time
	// Waiting counts the users whom it left when it was retired, or a namesake did, and whom no other has adopted.
	Waiting int
	// Secrets has the time at which each live set of secrets was made, oldest first. There are two during a rotation.
	Secrets []time.Time
}

// Health sums up how a connection is doing.
type Health string

// A connection's health is the first of these that fits.
const (
	// HealthRetired means that its secrets are revoked for good.
	HealthRetired Health = "retired"
	// HealthMissedLeavers means that an open alert says that it may have failed to end someone's access.
	HealthMissedLeavers Health = "missed_leavers"
	// HealthFailing means that its last request was refused.
	HealthFailing Health = "failing"
	// HealthUnused means that it has sent nothing yet.
	HealthUnused Health = "unused"
	// HealthWorking means that its last request succeeded.
	HealthWorking Health = "working"
)

func healthOf(c *model.Connection, activity model.Activity, missed bool) Health {
	switch {
	case !c.Retired.IsZero():
		return HealthRetired
	case missed:
		return HealthMissedLeavers
	case activity.LastFailure.After(activity.LastSuccess):
		return HealthFailing
	case activity.LastSuccess.IsZero():
		return HealthUnused
	}
	return HealthWorking
}

func connectionInfo(v query.View, c *model.Connection, activity model.Activity, missed bool) ConnectionInfo {
	info := ConnectionInfo{
		Connection: c, Activity: activity, Health: healthOf(c, activity, missed),
		Users: model.AccountsByConnection.Equal(v, c.Name).Len(), Groups: model.GroupsByConnection.Equal(v, c.Name).Len(),
	}
	info.Unadopted, info.AdoptBy = v.Unadopted(c.Name)
	for range query.Where(model.ReleasedAccounts.Equal(v, c.Name).All(), query.AwaitsAdoption) {
		info.Waiting++
	}
	for _, token := range access.CredentialsOf(v, model.BearerToken, c.Name) {
		info.Secrets = append(info.Secrets, token.Created)
	}
	return info
}

// Activity returns a function that describes connections.
func Activity(ctx context.Context, s *access.Session) (func(*model.Connection) ConnectionInfo, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return nil, err
	}
	return ConnectionInfos(ctx, &s.Handle)
}

// ConnectionInfos returns a function that describes connections. It checks no permission.
func ConnectionInfos(ctx context.Context, h *access.Handle) (func(*model.Connection) ConnectionInfo, error) {
	activity, err := h.Roster.Store.Activity(ctx)
	missed := map[string]bool{}
	for _, a := range h.Roster.OpenAlerts() {
		if slices.Contains(query.MissKinds, a.Kind) {
			missed[a.Connection] = true
		}
	}
	return func(c *model.Connection) ConnectionInfo {
		a := activity[c.Name]
		for _, at := range []*time.Time{&a.LastSuccess, &a.LastFailure} {
			if at.Before(c.Created) { // a predecessor's
				*at = time.Time{}
			}
		}
		return connectionInfo(h.View, c, a, missed[c.Name])
	}, query.Unavailable(err)
}

// Connection returns one connection, retired or not.
func Connection(ctx context.Context, s *access.Session, name string) (ConnectionInfo, error) {
	show, err := Activity(ctx, s)
	if err != nil {
		return ConnectionInfo{}, err
	}
	return access.Read(s, model.Connections, "connection", name, show)
}

// Connections lists the connections of one company, or with "" all, by name.
func Connections(ctx context.Context, s *access.Session, company string, paging query.Paging) (query.Page[ConnectionInfo], error) {
	show, err := Activity(ctx, s)
	if err != nil {
		return query.Page[ConnectionInfo]{}, err
	}
	found := query.Where(model.Connections.After(s.View, paging.After), func(c *model.Connection) bool { return query.Matches(company, c.Company) })
	return query.PageOf(paging, found, func(c *model.Connection) string { return c.Name }, show), nil
}

// ConnectionInput is a connection to add. Without a Company it is shared, unless its Kind is exempt from domain checks.
type ConnectionInput struct {
	Name      string     `json:"name"`
	Company   string     `json:"company,omitempty" doc:"the company whose IdP it is; without one it is shared, and finds companies by domain"`
	Companies []string   `json:"companies,omitempty" doc:"limit a shared connection to these companies"`
	Kind      model.Kind `json:"kind,omitempty" doc:"the kind of its users: representative (the default), individual, staff, administrator or nonmember"`
}

// Secrets is what an IdP authenticates with. It is shown once.
type Secrets struct {
	Token, ClientID, ClientSecret string
}

// AddConnection adds a connection. It may take the name of a retired one.
func AddConnection(ctx context.Context, s *access.Session, in ConnectionInput) (secrets Secrets, err error) {
	err = s.Do(ctx, access.ManageConnections, func(tx *rules.Tx) (err error) {
		secrets, err = AddConnectionTx(tx, in)
		return err
	})
	return secrets, err
}

// AddConnectionTx is AddConnection within a command.
func AddConnectionTx(tx *rules.Tx, in ConnectionInput) (Secrets, error) {
	c := &model.Connection{
		Name: in.Name, Company: in.Company, Companies: slices.Compact(slices.Sorted(slices.Values(in.Companies))),
		Kind: cmp.Or(in.Kind, model.Representative), ClientID: "mb_client_" + model.Fold(rand.Text()), Created: tx.Draft.Now,
	}
	if err := cmp.Or(query.CheckSlug("the connection's name", c.Name), query.CheckKind(c.Kind)); err != nil {
		return Secrets{}, err
	}
	if c.Companies != nil && !query.IsShared(c) {
		return Secrets{}, query.Fail(query.ErrInvalid, "only a shared connection of representatives can be limited to some companies")
	}
	served := c.Companies
	if c.Company != "" {
		served = []string{c.Company}
	}
	for _, slug := range served {
		if err := companies.CheckJoinable(tx.View, slug); err != nil {
			return Secrets{}, err
		}
	}
	switch before := model.Connections.Get(tx, c.Name); {
	case before == nil:
	case before.Retired.IsZero():
		return Secrets{}, query.Fail(query.ErrConflict, "a connection named %s exists already: retire it first, or choose another name", c.Name)
	case model.UsageOf(tx, c.Name).Users+model.UsageOf(tx, c.Name).Groups > 0:
		return Secrets{}, query.Fail(query.ErrConflict, "the connection %s is still being retired: try again in a moment", c.Name)
	case (before.Company != c.Company || before.Kind != c.Kind) && model.ReleasedGroups.Equal(tx, c.Name).Len() > 0:
		return Secrets{}, query.Fail(query.ErrConflict, "the retired connection %s left groups that gateways know by its name, so a successor needs the same company and kind: choose another name", c.Name)
	case before.Company == c.Company && before.Kind == c.Kind:
		c.Issuer = before.Issuer // without one, any unknown issuer could log its people in
	}
	model.Connections.Put(tx.Draft, c)
	auditConnection(tx, "connection.add", c, "kind "+string(c.Kind))
	return issueSecrets(tx, c, 1), nil
}

func issueSecrets(tx *rules.Tx, c *model.Connection, generation int) Secrets {
	return Secrets{
		Token:        access.Issue(tx, model.Credential{Purpose: model.BearerToken, Owner: c.Name, Generation: generation, ByAdmin: true}),
		ClientID:     c.ClientID,
		ClientSecret: access.Issue(tx, model.Credential{Purpose: model.ClientSecret, Owner: c.Name, Generation: generation}),
	}
}

// Rotate makes new secrets. The old ones work too until FinishRotation.
func Rotate(ctx context.Context, s *access.Session, name string) (secrets Secrets, err error) {
	err = s.Do(ctx, access.ManageConnections, func(tx *rules.Tx) (err error) {
		secrets, err = RotateTx(tx, name)
		return err
	})
	return secrets, err
}

// RotateTx is Rotate within a command.
func RotateTx(tx *rules.Tx, name string) (Secrets, error) {
	c, err := tx.LiveConnection(name)
	if err != nil {
		return Secrets{}, err
	}
	live := access.CredentialsOf(tx.View, model.BearerToken, name)
	if len(live) > 1 {
		return Secrets{}, query.Fail(query.ErrConflict, "%s has two live sets of secrets already: finish that rotation first, which revokes the older, or make the newer again", name)
	}
	auditConnection(tx, "connection.rotate", c, "")
	return issueSecrets(tx, c, live[0].Generation+1), nil
}

// RedoRotation replaces the newer of a connection's two sets of secrets, for when those were lost. The older go on working.
func RedoRotation(ctx context.Context, s *access.Session, name string) (secrets Secrets, err error) {
	err = s.Do(ctx, access.ManageConnections, func(tx *rules.Tx) (err error) {
		secrets, err = RedoRotationTx(tx, name)
		return err
	})
	return secrets, err
}

// RedoRotationTx is RedoRotation within a command.
func RedoRotationTx(tx *rules.Tx, name string) (Secrets, error) {
	c, newest, err := rotating(tx.View, name)
	if err != nil {
		return Secrets{}, err
	}
	revokeSecrets(tx, name, func(c *model.Credential) bool { return c.Generation == newest })
	auditConnection(tx, "connection.rotate", c, fmt.Sprintf("in place of set %d", newest))
	return issueSecrets(tx, c, newest+1), nil
}

// rotating returns a connection that has two sets of secrets, and the generation of the newer.
func rotating(v query.View, name string) (c *model.Connection, newest int, err error) {
	if c, err = v.LiveConnection(name); err != nil {
		return nil, 0, err
	}
	live := access.CredentialsOf(v, model.BearerToken, name)
	if len(live) < 2 {
		return nil, 0, query.Fail(query.ErrConflict, "%s has only one set of secrets: rotate it first", name)
	}
	return c, max(live[0].Generation, live[1].Generation), nil
}

// FinishRotation revokes the older of a connection's two sets of secrets, and the access tokens got with it.
func FinishRotation(ctx context.Context, s *access.Session, name string) error {
	return s.Do(ctx, access.ManageConnections, func(tx *rules.Tx) error { return FinishRotationTx(tx, name) })
}

// FinishRotationTx is FinishRotation within a command.
func FinishRotationTx(tx *rules.Tx, name string) error {
	c, newest, err := rotating(tx.View, name)
	if err != nil {
		return err
	}
	revokeSecrets(tx, name, func(c *model.Credential) bool { return c.Generation < newest })
	auditConnection(tx, "connection.finish_rotation", c, fmt.Sprintf("set %d stays", newest))
	return nil
}

func revokeSecrets(tx *rules.Tx, name string, which func(*model.Credential) bool) {
	for _, purpose := range []model.Purpose{model.BearerToken, model.ClientSecret, model.AccessToken} {
		for c := range query.Where(slices.Values(access.CredentialsOf(tx.View, purpose, name)), which) {
			if model.Credentials.Delete(tx.Draft, c.Hash); purpose != model.AccessToken {
				rememberRevoked(tx, c)
			}
		}
	}
}

func auditConnection(tx *rules.Tx, action string, c *model.Connection, detail string) {
	tx.Audit(model.Event{Action: action, Company: c.Company, Connection: c.Name, Detail: detail})
}
