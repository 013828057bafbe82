package provision

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// TurnAway is for a secret that was not let in, because it is bad or the database is away. If the last
// state that this node saw knows whose it is or was, it returns that connection's handle, and otherwise nil.
// The handle writes nothing, and what it reads must not be answered: it is for reporting what failed.
// A secret that was revoked raises an alert.
func TurnAway(ctx context.Context, r *access.Roster, secret string, why error) *IdP {
	c := &IdP{Handle: access.Handle{Roster: r, Refusal: why}}
	c.See(r.Latest())
	owner, revoked := ownerOf(c.View, access.HashSecret(secret))
	if origin, ok := originOf(secret); owner == "" && ok {
		owner, _ = ownerOf(c.View, origin.secretHash)
		// A client renews a token that has run out by itself, and another node may just have issued this one.
		revoked = errors.Is(why, query.ErrUnauthenticated) && !query.IsPast(origin.expires, r.Now())
	}
	if c.name = owner; owner == "" {
		return nil
	}
	if revoked {
		c.report(ctx, query.Miss{Kind: query.AlertTokenRefused, Connection: owner, Group: ""}, []string{query.Anyone}, "")
	}
	return c
}

// ownerOf names the connection that has or had the secret with this hash, or returns "".
func ownerOf(v query.View, hash string) (connection string, revoked bool) {
	if c := model.Credentials.Get(v, hash); c != nil && c.Purpose != model.APIToken {
		return c.Owner, false
	}
	if r := model.Revocations.Get(v, hash); r != nil {
		return r.Connection, true
	}
	return "", false
}

// maxRevocations is how many of a connection's revoked secrets are recognized, so that their use raises an alert. Each rotation
// revokes two.
const maxRevocations = 40

// rememberRevoked keeps the hash of a long-lived secret that is being revoked.
func rememberRevoked(tx *rules.Tx, c *model.Credential) {
	if earlier := slices.Collect(model.RevocationsByConnection.Equal(tx, c.Owner).All()); len(earlier) >= maxRevocations {
		model.Revocations.Delete(tx.Draft, slices.MinFunc(earlier, func(a, b *model.Revocation) int { return a.At.Compare(b.At) }).Hash)
	}
	model.Revocations.Put(tx.Draft, &model.Revocation{Hash: c.Hash, Connection: c.Owner, At: tx.Draft.Now})
}

// origin ends an access token. There are too many of those to remember once they are gone, so each says
// where it came from. A stranger can't make that up, since the hash is known only to those who had a token.
type origin struct {
	secretHash string
	expires    time.Time
}

func (o origin) String() string {
	return "." + o.secretHash + "." + strconv.FormatInt(o.expires.Unix(), 36)
}

func originOf(token string) (origin, bool) {
	_, suffix, _ := strings.Cut(token, ".")
	hash, expires, _ := strings.Cut(suffix, ".")
	seconds, err := strconv.ParseInt(expires, 36, 64)
	return origin{hash, time.Unix(seconds, 0)}, err == nil
}
