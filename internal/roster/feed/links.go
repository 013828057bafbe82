package feed

import (
	"context"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// LinkLives are how long each kind of link works, once, after it is mailed.
//
// None is shorter than linkWindow.
var LinkLives = map[model.LinkPurpose]time.Duration{
	model.ToOwnPage: time.Hour, model.ToPortal: time.Hour, model.ToSetPassword: time.Hour,
	model.ToSignUp: query.Day, model.ToApply: query.Day, model.ToChangeAddress: query.Day,
	model.ToJoin: 7 * query.Day, model.ToWelcome: 7 * query.Day, model.ToChair: 7 * query.Day, model.ToConfirm: 7 * query.Day,
}

// maxSecrets bounds the attempts to mail one link whose secrets all work.
const maxSecrets = 20

// MintLink makes a secret for a letter's link, just before it is sent, and
// starts the link's life. It returns "" if the link is no longer wanted.
// Secrets of earlier attempts keep working, since their mail may have arrived.
func (o *Outbox) MintLink(ctx context.Context, id string) (secret string, err error) {
	err = o.roster.System(ctx, func(tx *rules.Tx) error {
		stored := model.Links.Get(tx, id)
		if stored == nil || stored.Spent {
			return nil
		}
		l := *stored
		secret = access.NewSecret("link")
		l.Hashes = append(slices.Clone(l.Hashes[max(0, len(l.Hashes)+1-maxSecrets):]), access.HashSecret(secret))
		l.Expires = tx.Draft.Now.Add(LinkLives[l.Purpose])
		model.Links.Put(tx.Draft, &l)
		return nil
	})
	return secret, err
}
