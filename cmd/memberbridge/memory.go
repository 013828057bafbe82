package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// garbageRoom is how much garbage may gather between collections of a heap of middling size.
// It costs about twice that, since what writes leave alive is scattered among their garbage.
const garbageRoom = 42 << 20

// gcPercent returns how much the heap may grow between collections when this much is alive.
func gcPercent(live uint64) int { return int(min(max(100*garbageRoom/max(live, 1), 35), 400)) }

// paceMemory lets a large heap grow by about a third between collections, until ctx ends.
// Go would let it double, though nearly all of it is the index, which stays.
// A memory limit would do that too, but collects without pause once the heap is fragmented.
// It leaves the collector to an operator who has set GOGC.
func paceMemory(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	defer debug.SetGCPercent(100)
	live, was := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, 0
	for tick := time.Tick(250 * time.Millisecond); ; {
		metrics.Read(live)
		if percent := gcPercent(live[0].Value.Uint64()); percent != was {
			debug.SetGCPercent(percent) // which stops the world
			was = percent
		}
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
	}
}
