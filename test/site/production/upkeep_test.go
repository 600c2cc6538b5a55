package production_test

import (
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

const upkeepDay = 24 * time.Hour

func upkeepMust[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// upkeepOpen opens storage as a command does.
func upkeepOpen(t *testing.T, storage server.Storage) *upkeep.Instance {
	in := upkeepMust(storage.OpenInstance(t.Context(), slog.Default()))
	t.Cleanup(func() { upkeepMust(0, in.DB.Close()) })
	return in
}

// upkeepSite starts a new site with Base, on storage that the test knows.
func upkeepSite(t *testing.T, storage server.Storage) *site.Site {
	s := site.Reopen(t, server.Options{Storage: storage})
	upkeepMust(s.Accounts.EnsureAdmin(t.Context(), site.Password(account.AdminLogin)))
	s.Distro()
	return s
}

func upkeepWantSound(t *testing.T, in *upkeep.Instance) {
	t.Helper()
	for _, damage := range upkeepMust(in.Check(t.Context(), upkeep.CheckOptions{})).Damage {
		t.Error(damage)
	}
}

// upkeepCopy backs up to place, and restores that.
func upkeepCopy(t *testing.T, from *upkeep.Instance, place string, to server.Storage) {
	archive := upkeepMust(to.OpenArchive(t.Context(), place, true))
	if done := upkeepMust(from.BackUp(t.Context(), archive, upkeep.BackUpOptions{})); done.Lost > 0 {
		t.Errorf("got %+v", done)
	}
	upkeepRestore(t, place, to)
}

func upkeepRestore(t *testing.T, place string, to server.Storage) {
	archive := upkeepMust(to.OpenArchive(t.Context(), place, false))
	upkeepMust(to.Restore(t.Context(), archive, upkeepMust(archive.Find(t.Context(), "")), upkeep.RestoreOptions{}, slog.Default(), nil))
}

func TestRetentionTakesOnlyWhatIsPastIt(t *testing.T) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { upkeepRetention(t, server.Storage{Data: t.TempDir()}) })
	t.Run("postgres", func(t *testing.T) {
		upkeepRetention(t, server.Storage{Data: t.TempDir(), Database: dbtest.Postgres(t)})
	})
}

func upkeepRetention(t *testing.T, storage server.Storage) {
	const admin, plum, files = account.AdminLogin, "/build/orchard/standard/x86_64/plum", "/repositories/orchard/standard/noarch/"
	ctx, s := t.Context(), upkeepSite(t, storage)
	in, keep := upkeepOpen(t, storage), upkeep.DefaultRetention
	for _, path := range []string{"orchard/plum", "orchard/fig", "cellar/cider"} {
		project, name, _ := strings.Cut(path, "/")
		s.Project(admin, project, site.Repository)
		s.Commit(admin, path, name+".spec", site.Spec(name))
		s.Take("w:1").Log("the first log of " + name).Succeed("first")
		s.Await(project, "published", name+"=succeeded")
	}
	first := s.Get(admin, files+"plum-1.0-1.1.noarch.rpm")
	s.Must(admin, "POST /build/orchard?cmd=rebuild&package=plum", "")
	s.Take("w:1").Log("the second log").Succeed("second")
	s.Must(admin, "DELETE /source/orchard/fig", "")
	bottled := s.Get(admin, "/build/cellar/standard/x86_64/cider/cider-1.0-1.1.noarch.rpm")
	s.Must(admin, "DELETE /source/cellar", "")
	s.Await("orchard", "published", "plum=succeeded")
	second, cider := s.Get(admin, files+"plum-1.0-1.2.noarch.rpm"), site.Spec("cider")
	s.Package(admin, "orchard/pip", "")
	s.Must(admin, "PUT /source/orchard/pip/staged?rev=upload", "staged")
	s.Must(admin, "PUT /source/orchard/pip/sent?rev=repository", "sent")
	s.Await("orchard", "published")

	var now time.Duration
	// after lets days pass, and then the grace often enough, and checks which of contents are stored.
	after := func(days time.Duration, stored bool, contents ...string) {
		t.Helper()
		now += days * upkeepDay
		for i := 0; i < 3 && days > 0; i++ {
			now += 25 * time.Hour
			upkeepMust(in.Collect(ctx, upkeep.CollectOptions{Retention: keep, Ahead: now}))
		}
		for _, content := range contents {
			if _, err := blob.ReadAll(ctx, in.Blobs, blob.Sum([]byte(content))); (err == nil) != stored {
				t.Errorf("after %d days, %.40q: %v", now/upkeepDay, content, err)
			}
		}
	}
	after(1, true, first, bottled, "the first log of plum", "staged", "sent")

	s.Check(s.DB.Update(ctx, func(tx *db.Tx) error {
		s.Check(tx.Exec(ctx, `UPDATE publish_files SET removed_at = 1 WHERE removed <> 0`))
		s.Check(tx.Exec(ctx, `UPDATE publish_history SET superseded = 1 WHERE superseded <> 0`))
		return tx.Enqueue(ctx, "publish_expire", "")
	}))
	for ran := s.DB.Watch(db.TaskTopic("publish_expire", "")); upkeepMust(db.Pending(ctx, s.DB, "publish_expire", "")); {
		<-ran
	}
	after(31, false, first, bottled, "the first log of plum", "staged", "sent")
	after(0, true, second, "the second log", cider, site.Spec("fig"))
	site.WantExactly(t, s.Get(admin, files+"plum-1.0-1.2.noarch.rpm"), second)
	site.WantAll(t, s.Get(admin, plum+"/_history"), `bcnt="1"`, `bcnt="2"`)
	site.WantAll(t, string(upkeepMust(blob.ReadAll(ctx, in.Blobs, upkeepMust(db.Column[blob.ID](ctx, s.DB, `SELECT log FROM builds WHERE id = 1`))[0]))), "past their retention")
	upkeepWantSound(t, in)

	// A new architecture comes with a name that has been given out, and whose file is gone.
	s.Project(admin, site.Base, `<publish><disable/></publish><repository name="standard"><arch>x86_64</arch><arch>i586</arch></repository>`)
	s.Must(admin, "PUT /build/Base/standard/i586/_repository/shell.rpm", s.Get(admin, "/build/Base/standard/x86_64/_repository/shell"))
	s.Work(site.Base)
	s.Project(admin, "orchard", strings.Replace(site.Repository, "</arch>", "</arch><arch>i586</arch>", 1))
	s.Work("orchard")
	site.WantAll(t, s.Get(admin, "/build/orchard/_result?arch=i586"), `code="published"`)
	s.Get(admin, files+"plum-extra-1.0-1.1.noarch.rpm")
	s.Refused(admin, "GET "+files+"plum-1.0-1.1.noarch.rpm", "", http.StatusNotFound)

	keep.Deleted = 90 * upkeepDay
	after(1, true, cider)
	after(365, false, cider, site.Spec("fig"))
	site.WantNone(t, s.Get(admin, plum+"/_history"), `bcnt="1"`)
	s.Get(admin, plum+"/_reason")
	s.Must(admin, "POST /source/cellar?cmd=undelete", "")
	site.WantNone(t, s.Get(admin, "/source/cellar/cider"), "<entry")
	s.Commit(admin, "cellar/cider", "cider.spec", cider)
	s.Await("cellar", "cider=scheduled")
	s.Take("w:1").Succeed("again")
	s.Await("cellar", "published", "cider=succeeded")
	site.WantAll(t, s.Get(admin, "/published/cellar/standard/noarch"), "cider-1.0-2.1.noarch.rpm")
	upkeepWantSound(t, in)
}
