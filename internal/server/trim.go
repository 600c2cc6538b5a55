package server

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// A process that allocates less than quietBytes in trimInterval is at rest. Its memory is trimmed
// if it has allocated trimBytes since the last time.
const (
	trimInterval          = 5 * time.Second
	quietBytes, trimBytes = 1 << 20, 8 << 20
)

// TrimMemory gives memory back to the system whenever the process has come to rest, until ctx
// ends. Go would keep for minutes what a start, a password's hash or a large plan has taken.
func TrimMemory(ctx context.Context) {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	var before, trimmed uint64
	for ticks := time.Tick(trimInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		metrics.Read(sample)
		now := sample[0].Value.Uint64()
		if now-before < quietBytes && now-trimmed > trimBytes {
			debug.FreeOSMemory()
			trimmed = now
		}
		before = now
	}
}
