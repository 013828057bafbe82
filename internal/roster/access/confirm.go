package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Preview is what some commands would do.
type Preview struct {
	// Effects has the users whose standing would change, in the order of their ids. It is never nil.
	Effects []Effect
	// Notes are sentences on what else would follow.
	Notes []string
	Seal  Seal
}

// rehearsal is a preview in the making.
type rehearsal struct {
	*Sealer
	notes []string
	first *firstCommand
}

// firstCommand is what the first command of a rehearsal did, and on which state.
type firstCommand struct {
	base           *model.State
	records, whole Seal
}

// Rehearse is a dry run. While f runs, the handle's commands are planned as usual,
// each on the result of the last, and never committed. Afterwards it sees what it saw before.
func (h *Handle) Rehearse(f func() error) (Preview, error) {
	p, _, err := h.rehearse(f)
	return p, err
}

func (h *Handle) rehearse(f func() error) (Preview, *firstCommand, error) {
	before, r := *h, &rehearsal{Sealer: NewSealer()}
	defer func() { *h = before }()
	h.Previewed, h.rehearsal = map[string]bool{}, r
	if err := f(); err != nil {
		return Preview{}, nil, err
	}
	effects := EffectsOn(slices.Sorted(maps.Keys(h.Previewed)), before.View, h.View)
	r.AddEffects(effects)
	r.Add(r.notes)
	return Preview{effects, r.notes, r.Seal()}, r.first, nil
}

// Disclose adds a sentence to the notes of the preview that is being made, if one is.
func (h *Handle) Disclose(format string, args ...any) {
	if h.rehearsal != nil {
		h.rehearsal.notes = append(h.rehearsal.notes, fmt.Sprintf(format, args...))
	}
}

// Shown adds to the seal what an edge shows in its own words, if a preview is being made. The values hold no pointers.
func (h *Handle) Shown(values ...any) {
	if h.rehearsal != nil {
		h.rehearsal.Add(values...)
	}
}

// Confirm carries out f's commands if they still do what the preview with this seal showed.
// Otherwise it does nothing, and returns the new preview with ErrChanged. It calls f more than once.
func (h *Handle) Confirm(ctx context.Context, seal Seal, f func() error) (Preview, error) {
	return h.ConfirmIf(ctx, func(p Preview) bool { return p.Seal == seal }, f)
}

// ConfirmIf is Confirm for a caller who judges the preview itself.
//
// If other writes come between the preview and the first command, the writer compares what that command
// does with its rehearsal. Later commands, and what is left to sweeps, rest on the preview.
func (h *Handle) ConfirmIf(ctx context.Context, agreed func(Preview) bool, f func() error) (Preview, error) {
	defer func() { h.expected = nil }()
	for attempt := 1; ; attempt++ {
		p, first, err := h.rehearse(f)
		if err != nil {
			return p, err
		}
		if !agreed(p) || attempt > maxAttempts {
			return p, ErrChanged
		}
		h.expected = first
		if err := f(); !errors.Is(err, errOvertaken) {
			return p, err
		}
		if err := h.Refresh(ctx); err != nil {
			return Preview{}, err
		}
	}
}

// maxAttempts is how often a confirmation may be overtaken before its caller is asked again.
const maxAttempts = 3

// errOvertaken has a confirmation start again, on the newer state.
var errOvertaken = errors.New("another write came between a preview and its command")

// try plans a command within a rehearsal.
func (h *Handle) try(plan engine.Plan) error {
	r := h.rehearsal
	next, _, err := h.Roster.engine.Try(h.state, func(d *model.Draft) error {
		first, err := planSealed(plan, d, r.first == nil)
		if err != nil {
			return err
		}
		r.first = cmp.Or(r.first, first)
		r.addRecords(d)
		r.addEvents(d)
		for _, id := range UsersAtStake(d) {
			h.Previewed[id] = true
		}
		return nil
	})
	if err == nil {
		h.See(next)
	}
	return err
}

// planSealed runs a plan, and if that is wanted says what it did. Of one that leaves sweeps, whole is empty.
func planSealed(plan engine.Plan, d *model.Draft, wanted bool) (*firstCommand, error) {
	s := NewSealer()
	if err := plan(d); err != nil || !wanted {
		return nil, err
	}
	s.addRecords(d)
	did := &firstCommand{base: d.Base, records: s.Seal()}
	for range model.Sweeps.Changed(d) {
		return did, nil
	}
	s.addEvents(d)
	s.AddEffects(EffectsOn(UsersAtStake(d), query.View{Reader: d.Base}, query.View{Reader: d}))
	did.whole = s.Seal()
	return did, nil
}

// asRehearsed refuses a plan that no longer does what its rehearsal did.
func (c *firstCommand) asRehearsed(plan engine.Plan) engine.Plan {
	return func(d *model.Draft) error {
		now, err := planSealed(plan, d, d.Base.Snapshot != c.base.Snapshot)
		if now != nil && (now.records != c.records || now.whole != "" && now.whole != c.whole) {
			return errOvertaken
		}
		return err
	}
}
