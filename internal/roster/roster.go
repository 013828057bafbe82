// Package roster wires together the packages below it, which hold every rule
// about companies, users and reviews. SCIM, the API and the console
// authenticate there, and get a handle that can do only what its holder may.
//
//   - provision.Connect gives an IdP, scoped to one connection.
//   - access.Roster.SignIn gives a Session, limited by a role.
//   - selfservice.NewPublic is for anyone, and a mailed link leads from it to an OwnPage or a Portal.
//   - feed.NewDirectory is for the LDAP sync.
//
// The engine runs each command, and one that returns nil is durable.
// These packages have no SQL and start no goroutines.
package roster

import (
	"context"
	"crypto/rand"
	"fmt"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/roster/upgrade"
	"github.com/memberbridge/memberbridge/internal/store"
	"github.com/memberbridge/memberbridge/policy"
)

// New returns the roster of a database, which it sets up if it is new, and brings up to date if it is old.
func New(ctx context.Context, e *engine.Engine, s *store.Store, opts access.Options) (*access.Roster, error) {
	r, err := access.Open(e, s, opts, followers)
	if err != nil {
		return nil, err
	}
	id := model.Fold(rand.Text())
	err = r.System(ctx, func(tx *rules.Tx) error {
		if tx.Installation() == nil {
			model.Installations.Put(tx.Draft, &model.Installation{ID: id, Rules: rules.Version, Policy: policy.Default(), Settings: companies.DefaultSettings})
		}
		return nil
	})
	if err == nil {
		err = upgrade.Finish(ctx, e)
	}
	if err != nil {
		return nil, fmt.Errorf("setting up the database: %w", err)
	}
	return r, nil
}
