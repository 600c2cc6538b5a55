package build

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// releasing is the cause of a build that a release brought.
const releasing plan.Cause = "release"

// Finished is the results of a package, or of a flavor of it, that can be released.
type Finished struct {
	Ref
	// Commits is the first part of their release.
	Commits int64
	// Collected names the units whose binaries a patchinfo has, by way of channels too.
	Collected []Ref
	// Edition may be set for a patchinfo, to give its update another ID.
	Edition *Edition

	build int64
}

// FinishedResults returns the results of a package and its flavors in one repository and
// architecture, or of one flavor if name has it. It refuses if any is pending, or has results of
// other sources than files. The caller decides who may have them.
func (s *Service) FinishedResults(ctx context.Context, q db.Querier, from project.Repository, arch, name string, files []source.File) ([]Finished, error) {
	t, err := targetOf(ctx, q, from.Project, from.Name, arch)
	if err != nil {
		return nil, err
	}
	units, err := (&Filter{Packages: []string{name}, Flavors: true}).units(ctx, q, t)
	if err != nil {
		return nil, err
	}
	if _, flavor := splitUnit(name); flavor != "" && len(units) == 0 {
		return nil, fault.NotFound("unknown_package", "%s has no flavor %s", from, name)
	}
	sources := (&tree{files: recipeFiles(files)}).jobFiles()
	var all []Finished
	for _, u := range units {
		if u.code.Pending() || u.code == Unknown {
			return nil, fault.Conflict("build_not_finished", "%s is %s: release it once it has been built", t.ref(u.name), u.code)
		}
		if u.good == 0 {
			continue
		}
		f, err := finished(ctx, q, t.ref(u.name), u.good, sources)
		if err != nil {
			return nil, err
		}
		all = append(all, f)
	}
	return all, nil
}

// finished refuses a build of other sources, or one that has collected results which are gone.
func finished(ctx context.Context, q db.Querier, ref Ref, build int64, sources []job.File) (f Finished, err error) {
	b, err := buildByID(ctx, q, build)
	if err != nil {
		return f, err
	}
	in, err := inputsOf(ctx, q, build)
	if err != nil {
		return f, err
	}
	if !slices.Equal(in.Sources, sources) {
		return f, fault.Conflict("build_not_finished", "the results of %s are of earlier sources: build the present ones, or wipe it", ref)
	}
	f = Finished{Ref: ref, Commits: b.Counter.Commits, build: build}
	for due := in.Collected; len(due) > 0; due = due[1:] {
		from := Ref{Project: ref.Project}
		err := q.Row(ctx, `SELECT t.repository, t.arch, b.unit FROM builds b JOIN build_units u ON u.target = b.target AND u.name = b.unit
			JOIN build_targets t ON t.id = b.target WHERE b.id = $1 AND u.good = b.id`, due[0]).Scan(&from.Repository, &from.Arch, &from.Unit)
		if errors.Is(err, db.ErrNoRows) {
			return f, fault.Conflict("build_not_finished", "%s has yet to collect the latest binaries", ref)
		} else if err != nil {
			return f, err
		}
		if in, err = inputsOf(ctx, q, due[0]); err != nil {
			return f, err
		}
		if due = append(due, in.Collected...); len(in.Collected) == 0 {
			f.Collected = append(f.Collected, from)
		}
	}
	return f, nil
}

// CheckSucceeded refuses a package that has failed, or cannot be built, in a repository and
// architecture, whatever results it has from before. A locked one is judged by its last build.
func (s *Service) CheckSucceeded(ctx context.Context, q db.Querier, from project.Repository, arch, name string) error {
	t, err := targetOf(ctx, q, from.Project, from.Name, arch)
	if err != nil {
		return err
	}
	units, err := (&Filter{Packages: []string{name}, Flavors: true}).units(ctx, q, t)
	if len(units) == 0 {
		return cmp.Or(err, fault.Conflict("build_not_finished", "%s has not been planned yet", t.ref(name)))
	}
	for _, u := range units {
		if u.code == plan.Locked && u.last != u.good && u.last != 0 {
			last, err := buildByID(ctx, q, u.last)
			if err != nil {
				return err
			}
			u.code = last.outcome()
		}
		if u.failed() {
			return fault.Conflict("build_not_finished", "%s is %s", t.ref(u.name), u.status().summary())
		}
	}
	return nil
}

// incoming is a release that a unit is still to take.
type incoming struct {
	Build int64  `json:"build"`
	From  string `json:"from"`
	User  string `json:"user"`
	// Rev and SrcMD5 are of the sources that came with it.
	Rev    int64  `json:"rev"`
	SrcMD5 string `json:"srcmd5"`

	Edition *Edition `json:"edition,omitempty"`
}

// Release makes results those of the package pkg in another repository, whose sources have just
// been copied. The next plan signs them. The caller decides who may do so, and login is for the log.
func (s *Service) Release(ctx context.Context, tx *db.Tx, f Finished, to project.Repository, pkg, login string) error {
	t, err := targetOf(ctx, tx, to.Project, to.Name, f.Arch)
	if err != nil {
		return err
	}
	head, err := s.sources.Head(ctx, tx, to.Project.ID, pkg)
	if err != nil {
		return err
	}
	if _, flavor := splitUnit(f.Unit); flavor != "" {
		pkg += ":" + flavor
	}
	text, err := json.Marshal(incoming{f.build, f.String(), login, head.Rev, head.SrcMD5, f.Edition})
	if err = errors.Join(err, touchAll(ctx, tx, t.ID, []string{pkg})); err != nil {
		return err
	}
	u, err := unitByName(ctx, tx, t.ID, pkg)
	if err != nil {
		return err
	}
	u.incoming = string(text)
	u.leaveQueue(plan.Finished)
	return errors.Join(u.save(ctx, tx, t.ID), s.stop(ctx, tx, u, Dropped, "results were released into it"), t.ask(ctx, tx))
}

// receive takes a unit's incoming release.
func (s *Service) receive(ctx context.Context, v *survey, r *parsed, row *unit) error {
	var order incoming
	if err := json.Unmarshal([]byte(row.incoming), &order); err != nil {
		return err
	}
	donor, err := buildByID(ctx, s.db, order.Build)
	if err != nil {
		return err
	}
	// The donor's log and root may name what only its own readers can see, so they stay behind.
	c := &copying{note: fmt.Appendf(nil, "Nothing had to be built: %s released these results.\n", order.User)}
	in, err := inputsOf(ctx, s.db, donor.ID)
	if err != nil {
		return err
	}
	if c.files, err = filesOf(ctx, s.db, donor.ID); err != nil {
		return err
	}
	if order.Edition != nil {
		if c.update, err = s.UpdateAmong(ctx, c.files); err != nil {
			return err
		} else if c.update != nil {
			order.Edition.apply(c.update, v.Project)
		}
	}
	c.in = &inputs{Sources: in.Sources, Subpackages: in.Subpackages}
	c.build = v.newBuild(r, row, due{Cause: releasing, Stamp: plan.Stamp{Source: donor.Stamp.Source, Request: row.request}})
	b := c.build
	b.Copied, b.AdoptedFrom, b.Rev, b.SrcMD5 = Released, order.From, order.Rev, order.SrcMD5
	b.Version, b.Counter, b.SyncTag, b.Usage = donor.Version, donor.Counter, "", donor.Usage
	return s.take(ctx, v, row, c)
}

// staysReleased reports whether a unit has what a release gave it, and nobody wants it built.
func staysReleased(r *parsed, row *unit, last *Build) bool {
	return last != nil && last.Copied == Released && last.SrcMD5 == r.head.SrcMD5 && last.Stamp.Request == row.request
}

// jobFiles returns the files as a job names them.
func (t *tree) jobFiles() (files []job.File) {
	for _, f := range t.files {
		files = append(files, job.File{Name: f.Name, SHA256: f.SHA256, Size: f.Size})
	}
	return files
}
