package request

import (
	"cmp"
	"context"
	"fmt"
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
type Page struct{ Limit, Offset int }

func (p Page) check(most int) error {
	if p.Limit < 0 || p.Limit > most || p.Offset < 0 {
		return fault.Invalid("invalid_parameter", "limit must be between 0 and %d, and offset must not be negative", most)
	}
	return nil
}

// IDs returns a page of the requests that fit a filter and that actor may see, the newest first,
// and how many there are on all pages.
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
	where, args, err := s.Condition(ctx, q, f)
	if err != nil {
		return nil, 0, err
	}
	limit := cmp.Or(p.Limit, MaxPage)
	seen, seenArgs := visible(actor, slices.Clip(args))
	ids, err = db.Column[int64](ctx, q, fmt.Sprintf(`SELECT r.id FROM requests r WHERE %s AND %s ORDER BY r.id DESC LIMIT %d OFFSET %d`,
		where, seen, limit, p.Offset), seenArgs...)
	if last := len(ids) < limit && (len(ids) > 0 || p.Offset == 0); last || err != nil {
		return ids, p.Offset + len(ids), err
	}
	matches, err = count(ctx, q, actor, where, args)
	return ids, matches, err
}

// count takes the hidden requests off all that fit, as they are few, and to ask of each is slow.
func count(ctx context.Context, q db.Querier, actor account.User, where string, args []any) (int, error) {
	var all, hidden int
	err := q.Row(ctx, `SELECT COUNT(*) FROM requests r WHERE `+where, args...).Scan(&all)
	if err != nil || actor.Admin {
		return all, err
	}
	readable, args := project.Readable(actor, "p", args)
	err = q.Row(ctx, `SELECT COUNT(*) FROM requests r WHERE r.id IN (SELECT n.request FROM projects p CROSS JOIN request_projects n
		WHERE p.hidden AND NOT (`+readable+`) AND n.project = p.id) AND `+where, args...).Scan(&hidden)
	return all - hidden, err
}
