package notify_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/server"
)

const (
	admin = account.AdminLogin
	// base is what the site is told its address is.
	base = "https://build.example.org"

	hidden, closed = `<access><disable/></access>`, `<sourceaccess><disable/></sourceaccess>`
)

// scene is a site, with carol as a further user.
type scene struct {
	*site.Site
	t    *testing.T
	post *postOffice
}

func TestNotifications(t *testing.T) {
	for _, database := range []string{"sqlite", "postgres"} {
		t.Run(database, func(t *testing.T) {
			t.Parallel()
			post := openPostOffice(t, "smtp")
			o := server.Options{Outlets: notify.Outlets{Mail: post.server(), Address: base}, Outbound: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}
			if database == "postgres" {
				o.Database = dbtest.Postgres(t)
			}
			s := scene{site.Open(t, o), t, post}
			s.AddUsers("carol")
			s.Distro()
			for _, test := range []struct {
				name string
				run  func(scene)
			}{
				{"roles", testRoles}, {"subscriptions", testSubscriptions}, {"API", testAPI}, {"access", testAccess}, {"comments", testComments},
				{"moderation", testModeration}, {"feed", testFeed}, {"pages", testPages}, {"webhooks", testWebhooks}, {"webhook access", testWebhookAccess},
				{"mail", testMail}, {"mail outage", testMailOutage}, {"builds", testBuilds}, {"unreadable", testUnreadableEvent}, {"retention", testRetention},
			} {
				t.Run(test.name, func(t *testing.T) {
					s := scene{s.For(t), t, post}
					for _, login := range []string{admin, "alice", "bob", "carol"} {
						s.news(login)
					}
					test.run(s)
				})
			}
		})
	}
}

func person(login, role string) string {
	return fmt.Sprintf(`<person userid=%q role=%q/>`, login, role)
}

// project sets a project's meta as Admin, who maintains it too.
func (s scene) project(name, inner string) {
	s.t.Helper()
	s.Project(admin, name, inner+person(admin, "maintainer"))
}

func (s scene) group(name, email string, maintainer string, members ...string) {
	s.t.Helper()
	s.Check(s.Accounts.PutGroup(s.t.Context(), s.User(admin), account.Group{Name: name, Email: email, Members: members, Maintainers: []string{maintainer}}))
}

// submit has a user submit a package from their home, and returns the request's number.
func (s scene) submit(login, pkg, target, more string) string {
	s.t.Helper()
	s.Commit(login, "home:"+login+"/"+pkg, "notes", target+more)
	answer := s.Must(login, "POST /request?cmd=create", fmt.Sprintf(
		`<request><action type="submit"><source project="home:%s" package=%q/><target project=%q/></action>%s</request>`, login, pkg, target, more))
	return regexp.MustCompile(`id="(\d+)"`).FindStringSubmatch(answer)[1]
}

// comment returns the id of a new one on "project/P", "package/P/K" or "request/N".
func (s scene) comment(login, on, text string) (id string) {
	s.t.Helper()
	s.Must(login, "POST /comments/"+on, text)
	s.Check(s.DB.Row(s.t.Context(), `SELECT MAX(id) FROM comments`).Scan(&id))
	return id
}

// unread returns a user's unread notifications after all events so far, the oldest first.
func (s scene) unread(login string) []notify.Notification {
	s.t.Helper()
	s.Check(s.Notifications.Dispatch(s.t.Context()))
	found, _, err := s.Notifications.Inbox(s.t.Context(), s.User(login), notify.Filter{}, 0, notify.MaxPage)
	s.Check(err)
	slices.Reverse(found)
	return found
}

// news describes what is unread, a line each, and marks it as read.
func (s scene) news(login string) string {
	s.t.Helper()
	var lines []string
	for _, n := range s.unread(login) {
		lines = append(lines, n.Topic+", as "+n.Reason())
	}
	_, err := s.Notifications.MarkAll(s.t.Context(), s.User(login), notify.Filter{})
	s.Check(err)
	return strings.Join(lines, "\n")
}

func (s scene) wantNews(login string, lines ...string) {
	s.t.Helper()
	site.WantExactly(s.t, s.news(login), strings.Join(lines, "\n"))
}

// decode sends a request whose answer is JSON.
func (s scene) decode(login, line, body string, answer any) {
	s.t.Helper()
	s.Check(json.Unmarshal([]byte(s.Must(login, line, body)), answer))
}

func (s scene) status() (st notify.Status) {
	s.t.Helper()
	s.decode(admin, "GET /packhouse/v1/outlets", "", &st)
	return st
}

const patience = 2 * time.Minute

func (s scene) until(what string, done func() bool) {
	s.t.Helper()
	for start := time.Now(); !done(); time.Sleep(30 * time.Millisecond) {
		if time.Since(start) > patience {
			s.t.Fatalf("waited in vain until %s", what)
		}
	}
}

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatal("nothing has come")
	}
	return value
}
