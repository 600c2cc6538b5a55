// Package publishtest sets up the services that publishing needs, and makes small packages.
package publishtest

import (
	"context"
	"io"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fixture/keys"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/sign"
)

// Must returns value, or panics with err.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// World is the services, with their tasks running.
type World struct {
	DB        *db.DB
	Events    *event.Bus
	Blobs     blob.Store
	Accounts  *account.Service
	Projects  *project.Service
	Signer    *sign.Service
	Publisher *publish.Service
}

const changedTopic = "publishtest"

// New starts the services on d. adjust may change the publisher's configuration.
func New(t testing.TB, d *db.DB, adjust ...func(*publish.Config)) *World {
	w := &World{DB: d, Events: &event.Bus{}, Blobs: Must(blob.OpenDir(t.TempDir()))}
	w.Accounts = account.New(account.Options{DB: d, Events: w.Events})
	w.Projects = project.New(project.Options{DB: d, Events: w.Events, Accounts: w.Accounts})
	w.Signer = sign.New(sign.Options{
		DB: d, Events: w.Events, Blobs: w.Blobs, Projects: w.Projects, Master: Must(seal.MasterKey(t.TempDir())), NewSecret: keys.Source(),
	})
	config := publish.Config{DB: d, Events: w.Events, Blobs: w.Blobs, Projects: w.Projects, Signer: w.Signer}
	for _, fn := range adjust {
		fn(&config)
	}
	w.Publisher = publish.New(config)
	event.Subscribe(w.Events, func(_ context.Context, tx *db.Tx, _ publish.Changed) error {
		tx.Notify(changedTopic)
		return nil
	})
	Must(0, d.StartTasks(t.Context()))
	return w
}

// Project creates or changes a project, so that it has these repositories.
func (w *World) Project(t testing.TB, name string, repositories ...string) *project.Project {
	meta := &obsxml.Project{Name: name}
	for _, repository := range repositories {
		meta.Repositories = append(meta.Repositories, obsxml.Repository{Name: repository, Archs: []string{"x86_64", "i586"}})
	}
	return Must(w.Projects.PutMeta(t.Context(), account.System, meta, project.Edit{}))
}

// Repository is a repository of a World, within one test.
type Repository struct {
	*World
	publish.Ref
	Name    string
	Options publish.Options

	t testing.TB
}

// Repository creates a project with the one repository "main", of these types.
func (w *World) Repository(t testing.TB, name string, types ...string) *Repository {
	ref := publish.Ref{ProjectID: w.Project(t, name, "main").ID, Repository: "main"}
	return &Repository{w, ref, name, publish.Options{Types: types}, t}
}

// Files are the results of a build, by name.
type Files map[string][]byte

// Store stores files, and signs the RPMs among them that are sound.
func (r *Repository) Store(all ...Files) (stored []publish.File) {
	ctx := r.t.Context()
	for _, files := range all {
		for _, name := range slices.Sorted(maps.Keys(files)) {
			f := publish.File{Name: name, Blob: Must(blob.PutBytes(ctx, r.Blobs, files[name])), Size: int64(len(files[name]))}
			if id, size, err := r.Signer.SignRPM(ctx, r.ProjectID, f.Blob); err == nil {
				f.Blob, f.Size = id, size
			}
			stored = append(stored, f)
		}
	}
	return stored
}

// Update runs fn in a transaction.
func (r *Repository) Update(fn func(context.Context, *db.Tx) error) {
	Must(0, r.DB.Update(r.t.Context(), func(tx *db.Tx) error { return fn(r.t.Context(), tx) }))
}

// Offer stores and offers the results of a build.
func (r *Repository) Offer(arch, pkg string, files ...Files) {
	stored := r.Store(files...)
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		return r.Publisher.Offer(ctx, tx, r.Ref, arch, pkg, stored)
	})
}

// Publish requests a publication, and waits for its outcome.
func (r *Repository) Publish() publish.Status {
	r.Update(func(ctx context.Context, tx *db.Tx) error { return r.Publisher.Request(ctx, tx, r.Ref, r.Options) })
	return r.Await(func(s publish.Status) bool { return s.State != publish.Publishing })
}

// Await returns the status once it is as wanted.
func (r *Repository) Await(wanted func(publish.Status) bool) publish.Status {
	timeout := time.After(3 * time.Minute)
	for {
		changed := r.DB.Watch(changedTopic)
		status := Must(r.Publisher.Status(r.t.Context(), r.DB, r.Ref))
		if wanted(status) {
			return status
		}
		select {
		case <-changed:
		case <-timeout:
			r.t.Fatalf("the status stays %+v", status)
		}
	}
}

// Location returns that of a path in the repository.
func (r *Repository) Location(path string) publish.Location {
	return publish.Location{Project: r.Name, Repository: r.Ref.Repository, Path: path}
}

// Get returns a published file.
func (r *Repository) Get(path string) ([]byte, error) {
	content, err := r.Publisher.Open(r.t.Context(), account.System, r.Location(path), "http://packhouse.test")
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return io.ReadAll(content)
}
