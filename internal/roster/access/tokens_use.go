package access

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// AlertTokenExpiring is raised two weeks before an API token expires. It ends when the token is revoked.
//
// Its subject is the token's name.
const AlertTokenExpiring model.AlertKind = "token_expiring"

const (
	expiryNotice = 14 * query.Day
	// useInterval is how far a token's stored last use may lag, so that no request needs a write.
	useInterval = 9 * time.Minute
)

func (r *Roster) noteUse(c *model.Credential, now time.Time) {
	last, known := r.uses.Load(c.Hash)
	if !known {
		last, _ = r.uses.LoadOrStore(c.Hash, new(atomic.Int64))
	}
	if at := last.(*atomic.Int64); at.Load() != now.Unix() {
		at.Store(now.Unix())
	}
}

// lastUse returns the later of what is stored and what this node has seen.
func (r *Roster) lastUse(c *model.Credential) time.Time {
	if last, known := r.uses.Load(c.Hash); known && last.(*atomic.Int64).Load() > max(0, c.LastUsed.Unix()) {
		return time.Unix(last.(*atomic.Int64).Load(), 0).UTC()
	}
	return c.LastUsed
}

// TendTokens stores when API tokens were last used, and warns of those that are about to expire.
func (r *Roster) TendTokens(tx *rules.Tx) error {
	for _, stored := range slices.Collect(model.CredentialsByOwner.Prefix(tx, model.CredentialOwner(model.APIToken, "")).All()) {
		c := *stored
		if tx.Draft.Now.Sub(c.LastUsed) >= useInterval {
			c.LastUsed = r.lastUse(stored)
		}
		// One that was made for a short job is meant to end.
		if c.Reminded.IsZero() && query.IsPast(c.Expires, tx.Draft.Now.Add(expiryNotice)) && c.Expires.Sub(c.Created) > expiryNotice {
			c.Reminded = tx.Draft.Now
			tx.RaiseAlert(model.Alert{Kind: AlertTokenExpiring, Subject: c.Owner, Message: fmt.Sprintf(
				"The %s token %q works until %s. Give whatever uses it a new one, and revoke this one.", c.Role, c.Owner, model.DateOf(c.Expires).InWords())})
		}
		model.Credentials.Put(tx.Draft, &c)
	}
	return nil
}
