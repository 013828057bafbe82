package provision

import (
	"context"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// IdentifyClient names the live connection that has an OAuth client id, or returns "", and says whether
// the secret is one of that connection's. It writes nothing, so it can come before a rate limit.
func IdentifyClient(ctx context.Context, r *access.Roster, clientID, secret string) (connection string, authentic bool, err error) {
	state, err := r.View(ctx)
	if err != nil {
		return "", false, err
	}
	v := query.View{Reader: state}
	if c := access.Credential(v, access.HashSecret(secret), r.Now(), model.ClientSecret); c != nil && model.Connections.Get(v, c.Owner).ClientID == clientID {
		return c.Owner, true, nil
	}
	for c := range model.Connections.All(v) {
		if c.ClientID == clientID && c.Retired.IsZero() {
			return c.Name, false, nil
		}
	}
	return "", false, nil
}

// AccessTokenLifetime is how long an access token from `/oauth/token` lasts.
const AccessTokenLifetime = time.Hour

// maxAccessTokens is how many access tokens a connection keeps. The oldest make room.
//
// Some clients fetch one for each request.
const maxAccessTokens = 500

// IssueAccessToken exchanges a connection's client credentials for a token that Connect takes.
func IssueAccessToken(ctx context.Context, r *access.Roster, clientID, secret string) (token string, err error) {
	c, err := connect(ctx, r, secret, model.ClientSecret)
	if err != nil {
		return "", err
	}
	if model.Connections.Get(c.View, c.name).ClientID != clientID {
		return "", access.ErrBadToken
	}
	err = c.Commit(ctx, false, func(tx *rules.Tx) error {
		live := access.CredentialsOf(tx.View, model.AccessToken, c.name)
		for _, oldest := range live[:max(0, len(live)+1-maxAccessTokens)] {
			model.Credentials.Delete(tx.Draft, oldest.Hash)
		}
		from := origin{c.Hash, tx.Draft.Now.Add(AccessTokenLifetime)}
		token = access.IssueAs(tx, access.NewSecret(model.AccessToken)+from.String(), model.Credential{
			Purpose: model.AccessToken, Owner: c.name, Expires: from.expires,
			Generation: model.Credentials.Get(tx, c.Hash).Generation,
		})
		return nil
	})
	return token, err
}
