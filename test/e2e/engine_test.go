package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
)

func run(t *testing.T, args ...string) string {
	t.Helper()
	output, err := exec.Command(args[0], args[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", args, err, output)
	}
	return string(output)
}

// beside runs packhouse where osc would run, with osc's configuration.
func (s *scene) beside(o *osc.Client, args ...string) (string, error) {
	cmd := exec.Command(s.binary, args...)
	like := o.Command()
	cmd.Dir, cmd.Env = like.Dir, like.Env
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func (s *scene) testRebuilds(t *testing.T) {
	const project, branch = "test:chain", "test:chain:copy"
	chain := map[string]files{
		"plum": spec("plum", "", "echo green > content"),
		"fig":  spec("fig", "BuildRequires: plum", "test -s /usr/share/plum/content"),
		"pear": spec("pear", "BuildRequires: fig", ""),
	}
	for _, name := range []string{project, branch} {
		s.project(t, name, rpmBase)
		for _, pkg := range []string{"pear", "fig", "plum"} {
			s.commit(t, name, pkg, chain[pkg])
		}
		s.settle(t, name)
	}
	if history := s.get(t, "/build/"+branch+"/main/x86_64/_jobhistory"); strings.Count(history, `workerid="adopted"`) != 3 {
		t.Errorf("the copy built what it could adopt:\n%s", history)
	}

	osc.Each(t, func(t *testing.T, v osc.Version) {
		o := v.Login(t, s.url, "Admin", s.password)
		o.Run("checkout", project, "plum")
		pkg := o.In(project + "/plum")
		text, err := s.beside(pkg, "impact")
		if wantAll(t, text, "rebuilds     "+project+"/main/x86_64/fig: plum", "may rebuild  "+project+"/main/x86_64/pear: fig"); err != nil {
			t.Error(err)
		}
		pkg.WriteFile("plum.spec", spec("prune", "", "")["prune.spec"])
		text, err = s.beside(pkg, "impact")
		if wantAll(t, text, "breaks       "+project+"/main/x86_64/fig: nothing provides plum"); err == nil {
			t.Error("a change that breaks a package gave the exit status 0")
		}
	})

	s.commit(t, project, "plum", spec("plum", "", "echo red > content"))
	s.settle(t, project)
	o := osc.V0.Login(t, s.url, "Admin", s.password)
	wantAll(t, o.Run("triggerreason", project, "fig", "main", "x86_64"), "meta change", "plum")
	for args, want := range map[string][]string{
		"why test:chain fig":               {"same result as before", "plum changed from 1.0-1.1 to 1.0-2.1"},
		"why test:chain pear":              {"succeeded", "new build"},
		"why test:chain fig --binary bash": {"bash", "add to the project config"},
		"why test:chain/fig --json":        {`"cause":"meta change"`},
		"why test:chain nobody":            {"nobody"},
	} {
		text, _ := s.beside(o, strings.Fields(args)...)
		wantAll(t, text, want...)
	}
}

// No recipe code runs on the server, so the root's own rpm must say what these need.
func (s *scene) testInexactSpecs(t *testing.T) {
	const project = "test:inexact"
	s.project(t, project, rpmBase)
	has := func(name string) string { return "test -f /usr/share/" + name + "/content" }
	macros := spec("macros", "", "mkdir -p %{buildroot}/usr/lib/rpm/macros.d\necho '%%fruit_requires BuildRequires: fig' > %{buildroot}/usr/lib/rpm/macros.d/macros.fruit")
	macros["macros.spec"] += "/usr/lib/rpm/macros.d/macros.fruit\n"
	dynamic := func(requirement string) files {
		sources := spec("dynamic", "", has("fig"))
		sources["dynamic.spec"] += "\n%generate_buildrequires\necho plum\nif " + has("plum") + "; then echo '" + requirement + "'; fi\n"
		return sources
	}
	for name, sources := range map[string]files{
		"plum":    spec("plum", "", ""),
		"fig":     spec("fig", "", ""),
		"macros":  macros,
		"lua":     spec("lua", `BuildRequires: %{lua:print("pl".."um")}`, has("plum")),
		"shell":   spec("shell", "BuildRequires: %(echo FIG | tr A-Z a-z)", has("fig")),
		"shipped": spec("shipped", "BuildRequires: macros\n%fruit_requires", has("fig")),
		"dynamic": dynamic("fig >= 2"),
	} {
		s.commit(t, project, name, sources)
	}
	s.settle(t, project, "dynamic unresolvable nothing provides fig >= 2")
	s.commit(t, project, "dynamic", dynamic("fig < 2"))
	s.settle(t, project)
}

func (s *scene) testBadSources(t *testing.T) {
	const project = "test:bad"
	s.project(t, project, rpmBase)
	corrupt := spec("corrupt", "Source0: corrupt-1.0.tar.gz", "")
	corrupt["corrupt.spec"] += "\n%prep\n%setup\n"
	corrupt["corrupt-1.0.tar.gz"] = tarball(t, "corrupt-1.0", files{"README": "Cut short.\n"})[:60]
	s.commit(t, project, "corrupt", corrupt)
	failing := spec("failing", "BuildRequires: gcc libc6-dev", "")
	failing["failing.spec"] += "\n%prep\necho 'error: harmless'\n%build\necho 'int a = stone;' > plum.c\ngcc -c plum.c\n"
	s.commit(t, project, "failing", failing)
	s.commit(t, project, "lacking", spec("lacking", "Source0: absent.tar.gz", ""))
	s.commit(t, project, "bomb", spec("bomb", "%define a %{a}%{a}\nBuildRequires: %a", ""))
	s.settle(t, project, "corrupt broken corrupt-1.0.tar.gz", "failing failed", "lacking broken absent.tar.gz", "bomb broken bomb.spec")
	wantAll(t, s.logPage(t, project, "failing"), `<span>%prep</span>`, `log-failed">%build<`, `<span class="mono">plum.c:1:9: error: `)
}

func (s *scene) logPage(t *testing.T, project, name string) string {
	return s.get(t, "/package/live_build_log/"+project+"/"+name+"/main/x86_64")
}
