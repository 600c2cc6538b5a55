package notify_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func (s scene) exec(statements ...string) {
	s.t.Helper()
	s.Check(s.DB.Update(s.t.Context(), func(tx *db.Tx) (err error) {
		for i := 0; i < len(statements) && err == nil; i++ {
			err = tx.Exec(s.t.Context(), statements[i])
		}
		return err
	}))
}

// testUnreadableEvent has the database fail at what one event needs, for over 10 minutes.
func testUnreadableEvent(s scene) {
	s.project("stuck", person("alice", "maintainer"))
	s.comment("bob", "project/stuck", "Once more")
	s.news("alice")
	s.exec(`ALTER TABLE comments RENAME COLUMN created TO elsewhere`, `UPDATE events SET told = FALSE WHERE id = (SELECT MAX(id) FROM events WHERE kind = 'project.comment')`)
	s.project("stuck", person("alice", "maintainer")+person("alice", "bugowner"))
	if err := s.Notifications.Dispatch(s.t.Context()); err == nil || !strings.Contains(err.Error(), "project.comment") {
		s.t.Errorf("the event does not keep its place: %v", err)
	}
	s.exec(`UPDATE events SET failing = failing - 600 WHERE failing > 0`)
	s.wantNews("alice", "relationship_create, as you are the holder")
	status := webtest.Visit(s.t, s.Site, admin).Open("/admin/notifications").Want("not yet known who is told", "project.comment")
	s.exec(`ALTER TABLE comments RENAME COLUMN elsewhere TO created`)
	status.Form("Try again now").Send()
	s.wantNews("alice", "comment_for_project, as you are a maintainer")
}

// TestTwoServers has both dispatch at once, as they may when one has lost the lock of the task.
func TestTwoServers(t *testing.T) {
	t.Setenv("PACKHOUSE_MASTER_KEY", strings.Repeat("5a", 32))
	o := server.Options{Outbound: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}
	o.Database = dbtest.Postgres(t)
	s := scene{Site: site.Open(t, o), t: t}
	master, err := seal.MasterKey(t.TempDir())
	s.Check(err)
	// It has the services of the first, and nothing in memory.
	other := notify.New(notify.Options{
		DB: dbtest.Open(t, o.Database), Events: &event.Bus{}, Log: s.Log, Master: master,
		Accounts: s.Accounts, Projects: s.Projects, Requests: s.Requests, Moderation: s.Moderation,
	})
	defer other.Close()
	const comments = 20
	var dispatching sync.WaitGroup
	for range comments {
		s.comment("bob", "project/home:alice", "Hello")
		for _, n := range []*notify.Service{s.Notifications, other} {
			dispatching.Go(func() {
				if err := n.Dispatch(t.Context()); err != nil {
					t.Error(err)
				}
			})
		}
	}
	dispatching.Wait()
	if got := strings.Count(s.news("alice"), "comment_for_project"); got != comments {
		t.Errorf("alice is told of %d comments %d times", comments, got)
	}

	// A webhook that the other has made just before its end gets what the first does, before the minute's run.
	calls := make(chan string, 1000)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		calls <- string(body)
	}))
	defer receiver.Close()
	time.Sleep(500 * time.Millisecond) // for the first to find that nobody follows a project
	_, _, err = other.AddHook(t.Context(), s.User("alice"), notify.Hook{Project: "home:alice", Events: []string{"package.commit", "request.create"}}, receiver.URL)
	s.Check(err)
	other.Close()
	for i := 0; len(calls) == 0; i++ {
		if i == 60 {
			t.Fatal("the webhook is not called")
		}
		s.Commit("alice", "home:alice/plum", "notes", fmt.Sprint(i))
		time.Sleep(400 * time.Millisecond)
	}

	// As in OBS, a project that is maintained is a namespace of its own.
	s.Must("alice", "PUT /source/home:alice:care/_meta", `<project name="home:alice:care" kind="maintenance"><maintenance><maintains project="home:alice"/></maintenance></project>`)
	s.submit("bob", "fig", "home:alice", "")
	var body string
	for !strings.Contains(body, "request.create") {
		body = receive(t, calls)
	}
	site.WantAll(t, body, `"namespace":"home:alice"`)
}
