// Package search finds projects, packages, people and published binaries by OBS's XPath, and
// the owners of packages. It reads the tables of other services, and writes none of them.
//
// What an actor may not know of is left out before anything is counted, and no path tells more
// than the documents that the actor could read.
package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Limits on a search. One that would pass them is refused, never cut short.
const (
	// MaxResults bounds the results of one answer.
	MaxResults = 50_000
	// MaxMeta bounds the documents of one answer together, in bytes.
	MaxMeta = 32 << 20
	// MaxTime bounds the work.
	MaxTime = 30 * time.Second
	// MaxRunning bounds the searches that run at once, so that others get a connection to the
	// database. Further ones wait.
	MaxRunning = 4
)

// Options are what the service works with.
type Options struct {
	DB         *db.DB
	Events     *event.Bus
	Accounts   *account.Service
	Projects   *project.Service
	Attributes *attribute.Service
}

// Service is the search service.
type Service struct {
	db         *db.DB
	accounts   *account.Service
	projects   *project.Service
	attributes *attribute.Service
	running    chan struct{}
}

// New returns the service.
func New(o Options) *Service {
	s := &Service{o.DB, o.Accounts, o.Projects, o.Attributes, make(chan struct{}, MaxRunning)}
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		return s.noteRepositories(ctx, tx, e.ProjectID)
	})
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.Updated) error {
		return s.noteRepositories(ctx, tx, e.ProjectID)
	})
	return s
}

// Query is a search in XPath.
type Query struct {
	// Match is a predicate without its brackets. If it is empty, all match.
	Match string
	// Offset passes over that many matches. A Limit above 0 keeps only that many.
	Offset, Limit int64
}

// Page is a part of the matches, in a stable order.
type Page[T any] struct {
	// Matches counts all, whatever the offset and the limit.
	Matches int64
	Items   []T
}

// view runs one search on one state of the database.
func (s *Service) view(ctx context.Context, fn func(ctx context.Context, q db.Querier) error) error {
	select {
	case s.running <- struct{}{}:
		defer func() { <-s.running }()
	case <-ctx.Done():
		return ctx.Err()
	}
	tooSlow := fault.Invalid("search_timeout", "the search takes longer than %s: narrow it", MaxTime)
	ctx, cancel := context.WithTimeoutCause(ctx, MaxTime, tooSlow)
	defer cancel()
	err := s.db.View(ctx, func(q db.Querier) error { return fn(ctx, q) })
	if err != nil && errors.Is(context.Cause(ctx), tooSlow) {
		return tooSlow
	}
	return err
}

// tooMany is a 403 as in OBS: after a 400, osc would try a wider search.
func tooMany(bound string, n int) error {
	return fault.Forbidden("search_results_exceed_configured_limit",
		"the answer would have more than %d %s: narrow the search, or ask for a part of it", n, bound)
}

// selection is a query in SQL, but for its page.
type selection struct {
	columns, from, where, order string
	args                        []any
}

// page runs a selection. scan reads one row.
func page[T any](ctx context.Context, q db.Querier, sel selection, query Query, scan func(db.Row, *T) error) (p Page[T], err error) {
	if query.Offset < 0 || query.Limit < 0 {
		return p, fault.Invalid("invalid_parameter", "the limit and the offset must not be negative")
	}
	limit, rows := min(cmp.Or(query.Limit, MaxResults+1), MaxResults+1), " FROM "+sel.from+" WHERE "+sel.where
	err = db.Each(ctx, q, func(row db.Row) error {
		if len(p.Items) == MaxResults {
			return tooMany("results", MaxResults)
		}
		p.Items = append(p.Items, *new(T))
		return scan(row, &p.Items[len(p.Items)-1])
	}, fmt.Sprintf("SELECT %s%s ORDER BY %s LIMIT %d OFFSET %d", sel.columns, rows, sel.order, limit, query.Offset), sel.args...)
	if err != nil {
		return Page[T]{}, err
	}
	// A page that is not full is the last, unless it lies beyond the end.
	if n := int64(len(p.Items)); n < limit && (n > 0 || query.Offset == 0) {
		p.Matches = query.Offset + n
		return p, nil
	}
	err = q.Row(ctx, "SELECT COUNT(*)"+rows, sel.args...).Scan(&p.Matches)
	return p, err
}
