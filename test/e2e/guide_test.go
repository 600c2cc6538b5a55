package e2e

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/rpmdistro"
)

const guideSpec = `Name:           taste
Version:        0.1
Release:        0
Summary:        Says how a plum tastes
License:        MIT
Source0:        taste-%{version}.tar.gz
BuildRequires:  gcc
BuildRequires:  libc6-dev

%description
Says how a plum tastes.

%package doc
Summary:        How to taste

%description doc
How to taste.

%prep
%autosetup -p1

%build
gcc -o taste taste.c

%install
install -D taste %{buildroot}/usr/bin/taste

%files
/usr/bin/taste

%files doc
%doc README
`

const guidePatch = `--- a/taste.c
+++ b/taste.c
@@ -1,2 +1,2 @@
 #include <stdio.h>
-int main(void) { puts("sour"); }
+int main(void) { puts("sweet"); }
`

const guideChanges = `-------------------------------------------------------------------
Mon Jan  5 10:00:00 UTC 2026 - packager@packhouse.invalid

- Sweeten the plum.

`

// testGuide is a beginner's first day: an account, a package, a patch, and installing it.
func (s *scene) testGuide(t *testing.T, v osc.Version) {
	login, client := "dnf_user", rpmdistro.DNF
	if v == osc.V1 {
		login, client = "zypper_user", rpmdistro.Zypper
	}
	home := "home:" + login
	s.do(t, "PUT", "/person/"+login, "<person><login>"+login+"</login><email>packager@packhouse.invalid</email><password>a long secret</password></person>")
	o := v.Login(t, s.url, login, "a long secret")
	wantAll(t, o.Run("dists"), "Debian:12")
	o.WriteFile("meta.xml", strings.Replace(projectMeta(home, rpmBase, "standard"), "<repository", `<person userid="`+login+`" role="maintainer"/><repository`, 1))
	o.Run("meta", "prj", home, "-F", "meta.xml")
	o.Run("checkout", home)
	o.In(home).Run("mkpac", "taste")

	pkg := o.In(home + "/taste")
	pkg.WriteFile("taste-0.1.tar.gz", tarball(t, "taste-0.1", files{"taste.c": "#include <stdio.h>\nint main(void) { puts(\"sour\"); }\n", "README": "Bite.\n"}))
	// The second time round the same sources would be adopted, and not built.
	pkg.WriteFile("taste.spec", "# For "+login+"\n"+guideSpec)
	pkg.Run("add", "taste.spec", "taste-0.1.tar.gz")
	pkg.Run("commit", "-m", "Add taste")
	wantAll(t, pkg.Run("results", "--watch"), "succeeded")
	wantAll(t, pkg.Run("buildlog", "main", "x86_64"), "gcc -o taste taste.c")
	repoFile := regexp.MustCompile(`http\S+\.repo`).FindString(pkg.Run("repourls"))
	system := s.rpms.Install(t, client, repoFile, "taste")
	wantAll(t, system.Run("/usr/bin/taste"), "sour")

	pkg.WriteFile("sweeten.patch", guidePatch)
	pkg.WriteFile("taste.changes", guideChanges)
	pkg.WriteFile("taste.spec", "# For "+login+"\n"+strings.Replace(guideSpec, "BuildRequires", "Patch0:         sweeten.patch\nBuildRequires", 1))
	pkg.Run("add", "sweeten.patch", "taste.changes")
	wantAll(t, pkg.Run("diff"), "+Patch0:")
	pkg.Run("commit", "-m", "Sweeten")
	wantAll(t, pkg.Run("log"), "r2 | "+login, "Sweeten", "Add taste")
	wantAll(t, pkg.Run("results", "--watch"), "succeeded")
	if err := system.Install("taste"); err != nil {
		t.Fatal(err)
	}
	wantAll(t, system.Run("/usr/bin/taste"), "sweet")

	pkg.Run("getbinaries", "--sources", "main", "x86_64")
	wantAll(t, run(t, "rpm", "-qp", "--qf", "%{DISTURL}\n", "--changelog", filepath.Join(pkg.Dir, "binaries", "taste-0.1-2.1.x86_64.rpm")),
		"Sweeten the plum.", "obs://"+s.instance+"/"+home+"/main/")
	wantAll(t, pkg.ReadFile("binaries/_statistics"), "<buildstatistics>")
	wantAll(t, pkg.ReadFile("binaries/_buildenv"), `<bdep name="gcc"`)
	wantAll(t, o.Run("ls", "-b", home, "taste"), "taste-doc-0.1-2.1.x86_64.rpm", "taste-0.1-2.1.src.rpm")
	wantAll(t, o.Run("signkey", home), "BEGIN PGP PUBLIC KEY BLOCK")
	s.lookAround(t, pkg, home)
	s.steer(t, pkg, home)
}

func (s *scene) lookAround(t *testing.T, pkg *osc.Client, home string) {
	wantAll(t, pkg.Run("prjresults", "--csv", home), "taste;succeeded")
	wantAll(t, pkg.Run("buildinfo", "main", "x86_64"), "<release>2.2</release>", `<bdep name="gcc"`, "<subpack>taste-doc</subpack>")
	wantAll(t, pkg.Run("buildconfig", "main"), "Preinstall:", "_project "+home)
	wantAll(t, pkg.Run("triggerreason", "main", "x86_64"), "source change")
	wantAll(t, pkg.Run("buildhistory", "main", "x86_64"), "0.1-1.1", "0.1-2.1")
	wantAll(t, pkg.Run("jobhistory", "main", "x86_64"), "new build", "source change", "succeeded")
	wantAll(t, pkg.Run("buildlogtail", "main", "x86_64"), "taste-0.1-2.1.x86_64.rpm")
	worker := regexp.MustCompile(`x86_64:\S+`).FindString(pkg.Run("checkconstraints", "main", "x86_64"))
	wantAll(t, pkg.Run("workerinfo", worker), "<processors>")
}

// steer rebuilds, follows, restarts, aborts and wipes.
func (s *scene) steer(t *testing.T, pkg *osc.Client, home string) {
	pkg.Run("rebuild")
	wantAll(t, pkg.Run("results", "--watch"), "succeeded")
	wantAll(t, pkg.Run("ls", "-b", home, "taste"), "taste-0.1-2.2.x86_64.rpm")

	pkg.WriteFile("taste.spec", strings.Replace(pkg.ReadFile("taste.spec"), "%build\n", "%build\necho ripening\nsleep 1200\n", 1))
	pkg.Run("commit", "-m", "Take time")
	building := func(r result) bool { return r.Statuses[0].Code == "building" }
	s.watch(t, home, building)
	pkg.Run("restartbuild", home, "taste", "main", "x86_64")
	s.watch(t, home, building)
	follower := start(t, pkg.Command("buildlog", "main", "x86_64"))
	for log := ""; !strings.Contains(log, "+ sleep 1200"); {
		more := s.get(t, fmt.Sprint("/build/", home, "/main/x86_64/taste/_log?nostream=1&start=", len(log)))
		if log += more; more == "" {
			t.Fatalf("the build ended early:\n%s", log)
		}
	}
	wantAll(t, pkg.Run("jobhistory", "main", "x86_64"), "dropped")
	pkg.Run("abortbuild", home, "taste", "main", "x86_64")
	follower.await(t, `(?s)ripening.*The build was stopped: aborted by`)
	s.settle(t, home, "taste failed aborted by")
	wantAll(t, pkg.Run("results", "--verbose"), "failed", "aborted by")

	pkg.Run("api", "-X", "POST", "/source/"+home+"/taste?cmd=set_flag&flag=build&status=disable")
	s.settle(t, home, "taste disabled")
	pkg.Run("wipebinaries", "--build-disabled", home)
	s.settle(t, home, "taste disabled")
	if listing := pkg.Run("ls", "-b", home, "taste") + s.get(t, s.repository(home)); strings.Contains(listing, ".rpm") || strings.Contains(listing, "x86_64/") {
		t.Errorf("after wiping:\n%s", listing)
	}
}
