package db

import (
	"hash/fnv"
	"sync"
)

// maxTopics bounds the topics that are watched and never notified.
const maxTopics = 100_000

// topicKey is a topic's hash, which is all that other servers are told.
type topicKey uint64

func keyOf(topic string) topicKey {
	hash := fnv.New64a()
	hash.Write([]byte(topic))
	return topicKey(hash.Sum64())
}

type topics struct {
	mu      sync.Mutex
	waiting map[topicKey]chan struct{}
}

// Watch returns a channel that is closed when a transaction that notifies topic commits, on any
// server. Call it before reading the state to wait on, or a change in between goes unseen. It is
// also closed when a notification may have been lost, so read the state again.
func (d *DB) Watch(topic string) <-chan struct{} {
	t, key := &d.topics, keyOf(topic)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.waiting == nil || len(t.waiting) == maxTopics {
		t.reset()
	}
	if t.waiting[key] == nil {
		t.waiting[key] = make(chan struct{})
	}
	return t.waiting[key]
}

// Notify wakes the watchers of topic once tx has been committed.
func (tx *Tx) Notify(topic string) { tx.topics = append(tx.topics, topic) }

func (d *DB) notify(topics ...string) {
	for _, topic := range topics {
		key := keyOf(topic)
		d.topics.wake(key)
		d.engine.announce(key)
	}
}

func (t *topics) wake(key topicKey) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if ch := t.waiting[key]; ch != nil {
		close(ch)
		delete(t.waiting, key)
	}
}

func (t *topics) wakeAll() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reset()
}

func (t *topics) reset() {
	for _, ch := range t.waiting {
		close(ch)
	}
	t.waiting = map[topicKey]chan struct{}{}
}
