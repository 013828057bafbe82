package main

import (
	"context"
	"runtime/metrics"
	"testing"
	"testing/synctest"
)

func TestALargerHeapGrowsByLess(t *testing.T) {
	for live, want := range map[uint64]int{0: 400, 10 << 20: 400, 42 << 20: 100, 84 << 20: 50, 4 << 30: 35} {
		if got := gcPercent(live); got != want {
			t.Errorf("with %d bytes alive the heap may grow by %d%%, want %d%%", live, got, want)
		}
	}
}

func TestMemoryIsPacedUnlessGOGCIsSet(t *testing.T) {
	percent := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	for gogc, want := range map[string]bool{"": true, "100": false} {
		t.Setenv("GOGC", gogc)
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			before := percent()
			go paceMemory(ctx)
			if synctest.Wait(); (percent() != before) != want {
				t.Errorf("with GOGC=%s the collector's percentage went from %d to %d", gogc, before, percent())
			}
		})
	}
}
