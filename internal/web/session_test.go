package web_test

import (
	"net/http"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestLogin(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	v := webtest.Visit(t, s, "")
	refused := v.Open("/session/new?next=/signup").Form("Log in").Set("login", "alice").Set("password", "wrong-one").Refused().WantNone("wrong-one")
	site.WantExactly(t, refused.Form("Log in").Value("login"), "alice")
	in := refused.Form("Log in").Set("password", site.Password("alice")).Send()
	site.WantExactly(t, in.URL.Path, "/signup")
	site.WantAll(t, v.Open("/person/alice").HTML, "<login>alice</login>")

	in.Form("Log out").Try()
	v.Try("/person/alice").WantStatus(http.StatusUnauthorized)

	for _, next := range []string{"//example.org", "https://example.org", "/%5Cexample.org", "/%09/example.org"} {
		away := webtest.Visit(t, s, "alice").Try("/session/new?next=" + next)
		site.WantExactly(t, away.URL.String(), s.URL+"/")
	}
}

func TestSignUp(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	fill := func(v *webtest.Visitor, login, again string) *webtest.Form {
		return v.Open("/signup").Form("Sign up").Set("login", login).Set("realname", "<Carol>").Set("password", "a-long-word").Set("password_again", again)
	}
	v := webtest.Visit(t, s, "")
	site.WantExactly(t, fill(v, "carol", "another").Refused("passwords differ").Form("Sign up").Value("realname"), "<Carol>")
	fill(v, "alice", "a-long-word").Refused("alice")
	site.WantExactly(t, fill(v, "carol", "a-long-word").Try().URL.Path, "/project/show/home:carol")
	site.WantAll(t, v.Open("/person/carol").HTML, "&lt;Carol&gt;")

	s.Must("Admin", "PUT /configuration?registration=confirmation", "")
	v = webtest.Visit(t, s, "")
	fill(v, "dave", "a-long-word").Set("note", "for plums").Try().Want("once an administrator has confirmed it")
	v.Try("/person/dave").WantStatus(http.StatusUnauthorized)

	s.Must("Admin", "PUT /configuration?registration=deny", "")
	v.Open("/signup").Want("made by administrators")
	v.Post("/signup", "login", "erin", "password", "a-long-word", "password_again", "a-long-word").WantStatus(http.StatusForbidden)
}
