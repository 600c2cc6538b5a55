package staging

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// each calls fn once for each of some requests to the target, with the place that it has.
func (c *change) each(ctx context.Context, ids []int64, fn func(*request.Request, place) error) error {
	switch {
	case len(ids) == 0:
		return invalid("name at least one request")
	case len(ids) > MaxRequests:
		return fault.TooLarge("too_large", "at most %d requests can be named at once", MaxRequests)
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		r, err := c.s.requests.Read(ctx, c.tx, c.actor, id)
		if fault.Missing(err) {
			return invalid("request %d does not exist", id)
		} else if err != nil {
			return err
		}
		if !slices.ContainsFunc(r.Actions, func(a request.Action) bool { return a.Target.Project == c.Target.Name }) {
			return invalid("request %d is not one to %s", id, c.Target.Name)
		}
		at, err := placeOf(ctx, c.tx, c.Workflow, id)
		if err == nil {
			err = fn(r, at)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Stage puts requests into a staging project, all or none. One that is in another moves, and one
// that is there already gets its packages anew. One that is excluded takes readmit.
func (s *Service) Stage(ctx context.Context, actor account.User, target, name string, ids []int64, readmit bool) error {
	return s.manage(ctx, actor, target, func(c *change) error {
		p, err := c.idle(ctx, name)
		if err != nil {
			return err
		}
		// Its name will stand in the reviews of the requests.
		if ok, err := s.projects.Flows(ctx, c.tx, obsxml.Access, project.Place{Project: p}, project.Place{Project: c.Target}); !ok {
			return cmp.Or(err, invalid("%s is hidden from some who know of %s", name, target))
		}
		touched := map[int64]*project.Project{p.ID: p}
		err = c.each(ctx, ids, func(r *request.Request, at place) error {
			switch {
			case !r.State.Pending():
				return invalid("request %d is %s", r.ID, r.State)
			case at.excluded() && !readmit:
				return invalid("request %d is excluded: %s; remove_exclusion stages it all the same", r.ID, at.reason)
			case at.staging == 0:
				return c.stage(ctx, r, nil, p)
			}
			from, err := c.leaving(ctx, at, touched)
			if err != nil {
				return err
			}
			return c.stage(ctx, r, from, p)
		})
		if err == nil {
			err = c.checkRoom(ctx, p)
		}
		if err != nil {
			return err
		}
		return c.reconcileAll(ctx, touched)
	})
}

// leaving returns the staging project that a request is about to leave, and adds it to touched.
func (c *change) leaving(ctx context.Context, at place, touched map[int64]*project.Project) (*project.Project, error) {
	p, err := c.s.projects.ByID(ctx, c.tx, at.staging)
	if err == nil {
		err = c.checkUnlocked(ctx, p)
	}
	if err != nil {
		return nil, err
	}
	touched[p.ID] = p
	return p, c.checkIdle(ctx, p)
}

func (c *change) checkUnlocked(ctx context.Context, p *project.Project) error {
	_, err := c.s.projects.CheckWrite(ctx, c.tx, empowered(c.actor.Login), p.Name)
	return err
}

func (c *change) reconcileAll(ctx context.Context, touched map[int64]*project.Project) error {
	for _, id := range slices.Sorted(maps.Keys(touched)) {
		if err := c.reconcile(ctx, touched[id]); err != nil {
			return err
		}
	}
	return nil
}

func reviewerFor(p *project.Project) request.Reviewer { return request.Reviewer{Project: p.Name} }

func stagedComment(p *project.Project) string {
	return `Being evaluated by staging project "` + p.Name + `"`
}

// stage takes a request from a staging project, or with nil from the backlog, to p.
func (c *change) stage(ctx context.Context, r *request.Request, from, p *project.Project) error {
	h := request.Handover{
		From: c.reviewer(), FromComment: `Picked "` + p.Name + `"`, Outcome: request.StateAccepted,
		To: reviewerFor(p), ToComment: stagedComment(p),
	}
	entry := Entry{Event: Staged, Request: r.ID, Package: PackageOf(r)}
	if from != nil {
		if err := c.removePackages(ctx, from, r.ID); err != nil {
			return err
		}
	}
	if from != nil && from.ID != p.ID {
		h.From, h.FromComment, entry.Comment = reviewerFor(from), `Moved to "`+p.Name+`"`, "Moved from "+from.Name
		if err := c.record(ctx, from, Entry{Event: Unstaged, Request: r.ID, Package: entry.Package, Comment: "Moved to " + p.Name}); err != nil {
			return err
		}
	}
	if err := c.addPackages(ctx, p, r); err != nil {
		return request.About(r.ID, err)
	}
	return errors.Join(c.put(ctx, r.ID, p.ID, ""), c.record(ctx, p, entry), c.s.requests.HandOver(ctx, c.tx, c.actor.Login, r.ID, h))
}

// PackageOf returns the package by which lists name a request: the target of its first action.
func PackageOf(r *request.Request) string { return r.Actions[0].Target.Package }

func (c *change) checkRoom(ctx context.Context, p *project.Project) error {
	var requests, packages int
	err := c.tx.Row(ctx, `SELECT (SELECT COUNT(*) FROM staging_requests WHERE workflow = $1 AND staging = $2),
		(SELECT COUNT(*) FROM staging_packages WHERE staging = $2 AND request <> 0)`, c.Target.ID, p.ID).Scan(&requests, &packages)
	if requests > MaxRequests || packages > MaxPackages {
		return fault.TooLarge("too_large", "a staging project has at most %d requests, which change at most %d packages", MaxRequests, MaxPackages)
	}
	return err
}

// Unstage returns requests to the backlog, all or none. With a name, they have to be in that
// staging project. It takes requests in any state.
func (s *Service) Unstage(ctx context.Context, actor account.User, target, name string, ids []int64) error {
	return s.manage(ctx, actor, target, func(c *change) (err error) {
		var only *project.Project
		if name != "" {
			if only, err = c.idle(ctx, name); err != nil {
				return err
			}
		}
		touched := map[int64]*project.Project{}
		err = c.each(ctx, ids, func(r *request.Request, at place) error {
			if at.staging == 0 || only != nil && at.staging != only.ID {
				return invalid("request %d is not staged in %s", r.ID, cmp.Or(name, "a staging project of "+target))
			}
			from, err := c.leaving(ctx, at, touched)
			if err != nil {
				return err
			}
			return c.unstage(ctx, from, r.ID)
		})
		if err != nil {
			return err
		}
		return c.reconcileAll(ctx, touched)
	})
}

// unstage has a request wait for the managers again.
func (c *change) unstage(ctx context.Context, p *project.Project, id int64) error {
	if err := c.takeOut(ctx, p, id, Unstaged, ""); err != nil {
		return err
	}
	return c.s.requests.HandOver(ctx, c.tx, c.actor.Login, id, request.Handover{
		From: reviewerFor(p), FromComment: `Moved back to project "` + c.Target.Name + `"`, Outcome: request.StateAccepted,
		To: c.reviewer(), ToComment: c.waitingComment(),
	})
}

// takeOut removes a request and its packages from a staging project, and leaves its reviews alone.
func (c *change) takeOut(ctx context.Context, p *project.Project, id int64, why Event, comment string) error {
	found, err := c.s.requests.ReadMany(ctx, c.tx, []int64{id}, 1)
	if err == nil {
		err = c.removePackages(ctx, p, id)
	}
	if err != nil {
		return err
	}
	return errors.Join(c.displace(ctx, id), c.record(ctx, p, Entry{Event: why, Request: id, Package: PackageOf(found[0]), Comment: comment}))
}

// Exclude takes requests out of the backlog, all or none, each with its reason.
func (s *Service) Exclude(ctx context.Context, actor account.User, target string, reasons map[int64]string) error {
	return s.manage(ctx, actor, target, func(c *change) error {
		return c.each(ctx, slices.Collect(maps.Keys(reasons)), func(r *request.Request, at place) error {
			reason := strings.TrimSpace(reasons[r.ID])
			switch {
			case !r.State.Pending():
				return invalid("request %d is %s", r.ID, r.State)
			case at.staging != 0:
				return invalid("request %d is staged: unstage it first", r.ID)
			case reason == "":
				return invalid("excluding request %d takes a description of the reason", r.ID)
			}
			if err := obsxml.CheckText("reason", reason, MaxReason); err != nil {
				return err
			}
			return c.put(ctx, r.ID, 0, reason)
		})
	})
}

// Readmit returns excluded requests to the backlog, all or none.
func (s *Service) Readmit(ctx context.Context, actor account.User, target string, ids []int64) error {
	return s.manage(ctx, actor, target, func(c *change) error {
		return c.each(ctx, ids, func(r *request.Request, at place) error {
			if !at.excluded() {
				return invalid("request %d is not excluded", r.ID)
			}
			return c.displace(ctx, r.ID)
		})
	})
}
