package ldapsync

import (
	"context"
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/entries"
	"github.com/memberbridge/memberbridge/ldapsync/internal/mirror"
)

// holdLeavers is for the first reconcile after a restore. A member whose entry is missing was erased, or left long ago,
// unless it had yet to be written, or was handed back, or so many are missing that the directory is new or older than the backup.
func (r *reconcile) holdLeavers(ctx context.Context, w mirror.Writer, found mirror.Comparison) error {
	dirty, err := r.dirtyPeople(ctx)
	if err != nil {
		return err
	}
	survey, err := w.Survey(func(int) {})
	if err != nil {
		return err
	}
	view := r.mirror().Now()
	var handed []string
	// An adopted entry that stands among the people has lost our marker, or has yet to get it.
	stands := func(id string) bool {
		record := view.Adopted(view.UID(id))
		if record == nil || !survey.Adopted[record.Place] {
			return false
		}
		if _, waits := dirty[view.UID(id)]; !waits {
			handed = append(handed, id)
		}
		return true
	}
	missing := slices.DeleteFunc(found.Missing, func(id string) bool {
		_, waits := dirty[view.UID(id)]
		return stands(id) || waits
	})
	departed := slices.DeleteFunc(found.Departed, stands)
	if err := entries.FoundHandedBack(ctx, r.roster, handed); err != nil {
		return err
	}
	if dirreport.TooMany(len(missing), found.Read+len(missing)) {
		missing = nil
	}
	// Whoever is no member in the backup may have been one since. An entry shows only the day on which that ended.
	snapshot := r.directory.Latest()
	taken := snapshot.BackupTaken()
	for _, uid := range slices.Sorted(maps.Keys(found.LeftOn)) {
		_, waits := dirty[uid]
		id := snapshot.UserID(uid)
		if !waits && snapshot.Person(id) == nil && (!taken.IsZero() && found.LeftOn[uid].After(taken) || snapshot.NeverHadEntry(id)) {
			departed = append(departed, id)
		}
	}
	return entries.HoldLeavers(ctx, r.roster, slices.Concat(departed, missing))
}
