package scimout

import (
	"slices"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
)

func TestCommitteesAreGroupsAndCanNarrowATarget(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	ids := w.pushMany(3)
	w.options.Committee = "board"
	w.start()
	w.expectAlert(dirreport.AlertTargetGroupMissing, "the committee board")
	for _, slug := range []string{"board", "legal"} {
		w.Committee(slug, committees.Settings{})
		w.Seat(slug, ids[0], "")
	}
	w.Seat("board", ids[1], "")
	w.Seat("legal", ids[2], "")
	w.agrees()
	if facts := w.service.facts(); len(facts) != 5 || !slices.Contains(facts, ids[0]+" is in legal\n") {
		t.Errorf("the service has %q", facts)
	}
	w.must(committees.Take(t.Context(), w.Admin(), "board", ids[1]))
	_, err := committees.Edit(t.Context(), w.Admin(), "legal", committees.Change{Closed: new(true)})
	w.must(err)
	if w.agrees(); w.service.IdP(w.service.token).GroupByName("legal") != nil || w.service.of(ids[1]).Active {
		t.Error("the closed committee, or who left the other, is still there")
	}
	if r := w.reconcile(dirreport.ReconcileOptions{DryRun: true}); len(r.Changes) > 0 {
		t.Errorf("a reconcile would change %+v", r.Changes)
	}
}
