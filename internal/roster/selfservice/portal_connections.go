package selfservice

import (
	"context"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// ownConnections returns the live connections that are a company's to run. One
// that gives its users another kind is the association's, whatever company it names.
func ownConnections(v query.View, company string) []*model.Connection {
	return slices.Collect(query.Where(model.ConnectionsByCompany.Equal(v, company).All(), func(c *model.Connection) bool {
		return c.Retired.IsZero() && c.Kind == model.Representative
	}))
}

func ownConnection(v query.View, company, name string) (*model.Connection, error) {
	for _, c := range ownConnections(v, company) {
		if c.Name == name {
			return c, nil
		}
	}
	return nil, query.Fail(query.ErrNotFound, "your company has no such connection")
}

// callConnection names a connection to its company, in a sentence. The name is a slug, and is only needed to tell several apart.
func callConnection(v query.View, company, name string) string {
	if len(ownConnections(v, company)) > 1 {
		return "your connection " + name
	}
	return "your connection"
}

// Call names one of the company's connections, in a sentence.
func (c *Portal) Call(connection string) string {
	return callConnection(c.View, c.pass.Company, connection)
}

// Connections lists the company's own connections.
func (c *Portal) Connections(ctx context.Context) (found []provision.ConnectionInfo, err error) {
	show, err := provision.ConnectionInfos(ctx, &c.Handle)
	for _, own := range ownConnections(c.View, c.pass.Company) {
		found = append(found, show(own))
	}
	return found, err
}

// Requests returns the request log of one of them, newest first. It leaves out
// the reasons, which could tell that a domain or an address is someone else's.
func (c *Portal) Requests(ctx context.Context, name string) ([]model.Request, error) {
	own, err := ownConnection(c.View, c.pass.Company, name)
	if err != nil {
		return nil, err
	}
	requests, err := provision.RequestsOf(ctx, c.Roster, own)
	for i := range requests {
		requests[i].Reason = ""
	}
	return requests, err
}

// hasRetired reports whether an admin retired a connection of the company.
func hasRetired(v query.View, company string) bool {
	return query.First(query.Where(model.ConnectionsByCompany.Equal(v, company).All(), func(c *model.Connection) bool {
		return !c.Retired.IsZero() && c.Kind == model.Representative
	})) != nil
}

// HasRetired reports whether an admin retired a connection of the company, after which Connect is refused.
func (c *Portal) HasRetired() bool { return hasRetired(c.View, c.pass.Company) }

// Connect sets up the company's first connection, and returns its name. Only an admin can
// add another: a successor adopts the users of a retired one, which would undo its retirement.
func (c *Portal) Connect(ctx context.Context) (name string, secrets provision.Secrets, err error) {
	err = c.do(ctx, false, func(tx *rules.Tx) (err error) {
		if ownConnections(tx.View, c.pass.Company) != nil {
			return query.Fail(query.ErrConflict, "your company has a connection already: make new secrets for it, or ask the association for another")
		}
		if hasRetired(tx.View, c.pass.Company) {
			return query.Fail(query.ErrForbidden, "the association retired your company's connection: ask it to add the next one")
		}
		name = query.FreeSlug(c.pass.Company+"-idp", func(name string) bool { return model.Connections.Get(tx, name) != nil })
		if secrets, err = provision.AddConnectionTx(tx, provision.ConnectionInput{Name: name, Company: c.pass.Company}); err == nil {
			c.handOut(tx, name, secrets.Token)
		}
		return err
	})
	return name, secrets, err
}

// Rotate makes new secrets. The old ones work too until FinishRotation.
func (c *Portal) Rotate(ctx context.Context, name string) (provision.Secrets, error) {
	return c.renew(ctx, name, provision.RotateTx)
}

// RedoRotation replaces the newer secrets, if they are still those that were made at the time that the contact was shown.
func (c *Portal) RedoRotation(ctx context.Context, name string, made time.Time) (provision.Secrets, error) {
	return c.renew(ctx, name, func(tx *rules.Tx, name string) (provision.Secrets, error) {
		if tokens := access.CredentialsOf(tx.View, model.BearerToken, name); len(tokens) == 0 || !tokens[len(tokens)-1].Created.Equal(made) {
			return provision.Secrets{}, query.Fail(query.ErrConflict, "the secrets have changed since that page was shown, so nothing was done")
		}
		return provision.RedoRotationTx(tx, name)
	})
}

func (c *Portal) renew(ctx context.Context, name string, issue func(*rules.Tx, string) (provision.Secrets, error)) (secrets provision.Secrets, err error) {
	err = c.do(ctx, false, func(tx *rules.Tx) (err error) {
		if _, err := ownConnection(tx.View, c.pass.Company, name); err != nil {
			return err
		}
		if secrets, err = issue(tx, name); err == nil {
			c.handOut(tx, name, secrets.Token)
		}
		return err
	})
	return secrets, err
}

// FinishRotation revokes the older secrets.
func (c *Portal) FinishRotation(ctx context.Context, name string) error {
	return c.do(ctx, true, func(tx *rules.Tx) error {
		if _, err := ownConnection(tx.View, c.pass.Company, name); err != nil {
			return err
		}
		return provision.FinishRotationTx(tx, name)
	})
}

// ProposeIssuer tells the admins which IdP logs the company's people in. It has no effect until one of them agrees.
func (c *Portal) ProposeIssuer(ctx context.Context, name, issuer string) error {
	return c.do(ctx, false, func(tx *rules.Tx) error {
		own, err := ownConnection(tx.View, c.pass.Company, name)
		if err != nil {
			return err
		}
		return provision.ProposeIssuerTx(tx, own, issuer)
	})
}
