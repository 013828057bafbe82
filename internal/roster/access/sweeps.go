package access

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Sweep does what commands have left to sweeps, a part for each actor in turn, until none is left. Any number of nodes may be at it.
func (r *Roster) Sweep(ctx context.Context) error {
	for {
		state, err := r.View(ctx)
		if err != nil {
			return err
		}
		var actors []string
		for s := range model.SweepsByActor.Prefix(state, "").All() {
			if len(actors) == 0 || actors[len(actors)-1] != s.Actor {
				actors = append(actors, s.Actor)
			}
		}
		if actors == nil {
			return nil
		}
		for _, actor := range actors {
			if err := r.sweepPart(ctx, actor); err != nil {
				return err
			}
		}
	}
}

func (r *Roster) sweepPart(ctx context.Context, actor string) error {
	return r.CarryOn(ctx, "sweep:"+actor, actor, func(tx *rules.Tx) error {
		if s := query.First(model.SweepsByActor.Equal(tx, actor).All()); s != nil {
			tx.Sweep(*s)
		}
		return nil
	})
}

// FinishCompany does the sweep that a company's last change of status has left, if there is one. The next change would otherwise be one commit.
func (s *Session) FinishCompany(ctx context.Context, slug string) error {
	for sweep := model.SweepOfCompany.Get(s.View, slug); sweep != nil && s.Previewed == nil; sweep = model.SweepOfCompany.Get(s.View, slug) {
		if err := s.Roster.sweepPart(ctx, sweep.Actor); err != nil {
			return err
		}
		s.See(s.Roster.Latest())
	}
	return nil
}

// Finish does the sweeps that the handle's holder has left, after which its reads show the whole of their commands.
// Those have taken effect, so a failure is not theirs: the server does the rest as soon as it can.
func (h *Handle) Finish(ctx context.Context) {
	for h.Previewed == nil && model.SweepsByActor.Equal(h.View, h.Holder).Exceeds(0) {
		if err := h.Roster.sweepPart(context.WithoutCancel(ctx), h.Holder); err != nil {
			h.Roster.Options.Logger.Warn("a large change was cut off, and housekeeping will finish it", "error", err)
			return
		}
		h.See(h.Roster.Latest())
	}
}
