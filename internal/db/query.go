package db

import (
	"context"
	"database/sql"
	"strconv"
	"strings"
)

// ErrNoRows is what Row.Scan returns for an empty result.
var ErrNoRows = sql.ErrNoRows

// Row is one row of a result.
type Row interface {
	Scan(dest ...any) error
}

// Querier reads: it is a *DB, a *Tx, or the argument of View.
type Querier interface {
	// Row runs a query that yields at most one row.
	Row(ctx context.Context, query string, args ...any) Row
	rows(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Row implements Querier.
func (d *DB) Row(ctx context.Context, query string, args ...any) Row {
	return d.reader.QueryRowContext(ctx, query, args...)
}

func (d *DB) rows(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return d.reader.QueryContext(ctx, query, args...)
}

type snapshot struct {
	raw    *sql.Tx
	memory *memory
}

// Row implements Querier.
func (s snapshot) Row(ctx context.Context, query string, args ...any) Row {
	s.memory.forget(query)
	row := s.raw.QueryRowContext(ctx, query, args...)
	_ = s.failed(row.Err())
	return row
}

func (s snapshot) rows(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	s.memory.forget(query)
	rows, err := s.raw.QueryContext(ctx, query, args...)
	return rows, s.failed(err)
}

// failed ends a transaction that SQLite may have undone by itself. Its further statements would
// otherwise each commit alone.
func (s snapshot) failed(err error) error {
	if undoes(err) {
		_ = s.raw.Rollback()
	}
	return err
}

// Each calls fn for every row of a query. fn must not use q.
func Each(ctx context.Context, q Querier, fn func(Row) error, query string, args ...any) error {
	rows, err := q.rows(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := fn(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// All returns the rows of a query. columns says where in a T each column goes.
func All[T any](ctx context.Context, q Querier, columns func(*T) []any, query string, args ...any) ([]T, error) {
	var all []T
	err := Each(ctx, q, func(row Row) error {
		var zero T
		all = append(all, zero)
		return row.Scan(columns(&all[len(all)-1])...)
	}, query, args...)
	return all, err
}

// Column returns the rows of a query that has one column.
func Column[T any](ctx context.Context, q Querier, query string, args ...any) ([]T, error) {
	return All(ctx, q, func(v *T) []any { return []any{v} }, query, args...)
}

// In appends values to args, and returns their parameters as "($3, $4)". With no values
// the list matches nothing. Keep to a few hundred: a statement's parameters are limited.
func In[T any](args []any, values []T) (string, []any) {
	if len(values) == 0 {
		return "(NULL)", args
	}
	params := make([]string, len(values))
	for i, v := range values {
		args = append(args, v)
		params[i] = "$" + strconv.Itoa(len(args))
	}
	return "(" + strings.Join(params, ", ") + ")", args
}

// Text replaces what a TEXT column cannot hold. It is for messages that quote foreign
// bytes; refuse a user's own text instead, or store it as bytes.
func Text(s string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(s, "\uFFFD"), "\x00", "\uFFFD")
}
