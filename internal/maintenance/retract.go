package maintenance

import (
	"cmp"
	"context"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Retract deletes all that an incident has released, for one who may delete each of those packages.
func (s *Service) Retract(ctx context.Context, actor account.User, name, comment string) error {
	if err := cmp.Or(actor.RequireLogin(), project.CheckComment(comment)); err != nil {
		return err
	}
	return s.o.DB.Update(ctx, func(tx *db.Tx) error {
		in, err := s.readIncident(ctx, tx, actor, name)
		if err != nil {
			return err
		}
		standing, err := db.All(ctx, tx, func(t *source.Target) []any { return []any{&t.Project, &t.Package} },
			`SELECT DISTINCT p.name, r.package FROM maintenance_releases r JOIN projects p ON p.id = r.target
			WHERE r.incident = $1 AND NOT r.retracted AND NOT p.deleted ORDER BY 1, 2`, in.ID)
		if len(standing) == 0 {
			return cmp.Or(err, fault.Conflict("not_released", "%s has released nothing that could be retracted", name))
		}
		for _, t := range standing {
			if err := s.o.Projects.RemovePackage(ctx, tx, actor, t.Project, t.Package, project.Edit{Comment: cmp.Or(comment, "Retract "+name)}); err != nil {
				return err
			}
		}
		return s.o.Events.Emit(ctx, tx, Retracted{in.change(actor.Login), comment})
	})
}

// packageDeleted follows the deletion of a released package. Its main package goes back to the
// update before, or to what it was before any.
func (s *Service) packageDeleted(ctx context.Context, tx *db.Tx, e project.PackageDeleted) error {
	mains, err := db.Column[string](ctx, tx, `UPDATE maintenance_releases SET retracted = TRUE WHERE target = $1 AND package = $2 AND NOT retracted
		RETURNING main`, e.ProjectID, e.Package)
	main := cmp.Or(mains...)
	if err != nil || main == "" {
		return err
	}
	head, err := s.o.Sources.Head(ctx, tx, e.ProjectID, main)
	if err != nil || head.Link == nil || head.Link.Project != e.Project || head.Link.Package != e.Package {
		return fault.UnlessMissing(err)
	}
	history, err := releasesOf(ctx, tx, e.ProjectID, main)
	if err != nil {
		return err
	}
	actor, target := deputy(e.User), source.Target{Project: e.Project, Package: main, Comment: e.Package + " has been retracted"}
	switch earlier := current(history); {
	case earlier != nil:
		// Users may have the retracted release, so the next must still be higher.
		return s.o.Sources.LinkIn(ctx, tx, actor, target, mainLink(earlier.Package, history[len(history)-1].vrev))
	case history[0].replaced != 0:
		_, err = s.o.Sources.CopyIn(ctx, tx, actor, target, source.Ref{Project: e.Project, Package: main, Rev: strconv.FormatInt(history[0].replaced, 10)})
		return err
	}
	return s.o.Projects.RemovePackage(ctx, tx, actor, e.Project, main, project.Edit{Comment: target.Comment, Force: true})
}
