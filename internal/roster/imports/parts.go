package imports

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

// A large import is stored in parts, and then applied a part at a time, so that no other write waits for more than one.
// The command that gives the first part its turn is the point of no return. Before it, a crash leaves parts that
// are dropped. After it, whoever comes next applies the rest: the command that applies a part also deletes it.

const (
	// editsPerPart is how many changes of an import are one write. Other writes get in between the parts.
	editsPerPart = 250
	// partsPerCommand are stored at once, which takes about as long as applying one.
	partsPerCommand = 10
	// abandonedAfter is when the parts of an import that never began are dropped.
	abandonedAfter = 10 * time.Minute
	// rowsInAlert bounds the rows that an alert lists.
	rowsInAlert = 100
)

// AlertRowsPassedOver is raised when other changes overtook rows of a large import. It ends when it is dismissed.
const AlertRowsPassedOver model.AlertKind = "rows_passed_over"

// storeParts stores an import's parts, and begins it.
func storeParts(ctx context.Context, s *access.Session, id string, parts [][]model.Edit) error {
	stored := 0
	for some := range slices.Chunk(parts, partsPerCommand) {
		err := s.Do(ctx, access.ImportFiles, func(tx *rules.Tx) error {
			for i, edits := range some {
				for j, e := range edits {
					if isOvertaken(tx.View, e) { // as by an erasure, after which the edit must not be stored
						edits[j] = overtaken(e)
					}
				}
				model.ImportParts.Put(tx.Draft, &model.ImportPart{Import: id, Number: stored + i + 1, Of: len(parts), Actor: tx.Actor, Stored: tx.Draft.Now, Edits: edits})
			}
			return nil
		})
		if err != nil {
			return err
		}
		stored += len(some)
	}
	return s.Do(ctx, access.ImportFiles, func(tx *rules.Tx) error {
		if model.ImportPartsByImport.Equal(tx, id).Len() != len(parts) {
			return query.Fail(query.ErrConflict, "nothing was imported, because storing the file took too long: import it again")
		}
		giveTurn(tx, id, 1, new(model.ImportTally))
		return nil
	})
}

func giveTurn(tx *rules.Tx, id string, number int, tally *model.ImportTally) {
	part := *model.ImportParts.Get(tx, model.ImportPartKey(id, number))
	part.Turn = tally
	model.ImportParts.Put(tx.Draft, &part)
}

// applyParts applies what is left of an import that has begun. After each part it tells done how
// many edits that had, and which it passed over. Any number of callers may be at it.
func applyParts(ctx context.Context, r *access.Roster, id, actor string, done func(edits int, passedOver []sheet.Message)) error {
	for {
		var part *model.ImportPart
		var passedOver []sheet.Message
		err := r.CarryOn(ctx, "import:"+id, actor, func(tx *rules.Tx) error {
			if part = query.First(model.ImportPartsByImport.Equal(tx, id).All()); part != nil {
				tx.Actor = part.Actor // which an erasure may have changed
				passedOver = applyPart(tx, part)
			}
			return nil
		})
		if err != nil || part == nil {
			return err
		}
		if done(len(part.Edits), passedOver); part.Number == part.Of {
			return nil
		}
	}
}

func applyPart(tx *rules.Tx, part *model.ImportPart) (passedOver []sheet.Message) {
	im := &importer{Tx: tx}
	im.applyEdits(part.Edits)
	tally := tallied(*part.Turn, part.Edits, im.report.Errors)
	model.ImportParts.Delete(tx.Draft, part.Key())
	if part.Number < part.Of {
		giveTurn(tx, part.Import, part.Number+1, &tally)
	} else {
		endImport(tx, part.Import, nounOf(part.Edits[0]), tally)
	}
	return im.report.Errors
}

// tallied adds some edits to a tally, given the errors of those that were passed over.
func tallied(t model.ImportTally, edits []model.Edit, passedOver []sheet.Message) model.ImportTally {
	t.PassedOver = slices.Clip(t.PassedOver)
	for _, e := range edits {
		switch {
		case slices.ContainsFunc(passedOver, func(m sheet.Message) bool { return m.Row == e.Row }):
			t.PassedOver = append(t.PassedOver, e.Row)
		case e.Was == "":
			t.Added++
		default:
			t.Changed++
		}
	}
	return t
}

// endImport sums up an import. Whoever sent it may have gone, so an alert has the rows that were passed over.
func endImport(tx *rules.Tx, id, noun string, t model.ImportTally) {
	tx.Audit(model.Event{Action: noun + ".import", Detail: fmt.Sprintf("%d added, %d changed", t.Added, t.Changed)})
	if t.PassedOver == nil {
		return
	}
	rows := slices.Sorted(slices.Values(t.PassedOver))
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(rows[:min(len(rows), rowsInAlert)]), "[]"), " ", ", ")
	if len(rows) > rowsInAlert {
		list += " and more"
	}
	tx.RaiseAlert(model.Alert{Kind: AlertRowsPassedOver, Subject: id, Count: len(rows), Message: fmt.Sprintf("An import of a %s file passed over %s that other changes had overtaken: %s. "+
		"What they take away was applied. A dry run of the file shows the rest.", noun, query.CountOf(len(rows), "row"), list)})
}

// Finish applies the imports that have begun, and drops those that never will.
func Finish(ctx context.Context, r *access.Roster) error {
	state, err := r.View(ctx)
	if err != nil {
		return err
	}
	for part := range model.ImportParts.All(state) {
		switch {
		case part.Turn != nil:
			err = errors.Join(err, applyParts(ctx, r, part.Import, part.Actor, func(int, []sheet.Message) {}))
		case part.Number == 1 && r.Now().Sub(part.Stored) > abandonedAfter:
			err = errors.Join(err, r.System(ctx, func(tx *rules.Tx) error {
				dropUnlessBegun(tx, part.Import)
				return nil
			}))
		}
	}
	return err
}

func dropUnlessBegun(tx *rules.Tx, id string) {
	if parts := slices.Collect(model.ImportPartsByImport.Equal(tx, id).All()); parts != nil && parts[0].Turn == nil {
		for _, part := range parts {
			model.ImportParts.Delete(tx.Draft, part.Key())
		}
	}
}

// RewriteEdits replaces the waiting edits for which f returns another, and reports whether there were any.
func RewriteEdits(tx *rules.Tx, f func(model.Edit) (model.Edit, bool)) (found bool) {
	for _, stored := range slices.Collect(model.ImportParts.All(tx)) {
		var edits []model.Edit
		for i, e := range stored.Edits {
			if e, changed := f(e); changed {
				if edits == nil {
					edits = slices.Clone(stored.Edits)
				}
				edits[i] = e
			}
		}
		if part := *stored; edits != nil {
			part.Edits, found = edits, true
			model.ImportParts.Put(tx.Draft, &part)
		}
	}
	return found
}

// OvertakeEdits leaves of some users' waiting edits only what they take away.
func OvertakeEdits(tx *rules.Tx, which func(*model.UserEdit) bool) (found bool) {
	return RewriteEdits(tx, func(e model.Edit) (model.Edit, bool) {
		if e.User == nil || e.Overtaken || !which(e.User) {
			return e, false
		}
		return overtaken(e), true
	})
}
