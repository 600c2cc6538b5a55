package db

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	// sessionTimeout is well under the time after which PostgreSQL gives our locks to others.
	sessionTimeout = 15 * time.Second
	// presence is the advisory lock that each process shares for as long as it is connected.
	presence = "1885430635, 1"
)

// session is the one connection that holds all of a process's advisory locks.
type session struct {
	config *pgx.ConnConfig
	// left is called when another process has gone.
	left func()

	mu   sync.Mutex
	conn *pgx.Conn
	// alive ends with conn.
	alive context.Context
	lose  context.CancelFunc
	peers []int32
}

// use takes no context, since cancelling a statement would cost all callers their locks.
func (s *session) use(fn func(ctx context.Context) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), sessionTimeout)
	defer cancel()
	var err error
	if s.conn == nil {
		if s.conn, err = pgx.ConnectConfig(ctx, s.config); err != nil {
			return err
		}
		s.alive, s.lose = context.WithCancel(context.Background())
		// The relay uses the connection every few seconds, unless the process has frozen.
		_, err = s.conn.Exec(ctx, `SET idle_session_timeout = '1min'; SELECT pg_advisory_lock_shared(`+presence+`)`)
	}
	if err == nil {
		err = fn(ctx)
	}
	if err != nil {
		s.drop()
	}
	return err
}

func (s *session) drop() {
	if s.conn == nil {
		return
	}
	s.lose()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = s.conn.Close(ctx)
	s.conn = nil
}

func (s *session) disconnect() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drop()
}

func (s *session) exec(query string, args ...any) error {
	return s.use(func(ctx context.Context) error {
		_, err := s.conn.Exec(ctx, query, args...)
		return err
	})
}

func (s *session) tryLock(name string) (h *held, err error) {
	key := int64(keyOf(name))
	err = s.use(func(ctx context.Context) error {
		var got bool
		if err := s.conn.QueryRow(ctx, `SELECT pg_try_advisory_lock($1)`, key).Scan(&got); err != nil || !got {
			return err
		}
		alive := s.alive
		// A failure closes the connection, which unlocks too.
		h = &held{alive, func() {
			if alive.Err() == nil {
				_ = s.exec(`SELECT pg_advisory_unlock($1)`, key)
			}
		}}
		return nil
	})
	return h, err
}

func (s *session) servers() (n int, err error) {
	err = s.use(func(ctx context.Context) error {
		var peers []int32
		err := s.conn.QueryRow(ctx, `SELECT array_agg(pid) FROM pg_locks WHERE locktype = 'advisory' AND (classid, objid, objsubid) = (`+presence+`, 2)
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`).Scan(&peers)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(s.peers, func(pid int32) bool { return !slices.Contains(peers, pid) }) {
			s.left()
		}
		s.peers, n = peers, len(peers)
		return nil
	})
	return n, err
}
