package access

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// NewSecret returns 256 random bits, behind a prefix by which a scanner can know a leaked one.
func NewSecret(p model.Purpose) string {
	var random [32]byte
	_, _ = rand.Read(random[:]) // it never fails
	return "mb_" + string(p) + "_" + base64.RawURLEncoding.EncodeToString(random[:])
}

// HashSecret returns the form in which a secret is stored.
func HashSecret(secret string) string {
	var buffer [128]byte // every request hashes its token, and this leaves no garbage but the result
	sum := sha256.Sum256(append(buffer[:0], secret...))
	return string(hex.AppendEncode(buffer[:0], sum[:]))
}

// ErrBadToken is the one answer to any token that is not let in.
var ErrBadToken = query.Fail(query.ErrUnauthenticated, "the token is missing, unknown, expired or revoked")

// Credential returns the live credential with this hash if it has one of the purposes, and otherwise nil.
func Credential(v query.View, hash string, now time.Time, purposes ...model.Purpose) *model.Credential {
	c := model.Credentials.Get(v, hash)
	if c == nil || !slices.Contains(purposes, c.Purpose) || query.IsPast(c.Expires, now) {
		return nil
	}
	return c
}

// CredentialsOf returns an owner's credentials of one purpose, oldest first.
func CredentialsOf(v query.View, purpose model.Purpose, owner string) []*model.Credential {
	found := slices.Collect(model.CredentialsByOwner.Equal(v, model.CredentialOwner(purpose, owner)).All())
	slices.SortFunc(found, func(a, b *model.Credential) int { return a.Created.Compare(b.Created) })
	return found
}

// Issue stores c for a new secret, and returns the secret.
func Issue(tx *rules.Tx, c model.Credential) string { return IssueAs(tx, NewSecret(c.Purpose), c) }

// IssueAs is Issue for a secret that the caller has made.
func IssueAs(tx *rules.Tx, secret string, c model.Credential) string {
	c.Hash, c.Created = HashSecret(secret), tx.Draft.Now
	model.Credentials.Put(tx.Draft, &c)
	return secret
}

// DropExpiredCredentials deletes those that no longer work, but for API tokens, which stay listed until they are revoked.
func DropExpiredCredentials(ctx context.Context, r *Roster, now time.Time) error {
	return DropWhere(ctx, r, model.Credentials, func(_ query.View, c *model.Credential) bool {
		return c.Purpose != model.APIToken && query.IsPast(c.Expires, now)
	})
}
