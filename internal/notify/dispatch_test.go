package notify_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/notify"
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
	t.Parallel()
	var o server.Options
	o.Database = dbtest.Postgres(t)
	s := scene{Site: site.Open(t, o), t: t}
	// It has the services of the first, and nothing in memory.
	other := notify.New(notify.Options{
		DB: dbtest.Open(t, o.Database), Events: &event.Bus{}, Log: s.Log, Accounts: s.Accounts, Projects: s.Projects, Requests: s.Requests, Moderation: s.Moderation,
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
}
