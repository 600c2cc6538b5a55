// Package comment keeps threads of comments on projects, packages and requests. Whoever may see
// one of those may read its comments and, with a login, add to them.
package comment

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// Limits on comments.
const (
	// MaxText bounds one comment, in bytes.
	MaxText = 64 << 10
	// MaxDepth bounds the comments from the first of a thread to a reply, both included.
	MaxDepth = 100
	// MaxComments and MaxTotal bound the comments on one subject, in number and in bytes.
	MaxComments = 5000
	MaxTotal    = 8 << 20
	// MaxVersions is how many of a comment's earlier texts are kept.
	MaxVersions = 50
	// MaxOwn bounds a page of a user's own comments.
	MaxOwn = 200
)

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Projects *project.Service
	Requests *request.Service
}

// Service is the comment service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	projects *project.Service
	requests *request.Service
}

// New returns the service. Comments outlast a deletion, for the sake of undeleting, and go when
// something new takes the name.
func New(o Options) *Service {
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		return tx.Exec(ctx, `DELETE FROM comments WHERE project = $1`, e.ProjectID)
	})
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.PackageCreated) error {
		if !e.Reused {
			return nil
		}
		return tx.Exec(ctx, `DELETE FROM comments WHERE project = $1 AND package = $2`, e.ProjectID, e.PackageID)
	})
	return &Service{o.DB, o.Events, o.Projects, o.Requests}
}

// Comment is a comment at one moment.
type Comment struct {
	ID int64
	// Parent is the comment that this one answers, or 0.
	Parent int64
	On     Subject
	// User and Text are empty if the comment is deleted, and stays for the sake of its replies.
	User, Text string
	// Written is later than Created if the text has been edited.
	Created, Written time.Time
	// Edited says that it has earlier texts.
	Edited bool
	// Hidden says that Text is a moderator's standard words.
	Hidden bool
	// Anchor is zero unless the comment begins a thread on a line.
	Anchor Anchor
}

// Deleted reports whether c only holds its thread together.
func (c Comment) Deleted() bool { return c.User == "" }

func find(ctx context.Context, q db.Querier, where string, args ...any) (found []Comment, err error) {
	err = db.Each(ctx, q, func(row db.Row) error {
		var c Comment
		var created, written int64
		err := row.Scan(&c.ID, &c.Parent, &c.On.Project, &c.On.Package, &c.On.Request, &c.User, &c.Text, &created, &written,
			&c.Edited, &c.Hidden, db.JSON(&c.Anchor))
		c.Created, c.Written = time.Unix(created, 0), time.Unix(written, 0)
		if c.Hidden {
			c.Text = HiddenText
		}
		found = append(found, c)
		return err
	}, `SELECT c.id, c.parent, COALESCE(p.name, ''), COALESCE(k.name, ''), c.request, c.login, c.text, c.created, c.written,
		EXISTS (SELECT 1 FROM comment_versions v WHERE v.comment = c.id), c.hidden, c.anchor
		FROM comments c LEFT JOIN projects p ON p.id = c.project LEFT JOIN packages k ON k.id = c.package WHERE `+where, args...)
	return found, err
}

// List returns the comments on a subject, the oldest first. It also returns the subject, which
// for the package of a linked project names that project.
func (s *Service) List(ctx context.Context, actor account.User, on Subject) (found []Comment, _ Subject, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		at, err := s.locate(ctx, q, actor, on)
		if err == nil {
			on = at.Subject
			found, err = find(ctx, q, onSubject+` ORDER BY c.id`, at.key()...)
		}
		return err
	})
	return found, on, err
}

// Own returns actor's latest comments whose ids are below before, or any if that is 0. They are
// at most limit, the oldest first, and none is on what actor can no longer see.
func (s *Service) Own(ctx context.Context, actor account.User, before int64, limit int) ([]Comment, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	var own []Comment
	limit, visible := min(limit, MaxOwn), map[Subject]bool{}
	for len(own) < limit {
		page, err := find(ctx, s.db, `c.login = $1 AND c.id < $2 ORDER BY c.id DESC LIMIT $3`, actor.Login, cmp.Or(before, 1<<62), limit)
		if err != nil {
			return nil, err
		}
		for _, c := range page {
			if _, known := visible[c.On]; !known {
				if _, visible[c.On], err = s.sees(ctx, s.db, actor, c); err != nil {
					return nil, err
				}
			}
			if before = c.ID; visible[c.On] && len(own) < limit {
				own = append(own, c)
			}
		}
		if len(page) < limit {
			break
		}
	}
	slices.Reverse(own)
	return own, nil
}

// get returns a comment that is not deleted. One that actor may not see is not found either.
func (s *Service) get(ctx context.Context, q db.Querier, actor account.User, id int64) (Comment, located, error) {
	found, err := find(ctx, q, `c.id = $1 AND c.login <> ''`, id)
	if len(found) == 1 && err == nil {
		if at, ok, err := s.sees(ctx, q, actor, found[0]); ok || err != nil {
			return found[0], at, err
		}
	}
	return Comment{}, located{}, cmp.Or(err, actor.RequireLogin(), fault.NotFound("not_found", "there is no comment %d", id))
}

// History returns a comment as it was before each edit, the oldest first. A hidden one has none.
func (s *Service) History(ctx context.Context, actor account.User, id int64) (versions []Comment, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		c, _, err := s.get(ctx, q, actor, id)
		if err == nil && !c.Hidden {
			versions, err = earlier(ctx, q, c)
		}
		return err
	})
	return versions, err
}

func earlier(ctx context.Context, q db.Querier, c Comment) (versions []Comment, err error) {
	err = db.Each(ctx, q, func(row db.Row) error {
		var written int64
		err := row.Scan(&written, &c.Text)
		c.Written = time.Unix(written, 0)
		versions = append(versions, c)
		return err
	}, `SELECT written, text FROM comment_versions WHERE comment = $1 ORDER BY id`, c.ID)
	return versions, err
}
