package web_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web"
	"github.com/packhouse-build/packhouse/internal/web/ui"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestGuards(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	alice, nobody := webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "")

	t.Run("writes check their origin and their login", func(t *testing.T) {
		alice, nobody := webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "")
		targets := []string{"/source/home:alice?cmd=set_flag&flag=build&status=disable"}
		for _, area := range web.Areas {
			for _, route := range area.Routes {
				if path, ok := strings.CutPrefix(route.Pattern, "POST "); ok {
					path = strings.NewReplacer("{", "", "...}", "", "}", "").Replace(path)
					if targets = append(targets, path); route.Access != ui.Anybody {
						nobody.Post(path).WantStatus(http.StatusForbidden).Want("not logged in")
					}
				}
			}
		}
		for _, target := range targets {
			for header, value := range map[string]string{"Sec-Fetch-Site": "same-site", "Origin": "https://example.org"} {
				r := alice.Request(http.MethodPost, target, nil)
				r.Header.Del("Sec-Fetch-Site")
				r.Header.Set(header, value)
				alice.Send(r).WantStatus(http.StatusForbidden).Want("another site")
			}
		}
	})

	// What was typed outlasts the session, and the form.
	nobody.Post("/my/account?_page=/my/account", "realname", "A long name", "password", "a-secret").Want("What you typed", "A long name").WantNone("a-secret")
	nobody.Post("/talk?project=home%3Aalice&_page=/project/show/home:alice", "text", "A late comment").Want("A late comment")
	nobody.Try("/search?search_text=" + strings.Repeat("x", ui.MaxAddress)).WantStatus(http.StatusRequestEntityTooLarge)
	alice.Post("/talk?project=gone&_page=/", "text", "A long comment").WantStatus(http.StatusNotFound).Want("A long comment")
	alice.Post("/my/account", "realname", strings.Repeat("x", ui.MaxForm)).WantStatus(http.StatusRequestEntityTooLarge).Want("8 MiB")
	alice.Post("/my/account", "realname", "\xff").WantStatus(http.StatusBadRequest).Want("UTF-8")
	alice.Post("/my/account?force=1").WantStatus(http.StatusBadRequest).Want(`no parameter "force"`)
	nobody.Open("/?utm=1").Want("no use for utm").WantNone("utm%3D")
	nobody.Try("/users/%00").WantStatus(http.StatusBadRequest)

	nobody.Try("/no/such/page").WantStatus(http.StatusNotFound).Want("There is no page at this address")
	s.Refused("", "GET /no/such/page", "", http.StatusNotFound, "<summary>")
	s.Get("alice", "//search/project?match=*")

	// A stream ends with the right to see its page.
	s.Project("alice", "home:alice:soon", "")
	stream := nobody.Listen("/project/monitor/home:alice:soon")
	stream.Await("event: part")
	s.Must("alice", "DELETE /source/home:alice:soon", "")
	stream.Await("event: gone")
}
