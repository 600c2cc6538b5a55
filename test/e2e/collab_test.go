package e2e

import (
	"cmp"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/rpmdistro"
)

// welcome is a package with the command "welcome", for one kind of distribution.
type welcome struct {
	base    string
	sources files
	// recipe is the file that has the command's words.
	recipe string
	// system returns a function that installs the newest package of a project, and runs it.
	system func(t *testing.T, project string) func() string
}

const welcomeScript = `printf '#!/bin/sh\necho Hello, stranger.\n' | install -D /dev/stdin `

func (s *scene) debWelcome() welcome {
	sources := loose("welcome", "make", "dash", welcomeScript+"debian/tmp/usr/bin/welcome")
	return welcome{debian12, sources, "debian.rules", func(t *testing.T, project string) func() string {
		system := s.aptSystem(t, s.repository(project))
		return func() string {
			aptInstall(system, "welcome")
			return system.Run("welcome")
		}
	}}
}

func (s *scene) rpmWelcome() welcome {
	return welcome{rpmBase, spec("welcome", "", welcomeScript+"welcome"), "welcome.spec", func(t *testing.T, project string) func() string {
		system := s.rpms.NewRoot(t, rpmdistro.DNF, s.url+s.repository(project)+project+".repo")
		return func() string {
			if err := system.Install("welcome"); err != nil {
				t.Fatal(err)
			}
			return system.Run("/usr/share/welcome/welcome")
		}
	}}
}

// account makes one, and returns its client.
func (s *scene) account(t *testing.T, v osc.Version, login string) *osc.Client {
	s.do(t, "PUT", "/person/"+login, "<person><login>"+login+"</login><email>packager@packhouse.invalid</email><password>a long secret</password></person>")
	return v.Login(t, s.url, login, "a long secret")
}

// wantBuilds checks which of a project's results were "built" by a worker, and which "adopted".
func (s *scene) wantBuilds(t *testing.T, project, want string) {
	t.Helper()
	s.settle(t, project)
	var got []string
	for _, m := range regexp.MustCompile(`workerid="(adopted)?`).FindAllStringSubmatch(s.get(t, "/build/"+project+"/main/x86_64/_jobhistory"), -1) {
		got = append(got, cmp.Or(m[1], "built"))
	}
	if strings.Join(got, " ") != want {
		t.Errorf("the results of %s were %q, want %q", project, got, want)
	}
}

// testCollaboration is a beginner's second day: a change to somebody else's package, which is
// declined, mended and accepted.
func (s *scene) testCollaboration(t *testing.T, v osc.Version) {
	kind, w := "deb", s.debWelcome()
	if v == osc.V1 {
		kind, w = "rpm", s.rpmWelcome()
	}
	home := "home:" + kind + "_owner"
	branch := "home:" + kind + "_guest:branches:" + home
	owner, guest := s.account(t, v, kind+"_owner"), s.account(t, v, kind+"_guest")
	s.do(t, "PUT", "/source/"+home+"/_meta",
		strings.Replace(projectMeta(home, w.base, "standard"), "<repository", `<person userid="`+kind+`_owner" role="maintainer"/><repository`, 1))
	s.commit(t, home, "welcome", w.sources)
	s.wantBuilds(t, home, "built")
	installed := w.system(t, home)
	wantAll(t, installed(), "Hello, stranger.")

	guest.Run("branchco", home, "welcome")
	s.wantBuilds(t, branch, "adopted")
	pkg := guest.In(branch + "/welcome")
	submit := func(words string) (id, output string) {
		pkg.WriteFile(w.recipe, strings.Replace(w.sources[w.recipe], "stranger.", words, 1))
		pkg.Run("commit", "-m", "Be friendly")
		wantAll(t, pkg.Run("results", "--watch"), "succeeded")
		output = pkg.Input("y\n").Run("submitreq", "-m", "A warmer welcome")
		match := regexp.MustCompile(`created request id (\d+)`).FindStringSubmatch(output)
		if match == nil {
			t.Fatal(output)
		}
		return match[1], output
	}

	first, _ := submit("friend")
	wantAll(t, owner.Run("request", "list", "-s", "new", "-P", home), first+"  State:new", "A warmer welcome")
	wantAll(t, owner.Run("request", "show", "--diff", first), "Hello, stranger.", "Hello, friend")
	owner.Run("request", "decline", first, "--message=It lacks a full stop.")
	wantAll(t, guest.Run("request", "show", first), "declined", "It lacks a full stop.")

	second, output := submit("friend.")
	wantAll(t, output, "already open: "+first)
	wantAll(t, s.get(t, "/request/"+first), `<state name="superseded"`, `superseded_by="`+second+`"`)
	wantAll(t, guest.Fail("request", "accept", second, "--message=Mine is fine."), "403")
	s.wantBuilds(t, branch, "adopted built built")

	owner.Run("request", "accept", second, "--message=Reviewed OK.")
	wantAll(t, owner.Run("log", home, "welcome"), "A warmer welcome", "rq"+second)
	s.wantBuilds(t, home, "built adopted")
	wantAll(t, installed(), "Hello, friend.")
}
