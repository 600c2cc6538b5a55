package buildroot

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheLargestBuildMakesRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var room atomic.Int64
		room.Store(10 << 30)
		d := &disk{room: room.Load, tenants: map[*tenant]bool{}}
		start := func(used int64) (*tenant, context.Context) {
			ctx, end := context.WithCancelCause(t.Context())
			build := &tenant{weigh: func() int64 { return used }, end: end}
			d.watch(ctx, build)
			return build, ctx
		}
		want := func(ctx context.Context, cause string, blamed bool) {
			t.Helper()
			time.Sleep(time.Minute)
			err := context.Cause(ctx)
			if _, isVerdict := errors.AsType[*verdict](err); isVerdict != blamed || (err == nil) != (cause == "") || err != nil && !strings.Contains(err.Error(), cause) {
				t.Errorf("ended with %v, want %q", err, cause)
			}
		}
		_, small := start(1 << 20)
		hog, large := start(9 << 30)
		want(large, "", false)
		room.Store(900 << 20)
		want(large, "fill the worker's disk, with 9.0 GiB", true)
		want(small, "", false)

		// Something else has taken the room. A build that begins now may use half of the rest.
		_, late := start(0)
		d.cleared(hog)
		want(small, "nearly full, with 900 MiB left", false)
		want(late, "", false)
	})
}
