package staging

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// ownerOf returns the id of the target whose staging project one is, or 0.
func ownerOf(ctx context.Context, q db.Querier, projectID int64) (target int64, err error) {
	err = q.Row(ctx, `SELECT COALESCE(MAX(workflow), 0) FROM staging_projects WHERE project = $1`, projectID).Scan(&target)
	return target, err
}

// TargetOf returns the project whose staging project one is, if actor may know of both. Otherwise it is "".
func (s *Service) TargetOf(ctx context.Context, actor account.User, name string) (string, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, name)
	if err != nil {
		return "", err
	}
	owner, err := ownerOf(ctx, s.db, p.ID)
	if err != nil || owner == 0 {
		return "", err
	}
	if p, err = s.projects.ByID(ctx, s.db, owner); err == nil {
		p, err = s.projects.CheckRead(ctx, s.db, actor, p.Name)
	}
	if err != nil {
		return "", fault.UnlessRefused(err)
	}
	return p.Name, nil
}

// stagingsOf returns a workflow's staging projects, by name.
func (s *Service) stagingsOf(ctx context.Context, q db.Querier, w *Workflow) ([]*project.Project, error) {
	ids, err := db.Column[int64](ctx, q, `SELECT project FROM staging_projects WHERE workflow = $1`, w.Target.ID)
	if err != nil {
		return nil, err
	}
	all := make([]*project.Project, len(ids))
	for i, id := range ids {
		if all[i], err = s.projects.ByID(ctx, q, id); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(all, func(a, b *project.Project) int { return strings.Compare(a.Name, b.Name) })
	return all, nil
}

// staging returns one of a workflow's staging projects, if actor may know of it.
func (s *Service) staging(ctx context.Context, q db.Querier, actor account.User, w *Workflow, name string) (*project.Project, error) {
	p, err := s.projects.CheckRead(ctx, q, actor, name)
	if err != nil {
		return nil, err
	}
	owner, err := ownerOf(ctx, q, p.ID)
	if err == nil && owner != w.Target.ID {
		return nil, fault.NotFound("not_found", "%s is no staging project of %s", name, w.Target.Name)
	}
	return p, err
}

// idle is staging for a change, which has to wait while the project is being accepted.
func (c *change) idle(ctx context.Context, name string) (*project.Project, error) {
	p, err := c.s.staging(ctx, c.tx, c.actor, c.Workflow, name)
	if err != nil {
		return nil, err
	}
	return p, c.checkIdle(ctx, p)
}

// AddProjects makes staging projects. One that exists keeps its repositories, if it has any.
func (s *Service) AddProjects(ctx context.Context, actor account.User, target string, names ...string) error {
	if len(names) == 0 {
		return invalid("name at least one staging project")
	}
	return s.manage(ctx, actor, target, func(c *change) error { return c.addProjects(ctx, names...) })
}

func (c *change) addProjects(ctx context.Context, names ...string) error {
	for _, name := range names {
		meta := &obsxml.Project{Name: name, Title: "Staging project of " + c.Target.Name}
		if len(meta.Title) > obsxml.MaxTitle {
			meta.Title = ""
		}
		old, err := c.s.projects.CheckRead(ctx, c.tx, c.actor, name)
		if err == nil {
			meta, err = new(*old.Meta), c.checkFree(ctx, old)
		} else if fault.Missing(err) {
			meta.Flags, err = c.Target.Meta.Flags, nil
			meta.Lock = nil
		}
		if err == nil && len(meta.Repositories) == 0 {
			err = c.mirrorTarget(ctx, meta)
		}
		if err == nil {
			_, err = c.enlist(ctx, meta)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkFree refuses a project that has a part in a workflow already.
func (c *change) checkFree(ctx context.Context, p *project.Project) error {
	owner, err1 := ownerOf(ctx, c.tx, p.ID)
	w, err2 := workflowOf(ctx, c.tx, p)
	switch {
	case owner != 0:
		return invalid("%s is a staging project already", p.Name)
	case w != nil:
		return invalid("%s has a staging workflow of its own", p.Name)
	}
	return errors.Join(err1, err2)
}

// mirrorTarget gives meta the target's packages, and a repository on each of the target's.
func (c *change) mirrorTarget(ctx context.Context, meta *obsxml.Project) error {
	if link := (obsxml.Link{Project: c.Target.Name}); !slices.Contains(meta.Links, link) {
		meta.Links = append([]obsxml.Link{link}, meta.Links...)
	}
	for _, r := range c.Target.Meta.Repositories {
		ours, err := c.mirror(ctx, c.Target, r, meta.Name)
		if err != nil {
			return err
		}
		meta.Repositories = append(meta.Repositories, ours)
	}
	return nil
}

// mirror returns the repository of a staging project that stands in for one of a target's.
func (c *change) mirror(ctx context.Context, target *project.Project, r obsxml.Repository, staging string) (obsxml.Repository, error) {
	ours := obsxml.Repository{Name: r.Name, LinkedBuild: "localdep", Archs: r.Archs, Paths: []obsxml.Path{{Project: target.Name, Repository: r.Name}}}
	path, err := c.s.projects.Path(ctx, c.tx, target, r.Name)
	// Where it builds on another of the target's, the staged state of that one has to come first.
	if len(path) > 1 && slices.ContainsFunc(path[1:], func(p project.Repository) bool { return p.Project.ID == target.ID }) {
		for _, p := range path[1:] {
			if p.Project.ID == target.ID {
				ours.Paths = append(ours.Paths, obsxml.Path{Project: staging, Repository: p.Name})
			}
			ours.Paths = append(ours.Paths, obsxml.Path{Project: p.Project.Name, Repository: p.Name})
		}
	}
	return ours, fault.UnlessRefused(err)
}

// enlist stores meta, with the managers as maintainers, as that of a staging project.
func (c *change) enlist(ctx context.Context, meta *obsxml.Project) (*project.Project, error) {
	var count int
	if err := c.tx.Row(ctx, `SELECT COUNT(*) FROM staging_projects WHERE workflow = $1`, c.Target.ID).Scan(&count); err != nil {
		return nil, err
	} else if count >= MaxProjects {
		return nil, fault.TooLarge("too_large", "a workflow has at most %d staging projects", MaxProjects)
	}
	if role := (obsxml.GroupRole{Group: c.Managers, Role: obsxml.Maintainer}); c.Managers != "" && !slices.Contains(meta.Groups, role) {
		meta.Groups = append(slices.Clone(meta.Groups), role)
	}
	actor := c.actor
	if _, err := c.s.projects.ByName(ctx, c.tx, meta.Name); fault.Missing(err) && strings.HasPrefix(meta.Name, Prefix(c.Target.Name)) {
		// Managers need no role in the target for that.
		actor = empowered(actor.Login)
	}
	p, err := c.s.projects.StoreMeta(ctx, c.tx, actor, meta, project.Edit{Comment: "A staging project of " + c.Target.Name})
	if err != nil {
		return nil, err
	}
	return p, errors.Join(
		c.tx.Exec(ctx, `INSERT INTO staging_projects (project, workflow) VALUES ($1, $2)`, p.ID, c.Target.ID),
		c.s.builds.SetTrial(ctx, c.tx, p.ID, c.Target.ID, nil),
		c.record(ctx, p, Entry{Event: Created}))
}

// CopyProject makes a staging project with the meta, the configuration and the required checks of
// another. It gets no packages.
func (s *Service) CopyProject(ctx context.Context, actor account.User, target, template, name string) error {
	return s.manage(ctx, actor, target, func(c *change) error {
		from, err := s.staging(ctx, c.tx, actor, c.Workflow, template)
		if err != nil {
			return err
		}
		if _, err := s.projects.CheckRead(ctx, c.tx, actor, name); !fault.Missing(err) {
			return cmp.Or(err, fault.Conflict("project_exists", "project %s exists already", name))
		}
		meta := new(obsxml.Project)
		if err := obsxml.DecodeLax([]byte(from.MetaXML), meta); err != nil {
			return err
		}
		meta.Name, meta.Lock = name, nil
		for _, r := range meta.Repositories {
			for i := range r.Paths {
				if r.Paths[i].Project == template {
					r.Paths[i].Project = name
				}
			}
		}
		p, err := c.enlist(ctx, meta)
		if err != nil {
			return err
		}
		return errors.Join(s.projects.CopyConfig(ctx, c.tx, empowered(actor.Login), name, from), s.checks.CopyRequirements(ctx, c.tx, from, p))
	})
}

// DeleteProject deletes a staging project. Its requests return to the backlog.
func (s *Service) DeleteProject(ctx context.Context, actor account.User, target, name string) error {
	return s.manage(ctx, actor, target, func(c *change) error {
		p, err := c.idle(ctx, name)
		if err == nil {
			err = c.dismiss(ctx, p)
		}
		if err != nil {
			return err
		}
		return s.projects.Remove(ctx, c.tx, actor, name, project.Edit{})
	})
}

// dismiss makes an ordinary project of a staging project, which may have just been deleted.
func (c *change) dismiss(ctx context.Context, p *project.Project) error {
	ids, err := stagedIn(ctx, c.tx, c.Workflow, p)
	for _, id := range ids {
		if err == nil {
			err = c.unstage(ctx, p, id)
		}
	}
	if err == nil {
		err = c.reconcile(ctx, p)
	}
	if err != nil {
		return err
	}
	return errors.Join(c.s.builds.SetTrial(ctx, c.tx, p.ID, 0, nil),
		c.tx.Exec(ctx, `DELETE FROM staging_history WHERE staging = $1`, p.ID),
		c.tx.Exec(ctx, `DELETE FROM staging_projects WHERE project = $1`, p.ID))
}
