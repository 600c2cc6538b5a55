package db

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	relayChannel = "packhouse_topics"
	// topicsPerMessage keeps a payload under PostgreSQL's 8,000 bytes.
	topicsPerMessage = 400
	reconnectDelay   = 250 * time.Millisecond
)

// relay carries topics between servers. It sends them after their transactions, and in batches:
// PostgreSQL commits the transactions that NOTIFY one at a time. Whenever a topic may have been
// lost, with a connection or with a server, all watchers are woken instead.
type relay struct {
	via    *session
	topics *topics
	// origin marks this process's own messages.
	origin    string
	due       chan struct{}
	stopRelay func()

	mu      sync.Mutex
	pending map[topicKey]struct{}
}

func openRelay(ctx context.Context, via *session, topics *topics) (*relay, error) {
	r := &relay{via: via, topics: topics, origin: rand.Text(), due: make(chan struct{}, 1), pending: map[topicKey]struct{}{}}
	conn, err := r.listen(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { r.receive(ctx, conn) })
	running.Go(func() { r.send(ctx) })
	running.Go(func() {
		// This is how the session finds that it, or another process, has gone.
		for pause(ctx, patrolInterval) {
			_, _ = via.servers()
		}
	})
	r.stopRelay = func() { cancel(); running.Wait() }
	return r, nil
}

func (r *relay) listen(ctx context.Context) (*pgx.Conn, error) {
	conn, err := pgx.ConnectConfig(ctx, r.via.config)
	if err != nil {
		return nil, err
	}
	if _, err := conn.Exec(ctx, "LISTEN "+relayChannel); err != nil {
		_ = conn.Close(ctx)
		return nil, err
	}
	return conn, nil
}

func (r *relay) receive(ctx context.Context, conn *pgx.Conn) {
	for {
		message, err := conn.WaitForNotification(ctx)
		if err == nil {
			r.deliver(message.Payload)
			continue
		}
		if _ = conn.Close(ctx); ctx.Err() == nil {
			// The locks have probably gone too, and their holders must stop at once.
			_, _ = r.via.servers()
		}
		for err != nil {
			if !pause(ctx, reconnectDelay) {
				return
			}
			conn, err = r.listen(ctx)
		}
		r.topics.wakeAll()
	}
}

func (r *relay) deliver(payload string) {
	origin, keys, _ := strings.Cut(payload, " ")
	if origin == r.origin {
		return
	}
	for text := range strings.FieldsSeq(keys) {
		if key, err := strconv.ParseUint(text, 16, 64); err == nil {
			r.topics.wake(topicKey(key))
		}
	}
}

func (r *relay) announce(key topicKey) {
	r.mu.Lock()
	r.pending[key] = struct{}{}
	r.mu.Unlock()
	select {
	case r.due <- struct{}{}:
	default:
	}
}

func (r *relay) send(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-r.due:
		case <-ctx.Done():
		}
		if !r.flush() {
			pause(ctx, reconnectDelay)
		}
	}
	r.flush()
}

// flush sends what is pending, or keeps it and returns false.
func (r *relay) flush() (sent bool) {
	r.mu.Lock()
	keys := slices.Collect(maps.Keys(r.pending))
	clear(r.pending)
	r.mu.Unlock()
	var payloads []string
	for some := range slices.Chunk(keys, topicsPerMessage) {
		payload := []byte(r.origin)
		for _, key := range some {
			payload = strconv.AppendUint(append(payload, ' '), uint64(key), 16)
		}
		payloads = append(payloads, string(payload))
	}
	if len(keys) == 0 || r.via.exec(`SELECT pg_notify($1, unnest($2::text[]))`, relayChannel, payloads) == nil {
		return true
	}
	for _, key := range keys {
		r.announce(key)
	}
	return false
}

// pause returns false if ctx ends first.
func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(length):
		return true
	}
}
