package maintenance

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// freeze locks an incident whose release is asked for, so that what is tested is what goes out. The
// request becomes at least as urgent as its update.
func (s *Service) freeze(ctx context.Context, tx *db.Tx, actor account.User, r *request.Request, actions []*request.Action) error {
	sh, err := s.requested(ctx, tx, deputy(actor.Login), r.ID, actions)
	if err != nil {
		return err
	}
	for _, p := range sh.parcels {
		if p.patchinfo != nil && slices.Index(obsxml.Ratings, p.patchinfo.Rating) > slices.Index(obsxml.Ratings, string(r.Priority)) {
			r.Priority = request.Priority(p.patchinfo.Rating)
		}
	}
	return s.setLock(ctx, tx, actor, sh.in.Name, "enable", "Frozen, as its release is asked for")
}

func (s *Service) thaw(ctx context.Context, tx *db.Tx, actor account.User, name string) error {
	p, err := s.o.Projects.ByName(ctx, tx, name)
	if err != nil || !p.Meta.AwaitsRelease() {
		return fault.UnlessMissing(err)
	}
	return s.setLock(ctx, tx, actor, name, "", "Its release is no longer asked for")
}

func (s *Service) setLock(ctx context.Context, tx *db.Tx, actor account.User, name, status, comment string) error {
	_, err := s.o.Projects.Rewrite(ctx, tx, deputy(actor.Login), name, comment, func(meta *obsxml.Project) error {
		return meta.Set(obsxml.Lock, obsxml.Scope{}, status)
	})
	return err
}

// retrigger changes one trigger to another, for the target projects that which selects, or for all if it is nil.
func retrigger(meta *obsxml.Project, from, to string, which func(target string) bool) {
	for _, r := range meta.Repositories {
		for i, t := range r.ReleaseTargets {
			if t.Trigger == from && (which == nil || which(t.Project)) {
				r.ReleaseTargets[i].Trigger = to
			}
		}
	}
}

// unlocked reopens an incident that has been released, and refuses to thaw one that waits for that.
func (s *Service) unlocked(ctx context.Context, tx *db.Tx, e project.Unlocked) error {
	in, err := s.readIncident(ctx, tx, account.System, e.Project)
	if err != nil {
		return fault.UnlessRefused(err)
	}
	open, err := s.o.Requests.ReleasesOf(ctx, tx, in.Name)
	if err != nil {
		return err
	} else if len(open) > 0 {
		return fault.Forbidden("open_release_request", "%s is frozen for request %d: revoke that to change it", in.Name, open[0])
	}
	if history, err := findReleased(ctx, tx, `incident = $1`, in.ID); len(history) == 0 {
		return err
	}
	actor := deputy(e.User)
	_, err = s.o.Projects.Rewrite(ctx, tx, actor, in.Name, "Reopen the incident", func(meta *obsxml.Project) error {
		retrigger(meta, "", obsxml.TriggerMaintenance, nil)
		return nil
	})
	if err != nil {
		return err
	}
	return s.unpin(ctx, tx, actor, in)
}

// unpin lets the released packages of an incident follow their update projects again. One that a
// later update has been built upon stays as it was: only its description can still be changed.
func (s *Service) unpin(ctx context.Context, tx *db.Tx, actor account.User, in *incident) error {
	heads, err := s.o.Sources.Heads(ctx, tx, in.ID)
	if err != nil {
		return err
	}
	for _, h := range heads {
		if h.Link == nil || h.Link.Rev == "" {
			continue
		}
		history, err := findReleased(ctx, tx, `target = (SELECT id FROM projects WHERE name = $1) AND main = $2`, h.Link.Project, h.Link.Package)
		if name := h.Link.Package + "." + in.number; slices.ContainsFunc(history, func(r released) bool { return r.Package == name }) && !superseded(history, name) {
			err = s.o.Sources.Unpin(ctx, tx, actor, source.Target{Project: in.Name, Package: h.Name, Comment: "Reopen the incident"})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
