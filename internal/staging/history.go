package staging

import (
	"context"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Event is what an Entry records. The words are OBS's.
type Event string

// The events.
const (
	Created  Event = "Staging project created"
	Staged   Event = "Staged request"
	Unstaged Event = "Unstaged request"
	Accepted Event = "Accepted request"
)

// Entry is one thing that happened to a staging project.
type Entry struct {
	Event Event
	// Request is 0 for Created.
	Request          int64
	Package, Comment string
	Who              string
	// Time is a Unix time.
	Time int64
}

func (e *Entry) columns() []any {
	return []any{&e.Event, &e.Request, &e.Package, &e.Comment, &e.Who, &e.Time}
}

func (c *change) record(ctx context.Context, p *project.Project, e Entry) error {
	e.Who, e.Time = c.actor.Login, time.Now().Unix()
	values, args := db.In(nil, append(e.columns(), p.ID))
	return c.tx.Exec(ctx, `INSERT INTO staging_history (event, request, package, comment, who, time, staging) VALUES `+values, args...)
}

// History returns a page of a staging project's, the newest first, and whether more follows. It
// leaves out what is about requests that actor may not see.
func (s *Service) History(ctx context.Context, actor account.User, target, name string, offset, limit int) (page []Entry, more bool, err error) {
	w, err := s.read(ctx, s.db, actor, target)
	if err != nil {
		return nil, false, err
	}
	p, err := s.staging(ctx, s.db, actor, w, name)
	if err != nil {
		return nil, false, err
	}
	page, err = db.All(ctx, s.db, (*Entry).columns, `SELECT event, request, package, comment, who, time FROM staging_history
		WHERE staging = $1 ORDER BY id DESC LIMIT $2 OFFSET $3`, p.ID, limit+1, offset)
	if err != nil {
		return nil, false, err
	}
	more, page = len(page) > limit, page[:min(len(page), limit)]
	ids := make([]int64, len(page))
	for i, e := range page {
		ids[i] = e.Request
	}
	visible, err := s.requests.Visible(ctx, s.db, actor, ids)
	return slices.DeleteFunc(page, func(e Entry) bool { return e.Request != 0 && !visible[e.Request] }), more, err
}
