package build

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// prepared is a job that is ready to start.
type prepared struct {
	job    *job.Job
	build  *Build
	inputs *inputs
	// packed is inputs as they are stored.
	packed []byte
}

// errStale says that a queued build is not what a plan would now ask for.
var errStale = errors.New("waiting for a new plan")

// missing is the error for a root that has packages which are not downloaded.
type missing struct {
	byMirror map[*target][]*pkginfo.Binary
}

func (*missing) Error() string { return "packages are missing" }

// scriptError is the error for a recipe that no commands can be made for.
type scriptError struct {
	error
	build *Build
}

// resolved is one unit's recipe and root as they are now.
type resolved struct {
	*setting
	recipe *parsed
	stock  *stock
	plan.Inputs
}

// basis is what the jobs of a target have in common, as of one plan. Its parts are nil until they are read.
type basis struct {
	setting *setting
	stock   *stock
	read    time.Time
}

// resolve returns errStale if the unit has nothing to build with.
func (s *Service) resolve(ctx context.Context, t *target, u *unit, b *basis) (_ *resolved, err error) {
	if b.setting == nil {
		if b.setting, err = s.setting(ctx, t); err != nil {
			return nil, err
		}
	}
	st := b.setting
	if !st.builds() || st.problem != "" {
		return nil, errStale
	}
	r := &resolved{setting: st}
	if r.recipe, err = s.oneRecipe(ctx, st, u); err != nil {
		return nil, err
	}
	if r.recipe == nil || r.recipe.recipe == nil {
		return nil, errStale
	}
	if b.stock == nil {
		b.stock, err = s.stock(ctx, st)
	}
	if _, ok := errors.AsType[*notReady](err); ok {
		return nil, errStale
	} else if err != nil {
		return nil, err
	}
	r.stock = b.stock
	r.Inputs = r.stock.Inputs(r.recipe.recipe)
	return r, nil
}

// prepare makes the job for a queued unit. The queue holds only keys, since the roots of a
// distribution would fill it with gigabytes. In a crowd it goes by what it has read since the
// target's last plan, as the queue does, and makes no new pool for each build that ends.
func (s *Service) prepare(ctx context.Context, t *target, u *unit) (p *prepared, err error) {
	// This reads users' recipes outside any request, where a panic would end the server, and then the next.
	defer func() {
		if cause := recover(); cause != nil {
			p, err = nil, fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	kept := &entry(s.caches.targets, t.ID).basis
	kept.Lock()
	defer kept.Unlock()
	if b := &kept.value; b.stock != nil && b.setting.planned == t.planned && b.setting.reset == t.reset && time.Since(b.read) < s.pace.lag() {
		if p, err := s.prepareOn(ctx, t, u, b); err == nil {
			return p, nil
		}
	}
	kept.value = basis{read: time.Now()}
	return s.prepareOn(ctx, t, u, &kept.value)
}

func (s *Service) prepareOn(ctx context.Context, t *target, u *unit, b *basis) (*prepared, error) {
	var d due
	if err := json.Unmarshal([]byte(u.due), &d); err != nil {
		return nil, err
	}
	r, err := s.resolve(ctx, t, u, b)
	if err != nil {
		return nil, err
	}
	if fixed, _ := r.fixedState(r.recipe); fixed != "" || r.key(r.recipe, r.Key) != d.Key {
		return nil, errStale
	}
	p := &prepared{
		build:  r.newBuild(r.recipe, u, d),
		inputs: &inputs{Root: r.stock.installed(r.recipe.recipe, r.Root), Subpackages: r.recipe.info().Subpackages},
		job:    &job.Job{Project: t.Project, Package: u.name, Repository: t.Repository, Arch: t.Arch, Limits: s.limitsIn(r.setting)},
	}
	p.job.Sources, p.job.Life = r.recipe.tree.jobFiles(), t.born
	p.inputs.Sources = p.job.Sources
	if p.job.Root, err = s.layers(ctx, r, p.inputs.Root); err != nil {
		return nil, err
	}
	if p.build.Counter, err = nextCounter(ctx, s.db, t, r.recipe); err != nil {
		return nil, err
	}
	in := r.recipe.input(ctx, s.blobs, r.setting)
	script, err := r.kind.Script(in.Input, recipe.Build{
		Release:   p.build.Counter.Release(r.config.Release),
		DistURL:   fmt.Sprintf("obs://%s/%s/%s/%s-%s", s.instance, t.Project, t.Repository, p.build.SrcMD5, u.name),
		Time:      time.Unix(r.recipe.head.Time, 0),
		DebugInfo: r.flag(r.recipe, obsxml.DebugInfo),
		CCache:    r.hasFlagFor("useccache", u.name),
	})
	switch {
	case in.trouble != nil:
		return nil, in.trouble
	case err != nil:
		return nil, &scriptError{err, p.build}
	}
	p.job.Script = *script
	p.packed, err = p.inputs.pack()
	return p, err
}

func (st *setting) newBuild(r *parsed, u *unit, d due) *Build {
	b := &Build{target: st.ID, Unit: u.name, Key: d.Key, Facts: Facts{
		Cause: d.Cause, Stamp: d.Stamp, Ready: u.ready, Previous: u.last,
		Rev: r.head.Rev, SrcMD5: r.head.SrcMD5, Shared: st.flag(r, obsxml.UseForBuild),
	}}
	if b.Version = r.head.Version; r.info() != nil {
		b.Version, b.SyncTag = r.info().Version, r.syncTag()
	}
	return b
}

// limitsIn lets a configuration allow more or less silence, within the time for a whole build.
func (s *Service) limitsIn(st *setting) job.Limits {
	limits := s.limits
	text, _ := st.config.BuildFlag("logidlelimit")
	if seconds, err := strconv.Atoi(text); err == nil && seconds > 0 {
		limits.SilenceSeconds = seconds
	}
	return limits
}

// layers names the files of a root, in the job and in installed.
func (s *Service) layers(ctx context.Context, r *resolved, installed []Installed) (job.Root, error) {
	root := job.Root{Format: r.config.BinaryType}
	isLocal := func(p resolve.Selected) bool { return r.stock.shelves[p.Pool].local != nil }
	var digests []string
	for _, p := range r.Root.Packages {
		if !isLocal(p) {
			digests = append(digests, p.Binary.Digest)
		}
	}
	fetched, err := s.mirrors.Files(ctx, s.db, digests)
	if err != nil {
		return root, err
	}
	files, lacking := map[string]job.File{}, map[*target][]*pkginfo.Binary{}
	for i, p := range r.Root.Packages {
		size := p.Binary.Size
		if f, ok := fetched[p.Binary.Digest]; ok && !isLocal(p) {
			installed[i].Blob, size = f.ID, f.Size
		} else if from := r.stock.shelves[p.Pool].from; !isLocal(p) {
			lacking[from] = append(lacking[from], p.Binary)
		}
		files[p.Binary.Name] = job.File{Name: p.Binary.Name + "." + string(root.Format), SHA256: string(installed[i].Blob), Size: size}
	}
	if len(lacking) > 0 {
		return root, &missing{lacking}
	}
	// What other projects have built counts as the distribution's.
	for _, packages := range r.Root.Layers(func(p resolve.Selected) bool { return p.Pool == 0 }) {
		var layer job.Layer
		for _, p := range packages {
			layer.Packages = append(layer.Packages, job.Package{File: files[p.Binary.Name], Preinstall: p.Preinstall})
		}
		root.Layers = append(root.Layers, layer)
	}
	return root, nil
}

// How the reason begins for which a unit is held, if that is a download.
const (
	downloading    = "downloading "
	cannotDownload = "cannot download "
	forDownloads   = `(held LIKE '` + downloading + `%' OR held LIKE '` + cannotDownload + `%')`
)

func isDownload(held string) bool {
	return strings.HasPrefix(held, downloading) || strings.HasPrefix(held, cannotDownload)
}

// setAside takes a unit that cannot start out of the way of the others, until its packages
// have been downloaded or it has been planned again.
func (s *Service) setAside(ctx context.Context, t *target, read *unit, cause error) error {
	lacking, _ := errors.AsType[*missing](cause)
	script, _ := errors.AsType[*scriptError](cause)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return s.db.Update(ctx, func(tx *db.Tx) (err error) {
		u, err := unitByName(ctx, tx, t.ID, read.name)
		if err != nil || u.version != read.version {
			return fault.UnlessMissing(err)
		}
		tx.Notify(resultsTopic(t.ProjectID))
		switch {
		case script != nil:
			return s.failUnstarted(ctx, tx, u, script)
		case lacking != nil:
			u.held, err = s.download(ctx, tx, lacking)
		case errors.Is(cause, errStale):
			tx.OnCommit(func() { entry(s.caches.targets, t.ID).forget(u.name) })
			u.held, err = cause.Error(), t.ask(ctx, tx)
		default:
			s.log.Error("cannot prepare a job", "package", t.ref(u.name), "error", cause)
			u.held = "the server could not prepare the job, and will try again: " + cause.Error()
		}
		return errors.Join(err, u.save(ctx, tx, t.ID))
	})
}

// download asks for packages, and returns the words for waiting on them: none if they have just come.
func (s *Service) download(ctx context.Context, tx *db.Tx, m *missing) (string, error) {
	var parts []string
	for from, binaries := range m.byMirror {
		digests := make([]string, len(binaries))
		for i, b := range binaries {
			digests[i] = b.Digest
		}
		arrived, err := s.mirrors.Files(ctx, tx, digests)
		if err != nil {
			return "", err
		}
		if len(arrived) == len(binaries) {
			continue
		}
		status, err := s.mirrors.Status(ctx, tx, from.mirror())
		if err = errors.Join(err, s.mirrors.Want(ctx, tx, from.mirror(), binaries)); err != nil {
			return "", err
		}
		what := fmt.Sprintf("%d of its packages from %s/%s", len(binaries)-len(arrived), from.Project, from.Repository)
		if status.Problem == "" {
			parts = append(parts, downloading+what)
		} else {
			parts = append(parts, cannotDownload+what+", and will try again: "+status.Problem)
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, "; "), nil
}

func (s *Service) failUnstarted(ctx context.Context, tx *db.Tx, u *unit, e *scriptError) error {
	b := *e.build
	b.Code, b.Failure, b.Started = plan.Broken, e.Error(), b.Ready
	if err := insertBuild(ctx, tx, &b, &inputs{}); err != nil {
		return err
	}
	return errors.Join(appendLog(ctx, tx, &b, 0, []byte(b.Failure+"\n")), s.end(ctx, tx, u, &b))
}

// releaseHeld returns units to the queue, where they are looked at again.
func releaseHeld(ctx context.Context, tx *db.Tx, reason string) error {
	condition := `held <> '' AND ` + reason
	targets, err := db.Column[int64](ctx, tx, `SELECT DISTINCT target FROM build_units WHERE `+condition)
	for _, target := range targets {
		tx.Notify(QueueTopic)
		err = errors.Join(err, updateUnits(ctx, tx, target, `held = ''`, condition))
	}
	return err
}
