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

func errAccepting(p *project.Project) error {
	return fault.Conflict(notAcceptable, "%s is being accepted", p.Name)
}

func (s *Service) checkIdle(p *project.Project) error {
	if _, busy := s.accepting.Load(p.ID); busy {
		return errAccepting(p)
	}
	return nil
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
	if _, busy := s.accepting.LoadOrStore(before.project.ID, true); busy {
		return errAccepting(before.project)
	}
	// It takes a while, and whoever has asked for it means it even if they do not wait.
	ctx = context.WithoutCancel(ctx)
	s.announce(ctx)
	defer s.announce(ctx)
	defer s.accepting.Delete(before.project.ID)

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
