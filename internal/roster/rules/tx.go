package rules

import (
	"github.com/google/uuid"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Version goes up when a release changes a verdict, or who is a contact. Its first start then judges everyone again.
const Version = 1

// Tx is one command at work on its draft.
type Tx struct {
	query.View
	Draft *model.Draft
	Actor string
	// Part is how many users the command itself deals with where it affects many, and leaves the rest to sweeps. With 0 it does all.
	Part int
	// CanMail says that a mailed link can reach its reader.
	CanMail bool
	// again holds who is to be judged again when the command has done its own part, and woken has the same.
	again []sleeper
	woken map[sleeper]bool
	// While settling, suspendedIn has what suspendedRepresentatives has found.
	settling    bool
	suspendedIn map[string]int
	// ended holds the users who may have left by the command, and whether an admin has suspended them.
	ended map[string]bool
	// swapping holds the ids of the accounts that may have closed a circle of swaps.
	swapping []string
}

// A Follower adds to a command what follows from its changes. It can't refuse them, and judges nobody.
type Follower func(*Tx)

// Planned adds what follows from any command: verdicts on those whose
// circumstances it changed, and then the work of each follower in turn.
func Planned(actor string, followers []Follower, f func(*Tx) error) engine.Plan {
	return func(d *model.Draft) error {
		tx := NewTx(d, actor)
		if err := f(tx); err != nil {
			return err
		}
		tx.putOffReports()
		tx.settle(tx.Part)
		tx.noteReported()
		for _, follow := range followers {
			follow(tx)
		}
		return nil
	}
}

// NewTx starts work on a draft.
func NewTx(d *model.Draft, actor string) *Tx {
	return &Tx{View: query.View{Reader: d}, Draft: d, Actor: actor}
}

// NewID returns an id that sorts after those made before it.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }
