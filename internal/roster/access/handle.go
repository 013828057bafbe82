package access

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Handle is what every way into the roster shares: who is asking, and the state that they see.
type Handle struct {
	Roster *Roster
	View   query.View
	state  *model.State
	Holder string
	// Hash is that of the stored credential, if there is one.
	Hash string
	// Refusal is set for a holder who was not let in, and is the answer to every command.
	Refusal error
	// Waiting, if it is set, is called before the handle waits for the writer, and what it returns afterwards.
	Waiting func() (resume func())
	// Previewed is set during a dry run, and collects the users whom commands affect.
	Previewed map[string]bool
	rehearsal *rehearsal
	// expected is what the next command must do, during a confirmation.
	expected *firstCommand
}

// See moves the handle's reads to a state.
func (h *Handle) See(state *model.State) { h.state, h.View = state, query.View{Reader: state} }

// LookAway is for a wait of any length, during which the handle must not be read. A state keeps all that
// has changed since in memory, so it lets go of its own, and afterwards sees the node's latest.
func (h *Handle) LookAway() (resume func()) {
	if h.state == nil {
		return func() {}
	}
	h.state, h.View = nil, query.View{}
	return func() { h.See(h.Roster.Latest()) }
}

// Refresh moves the handle's reads on to the current state.
func (h *Handle) Refresh(ctx context.Context) error {
	state, err := h.Roster.View(ctx)
	if err == nil {
		h.See(state)
	}
	return err
}

// guarded checks the credential again when the command's turn has come, so
// that nothing is done with one whose revocation was answered.
func (h *Handle) guarded(f func(*rules.Tx) error) engine.Plan {
	return h.Roster.planned(h.Holder, func(tx *rules.Tx) error {
		if h.Hash != "" && model.Credentials.Get(tx, h.Hash) == nil {
			return ErrBadToken
		}
		if h.Previewed != nil {
			tx.Part = 0 // a dry run leaves no sweeps
		}
		return f(tx)
	})
}

// Commit carries out a command, after which the handle's reads show it.
func (h *Handle) Commit(ctx context.Context, urgent bool, f func(*rules.Tx) error) error {
	return h.commit(ctx, engine.Command{Urgent: urgent, Plan: h.guarded(f)})
}

// CommitHeavy is Commit for a command that has much to write, and lets lighter ones go first.
func (h *Handle) CommitHeavy(ctx context.Context, urgent bool, f func(*rules.Tx) error) error {
	return h.commit(ctx, engine.Command{Urgent: urgent, Heavy: true, Plan: h.guarded(f)})
}

func (h *Handle) commit(ctx context.Context, c engine.Command) error {
	if h.Refusal != nil {
		return h.Refusal
	}
	if h.Previewed != nil {
		return h.try(c.Plan)
	}
	if h.expected != nil {
		c.Plan = h.expected.asRehearsed(c.Plan)
	}
	resume := func() {}
	if h.Waiting != nil {
		resume = h.Waiting()
	}
	c.Lane = h.Holder
	state, err := h.Roster.engine.Do(ctx, c)
	if resume(); err == nil {
		h.See(state)
		h.expected = nil
	}
	return err
}

// Revision returns that of the state which the handle sees.
func (h *Handle) Revision() int64 { return h.state.Revision }
