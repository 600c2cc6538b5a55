package requests_test

import (
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

const byAlice = `<person userid="alice" role="maintainer"/>`

// scene is a subtest with its own project, which alice maintains and bob has branched plum from.
type scene struct {
	*site.Site
	t                 *testing.T
	target, branch    string
	alice, bob, carol *webtest.Visitor
}

func newScene(t *testing.T, s *site.Site, meta string) scene {
	s, name := s.For(t), path.Base(t.Name())
	s.Project("Admin", name, byAlice+meta)
	s.Commit("alice", name+"/plum", "plum.spec", site.Spec("plum"), "notes", "one\ntwo\n")
	s.Must("bob", "POST /source/"+name+"/plum?cmd=branch", "")
	sc := scene{s, t, name, "home:bob:branches:" + name, webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "bob"), webtest.Visit(t, s, "carol")}
	sc.edit("notes", "one\n<two>\n")
	return sc
}

func (s scene) edit(file, text string) {
	s.Must("bob", "PUT /source/"+s.branch+"/plum/"+file+"?keeplink=1", text)
}

// submit returns the address of a new request from the branch.
func (s scene) submit() string {
	return s.bob.Open("/package/submit/" + s.branch + "/plum").Form("Create request").Send().URL.Path
}

// create returns the address of a request of bob's that is made as osc would.
func (s scene) create(actions string) string {
	_, rest, _ := strings.Cut(s.Must("bob", "POST /request?cmd=create", "<request>"+actions+"</request>"), `<request id="`)
	id, _, _ := strings.Cut(rest, `"`)
	return "/request/show/" + id
}

// offers checks which of a request's own buttons a visitor has.
func (s scene) offers(v *webtest.Visitor, address string, want ...string) {
	s.t.Helper()
	var got []string
	for _, form := range webtest.Elements(v.Open(address).Root, "form") {
		if action, _ := webtest.Attribute(form, "action"); strings.HasPrefix(action, address+"/") {
			for _, button := range webtest.Elements(form, "button") {
				got = append(got, webtest.Text(button))
			}
		}
	}
	site.WantExactly(s.t, strings.Join(slices.Sorted(slices.Values(got)), ", "), strings.Join(slices.Sorted(slices.Values(want)), ", "))
}

func TestPages(t *testing.T) {
	s := site.New(t)
	s.AddUsers("carol")
	s.Must("Admin", "PUT /group/tasters", `<group><title>tasters</title><person><person userid="carol"/></person></group>`)
	for name, test := range map[string]func(scene){
		"submit": testSubmit, "decide": testDecide, "reviews": testReviews, "lines": testLines, "many": testMany, "ask": testAsk, "hidden": testHidden,
	} {
		t.Run(name, func(t *testing.T) { test(newScene(t, s, "")) })
	}
}

func testSubmit(s scene) {
	preview := s.bob.Open("/package/requests/"+s.branch+"/plum").Click("Submit to another project").Want("1 file differs", "<two>")
	site.WantExactly(s.t, preview.Form("Create request").Value("sourceupdate"), "cleanup")
	refused := preview.Form("Create request").Set("title", strings.Repeat("x", 300)).Set("description", "my words").Refused("title")
	site.WantExactly(s.t, refused.Form("Create request").Value("description"), "my words")

	// What was previewed is submitted, whatever has been committed since.
	s.edit("notes", "one\nlater\n")
	first := preview.Form("Create request").Send().Want("Submit plum to submit", "then delete the source", "The source has changed since")
	first.Click("Changes").Want("<two>").WantNone("later")

	s.edit("plum.changes", "- Fix CVE-2024-3094\n")
	second := s.bob.Open(preview.URL.String()).Want("Supersede request").Form("Create request").Set("description", "**ripe**").Send().Want("It supersedes", "CVE-2024-3094")
	s.bob.Open(first.URL.Path).Want("Superseded by request")
	second.Click("Changes").Click("request "+path.Base(first.URL.Path)).Want("<two>", "later", "the changes since")

	s.Commit("alice", "submit/plum", "other", "hers\n")
	s.alice.Open(second.URL.Path + "/changes").WantNone("hers").Form("Accept request").Send().Want("The request is accepted").Click("Changes").Want("later")
	site.WantExactly(s.t, s.Get("alice", "/source/submit/plum/notes")+s.Get("alice", "/source/submit/plum/other"), "one\nlater\nhers\n")
	s.Refused("bob", "GET /source/"+s.branch+"/plum", "", http.StatusNotFound)

	target := s.carol.Open("/package/submit/submit/plum").Want("Say where it should go")
	target.Form("Preview").Set("targetproject", "nowhere").Send().Want("nowhere").WantNone("Create request")
	target.Form("Preview").Set("targetproject", "home:carol").Send().Want("A review will be asked of maintainers of submit / plum").WantNone("sourceupdate")
}

func testDecide(s scene) {
	r := s.submit()
	s.offers(s.alice, r, "Accept request", "Decline request", "Add review", "Set priority", "Set time", "Supersede")
	s.offers(s.bob, r, "Revoke request", "Add review", "Set priority", "Supersede")
	s.offers(s.carol, r)
	s.carol.Post(r+"/decide", "do", "accepted").WantStatus(http.StatusForbidden)

	s.bob.Open(r).Form("Set priority").Set("priority", "critical").Send().Want("moderate => critical")
	s.alice.Open(r).Form("Set time").Set("at", "soon").Refused("time is written like").Form("Set time").Set("at", "2099-01-31T12:00").Send().Want("accepted at 2099-01-31 12:00 UTC")
	stale := s.alice.Open(r)
	s.alice.Open(r).Form("Decline request").Set("comment", "too *sour*").Send().Want("Request got declined by alice", "too sour")
	site.WantExactly(s.t, stale.Form("Accept request").Set("comment", "sweet").Refused("reopen it first").Form("Reopen request").Value("comment"), "sweet")
	s.offers(s.bob, r, "Reopen request", "Revoke request", "Supersede")
	s.bob.Open(r).Form("Revoke request").Send().Form("Reopen request").Send().Want("open again")

	s.Must("alice", "POST /source/decide?cmd=set_flag&flag=lock&status=enable", "")
	s.alice.Open(r).Want("You cannot accept it", "locked").WantNone("Accept request")

	other := s.create(`<action type="delete"><target project="home:alice"/></action>`)
	s.bob.Open(r).Form("Supersede").Set("by", "x").Refused("number").Form("Supersede").Set("by", path.Base(other)).Send().Want("Superseded by request " + path.Base(other))
}

func testReviews(s scene) {
	r := s.submit()
	refused := s.bob.Open(r).Form("Add review").Set("kind", "group").Set("name", "nobody").Refused("nobody")
	refused.Form("Add review").Set("name", "tasters").Send().Want("Waits for 1 review")
	s.offers(s.carol, r, "Accept review", "Decline review", "Delegate review", "Add review")
	s.offers(s.alice, r, "Approve", "Accept now", "Decline request", "Add review", "Set priority", "Set time", "Supersede")
	s.bob.Post(r+"/review?by_group=tasters", "do", "accepted").WantStatus(http.StatusForbidden)

	s.carol.Open("/my/tasks?list=reviews").Click("Submit plum to reviews").Form("Delegate review").Set("to", "bob").Send().Want("delegated to bob")
	s.offers(s.carol, r, "Hand back", "Add review")
	s.bob.Open(r).Form("Hand back").Send().Want("handed back")
	s.carol.Open(r).Form("Decline review").Set("comment", "wormy").Send().Want("Review got declined for group tasters by carol", "wormy")
	s.bob.Open(r).Form("Reopen request").Send()
	s.carol.Open(r).Form("Accept review").Send().Form("Reopen review").Send()

	s.alice.Open(r).Form("Approve").Send().Form("Withdraw approval").Send().Form("Approve").Send().Want("Approved by alice")
	s.carol.Open(r + "/changes").Form("Accept review").Send()
	s.carol.Open(r).Want("Request got accepted by alice")
	s.offers(s.alice, r)

	forced := s.create(`<action type="delete"><target project="reviews" package="plum"/></action><review by_user="carol"/>`)
	s.alice.Open(forced).Form("Accept now").Send().Want("The request is accepted").Click("Changes").Want("notes deleted")
}

func testLines(s scene) {
	r := s.create(`<action type="submit"><source project="` + s.branch + `" package="plum"/></action>`)
	form := s.carol.Open(r + "/changes").Click("Comment on old line 2").Form("Comment")
	form.Set("text", "").Refused().Form("Comment").Set("text", "why drop it?").Send().Want("1 thread", "why drop it?")
	s.carol.Open(r).Want("with any later commits").Form("Comment").Set("text", "a general remark").Send()
	s.bob.Open(r).Want("why drop it?", "a general remark").WantNone("outdated").Click("notes, old line 2").Want("why drop it?").WantNone("a general remark")

	s.edit("unrelated", "text\n")
	s.bob.Open(r + "/changes").Want("1 thread").WantNone("outdated")
	s.edit("notes", "one\nthree\n")
	s.bob.Open(r).Want("old line 2 outdated")
	webtest.Visit(s.t, s.Site, "").Open(r+"/changes").Want("1 outdated thread", "why drop it?").WantNone("Comment on")

	for i := range 51 {
		s.Must("bob", fmt.Sprint("POST /comments/request/", path.Base(r)), fmt.Sprint("remark ", i, "."))
	}
	latest := s.bob.Open(r).Want("remark 50.").WantNone("why drop it?")
	if text := latest.Text(); strings.Index(text, "remark 49.") > strings.Index(text, "remark 50.") {
		s.t.Errorf("the conversation runs backwards: %s", text)
	}
	latest.Click("Earlier").WantNone("remark 50.")
}

func testMany(s scene) {
	s.Package("alice", "many/held", `<person userid="carol" role="maintainer"/>`)
	actions := `<action type="submit"><source project="` + s.branch + `" package="plum"/></action>`
	for i := range 120 {
		actions += fmt.Sprintf(`<action type="submit"><source project=%q package="plum"/><target project="many" package="copy%d"/></action>`, s.branch, i)
	}
	r := s.create(actions + `<action type="delete"><target project="many" package="held"/></action>`)
	page := s.alice.Open(r).Want("and 121 more actions", "copy3").WantNone("copy4")
	page.Click("122 actions").Click("Next →").Want("51 to 100 of 122").Click("Changes of action 60").Want("copy58", "notes added").Click("Next action →").Want("copy59")
	page.Click("Changes").Want("1 to 10 of 122", "copy8").WantNone("copy9")
	s.alice.Try(r + "/changes?action=123").WantStatus(http.StatusNotFound)
	// Her one package is far down the list.
	s.offers(s.carol, r, "Decline request", "Add review", "Set priority", "Supersede")
}

func testAsk(s scene) {
	const project, pkg = "/project/requests/ask", "/package/requests/ask/plum"
	s.carol.Open(project).Want("No request is waiting")
	role := s.carol.Open(project).Click("Request a role").Form("Create request").Set("kind", "group").Set("name", "absent").Set("role", "reviewer").Refused("absent").
		Form("Create request").Set("name", "tasters").Send().Want("Make the group tasters reviewer of ask")
	s.bob.Open(pkg).Click("Request another devel package").Form("Create request").Set("develproject", s.branch).Send().Want("Develop ask / plum in " + s.branch)
	s.bob.Open(pkg).Click("Request deletion").Form("Create request").Set("title", "Stale <fruit>").Send().Want("Delete the package ask / plum")
	s.alice.Open(role.URL.Path).Form("Accept request").Send()
	site.WantAll(s.t, s.Get("alice", "/source/ask/_meta"), `groupid="tasters" role="reviewer"`)

	list := s.carol.Open(project).Want("2 requests", "Stale <fruit>")
	list.Form("Filter").Set("type", "change_devel").Send().Want("1 request", "Develop")
	list.Form("Filter").Set("state", "all").Set("creator", "carol").Send().Want("1 request", "Make tasters")
	list.Form("Filter").Set("role", "source").Send().Want("No request fits")
	s.carol.Try(project + "?creator=a'").WantStatus(http.StatusBadRequest)
	s.carol.Try("/project/request/ask/change_devel").WantStatus(http.StatusNotFound)
	s.alice.Open("/my/tasks?list=incoming").Want("Stale <fruit>")
	s.bob.Open("/my/tasks?list=outgoing").Want("Stale <fruit>")
	s.carol.Open("/my/tasks").WantNone("Stale")
}

func testHidden(s scene) {
	s.Project("Admin", "secret", `<person userid="bob" role="maintainer"/><access><disable/></access>`)
	s.Commit("bob", "secret/plum", "notes", "classified\n")
	r := s.create(`<action type="submit"><source project="secret" package="plum"/><target project="hidden"/></action>`)
	for _, tab := range []string{"", "/actions", "/changes", "/changes?raw=1", "/impact"} {
		s.carol.Try(r + tab).WantStatus(http.StatusNotFound).WantNone("secret")
	}
	s.carol.Open("/project/requests/hidden?state=all").WantNone("secret")

	s.Project("Admin", "closed", `<person userid="bob" role="maintainer"/><sourceaccess><disable/></sourceaccess>`)
	s.Commit("bob", "closed/plum", "notes", "classified\n")
	r = s.create(`<action type="submit"><source project="closed" package="plum"/><target project="hidden"/></action>`)
	s.carol.Open(r).Click("Changes").Want("cannot be shown").WantNone("classified")
	s.carol.Try(r + "/changes?raw=1").WantStatus(http.StatusForbidden)
}

// TestBuilds runs on both databases, for the sake of the query of failing builds.
func TestBuilds(t *testing.T) {
	site.Each(t, func(t *testing.T, whole *site.Site) {
		whole.AddUsers("carol")
		whole.Distro()
		s := newScene(t, whole, "")
		s.Package("alice", s.target+"/jam", `<person userid="carol" role="maintainer"/>`)
		s.Commit("alice", s.target+"/jam", "jam.spec", site.Spec("jam", "BuildRequires: plum"))
		s.Project("Admin", s.target, byAlice+site.Repository)
		s.Take("slot").Succeed("ripe")
		s.Take("slot").Fail("it does not set")
		s.Await(s.target, "jam=failed")
		for _, v := range []*webtest.Visitor{s.alice, s.carol} {
			v.Open("/my/tasks").Want("Failing builds 1", "failed "+s.target+" / jam")
		}
		s.bob.Open("/my/tasks").Want("Nothing that you maintain is failing")

		r := s.submit()
		s.alice.Open(r+"/impact").Want("break nothing and start 2 builds", "rebuilds "+s.target+" / jam")
		stream := s.alice.Listen(r)
		s.Project("bob", s.branch, `<person userid="bob" role="maintainer"/>`+site.Repository)
		stream.Await("scheduled")
		s.Take("slot").Fail("it is sour")
		stream.Await("failed")

		// The old recipe goes, and the new one makes another package.
		s.Must("bob", "DELETE /source/"+s.branch+"/plum/plum.spec?keeplink=1", "")
		s.edit("prune.spec", site.Spec("prune"))
		s.alice.Open(s.submit()+"/impact").Want("break 1 build", "breaks "+s.target+" / jam")
		s.alice.Open(s.create(`<action type="delete"><target project="`+s.target+`" package="plum"/></action>`)+"/impact").Want("breaks "+s.target+" / jam", "nothing provides plum")

		s.Project("Admin", s.target, byAlice)
		for deadline := time.Now().Add(time.Minute); strings.Contains(s.alice.Open("/my/tasks").Text(), "jam"); time.Sleep(20 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("a build of a repository that is gone still counts as failing")
			}
		}
	})
}
