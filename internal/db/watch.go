package db

import "sync"

type topics struct {
	mu      sync.Mutex
	waiting map[string]chan struct{}
}

// Watch returns a channel that is closed when a transaction that notifies topic commits.
// Call it before reading the state to wait on, or a change in between goes unseen.
func (d *DB) Watch(topic string) <-chan struct{} {
	t := &d.topics
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.waiting == nil {
		t.waiting = map[string]chan struct{}{}
	}
	if t.waiting[topic] == nil {
		t.waiting[topic] = make(chan struct{})
	}
	return t.waiting[topic]
}

// Notify wakes the watchers of topic once tx has been committed.
func (tx *Tx) Notify(topic string) {
	t := &tx.db.topics
	tx.OnCommit(func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if ch := t.waiting[topic]; ch != nil {
			close(ch)
			delete(t.waiting, topic)
		}
	})
}
