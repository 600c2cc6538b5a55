package request

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Limits on a list.
const (
	// MaxPage bounds the requests of one page.
	MaxPage = 1000
	// MaxListedActions bounds the actions that it holds of each request.
	MaxListedActions = 100
	// MaxPageSize ends a page early, at the request that brings its text to so many bytes.
	MaxPageSize = 32 << 20
)

// Page is a part of a list. A Limit of 0 is the greatest.
type Page struct {
	Limit, Offset int
	// MostCounted, if above 0, ends the count of the matches there, or at the end of the page if that
	// is further. To count all takes as much longer as there are more.
	MostCounted int
}

func (p Page) check(most int) error {
	if p.Limit < 0 || p.Limit > most || p.Offset < 0 {
		return fault.Invalid("invalid_parameter", "limit must be between 0 and %d, and offset must not be negative", most)
	}
	return nil
}

// IDs returns a page of the requests that fit a filter and that actor may see, the newest first,
// and how many there are on all pages, as far as the page has them counted.
func (s *Service) IDs(ctx context.Context, actor account.User, f Filter, p Page) (ids []int64, matches int, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		ids, matches, err = s.find(ctx, q, actor, f, p)
		return err
	})
	return ids, matches, err
}

// List is IDs for whole requests, each with at most MaxListedActions actions.
func (s *Service) List(ctx context.Context, actor account.User, f Filter, p Page, detail Detail) (found []*Request, matches int, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		var ids []int64
		if ids, matches, err = s.find(ctx, q, actor, f, p); err != nil {
			return err
		}
		room := MaxPageSize
		for some := range slices.Chunk(ids, batch) {
			loaded, err := load(ctx, q, some, MaxListedActions, detail)
			if err != nil {
				return err
			}
			for _, r := range loaded {
				if found, room = append(found, r), room-r.size(); room <= 0 {
					return nil
				}
			}
		}
		return nil
	})
	return found, matches, err
}

// size is about the length of the request's document.
func (r *Request) size() int {
	const perElement = 200
	n := len(r.Description) + len(r.Comment) + perElement*(len(r.Actions)+len(r.Reviews)+len(r.History))
	for _, v := range r.Reviews {
		n += len(v.Comment)
	}
	for _, e := range r.History {
		n += len(e.Comment)
	}
	return n
}

func (s *Service) find(ctx context.Context, q db.Querier, actor account.User, f Filter, p Page) (ids []int64, matches int, err error) {
	if err := cmp.Or(p.check(MaxPage), f.check()); err != nil {
		return nil, 0, err
	}
	from, err := s.selection(ctx, q, f)
	if err != nil {
		return nil, 0, err
	}
	limit := cmp.Or(p.Limit, MaxPage)
	end := min(p.Offset, math.MaxInt-limit) + limit
	wanted := max(end, p.MostCounted)
	if ids, err = from.latest(ctx, q, actor, wanted); err != nil {
		return nil, 0, err
	}
	if matches = len(ids); matches == wanted && p.MostCounted <= 0 {
		matches, err = from.count(ctx, q, actor)
	}
	return ids[min(p.Offset, len(ids)):min(end, len(ids))], matches, err
}

// The first window holds so many times the requests that are wanted, and each further one so many
// times the last. One that would hold more than a part of all is not worth trying.
const firstWindow, nextWindow, windowPart = 4, 8, 4

// latest returns the ids of the newest n requests that actor may see. A database gathers all that a
// subquery selects before it sorts, so it is first asked about windows of the newest requests. Where
// matches are common one of those has enough, and where they are rare it costs little to gather all.
func (from *selection) latest(ctx context.Context, q db.Querier, actor account.User, n int) ([]int64, error) {
	read := func(after int64) ([]int64, error) {
		where, args, err := from.condition(after)
		if err != nil {
			return nil, err
		}
		seen, args := visible(actor, args)
		return db.Column[int64](ctx, q, fmt.Sprintf(`SELECT r.id FROM requests r WHERE %s AND %s ORDER BY r.id DESC LIMIT %d`, where, seen, n), args...)
	}
	if from.onlyOpen || len(from.IDs) > 0 {
		return read(0) // These do not grow with the history.
	}
	var newest int64
	if err := q.Row(ctx, `SELECT COALESCE(MAX(id), 0) FROM requests`).Scan(&newest); err != nil {
		return nil, err
	}
	for size := min(int64(n), newest) * firstWindow; size < newest/windowPart; size *= nextWindow {
		ids, err := read(newest - size)
		if err != nil || len(ids) == n {
			return ids, err
		}
		if len(ids) == 0 {
			break
		}
	}
	return read(0)
}

// count gathers the hidden requests, as they are few, and to ask of each that fits is slow.
func (from *selection) count(ctx context.Context, q db.Querier, actor account.User) (matches int, err error) {
	where, args, err := from.condition(0)
	if err != nil {
		return 0, err
	}
	readable, args := project.Readable(actor, "p", args)
	err = q.Row(ctx, `SELECT COUNT(*) FROM requests r LEFT JOIN (SELECT DISTINCT n.request FROM projects p CROSS JOIN request_projects n
		WHERE p.hidden AND NOT (`+readable+`) AND n.project = p.id) unseen ON unseen.request = r.id WHERE unseen.request IS NULL AND `+where, args...).Scan(&matches)
	return matches, err
}
