package entries

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// What the sync finds in the directory, and the roster must know.

// Moved notes where an adopted entry stands now, or with "" that it is gone. It does nothing if the record is no longer as it was seen.
func Moved(ctx context.Context, r *access.Roster, seen *model.AdoptedEntry, dn, place string) error {
	return r.System(ctx, func(tx *rules.Tx) error {
		stored := model.AdoptedEntries.Get(tx, seen.User)
		switch {
		case stored == nil || stored.Place != seen.Place || stored.EntryID != seen.EntryID:
		case dn == "":
			model.AdoptedEntries.Delete(tx.Draft, seen.User)
		default:
			entry := *stored
			entry.DN, entry.Place = dn, place
			model.AdoptedEntries.Put(tx.Draft, &entry)
		}
		return nil
	})
}

// FoundHandedBack notes the users whose entries were handed back since the backup that the database came from.
func FoundHandedBack(ctx context.Context, r *access.Roster, users []string) error {
	for part := range slices.Chunk(users, r.Options.Part) {
		err := r.System(ctx, func(tx *rules.Tx) error {
			for _, id := range part {
				handBack(tx, id)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Reserve keeps new users from being given the names of others' entries.
func Reserve(ctx context.Context, r *access.Roster, names []string) error {
	var digests []string
	state := r.Latest()
	for _, name := range names {
		digest := model.UsernameDigest(name)
		// Every name that we make has a dot.
		if strings.Contains(name, ".") && model.ReservedUsernames.Get(state, digest) == nil && model.UserByUsername.Get(state, digest) == nil {
			digests = append(digests, digest)
		}
	}
	for part := range slices.Chunk(digests, access.PartSize) {
		err := r.System(ctx, func(tx *rules.Tx) error {
			for _, digest := range part {
				model.ReservedUsernames.Put(tx.Draft, &model.ReservedUsername{Digest: digest})
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// HoldLeavers ends a restore. It holds the active users whom the directory shows to have left since the backup.
func HoldLeavers(ctx context.Context, r *access.Roster, users []string) error {
	for part := range slices.Chunk(users, r.Options.Part) {
		err := r.System(ctx, func(tx *rules.Tx) error {
			for _, id := range part {
				if u := model.AccountOf(tx, id); tx.Installation().Restored && u != nil && u.Active {
					tx.HoldLeftSinceBackup(u)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if err := r.Sweep(ctx); err != nil { // some may not have been judged yet
		return err
	}
	return r.System(ctx, func(tx *rules.Tx) error {
		installation := *tx.Installation()
		installation.Restored, installation.BackupTaken = false, time.Time{}
		model.Installations.Put(tx.Draft, &installation)
		return nil
	})
}
