package distro

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/project"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is a server that allows no internal address.
type world struct {
	*Service
	ctx     context.Context
	db      *db.DB
	mirrors *mirror.Service
}

func newWorld(t *testing.T, d *db.DB) *world {
	bus, client := &event.Bus{}, outbound.New(outbound.Options{})
	projects := project.New(project.Options{DB: d, Events: bus, Accounts: account.New(account.Options{DB: d, Events: bus})})
	return &world{
		Service: New(Options{Projects: projects, Client: client}), ctx: t.Context(), db: d,
		mirrors: mirror.New(mirror.Options{DB: d, Events: bus, Blobs: must(blob.OpenDir(t.TempDir())), Projects: projects, Client: client}),
	}
}

func (w *world) start(text string) *project.Project {
	d := must(Parse(text))
	must(0, w.SetUp(w.ctx, d))
	return must(w.projects.ByName(w.ctx, w.db, d.Project()))
}

func (w *world) events() []string {
	return must(db.Column[string](w.ctx, w.db, `SELECT kind FROM events ORDER BY id`))
}

func TestLaterStarts(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		const first, second = "debian:12=http://user:secret@127.0.0.1:1/debian", "debian:12=http://127.0.0.1:1/deb"
		w := newWorld(t, d)
		p := w.start(first)
		if strings.Contains(p.MetaXML, "secret") || !strings.Contains(p.MetaXML, "PGP PUBLIC KEY") {
			t.Errorf("the meta shows the login or lacks the host's key:\n%s", p.MetaXML)
		}
		w.host = fstest.MapFS{}
		before := w.events()
		if w.start(first); !slices.Equal(w.events(), before) {
			t.Errorf("a second start made the events %v into %v", before, w.events())
		}

		must(0, w.projects.PutConfig(w.ctx, account.System, p.Name, sealed("Prefer: old\n"), ""))
		if got := w.start(first).Config; got != p.Config {
			t.Errorf("an older preset became %q", got)
		}

		meta, config := must(obsxml.ParseProject([]byte(p.MetaXML))), p.Config+"Prefer: plum\n"
		meta.Title = "Ours"
		meta.Repository(Standard).Downloads[0].URL += ",contrib"
		edited := must(w.projects.PutMeta(w.ctx, account.System, meta, project.Edit{}))
		must(0, w.projects.PutConfig(w.ctx, account.System, p.Name, config, ""))
		if p = w.start(first); p.MetaXML != edited.MetaXML || p.Config != config {
			t.Errorf("edits were lost:\n%s\n%s", p.MetaXML, p.Config)
		}
		p = w.start(second)
		if got := p.Meta.Repository(Standard).Downloads[0].URL; got != "http://127.0.0.1:1/deb/bookworm/main" || p.Meta.Title != "Ours" {
			t.Errorf("with another mirror the meta is\n%s", p.MetaXML)
		}
	})
}

func TestKeyFromTheMirror(t *testing.T) {
	keyring := must(os.ReadFile(debian.Keyring))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(keyring) }))
	defer server.Close()
	w := newWorld(t, dbtest.Open(t, dbtest.SQLite(t)))
	w.host = fstest.MapFS{}
	d := must(Parse("almalinux:10=" + server.URL))
	if err := w.SetUp(w.ctx, d); err == nil || !strings.Contains(err.Error(), "has the key ee6db7b9") {
		t.Errorf("with other keys on the mirror, the error is %v", err)
	}
	if targets := must(w.List(w.ctx, account.System)); len(targets) != 0 {
		t.Errorf("that left %+v", targets)
	}

	pinned := *d.preset
	pinned.key.fingerprints, d.preset = []string{debian13Key}, &pinned
	must(0, w.SetUp(w.ctx, d))
	path := must(w.projects.Path(w.ctx, w.db, must(w.projects.ByName(w.ctx, w.db, "AlmaLinux:10")), Standard))
	if len(path) != 3 || path[2].Downloads[0].URL != server.URL+"/10/CRB/"+arch.Host()+"/os" {
		t.Fatalf("the path is %v", path)
	}
	if n := strings.Count(path[0].Downloads[0].PubKey, "BEGIN"); n != 1 {
		t.Errorf("%d keys were taken", n)
	}
}

// index waits for the packages of a project's standard repository.
func (w *world) index(t *testing.T, p *project.Project) (mirror.Ref, []pkginfo.Binary) {
	ref := mirror.Ref{ProjectID: p.ID, Repository: Standard, Arch: arch.Host()}
	for timeout := time.After(10 * time.Minute); ; {
		changed := w.db.Watch(mirror.Topic)
		switch status := must(w.mirrors.Status(w.ctx, w.db, ref)); {
		case status.Problem != "":
			t.Fatal(status.Problem)
		case status.Index != "":
			return ref, must(w.mirrors.Packages(w.ctx, status.Index))
		}
		select {
		case <-changed:
		case <-timeout:
			t.Fatal("no index has come")
		}
	}
}

// TestDebian has no key on the host, as on a machine that does not run Debian.
func TestDebian(t *testing.T) {
	for _, name := range []string{"debian:12", "debian:13"} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, dbtest.Open(t, dbtest.SQLite(t)))
			w.host = fstest.MapFS{}
			p := w.start(name + "=" + debian.Proxy(t))
			must(0, w.db.StartTasks(w.ctx))
			ref, packages := w.index(t, p)
			checkRoots(t, p.Config, packages)
			hello := &packages[slices.IndexFunc(packages, func(b pkginfo.Binary) bool { return b.Name == "hello" })]
			if file := must(w.mirrors.Fetch(w.ctx, ref, hello)); "sha256:"+string(file.ID) != hello.Digest {
				t.Errorf("hello is %+v", file)
			}
		})
	}
}
