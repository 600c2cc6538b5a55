package mirror

import (
	"context"
	"net/netip"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/project"
)

// world is a service that may reach loopback. Its tasks run only after start.
type world struct {
	*Service
	t      *testing.T
	events atomic.Int64
}

func newWorld(t *testing.T, d *db.DB) *world {
	bus := &event.Bus{}
	accounts := account.New(account.Options{DB: d, Events: bus})
	w := &world{t: t, Service: New(Options{
		DB: d, Events: bus, Blobs: must(blob.OpenDir(t.TempDir())),
		Projects: project.New(project.Options{DB: d, Events: bus, Accounts: accounts}),
		Client:   outbound.New(outbound.Options{Allowed: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}}),
	})}
	event.Subscribe(bus, func(_ context.Context, tx *db.Tx, _ Changed) error {
		tx.OnCommit(func() { w.events.Add(1) })
		return nil
	})
	return w
}

func (w *world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) start() { w.check(w.db.StartTasks(w.t.Context())) }

func (w *world) save(name string, origins ...origin) error {
	r := obsxml.Repository{Name: "standard", Archs: []string{"x86_64"}}
	for _, o := range origins {
		d := obsxml.Download{Arch: "x86_64", URL: o.URL, RepoType: o.RepoType, ArchFilter: o.ArchFilter, PubKey: o.PubKey}
		if o.MasterURL != "" {
			d.Master = &obsxml.Master{URL: o.MasterURL}
		}
		r.Downloads = append(r.Downloads, d)
	}
	_, err := w.projects.PutMeta(w.t.Context(), account.System, &obsxml.Project{Name: name, Repositories: []obsxml.Repository{r}}, project.Edit{})
	return err
}

func (w *world) configure(name string, origins ...origin) Ref {
	w.t.Helper()
	w.check(w.save(name, origins...))
	return Ref{must(w.projects.ByName(w.t.Context(), w.db, name)).ID, "standard", "x86_64"}
}

func (w *world) status(ref Ref) Status { return must(w.Status(w.t.Context(), w.db, ref)) }
func (w *world) progress() Progress    { return must(w.Progress(w.t.Context(), w.db)) }

// refresh does the task's work once.
func (w *world) refresh(ref Ref) Status {
	w.t.Helper()
	err := w.Service.refresh(w.t.Context(), must(w.find(w.t.Context(), w.db, ref)))
	status := w.status(ref)
	if (err == nil) != (status.Problem == "") {
		w.t.Errorf("the task ends with %v, but the problem is %q", err, status.Problem)
	}
	return status
}

func (w *world) await(ref Ref, done func(Status) bool) Status {
	w.t.Helper()
	for timeout := time.After(time.Minute); ; {
		changed := w.db.Watch(Topic)
		status := w.status(ref)
		if done(status) {
			return status
		}
		select {
		case <-changed:
		case <-timeout:
			w.t.Fatalf("status is still %+v", status)
		}
	}
}

func problem(pattern string) func(Status) bool {
	return func(s Status) bool { return regexp.MustCompile(pattern).MatchString(s.Problem) }
}

func (w *world) packages(status Status) (all []*pkginfo.Binary) {
	w.t.Helper()
	if status.Index == "" {
		w.t.Fatalf("there is no index: %s", status.Problem)
	}
	for _, b := range must(w.Packages(w.t.Context(), status.Index)) {
		all = append(all, &b)
	}
	return all
}

func (w *world) want(ref Ref, packages ...*pkginfo.Binary) {
	w.check(w.db.Update(w.t.Context(), func(tx *db.Tx) error { return w.Want(w.t.Context(), tx, ref, packages) }))
}

func (w *world) fetch(ref Ref, b *pkginfo.Binary) {
	w.t.Helper()
	file, err := w.Fetch(w.t.Context(), ref, b)
	w.check(err)
	if got := must(blob.ReadAll(w.t.Context(), w.blobs, file.ID)); string(got) != content(b.Name) || file.Size != int64(len(got)) {
		w.t.Errorf("%s holds %q in %d bytes", b.Name, got, file.Size)
	}
}

// awaitFiles waits until nothing is left to fetch, and checks that packages have arrived.
func (w *world) awaitFiles(packages ...*pkginfo.Binary) {
	w.t.Helper()
	w.await(Ref{}, func(Status) bool { return w.progress() == Progress{} })
	for _, b := range packages {
		if files := must(w.Files(w.t.Context(), w.db, []string{b.Digest})); files[b.Digest].ID != blob.Sum([]byte(content(b.Name))) {
			w.t.Errorf("%s has not arrived", b.Name)
		}
	}
}
