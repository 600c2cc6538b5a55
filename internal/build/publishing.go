package build

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// neverPublished is a target's published column until it has had something to publish.
const neverPublished = "none"

func (t *target) publication() publish.Ref {
	return publish.Ref{ProjectID: t.ProjectID, Repository: t.Repository}
}

// publishResults hands a target's results to the publisher. As in OBS, what is out already
// stays there when publishing is disabled.
func (s *Service) publishResults(ctx context.Context, tx *db.Tx, v *survey) error {
	if v.config == nil {
		return nil
	}
	enabled := v.flag(nil, obsxml.Publish)
	for i, r := range v.recipes {
		if !v.flag(r, obsxml.Publish) {
			continue
		}
		if enabled = true; v.rows[i].offered != v.rows[i].good || v.rows[i].good != 0 && v.rows[i].withheld != v.withholding(r) {
			if err := s.offer(ctx, tx, v.target, r.unit, v.rows[i].good, v.withholding(r)); err != nil {
				return err
			}
		}
	}
	options := publish.Options{Types: v.config.RepoTypes, Filter: v.config.PublishFilter}
	hash := plan.Hash(plan.Hash(options.Types...), plan.Hash(options.Filter...))
	if !enabled {
		return nil
	}
	owed, err := tx.Change(ctx, `UPDATE build_targets SET published = $1 WHERE id = $2 AND published NOT IN ($1, $3)`, hash, v.ID, neverPublished)
	if err != nil || owed == 0 {
		return err
	}
	return s.publisher.Request(ctx, tx, v.publication(), options)
}

// withholding is what protection keeps out of a publication.
type withholding string

const (
	withoutSources withholding = "sources"
	withoutAll     withholding = "all"
)

func (w withholding) grant() grant { return grant{w != withoutAll, w == ""} }

// withholding goes by the unit's protection. Whoever may download from a repository gets all of it.
func (st *setting) withholding(r *parsed) withholding {
	disabled := func(flag obsxml.FlagName) bool { return !r.head.inherited && r.head.Flags.Disables(flag) }
	switch {
	case disabled(obsxml.BinaryDownload) && !st.project.Meta.Disables(obsxml.BinaryDownload):
		return withoutAll
	case disabled(obsxml.SourceAccess) || st.project.Meta.Disables(obsxml.SourceAccess):
		return withoutSources
	}
	return ""
}

// withhold takes back what has become protected, even while packages build or publishing is disabled.
func (s *Service) withhold(ctx context.Context, tx *db.Tx, v *survey) error {
	retract := false
	for i, r := range v.recipes {
		row, w := &v.rows[i], v.withholding(r)
		if row.offered == 0 || w == "" || w == row.withheld || row.withheld == withoutAll {
			continue
		}
		now, err := unitByName(ctx, tx, v.ID, r.unit)
		if err != nil {
			return err
		}
		if err := s.offer(ctx, tx, v.target, r.unit, now.offered, w); err != nil {
			return err
		}
		retract = true
	}
	if !retract {
		return nil
	}
	return s.publisher.Retract(ctx, tx, v.publication())
}

func publicationChanged(ctx context.Context, tx *db.Tx, e publish.Changed) error {
	if tx.Notify(resultsTopic(e.ProjectID)); !e.Withdrawn {
		return nil
	}
	targets, err := findTargets(ctx, tx, `project = $1 AND repository = $2`, e.ProjectID, e.Repository)
	for _, t := range targets {
		err = errors.Join(err, updateUnits(ctx, tx, t.ID, `offered = 0`, `offered <> 0`),
			tx.Exec(ctx, `UPDATE build_targets SET published = $1 WHERE id = $2`, neverPublished, t.ID))
	}
	return err
}

// offer makes a build's files, or none, what a unit gives to the next publication.
func (s *Service) offer(ctx context.Context, tx *db.Tx, t *target, unit string, build int64, w withholding) error {
	results, err := filesOf(ctx, tx, build)
	if err != nil {
		return err
	}
	var files []publish.File
	for _, f := range w.grant().filter(results) {
		files = append(files, publish.File{Name: f.Name, Blob: f.Blob, Size: f.Size})
	}
	return errors.Join(
		s.publisher.Offer(ctx, tx, t.publication(), t.Arch, unit, files),
		updateUnits(ctx, tx, t.ID, `offered = $3, withheld = $4`, `name = $5`, build, w, unit),
		tx.Exec(ctx, `UPDATE build_targets SET published = '' WHERE id = $1`, t.ID))
}
