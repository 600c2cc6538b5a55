package buildlog

import (
	"context"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
)

const (
	// cachedIndexes take at most about 60 MB, if all are of logs of 256 MiB.
	cachedIndexes = 256
	// scanStep is after how many bytes a scan looks whether it is still wanted.
	scanStep = 8 << 20
)

// cacheKey tells apart the servers of one process, as tests have.
type cacheKey struct {
	server *build.Service
	build  int64
}

// A log only grows, so its index is never stale. Whoever has taken it out of its channel may extend it.
var indexes, _ = lru.New[cacheKey, chan *index](cachedIndexes) // fails only for a size below 1

// indexOf scans what has not been scanned of a log. What a scan has done is kept if it is cancelled.
func indexOf(ctx context.Context, server *build.Service, log *build.Log) (*index, error) {
	key, fresh := cacheKey{server, log.ID}, make(chan *index, 1)
	fresh <- &index{}
	held, known := indexes.Get(key)
	if !known {
		if held, known, _ = indexes.PeekOrAdd(key, fresh); !known {
			held = fresh
		}
	}
	var ix *index
	select {
	case ix = <-held:
		defer func() { held <- ix }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for ix.size < log.Size() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := log.Copy(ctx, ix, ix.size, min(log.Size(), ix.size+scanStep)); err != nil {
			return nil, err
		}
	}
	return ix.snapshot(log.Code != plan.Building), nil
}
