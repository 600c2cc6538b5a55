package comment_test

import (
	"encoding/xml"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const (
	onProject = "/comments/project/home:alice:x"
	onPackage = "/comments/package/home:alice:x/plum"
	onRequest = "/comments/request/1"
)

// subjects makes alice's project and package, and bob's request to delete the package.
func subjects(s *site.Site) {
	s.Project("alice", "home:alice:x", "")
	s.Package("alice", "home:alice:x/plum", "")
	s.Must("bob", "POST /request?cmd=create", `<request><action type="delete"><target project="home:alice:x" package="plum"/></action></request>`)
}

// add returns the id of a new comment.
func add(s *site.Site, login, path, text string) string {
	var answer struct {
		ID string `xml:"data"`
	}
	s.Check(xml.Unmarshal([]byte(s.Must(login, "POST "+path, text)), &answer))
	return answer.ID
}

// want checks a list of comments, of which each is written "ID who: text" or "ID>PARENT who: text".
func want(t *testing.T, s *site.Site, login, path string, lines ...string) {
	t.Helper()
	var list struct {
		All []struct {
			ID     string `xml:"id,attr"`
			Parent string `xml:"parent,attr"`
			Who    string `xml:"who,attr"`
			Text   string `xml:",chardata"`
		} `xml:"comment"`
	}
	s.Check(xml.Unmarshal([]byte(s.Get(login, path)), &list))
	var got []string
	for _, c := range list.All {
		got = append(got, strings.TrimSuffix(c.ID+">"+c.Parent, ">")+" "+c.Who+": "+c.Text)
	}
	site.WantExactly(t, strings.Join(got, "\n"), strings.Join(lines, "\n"))
}

func TestThreads(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		const odd, gone = " </comment> & \"é\"\r\n\ttwo\n", "_nobody_: This comment has been deleted"
		subjects(s)
		add(s, "bob", onPackage, odd)
		add(s, "alice", onPackage+"?parent_id=1", "reply")
		add(s, "bob", onPackage+"?parent_id=2", "again")
		add(s, "bob", onProject, "project")
		add(s, "bob", onRequest, "request")
		want(t, s, "Admin", onPackage, "1 bob: "+odd, "2>1 alice: reply", "3>2 bob: again")
		want(t, s, "Admin", onProject, "4 bob: project")
		want(t, s, "Admin", onRequest, "5 bob: request")
		want(t, s, "bob", "/comments/user?limit=2&before=5", "3>2 bob: again", "4 bob: project")
		site.WantAll(t, s.Get("bob", "/comments/user"), `<comments user="bob">`, `project="home:alice:x" package="plum">again<`, `request="1">request<`)
		s.Refused("bob", "POST "+onProject+"?parent_id=1", "astray", http.StatusNotFound, "has no comment 1")

		s.Refused("Admin", "PUT /comment/1", "not mine", http.StatusForbidden)
		for _, text := range []string{"second", "second", "third"} {
			s.Must("bob", "PUT /comment/1", text)
		}
		want(t, s, "alice", "/comment/1/history", "1 bob: "+odd, "1 bob: second")
		want(t, s, "alice", onPackage, "1 bob: third", "2>1 alice: reply", "3>2 bob: again")

		s.Must("bob", "DELETE /comment/1", "")
		s.Must("alice", "DELETE /comment/2", "")
		want(t, s, "alice", onPackage, "1 "+gone, "2>1 "+gone, "3>2 bob: again")
		for _, line := range []string{"DELETE /comment/1", "PUT /comment/1", "GET /comment/1/history"} {
			s.Refused("bob", line, "text", http.StatusNotFound)
		}
		s.Must("bob", "DELETE /comment/3", "")
		want(t, s, "alice", onPackage)
	})
}

func TestWhoMayDelete(t *testing.T) {
	s := site.New(t)
	subjects(s)
	s.AddUsers("carol", "dave")
	s.Package("alice", "home:alice:x/plum", `<person userid="carol" role="maintainer"/><person userid="bob" role="reviewer"/>`)
	s.Must("bob", "POST /request?cmd=create", `<request><action type="delete"><target project="home:alice:x" package="plum"/></action>
		<action type="delete"><target project="home:bob"/></action></request>`)
	for path, allowed := range map[string]string{
		onProject:             "dave Admin alice",
		onPackage:             "dave Admin alice carol",
		onRequest:             "dave Admin alice carol",
		"/comments/request/2": "dave Admin",
	} {
		for _, login := range []string{"dave", "Admin", "alice", "carol", "bob"} {
			status := http.StatusForbidden
			if strings.Contains(allowed, login) {
				status = http.StatusOK
			}
			if a := s.Try(login, "DELETE /comment/"+add(s, "dave", path, "spam"), ""); a.Status != status {
				t.Errorf("%s deletes on %s: status %d, want %d", login, path, a.Status, status)
			}
		}
	}
}

func TestProtectedStaysHidden(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		subjects(s)
		for _, path := range []string{"/comments/project/home:bob", onProject, onRequest, onPackage} {
			add(s, "bob", path, "text")
		}
		s.Project("bob", "home:bob", `<person userid="bob" role="maintainer"/><link project="home:alice:x"/>`)
		site.WantAll(t, s.Get("bob", "/comments/package/home:bob/plum"), `<comments project="home:alice:x" package="plum">`, `id="4"`)

		s.Project("Admin", "home:alice:x", "<sourceaccess><disable/></sourceaccess>")
		s.Refused("bob", "GET "+onPackage, "", http.StatusForbidden)
		s.Refused("bob", "GET /comments/package/home:bob/plum", "", http.StatusForbidden)
		want(t, s, "bob", "/comments/user", "1 bob: text", "2 bob: text", "3 bob: text")

		s.Project("Admin", "home:alice:x", "<access><disable/></access>")
		want(t, s, "bob", "/comments/user?limit=1", "1 bob: text")
		for i, path := range []string{onProject, onRequest, onPackage} {
			id := fmt.Sprint(i + 2)
			want(t, s, "alice", path, id+" bob: text")
			s.Refused("", "GET "+path, "", http.StatusUnauthorized)
			s.Refused("bob", "GET "+path, "", http.StatusNotFound)
			s.Refused("bob", "POST "+path, "text", http.StatusNotFound)
			for _, line := range []string{"PUT /comment/" + id, "DELETE /comment/" + id, "GET /comment/" + id + "/history"} {
				s.Refused("bob", line, "new", http.StatusNotFound, "<summary>there is no comment "+id+"<")
			}
		}
	})
}

func TestCommentsGoWithTheirSubject(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		subjects(s)
		add(s, "bob", onProject, "project")
		add(s, "bob", onPackage, "package")
		s.Must("bob", "PUT /comment/2", "edited")
		for _, path := range []string{"/source/home:alice:x/plum", "/source/home:alice:x"} {
			s.Must("alice", "DELETE "+path+"?force=1", "")
			s.Refused("bob", "GET /comment/2/history", "", http.StatusNotFound)
			s.Must("alice", "POST "+path+"?cmd=undelete", "")
			want(t, s, "bob", "/comments/user", "1 bob: project", "2 bob: edited")
		}
		s.Must("alice", "DELETE /source/home:alice:x/plum", "")
		s.Package("alice", "home:alice:x/plum", "")
		want(t, s, "bob", "/comments/user", "1 bob: project")
		add(s, "bob", onPackage, "package")
		s.Must("alice", "DELETE /source/home:alice:x", "")
		s.Project("alice", "home:alice:x", "")
		s.Must("alice", "POST /source/home:alice:x/plum?cmd=undelete", "")
		want(t, s, "bob", "/comments/user")
	})
}

func TestLimits(t *testing.T) {
	s := site.New(t)
	subjects(s)
	for text, part := range map[string]string{
		" \n": "empty", "\x1b[2J": "control characters", "\xff": "UTF-8", strings.Repeat("x", comment.MaxText+1): "too_large",
	} {
		s.Refused("bob", "POST "+onProject, text, http.StatusBadRequest, part)
	}
	parent := "0"
	for range comment.MaxDepth {
		parent = add(s, "bob", onProject+"?parent_id="+parent, "deeper")
	}
	s.Refused("bob", "POST "+onProject+"?parent_id="+parent, "deeper", http.StatusBadRequest, "100 comments deep")

	for i := range comment.MaxVersions + 2 {
		s.Must("bob", "PUT /comment/1", fmt.Sprint("edit ", i))
	}
	history := s.Get("bob", "/comment/1/history")
	site.WantAll(t, history, ">edit 1<")
	site.WantNone(t, history, ">edit 0<", "deeper")

	fill := func(statement string, n int) {
		s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error { return tx.Exec(t.Context(), statement, n) }))
	}
	fill(`UPDATE comments SET size = $1 WHERE id = `+add(s, "bob", onPackage, "large"), comment.MaxTotal-4)
	s.Refused("bob", "POST "+onPackage, "12345", http.StatusBadRequest, "delete some")
	s.Refused("bob", "PUT /comment/"+add(s, "bob", onPackage, "1234"), "12345", http.StatusBadRequest, "delete some")

	fill(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
		INSERT INTO comments (project, package, request, parent, depth, login, created, written, size, text)
		SELECT 0, 0, 1, 0, 0, 'bob', 0, 0, 1, 'x' FROM n`, comment.MaxComments-1)
	s.Must("bob", "PUT /comment/"+add(s, "bob", onRequest, "last"), "the last")
	s.Refused("bob", "POST "+onRequest, "more", http.StatusBadRequest, "no more than 5000")
}

func TestOscComment(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := site.New(t)
		subjects(s)
		client := s.Osc(v, "alice")
		add(s, "bob", onPackage, "first")
		add(s, "bob", onRequest, "why not")
		client.Run("comment", "create", "-c", "réponse", "-p", "1", "package", "home:alice:x", "plum")
		client.Run("comment", "delete", "1")
		site.WantAll(t, client.Run("comment", "list", "package", "home:alice:x", "plum"), "has been deleted", "  ( 3 ) On ", "alice wrote:\n  réponse")
		site.WantAll(t, client.Run("request", "show", "1"), "bob wrote:\nwhy not")
	})
}
