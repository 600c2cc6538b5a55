package server

import (
	"context"
	"io"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/metrics"
	"github.com/packhouse-build/packhouse/internal/outage"
)

var (
	storeCalls    = metrics.NewCounter("packhouse_store_operations_total", "Blobs that were opened or put.", "operation")
	storeFailures = metrics.NewCounter("packhouse_store_failures_total", "Those of them that met an outage.", "operation")
	storeOpenTime = metrics.NewHistogram("packhouse_store_open_duration_seconds", "Time until a blob can be read.", metrics.Quick).With()
	storedBytes   = metrics.NewCounter("packhouse_store_put_bytes_total", "Bytes in the blobs that were put.").With()
)

// meteredStore counts the calls of a store.
type meteredStore struct{ blob.Store }

func countStoreCall(operation string, err error) {
	storeCalls.With(operation).Inc()
	storeFailures.With(operation).Add(oneIf(err != nil && outage.Of(err) != nil))
}

func (m meteredStore) Put(ctx context.Context, r io.Reader) (blob.ID, int64, error) {
	id, size, err := m.Store.Put(ctx, r)
	countStoreCall("put", err)
	storedBytes.AddInt64(size)
	return id, size, err
}

func (m meteredStore) Open(ctx context.Context, id blob.ID) (io.ReadSeekCloser, error) {
	defer storeOpenTime.UpdateDuration(time.Now())
	content, err := m.Store.Open(ctx, id)
	countStoreCall("open", err)
	return content, err
}
