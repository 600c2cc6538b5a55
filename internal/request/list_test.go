package request_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

func TestFiltersAndSearches(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		s.addGroup("team", "carol")
		s.Project("alice", "stable:extra", `<group groupid="team" role="maintainer"/>`)
		s.Package("alice", "stable/own", `<title/><description/>`+byBob)
		s.create("bob", submitHello, `<priority>low</priority>`)
		s.create("carol", action("delete", "", "stable/own"), `<review by_group="team"/>`)
		s.create("bob", action("submit", "home:bob/hello", "stable:extra"), `<review by_project="stable" by_package="own"/>`)
		s.do("alice", s.create("alice", action("set_bugowner", "", "stable", `<person name="bob"/>`), `<review by_user="carol"/>`), accept+"&force=1")
		s.do("bob", 3, review(request.StateAccepted, "by_project=stable&by_package=own"))
		s.do("alice", 1, to(request.StateDeclined))

		for query, want := range map[string]string{
			"":                                              "[4 3 2 1]",
			"limit=2&offset=1":                              "[3 2]",
			"states=new,declined":                           "[3 1]",
			"types=delete,set_bugowner":                     "[4 2]",
			"types=maintenance_release":                     "[]",
			"priorities=low":                                "[1]",
			"ids=1,4,99":                                    "[4 1]",
			"project=stable":                                "[4 2 1]",
			"project=stable&states=review":                  "[2]",
			"project=stable&package=hello":                  "[1]",
			"project=stable&subprojects=1":                  "[4 3 2 1]",
			"project=home:bob&roles=source":                 "[3 1]",
			"project=home:bob&roles=target":                 "[]",
			"user=bob":                                      "[3 2 1]",
			"user=bob&project=stable:extra":                 "[3]",
			"user=bob&roles=creator":                        "[3 1]",
			"user=bob&roles=source":                         "[3 1]",
			"user=bob&roles=maintainer":                     "[2]",
			"user=carol&roles=maintainer":                   "[3]",
			"user=carol&roles=reviewer":                     "[4 2]",
			"group=team":                                    "[3 2]",
			"group=team&roles=reviewer":                     "[2]",
			"review_states=accepted":                        "[3]",
			"user=bob&roles=reviewer":                       "[]",
			"user=bob&roles=reviewer&reviewstates=accepted": "[3]",
		} {
			if got := fmt.Sprint(ids(s.Get("carol", "/request?view=collection&"+query))); got != want {
				t.Errorf("%s finds %s, want %s", query, got, want)
			}
		}
		for match, want := range map[string]string{
			`(state/@name='review' or state/@name='declined') and (action/target/@project='stable' or action/source/@project='stable')`: "[2 1]",
			`action[source/@project='home:bob' and target/@package='hello'] and action/@type='submit'`:                                  "[3 1]",
			`(state/@name='new' or @id='4') and not(action/target/@project='home:bob') and target[@project='stable']`:                   "[4]",
			`review[@by_project='stable' and @by_package='own' and @state='accepted']`:                                                  "[3]",
			`state/@who='carol' or history/@who='carol'`:                                                                                "[2]",
			`@creator='bob' and state/@when>'2001-01-01'`:                                                                               "[3 1]",
			`@creator="x' OR '1'='1"`: "[]",
		} {
			for _, path := range []string{"/search/request", "/search/request/id"} {
				if got := fmt.Sprint(ids(s.Get("carol", path+"?match="+url.QueryEscape(match)))); got != want {
					t.Errorf("%s finds %s, want %s", match, got, want)
				}
			}
		}
		site.WantAll(t, s.Get("carol", "/request?view=collection&limit=3&offset=2"), `matches="2"`)
		site.WantAll(t, s.Get("carol", "/request?view=collection&limit=1"), `matches="1"`)
		site.WantAll(t, s.Get("carol", "/search/request?match=@id>0&limit=1&offset=1"), `matches="4"`)
		site.WantAll(t, s.Get("carol", "/search/request?match=@id>0&offset=9"), `matches="4"`)
		site.WantAll(t, s.Get("carol", "/request?view=collection&offset=9"), `matches="0"`)
		site.WantAll(t, s.Get("carol", "/request?states=accepted"), `<entry name="4"/>`)
		for _, query := range []string{"states=lost", "roles=king&user=bob", "roles=creator", "types=x", "ids=x", "package=hello", "limit=1001", "offset=-1"} {
			s.Refused("carol", "GET /request?view=collection&"+query, "", 400)
		}
		s.Refused("carol", "GET /search/request?match=colour", "", 400, "colour")
	})
}

func TestLargeRequestsAreBounded(t *testing.T) {
	s := newScene(t, site.New(t))
	var actions strings.Builder
	const count = request.MaxDiffActions + 10
	for i := range count {
		actions.WriteString(action("submit", "home:bob/hello", fmt.Sprint("stable/p", i)))
	}
	id := s.create("bob", actions.String())
	for _, c := range []struct {
		text, element string
		want          int
	}{
		{s.Get("bob", "/request/1"), "<action ", count},
		{s.Get("bob", "/request?view=collection&project=stable"), "<action ", request.MaxListedActions},
		{s.do("bob", id, "diff&view=xml"), "<sourcediff", request.MaxDiffActions},
		{s.do("bob", id, fmt.Sprint("diff&view=xml&offset=", request.MaxDiffActions)), "<sourcediff", 10},
		{s.do("bob", id, "diff&limit=3"), "+hullo", 3},
	} {
		if got := strings.Count(c.text, c.element); got != c.want {
			t.Errorf("%q is there %d times, want %d", c.element, got, c.want)
		}
	}
	site.WantAll(t, s.Get("bob", "/search/request?match=@id=1"), fmt.Sprintf(`actions="%d"`, count), "This list shows 100 of")
	site.WantAll(t, s.do("bob", id, "diff&limit=3"), "offset=3")
	s.do("alice", id, accept)
	s.wantFile(fmt.Sprintf("stable/p%d/greeting", count-1), "hullo\n")
}

func TestHiddenProjectsHideTheirRequests(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		s.Project("Admin", "secret", byBob+`<person userid="alice" role="reader"/><access><disable/></access>`)
		s.Commit("bob", "secret/hello", "greeting", "classified\n")
		hidden, open := s.create("bob", action("submit", "secret/hello", "stable")), s.create("bob", submitHello)
		check := func() {
			t.Helper()
			for _, line := range []string{"GET /request/1", command(hidden, "diff"), command(hidden, accept), command(hidden, to(request.StateRevoked)),
				command(hidden, "addreview&by_user=carol"), command(hidden, review(request.StateAccepted, "by_user=carol")), command(hidden, "approve"),
				command(open, "diff&diff_to_superseded=1")} {
				s.Refused("carol", line, "", 404, "Couldn't find request with id '1'")
			}
			s.Refused("", "GET /request/1", "", 401)
			for _, path := range []string{"/search/request?match=@id>0&limit=1", "/request?view=collection&user=bob", "/search/request/id?match=@id>0"} {
				site.WantAll(t, s.Get("carol", path), `matches="1"`, `id="2"`)
				site.WantAll(t, s.Get("alice", path), `matches="2"`)
			}
		}
		check()
		s.Refused("carol", "POST /request?cmd=create", document(action("submit", "secret/hello", "home:carol")), 404, "unknown_project")
		s.Refused("bob", command(hidden, "addreview&by_user=carol"), "", 400, "hidden from them")
		s.Refused("bob", command(open, "addreview&by_project=secret"), "", 400, "would hide")
		s.Must("bob", "DELETE /source/secret", "")
		check()
	})
}
