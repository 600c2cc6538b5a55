package request_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

const (
	byAlice  = `<person userid="alice" role="maintainer"/>`
	byBob    = `<person userid="bob" role="maintainer"/>`
	branches = "home:bob:branches:stable"
)

// scene is a site where alice maintains stable/hello, bob has home:bob/hello with a change to it,
// and carol is a stranger.
type scene struct {
	*site.Site
	t *testing.T
}

func newScene(t *testing.T, s *site.Site) scene {
	s.AddUsers("carol")
	s.Project("Admin", "stable", byAlice)
	s.Commit("alice", "stable/hello", "greeting", "hello\n")
	s.Commit("bob", "home:bob/hello", "greeting", "hullo\n")
	return scene{s, t}
}

// each runs a test on both databases.
func each(t *testing.T, test func(t *testing.T, s scene)) {
	site.Each(t, func(t *testing.T, s *site.Site) { test(t, newScene(t, s)) })
}

// place writes PROJECT or PROJECT/PACKAGE as an element.
func place(element, path string) string {
	if project, pkg, ok := strings.Cut(path, "/"); ok {
		return fmt.Sprintf(`<%s project=%q package=%q/>`, element, project, pkg)
	}
	if path == "" {
		return ""
	}
	return fmt.Sprintf(`<%s project=%q/>`, element, path)
}

func action(kind, from, to string, inner ...string) string {
	return fmt.Sprintf(`<action type=%q>%s%s%s</action>`, kind, place("source", from), place("target", to), strings.Join(inner, ""))
}

func sourceUpdate(how string) string {
	return "<options><sourceupdate>" + how + "</sourceupdate></options>"
}

var submitHello = action("submit", "home:bob/hello", "stable/hello")

func document(parts ...string) string { return "<request>" + strings.Join(parts, "") + "</request>" }

var requestID = regexp.MustCompile(`<request id="(\d+)"`)

// ids returns those of the requests in a document.
func ids(text string) (found []int64) {
	for _, match := range requestID.FindAllStringSubmatch(text, -1) {
		id, _ := strconv.ParseInt(match[1], 10, 64)
		found = append(found, id)
	}
	return found
}

func (s scene) create(login string, parts ...string) int64 {
	s.t.Helper()
	return ids(s.Must(login, "POST /request?cmd=create", document(parts...)))[0]
}

func command(id int64, query string) string { return fmt.Sprintf("POST /request/%d?cmd=%s", id, query) }

func (s scene) do(login string, id int64, query string) string {
	s.t.Helper()
	return s.Must(login, command(id, query), "")
}

func to(state request.State) string { return "changestate&newstate=" + string(state) }

var accept = to(request.StateAccepted)

func (s scene) get(id int64) *request.Request {
	s.t.Helper()
	r, err := s.Requests.GetWith(s.t.Context(), s.User("Admin"), id, request.FullHistory)
	s.Check(err)
	return r
}

// want checks a request's state, and its reviews, each written "REVIEWER STATE".
func (s scene) want(id int64, state request.State, reviews ...string) {
	s.t.Helper()
	r := s.get(id)
	got := []string{string(r.State)}
	for _, v := range r.Reviews {
		got = append(got, fmt.Sprint(v.By, " ", v.State))
	}
	site.WantExactly(s.t, strings.Join(got, ", "), strings.Join(append([]string{string(state)}, reviews...), ", "))
}

func (s scene) wantFile(path, content string) {
	s.t.Helper()
	site.WantExactly(s.t, s.Get("Admin", "/source/"+path+"?expand=1"), content)
}

func (s scene) wantGone(path string) {
	s.t.Helper()
	s.Refused("Admin", "GET /source/"+path+"/_meta", "", 404)
}

// branch gives bob a branch of a package of stable, and commits files to it.
func (s scene) branch(pkg string, files ...string) string {
	s.t.Helper()
	s.Must("bob", "POST /source/stable/"+pkg+"?cmd=branch", "")
	if len(files) > 0 {
		s.Commit("bob", branches+"/"+pkg, files...)
	}
	return branches + "/" + pkg
}

func (s scene) setAttribute(path, name string, values ...string) {
	s.t.Helper()
	var inner strings.Builder
	for _, v := range values {
		inner.WriteString("<value>" + v + "</value>")
	}
	s.Must("Admin", "POST /source/"+path+"/_attribute", fmt.Sprintf(`<attributes><attribute namespace="OBS" name=%q>%s</attribute></attributes>`, name, &inner))
}

func (s scene) addGroup(name, member string) {
	s.t.Helper()
	s.Must("Admin", "PUT /group/"+name, fmt.Sprintf(`<group><title>%s</title><person><person userid=%q/></person></group>`, name, member))
}
