// Package event records what happened, and lets one service react to another without
// being imported by it. Each service defines the events that it emits.
package event

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Event is a struct that marshals to JSON.
type Event interface {
	// Kind is the event's name, OBS's where it has one: "package.commit".
	Kind() string
}

// Bus connects emitters to subscribers. The zero value is ready to use.
type Bus struct {
	subscribers map[reflect.Type][]func(context.Context, *db.Tx, Event) error
}

// Subscribe calls fn for each event of type E, inside the transaction that emits it: an
// error undoes the action. fn should be quick, and enqueue a task for anything slow.
// Subscribe before anything is emitted.
func Subscribe[E Event](b *Bus, fn func(ctx context.Context, tx *db.Tx, e E) error) {
	if b.subscribers == nil {
		b.subscribers = map[reflect.Type][]func(context.Context, *db.Tx, Event) error{}
	}
	kind := reflect.TypeFor[E]()
	b.subscribers[kind] = append(b.subscribers[kind], func(ctx context.Context, tx *db.Tx, e Event) error {
		return fn(ctx, tx, e.(E))
	})
}

var records = db.Batch[Record]{Write: func(ctx context.Context, tx *db.Tx, all []Record) error {
	values, args := db.Values(nil, all, func(r Record) []any { return []any{r.Kind, r.Time, r.Payload} })
	return tx.Exec(ctx, `INSERT INTO events (kind, time, payload) VALUES `+values, args...)
}}

// Emit stores e and calls its subscribers.
func (b *Bus) Emit(ctx context.Context, tx *db.Tx, e Event) error {
	payload, err := json.Marshal(e)
	if err == nil {
		err = records.Add(ctx, tx, Record{Kind: e.Kind(), Time: time.Now().Unix(), Payload: string(payload)})
	}
	if err != nil {
		return fmt.Errorf("record %s: %w", e.Kind(), err)
	}
	for _, fn := range b.subscribers[reflect.TypeOf(e)] {
		if err := fn(ctx, tx, e); err != nil {
			return err
		}
	}
	return nil
}
