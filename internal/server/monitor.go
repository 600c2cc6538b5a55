package server

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/metrics"
	"github.com/packhouse-build/packhouse/internal/outage"
)

const (
	// probeTime bounds the questions to the database and the store.
	probeTime = 3 * time.Second
	// probeKept is how long their answer is kept, as anybody may ask at any rate.
	probeKept = time.Second
)

// monitor implements edge.Monitor.
type monitor struct {
	server  *Server
	blobs   blob.Store
	options GuardOptions

	probing sync.Mutex
	probed  time.Time
	health  health
	// scraping keeps the counting of a long queue to one connection.
	scraping sync.Mutex
}

type health struct{ database, store error }

// absent is a blob that no store has, so that asking for it transfers nothing.
const absent blob.ID = "0000000000000000000000000000000000000000000000000000000000000000"

func (m *monitor) probe(ctx context.Context) health {
	m.probing.Lock()
	defer m.probing.Unlock()
	if time.Since(m.probed) < probeKept {
		return m.health
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), probeTime)
	defer cancel()
	var (
		h     health
		asked sync.WaitGroup
	)
	asked.Go(func() {
		if content, err := m.blobs.Open(ctx, absent); err == nil {
			content.Close()
		} else if !errors.Is(err, blob.ErrNotFound) {
			h.store = errors.Join(blob.ErrUnavailable, err)
		}
	})
	if h.database = m.server.DB.Ping(ctx); h.database != nil && outage.Of(h.database) == nil {
		h.database = outage.New("database_unavailable", "the database does not answer", h.database)
	}
	asked.Wait()
	m.probed, m.health = time.Now(), h
	return h
}

func (m *monitor) Ready(ctx context.Context) error {
	h := m.probe(ctx)
	return errors.Join(h.database, h.store)
}

// WriteMetrics leaves out what the database would have to tell, if that is down.
func (m *monitor) WriteMetrics(ctx context.Context, actor account.User, from netip.Addr, w io.Writer) error {
	if !slices.ContainsFunc(m.options.MetricsFrom, func(p netip.Prefix) bool { return p.Contains(from) }) {
		if err := actor.RequireAdmin("read the metrics"); err != nil {
			return err
		}
	}
	m.scraping.Lock()
	defer m.scraping.Unlock()
	h := m.probe(ctx)
	metrics.Write(w)
	m.writeLocal(w)
	if h.database == nil {
		ctx, cancel := context.WithTimeout(ctx, 2*probeTime)
		defer cancel()
		if h.database = m.writeShared(ctx, w); h.database != nil {
			m.server.Log.Warn("cannot gather all metrics", "error", h.database)
		}
	}
	metrics.Values(w, "packhouse_dependency_up", "Whether the database and the store answer.", "dependency",
		map[string]int{"database": oneIf(h.database == nil), "store": oneIf(h.store == nil)})
	return nil
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// writeLocal writes the figures of this server.
func (m *monitor) writeLocal(w io.Writer) {
	s := m.server
	metrics.Values(w, "packhouse_version_info", "The version of this server.", "version", map[string]int{s.Version: 1})
	stats := s.DB.Stats()
	metrics.Values(w, "packhouse_database_connections", "Connections in use.", "pool",
		map[string]int{"read": stats.Readers.InUse, "write": stats.Writers.InUse})
	metrics.Values(w, "packhouse_database_wait_seconds_total", "Time spent waiting for a connection.", "pool",
		map[string]float64{"read": stats.Readers.WaitDuration.Seconds(), "write": stats.Writers.WaitDuration.Seconds()})
	metrics.Value(w, "packhouse_database_collisions_total", "Transactions that had to run again.", stats.Collisions)
	var fs syscall.Statfs_t
	if syscall.Statfs(s.data, &fs) == nil {
		metrics.Value(w, "packhouse_disk_free_bytes", "Room on the data directory's file system.", float64(fs.Bavail)*float64(fs.Bsize))
		metrics.Value(w, "packhouse_disk_size_bytes", "The size of the data directory's file system.", float64(fs.Blocks)*float64(fs.Bsize))
	}
}

// writeShared writes the figures that are the same on all servers.
func (m *monitor) writeShared(ctx context.Context, w io.Writer) error {
	s := m.server
	backlog, err1 := s.DB.Backlog(ctx)
	servers, err2 := s.DB.Servers()
	builds, err3 := s.Builds.Figures(ctx)
	expiry, err4 := s.Signer.NextExpiry(ctx)
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return err
	}
	metrics.Values(w, "packhouse_tasks_pending", "Tasks that wait, run or are to be retried.", "kind", backlog)
	metrics.Value(w, "packhouse_servers", "Processes that have the database open.", servers)
	metrics.Values(w, "packhouse_queue_jobs", "Builds that have yet to end.", "state",
		map[string]int64{"blocked": builds.Blocked, "scheduled": builds.Scheduled, "building": builds.Building})
	metrics.Value(w, "packhouse_queue_oldest_seconds", "How long the oldest scheduled build has waited.", builds.LongestWait.Seconds())
	metrics.Values(w, "packhouse_worker_slots", "Slots of the workers that were heard from in the last week.", "state",
		map[string]int64{"busy": builds.Busy, "idle": builds.Idle, "down": builds.Down})
	if expiry > 0 {
		metrics.Value(w, "packhouse_key_expiry_timestamp_seconds", "When the first signing key in use expires.", expiry)
	}
	return nil
}
