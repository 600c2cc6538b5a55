package staging

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

func (s *Service) subscribe(bus *event.Bus) {
	wakeOn[request.Created](bus)
	wakeOn[request.ReviewWanted](bus)
	wakeOn[request.ReviewChanged](bus)
	event.Subscribe(bus, s.requestMoved)
	event.Subscribe(bus, s.projectDeleted)
	event.Subscribe(bus, s.targetUpdated)
	event.Subscribe(bus, s.packageUpdated)
	event.Subscribe(bus, func(ctx context.Context, tx *db.Tx, e account.GroupDeleted) error {
		// Whoever takes the name next is not to manage.
		return tx.Exec(ctx, `UPDATE staging_workflows SET managers = '' WHERE managers = $1`, e.Group)
	})
	event.Subscribe(bus, func(ctx context.Context, tx *db.Tx, e source.Committed) error { return alter(ctx, tx, e.PackageChange) })
	event.Subscribe(bus, func(ctx context.Context, tx *db.Tx, e project.PackageDeleted) error {
		return alter(ctx, tx, e.PackageChange)
	})
}

func wakeOn[E event.Event](bus *event.Bus) {
	event.Subscribe(bus, func(_ context.Context, tx *db.Tx, _ E) error {
		tx.Notify(topic)
		return nil
	})
}

// holdsStaged spares each commit of a large request a statement.
var holdsStaged = db.Memo[int64, bool]{Tables: []string{"staging_packages"}}

// alter notes that a staged package is no longer what its request makes of it.
func alter(ctx context.Context, tx *db.Tx, e project.PackageChange) error {
	holds, err := holdsStaged.Recall(tx, e.ProjectID, func() (holds bool, err error) {
		err = tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM staging_packages WHERE staging = $1)`, e.ProjectID).Scan(&holds)
		return holds, err
	})
	if err != nil || !holds {
		return err
	}
	return tx.Exec(ctx, `UPDATE staging_packages SET altered = TRUE WHERE staging = $1 AND package = $2`, e.ProjectID, e.Package)
}

// requestMoved lets go of a request that has been accepted by itself, and has one that is open
// again wait for whoever holds it.
func (s *Service) requestMoved(ctx context.Context, tx *db.Tx, e request.StateChanged) error {
	tx.Notify(topic)
	switch {
	case e.State == request.StateAccepted:
		return s.requestAccepted(ctx, tx, e)
	case e.State.Pending() && !e.OldState.Pending():
		return s.requestReopened(ctx, tx, e)
	}
	return nil
}

// follow returns the change in which the service reacts to what a user has done elsewhere.
func (s *Service) follow(ctx context.Context, tx *db.Tx, login string, target int64) (*change, error) {
	p, err := s.projects.ByID(ctx, tx, target)
	if err != nil {
		return nil, err
	}
	w, err := workflowOf(ctx, tx, p)
	return &change{w, s, tx, empowered(login)}, err
}

func (s *Service) requestAccepted(ctx context.Context, tx *db.Tx, e request.StateChanged) error {
	held, err := db.All(ctx, tx, func(ids *[2]int64) []any { return []any{&ids[0], &ids[1]} },
		`DELETE FROM staging_requests WHERE request = $1 RETURNING workflow, staging`, e.ID)
	if err != nil {
		return err
	}
	for _, ids := range held {
		if ids[1] == 0 {
			continue
		}
		c, err := s.follow(ctx, tx, e.Who, ids[0])
		if err != nil {
			return err
		}
		p, err := s.projects.ByID(ctx, tx, ids[1])
		if err == nil {
			err = c.takeOut(ctx, p, e.ID, Accepted, "By itself, and not with this project")
		}
		if err == nil {
			err = c.reconcile(ctx, p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) requestReopened(ctx context.Context, tx *db.Tx, e request.StateChanged) error {
	r, err := s.requests.Read(ctx, tx, account.System, e.ID)
	if err != nil {
		return err
	}
	workflows, err := s.workflowsOf(ctx, tx, r)
	if err != nil {
		return err
	}
	for _, w := range workflows {
		at, err := placeOf(ctx, tx, w, r.ID)
		if err != nil {
			return err
		}
		h := request.Handover{To: w.reviewer(), ToComment: w.waitingComment()}
		if at.staging != 0 {
			p, err := s.projects.ByID(ctx, tx, at.staging)
			if err != nil {
				return err
			}
			h = request.Handover{To: reviewerFor(p), ToComment: stagedComment(p)}
		}
		if err := s.requests.HandOver(ctx, tx, e.Who, r.ID, h); err != nil {
			return err
		}
	}
	return nil
}

// projectDeleted returns the requests of a staging project to the backlog, and ends the workflow of a target.
func (s *Service) projectDeleted(ctx context.Context, tx *db.Tx, e project.Deleted) error {
	gone := &project.Project{ID: e.ProjectID, Name: e.Project}
	if w, err := workflowOf(ctx, tx, gone); err != nil {
		return err
	} else if w != nil {
		tx.Notify(topic)
		return (&change{w, s, tx, empowered(e.User)}).dissolve(ctx)
	}
	owner, err := ownerOf(ctx, tx, gone.ID)
	if err != nil || owner == 0 {
		return err
	}
	c, err := s.follow(ctx, tx, e.User, owner)
	if err != nil {
		return err
	}
	tx.Notify(topic)
	return c.dismiss(ctx, gone)
}
