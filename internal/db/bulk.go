package db

import (
	"context"
	"strconv"
	"strings"
)

// BatchSize is how many rows one statement should write or look up.
const BatchSize = 50

// InBulk runs fn, which repeats a change many times. tx remembers from here on, and each Batch
// waits until it is full or fn has returned.
func (tx *Tx) InBulk(ctx context.Context, fn func() error) error {
	if tx.Remember(); tx.memory.backlog != nil {
		return fn()
	}
	waiting := &backlog{items: map[batch]any{}}
	tx.memory.backlog = waiting
	defer func() { tx.memory.backlog = nil }()
	err := fn()
	for i := 0; err == nil && i < len(waiting.order); i++ {
		err = waiting.order[i].flush(ctx, tx)
	}
	return err
}

// Batch is a kind of write that is cheaper for many items together, and whose rows nothing within
// InBulk needs to read.
type Batch[T any] struct {
	// Write gets from 1 to BatchSize items, in the order in which they were added.
	Write func(ctx context.Context, tx *Tx, items []T) error
}

// Add writes an item: at once, or else before InBulk returns.
func (b *Batch[T]) Add(ctx context.Context, tx *Tx, item T) error {
	if tx.memory == nil || tx.memory.backlog == nil {
		return b.Write(ctx, tx, []T{item})
	}
	waiting := tx.memory.backlog
	items, begun := waiting.items[b].([]T)
	if !begun {
		waiting.order = append(waiting.order, b)
	}
	items = append(items, item)
	if waiting.items[b] = items; len(items) < BatchSize {
		return nil
	}
	return b.flush(ctx, tx)
}

func (b *Batch[T]) flush(ctx context.Context, tx *Tx) error {
	waiting := tx.memory.backlog
	items, begun := waiting.items[b].([]T)
	if !begun {
		return nil
	}
	delete(waiting.items, b)
	return b.Write(ctx, tx, items)
}

type batch interface {
	flush(ctx context.Context, tx *Tx) error
}

type backlog struct {
	// items has a []T for each Batch[T] that waits. order may also have those that no longer do.
	items map[batch]any
	order []batch
}

// Values appends the columns of items to args, and returns their parameters as "($2, $3), ($4, $5)".
func Values[T any](args []any, items []T, columns func(T) []any) (string, []any) {
	rows := make([]string, len(items))
	for i, item := range items {
		rows[i], args = In(args, columns(item))
	}
	return strings.Join(rows, ", "), args
}

// Lookups is In for what a query finds for each of the values, at least one. The query ends where the
// value belongs. Given a plain list for the second column of an index, PostgreSQL may use the first alone.
func Lookups[T any](args []any, query string, values []T) (string, []any) {
	each := make([]string, len(values))
	for i, v := range values {
		args = append(args, v)
		each[i] = "(" + query + " $" + strconv.Itoa(len(args)) + ")"
	}
	return "(" + strings.Join(each, ", ") + ")", args
}
