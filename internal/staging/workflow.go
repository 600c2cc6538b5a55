package staging

import (
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// Prefix returns how the names of a project's staging projects usually begin.
func Prefix(target string) string { return target + ":Staging:" }

// Get returns a project's workflow, and whether actor may manage it now.
func (s *Service) Get(ctx context.Context, actor account.User, target string) (w *Workflow, manages bool, err error) {
	if w, err = s.read(ctx, s.db, actor, target); err != nil {
		return nil, false, err
	}
	err = s.checkManager(ctx, s.db, actor, w)
	return w, err == nil, fault.UnlessRefused(err)
}

// Create gives a project a workflow with two staging projects. From then on its requests wait for
// the managers, those that are pending too.
func (s *Service) Create(ctx context.Context, actor account.User, target, managers string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := s.projects.CheckWrite(ctx, tx, actor, target)
		if err != nil {
			return err
		}
		if w, err := workflowOf(ctx, tx, p); err != nil {
			return err
		} else if w != nil {
			return fault.Conflict("staging_workflow_exists", "Project %s already has an associated Staging Workflow", target)
		}
		if owner, err := ownerOf(ctx, tx, p.ID); err != nil {
			return err
		} else if owner != 0 {
			return invalid("%s is a staging project, and so can have no workflow of its own", target)
		}
		if err := tx.Exec(ctx, `INSERT INTO staging_workflows (project, managers) VALUES ($1, '')`, p.ID); err != nil {
			return err
		}
		tx.Notify(topic)
		c := &change{&Workflow{Target: p}, s, tx, actor}
		if err := c.appoint(ctx, managers); err != nil {
			return err
		}
		return c.addProjects(ctx, Prefix(target)+"A", Prefix(target)+"B")
	})
}

// own is manage for the maintainers of the target alone.
func (s *Service) own(ctx context.Context, actor account.User, target string, fn func(*change) error) error {
	return s.manage(ctx, actor, target, func(c *change) error {
		if _, err := s.projects.CheckWrite(ctx, c.tx, actor, target); err != nil {
			return err
		}
		return fn(c)
	})
}

// SetManagers gives the roles and the open reviews of the managers to another group.
func (s *Service) SetManagers(ctx context.Context, actor account.User, target, managers string) error {
	return s.own(ctx, actor, target, func(c *change) error { return c.appoint(ctx, managers) })
}

func (c *change) appoint(ctx context.Context, managers string) error {
	if managers == "" {
		return invalid("a staging workflow needs a group of managers")
	}
	if err := c.s.accounts.CheckGroup(ctx, c.tx, managers); err != nil {
		return err
	}
	return c.replaceManagers(ctx, managers)
}

// replaceManagers takes "" for none.
func (c *change) replaceManagers(ctx context.Context, managers string) (err error) {
	old := c.Managers
	if c.Target, err = c.swapRole(ctx, c.Target, obsxml.Reviewer, old, managers); err != nil {
		return err
	}
	stagings, err := c.s.stagingsOf(ctx, c.tx, c.Workflow)
	if err != nil {
		return err
	}
	for _, p := range stagings {
		if _, err := c.swapRole(ctx, p, obsxml.Maintainer, old, managers); err != nil {
			return err
		}
	}
	c.Managers = managers
	if err := c.tx.Exec(ctx, `UPDATE staging_workflows SET managers = $2 WHERE project = $1`, c.Target.ID, managers); err != nil || old == managers {
		return err
	}
	return c.redirectReviews(ctx, request.Reviewer{Group: old})
}

// swapRole gives a role to a group in place of another.
func (c *change) swapRole(ctx context.Context, p *project.Project, role, from, to string) (*project.Project, error) {
	meta := *p.Meta
	meta.Groups = slices.DeleteFunc(slices.Clone(meta.Groups), func(g obsxml.GroupRole) bool {
		return g.Role == role && (g.Group == from || g.Group == to)
	})
	if to != "" {
		meta.Groups = append(meta.Groups, obsxml.GroupRole{Group: to, Role: role})
	}
	return c.s.projects.StoreMeta(ctx, c.tx, empowered(c.actor.Login), &meta, project.Edit{Comment: "The staging managers of " + c.Target.Name + " have changed"})
}

// redirectReviews has the managers take over from former ones, if there were any.
func (c *change) redirectReviews(ctx context.Context, former request.Reviewer) error {
	ids, err := c.s.requests.PendingTo(ctx, c.tx, account.System, c.Target.Name)
	if err != nil {
		return err
	}
	places, err := placesIn(ctx, c.tx, c.Workflow)
	if err != nil {
		return err
	}
	pending, err := c.s.requests.ReadMany(ctx, c.tx, ids, 1)
	if err != nil {
		return err
	}
	for _, r := range pending {
		h := request.Handover{From: former, Outcome: request.StateObsoleted, FromComment: "The group no longer manages the staging of " + c.Target.Name}
		// What the former managers have waved through stays so.
		if places[r.ID].staging == 0 && (former.Group == "" || awaits(r, former)) {
			h.To, h.ToComment = c.reviewer(), c.waitingComment()
		}
		if err := c.s.requests.HandOver(ctx, c.tx, c.actor.Login, r.ID, h); err != nil {
			return err
		}
	}
	return nil
}

func (w *Workflow) waitingComment() string { return `Being evaluated by group "` + w.Managers + `"` }

func awaits(r *request.Request, by request.Reviewer) bool {
	return slices.ContainsFunc(r.Reviews, func(v request.Review) bool { return v.By == by && v.State == request.StateNew })
}

// Delete ends a workflow, and withdraws the reviews that it has asked for. The staging projects
// that are named are deleted. The others lose their requests, and stay as ordinary projects.
func (s *Service) Delete(ctx context.Context, actor account.User, target string, along func(name string) bool) error {
	return s.own(ctx, actor, target, func(c *change) error {
		stagings, err := s.stagingsOf(ctx, c.tx, c.Workflow)
		if err == nil {
			err = c.replaceManagers(ctx, "")
		}
		if err == nil {
			err = c.dissolve(ctx)
		}
		for _, p := range stagings {
			if err == nil && along(p.Name) {
				err = s.projects.Remove(ctx, c.tx, actor, p.Name, project.Edit{Comment: "The staging workflow has been deleted"})
			}
		}
		return err
	})
}

// dissolve forgets a workflow.
func (c *change) dissolve(ctx context.Context) error {
	c.Managers = ""
	stagings, err := c.s.stagingsOf(ctx, c.tx, c.Workflow)
	for _, p := range stagings {
		if err == nil {
			err = c.dismiss(ctx, p)
		}
	}
	if err != nil {
		return err
	}
	return errors.Join(c.tx.Exec(ctx, `DELETE FROM staging_requests WHERE workflow = $1`, c.Target.ID),
		c.tx.Exec(ctx, `DELETE FROM staging_workflows WHERE project = $1`, c.Target.ID))
}
