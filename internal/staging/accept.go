package staging

import (
	"context"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

const notAcceptable = "staging_project_not_in_acceptable_state"

// acceptLock is held while a staging project is being accepted. A lock goes with its server, where
// a stored state could outlive the transaction.
func acceptLock(p *project.Project) string { return fmt.Sprint("staging/accept/", p.ID) }

func (c *change) checkIdle(ctx context.Context, p *project.Project) error {
	busy, err := c.s.db.Locked(ctx, c.tx, acceptLock(p))
	if busy {
		return fault.Conflict(notAcceptable, "%s is being accepted", p.Name)
	}
	return err
}

// Accept accepts all requests of a staging project and empties it, in one transaction that judges
// the project anew. It is for the maintainers of the target. force passes over builds and checks.
func (s *Service) Accept(ctx context.Context, actor account.User, target, name string, force bool) error {
	if _, err := s.projects.CheckWrite(ctx, s.db, actor, target); err != nil {
		return err
	}
	before, err := s.Project(ctx, actor, target, name)
	if err == nil {
		err = before.checkAcceptable(force)
	}
	if err != nil {
		return err
	}
	// One who comes second waits here, and then finds the project empty.
	_, unlock, err := s.db.Lock(ctx, acceptLock(before.project))
	if err != nil {
		return err
	}
	// It takes a while, and whoever has asked for it means it even if they do not wait.
	ctx = context.WithoutCancel(ctx)
	s.announce(ctx)
	defer s.announce(ctx)
	defer unlock()

	requests := make([]*request.Request, len(before.Requests))
	for i, r := range before.Requests {
		requests[i] = r.Request
	}
	if err := s.requests.Warm(ctx, actor, requests); err != nil {
		return err
	}
	return s.own(ctx, actor, target, func(c *change) error { return c.accept(ctx, name, force) })
}

// announce wakes those who watch. They look again by themselves in time, should it fail.
func (s *Service) announce(ctx context.Context) {
	_ = s.db.Update(ctx, func(tx *db.Tx) error {
		tx.Notify(topic)
		return nil
	})
}

func (c *change) accept(ctx context.Context, name string, force bool) error {
	p, err := c.s.staging(ctx, c.tx, c.actor, c.Workflow, name)
	if err == nil {
		err = c.checkUnlocked(ctx, p)
	}
	if err != nil {
		return err
	}
	now, err := c.s.examine(ctx, c.tx, c.actor, c.Workflow, p)
	if err == nil {
		err = now.checkAcceptable(force)
	}
	if err != nil {
		return err
	}
	comment, how := "Accepted with staging project "+name, ""
	if now.State != Acceptable {
		how = "By force, while the project was " + string(now.State)
		comment += ". " + how
	}
	ids := make([]int64, len(now.Requests))
	for i, r := range now.Requests {
		ids[i] = r.ID
		if err := c.takeOut(ctx, p, r.ID, Accepted, how); err != nil {
			return err
		}
	}
	if err := c.reconcile(ctx, p); err != nil {
		return err
	}
	return c.s.requests.AcceptTogether(ctx, c.tx, c.actor, ids, reviewerFor(p), comment)
}

// checkAcceptable names the first few causes in its refusal.
func (p *Project) checkAcceptable(force bool) error {
	const shown = 5
	switch {
	case len(p.hidden) > 0:
		return fault.Forbidden("staging_no_permission", "%s has a request that is hidden from you", p.Name)
	case p.State == Acceptable, force && p.Forcible():
		return nil
	}
	var causes []string
	for _, c := range p.Causes {
		if !force || !c.State.Forcible() {
			causes = append(causes, c.Text)
		}
	}
	if len(causes) > shown {
		causes = append(causes[:shown], fmt.Sprintf("and %d more", len(causes)-shown))
	}
	if p.Forcible() {
		causes = append(causes, "force accepts it all the same")
	}
	return fault.Invalid(notAcceptable, "%s", strings.TrimSuffix(fmt.Sprintf("%s is in the state %s: %s", p.Name, p.State, strings.Join(causes, "; ")), ": "))
}
