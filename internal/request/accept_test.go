package request_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

func TestEveryActionIsCarriedOut(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		s.addGroup("team", "carol")
		s.Project("alice", "stable", byAlice+`<person userid="alice" role="bugowner"/><repository name="old"/><repository name="new"/>`)
		s.Project("alice", "stable:attic", "")
		s.Commit("alice", "stable/obsolete", "a", "1\n")
		s.Package("bob", "home:bob/hello", `<title>Greeter</title><description/>`+byBob+`<build><disable/></build>`)
		id := s.create("bob", submitHello, action("submit", "home:bob/hello", "stable/fresh"),
			action("delete", "", "stable/obsolete"), action("delete", "", "stable:attic"),
			`<action type="delete"><target project="stable" repository="old"/></action>`,
			action("add_role", "", "stable/hello", `<person name="bob" role="maintainer"/>`),
			action("set_bugowner", "", "stable", `<group name="team"/>`),
			action("change_devel", "home:bob", "stable/hello"), "<description>All of it</description>")
		s.do("alice", id, accept)

		s.wantFile("stable/hello/greeting", "hullo\n")
		s.wantFile("stable/fresh/greeting", "hullo\n")
		site.WantAll(t, s.Get("bob", "/source/stable/hello/_history"), "<user>alice</user>", "<comment>All of it</comment>", "<requestid>1</requestid>")
		s.wantGone("stable/obsolete")
		s.wantGone("stable:attic")
		site.WantAll(t, s.Get("bob", "/source/stable/hello/_meta"), byBob, `<devel project="home:bob" package="hello"/>`)
		fresh, meta := s.Get("bob", "/source/stable/fresh/_meta"), s.Get("bob", "/source/stable/_meta")
		site.WantAll(t, fresh, "Greeter")
		site.WantNone(t, fresh, "bob", "disable")
		site.WantAll(t, meta, `<group groupid="team" role="bugowner"/>`, `name="new"`)
		site.WantNone(t, meta, `userid="alice" role="bugowner"`, `name="old"`)
		site.WantAll(t, s.Get("carol", "/request/1"), `<acceptinfo rev="2" srcmd5=`, `<state name="accepted" who="alice"`)
	})
}

func TestAcceptIsAllOrNothing(t *testing.T) {
	each(t, func(_ *testing.T, s scene) {
		s.Project("alice", "stable", byAlice+`<repository name="main"/>`)
		id := s.create("bob", submitHello, `<action type="delete"><target project="stable" repository="main"/></action>`)
		s.Project("carol", "home:carol:user", `<repository name="r"><path project="stable" repository="main"/></repository>`)
		s.Refused("alice", command(id, accept), "", 400, "home:carol:user")
		s.want(id, request.StateNew)
		s.wantFile("stable/hello/greeting", "hello\n")
	})
}

func TestOneOfConcurrentDecisionsWins(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		id, other := s.create("bob", submitHello), s.create("bob", submitHello)
		queries := []string{accept, accept, accept, accept, to(request.StateSuperseded) + "&superseded_by=2"}
		answers := make([]site.Answer, len(queries))
		var group sync.WaitGroup
		for i, query := range queries {
			group.Go(func() { answers[i] = s.Try("alice", command(id, query), "") })
		}
		group.Wait()
		wins := 0
		for _, a := range answers {
			if a.Status == 200 {
				wins++
			} else if a.Status != 403 {
				t.Errorf("a loser got %+v", a)
			}
		}
		r, commits := s.get(id), strings.Count(s.Get("bob", "/source/stable/hello/_history"), "<requestid>")
		if wins != 1 || (r.State == request.StateAccepted) != (commits == 1) || commits > 1 || commits == 0 && r.SupersededBy != other {
			t.Errorf("%d won, the request is %s, and it made %d commits", wins, r.State, commits)
		}
	})
}

func TestPermissionIsThatOfTheMomentOfAccepting(t *testing.T) {
	s := newScene(t, site.New(t))
	denied := func(login string, id int64, says string) {
		t.Helper()
		s.Refused(login, command(id, accept+"&force=1"), "", 403, says)
		s.wantFile("stable/hello/greeting", "hello\n")
	}
	id := s.create("bob", submitHello)
	denied("bob", id, "stable/hello")

	// Maintaining one target is not enough, nor is being a reviewer.
	denied("bob", s.create("bob", action("submit", "home:bob/hello", "home:bob/copy"), submitHello, `<review by_user="bob"/>`), "stable/hello")
	s.wantGone("home:bob/copy")

	s.Package("alice", "stable/hello", `<title/><description/><lock><enable/></lock>`)
	denied("alice", id, "locked")
	s.Must("alice", "POST /source/stable/hello?cmd=unlock&comment=x", "")

	// A write never follows a project's link, and the owner of the link decides alone.
	s.Project("carol", "home:carol:front", `<link project="stable"/>`)
	through := s.create("bob", action("submit", "home:bob/hello", "home:carol:front/hello"))
	denied("alice", through, "home:carol:front")
	s.do("carol", through, accept)
	s.wantFile("home:carol:front/hello/greeting", "hullo\n")
	s.Refused("carol", "POST /request?cmd=create", document(action("delete", "", "home:carol:front/other")), 404)

	// The creator has lost the source that the request would remove.
	s.Project("Admin", "shared", byBob)
	s.Commit("bob", "shared/hello", "greeting", "hey\n")
	cleanup := s.create("bob", action("submit", "shared/hello", "stable", sourceUpdate("cleanup")))
	s.Project("Admin", "shared", "")
	denied("alice", cleanup, "shared/hello")

	// Making a stranger's package a devel package does not write to it.
	s.setAttribute("home:carol", "InitializeDevelPackage")
	s.do("carol", s.create("carol", action("submit", "stable/hello", "home:carol")), accept+"&force=1")
	site.WantNone(t, s.Get("bob", "/source/stable/hello"), "_link")

	s.Project("Admin", "stable", "")
	denied("alice", id, "stable/hello")
}

func TestWhatBecomesOfTheSource(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		submit := func(pkg string, options ...string) int64 {
			s.Commit("alice", "stable/"+pkg, "a", "1\n")
			return s.create("bob", action("submit", s.branch(pkg, "a", "2\n"), "", options...))
		}
		updated, left := submit("updated", sourceUpdate("update")), submit("left", sourceUpdate("noupdate"))
		usual, busy := submit("usual"), submit("busy", sourceUpdate("cleanup"))
		s.do("alice", busy, to(request.StateDeclined))
		busy = ids(s.Must("bob", "POST /request?cmd=create&addrevision=1", document(action("submit", branches+"/busy", ""))))[0]
		s.Commit("bob", branches+"/busy", "a", "3\n")
		for _, id := range []int64{updated, left, usual, busy} {
			s.do("alice", id, accept)
		}
		s.Commit("alice", "stable/updated", "a", "later\n")
		s.wantFile(branches+"/updated/a", "later\n")
		site.WantNone(t, s.Get("bob", "/source/"+branches+"/left/_history"), "requestid")
		s.wantGone(branches + "/usual")
		site.WantAll(t, s.do("carol", usual, "diff"), "-1\n+2\n")
		site.WantExactly(t, s.Get("bob", "/source/"+branches+"/busy/a?expand=0"), "3\n")
		site.WantAll(t, s.Get("bob", "/request/5?withhistory=1"), "has changed since")
	})
}

func TestCleanupOfTheLastPackage(t *testing.T) {
	s := newScene(t, site.New(t))
	s.do("alice", s.create("bob", action("submit", s.branch("hello", "greeting", "hi\n"), "")), accept)
	s.wantGone(branches)

	s.do("alice", s.create("bob", action("submit", "home:bob/hello", "stable", sourceUpdate("cleanup"))), accept)
	s.wantGone("home:bob/hello")
	s.Get("bob", "/source/home:bob/_meta")

	s.Must("Admin", "PUT /configuration?cleanup_empty_projects=off", "")
	s.do("alice", s.create("bob", action("submit", s.branch("hello", "greeting", "hey\n"), "")), accept)
	s.wantGone(branches + "/hello")
	s.Get("bob", "/source/"+branches+"/_meta")
}

func TestTargetKeepsItsLinkUnlessThatIsUpdated(t *testing.T) {
	s := newScene(t, site.New(t))
	s.Project("Admin", "devel", byAlice)
	s.Must("alice", "POST /source/stable/hello?cmd=branch&target_project=devel", "")
	id := s.create("bob", action("submit", "home:bob/hello", "devel"))
	s.do("alice", id, accept)
	s.wantFile("devel/hello/greeting", "hullo\n")
	site.WantAll(t, s.Get("bob", "/source/devel/hello"), `<linkinfo project="stable"`)
	site.WantAll(t, s.Get("bob", "/request/1"), ` xsrcmd5="`, ` oxsrcmd5="`)
	s.Commit("alice", "stable/hello", "greeting", "conflict\n")
	site.WantAll(t, s.do("bob", id, "diff"), "-hello\n+hullo\n")

	const updateLink = "<options><updatelink>true</updatelink></options>"
	s.Commit("bob", "home:bob/linked", "_link", `<link project="home:bob" package="hello"/>`)
	s.do("alice", s.create("bob", action("submit", "home:bob/linked", "devel/hello", updateLink)), accept)
	site.WantAll(t, s.Get("bob", "/source/devel/hello"), `<linkinfo project="home:bob"`)
	s.Refused("bob", "POST /request?cmd=create", document(action("submit", s.branch("hello", "b", "1\n"), "stable", updateLink)), 400, "link to itself")
}

func TestActionsDoNotSeeEachOther(t *testing.T) {
	s := newScene(t, site.New(t))
	s.do("Admin", s.create("Admin", submitHello, action("submit", "stable/hello", "home:bob/hello")), accept)
	s.wantFile("stable/hello/greeting", "hullo\n")
	s.wantFile("home:bob/hello/greeting", "hello\n")
}

func TestTokenKeepsToItsProject(t *testing.T) {
	s := newScene(t, site.New(t))
	s.Project("Admin", "other", byAlice)
	token, err := s.Accounts.CreateToken(t.Context(), s.User("alice"), "alice", account.Token{Project: "stable"})
	s.Check(err)
	try := func(line, body string, want int) {
		t.Helper()
		r := s.Request("", line, body)
		r.SetBasicAuth("alice", token.Secret)
		if a := s.Send(r); a.Status != want {
			t.Errorf("%s: want %d, got %d %s", line, want, a.Status, a.Body)
		}
	}
	outside := action("delete", "", "other")
	try("POST /request?cmd=create", document(outside), 403)
	try("POST /request?cmd=create", document(action("submit", "stable/hello", "other")), 200)
	try(command(1, accept), "", 403)
	try(command(1, to(request.StateRevoked)), "", 200)
	try(command(s.create("bob", submitHello), accept), "", 200)

	inside := strings.Repeat(action("add_role", "", "stable", `<person name="bob" role="reader"/>`), request.MaxEventActions)
	try(command(s.create("alice", inside, outside), to(request.StateRevoked)), "", 403)
}
