package build

import (
	"context"
	"errors"
	"fmt"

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
	options := v.publishOptions()
	settings, enabled := options.Settings(), v.flag(nil, obsxml.Publish)
	var due []int
	for i, r := range v.recipes {
		if !v.flag(r, obsxml.Publish) {
			continue
		}
		row := &v.rows[i]
		if settings.NoFailedPackages && (row.code == plan.Failed || row.code == plan.Broken || row.code == plan.Unresolvable) {
			enabled, due = false, nil
			break
		}
		if enabled = true; row.offered != row.good || row.good != 0 && row.withheld != v.withholding(r) {
			due = append(due, i)
		}
	}
	if len(due) > 0 { // how many versions are kept is decided as they are offered
		if err := s.publisher.Configure(ctx, tx, v.publication(), options); err != nil {
			return err
		}
	}
	for _, i := range due {
		if err := s.offer(ctx, tx, v.target, v.recipes[i].unit, v.rows[i].good, v.withholding(v.recipes[i])); err != nil {
			return err
		}
	}
	return s.requestPublication(ctx, tx, v, options, enabled)
}

func (st *setting) publishOptions() publish.Options {
	c := st.config
	options := publish.Options{Types: c.RepoTypes, PatternTypes: c.PatternTypes, Flags: c.PublishFlags, Filter: c.PublishFilter}
	if options.Settings().Service {
		for _, t := range st.path[1:] {
			options.Path = append(options.Path, t.publication())
		}
	}
	return options
}

// requestPublication asks for one if the target has offers or options that none was asked for.
// With archsync, the last architecture to finish asks for all.
func (s *Service) requestPublication(ctx context.Context, tx *db.Tx, v *survey, options publish.Options, enabled bool) error {
	settings, hash := options.Settings(), plan.Hash(fmt.Sprintf("%#v", options))
	var owed int64
	if settings.ArchSync {
		var busy bool
		err := tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM build_targets t WHERE project = $1 AND repository = $2 AND id <> $3 AND (planned < asked
			OR EXISTS (SELECT 1 FROM build_units WHERE target = t.id AND code IN ('blocked', 'scheduled', 'building', 'finished'))))`,
			v.ProjectID, v.Repository, v.ID).Scan(&busy)
		if err == nil && !busy {
			owed, err = tx.Change(ctx, `UPDATE build_targets SET published = $1 WHERE project = $2 AND repository = $3 AND published NOT IN ($1, $4) AND id <> $5`,
				hash, v.ProjectID, v.Repository, neverPublished, v.ID)
		}
		if err != nil || busy {
			return err
		}
	}
	if enabled {
		n, err := tx.Change(ctx, `UPDATE build_targets SET published = $1 WHERE id = $2 AND published <> $1 AND (published <> $3 OR $4)`,
			hash, v.ID, neverPublished, settings.CreateEmpty)
		if owed += n; err != nil {
			return err
		}
	}
	if owed == 0 {
		return nil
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
		if err := s.publisher.Recall(ctx, tx, v.publication(), v.Arch, r.unit, w == withoutSources); err != nil {
			return err
		}
	}
	return nil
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
