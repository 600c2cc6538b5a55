// Package upkeep looks after the storage as a whole: it checks it, collects its garbage, backs it
// up, restores it, and rotates its master key. All but restoring is safe beside running servers.
//
// It works on the tables of the services, and without them. What it knows of those tables is in
// the lists of references.go, secrets.go, rules.go and retention.go. A test fails for a column that
// has been added without a look at them.
package upkeep

import (
	"context"
	"fmt"
	"iter"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Instance is the storage of one Packhouse.
type Instance struct {
	DB    *db.DB
	Blobs blob.Store
	// Data is the directory that may have the master key.
	Data     string
	Progress Progress
}

// Progress hears, from any goroutine, how far a stage is. total is 0 if it is not known. It may be nil.
type Progress func(stage string, done, total int64)

// stage returns the function that counts one more step.
func (p Progress) stage(name string, total int) (step func()) {
	if p == nil {
		return func() {}
	}
	var done atomic.Int64
	p(name, 0, int64(total))
	return func() { p(name, done.Add(1), int64(total)) }
}

// lock keeps collections, backups and repairs apart.
func (in *Instance) lock(ctx context.Context) (context.Context, func(), error) {
	in.Progress.stage("waiting for another backup or collection", 0)
	return in.DB.Lock(ctx, "upkeep")
}

// transfers is how many blobs are worked on at once, which hides a remote store's latency.
const transfers = 8

func inParallel[T any](ctx context.Context, items iter.Seq[T], fn func(context.Context, T) error) error {
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(transfers)
	for item := range items {
		if failed.Err() != nil {
			break
		}
		group.Go(func() error { return fn(failed, item) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// Place says in users' terms what a row is.
type Place struct {
	Project string `json:"project,omitempty"`
	Package string `json:"package,omitempty"`
	What    string `json:"what"`
}

func (p Place) String() string {
	switch {
	case p.Project == "":
		return p.What
	case p.Package == "":
		return p.Project + ", " + p.What
	}
	return p.Project + "/" + p.Package + ", " + p.What
}

func (p *Place) columns() []any { return []any{&p.Project, &p.Package, &p.What} }

// locator is the SQL that gives the Place of a row r. Each part may be empty.
type locator struct{ project, pkg, what string }

func (l locator) columns() string {
	text := func(part string) string {
		if part == "" {
			return "''"
		}
		return "COALESCE(" + part + ", '')"
	}
	return text(l.project) + ", " + text(l.pkg) + ", " + text(l.what)
}

func inProject(id, what string) locator {
	return locator{project: `(SELECT name FROM projects WHERE id = ` + id + `)`, what: what}
}

func inPackage(id, what string) locator {
	return locator{
		`(SELECT p.name FROM packages k JOIN projects p ON p.id = k.project WHERE k.id = ` + id + `)`,
		`(SELECT name FROM packages WHERE id = ` + id + `)`, what,
	}
}

func inTarget(id, unit, what string) locator {
	const of = `(SELECT %s FROM build_targets WHERE id = %s)`
	return locator{fmt.Sprintf(of, `project_name`, id), unit, `COALESCE(` + fmt.Sprintf(of, `repository || '/' || arch || ', '`, id) + `, '') || ` + what}
}

func inBuild(id, what string) locator {
	return inTarget(`(SELECT target FROM builds WHERE id = `+id+`)`, `(SELECT unit FROM builds WHERE id = `+id+`)`, `'build ' || `+id+` || ', ' || `+what)
}

func inRepository(id, what string) locator {
	const of = `(SELECT %s FROM publish_repositories WHERE id = %s)`
	return locator{project: fmt.Sprintf(of, `project`, id), what: `COALESCE(` + fmt.Sprintf(of, `'repository ' || name || ', '`, id) + `, '') || ` + what}
}

func ofUser(what string) locator {
	return locator{what: what + ` || ' of ' || COALESCE((SELECT login FROM users WHERE id = r.user_id), 'nobody')`}
}
